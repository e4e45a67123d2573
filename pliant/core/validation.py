"""Checks of what users pass in, and the errors that Pliant raises.

Each check returns the value in its plain form. `what` names the value in the error message.
"""

import difflib
import reprlib
from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any, Literal

import numpy as np

from pliant.core.types import Array

Sign = Literal["any", "positive", "non-negative"]


class InputError(ValueError):
    """A name, number or file from the user that Pliant cannot use. The message names the cause."""


class UnsuitableError(InputError):
    """Components that are each valid, but cannot work together. A benchmark leaves such a case out."""


class OptionNeededError(InputError):
    """A mistake that other options would mend. The command line ends its message with the commands to run.

    Args:
        cause: What is wrong.
        *remedies: Each maps flags to their values, as in `{"--torque": "A"}`. A value of None removes the flag.
            The likeliest remedy comes first.
    """

    def __init__(self, cause: str, *remedies: Mapping[str, str | None]) -> None:
        super().__init__(cause)
        self.remedies = remedies


class ArmStoppedError(RuntimeError):
    """A real arm was told to move after it had been stopped."""


def one_of(what: str, name: Any, valid: Iterable[str]) -> str:
    """Return `name` if it is among `valid`; otherwise list the valid names."""
    names = list(valid)
    if isinstance(name, str) and name in names:
        return name
    close = difflib.get_close_matches(str(name).lower(), names, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    raise InputError(f"Unknown {what} {reprlib.repr(name)}.{hint} Choose from: {', '.join(names)}.")


def check_array(what: str, value: Any, sign: Sign = "any", *, allow_infinite: bool = False) -> Array:
    """Return `value` as a new array of finite floats of the given sign."""
    try:
        if np.asarray(value).dtype.kind not in "iuf":
            raise TypeError
        array = np.array(value, dtype=float, order="C")
    except (TypeError, ValueError):
        raise InputError(f"{what} must be numeric, got {reprlib.repr(value)}.") from None
    if np.isnan(array).any() or (not allow_infinite and np.isinf(array).any()):
        raise InputError(f"{what} must be finite (no NaN or infinity), got {reprlib.repr(value)}.")
    if (sign == "positive" and (array <= 0).any()) or (sign == "non-negative" and (array < 0).any()):
        raise InputError(f"{what} must be {sign}, got {reprlib.repr(value)}.")
    return array


def check_float(what: str, value: Any, sign: Sign = "any", *, low: float = -np.inf, high: float = np.inf) -> float:
    """Return `value` as one finite float of the given sign, within [low, high]."""
    array = check_array(what, value, sign)
    if array.ndim:
        raise InputError(f"{what} must be a single number, got shape {array.shape}.")
    if not low <= array <= high:
        raise InputError(f"{what} must be {_describe_range(low, high)}, got {array:g}.")
    return float(array)


def _describe_range(low: float, high: float) -> str:
    if high == np.inf:
        return f"at least {low:g}"
    if low == -np.inf:
        return f"at most {high:g}"
    return f"between {low:g} and {high:g}"


def check_int(what: str, value: Any, low: int, high: int) -> int:
    """Return `value` as a whole number within [low, high]."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{what} must be a whole number from {low} to {high}, got {reprlib.repr(value)}.")
    return int(value)


def check_bool(what: str, value: Any) -> bool:
    """Return `value` if it is True or False. Text such as "false" would otherwise count as true."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{what} must be true or false, got {reprlib.repr(value)}.")
    return bool(value)


def broadcast_to_size(what: str, value: Any, size: int) -> Array:
    """Return `size` values, from one value for all or one each."""
    array = np.asarray(value, dtype=float)
    if array.shape not in ((), (size,)):
        raise InputError(f"{what} needs one value or {size} values, got shape {array.shape}.")
    return np.broadcast_to(array, (size,)).copy()


def check_pair(what: str, value: Any, *, low: float, high: float) -> Array:
    """Return a (translation, rotation) pair within [low, high]."""
    array = check_array(what, value)
    if array.shape != (2,):
        raise InputError(f"{what} needs a (translation, rotation) pair, got {reprlib.repr(value)}.")
    return np.array([check_float(what, each, low=low, high=high) for each in array])


def check_per_axis(what: str, value: Any, sign: Sign, *, allow_infinite: bool = False) -> Array:
    """Return six values, from a (translation, rotation) pair or from one value per axis."""
    array = check_array(what, value, sign, allow_infinite=allow_infinite)
    if array.shape == (2,):
        return np.repeat(array, 3)
    if array.shape == (6,):
        return array
    if array.shape == () and array in (0.0, np.inf):  # the same in any unit
        return np.full(6, array)
    raise InputError(
        f"{what} needs a (translation, rotation) pair or six values, since the two have different units; "
        f"got {reprlib.repr(value)}."
    )
