"""A description's links and joints, whatever its format.

Everything is in the world frame, with every joint at zero. Links that are joined by no moving joint form one rigid
body.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from pliant.core.defaults import GRAVITY
from pliant.core.types import Array
from pliant.core.validation import one_of
from pliant.robots.mesh import Solid
from pliant.robots.rigid_body import Body

MAX_LINKS = 500


@dataclass(frozen=True)
class Joint:
    """A joint that moves.

    Attributes:
        name: As in the description.
        kind: `revolute`, `prismatic`, or another type of the description's format.
        point: A point on the axis (m), shape (3,).
        axis: A unit vector, shape (3,).
        params: The values that the description gives, by their place in a robot file, such as `limits.torque`.
        is_coupled: Whether the joint follows another, or lies in a closed loop.
    """

    name: str
    kind: str
    point: Array
    axis: Array
    params: dict[str, float]
    is_coupled: bool = False


@dataclass(eq=False)
class Link:
    """A node of the tree. A new link adds itself to its parent's children.

    Attributes:
        name: As in the description.
        pose: The link's frame, as a 4×4 transform.
        parent: None for the root.
        joint: What moves the link against its parent. None if the two are fixed together.
        body: The link's mass and inertia. None if it has no mass.
        read_solids: Gives the link's geometry. It is a function so that only the arm's meshes are ever loaded.
        children: The links whose parent this is.
    """

    name: str
    pose: Array
    parent: "Link | None" = None
    joint: Joint | None = None
    body: Body | None = None
    read_solids: Callable[[], list[Solid]] = list
    children: list["Link"] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.parent:
            self.parent.children.append(self)

    @property
    def position(self) -> Array:
        """The origin of the link's frame (m)."""
        return self.pose[:3, 3]

    def ancestry(self) -> list["Link"]:
        """The links from the root to this one, both included."""
        return [*self.parent.ancestry(), self] if self.parent else [self]

    def path_from(self, ancestor: "Link") -> list["Link"]:
        """The links after `ancestor`, up to and including this one."""
        return self.ancestry()[len(ancestor.ancestry()) :]

    def subtree(self, *, fixed_only: bool = False) -> Iterator["Link"]:
        """This link and then its descendants, depth first. With `fixed_only`, no moving joint is crossed."""
        yield self
        for child in self.children:
            if not (fixed_only and child.joint):
                yield from child.subtree(fixed_only=fixed_only)

    def rigid_root(self) -> "Link":
        """The first link of the rigid body that this link belongs to."""
        link = self
        while link.parent and not link.joint:
            link = link.parent
        return link

    def next_moving(self) -> list["Link"]:
        """The descendants that have the first moving joint on their way from this link."""
        return [child for link in self.subtree(fixed_only=True) for child in link.children if child.joint]


@dataclass(frozen=True)
class Description:
    """A URDF or an MJCF that has been read.

    Attributes:
        name: The robot's.
        root: The link at the world's origin.
        notes: Sentences for the user. Every later step of the import adds to them.
        gravity: In m/s².
    """

    name: str
    root: Link
    notes: list[str]
    gravity: tuple[float, ...] = (0.0, 0.0, -GRAVITY)

    def link(self, name: str) -> Link:
        links = {link.name: link for link in self.root.subtree()}
        return links[one_of("link", name, links)]
