"""A robot assembled with its wrist sensor and payload: the one description from which every model is built."""

import os
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.robots.geometry import BASE_LINK, Shape
from pliant.robots.payload import Payload
from pliant.robots.rigid_body import Body, inertia_tensor, pose_array, transform
from pliant.robots.robot import Robot
from pliant.robots.sensor import Sensor

Source: TypeAlias = str | os.PathLike[str]  # the name of a shipped file, or a path
NO_PAYLOAD = Payload(name="none", mass=0.0)


class PlacedShape(NamedTuple):
    """A shape of the robot or of its payload, and where it is attached."""

    link: int  # the link that it moves with, or BASE_LINK
    shape: Shape
    frame: Array  # (4, 4) the frame in which the shape is given, in that link's joint frame


@dataclass(frozen=True)
class Arm:
    """A robot, with the sensor at its wrist and the payload that it carries.

    The frames, from the base outward, are these. Each is given as a 4×4 transform.

    - Joint frame j sits on joint j, turns with link j, and has z along the joint's axis.
    - Link frame j is the frame in which the robot file describes link j.
    - The flange is the end of the robot.
    - The payload mount is where the payload is bolted on: the wrist sensor's outer face, or else the flange.
    - The tool frame has its origin at the payload's tool point. It has the mount's axes, which are the flange's.

    Attributes:
        robot: The bare robot.
        sensor: The force/torque sensor at the wrist, if there is one.
        payload: What the arm carries.
        payload_varies: Whether the payload changes. If so, each observation declares the mass and inertia now carried.
    """

    robot: Robot
    sensor: Sensor | None = None
    payload: Payload = NO_PAYLOAD
    payload_varies: bool = False

    @classmethod
    def assemble(
        cls, robot: Source | Robot, sensor: Source | Sensor | None = None, payload: Source | Payload | None = None
    ) -> "Arm":
        """Load each component from a name, a path or an object. `None` or `"none"` leaves a component out."""
        arm = cls(
            robot=Robot.load(robot),
            sensor=None if sensor is None or _says_none(sensor) else Sensor.load(sensor),
            payload=NO_PAYLOAD if payload is None or _says_none(payload) else Payload.load(payload),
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
        """Each link frame, in the joint frame of the same link."""
        return [self.robot.geometry.around_joint(j).after for j in range(self.joint_count)]

    def link_frame(self, link: int) -> Array:
        """One of `link_frames`, or the identity for BASE_LINK."""
        return np.eye(4) if link == BASE_LINK else self.link_frames[link]

    @cached_property
    def placements(self) -> list[Array]:
        """Each joint frame at q = 0, in the previous joint frame. The first is in the base frame."""
        geometry = self.robot.geometry
        return [self.link_frame(j - 1) @ geometry.around_joint(j).before for j in range(self.joint_count)]

    @cached_property
    def flange(self) -> Array:
        """The flange, in the last joint frame."""
        geometry = self.robot.geometry
        return self.link_frames[-1] @ transform(geometry.flange_xyz, geometry.flange_rpy)

    @cached_property
    def payload_mount(self) -> Array:
        """The payload mount, in the last joint frame."""
        height = self.sensor.height if self.sensor else 0
        return self.flange @ transform((0, 0, height))

    @cached_property
    def tool_frame(self) -> Array:
        """The tool frame, in the last joint frame."""
        return self.payload_mount @ transform(self.payload.tool_point)

    @cached_property
    def sensor_in_mount(self) -> Array:
        """The frame in which the wrist sensor measures, in the payload mount."""
        yaw = self.sensor.yaw if self.sensor else 0
        return transform(rpy=(0, 0, yaw))

    @cached_property
    def chain(self) -> Array:
        """The kinematic chain as kernels take it: (joints + 1, 7) poses, of `placements` and then of `tool_frame`."""
        return np.array([pose_array(frame) for frame in (*self.placements, self.tool_frame)])

    @cached_property
    def links(self) -> list[Body]:
        """The rigid body of each link, in its joint frame. The last includes the wrist sensor, but not the payload."""
        links = self.robot.links
        bodies = []
        for j, frame in enumerate(self.link_frames):
            body = Body(links.mass[j], np.array(links.com[j]), inertia_tensor(links.inertia[j]))
            bodies.append(body.seen_from(frame))
        if self.sensor:
            bodies[-1] += self.sensor.body.seen_from(self.flange)
        return bodies

    @property
    def shapes(self) -> list[PlacedShape]:
        """The robot's shapes, and then the payload's, which move with the last link."""
        last_link = self.joint_count - 1
        of_robot = [PlacedShape(shape.link, shape, self.link_frame(shape.link)) for shape in self.robot.shapes]
        of_payload = [PlacedShape(last_link, shape, self.payload_mount) for shape in self.payload.shapes]
        return of_robot + of_payload

    @property
    def has_coarse_velocity(self) -> bool:
        """Whether the reported velocity is the difference of quantised positions."""
        return self.robot.drives.velocity_source == "difference" and any(self.robot.realism.position_step)

    @cached_property
    def hidden_rotor(self) -> Array:
        """The rotor inertia (joints,) that does not show in the measured torque, in kg m²."""
        rotor_inertia = self.robot.drives.rotor_inertia
        return self.robot.per_joint(rotor_inertia) - self.in_measured_torque(rotor_inertia)

    def in_measured_torque(self, motor_side: tuple[float, ...], link_side: tuple[float, ...] = (0.0,)) -> Array:
        """How much of a per-joint parameter shows in the measured torque, as an array (joints,).

        A motor current includes what acts on both sides of the gear. A link-side sensor misses the motor's side.
        """
        if self.robot.drives.torque_source == "current":
            return self.robot.per_joint(motor_side) + self.robot.per_joint(link_side)
        return self.robot.per_joint(link_side)


def _says_none(source: object) -> bool:
    return isinstance(source, str) and source.lower() == "none"
