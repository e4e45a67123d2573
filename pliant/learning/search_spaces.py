"""Which parameters of each estimator and controller are tuned, and within what bounds."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pliant.controllers.learned.agent_admittance import GAIN_RANGES
from pliant.core.types import Array

_GAINS = {name: np.transpose(ranges) for name, ranges in GAIN_RANGES.items()}  # the agent's own
_COUPLING = {"coupling": ((-1.0, -1.0), (1.5, 1.5))}
_SLOPE = ((0.01, 0.003), (30.0, 10.0))
_BANDWIDTH = (3.0, 250.0)

# The lowest and the highest value of each parameter.
BOUNDS: dict[str, dict[str, Any]] = {
    "admittance": _GAINS,
    "fast-return": _GAINS | {"alpha": ((1.0, 1.0), (10.0, 10.0))},
    "impedance": {"mass": _GAINS["mass"], "stiffness": _GAINS["stiffness"], "ratio": (0.3, 4.0)},
    "velocity-damping": _GAINS | _COUPLING | {"fast": ((0.02, 0.02), (1.0, 1.0)), "speed": ((0.01, 0.03), (2.0, 6.0))},
    "intent-damping": _GAINS | _COUPLING | {"speeding": _SLOPE, "braking": _SLOPE, "smoothing": (0.005, 0.8)},
    "fdo": {"cutoff": _BANDWIDTH},
    "gmo": {"gain": _BANDWIDTH},
    "kfo": {"q_tau": (10.0, 1e9), "q_p": (1e-4, 1e3)},
    "kfo-zoh": {"q_tau": (10.0, 1e9), "q_p": (1e-4, 1e3)},
    "servo-ekf": {"bandwidth": _BANDWIDTH},
    "wrist": {"cutoff": (2.0, 55.0), "load_uncertainty": (0.003, 0.1)},
    "friction-kf": {"contact": ((8.0, 0.3, 0.1), (120.0, 10.0, 5.0)), "contact_time": (0.2, 20.0)},
}


@dataclass(frozen=True)
class Space:
    """Maps parameters to the unit cube: by their logarithms, unless a bound is not positive."""

    bounds: Mapping[str, Any]

    def parameters(self, point: Array) -> dict[str, Any]:
        """Rounded to three digits, so that what is written down is what was tried."""
        values = {}
        start = 0
        for name, (low, high) in self.bounds.items():
            shares = point[start : start + np.size(low)].clip(0, 1)
            low = np.asarray(low)
            high = np.asarray(high)
            exact = low * (high / low) ** shares if (low > 0).all() else low + shares * (high - low)
            rounded = [float(f"{value:.3g}") for value in exact]
            values[name] = tuple(rounded) if low.ndim else rounded[0]
            start = start + len(rounded)
        return values

    def point(self, values: Mapping[str, Any]) -> Array:
        """A parameter that is not among `values` is put in the middle."""
        shares = []
        for name, (low, high) in self.bounds.items():
            warp = np.log if np.min(low) > 0 else np.asarray
            given = (warp(values[name]) - warp(low)) / (warp(high) - warp(low)) if name in values else 0.5
            shares.append(np.broadcast_to(given, np.size(low)))
        return np.asarray(np.concatenate(shares).clip(0, 1))
