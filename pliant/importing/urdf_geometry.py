"""The geometry of a URDF's links: boxes, spheres, cylinders, capsules and meshes, with their colours.

A mesh's address is a path, a `file://` or a `package://`. A mesh that is missing or broken is left out with a note.
So is a shape of any other kind.
"""

import dataclasses
import os
from pathlib import Path
from urllib.parse import unquote
from xml.etree.ElementTree import Element

import numpy as np

from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.importing.urdf_attributes import read_number, read_numbers, read_origin
from pliant.robots.mesh import Colour, Solid, primitive, read_solids

_PRIMITIVES = ("box", "sphere", "cylinder", "capsule")
_MAX_QUOTED_LENGTH = 60  # characters of a tag in a note


class GeometryReader:
    """Reads the geometry of the links of one URDF.

    Args:
        robot: The URDF's root element.
        path: The URDF's file.
        notes: Gets a sentence for each mesh or shape that is left out.
    """

    def __init__(self, robot: Element, path: Path, notes: list[str]) -> None:
        self._path = path
        self._notes = notes
        self._colours_by_material = {}
        for material in robot.iter("material"):
            colour = material.find("color")
            if colour is not None:
                self._colours_by_material[material.get("name")] = colour

    def read_solids(self, link: Element, pose: Array) -> list[Solid]:
        """In the world: the visual geometry of the <link> at `pose`, or else its collision geometry."""
        return self._read_all(link.findall("visual"), pose) or self._read_all(link.findall("collision"), pose)

    def _read_all(self, elements: list[Element], pose: Array) -> list[Solid]:
        solids = []
        for element in elements:
            colour = self._read_colour(element.find("material"))
            for shape in element.findall("geometry/*"):
                for solid in self._read_shape(shape):
                    painted = dataclasses.replace(solid, colour=solid.colour or colour)  # a mesh's colour comes first
                    solids.append(painted.seen_from(pose @ read_origin(element)))
        return solids

    def _read_colour(self, material: Element | None) -> Colour | None:
        """The colour in a <material>, or else the one that is defined elsewhere under its name."""
        if material is None:
            return None
        colour = material.find("color")
        if colour is None:
            colour = self._colours_by_material.get(material.get("name"))
        if colour is None:
            return None
        rgba = read_numbers(colour, "rgba", default=(1, 1, 1, 1))
        return tuple(rgba[:3].clip(0, 1).tolist())

    def _read_shape(self, shape: Element) -> list[Solid]:
        """The solids of one child of a <geometry>."""
        if shape.tag == "mesh":
            return self._read_mesh(shape)

        kind = shape.tag.rpartition("}")[2]  # without a namespace, as in <drake:capsule>
        if kind in _PRIMITIVES:
            return _read_primitive(kind, shape)
        self._notes.append(
            f"The shape <{kind[:_MAX_QUOTED_LENGTH]}> is none of {', '.join(_PRIMITIVES)} or mesh. "
            "It is left out, which changes no dynamics."
        )
        return []

    def _read_mesh(self, mesh: Element) -> list[Solid]:
        scaling = np.diag([*read_numbers(mesh, "scale", default=(1, 1, 1)), 1])
        try:
            solids = read_solids(_find_mesh(mesh.get("filename", ""), self._path))
        except InputError as error:
            self._notes.append(f"{error} It is left out, which changes no dynamics.")
            return []
        return [solid.seen_from(scaling) for solid in solids]


def _read_primitive(kind: str, shape: Element) -> list[Solid]:
    """One solid of a kind in `_PRIMITIVES`, or none if the shape has no volume."""
    if kind == "box":
        half_sizes = read_numbers(shape, "size", default=(0, 0, 0)) / 2
    elif kind == "sphere":
        kind = "ellipsoid"
        half_sizes = np.full(3, read_number(shape, "radius"))
    else:
        half_sizes = np.array([read_number(shape, "radius"), read_number(shape, "length") / 2])
    return [primitive(kind, half_sizes)] if half_sizes.min() > 0 else []


def _find_mesh(address: str, urdf: Path) -> Path:
    """Look in the URDF's folder and in those above it. For a `package://`, look along ROS_PACKAGE_PATH too."""
    scheme, _, location = address.replace("\\", "/").rpartition("://")
    folders = list(urdf.absolute().parents)
    relative_paths = [location, unquote(location)]
    if scheme == "package":
        folders += [Path(folder) for folder in os.environ.get("ROS_PACKAGE_PATH", "").split(os.pathsep) if folder]
        _package, _, within_package = location.partition("/")
        relative_paths.append(within_package)  # the package's folder may have another name

    for folder in folders:
        for relative_path in relative_paths:
            candidate = folder / relative_path
            if os.path.isfile(candidate):  # noqa: PTH113 (Path.is_file raises on overlong names)
                return candidate
    searched = "above the URDF or along ROS_PACKAGE_PATH" if scheme == "package" else "beside or above the URDF"
    raise InputError(f"The mesh {address} does not exist {searched}.")
