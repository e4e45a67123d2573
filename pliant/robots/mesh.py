"""Triangle meshes, for display and for importing an arm. They take no part in the physics.

`trimesh` is slow to import, so each function imports it only when called.
"""

import io
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, TypeAlias

import numpy as np

from pliant.core.files import check_readable
from pliant.core.types import Array, Indices
from pliant.core.validation import InputError
from pliant.robots.rigid_body import transform_points

Colour: TypeAlias = tuple[float, ...]
SUFFIXES = (".stl", ".obj", ".dae", ".ply", ".glb")
MAX_BYTES = 100_000_000


@dataclass(frozen=True)
class Solid:
    """A triangle mesh of one colour."""

    vertices: Array  # (points, 3) m
    faces: Indices  # (triangles, 3) rows of `vertices`
    colour: Colour | None = None  # red, green and blue from 0 to 1, if known

    @classmethod
    def joined(cls, solids: Iterable[Self]) -> Self:
        """One mesh with the triangles of all, and the colour of the first."""
        pieces = list(solids)
        faces = []
        first_vertex = 0
        for piece in pieces:
            faces.append(piece.faces + first_vertex)
            first_vertex += len(piece.vertices)
        vertices = np.vstack([piece.vertices for piece in pieces])
        return cls(vertices, np.vstack(faces), pieces[0].colour)

    def seen_from(self, frame: Array) -> "Solid":
        """The same solid in the parent of its frame, given a 4×4 transform that may also scale or mirror."""
        is_mirrored = np.linalg.det(frame) < 0
        faces = self.faces[:, ::-1] if is_mirrored else self.faces  # so that the normals still point outward
        return Solid(transform_points(frame, self.vertices), faces, self.colour)

    def as_stl(self) -> bytes:
        """The content of a binary STL file."""
        import trimesh

        mesh = trimesh.Trimesh(self.vertices, self.faces, process=False)
        return bytes(trimesh.exchange.stl.export_stl(mesh))


def primitive(kind: str, size: Array, colour: Colour | None = None) -> Solid:
    """The mesh of a primitive, centred on the origin.

    For a `box` or an `ellipsoid`, `size` holds the three half-sizes (m). For a `cylinder` or a `capsule`, which lies
    along z, `size` holds the radius and the half-length (m).
    """
    from trimesh import creation

    if kind in ("box", "ellipsoid"):
        unit_mesh = creation.box((2, 2, 2)) if kind == "box" else creation.icosphere(subdivisions=2)
        return Solid(unit_mesh.vertices * size, np.array(unit_mesh.faces), colour)

    create = creation.cylinder if kind == "cylinder" else creation.capsule
    mesh = create(radius=size[0], height=2 * size[1])
    return Solid(mesh.vertices - mesh.bounds.mean(axis=0), np.array(mesh.faces), colour)


def read_solids(path: Path) -> list[Solid]:
    """The solids in a mesh file. As in ROS, a COLLADA file's unit is applied, and its up axis is ignored."""
    import trimesh

    suffix = path.suffix.lower()
    check_readable(path, "mesh", MAX_BYTES)
    if suffix not in SUFFIXES:
        raise InputError(f"The mesh {path} is none of {', '.join(SUFFIXES)}.")

    try:
        resolver = trimesh.resolvers.FilePathResolver(str(path))
        scene = trimesh.load_scene(io.BytesIO(path.read_bytes()), suffix.removeprefix("."), resolver)
        solids = _solids_of(scene)
    except Exception as error:  # each format fails in a different way
        raise InputError(f"The mesh {path} cannot be read ({type(error).__name__}).") from None

    if not solids or not all(np.isfinite(solid.vertices).all() for solid in solids):
        raise InputError(f"The mesh {path} has no usable triangles.")
    return solids


def _solids_of(scene: Any) -> list[Solid]:
    """The triangle meshes of a `trimesh.Scene`, in the scene's frame and in metres."""
    solids = []
    for node in scene.graph.nodes_geometry:
        frame, name = scene.graph.get(node)
        mesh = scene.geometry[name]
        if len(getattr(mesh, "faces", ())) == 0:  # lines or points
            continue
        metres = _metres_per_unit(mesh)
        colour = _colour_of(mesh)
        mesh.merge_vertices(merge_tex=True, merge_norm=True)  # for smooth shading
        solid = Solid(np.array(mesh.vertices), np.array(mesh.faces), colour)
        solids.append(solid.seen_from(np.diag([metres, metres, metres, 1.0]) @ frame))
    return solids


def _metres_per_unit(mesh: Any) -> float:
    match = re.match(r"(\S+) \* meters", mesh.metadata.get("units") or "")
    return float(match[1]) if match else 1.0


def _colour_of(mesh: Any) -> Colour | None:
    material = getattr(mesh.visual, "material", None)
    if material is None:
        return None
    return tuple(np.round(material.main_color[:3] / 255, 2).tolist())
