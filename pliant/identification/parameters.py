"""A robot's parameters as deviations from the nominal ones, each in units of its prior standard deviation.

Every value of them is a physical robot. A link's mass is m·exp(x), and the spread of its mass about its centre
is A·S·Aᵀ, with A the exponential of a symmetric matrix.
"""

import functools
from typing import Any

import numpy as np
import pinocchio as pin

from pliant.core.types import Array
from pliant.robots.arm import Arm
from pliant.robots.dynamics.friction import joint_friction
from pliant.robots.rigid_body import Body, inertia_tensor

PER_LINK = ("mass", "com x", "com y", "com z", *(f"inertia {axes}" for axes in ("xx", "yy", "zz", "xy", "xz", "yz")))
PER_JOINT = ("rotor inertia", "coulomb", "load", "viscous", "bias", "torque constant")
MASS_PRIOR, LEAST_MASS_PRIOR = 0.03, 0.1  # a share; and kg, for the cables and adapters on a light link
COM_PRIOR, SHAPE_PRIOR, ROTOR_PRIOR, LOAD_PRIOR = 0.01, 0.2, 0.3, 0.1  # m; shares; Nm per Nm
FRICTION_PRIOR, BIAS_PRIOR = 0.03, 0.01  # shares of the torque limit
CONSTANT_PRIOR, SHARED_CONSTANT_PRIOR = 0.03, 0.2  # of one drive, and of all the drives of one type


class Parameters:
    """The vector x has `PER_LINK` for each link, `PER_JOINT` for each joint, and a constant per type of drive."""

    def __init__(self, arm: Arm, fits_constants: bool) -> None:
        robot = arm.robot
        n = arm.joint_count
        self._arm = arm
        self._fits_constants = fits_constants
        table = robot.links
        self._links = [
            Body(mass, np.array(com), inertia_tensor(inertia))
            for mass, com, inertia in zip(table.mass, table.com, table.inertia, strict=True)
        ]
        attached = (
            arm.payload.body.seen_from(arm.payload_mount),
            *([arm.sensor.body.seen_from(arm.flange)] if arm.sensor else []),
        )
        self._attached = sum(map(_dynamic_parameters, attached), np.zeros(10))
        friction = joint_friction(arm, felt_only=True)
        torque = robot.per_joint(robot.limits.torque)
        self._friction = np.array([friction["coulomb"], friction["load"], friction["viscous"]])
        self._friction_priors = np.array([FRICTION_PRIOR * torque, np.full(n, LOAD_PRIOR), FRICTION_PRIOR * torque])
        self._rotor = arm.in_measured_torque(robot.drives.rotor_inertia)
        self._bias_prior = BIAS_PRIOR * torque
        self._types = np.unique(robot.per_joint(robot.drives.torque_constant or (1.0,)), return_inverse=True)[1]
        self.size = 16 * n + self._types.max() + 1
        self._joints_at = 10 * n
        self.lowest = np.full(self.size, -np.inf)
        self.lowest[11 * n : 14 * n] = -(self._friction / self._friction_priors).ravel() - 1e-9  # none is negative
        self._known_link = functools.lru_cache(256)(self._link_parameters)  # a finite difference moves only one

    def inertial(self, x: Array) -> Array:
        """The parameters that Pinocchio's regressor takes, with the sensor and the payload."""
        values = np.array([self._known_link(j, *own) for j, own in enumerate(self._per_link(x).tolist())])
        values[-1] += self._attached
        return values.ravel()

    def joints(self, x: Array) -> Array:
        """A row for each of `PER_JOINT`. The last is the true torque constant over the nominal one."""
        own = x[self._joints_at : 16 * len(self._rotor)].reshape(6, -1)
        robot = self._arm.robot
        constant = CONSTANT_PRIOR * own[5] + SHARED_CONSTANT_PRIOR * x[16 * len(self._rotor) :][self._types]
        return np.vstack(
            [
                self._rotor * np.exp(ROTOR_PRIOR * own[0]),
                np.maximum(self._friction + self._friction_priors * own[1:4], 0),
                robot.per_joint(robot.drives.torque_bias) + self._bias_prior * own[4],
                np.exp(self._fits_constants * constant),
            ]
        )

    def changes(self, x: Array) -> dict[str, Any]:
        """What `Robot.replace` takes."""
        links = np.array([self._link(j, own).as_array() for j, own in enumerate(self._per_link(x))])
        robot = self._arm.robot
        rotor, coulomb, load, viscous, bias, constant = self.joints(x)
        drives = {"torque_bias": bias}
        friction = {"coulomb": coulomb, "load": load, "viscous": viscous}
        if robot.drives.torque_source == "current":
            drives["rotor_inertia"] = rotor
            own = {f"motor_{name}": values for name, values in friction.items()}
            friction = own | {
                f"link_{name}": np.zeros(1) for name in friction
            }  # the currents cannot tell the two apart
        else:
            friction = {f"link_{name}": values for name, values in friction.items()}
        if self._fits_constants:
            drives["torque_constant"] = constant * robot.per_joint(robot.drives.torque_constant or ())
        return {
            "links": {"mass": links[:, 0], "com": links[:, 1:4], "inertia": links[:, 4:]},
            "drives": drives,
            "friction": friction,
        }

    def _per_link(self, x: Array) -> Array:
        return x[: self._joints_at].reshape(-1, 10)

    def _link(self, j: int, own: Array) -> Body:
        """In the frame of the robot file."""
        nominal = self._links[j]
        mass = nominal.mass * np.exp(own[0] * max(MASS_PRIOR, min(0.5, LEAST_MASS_PRIOR / nominal.mass)))
        values, axes = np.linalg.eigh(SHAPE_PRIOR * inertia_tensor(own[4:]))
        stretch = axes * np.exp(values) @ axes.T
        spread = stretch @ (np.trace(nominal.inertia) / 2 * np.eye(3) - nominal.inertia) @ stretch
        inertia = mass / nominal.mass * (np.trace(spread) * np.eye(3) - spread)
        return Body(mass, nominal.com + COM_PRIOR * own[1:4], inertia)

    def _link_parameters(self, j: int, *own: float) -> Array:
        return _dynamic_parameters(self._link(j, np.array(own)).seen_from(self._arm.link_frames[j]))


def _dynamic_parameters(body: Body) -> Array:
    return np.asarray(pin.Inertia(body.mass, body.com, (body.inertia + body.inertia.T) / 2).toDynamicParameters())
