"""Reading a URDF. MuJoCo's reader drops the speed limits and Pinocchio's names no cause, so this one is Pliant's."""

import dataclasses
import functools
import math
import os
from pathlib import Path
from urllib.parse import unquote
from xml.etree.ElementTree import Element

import numpy as np

from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.importing.tree import MAX_LINKS, Description, Joint, Link
from pliant.robots.mesh import Solid, primitive, read_solids
from pliant.robots.rigid_body import Body, inertia_tensor, transform

_FIGURES = {
    "limits.speed": ("limit", "velocity"),
    "limits.torque": ("limit", "effort"),
    "friction.motor_coulomb": ("dynamics", "friction"),
    "friction.motor_viscous": ("dynamics", "damping"),
}


def read_urdf(robot: Element, path: Path) -> Description:
    links = robot.findall("link")
    joints = robot.findall("joint")
    elements = {link.get("name", ""): link for link in links}
    notes = list[str]()
    if not 0 < len(links) <= MAX_LINKS or len(elements) < len(links):
        raise InputError(f"It needs 1 to {MAX_LINKS} links, each with a name of its own.")
    ends = [[_child(joint, end).get("link", "") for end in ("parent", "child")] for joint in joints]
    for joint, names in zip(joints, ends, strict=True):
        for name in set(names) - set(elements):
            raise InputError(f"Its joint {joint.get('name')!r} names the link {name!r}, which does not exist.")
    children = [child for _, child in ends]
    roots = [name for name in elements if name not in children]
    if len(roots) > 1:
        raise InputError(f"Its links {roots[0]!r} and {roots[1]!r} are not connected.")
    palette = {each.get("name"): each.find("color") for each in robot.iter("material") if len(each.findall("color"))}

    def add(name: str, pose: Array, parent: Link | None = None, joint: Joint | None = None) -> Link:
        solids = functools.partial(_solids, elements[name], pose, path, palette, notes)
        link = Link(name, pose, parent, joint, _body(elements[name], pose), solids)
        for element, (above, below) in zip(joints, ends, strict=True):
            if above == name:
                frame = pose @ _origin(element)
                add(below, frame, link, _joint(element, frame))
        return link

    root = add(roots[0], np.eye(4)) if roots and len(set(children)) == len(children) else None
    if root is None or len([*root.subtree()]) < len(links):
        raise InputError("Its joints form a closed loop, and Pliant takes serial arms only.")
    return Description(robot.get("name") or path.stem, root, notes)


def _joint(element: Element, frame: Array) -> Joint | None:
    name = element.get("name", "")
    kind = element.get("type", "")
    if kind == "fixed":
        return None
    axis = _numbers(element.find("axis"), "xyz", (1, 0, 0))
    if np.linalg.norm(axis) < 1e-9:
        raise InputError(f"The axis of its joint {name!r} has zero length.")
    given = {key: _number(element.find(tag), attribute) for key, (tag, attribute) in _FIGURES.items()}
    figures = {key: value for key, value in given.items() if value > 0}
    lower, upper = (_number(element.find("limit"), end) for end in ("lower", "upper"))
    if kind == "revolute" and (lower or upper):
        figures |= {"limits.lower": lower, "limits.upper": upper}
    kind = kind.replace("continuous", "revolute")
    direction = frame[:3, :3] @ axis / np.linalg.norm(axis)
    return Joint(name, kind, frame[:3, 3], direction, figures, element.find("mimic") is not None)


def _body(link: Element, pose: Array) -> Body | None:
    inertial = link.find("inertial")
    mass = 0.0 if inertial is None else _number(inertial.find("mass"), "value")
    if inertial is None or mass == 0:
        return None
    if mass < 0:
        raise InputError(f"Its link {link.get('name')!r} has a negative mass.")
    entries = [_number(inertial.find("inertia"), f"i{axes}") for axes in ("xx", "yy", "zz", "xy", "xz", "yz")]
    return Body(mass, np.zeros(3), inertia_tensor(entries)).seen_from(pose @ _origin(inertial))


def _solids(link: Element, pose: Array, path: Path, palette: dict, notes: list[str]) -> list[Solid]:
    """Its visual geometry, or else what it has for collisions."""
    solids = []
    for tag in ("visual", "collision"):
        for element in link.findall(tag):
            material = element.find("material")
            paint = None if material is None else [*material.findall("color"), palette.get(material.get("name"))][0]
            colour = None if paint is None else tuple(_numbers(paint, "rgba", (1,) * 4)[:3].clip(0, 1).tolist())
            for shape in element.findall("geometry/*"):
                for solid in _shape(shape, path, notes):
                    painted = dataclasses.replace(solid, colour=solid.colour or colour)
                    solids.append(painted.seen_from(pose @ _origin(element)))
        if solids:
            break
    return solids


def _shape(shape: Element, path: Path, notes: list[str]) -> list[Solid]:
    if shape.tag == "mesh":
        scale = np.diag([*_numbers(shape, "scale", (1, 1, 1)), 1])
        try:
            return [solid.seen_from(scale) for solid in read_solids(_mesh_path(shape.get("filename", ""), path))]
        except InputError as error:
            notes.append(f"{error} It is left out, which changes no dynamics.")
            return []
    if shape.tag == "box":
        kind = "box"
        size = _numbers(shape, "size", (0, 0, 0)) / 2
    elif shape.tag == "sphere":
        kind = "ellipsoid"
        size = np.full(3, _number(shape, "radius"))
    else:
        kind = shape.tag
        size = np.array([_number(shape, "radius"), _number(shape, "length") / 2])
    return [primitive(kind, size)] if size.min() > 0 else []


def _mesh_path(address: str, urdf: Path) -> Path:
    """A ROS package is looked for in the folders above the URDF, and along ROS_PACKAGE_PATH."""
    scheme, _, place = address.replace("\\", "/").rpartition("://")
    folders = [*urdf.absolute().parents]
    if scheme == "package":
        folders += [Path(folder) for folder in os.environ.get("ROS_PACKAGE_PATH", "").split(os.pathsep) if folder]
    names = [place, unquote(place), *([place.partition("/")[2]] if scheme == "package" else [])]
    candidates = [folder / name for folder in folders for name in names]
    for found in filter(os.path.isfile, candidates):
        return found
    searched = "above the URDF or along ROS_PACKAGE_PATH" if scheme == "package" else "beside or above the URDF"
    raise InputError(f"The mesh {address} does not exist {searched}.")


def _origin(element: Element) -> Array:
    return transform(*(_numbers(element.find("origin"), name, (0, 0, 0)) for name in ("xyz", "rpy")))


def _child(element: Element, tag: str) -> Element:
    child = element.find(tag)
    if child is None:
        raise InputError(f"Its {element.tag} {element.get('name')!r} has no <{tag}>.")
    return child


def _number(element: Element | None, attribute: str) -> float:
    return float(_numbers(element, attribute, (0,))[0])


def _numbers(element: Element | None, attribute: str, default: tuple[float, ...]) -> Array:
    if element is None or attribute not in element.attrib:
        return np.array(default, dtype=float)
    try:
        values = [float(word) for word in element.attrib[attribute].split()]
    except ValueError:
        values = []
    if len(values) != len(default) or not all(map(math.isfinite, values)):
        wanted = "a finite number" if len(default) == 1 else f"{len(default)} finite numbers"
        raise InputError(f"Its <{element.tag} {attribute}={element.attrib[attribute][:60]!r}> needs {wanted}.")
    return np.array(values)
