"""The tuning file, and the default gains that follow from the shipped ones."""

import functools
import warnings
from typing import Annotated, Any, ClassVar

from pydantic import Field

from pliant.core.documents import Document, Number
from pliant.interface.setup import Setup


class Tuning(Document):
    """The parameters that `pliant tune` found for one estimator or controller, and how it found them.

    Attributes:
        command: The command line that made the file.
        robot: The robot that was tuned for.
        part: The catalogue name of the estimator or the controller.
        episodes: How many episodes the tuning took.
        cost: The mean cost with `parameters`, over training people whom the search had not met.
        untuned_cost: The mean cost without them, over the same people.
        parameters: Constructor arguments. There are none if the search found nothing better than its start.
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
    """The task's gains. In a task that compares tuned laws, those tuned for this law and robot take their place."""
    if not setup.is_tuned:
        return dict(setup.admittance)
    family = setup.arm.robot.family
    if not _shipped_parameters(family, "admittance"):
        warnings.warn(f"No tuned gains ship for the {family}, so a fair comparison needs `pliant tune`.", stacklevel=1)
    return {**setup.admittance, **_shipped_parameters(family, law)}


@functools.cache
def _shipped_parameters(family: str, law: str) -> dict[str, float | tuple[float, ...]]:
    """What was tuned on `Guide` for this family of robots, if anything."""
    for name in Tuning.shipped():
        tuning = Tuning.load(name)
        if tuning.robot == family and tuning.part == law:
            return tuning.parameters
    return {}
