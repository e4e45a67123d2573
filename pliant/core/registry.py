"""What estimators and controllers share: published presets, and a way to name one in a line of text."""

import copy
import inspect
import json
import re
import reprlib
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, Self, TypeVar

from pliant.core.plugins import find_class, installed
from pliant.core.validation import InputError, one_of

_SPEC = re.compile(r"\s*([^@(]*?)\s*(?:@\s*([^(]*?)\s*)?(?:\((.*)\))?\s*", re.DOTALL)
_BARE_POINT = re.compile(r"""("[^"]*"|'[^']*')|(?<![\w.])\.(?=\d)""")  # as in .5, which TOML refuses


class Component:
    """Parameters go to the constructor. A policy runs its own copy, so one object may serve several."""

    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {}

    @classmethod
    def preset(cls, name: str, **changes: Any) -> Self:
        """The published parameters of one of `presets`, with any of them changed."""
        if not cls.presets:
            raise InputError(f"{cls.__name__} has no presets.")
        return cls(**{**cls.presets[one_of(f"{cls.__name__} preset", name, cls.presets)], **changes})


Kind = TypeVar("Kind", bound=Component)


@dataclass(frozen=True)
class RegistryEntry(Generic[Kind]):
    """A line of a catalogue: a class, and the parameters that the name stands for."""

    kind: type[Kind]
    summary: str
    parameters: Mapping[str, Any] = field(default_factory=dict)


def split_spec(what: str, spec: Any) -> tuple[str, str | None, dict[str, Any]]:
    """The name, the preset and the parameters of `NAME[@PRESET][(KEY=VALUE, …)]`."""
    match = _SPEC.fullmatch(spec) if isinstance(spec, str) else None
    name, preset, listed = match.groups() if match else (spec, None, None)
    try:
        return name, preset, tomllib.loads(f"given = {{{_BARE_POINT.sub(_with_zero, listed or '')}}}")["given"]
    except (tomllib.TOMLDecodeError, RecursionError):
        raise InputError(
            f"Cannot read the parameters of the {what} {reprlib.repr(spec)}. "
            "Write them as in NAME(a=1, b=[2, 3], c='text')."
        ) from None


def join_spec(name: str, preset: str | None, parameters: Mapping[str, Any]) -> str:
    listed = ", ".join(f"{key}={json.dumps(value)}" for key, value in parameters.items())
    return name + (f"@{preset}" if preset else "") + (f"({listed})" if listed else "")


def _with_zero(match: re.Match[str]) -> str:
    return match[1] or "0."


def make_component(what: str, choice: Any, catalogue: Mapping[str, RegistryEntry[Any]], bases: tuple[type, ...]) -> Any:
    """A private copy of a configured part, or a new one from `NAME[@PRESET][(KEY=VALUE, …)]`.

    Values are written as in TOML, as in `fast-return@huang-ur5(alpha=2, axes='x y')`. A name that is not in the
    catalogue may be that of a user's class.
    """
    if isinstance(choice, bases):
        return copy.copy(choice)
    name, preset, changes = split_spec(what, choice)
    if isinstance(name, str) and name not in catalogue and (kind := find_class(what, name, bases)):
        entry = RegistryEntry[Any](kind, "")
    else:
        entry = catalogue[one_of(what, name, [*catalogue, *installed(what)])]
    known = inspect.signature(entry.kind).parameters
    for key in changes:
        if not known:
            raise InputError(f"The {what} {name} takes no parameters.")
        one_of(f"parameter of {name}", key, known)
    parameters = {**entry.parameters, **changes}
    if missing := [
        key
        for key, each in known.items()
        if each.default is each.empty and each.kind < each.VAR_POSITIONAL and key not in parameters
    ]:
        raise InputError(f"The {what} {name} needs a value for {', '.join(missing)}, as in {name}({missing[0]}=...).")
    if inspect.isabstract(entry.kind):
        raise InputError(f"The {what} {name} lacks the method {', '.join(sorted(entry.kind.__abstractmethods__))}.")
    return entry.kind(**parameters) if preset is None else entry.kind.preset(preset, **parameters)
