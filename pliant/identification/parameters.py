"""The unknowns of a robot, and their priors. The symbols are those of `regressor`.

The vector x holds each unknown's deviation from the nominal robot, in units of its prior standard deviation σ. So the
prior is x ~ N(0, I), and x = 0 is the nominal robot. With a subscript 0 for a nominal value:

    link mass           m = m0·exp(σ·x)
    centre of mass      c = c0 + σ·x
    link inertia        I = m/m0·(tr(S)·1 - S), where S = A·S0·Aᵀ and A = expm(σ·X)
    rotor inertia       J = J0·exp(σ·x)
    Fc, Fl and Fv       F = max(F0 + σ·x, 0)
    bias                b = b0 + σ·x
    torque constant     k = exp(σ·x + σ_type·x_type + σ_all·x_all)

S0 = tr(I0)/2·1 - I0 is the second moment of the link's mass about its centre. X is the symmetric matrix of six entries
of x, so A stretches the link. Drives with the same nominal torque constant and torque limit are of one type, and have
x_type in common. All drives have x_all in common, so the loaded joints set the scale for those that carry little.

Every x gives a physically consistent robot: the masses stay positive, and S stays positive semi-definite.
"""

import functools
from typing import Any, NamedTuple

import numpy as np
import pinocchio as pin
from numpy.typing import NDArray

from pliant.core.types import Array
from pliant.robots.arm import Arm
from pliant.robots.dynamics.friction import joint_friction
from pliant.robots.rigid_body import Body, inertia_tensor

# The unknowns as a user sees them, in their order in x.
LINK_PARAMETER_NAMES = (
    "mass",
    "com x",
    "com y",
    "com z",
    "inertia xx",
    "inertia yy",
    "inertia zz",
    "inertia xy",
    "inertia xz",
    "inertia yz",
)
JOINT_PARAMETER_NAMES = ("rotor inertia", "coulomb", "load", "viscous", "bias", "torque constant")

# Prior standard deviations.
MASS_STD = 0.03  # relative
LIGHT_MASS_STD = 0.1  # kg, where that is more: cables and adapters count on a light link
MAX_MASS_STD = 0.5  # relative, however light the link
COM_STD = 0.01  # m
STRETCH_STD = 0.2  # relative
ROTOR_INERTIA_STD = 0.3  # relative
FRICTION_STD = 0.03  # of the torque limit, for Fc and Fv
LOAD_FRICTION_STD = 0.1  # Nm per Nm, for Fl
BIAS_STD = 0.01  # of the torque limit
TORQUE_CONSTANT_STD = 0.04  # relative, of one drive
DRIVE_TYPE_STD = 0.2  # relative, of the torque constant of all the drives of one type
ALL_DRIVES_STD = 0.2  # relative, of all the torque constants together

_BOUND_SLACK = 1e-9  # keeps x = 0 strictly within the bounds where a nominal friction is zero


class JointParameters(NamedTuple):
    """The joints' parameters, or their deviations in x. Each field has the shape (joints,)."""

    rotor_inertia: Array  # J, kg m²
    coulomb: Array  # Fc, Nm
    load: Array  # Fl, Nm per Nm
    viscous: Array  # Fv, Nm at 1 rad/s
    bias: Array  # b, Nm
    torque_scale: Array  # k

    def theta(self, j: int) -> Array:
        """θ of joint j, in the order of the drive regressor's columns."""
        return np.array([self.rotor_inertia[j], self.coulomb[j], self.load[j], self.viscous[j], self.bias[j]])


class LinkDeviation(NamedTuple):
    """One link's entries of x."""

    mass: float
    com: Array  # (3,)
    stretch: Array  # (6,) X, as xx yy zz xy xz yz

    @classmethod
    def from_row(cls, row: Array) -> "LinkDeviation":
        return cls(mass=row[0], com=row[1:4], stretch=row[4:])


class Blocks(NamedTuple):
    """Views of the blocks of x, in their order."""

    links: Array  # (joints, 10) a `LinkDeviation` in each row
    joints: JointParameters
    drive_types: Array  # (types,) x_type
    all_drives: float  # x_all


