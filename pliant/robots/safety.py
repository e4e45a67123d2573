"""The limits that a supervisor keeps an arm within."""

from typing import Annotated

from pydantic import Field

from pliant.core.documents import Number, Positive, Section, Triple


class Safety(Section):
    """The limits of the supervisor. The defaults are those used on hardware. This is no certified safety function.

    Attributes:
        speed: Largest commanded speed of the tool point, in m/s. Default 0.25.
        turn_speed: Largest commanded angular speed of the tool, in rad/s. Default 1.
        joint_speed: Largest commanded speed of any joint, in rad/s. Default 1.
        workspace: Radius of a ball that the tool point stays in, in m. Default 0.35.
        centre: Centre of that ball in the base frame, in m. Shape (3,). Default None: where the tool point starts.
        floor: Height in the base frame of a plane that the arm stays above, in m. Default 0.
        clearance: How near the arm's shapes may come to the floor and to each other, in m, up to 0.5. Default 0.02.
        force: The estimated force that stops the arm, in N. It counts from the estimator's threshold, which is what the
            estimate could show with nothing touching the arm. Default 100.
        moment: The estimated moment that stops the arm, in Nm, counted likewise. Default 20.
        lead: How far a joint's target may be from its measured position, in rad, up to 1. Default 0.2.
        timeout: How long a real arm may go without a command, or without a report, in s, from 0.01 to 1. Default 0.06.
        source: Where the values come from, by field name. Default empty.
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
