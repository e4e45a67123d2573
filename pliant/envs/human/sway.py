"""The slow, involuntary sway of a hand: along each axis, w(t) = amplitude·Σ sin(2π·f_k·t + φ_k)."""

import math

import numpy as np

from pliant.core.types import Record, Records, Vector, record_type
from pliant.numerics.jit import kernel
from pliant.numerics.se3 import scale

WAVES_PER_AXIS = 3
MIN_FREQUENCY = 0.3  # Hz
MAX_FREQUENCY = 3.0  # Hz

# The sway in translation, or in rotation. The waves of the x axis come first, then those of y and of z.
SWAY = record_type(
    amplitude=float,  # m or rad, of each wave
    frequencies=3 * WAVES_PER_AXIS,  # Hz
    phases=3 * WAVES_PER_AXIS,  # rad
)


def draw_sways(sways: Records, rms: float, lever: float, rng: np.random.Generator) -> None:
    """Fill `sways` (2,) with a translation whose RMS length is `rms` (m), and a rotation of `rms / lever` (rad)."""
    amplitude = rms * math.sqrt(2.0 / (3 * WAVES_PER_AXIS))
    shape = sways["frequencies"].shape
    sways["amplitude"] = (amplitude, amplitude / lever)
    sways["frequencies"] = np.exp(rng.uniform(math.log(MIN_FREQUENCY), math.log(MAX_FREQUENCY), shape))
    sways["phases"] = rng.uniform(0, 2 * np.pi, shape)


@kernel
def sway_at(sway: Record, time: float) -> Vector:
    """w at `time` (s), in base axes."""
    x = _sum_of_waves(sway, 0, time)
    y = _sum_of_waves(sway, 1, time)
    z = _sum_of_waves(sway, 2, time)
    return scale(sway.amplitude, (x, y, z))


@kernel
def _sum_of_waves(sway: Record, axis: int, time: float) -> float:
    total = 0.0
    for k in range(WAVES_PER_AXIS * axis, WAVES_PER_AXIS * (axis + 1)):
        total += math.sin(2.0 * math.pi * sway.frequencies[k] * time + sway.phases[k])
    return total
