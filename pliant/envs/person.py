"""The people who push the arm."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from pliant.robots.schema import Positive, Table
from pliant.sim.hand import MAX_STIFFNESS

Population = Literal["test", "train"]

# Lowest and highest of each figure. Stiffness is log-uniform, the others uniform.
RANGES = {
    "stiffness": (300.0, 1000.0),
    "mass": (0.5, 2.0),
    "damping": (10.0, 30.0),
    "turn_stiffness": (8.0, 16.0),
    "turn_damping": (0.15, 0.4),
    "strength": (65.0, 95.0),
    "turn_strength": (3.5, 4.8),
}
AIM_RANGES = {"aim_error": (0.0, 0.002), "tilt_error": (0.0, 0.025)}
_BANDS = 20  # of stiffness, which go to the two populations in turn


class Person(Table):
    """A model of a person's arm. A figure that is left out is drawn for each episode from the population.

    `mass` (kg), `stiffness` (N/m) and `damping` (Ns/m) are what the tool feels of the hand;
    `turn_stiffness` (Nm/rad) and `turn_damping` (Nms/rad) what it feels of the wrist. The person pushes
    no further once the effort reaches `strength` (N) or `turn_strength` (Nm). In `Insert` they misjudge
    the bore's place by `aim_error` (m) and its axis by `tilt_error` (rad).
    """

    mass: Annotated[float, Field(strict=True, ge=0.2, le=10)] | None = None
    stiffness: Annotated[float, Field(strict=True, gt=0, le=MAX_STIFFNESS)] | None = None
    damping: Annotated[float, Field(strict=True, ge=0, le=100)] | None = None
    turn_stiffness: Annotated[float, Field(strict=True, gt=0, le=200)] | None = None
    turn_damping: Annotated[float, Field(strict=True, ge=0, le=5)] | None = None
    strength: Positive | None = None
    turn_strength: Positive | None = None
    aim_error: Annotated[float, Field(strict=True, ge=0, le=0.05)] | None = None
    tilt_error: Annotated[float, Field(strict=True, ge=0, le=0.5)] | None = None

    def draw(self, population: Population, rng: np.random.Generator) -> dict[str, float]:
        """All figures of one person. Fixing one figure leaves the draws of the others as they were."""
        drawn = {name: rng.uniform(*bounds) for name, bounds in RANGES.items()}
        band = 2 * rng.integers(_BANDS // 2) + (population == "test")
        low, high = RANGES["stiffness"]
        drawn["stiffness"] = low * math.pow(high / low, (band + rng.uniform()) / _BANDS)
        drawn |= {name: rng.uniform(*bounds) for name, bounds in AIM_RANGES.items()}
        return {name: value if getattr(self, name) is None else getattr(self, name) for name, value in drawn.items()}
