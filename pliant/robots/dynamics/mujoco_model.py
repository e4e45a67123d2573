"""The MuJoCo model of an arm: bodies, joints, shapes and the wrist sensor. Drives belong to the simulation."""

import warnings
from pathlib import Path
from typing import Any

import mujoco
import numpy as np

from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.robots.arm import Arm
from pliant.robots.geometry import Shape
from pliant.robots.mesh import read_solids
from pliant.robots.rigid_body import Body, quaternion_of

_KINDS = {
    "cylinder": mujoco.mjtGeom.mjGEOM_CYLINDER,
    "capsule": mujoco.mjtGeom.mjGEOM_CAPSULE,
    "box": mujoco.mjtGeom.mjGEOM_BOX,
}
_HIDDEN = 3  # the first group of geoms that MuJoCo does not draw
_SMALLEST = 1e-12  # MuJoCo wants some mass and inertia in every body that has any


def build_spec(arm: Arm) -> mujoco.MjSpec:
    """Bodies `link_0`… in their joint frames, and `tool` at the face, with the sites `sensor` and `tool`."""
    spec = mujoco.MjSpec()
    spec.compiler.degree = False
    spec.compiler.inertiafromgeom = mujoco.mjtInertiaFromGeom.mjINERTIAFROMGEOM_FALSE
    spec.option.gravity = arm.robot.gravity
    robot = arm.robot
    lower = robot.per_joint(robot.limits.lower)
    upper = robot.per_joint(robot.limits.upper)
    rotor_inertia = robot.per_joint(robot.drives.rotor_inertia)

    bodies = [spec.worldbody]
    for j, (placement, link) in enumerate(zip(arm.placements, arm.links, strict=True)):
        bodies.append(_add_body(bodies[-1], f"link_{j}", placement, link))
        bodies[-1].add_joint(name=f"joint_{j}", axis=(0, 0, 1), range=(lower[j], upper[j]), armature=rotor_inertia[j])
    frames = [np.eye(4), *arm.link_frames]
    for shape in robot.shapes:
        add_shape(bodies[shape.link + 1], shape, frames[shape.link + 1])

    tool = _add_body(bodies[-1], "tool", arm.payload_mount, arm.payload.body)
    tool.add_site(name="tool", pos=arm.payload.tool_point, group=4)
    tool.add_site(name="sensor", quat=quaternion_of(arm.sensor_in_mount), group=4)
    for shape in arm.payload.shapes:
        add_shape(tool, shape, np.eye(4))
    if arm.sensor and arm.sensor.height > 1e-4:
        disc = Shape(
            start=(0, 0, 0), end=(0, 0, arm.sensor.height), radius=arm.sensor.diameter / 2, colour=(0.8, 0.6, 0.2)
        )
        add_shape(bodies[-1], disc, arm.flange)
    for kind in (mujoco.mjtSensor.mjSENS_FORCE, mujoco.mjtSensor.mjSENS_TORQUE):
        spec.add_sensor(type=kind, objtype=mujoco.mjtObj.mjOBJ_SITE, objname="sensor")
    return spec


def add_shape(body: Any, shape: Shape, frame: Array) -> Any:
    """Add a shape, given in `frame`, that is seen but touches nothing."""
    ends = np.array([shape.start, shape.end]) @ frame[:3, :3].T + frame[:3, 3]
    return body.add_geom(
        type=_KINDS[shape.kind],
        fromto=ends.ravel(),
        size=(shape.radius, shape.radius, 0),
        rgba=(*shape.colour, 1),
        contype=0,
        conaffinity=0,
    )


def add_meshes(spec: mujoco.MjSpec, arm: Arm) -> None:
    """Show the robot's meshes in place of its shapes. A link with a mesh that cannot be read keeps its shapes."""
    for link, frame in enumerate([np.eye(4), *arm.link_frames], -1):
        try:
            solids = [
                (mesh, solid)
                for mesh in arm.robot.meshes
                if mesh.link == link
                for solid in read_solids(Path(mesh.file))
            ]
        except InputError as error:
            warnings.warn(f"{error} Its link is drawn without it.", stacklevel=1)
            continue
        body = spec.body(f"link_{link}" if link >= 0 else "world")
        for geom in body.geoms[: sum(shape.link == link for shape in arm.robot.shapes)] if solids else ():
            geom.group = _HIDDEN
        for k, (mesh, solid) in enumerate(pair for pair in solids if len(pair[1].vertices) > 3):
            name = f"mesh_{link}_{k}"
            vertices = solid.seen_from(frame).vertices
            shell = mujoco.mjtMeshInertia.mjMESH_INERTIA_SHELL  # the others need a closed surface
            spec.add_mesh(name=name, uservert=vertices.ravel(), userface=solid.faces.ravel(), inertia=shell)
            colour = (*(solid.colour or mesh.colour), 1)
            body.add_geom(type=mujoco.mjtGeom.mjGEOM_MESH, meshname=name, rgba=colour, contype=0, conaffinity=0)


def principal_form(body: Body) -> tuple[float, Array, Array]:
    """The mass, the principal moments and the quaternion of their axes, as MuJoCo takes them."""
    # MuJoCo's own decomposition of a full tensor is only good to about 1e-7.
    moments, axes = np.linalg.eigh(body.inertia)
    axes[:, 2] = np.cross(axes[:, 0], axes[:, 1])
    moments = np.maximum(moments, _SMALLEST)
    moments[2] = min(moments[2], moments[0] + moments[1])
    return max(body.mass, _SMALLEST), moments, quaternion_of(axes)


def _add_body(parent: Any, name: str, frame: Array, body: Body) -> Any:
    mass, moments, axes = principal_form(body)
    return parent.add_body(
        name=name,
        pos=frame[:3, 3],
        quat=quaternion_of(frame),
        explicitinertial=True,
        mass=mass,
        ipos=body.com,
        iquat=axes,
        inertia=moments,
    )
