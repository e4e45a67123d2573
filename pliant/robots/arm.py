"""A robot assembled with its wrist sensor and payload, in the one form from which every model is built."""

import os
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.robots.payload import Payload
from pliant.robots.rigid_body import Body, inertia_tensor, pose_array, transform
from pliant.robots.robot import Robot
from pliant.robots.sensor import Sensor

Source: TypeAlias = str | os.PathLike[str]
NO_PAYLOAD = Payload(name="none", mass=0.0)


@dataclass(frozen=True)
class Arm:
    """Joint frame j sits on joint j, turns with link j, and has z along the joint's axis.

    The face is where the payload is bolted on. The tool frame has the face's axes, which are the
    flange's, and its origin at the payload's tool point.
    """

    robot: Robot
    sensor: Sensor | None = None
    payload: Payload = NO_PAYLOAD
    payload_varies: bool = False  # if so, each observation declares the mass and inertia now carried

    @classmethod
    def assemble(
        cls, robot: Source | Robot, sensor: Source | Sensor | None = None, payload: Source | Payload | None = None
    ) -> "Arm":
        """Load the parts. `None` or `"none"` leaves a part out."""
        arm = cls(
            Robot.load(robot),
            None if sensor is None or _says_none(sensor) else Sensor.load(sensor),
            NO_PAYLOAD if payload is None or _says_none(payload) else Payload.load(payload),
        )
        if arm.payload.mass > arm.robot.rated_payload:
            raise InputError(
                f"The payload's mass of {arm.payload.mass:g} kg is over the {arm.robot.rated_payload:g} kg "
                f"for which the {arm.robot.name} is rated."
            )
        return arm

    @property
    def joint_count(self) -> int:
        return self.robot.joint_count

    @cached_property
    def link_frames(self) -> list[Array]:
        """The file's frame of each link, in that link's joint frame."""
        return [self.robot.geometry.around_joint(j)[1] for j in range(self.joint_count)]

    @cached_property
    def placements(self) -> list[Array]:
        """Each joint frame at q = 0, in the joint frame before it (the base, for the first)."""
        before = [np.eye(4), *self.link_frames]
        return [before[j] @ self.robot.geometry.around_joint(j)[0] for j in range(self.joint_count)]

    @cached_property
    def flange(self) -> Array:
        """The flange in the last joint frame."""
        return self.link_frames[-1] @ transform(self.robot.geometry.flange_xyz, self.robot.geometry.flange_rpy)

    @cached_property
    def payload_mount(self) -> Array:
        """The face in the last joint frame."""
        return self.flange @ transform((0, 0, self.sensor.height if self.sensor else 0))

    @cached_property
    def sensor_in_mount(self) -> Array:
        return transform(rpy=(0, 0, self.sensor.yaw if self.sensor else 0))

    @cached_property
    def links(self) -> list[Body]:
        """Each link in its joint frame. The last includes the wrist sensor, but not the payload."""
        table = self.robot.links
        bodies = [
            Body(mass, np.array(com), inertia_tensor(inertia)).seen_from(frame)
            for mass, com, inertia, frame in zip(table.mass, table.com, table.inertia, self.link_frames, strict=True)
        ]
        if self.sensor:
            bodies[-1] += self.sensor.body.seen_from(self.flange)
        return bodies

    @cached_property
    def chain(self) -> Array:
        """The placements and then the tool frame, as poses: shape (joints + 1, 7). Kernels take this."""
        tool = self.payload_mount @ transform(self.payload.tool_point)
        return np.array([pose_array(frame) for frame in (*self.placements, tool)])

    @property
    def has_coarse_velocity(self) -> bool:
        """Whether the reported velocity is the difference of quantised positions."""
        return self.robot.drives.velocity_source == "difference" and any(self.robot.realism.position_step)

    @cached_property
    def hidden_rotor(self) -> Array:
        """The rotor inertia that does not show in the measured torque."""
        return self.robot.per_joint(self.robot.drives.rotor_inertia) - self.in_measured_torque(
            self.robot.drives.rotor_inertia
        )

    def in_measured_torque(self, motor_side: tuple[float, ...], link_side: tuple[float, ...] = (0.0,)) -> Array:
        """The part of a per-joint figure that shows in the measured torque."""
        seen = self.robot.drives.torque_source == "current"
        return seen * self.robot.per_joint(motor_side) + self.robot.per_joint(link_side)


def _says_none(part: object) -> bool:
    return isinstance(part, str) and part.lower() == "none"
