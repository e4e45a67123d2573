"""Type aliases for arrays, and two small tools for them."""

from typing import Any, TypeAlias

import numpy as np
import numpy.typing as npt

Array: TypeAlias = npt.NDArray[np.float64]
Flags: TypeAlias = npt.NDArray[np.bool_]
Indices: TypeAlias = npt.NDArray[np.int64]
Values: TypeAlias = npt.ArrayLike  # what a user may give: a number, a list or an array
Vector: TypeAlias = tuple[float, float, float]
Quaternion: TypeAlias = tuple[float, float, float, float]  # w x y z
Pose: TypeAlias = tuple[Vector, Quaternion]  # position, orientation

# A structured array, and one of its elements. A kernel reads `states[i].velocity` from one.
Records: TypeAlias = Any
Record: TypeAlias = Any


def any_of(flags: Flags) -> bool:
    """The same as `flags.any()`, but far quicker: that call costs as much as a step of the physics."""
    return 1 in flags.tobytes()


def record_type(**fields: int | type) -> np.dtype[Any]:
    """A structured dtype. A field is a scalar type, or the length of a vector of floats."""
    layout = [(name, float, (kind,)) if isinstance(kind, int) else (name, kind) for name, kind in fields.items()]
    return np.dtype((np.record, np.dtype(layout, align=True)))
