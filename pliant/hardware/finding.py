"""One line of the result of `pliant check`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Finding:
    """The verdict on one property of a real arm.

    Attributes:
        name: The property.
        holds: Whether it is as it should be.
        measured: What was measured, in words, with a remedy if it is not.
    """

    name: str
    holds: bool
    measured: str

    def __post_init__(self) -> None:
        object.__setattr__(self, "holds", bool(self.holds))  # NumPy's bool cannot be written as JSON
