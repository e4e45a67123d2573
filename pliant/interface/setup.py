"""What a policy may know before it runs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from pliant.core.types import Array
from pliant.robots.arm import Arm
from pliant.robots.safety import Safety

# Each is a (translation, rotation) pair. They suit a task in which only a hand touches the tool.
DEFAULT_ADMITTANCE_GAINS = {"mass": (8.0, 0.2), "damping": (120.0, 3.0), "stiffness": (150.0, 4.0)}


def observation_shapes(arm: Arm) -> dict[str, tuple[int, ...]]:
    """The keys of an observation, and their shapes for one arm. `Measurement` needs time, q and dq to come first."""
    joints = (arm.joint_count,)
    shapes: dict[str, tuple[int, ...]] = {
        "time": (),
        "q": joints,
        "dq": joints,
        "tau": joints,
        "pose": (7,),
        "reference": (7,),
        "q_ref": joints,
        "dq_ref": joints,
    }
    if arm.sensor:
        shapes["ft"] = (6,)
    if arm.payload_varies:
        shapes["payload"] = (10,)
    return shapes


@dataclass(frozen=True)
class Setup:
    """All that a policy may know before it runs. An environment, a log or a real arm provides it."""

    arm: Arm  # the nominal model
    dt: float  # s per tick
    num_arms: int = 1  # arms in the batch
    batched: bool = False  # whether observations have a leading axis
    truth: Callable[[], tuple[Array, Array]] | None = None  # (wrench, tau_ext), handed to the oracle alone
    control: str = "position"  # what an action is: "position", "torque" or "admittance"
    admittance: Mapping[str, tuple[float, float]] = field(
        default_factory=DEFAULT_ADMITTANCE_GAINS.copy
    )  # suits the task
    knows_servo: bool = False  # whether the arm's servo really has the gains of the robot file
    guard: bool | None = None  # whether admittance laws run behind the stability guard; None leaves it to each
    is_tuned: bool = False  # whether laws take the defaults that were tuned for this robot
    safety: Safety | None = None  # the limits that a supervisor will enforce, beyond the robot's own
    unverified: frozenset[str] = frozenset()  # which of `tau` and `ft` may have the wrong sign
    stop: Callable[[str], None] | None = None  # stops a real arm, for the reason given

    def without_truth(self) -> "Setup":
        """The setup for every component but the oracle."""
        return replace(self, truth=None)


class RealObservation(dict[str, Array]):
    """An observation of a real arm. It carries that arm's `setup`, so that no policy can command it under another."""

    setup: Setup
