"""The friction that a policy expects: (Fc + Fl·|load|)·z + Fv·φ(q'), where z goes from -1 to 1 at a reversal."""

import math

import numpy as np

from pliant.core.types import Record, Records, record_type
from pliant.numerics.jit import kernel
from pliant.robots.arm import Arm

SLIDING_SPEED = 0.02  # rad/s, below which the sign of a measured velocity says little about friction
_LINEAR_SPEED = 0.01  # rad/s, below which viscous friction is linear whatever its exponent

_JOINT = record_type(**dict.fromkeys(("coulomb", "load", "viscous", "exponent", "presliding"), float))


def joint_friction(arm: Arm, *, felt_only: bool) -> Records:
    """The figures of each joint: of all its friction, or of the part that shows in the measured torque."""
    table = arm.robot.friction
    per_joint = arm.robot.per_joint
    joints = np.zeros(arm.joint_count, _JOINT)
    for name in ("coulomb", "load", "viscous"):
        motor = getattr(table, f"motor_{name}")
        link = getattr(table, f"link_{name}")
        joints[name] = arm.in_measured_torque(motor, link) if felt_only else per_joint(motor) + per_joint(link)
    joints["exponent"] = per_joint(table.viscous_exponent)
    joints["presliding"] = per_joint(table.presliding)
    return joints


@kernel
def viscous_shape(speed: float, exponent: float) -> float:
    """φ: the speed to the power of the exponent, with its sign, and with a finite slope at rest."""
    return speed if exponent == 1.0 else speed * (speed**2 + _LINEAR_SPEED**2) ** (0.5 * (exponent - 1.0))


@kernel
def after_travel(z: float, travel: float, presliding: float) -> float:
    """Dahl's model: z closes on the sign of the travel (rad), by 63 % for each `presliding`."""
    sign = math.copysign(1.0, travel)
    return sign + (z - sign) * math.exp(-abs(travel) / presliding)


@kernel
def friction_torque(joint: Record, z: float, speed: float, load: float) -> float:
    return (joint.coulomb + joint.load * abs(load)) * z + joint.viscous * viscous_shape(speed, joint.exponent)


@kernel
def sliding_friction(joint: Record, speed: float, load: float) -> float:
    """Without a memory of the motion, z = tanh(q'/SLIDING_SPEED)."""
    return friction_torque(joint, math.tanh(speed / SLIDING_SPEED), speed, load)
