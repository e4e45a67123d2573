"""A log that is written as it happens, and survives a kill."""

import os
import time
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from pliant.core.files import check_writable, replacing
from pliant.core.types import Values
from pliant.logs.columns import columns_of

LOGGED = ("time", "q", "dq", "tau", "q_ref", "pose", "ft")  # of an observation
FLUSH_TIME, FLUSH_ROWS = 0.2, 100  # s, and rows, after which what is pending is written


class Recorder:
    """Rows reach the file whole, each batch in one write. An older file is replaced only once there are rows."""

    def __init__(self, path: Path, inputs: Iterable[str | Path | None] = ()) -> None:
        check_writable(path, inputs)
        self._path = path
        self._lines = list[str]()
        self._flushed_at = time.monotonic()
        self._file: int | None = None

    def add(self, groups: Mapping[str, Values]) -> None:
        """Add a row. `groups` has the same keys every time, as `write_table` takes them."""
        if self._file is None and not self._lines:
            self._lines.append(
                ",".join(name for group, values in groups.items() for name in columns_of(group, np.shape(values)))
            )
        self._lines.append(",".join(map(repr, np.hstack(list(groups.values())).tolist())))
        if len(self._lines) >= FLUSH_ROWS or time.monotonic() - self._flushed_at > FLUSH_TIME:
            self._flush()

    def close(self) -> None:
        try:
            self._flush()
        finally:
            if self._file is not None:
                os.close(self._file)
                self._file = None

    def _flush(self) -> None:
        text = "".join(f"{line}\n" for line in self._lines).encode()
        self._lines = []
        self._flushed_at = time.monotonic()
        if text and self._file is None:
            with replacing(self._path) as draft:
                draft.write_bytes(text)
            self._file = os.open(self._path, os.O_WRONLY | os.O_APPEND)
        elif self._file is not None:
            while text:
                text = text[os.write(self._file, text) :]
