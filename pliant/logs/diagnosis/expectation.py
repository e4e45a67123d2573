"""The torques that an arm should show at the probes, and the ways in which a right log may still differ from them.

    τ = M·q'' + C·q' + g + friction + bias + Φ·x + noise + Jᵀ·push

Each entry of x is an error that stays the same throughout the log, such as that of a link's mass. It has a standard
normal prior, so a column of Φ is the torque of one standard deviation. The robot file's `[realism]` gives the sizes.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from pliant.core.types import Array
from pliant.logs.diagnosis.probes import Probes
from pliant.robots.arm import Arm
from pliant.robots.dynamics.friction import SLIDING_SPEED, joint_friction
from pliant.robots.dynamics.pinocchio_model import build_pinocchio

SCALE_STD = 0.3  # relative, of all the torques together, if they are on another scale
LOAD_STD = 0.4  # of the rated payload, of the mass of an undeclared load

_JOINT_SCALE_STD = 0.1  # relative, of each joint's torque besides, if they are on another scale
_LOAD_HEIGHT = 0.06  # m from the mount to the centre of a typical load
_LOAD_MOMENT_STD = 0.05  # kg m of its first moment about that centre
_PUSH_STD = np.repeat([30.0, 3.0], 3)  # N and Nm at the tool
_LINK_PUSH_STD = 0.01  # of each torque limit; it stands for pushes elsewhere on the arm

_STD_PER_ERROR = 0.7  # of a half-width in `[realism]`; a uniform draw has 0.58, and real arms stray further
_STD_PER_OFFSET = 1.5  # of a standard deviation in `[realism]`, for the same reason
# No robot file is trusted further than this.
_MIN_ERRORS = {
    "mass_error": 0.03,
    "com_error": 0.003,
    "friction_error": 0.2,
    "rotor_inertia_error": 0.2,
    "torque_gain_error": 0.02,
}
_MIN_TORQUE_STD = 0.002  # of each torque limit

_HELD_FRICTION_STD = 0.7  # of the Coulomb torque: what a joint at rest holds throughout the log
_LOOSE_FRICTION_STD = 0.5  # of the Coulomb torque: how that varies between probes
_FRICTION_SHAPE_STD = 0.15  # relative, of sliding friction between probes
_INERTIAL_STD = 0.2  # relative, of the inertial torque, since a parabola gives only a rough acceleration
_RIPPLE_LEFT = 0.3  # of the ripple, after the mean over a window

_PARAMETERS_PER_LINK = 10  # in Pinocchio's order: the mass, 3 first moments and 6 of the inertia
_FIRST_MOMENTS = slice(1, 4)


class Noise(NamedTuple):
    """A normal distribution of each probe's residual."""

    precision: Array  # (probes, joints, joints) 1/Nm²
    log_normaliser: Array  # (probes,) half the logarithm of the covariance's determinant


@dataclass(frozen=True)
class Expectation:
    """What the model expects at the probes. A block of Φ has the shape (probes, joints, errors), in Nm.

    Attributes:
        torque: The nominal torque (Nm), shape (probes, joints).
        gravity: Gravity's part of it.
        model_errors: Φ of the errors that every arm has.
        scale: Φ of torques on another scale. The first column is the common factor.
        load: Φ of an undeclared load. The first column is its mass.
        steady_push: Φ of a wrench that stays the same in base axes.
        free: The noise while nothing touches the arm.
        pushed: The noise during a push.
        weight: How much of an independent observation one probe is.
    """

    torque: Array
    gravity: Array
    model_errors: Array
    scale: Array
    load: Array
    steady_push: Array
    free: Noise
    pushed: Noise
    weight: float


class Friction(NamedTuple):
    """The friction that shows in the measured torque. Each field is in Nm, with the shape (probes, joints)."""

    dry: Array
    viscous: Array
    undetermined: Array  # the Coulomb torque, as far as the joint rests or reverses


class _RigidBody(NamedTuple):
    """The rigid-body terms at the probes."""

    regressor: Array  # (probes, joints, links, 10)
    parameters: Array  # (links, 10)
    gravity: Array  # (probes, joints) Nm
    jacobian: Array  # (probes, 6, joints) at the tool point, in base axes


