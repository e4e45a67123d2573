"""The tuning file: the parameters that `pliant tune` found for one estimator or controller, and how."""

import functools
import warnings
from typing import Annotated, Any, ClassVar

from pydantic import Field

from pliant.core.documents import Document, Number
from pliant.interface.setup import Setup


class Tuning(Document):
    """`cost` and `untuned_cost` are means over the same training people, whom the search had not met.

    `parameters` is empty if the search found nothing better than the part as it was.
    """

    KIND: ClassVar[str] = "tuning"

    command: str
    robot: str
    part: str
    episodes: Annotated[int, Field(strict=True, ge=0)]
    cost: Number
    untuned_cost: Number
    parameters: dict[str, Number | tuple[Number, ...]]


def default_gains(setup: Setup, law: str) -> dict[str, Any]:
    """The task's gains, and over them whatever was tuned for this law and robot, if the task takes that."""
    robot = setup.arm.robot.family
    if setup.is_tuned and not _shipped_parameters(robot, "admittance"):
        warnings.warn(f"No tuned gains ship for the {robot}, so a fair comparison needs `pliant tune`.", stacklevel=1)
    return {**setup.admittance, **(_shipped_parameters(robot, law) if setup.is_tuned else {})}


@functools.cache
def _shipped_parameters(robot: str, part: str) -> dict[str, float | tuple[float, ...]]:
    """What was tuned on `Guide` for the robot of this name, if anything."""
    tunings = map(Tuning.load, Tuning.shipped())
    return next((tuning.parameters for tuning in tunings if (tuning.robot, tuning.part) == (robot, part)), {})
