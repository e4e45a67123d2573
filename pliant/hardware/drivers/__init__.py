"""One driver per controller. Each runs in the relay's process, and loads its vendor's library only there."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Kind:
    """What is known of a driver without loading it."""

    module: str
    library: str | None  # which the extra `hardware` installs
    joints: int
    rate: float | None  # Hz at which the controller reports, where that is fixed
    knows_torque_sign: bool
    reports_currents: bool = False


KINDS = {
    "ur": Kind("ur", "rtde_control", 6, 125.0, knows_torque_sign=False, reports_currents=True),
    "franka": Kind("fci", "franka", 7, 1000.0, knows_torque_sign=True),
    "fri": Kind("fri", None, 7, None, knows_torque_sign=False),
}
