"""The joint friction that a policy expects. It is simpler than the true friction of `pliant.sim.drives`.

    τ_f = (Fc + Fl·|τ_load|)·z + Fv·φ(q')

τ_load is the torque that the joint carries. The state z is ±1 while the joint slides, and passes from one to the other
at a reversal. φ is `viscous_shape`.
"""

import math

import numpy as np

from pliant.core.types import Array, Record, Records, record_type
from pliant.numerics.jit import kernel
from pliant.robots.arm import Arm

SLIDING_SPEED = 0.02  # rad/s, below which the sign of a measured velocity says little about friction
_LINEAR_SPEED = 0.01  # rad/s, below which viscous friction is linear whatever its exponent

_JOINT = record_type(
    coulomb=float,  # Fc, Nm
    load=float,  # Fl, Nm per Nm carried
    viscous=float,  # Fv, Nm at 1 rad/s
    exponent=float,  # of the speed in φ
    presliding=float,  # rad of travel over which z changes
)


def joint_friction(arm: Arm, *, measured_only: bool) -> Records:
    """The parameters (joints,) of all friction, or with `measured_only` of what shows in the measured torque."""
    robot = arm.robot
    friction = robot.friction

    def combine(motor_side: tuple[float, ...], link_side: tuple[float, ...]) -> Array:
        if measured_only:
            return arm.in_measured_torque(motor_side, link_side)
        return robot.per_joint(motor_side) + robot.per_joint(link_side)

    joints = np.zeros(arm.joint_count, _JOINT)
    joints["coulomb"] = combine(friction.motor_coulomb, friction.link_coulomb)
    joints["load"] = combine(friction.motor_load, friction.link_load)
    joints["viscous"] = combine(friction.motor_viscous, friction.link_viscous)
    joints["exponent"] = robot.per_joint(friction.viscous_exponent)
    joints["presliding"] = robot.per_joint(friction.presliding)
    return joints


@kernel
def viscous_shape(speed: float, exponent: float) -> float:
    """φ(q') = q'·(q'² + _LINEAR_SPEED²)^((exponent - 1)/2): the signed power of q', with a finite slope at rest."""
    if exponent == 1.0:
        return speed
    return speed * (speed**2 + _LINEAR_SPEED**2) ** (0.5 * (exponent - 1.0))


@kernel
def dahl_step(z: float, travel: float, presliding: float) -> float:
    """The state z after the joint has moved by `travel` (rad), by Dahl's model: dz/dq = (1 - z·sign(q'))/presliding."""
    sign = math.copysign(1.0, travel)
    return sign + (z - sign) * math.exp(-abs(travel) / presliding)


@kernel
def friction_torque(joint: Record, z: float, speed: float, load: float) -> float:
    """τ_f (Nm) of one of `joint_friction`'s records, at a speed (rad/s) and a carried torque `load` (Nm)."""
    dry = (joint.coulomb + joint.load * abs(load)) * z
    return dry + joint.viscous * viscous_shape(speed, joint.exponent)


@kernel
def sliding_friction(joint: Record, speed: float, load: float) -> float:
    """τ_f (Nm) without a memory of the motion: z = tanh(q'/SLIDING_SPEED)."""
    return friction_torque(joint, math.tanh(speed / SLIDING_SPEED), speed, load)
