"""Reading a URDF. Pliant does that itself, as MuJoCo's reader drops the speed limits and Pinocchio's names no cause.

Read:
    Of a link: <inertial>, and its geometry (see `urdf_geometry`). A mass of zero counts as none.
    Of a joint: its type, <origin>, <axis>, <limit>, <dynamics> and <mimic>. A continuous joint is a revolute one
    without a range. A speed, effort, friction or damping counts only if it is positive.

Refused:
    More than `MAX_LINKS` links, two links of one name, and links that do not form a single tree.
    A negative mass, an axis of zero length, and a number that is malformed or not finite.
"""

import functools
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.importing.tree import MAX_LINKS, Description, Joint, Link
from pliant.importing.urdf_attributes import read_number, read_numbers, read_origin
from pliant.importing.urdf_geometry import GeometryReader
from pliant.robots.rigid_body import Body, inertia_tensor

# For each place in a robot file, the element and the attribute of a <joint> that give it.
_JOINT_PARAMS = {
    "limits.speed": ("limit", "velocity"),
    "limits.torque": ("limit", "effort"),
    "friction.motor_coulomb": ("dynamics", "friction"),
    "friction.motor_viscous": ("dynamics", "damping"),
}
_INERTIA_ATTRIBUTES = ("ixx", "iyy", "izz", "ixy", "ixz", "iyz")
_MIN_AXIS_LENGTH = 1e-9
_CLOSED_LOOP = "Its joints form a closed loop, and Pliant takes serial arms only."


class _Edge(NamedTuple):
    """A <joint>, fixed or not, with the names of the links that it joins."""

    element: Element
    parent: str
    child: str


def read_urdf(robot: Element, path: Path) -> Description:
    """Read the element <robot>. Meshes are looked for from `path`, which is the URDF's."""
    link_elements = _link_elements(robot)
    edges = _edges(robot, link_elements)
    root_name = _root_name(link_elements, edges)
    notes: list[str] = []
    geometry = GeometryReader(robot, path, notes)

    def build_subtree(name: str, pose: Array, parent: Link | None, joint: Joint | None) -> Link:
        element = link_elements[name]
        read_solids = functools.partial(geometry.read_solids, element, pose)
        link = Link(name, pose, parent, joint, _read_body(element, pose), read_solids)
        for edge in edges:
            if edge.parent == name:
                child_pose = pose @ read_origin(edge.element)
                build_subtree(edge.child, child_pose, link, _read_joint(edge.element, child_pose))
        return link

    root = build_subtree(root_name, np.eye(4), parent=None, joint=None)
    if len(list(root.subtree())) < len(link_elements):  # the other links are each other's parents
        raise InputError(_CLOSED_LOOP)
    return Description(robot.get("name") or path.stem, root, notes)


def _link_elements(robot: Element) -> dict[str, Element]:
    elements = robot.findall("link")
    by_name = {element.get("name", ""): element for element in elements}
    if not 1 <= len(elements) <= MAX_LINKS or len(by_name) < len(elements):
        raise InputError(f"It needs 1 to {MAX_LINKS} links, each with a name of its own.")
    return by_name


def _edges(robot: Element, link_elements: dict[str, Element]) -> list[_Edge]:
    edges = [_Edge(joint, _link_name(joint, "parent"), _link_name(joint, "child")) for joint in robot.findall("joint")]
    for edge in edges:
        for name in (edge.parent, edge.child):
            if name not in link_elements:
                joint_name = edge.element.get("name")
                raise InputError(f"Its joint {joint_name!r} names the link {name!r}, which does not exist.")
    return edges


def _link_name(joint: Element, tag: str) -> str:
    """The link that a joint's <parent> or <child> names."""
    element = joint.find(tag)
    if element is None:
        raise InputError(f"Its joint {joint.get('name')!r} has no <{tag}>.")
    return element.get("link", "")


def _root_name(link_elements: dict[str, Element], edges: list[_Edge]) -> str:
    """The one link without a parent. No link may have two."""
    children = {edge.child for edge in edges}
    roots = [name for name in link_elements if name not in children]
    if len(roots) > 1:
        raise InputError(f"Its links {roots[0]!r} and {roots[1]!r} are not connected.")
    if not roots or len(children) < len(edges):
        raise InputError(_CLOSED_LOOP)
    return roots[0]


def _read_joint(element: Element, frame: Array) -> Joint | None:
    """The <joint> whose frame in the world is `frame`. None for a fixed one."""
    name = element.get("name", "")
    kind = element.get("type", "")
    if kind == "fixed":
        return None
    axis = read_numbers(element.find("axis"), "xyz", default=(1, 0, 0))
    if np.linalg.norm(axis) < _MIN_AXIS_LENGTH:
        raise InputError(f"The axis of its joint {name!r} has zero length.")

    params = {}
    for key, (tag, attribute) in _JOINT_PARAMS.items():
        value = read_number(element.find(tag), attribute)
        if value > 0:
            params[key] = value
    lower = read_number(element.find("limit"), "lower")
    upper = read_number(element.find("limit"), "upper")
    if kind == "revolute" and (lower != 0 or upper != 0):
        params["limits.lower"] = lower
        params["limits.upper"] = upper

    return Joint(
        name=name,
        kind="revolute" if kind == "continuous" else kind,
        point=frame[:3, 3],
        axis=frame[:3, :3] @ axis / np.linalg.norm(axis),
        params=params,
        is_coupled=element.find("mimic") is not None,
    )


def _read_body(link: Element, pose: Array) -> Body | None:
    """The <inertial> of the <link> whose frame in the world is `pose`. None if the link has no mass."""
    inertial = link.find("inertial")
    if inertial is None:
        return None
    mass = read_number(inertial.find("mass"), "value")
    if mass == 0:
        return None
    if mass < 0:
        raise InputError(f"Its link {link.get('name')!r} has a negative mass.")
    entries = [read_number(inertial.find("inertia"), attribute) for attribute in _INERTIA_ATTRIBUTES]
    return Body(mass, np.zeros(3), inertia_tensor(entries)).seen_from(pose @ read_origin(inertial))
