"""Finished cases on disk, each under a digest of all that its result depends on."""

import dataclasses
import functools
import hashlib
import json
import os
import platform
import sys
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

from pliant.bench.suite import Case
from pliant.controllers.plain import PerArmControllerAdapter
from pliant.controllers.registry import make_controller
from pliant.core.files import write_together
from pliant.core.registry import Component, split_spec
from pliant.estimators.plain import PerArmEstimatorAdapter
from pliant.estimators.registry import make_estimator

FORMAT = 2  # format 1 has no `estimator_traits`
FINGERPRINT_LENGTH = 24  # hexadecimal digits

_PACKAGE = Path(__file__).parents[1]
_DISTRIBUTIONS = ("pliant", "mujoco", "pin", "numba", "numpy", "scipy", "gymnasium")


class ResultCache:
    """The folder `cases` within a folder of results. It has a JSON file per case, named by its `fingerprint`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder / "cases"

    def get(self, key: str) -> dict[str, Any] | None:
        """The record of a case. None if its file is missing, damaged or of another format: the case must run again."""
        try:
            saved = json.loads(self._path(key).read_text(encoding="utf-8"))
            if saved["format"] != FORMAT or saved["key"] != key:
                return None
            return dict(saved["case"])
        except (OSError, ValueError, LookupError, TypeError):
            return None

    def put(self, key: str, record: dict[str, Any]) -> None:
        saved = {"format": FORMAT, "key": key, "versions": versions(), "case": record}
        write_together({self._path(key): json.dumps(saved, allow_nan=False) + "\n"})

    def _path(self, key: str) -> Path:
        return self._folder / f"{key}.json"


@functools.cache
def versions() -> dict[str, str]:
    """The versions of Pliant, of the libraries that its results depend on, and of Python."""
    return {name: metadata.version(name) for name in _DISTRIBUTIONS} | {"python": platform.python_version()}


def fingerprint(case: Case) -> str:
    """A digest of the case, of every file that it names, of Pliant's files and of the libraries' versions."""
    file_digests = [_file_digest(path) for path in _files_named_by(case)]
    content = [dataclasses.asdict(case), versions(), _package_digests(), file_digests]
    text = json.dumps(content, sort_keys=True, default=repr)
    return hashlib.sha256(text.encode()).hexdigest()[:FINGERPRINT_LENGTH]


def _files_named_by(case: Case) -> list[Path]:
    """The source files of the case's two methods, and each string in the case that is the path of a file."""
    candidates = [
        case.robot,
        case.options,
        _source_file(make_estimator(case.estimator)),
        _source_file(make_controller(case.controller)),
        split_spec("estimator", case.estimator),
        split_spec("controller", case.controller),
    ]
    # Unlike pathlib, os.path does not raise on a string that cannot be a path.
    paths = map(os.path.expanduser, _strings_in(candidates))
    return [Path(path) for path in filter(os.path.isfile, paths)]


def _source_file(component: Component) -> str | None:
    """The file that defines a method. For a user's plain method that is the user's file, not the adapter's."""
    if isinstance(component, PerArmEstimatorAdapter | PerArmControllerAdapter):
        component = component.plain
    return sys.modules[type(component).__module__].__file__


def _strings_in(value: Any) -> Iterator[str]:
    """Every string within nested lists, tuples and the values of dictionaries."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict):
        yield from _strings_in(list(value.values()))
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _strings_in(item)


def _file_digest(path: Path) -> str:
    status = path.stat()
    return _cached_file_digest(path.absolute(), status.st_mtime_ns, status.st_size)


@functools.lru_cache(1024)
def _cached_file_digest(path: Path, modified_ns: int, size: int) -> str:
    """The time and the size are only part of the cache's key, so that an edited file is read again."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@functools.cache
def _package_digests() -> list[str]:
    return [_file_digest(path) for path in sorted(_PACKAGE.rglob("*")) if path.suffix in (".py", ".toml", ".json")]
