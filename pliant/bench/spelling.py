"""Keys that are equal for all spellings of one thing, such as `kfo` and `kfo()`, or `ur5` and `UR5`.

A case keeps each name as the user wrote it, and is compared with other cases by these keys. They come from the text
alone, so they are safe for a results file: no file is opened, and no user's module is loaded.
"""

import functools
import json
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

from pliant.core.documents import Document
from pliant.core.registry import split_spec
from pliant.core.validation import InputError
from pliant.robots.payload import Payload
from pliant.robots.robot import Robot
from pliant.robots.sensor import Sensor

_DOCUMENT_OPTIONS: dict[str, type[Document]] = {"payload": Payload, "sensor": Sensor}


@functools.lru_cache(4096)
def component_key(spec: str) -> str:
    """The key of an estimator or a controller, which is written as `NAME[@PRESET][(KEY=VALUE, …)]`."""
    try:
        name, preset, parameters = split_spec("component", spec)
    except InputError:
        return spec  # running it will report the mistake
    if name.endswith(".py") or ".py:" in name:
        name = str(PurePath(name))
    return _canonical_json([name, preset, parameters])


def policy_key(estimator: str, controller: str) -> tuple[str, str]:
    return component_key(estimator), component_key(controller)


@functools.lru_cache(4096)
def document_key(kind: type[Document], source: str) -> str:
    """The key of a robot, a payload or a sensor. That of a shipped one is its name in lower case."""
    if source.lower() in kind.shipped():
        return source.lower()
    return f"file {PurePath(source)}"


def setting_key(robot: str, task: str, realism: str, options: Mapping[str, Any]) -> str:
    """The key of an environment. The order of its options does not count."""
    options = dict(options)
    for name, kind in _DOCUMENT_OPTIONS.items():
        if isinstance(options.get(name), str):
            options[name] = document_key(kind, options[name])
    return _canonical_json([document_key(Robot, robot), task, realism, options])


def _canonical_json(value: Any) -> str:
    """JSON with sorted keys, in which 6.0 is written as 6."""
    plain = json.loads(json.dumps(value, default=repr), parse_float=_int_if_whole)
    return json.dumps(plain, sort_keys=True)


def _int_if_whole(text: str) -> float:
    number = float(text)
    return int(number) if number.is_integer() else number
