"""The `[realism]` table: how far a real arm is from its model."""

from typing import Annotated, TypeAlias

from pydantic import AfterValidator, BeforeValidator, Field

from pliant.core.documents import Each, NonNegative, Section

MAX_DELAY = 0.5
VIBRATION_SPEED = 0.2  # rad/s; ripple and velocity noise fade out below it


def is_delay(name: str) -> bool:
    """Whether this figure is a range of seconds, and not a value per joint."""
    return name.endswith(("_delay", "_lag"))


def _ordered(bounds: tuple[float, float]) -> tuple[float, float]:
    if bounds[0] > bounds[1]:
        raise ValueError(f"a range is (lowest, highest), got {bounds}")
    return bounds


Fraction: TypeAlias = Annotated[float, Field(strict=True, ge=0, lt=1)]
Seconds: TypeAlias = Annotated[float, Field(strict=True, ge=0, le=MAX_DELAY)]
Delay: TypeAlias = Annotated[
    tuple[Seconds, Seconds],
    BeforeValidator(lambda value: (value, value) if isinstance(value, int | float) else value),
    AfterValidator(_ordered),
]


class ModelErrors(Section):
    """Figures of one robot at `nominal` realism. `docs/simulation.md` gives the model behind each.

    An `_error` is the half-width of a uniform draw per episode, and a delay is drawn from its range.
    `_offset` is the standard deviation of a draw per episode, and `_noise` of a draw per sample.
    """

    mass_error: Fraction = 0.0  # of each link's mass and inertia
    com_error: NonNegative = 0.0  # m, per axis
    rotor_inertia_error: Fraction = 0.0
    friction_error: Fraction = 0.0
    payload_error: Fraction = 0.0  # of its mass and inertia, and of the distance to its centre
    torque_gain_error: Fraction = 0.0
    torque_offset: Each[NonNegative] = (0.0,)  # Nm
    torque_wander: Each[NonNegative] = (0.0,)  # Nm RMS, changing over about a second
    torque_noise: Each[NonNegative] = (0.0,)  # Nm
    torque_ripple: Each[NonNegative] = (0.0,)  # Nm RMS, in motion
    torque_step: Each[NonNegative] = (0.0,)  # Nm
    position_step: Each[NonNegative] = (0.0,)  # rad
    velocity_noise: Each[NonNegative] = (0.0,)  # rad/s, in motion
    sensor_delay: Delay = (0.0, 0.0)  # s
    command_lag: Delay = (0.0, 0.0)  # s, of a position command
    torque_lag: Delay = (0.0, 0.0)  # s, of a torque command
