"""Which parameters of each estimator and controller are tuned, and within what bounds."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pliant.controllers.learned.agent_admittance import GAIN_RANGES
from pliant.core.types import Array

SIGNIFICANT_DIGITS = 3


class Bounds(NamedTuple):
    """The range of a parameter. Each side has the parameter's shape: for a law, a pair is translation and rotation."""

    low: Any
    high: Any


# The classical laws get the same ranges as the agent, so that the comparison is fair.
_GAINS = {name: Bounds(*np.transpose(ranges)) for name, ranges in GAIN_RANGES.items()}
_COUPLING = Bounds(low=(-1.0, -1.0), high=(1.5, 1.5))
_DAMPING_SLOPE = Bounds(low=(0.01, 0.003), high=(30.0, 10.0))
_BANDWIDTH = Bounds(3.0, 250.0)
_KFO_NOISES = {"q_tau": Bounds(10.0, 1e9), "q_p": Bounds(1e-4, 1e3)}

# By the name of a component, then of its parameter. The component's class gives each parameter's meaning and unit.
BOUNDS: dict[str, dict[str, Bounds]] = {
    "admittance": _GAINS,
    "fast-return": {
        **_GAINS,
        "alpha": Bounds(low=(1.0, 1.0), high=(10.0, 10.0)),
    },
    "impedance": {
        "mass": _GAINS["mass"],
        "stiffness": _GAINS["stiffness"],
        "ratio": Bounds(0.3, 4.0),
    },
    "velocity-damping": {
        **_GAINS,
        "coupling": _COUPLING,
        "fast": Bounds(low=(0.02, 0.02), high=(1.0, 1.0)),
        "speed": Bounds(low=(0.01, 0.03), high=(2.0, 6.0)),
    },
    "intent-damping": {
        **_GAINS,
        "coupling": _COUPLING,
        "speeding": _DAMPING_SLOPE,
        "braking": _DAMPING_SLOPE,
        "smoothing": Bounds(0.005, 0.8),
    },
    "fdo": {"cutoff": _BANDWIDTH},
    "gmo": {"gain": _BANDWIDTH},
    "kfo": _KFO_NOISES,
    "kfo-zoh": _KFO_NOISES,
    "servo-ekf": {"bandwidth": _BANDWIDTH},
    "wrist": {
        "cutoff": Bounds(2.0, 55.0),
        "load_uncertainty": Bounds(0.003, 0.1),
    },
    "friction-kf": {
        "contact": Bounds(low=(8.0, 0.3, 0.1), high=(120.0, 10.0, 5.0)),
        "contact_time": Bounds(0.2, 20.0),
    },
}


@dataclass(frozen=True)
class SearchSpace:
    """Maps parameters to and from a point in the unit cube, which has a coordinate for each value of each parameter.

    A coordinate is logarithmic in its parameter, unless a bound of that parameter is not positive.
    """

    bounds: Mapping[str, Bounds]

    def to_parameters(self, point: Array) -> dict[str, Any]:
        """The parameters at a point. They are rounded, so that what is written down is exactly what was tried."""
        parameters = {}
        start = 0
        for name, bounds in self.bounds.items():
            low = np.asarray(bounds.low)
            high = np.asarray(bounds.high)
            fractions = point[start : start + low.size].clip(0, 1)
            start += low.size

            exact = low * (high / low) ** fractions if _is_logarithmic(bounds) else low + fractions * (high - low)
            rounded = [float(f"{value:.{SIGNIFICANT_DIGITS}g}") for value in exact]
            parameters[name] = rounded[0] if low.ndim == 0 else tuple(rounded)
        return parameters

    def to_point(self, parameters: Mapping[str, Any]) -> Array:
        """The point nearest to these parameters. One that is missing is put in the middle of its range."""
        coordinates = []
        for name, bounds in self.bounds.items():
            fractions = 0.5
            if name in parameters:
                scale = np.log if _is_logarithmic(bounds) else np.asarray
                fractions = (scale(parameters[name]) - scale(bounds.low)) / (scale(bounds.high) - scale(bounds.low))
            coordinates.append(np.broadcast_to(fractions, np.size(bounds.low)))
        return np.asarray(np.concatenate(coordinates).clip(0, 1))


def _is_logarithmic(bounds: Bounds) -> bool:
    return bool(np.min(bounds.low) > 0)
