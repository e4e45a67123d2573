"""The MuJoCo model of an arm: bodies, joints, shapes and the wrist sensor. Drives belong to the simulation."""

import warnings
from pathlib import Path
from typing import Any, NamedTuple

import mujoco
import numpy as np

from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.robots.arm import Arm
from pliant.robots.geometry import BASE_LINK, Mesh, Shape
from pliant.robots.mesh import Colour, Solid, read_solids
from pliant.robots.rigid_body import Body, quaternion_of, transform_points

_GEOM_TYPES = {
    "cylinder": mujoco.mjtGeom.mjGEOM_CYLINDER,
    "capsule": mujoco.mjtGeom.mjGEOM_CAPSULE,
    "box": mujoco.mjtGeom.mjGEOM_BOX,
}
_HIDDEN_GEOM_GROUP = 3  # the first group that MuJoCo does not draw
_HIDDEN_SITE_GROUP = 4
_MIN_INERTIAL = 1e-12  # kg and kg m²: MuJoCo needs a positive mass and inertia
_MIN_MESH_VERTICES = 4  # MuJoCo refuses fewer
_MIN_SENSOR_HEIGHT = 1e-4  # m; a thinner sensor gets no shape
_SENSOR_COLOUR = (0.8, 0.6, 0.2)


class PrincipalForm(NamedTuple):
    """A body's mass and inertia, as MuJoCo takes them."""

    mass: float  # kg
    moments: Array  # (3,) principal moments of inertia, kg m²
    axes: Array  # (4,) quaternion of the principal axes


def link_body_name(link: int) -> str:
    """The name of a link's MuJoCo body."""
    return "world" if link == BASE_LINK else f"link_{link}"


def build_spec(arm: Arm) -> mujoco.MjSpec:
    """The arm as a MuJoCo specification, in which no shape collides yet.

    The body `link_j` is in joint frame j. The body `tool` is the payload, in the frame of its mount. That body has the
    sites `tool`, at the tool point, and `sensor`. `sensordata` begins with the force and the moment at `sensor`.
    """
    spec = mujoco.MjSpec()
    spec.compiler.degree = False
    spec.compiler.inertiafromgeom = mujoco.mjtInertiaFromGeom.mjINERTIAFROMGEOM_FALSE
    spec.option.gravity = arm.robot.gravity

    last_link = _add_links(spec, arm)
    _add_payload(last_link, arm)
    _add_wrist_sensor(spec, last_link, arm)
    return spec


def _add_links(spec: mujoco.MjSpec, arm: Arm) -> Any:
    """Add the links with their joints and shapes, and return the last link's body."""
    robot = arm.robot
    lower = robot.per_joint(robot.limits.lower)
    upper = robot.per_joint(robot.limits.upper)
    rotor_inertia = robot.per_joint(robot.drives.rotor_inertia)

    bodies = {BASE_LINK: spec.worldbody}
    for j in range(arm.joint_count):
        bodies[j] = _add_body(bodies[j - 1], link_body_name(j), arm.placements[j], arm.links[j])
        bodies[j].add_joint(name=f"joint_{j}", axis=(0, 0, 1), range=(lower[j], upper[j]), armature=rotor_inertia[j])
    for shape in robot.shapes:
        add_shape(bodies[shape.link], shape, arm.link_frame(shape.link))
    return bodies[arm.joint_count - 1]


def _add_payload(last_link: Any, arm: Arm) -> None:
    tool = _add_body(last_link, "tool", arm.payload_mount, arm.payload.body)
    tool.add_site(name="tool", pos=arm.payload.tool_point, group=_HIDDEN_SITE_GROUP)
    tool.add_site(name="sensor", quat=quaternion_of(arm.sensor_in_mount), group=_HIDDEN_SITE_GROUP)
    for shape in arm.payload.shapes:
        add_shape(tool, shape, np.eye(4))


