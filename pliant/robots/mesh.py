"""Triangle meshes, which are only ever looked at."""

import io
import itertools
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, TypeAlias

import numpy as np

from pliant.core.files import check_readable
from pliant.core.types import Array, Indices
from pliant.core.validation import InputError

Colour: TypeAlias = tuple[float, ...]
KINDS = (".stl", ".obj", ".dae", ".ply", ".glb")
MAX_BYTES = 100_000_000


@dataclass(frozen=True)
class Solid:
    """`vertices` (points, 3) in metres, `faces` (triangles, 3), and red, green and blue from 0 to 1, if known."""

    vertices: Array
    faces: Indices
    colour: Colour | None = None

    @classmethod
    def joined(cls, solids: Iterable[Self]) -> Self:
        parts = list(solids)
        starts = itertools.accumulate((len(part.vertices) for part in parts), initial=0)
        faces = [part.faces + start for part, start in zip(parts, starts, strict=False)]
        return cls(np.vstack([part.vertices for part in parts]), np.vstack(faces), parts[0].colour)

    def seen_from(self, frame: Array) -> "Solid":
        """The same solid in the parent of its frame, given a 4×4 transform that may also scale or mirror."""
        faces = self.faces[:, ::-1] if np.linalg.det(frame) < 0 else self.faces
        return Solid(self.vertices @ frame[:3, :3].T + frame[:3, 3], faces, self.colour)

    def as_stl(self) -> bytes:
        import trimesh

        return bytes(trimesh.exchange.stl.export_stl(trimesh.Trimesh(self.vertices, self.faces, process=False)))


def primitive(kind: str, size: Array, colour: Colour | None = None) -> Solid:
    """A `box` or an `ellipsoid` of these half-sizes, or a `cylinder` or `capsule` along z: radius, half-length."""
    from trimesh import creation

    if kind in ("box", "ellipsoid"):
        mesh = creation.box((2, 2, 2)) if kind == "box" else creation.icosphere(2)
        return Solid(mesh.vertices * size, np.array(mesh.faces), colour)
    mesh = (creation.cylinder if kind == "cylinder" else creation.capsule)(radius=size[0], height=2 * size[1])
    return Solid(mesh.vertices - mesh.bounds.mean(axis=0), np.array(mesh.faces), colour)


def read_solids(path: Path) -> list[Solid]:
    """The parts of a mesh file. As in ROS, a COLLADA file's unit counts, and its up axis does not."""
    import trimesh

    kind = path.suffix.lower()
    check_readable(path, "mesh", MAX_BYTES)
    if kind not in KINDS:
        raise InputError(f"The mesh {path} is none of {', '.join(KINDS)}.")
    try:
        scene = trimesh.load_scene(
            io.BytesIO(path.read_bytes()), kind[1:], trimesh.resolvers.FilePathResolver(str(path))
        )
        placed = [(scene.geometry[name], frame) for frame, name in map(scene.graph.get, scene.graph.nodes_geometry)]
        solids = [_solid(mesh, frame) for mesh, frame in placed if len(getattr(mesh, "faces", ()))]
    except Exception as error:  # each format fails in its own way
        raise InputError(f"The mesh {path} cannot be read ({type(error).__name__}).") from None
    if not solids or not all(np.isfinite(solid.vertices).all() for solid in solids):
        raise InputError(f"The mesh {path} has no usable triangles.")
    return solids


def _solid(mesh: Any, frame: Array) -> Solid:
    unit = re.match(r"(\S+) \* meters", mesh.metadata.get("units") or "")
    material = getattr(mesh.visual, "material", None)
    colour = None if material is None else tuple(np.round(material.main_color[:3] / 255, 2).tolist())
    scale = np.diag([float(unit[1]) if unit else 1.0] * 3 + [1.0])
    mesh.merge_vertices(merge_tex=True, merge_norm=True)  # for smooth shading
    return Solid(np.array(mesh.vertices), np.array(mesh.faces), colour).seen_from(scale @ frame)
