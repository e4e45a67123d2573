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
from pliant.controllers.registry import make_controller
from pliant.core.files import write_together
from pliant.core.registry import split_spec
from pliant.estimators.registry import make_estimator

FORMAT = 1
_PACKAGE = Path(__file__).parents[1]


@functools.cache
def versions() -> dict[str, str]:
    packages = ("pliant", "mujoco", "pin", "numba", "numpy", "scipy", "gymnasium")
    return {name: metadata.version(name) for name in packages} | {"python": platform.python_version()}


def fingerprint(case: Case) -> str:
    """It changes with the case, with any file that the case names, with Pliant's own files and with the libraries."""
    parts = make_estimator(case.estimator), make_controller(case.controller)
    sources = [sys.modules[type(getattr(part, "plain", part)).__module__].__file__ for part in parts]
    named = _texts(
        [case.robot, case.options, sources, [split_spec("part", spec) for spec in (case.estimator, case.controller)]]
    )
    files = map(Path, filter(os.path.isfile, map(os.path.expanduser, named)))
    content = [dataclasses.asdict(case), versions(), _package_digest(), [_digest(path) for path in files]]
    return hashlib.sha256(json.dumps(content, sort_keys=True, default=repr).encode()).hexdigest()[:24]


class ResultCache:
    def __init__(self, folder: Path) -> None:
        self._folder = folder / "cases"

    def get(self, key: str) -> dict[str, Any] | None:
        """None for a case that is not there, or not whole."""
        try:
            saved = json.loads((self._folder / f"{key}.json").read_text(encoding="utf-8"))
            return dict(saved["case"]) if (saved["format"], saved["key"]) == (FORMAT, key) else None
        except (OSError, ValueError, LookupError, TypeError):
            return None

    def put(self, key: str, record: dict[str, Any]) -> None:
        saved = {"format": FORMAT, "key": key, "versions": versions(), "case": record}
        write_together({self._folder / f"{key}.json": json.dumps(saved, allow_nan=False) + "\n"})


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list | tuple):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from _texts(inner)


def _digest(path: Path) -> str:
    status = path.stat()
    return _digest_of(path.absolute(), status.st_mtime_ns, status.st_size)


@functools.lru_cache(1024)
def _digest_of(path: Path, changed: int, size: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@functools.cache
def _package_digest() -> list[str]:
    return [_digest(path) for path in sorted(_PACKAGE.rglob("*")) if path.suffix in (".py", ".toml", ".json")]