def _add_wrist_sensor(spec: mujoco.MjSpec, last_link: Any, arm: Arm) -> None:
    """An arm without a sensor has the measurements too, so that `sensordata` always has the same layout."""
    sensor = arm.sensor
    if sensor and sensor.height > _MIN_SENSOR_HEIGHT:
        disc = Shape(start=(0, 0, 0), end=(0, 0, sensor.height), radius=sensor.diameter / 2, colour=_SENSOR_COLOUR)
        add_shape(last_link, disc, arm.flange)
    for kind in (mujoco.mjtSensor.mjSENS_FORCE, mujoco.mjtSensor.mjSENS_TORQUE):
        spec.add_sensor(type=kind, objtype=mujoco.mjtObj.mjOBJ_SITE, objname="sensor")


def _add_body(parent: Any, name: str, frame: Array, body: Body) -> Any:
    principal = principal_form(body)
    return parent.add_body(
        name=name,
        pos=frame[:3, 3],
        quat=quaternion_of(frame),
        explicitinertial=True,
        mass=principal.mass,
        ipos=body.com,
        iquat=principal.axes,
        inertia=principal.moments,
    )


def principal_form(body: Body) -> PrincipalForm:
    """Diagonalise a body's inertia. MuJoCo can do that itself, but only to about 1e-7."""
    moments, axes = np.linalg.eigh(body.inertia)
    axes[:, 2] = np.cross(axes[:, 0], axes[:, 1])  # right-handed
    moments = np.maximum(moments, _MIN_INERTIAL)
    moments[2] = min(moments[2], moments[0] + moments[1])  # the triangle inequality, which rounding can break
    return PrincipalForm(max(body.mass, _MIN_INERTIAL), moments, quaternion_of(axes))


def add_shape(body: Any, shape: Shape, frame: Array) -> Any:
    """Add a geom that is seen but touches nothing, and return it. `frame` places the shape's frame in the body's."""
    ends = transform_points(frame, np.array([shape.start, shape.end]))
    return body.add_geom(
        type=_GEOM_TYPES[shape.kind],
        fromto=ends.ravel(),
        size=(shape.radius, shape.radius, 0),
        rgba=(*shape.colour, 1),
        contype=0,
        conaffinity=0,
    )


def add_meshes(spec: mujoco.MjSpec, arm: Arm) -> None:
    """Show the robot's meshes in place of its shapes. A link with a mesh that cannot be read keeps its shapes."""
    for link in range(BASE_LINK, arm.joint_count):
        meshes = [mesh for mesh in arm.robot.meshes if mesh.link == link]
        if not meshes:
            continue
        try:
            solids = _read_coloured_solids(meshes)
        except InputError as error:
            warnings.warn(f"{error} Its link is drawn without it.", stacklevel=1)
            continue

        body = spec.body(link_body_name(link))
        num_shapes = sum(shape.link == link for shape in arm.robot.shapes)
        for geom in body.geoms[:num_shapes]:  # a later geom, such as the wrist sensor's, stays visible
            geom.group = _HIDDEN_GEOM_GROUP

        for k, (solid, colour) in enumerate(solids):
            name = f"mesh_{link}_{k}"
            spec.add_mesh(
                name=name,
                uservert=transform_points(arm.link_frame(link), solid.vertices).ravel(),
                userface=solid.faces.ravel(),
                inertia=mujoco.mjtMeshInertia.mjMESH_INERTIA_SHELL,  # the other kinds need a closed surface
            )
            body.add_geom(type=mujoco.mjtGeom.mjGEOM_MESH, meshname=name, rgba=(*colour, 1), contype=0, conaffinity=0)


def _read_coloured_solids(meshes: list[Mesh]) -> list[tuple[Solid, Colour]]:
    """The solids in these files that MuJoCo can show, and their colours. One that has none takes its mesh's."""
    solids = []
    for mesh in meshes:
        for solid in read_solids(Path(mesh.file)):
            if len(solid.vertices) >= _MIN_MESH_VERTICES:
                solids.append((solid, solid.colour or mesh.colour))
    return solids