class Parameterisation:
    """The map from x to a robot's parameters.

    Args:
        arm: The nominal robot. Its sensor and payload are taken as known.
        fits_torque_constants: Whether k is unknown, as it is for a log of currents.

    Attributes:
        fits_torque_constants: As given.
        size: The length of x.
        link_block: Where the links' entries lie in x.
        lower_bounds: The values of x below which a friction would be negative, shape (size,).
    """

    def __init__(self, arm: Arm, fits_torque_constants: bool) -> None:
        robot = arm.robot
        self._arm = arm
        self.fits_torque_constants = fits_torque_constants

        self._nominal_links = [
            Body(mass, np.array(com), inertia_tensor(inertia))
            for mass, com, inertia in zip(robot.links.mass, robot.links.com, robot.links.inertia, strict=True)
        ]
        self._attached_parameters = _attached_parameters(arm)
        self._nominal_joints = _nominal_joint_parameters(arm)
        self._joint_std = _joint_prior_std(arm)
        self._drive_type_of_joint = _drive_types(arm)

        link_size = len(LINK_PARAMETER_NAMES) * arm.joint_count
        joint_size = len(JOINT_PARAMETER_NAMES) * arm.joint_count
        type_count = int(self._drive_type_of_joint.max()) + 1
        self.size = link_size + joint_size + type_count + 1
        self.link_block = slice(0, link_size)
        self._joint_block = slice(link_size, link_size + joint_size)
        self._drive_type_block = slice(link_size + joint_size, self.size - 1)
        self.lower_bounds = self._lower_bounds()

        # A finite difference changes one link at a time, so the others are worth remembering.
        self._cached_link_parameters = functools.lru_cache(256)(self._link_parameters)

    def blocks(self, x: Array) -> Blocks:
        """Split x, or any other vector with an entry per unknown."""
        n = self._arm.joint_count
        return Blocks(
            links=x[self.link_block].reshape(n, -1),
            joints=JointParameters._make(x[self._joint_block].reshape(-1, n)),
            drive_types=x[self._drive_type_block],
            all_drives=x[-1],
        )

    def inertial_parameters(self, x: Array) -> Array:
        """π in Pinocchio's order, shape (10·joints,). The last link includes the sensor and the payload."""
        rows = self.blocks(x).links.tolist()
        parameters = np.array([self._cached_link_parameters(j, tuple(row)) for j, row in enumerate(rows)])
        parameters[-1] += self._attached_parameters
        return parameters.ravel()

    def joint_parameters(self, x: Array) -> JointParameters:
        blocks = self.blocks(x)
        deviation = blocks.joints
        nominal = self._nominal_joints
        std = self._joint_std

        torque_scale = nominal.torque_scale
        if self.fits_torque_constants:
            type_deviation = blocks.drive_types[self._drive_type_of_joint]
            shared = DRIVE_TYPE_STD * type_deviation + ALL_DRIVES_STD * blocks.all_drives
            torque_scale = np.exp(std.torque_scale * deviation.torque_scale + shared)
        return JointParameters(
            rotor_inertia=nominal.rotor_inertia * np.exp(std.rotor_inertia * deviation.rotor_inertia),
            coulomb=np.maximum(nominal.coulomb + std.coulomb * deviation.coulomb, 0),
            load=np.maximum(nominal.load + std.load * deviation.load, 0),
            viscous=np.maximum(nominal.viscous + std.viscous * deviation.viscous, 0),
            bias=nominal.bias + std.bias * deviation.bias,
            torque_scale=torque_scale,
        )

    def robot_changes(self, x: Array) -> dict[str, Any]:
        """The arguments of `Robot.replace` that turn the nominal robot into the one at x."""
        robot = self._arm.robot
        bodies = [self._link_body(j, row) for j, row in enumerate(self.blocks(x).links)]
        links = {
            "mass": np.array([body.mass for body in bodies]),
            "com": np.array([body.com for body in bodies]),
            "inertia": np.array([inertia_entries(body) for body in bodies]),
        }

        joints = self.joint_parameters(x)
        drives = {"torque_bias": joints.bias}
        if robot.drives.torque_source == "current":
            drives["rotor_inertia"] = joints.rotor_inertia
            # Currents cannot tell the motor's friction from the link's, so all of it goes to the motor.
            friction = {
                "motor_coulomb": joints.coulomb,
                "motor_load": joints.load,
                "motor_viscous": joints.viscous,
                "link_coulomb": np.zeros(1),
                "link_load": np.zeros(1),
                "link_viscous": np.zeros(1),
            }
        else:
            friction = {"link_coulomb": joints.coulomb, "link_load": joints.load, "link_viscous": joints.viscous}
        if self.fits_torque_constants:
            drives["torque_constant"] = joints.torque_scale * robot.per_joint(robot.drives.torque_constant or ())
        return {"links": links, "drives": drives, "friction": friction}

    def _lower_bounds(self) -> Array:
        nominal = self._nominal_joints
        std = self._joint_std
        bounds = np.full(self.size, -np.inf)
        joint_bounds = self.blocks(bounds).joints
        joint_bounds.coulomb[:] = -nominal.coulomb / std.coulomb - _BOUND_SLACK
        joint_bounds.load[:] = -nominal.load / std.load - _BOUND_SLACK
        joint_bounds.viscous[:] = -nominal.viscous / std.viscous - _BOUND_SLACK
        return bounds

    def _link_body(self, j: int, row: Array) -> Body:
        """Link j for its row of x, in the robot file's frame of that link."""
        nominal = self._nominal_links[j]
        deviation = LinkDeviation.from_row(row)

        mass_std = max(MASS_STD, min(MAX_MASS_STD, LIGHT_MASS_STD / nominal.mass))
        mass = nominal.mass * np.exp(mass_std * deviation.mass)
        com = nominal.com + COM_STD * deviation.com

        eigenvalues, axes = np.linalg.eigh(STRETCH_STD * inertia_tensor(deviation.stretch))
        A = (axes * np.exp(eigenvalues)) @ axes.T
        S = A @ second_moment_of(nominal.inertia) @ A
        return Body(mass, com, mass / nominal.mass * inertia_of(S))

    def _link_parameters(self, j: int, row: tuple[float, ...]) -> Array:
        """Link j's ten entries of π, which are in its joint's frame."""
        body = self._link_body(j, np.array(row))
        return _pinocchio_parameters(body.seen_from(self._arm.link_frames[j]))


