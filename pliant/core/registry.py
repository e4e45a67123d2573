"""What estimators and controllers share: presets, registries by name, and `NAME@PRESET(KEY=VALUE)`."""

import copy
import functools
import inspect
import json
import re
import reprlib
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any, ClassVar, Generic, Self, TypeVar

from pliant.core.plugins import find_class, installed
from pliant.core.validation import InputError, one_of

_SPEC = re.compile(r"\s*([^@(]*?)\s*(?:@\s*([^(]*?)\s*)?(?:\((.*)\))?\s*", re.DOTALL)
_BARE_POINT = re.compile(r"""("[^"]*"|'[^']*')|(?<![\w.])\.(?=\d)""")  # as in .5, which TOML refuses


class Component:
    """An estimator or a controller. Its parameters go to the constructor.

    A policy runs its own copy, so one object may serve several policies.
    """

    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {}

    @classmethod
    def preset(cls, name: str, **changes: Any) -> Self:
        """A component with a paper's published parameters.

        Args:
            name: A key of `presets`.
            **changes: Parameters that replace the preset's.
        """
        if not cls.presets:
            raise InputError(f"{cls.__name__} has no presets.")
        published = cls.presets[one_of(f"{cls.__name__} preset", name, cls.presets)]
        return cls(**{**published, **changes})


Kind = TypeVar("Kind", bound=Component)


@dataclass(frozen=True)
class RegistryEntry(Generic[Kind]):
    """What a name stands for: a class, a line that describes it, and parameters for its constructor."""

    kind: type[Kind]
    summary: str
    parameters: Mapping[str, Any] = field(default_factory=dict)


def split_spec(role: str, spec: Any) -> tuple[str, str | None, dict[str, Any]]:
    """The name, the preset and the parameters of `NAME[@PRESET][(KEY=VALUE, …)]`. `role` is for the error message."""
    match = _SPEC.fullmatch(spec) if isinstance(spec, str) else None
    if match is None:
        return spec, None, {}  # the registry refuses it, and lists the names that it knows
    name, preset, assignments = match.groups()
    assignments = _BARE_POINT.sub(_with_leading_zero, assignments or "")
    try:
        parameters = tomllib.loads("parameters = {" + assignments + "}")["parameters"]
    except (tomllib.TOMLDecodeError, RecursionError):
        raise InputError(
            f"Cannot read the parameters of the {role} {reprlib.repr(spec)}. "
            "Write them as in NAME(a=1, b=[2, 3], c='text')."
        ) from None
    return name, preset, parameters


def join_spec(name: str, preset: str | None, parameters: Mapping[str, Any]) -> str:
    """The inverse of `split_spec`."""
    spec = name
    if preset:
        spec += f"@{preset}"
    if parameters:
        spec += "(" + ", ".join(f"{key}={json.dumps(value)}" for key, value in parameters.items()) + ")"
    return spec


def _with_leading_zero(match: re.Match[str]) -> str:
    quoted_text = match[1]
    return quoted_text or "0."


def make_component(role: str, choice: Any, registry: Mapping[str, RegistryEntry[Any]], bases: tuple[type, ...]) -> Any:
    """A copy of a configured component, or a new one from `NAME[@PRESET][(KEY=VALUE, …)]`.

    Values are written as in TOML: `fast-return@huang-ur5(alpha=2, axes='x y')`. A name that is not in the registry
    may be that of a user's class.
    """
    if isinstance(choice, bases):
        return copy.copy(choice)
    name, preset, given = split_spec(role, choice)
    entry = _look_up(role, name, registry, bases)
    parameters = {**entry.parameters, **given}
    _check_constructor(role, name, entry.kind, parameters)
    if preset is None:
        return entry.kind(**parameters)
    return entry.kind.preset(preset, **parameters)


def _look_up(
    role: str, name: Any, registry: Mapping[str, RegistryEntry[Any]], bases: tuple[type, ...]
) -> RegistryEntry[Any]:
    if isinstance(name, str) and name not in registry:
        users_class = find_class(role, name, bases)
        if users_class is not None:
            return RegistryEntry[Any](users_class, summary="")
    return registry[one_of(role, name, [*registry, *installed(role)])]


def _check_constructor(role: str, name: str, kind: type[Any], parameters: Mapping[str, Any]) -> None:
    """Say why `kind(**parameters)` would fail, in place of Python's TypeError."""
    accepted = inspect.signature(kind).parameters
    if parameters and not accepted:
        raise InputError(f"The {role} {name} takes no parameters.")
    for key in parameters:
        one_of(f"parameter of {name}", key, accepted)

    missing = [key for key, parameter in accepted.items() if _is_required(parameter) and key not in parameters]
    if missing:
        raise InputError(f"The {role} {name} needs a value for {', '.join(missing)}, as in {name}({missing[0]}=...).")
    if inspect.isabstract(kind):
        raise InputError(f"The {role} {name} lacks the method {', '.join(sorted(kind.__abstractmethods__))}.")


def _is_required(parameter: inspect.Parameter) -> bool:
    return parameter.default is parameter.empty and parameter.kind < parameter.VAR_POSITIONAL


def is_configured_alike(first: Any, second: Any) -> bool:
    """Whether two components have the same class and parameters.

    Unlike `==`, it compares arrays by value, and classes that define no equality by their attributes. A list, a tuple
    and an array of the same numbers are alike. The running state of a dataclass does not count.
    """
    try:
        return _are_alike(first, second)
    except RecursionError:  # attributes that refer back to their owner
        return False


def _are_alike(first: Any, second: Any) -> bool:
    if first is second:
        return True
    first = _as_builtin(first)
    second = _as_builtin(second)
    if isinstance(first, list) and isinstance(second, list):
        return len(first) == len(second) and all(map(_are_alike, first, second))
    if isinstance(first, Mapping) and isinstance(second, Mapping):
        return first.keys() == second.keys() and all(_are_alike(first[key], second[key]) for key in first)
    is_code = inspect.isroutine(first) or isinstance(first, type | functools.partial)
    if is_code or not hasattr(first, "__dict__"):
        return (first == second) is True
    return type(first) is type(second) and _are_alike(_configuration(first), _configuration(second))


def _as_builtin(value: Any) -> Any:
    """Arrays, tensors and tuples as lists, and NumPy's scalars as Python's."""
    if hasattr(value, "__array__") and hasattr(value, "tolist"):
        return value.tolist()
    return list(value) if isinstance(value, tuple) else value


def _configuration(value: Any) -> dict[str, Any]:
    if is_dataclass(value):
        return {each.name: getattr(value, each.name) for each in fields(value)}
    return dict(vars(value))
