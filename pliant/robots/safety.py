"""The limits that a supervisor keeps an arm within."""

from typing import Annotated

from pydantic import Field

from pliant.core.documents import Number, Positive, Section, Triple


class Safety(Section):
    """The defaults are those of hardware. This is no certified safety function.

    speed, turn_speed, joint_speed: of the tool (m/s, rad/s) and of each joint (rad/s).
    workspace: the radius (m) of a ball that the tool point stays in, about `centre` or else about where it starts.
    floor: the height (m, in the base frame) of a plane that the arm stays above.
    clearance: how near (m) the arm's shapes may come to the floor and to each other.
    force, moment: the estimated wrench (N, Nm), beyond what the estimate could show untouched, at which the arm
        is stopped.
    lead: how far (rad) a joint's target may be from its measured position.
    timeout: how long (s) a real arm may go without a command, or without a report.
    """

    speed: Positive = 0.25
    turn_speed: Positive = 1.0
    joint_speed: Positive = 1.0
    workspace: Positive = 0.35
    centre: Triple | None = None
    floor: Number = 0.0
    clearance: Annotated[float, Field(strict=True, ge=0, le=0.5)] = 0.02
    force: Positive = 100.0
    moment: Positive = 20.0
    lead: Annotated[float, Field(strict=True, gt=0, le=1)] = 0.2
    timeout: Annotated[float, Field(strict=True, ge=0.01, le=1)] = 0.06
