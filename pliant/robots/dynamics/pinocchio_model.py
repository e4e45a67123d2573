"""The Pinocchio model of an arm."""

import numpy as np
import pinocchio as pin

from pliant.core.types import Array
from pliant.robots.arm import Arm
from pliant.robots.rigid_body import Body


def build_pinocchio(arm: Arm, rotor_inertia: Array | None = None) -> pin.Model:
    """The arm with its payload, and with a frame named `tool`.

    `rotor_inertia` (joints,), in kg m², is added to the diagonal of the inertia matrix. It defaults to the robot's.
    """
    robot = arm.robot
    model = pin.Model()
    model.gravity.linear = np.array(robot.gravity)

    inertias = [_inertia(link) for link in arm.links[:-1]]
    inertias.append(loaded_last_link(arm, arm.payload.body))
    joint = 0  # Pinocchio's index of the base
    for j, (placement, inertia) in enumerate(zip(arm.placements, inertias, strict=True)):
        joint = model.addJoint(joint, pin.JointModelRZ(), pin.SE3(placement), f"joint_{j}")
        model.appendBodyToJoint(joint, inertia, pin.SE3.Identity())

    model.addFrame(pin.Frame("tool", joint, 0, pin.SE3(arm.tool_frame), pin.FrameType.OP_FRAME))
    model.armature = robot.per_joint(robot.drives.rotor_inertia) if rotor_inertia is None else rotor_inertia
    return model


def loaded_last_link(arm: Arm, payload: Body) -> pin.Inertia:
    """The last link joined with a payload, in the last joint frame. The payload is in the frame of its mount."""
    return _inertia(arm.links[-1] + payload.seen_from(arm.payload_mount))


def _inertia(body: Body) -> pin.Inertia:
    symmetric = (body.inertia + body.inertia.T) / 2  # rotating a tensor leaves it asymmetric by rounding
    return pin.Inertia(body.mass, body.com, symmetric)
