"""Type aliases for arrays, and the quickest way to test flags."""

from typing import Any, TypeAlias

import numpy as np
import numpy.typing as npt

Array: TypeAlias = npt.NDArray[np.float64]
Flags: TypeAlias = npt.NDArray[np.bool_]
Indices: TypeAlias = npt.NDArray[np.int64]
Values: TypeAlias = npt.ArrayLike
Vector: TypeAlias = tuple[float, float, float]
Quaternion: TypeAlias = tuple[float, float, float, float]
Pose: TypeAlias = tuple[Vector, Quaternion]

# Structured arrays, and their elements. Kernels take them because Numba unpacks one such argument
# seven times faster than a tuple of the same fields.
Records: TypeAlias = Any
Record: TypeAlias = Any


def any_of(flags: Flags) -> bool:
    """`flags.any()`, which once in every tick would cost as much as a step of the physics."""
    return 1 in flags.tobytes()


def record_type(**fields: int | type) -> np.dtype[Any]:
    """A structured dtype. A field is a scalar type, or the length of a vector of floats."""
    layout = [(name, float, (kind,)) if isinstance(kind, int) else (name, kind) for name, kind in fields.items()]
    return np.dtype((np.record, np.dtype(layout, align=True)))
