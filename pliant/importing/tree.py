"""A description's links and joints, whatever its format. All is in the world's frame, with every joint at zero."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from pliant.core.types import Array
from pliant.core.validation import one_of
from pliant.robots.mesh import Solid
from pliant.robots.rigid_body import Body

MAX_BYTES = 20_000_000
MAX_LINKS = 500


@dataclass(frozen=True)
class Joint:
    """`figures` holds those that the file gives, by their place in a robot file, such as `limits.torque`."""

    name: str
    kind: str  # `revolute`, `prismatic`, or what else the format has
    point: Array
    axis: Array
    figures: dict[str, float]
    is_coupled: bool = False  # whether it follows another joint, or lies in a closed loop


@dataclass(eq=False)
class Link:
    """`joint` ties it to `parent`; with none, it is fixed there. `solids` reads what it looks like."""

    name: str
    pose: Array
    parent: "Link | None" = None
    joint: Joint | None = None
    body: Body | None = None
    solids: Callable[[], list[Solid]] = list
    children: list["Link"] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.parent:
            self.parent.children.append(self)

    def ancestry(self) -> list["Link"]:
        """From the root to this link."""
        return [*self.parent.ancestry(), self] if self.parent else [self]

    def subtree(self, *, fixed_only: bool = False) -> Iterator["Link"]:
        yield self
        for child in self.children:
            if not (fixed_only and child.joint):
                yield from child.subtree(fixed_only=fixed_only)

    def next_moving(self) -> list["Link"]:
        """The links that one further joint moves."""
        return [child for link in self.subtree(fixed_only=True) for child in link.children if child.joint]


@dataclass(frozen=True)
class Description:
    """`notes` collects what a user should know about the import."""

    name: str
    root: Link
    notes: list[str]
    gravity: tuple[float, ...] = (0.0, 0.0, -9.81)

    def link(self, name: str) -> Link:
        links = {link.name: link for link in self.root.subtree()}
        return links[one_of("link", name, links)]