def second_moment_of(inertia: Array) -> Array:
    """S = ∫r·rᵀ dm, from the inertia tensor. A body is physical if its S is positive semi-definite."""
    return np.asarray(np.trace(inertia) / 2 * np.eye(3) - inertia)


def inertia_of(second_moment: Array) -> Array:
    """The inverse of `second_moment_of`."""
    return np.asarray(np.trace(second_moment) * np.eye(3) - second_moment)


def inertia_entries(body: Body) -> Array:
    """The inertia as a file has it: xx yy zz xy xz yz."""
    return body.as_array()[4:]


def _drive_types(arm: Arm) -> NDArray[np.intp]:
    """The index of each joint's type of drive, shape (joints,)."""
    robot = arm.robot
    constants = robot.per_joint(robot.drives.torque_constant or (1.0,))
    ratings = np.column_stack([constants, robot.per_joint(robot.limits.torque)])
    _, type_of_joint = np.unique(ratings, axis=0, return_inverse=True)
    return type_of_joint


def _nominal_joint_parameters(arm: Arm) -> JointParameters:
    """What the robot file says, as far as it shows in the measured torque."""
    robot = arm.robot
    friction = joint_friction(arm, measured_only=True)
    return JointParameters(
        rotor_inertia=arm.in_measured_torque(robot.drives.rotor_inertia),
        coulomb=friction["coulomb"],
        load=friction["load"],
        viscous=friction["viscous"],
        bias=robot.per_joint(robot.drives.torque_bias),
        torque_scale=np.ones(arm.joint_count),
    )


def _joint_prior_std(arm: Arm) -> JointParameters:
    n = arm.joint_count
    torque_limit = arm.robot.per_joint(arm.robot.limits.torque)
    return JointParameters(
        rotor_inertia=np.full(n, ROTOR_INERTIA_STD),
        coulomb=FRICTION_STD * torque_limit,
        load=np.full(n, LOAD_FRICTION_STD),
        viscous=FRICTION_STD * torque_limit,
        bias=BIAS_STD * torque_limit,
        torque_scale=np.full(n, TORQUE_CONSTANT_STD),
    )


def _attached_parameters(arm: Arm) -> Array:
    """What the payload and the wrist sensor add to the last link's entries of π."""
    parameters = _pinocchio_parameters(arm.payload.body.seen_from(arm.payload_mount))
    if arm.sensor:
        parameters = parameters + _pinocchio_parameters(arm.sensor.body.seen_from(arm.flange))
    return parameters


def _pinocchio_parameters(body: Body) -> Array:
    """m, m·c, and the six entries of the inertia about the frame's origin."""
    symmetric_inertia = (body.inertia + body.inertia.T) / 2
    return np.asarray(pin.Inertia(body.mass, body.com, symmetric_inertia).toDynamicParameters())
