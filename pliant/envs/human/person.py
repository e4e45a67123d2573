"""The parameters of a simulated person, and the populations from which they are drawn."""

import math
from typing import Annotated, Literal, TypeAlias

import numpy as np
from pydantic import Field

from pliant.core.documents import Positive, Section
from pliant.core.validation import InputError, check_float
from pliant.sim.hand import MAX_STIFFNESS

Population = Literal["test", "train", "outside"]
PersonParams: TypeAlias = dict[str, float]  # one drawn person: a value for every field of `Person`

MAX_VISUAL_DELAY = 0.5  # s

# The (lowest, highest) value of each parameter. They are drawn in this order, so a change of order changes episodes.
HAND_RANGES = {
    "stiffness": (300.0, 1000.0),  # N/m
    "mass": (0.5, 2.0),  # kg
    "damping": (10.0, 30.0),  # Ns/m
    "turn_stiffness": (8.0, 16.0),  # Nm/rad
    "turn_damping": (0.15, 0.4),  # Nms/rad
    "strength": (65.0, 95.0),  # N
    "turn_strength": (3.5, 4.8),  # Nm
}
INSERTING_RANGES = {
    "aim_error": (0.0, 0.002),  # m
    "tilt_error": (0.0, 0.025),  # rad
}
GUIDING_RANGES = {
    "speed": (0.3, 0.5),  # m/s
    "stiffening": (1.5, 2.5),  # a factor
    "visual_delay": (0.1, 0.2),  # s
    "correction_rate": (1.5, 2.5),  # 1/s
    "noise": (0.03, 0.07),  # a fraction of a move's length
}
# The `outside` population draws each of these parameters from a range below the normal one, or from one above it.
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
STIFFNESS_BANDS = 20  # the even ones belong to `train`, and the odd ones to `test`


class Person(Section):
    """A model of the person who holds the tool.

    The hand is a mass. The person's arm pulls it toward an intended pose with a spring and a damper, and a much
    stiffer grip ties it to the tool. With the grip taken as rigid, the force F and the moment M on the tool are

        F = stiffness·(x_intent - x) + damping·(v_intent - v) - mass·v'
        M = turn_stiffness·θ + turn_damping·(ω_intent - ω)

    Here x, v and ω are the tool's position, velocity and angular velocity, and θ is the rotation vector from the
    tool to the intent. The task moves the intent.

    Every argument defaults to None, and is then drawn for each episode from the range given below. Stiffness is
    log-uniform, and the others are uniform. The `outside` population has other ranges: see docs/simulation.md.

    Args:
        mass: Of the hand, in kg. Drawn from 0.5-2.
        stiffness: Of the arm as seen from the tool, in N/m. Drawn from 300-1000.
        damping: Of the arm as seen from the tool, in Ns/m. Drawn from 10-30.
        turn_stiffness: Of the wrist, in Nm/rad. Drawn from 8-16.
        turn_damping: Of the wrist, in Nms/rad. Drawn from 0.15-0.4.
        strength: The force at which the person stops pushing further, in N. Drawn from 65-95.
        turn_strength: The moment at which the person stops twisting further, in Nm. Drawn from 3.5-4.8.
        aim_error: In Insert, by how much the person misjudges the bore's position, in m. Drawn from 0-0.002.
        tilt_error: In Insert, by how much the person misjudges the bore's axis, in rad. Drawn from 0-0.025.
        speed: In Guide, the mean speed of a move, in m/s. Drawn from 0.3-0.5.
        stiffening: In Guide, the factor on both stiffnesses near a target. Drawn from 1.5-2.5.
        visual_delay: In Guide, the age of the error that the person corrects, in s. Drawn from 0.1-0.2.
        correction_rate: In Guide, the gain with which that error is integrated, in 1/s. Drawn from 1.5-2.5.
        noise: In Guide, the RMS error of the aim, as a fraction of a move's length. Drawn from 0.03-0.07.
        source: Notes on where the values come from, by the name of the field. Default none.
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
    visual_delay: Annotated[float, Field(strict=True, ge=0, le=MAX_VISUAL_DELAY)] | None = None
    correction_rate: Annotated[float, Field(strict=True, ge=0, le=20)] | None = None
    noise: Annotated[float, Field(strict=True, ge=0, le=0.5)] | None = None

    def draw(self, population: Population, rng: np.random.Generator) -> PersonParams:
        """Draw one person. A field that is set keeps its value, and leaves the draws of the others as they were.

        Args:
            population: `train`, `test` or `outside`.
            rng: The source of the random numbers.
        """
        params = _draw_uniform(HAND_RANGES, rng)
        params["stiffness"] = _draw_stiffness(population, rng)
        params |= _draw_uniform(INSERTING_RANGES, rng)
        params |= _draw_uniform(GUIDING_RANGES, rng)
        if population == "outside":
            for name, below_and_above in OUTSIDE_RANGES.items():
                low, high = below_and_above[rng.integers(2)]
                params[name] = rng.uniform(low, high)

        for name, value in self:
            if name in params and value is not None:
                params[name] = value
        return params


def _draw_uniform(ranges: dict[str, tuple[float, float]], rng: np.random.Generator) -> PersonParams:
    return {name: rng.uniform(low, high) for name, (low, high) in ranges.items()}


def _draw_stiffness(population: Population, rng: np.random.Generator) -> float:
    """A stiffness in N/m, log-uniform within one of the population's bands."""
    band = 2 * rng.integers(STIFFNESS_BANDS // 2)
    if population == "test":
        band += 1
    low, high = HAND_RANGES["stiffness"]
    return low * math.pow(high / low, (band + rng.uniform()) / STIFFNESS_BANDS)


def with_stiffness(person: object, stiffness: object) -> Person:
    """`person` with the option `hand_stiffness` (N/m). It holds throughout, unless `stiffening` was set."""
    if not isinstance(person, Person) or person.stiffness is not None:
        raise InputError("hand_stiffness needs a person whose stiffness is not already set.")
    stiffness = check_float("hand_stiffness", stiffness, "positive", high=MAX_STIFFNESS)
    return person.replace(stiffness=stiffness, stiffening=person.stiffening or 1.0)
