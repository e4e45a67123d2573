"""The people who push the arm."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from pliant.core.documents import Positive, Section
from pliant.core.validation import InputError, check_float
from pliant.sim.hand import MAX_STIFFNESS

Population = Literal["test", "train", "outside"]
LONGEST_VISUAL_DELAY = 0.5  # s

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
GUIDING_RANGES = {
    "speed": (0.3, 0.5),
    "stiffening": (1.5, 2.5),
    "visual_delay": (0.1, 0.2),
    "correction_rate": (1.5, 2.5),
    "noise": (0.03, 0.07),
}
# The `outside` population has each of these figures in a range below the usual one, or in one above it.
OUTSIDE_RANGES = {
    "stiffness": ((150.0, 300.0), (1000.0, 1600.0)),
    "mass": ((0.3, 0.5), (2.0, 3.0)),
    "damping": ((5.0, 10.0), (30.0, 45.0)),
    "turn_stiffness": ((5.0, 8.0), (16.0, 24.0)),
    "speed": ((0.22, 0.3), (0.5, 0.65)),
    "stiffening": ((1.0, 1.5), (2.5, 3.0)),
    "visual_delay": ((0.06, 0.1), (0.2, 0.26)),
    "noise": ((0.01, 0.03), (0.07, 0.1)),
}
_BANDS = 20  # of stiffness, which go to `train` and `test` in turn


class Person(Section):
    """A model of a person's arm. A figure that is left out is drawn for each episode from the population.

    `mass` (kg), `stiffness` (N/m) and `damping` (Ns/m) are what the tool feels of the hand;
    `turn_stiffness` (Nm/rad) and `turn_damping` (Nms/rad) what it feels of the wrist. The person pushes
    no further once the effort reaches `strength` (N) or `turn_strength` (Nm). In `Insert` they misjudge
    the bore's place by `aim_error` (m) and its axis by `tilt_error` (rad).

    In `Guide` they move at a mean `speed` (m/s), and are `stiffening` times as stiff near a target. They correct what
    they saw `visual_delay` (s) ago at `correction_rate` (1/s). Their aim is off by `noise` times a move's length.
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
    speed: Annotated[float, Field(strict=True, ge=0.02, le=3)] | None = None
    stiffening: Annotated[float, Field(strict=True, ge=1, le=4)] | None = None
    visual_delay: Annotated[float, Field(strict=True, ge=0, le=LONGEST_VISUAL_DELAY)] | None = None
    correction_rate: Annotated[float, Field(strict=True, ge=0, le=20)] | None = None
    noise: Annotated[float, Field(strict=True, ge=0, le=0.5)] | None = None

    def draw(self, population: Population, rng: np.random.Generator) -> dict[str, float]:
        """All figures of one person. Fixing one figure leaves the draws of the others as they were."""
        drawn = {name: rng.uniform(*bounds) for name, bounds in RANGES.items()}
        band = 2 * rng.integers(_BANDS // 2) + (population == "test")
        low, high = RANGES["stiffness"]
        drawn["stiffness"] = low * math.pow(high / low, (band + rng.uniform()) / _BANDS)
        drawn |= {name: rng.uniform(*bounds) for name, bounds in (AIM_RANGES | GUIDING_RANGES).items()}
        if population == "outside":
            drawn |= {name: rng.uniform(*sides[rng.integers(2)]) for name, sides in OUTSIDE_RANGES.items()}
        return {name: value if getattr(self, name) is None else getattr(self, name) for name, value in drawn.items()}


def with_stiffness(person: object, stiffness: object) -> Person:
    """A person who has this stiffness (N/m) all the time, unless they are set to stiffen."""
    if not isinstance(person, Person) or person.stiffness is not None:
        raise InputError("hand_stiffness needs a person whose stiffness is not already set.")
    stiffness = check_float("hand_stiffness", stiffness, "positive", high=MAX_STIFFNESS)
    return person.replace(stiffness=stiffness, stiffening=person.stiffening or 1.0)