def expect(arm: Arm, probes: Probes) -> Expectation:
    """The expectation for probes that are in radians, and in the arm's order."""
    robot = arm.robot
    rigid = _rigid_body(arm, probes)
    link_torques = np.einsum("kjlp,lp->kjl", rigid.regressor, rigid.parameters)
    rotor_torque = arm.in_measured_torque(robot.drives.rotor_inertia) * probes.ddq
    friction = expected_friction(arm, probes.travel_speeds(), rigid.gravity)
    rigid_torque = link_torques.sum(axis=-1) + rotor_torque
    torque = rigid_torque + friction.dry + friction.viscous + robot.per_joint(robot.drives.torque_bias)

    std = {name: _STD_PER_ERROR * max(getattr(robot.realism, name), least) for name, least in _MIN_ERRORS.items()}
    com_torques = rigid.regressor[..., _FIRST_MOMENTS] * rigid.parameters[:, :1]
    model_errors = [
        std["mass_error"] * link_torques,
        std["com_error"] * com_torques.reshape(*torque.shape, -1),
        _each_joint(std["rotor_inertia_error"] * rotor_torque),
        _each_joint(std["friction_error"] * friction.dry),
        _each_joint(std["friction_error"] * friction.viscous),
        _each_joint(std["torque_gain_error"] * torque),
        _each_joint(_HELD_FRICTION_STD * friction.undetermined),
        _each_joint(np.broadcast_to(_torque_std(arm, robot.realism.torque_offset), torque.shape)),
    ]

    free_covariance = _each_joint(_variance(arm, friction, inertial_torque=rigid_torque - rigid.gravity))
    push_torques = rigid.jacobian.mT * _PUSH_STD
    link_push_variance = (_LINK_PUSH_STD * robot.per_joint(robot.limits.torque)) ** 2
    return Expectation(
        torque=torque,
        gravity=rigid.gravity,
        model_errors=np.dstack(model_errors),
        scale=np.dstack([SCALE_STD * torque, _each_joint(_JOINT_SCALE_STD * torque)]),
        load=_load_torques(arm, rigid),
        steady_push=push_torques,
        free=_noise(free_covariance),
        pushed=_noise(free_covariance + push_torques @ push_torques.mT + np.diag(link_push_variance)),
        weight=probes.weight,
    )


def expected_friction(arm: Arm, speeds: Array, gravity: Array) -> Friction:
    """The mean friction over `speeds` (instants, ..., joints), in rad/s, while the joints carry `gravity` (Nm)."""
    joints = joint_friction(arm, measured_only=True)
    coulomb = joints["coulomb"] + joints["load"] * np.abs(gravity)
    direction = np.tanh(speeds / SLIDING_SPEED).mean(axis=0)
    viscous_shape = (np.sign(speeds) * np.abs(speeds) ** joints["exponent"]).mean(axis=0)
    return Friction(coulomb * direction, joints["viscous"] * viscous_shape, coulomb * (1 - np.abs(direction)))


def _rigid_body(arm: Arm, probes: Probes) -> _RigidBody:
    model = build_pinocchio(arm)
    data = model.createData()
    tool = model.getFrameId("tool")
    count, n = probes.q.shape
    regressor = np.empty((count, n, n * _PARAMETERS_PER_LINK))
    gravity = np.empty((count, n))
    jacobian = np.empty((count, 6, n))
    for k, (q, dq, ddq) in enumerate(zip(probes.q, probes.dq, probes.ddq, strict=True)):
        regressor[k] = pin.computeJointTorqueRegressor(model, data, q, dq, ddq)
        gravity[k] = pin.computeGeneralizedGravity(model, data, q)
        jacobian[k] = pin.computeFrameJacobian(model, data, q, tool, pin.LOCAL_WORLD_ALIGNED).reshape(6, n)
    parameters = np.array([inertia.toDynamicParameters() for inertia in model.inertias[1:]])
    return _RigidBody(regressor.reshape(count, n, n, -1), parameters, gravity, jacobian)


def _load_torques(arm: Arm, rigid: _RigidBody) -> Array:
    """Φ of a point mass just beyond the payload mount, and of its three first moments."""
    centre = (arm.payload_mount @ (0.0, 0.0, _LOAD_HEIGHT, 1.0))[:3]
    one_kilogram = pin.Inertia(1.0, centre, np.zeros((3, 3))).toDynamicParameters()
    last_link = rigid.regressor[:, :, -1]
    mass_std = LOAD_STD * arm.robot.rated_payload
    return np.dstack([mass_std * last_link @ one_kilogram, _LOAD_MOMENT_STD * last_link[..., _FIRST_MOMENTS]])


def _variance(arm: Arm, friction: Friction, inertial_torque: Array) -> Array:
    """The variance (Nm²) of what differs from probe to probe while nothing touches, shape (probes, joints)."""
    realism = arm.robot.realism
    return np.asarray(
        _torque_std(arm, realism.torque_wander) ** 2
        + (_RIPPLE_LEFT * arm.robot.per_joint(realism.torque_ripple)) ** 2
        + (_LOOSE_FRICTION_STD * friction.undetermined) ** 2
        + (_FRICTION_SHAPE_STD * (friction.dry + friction.viscous)) ** 2
        + (_INERTIAL_STD * inertial_torque) ** 2
    )


def _torque_std(arm: Arm, stated: tuple[float, ...]) -> Array:
    """The standard deviation (Nm) to reckon with at each joint, given the one in the robot file."""
    robot = arm.robot
    least = _MIN_TORQUE_STD * robot.per_joint(robot.limits.torque)
    return np.asarray(np.hypot(_STD_PER_OFFSET * robot.per_joint(stated), least))


def _each_joint(values: Array) -> Array:
    """A diagonal matrix for each probe, from `values` (probes, joints)."""
    return np.asarray(values[:, :, None] * np.eye(values.shape[1]))


def _noise(covariance: Array) -> Noise:
    return Noise(np.asarray(np.linalg.inv(covariance), dtype=float), np.linalg.slogdet(covariance).logabsdet / 2)
