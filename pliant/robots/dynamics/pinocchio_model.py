"""The Pinocchio model of an arm."""

import numpy as np
import pinocchio as pin

from pliant.core.types import Array
from pliant.robots.arm import Arm
from pliant.robots.rigid_body import Body, transform


def build_pinocchio(arm: Arm, rotor_inertia: Array | None = None) -> pin.Model:
    """The arm with its payload and a frame named `tool`. The rotor inertia defaults to the robot's."""
    model = pin.Model()
    model.gravity.linear = np.array(arm.robot.gravity)
    inertias = [*map(_inertia, arm.links[:-1]), loaded_last_link(arm, arm.payload.body)]
    joint = 0
    for j, (placement, inertia) in enumerate(zip(arm.placements, inertias, strict=True)):
        joint = model.addJoint(joint, pin.JointModelRZ(), pin.SE3(placement), f"joint_{j}")
        model.appendBodyToJoint(joint, inertia, pin.SE3.Identity())
    tool = pin.SE3(arm.payload_mount @ transform(arm.payload.tool_point))
    model.addFrame(pin.Frame("tool", joint, 0, tool, pin.FrameType.OP_FRAME))
    model.armature = arm.robot.per_joint(arm.robot.drives.rotor_inertia) if rotor_inertia is None else rotor_inertia
    return model


def loaded_last_link(arm: Arm, payload: Body) -> pin.Inertia:
    return _inertia(arm.links[-1] + payload.seen_from(arm.payload_mount))


def _inertia(body: Body) -> pin.Inertia:
    return pin.Inertia(body.mass, body.com, (body.inertia + body.inertia.T) / 2)
