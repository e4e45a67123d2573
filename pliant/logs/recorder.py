"""A CSV log that is written as it happens, so that it survives a kill."""

import os
import time
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from pliant.core.files import check_writable, replacing
from pliant.core.types import Values
from pliant.logs.columns import columns_of

LOGGED_SIGNALS = ("time", "q", "dq", "tau", "q_ref", "pose", "ft")  # the keys of an observation that a log holds

# The pending rows are written as soon as either limit is reached.
_FLUSH_INTERVAL = 0.2  # s
_FLUSH_ROWS = 100


class Recorder:
    """Writes a log row by row.

    Each batch of rows goes out in one write, so the file holds whole rows only. An older file at the same path is
    replaced only once there are rows to write.

    Args:
        path: The log.
        inputs: Files that the run reads. It is an error if `path` is one of them.
    """

    def __init__(self, path: Path, inputs: Iterable[str | Path | None] = ()) -> None:
        check_writable(path, inputs)
        self._path = path
        self._pending_lines: list[str] = []
        self._last_flush = time.monotonic()
        self._descriptor: int | None = None  # None until the first batch has created the file

    def add(self, signals: Mapping[str, Values]) -> None:
        """Add a row, given as one sample of each signal. Every call must have the same keys, in the same order."""
        is_first_row = self._descriptor is None and not self._pending_lines
        if is_first_row:
            self._pending_lines.append(_header(signals))
        numbers = np.hstack(list(signals.values())).tolist()
        self._pending_lines.append(",".join(map(repr, numbers)))

        if len(self._pending_lines) >= _FLUSH_ROWS or time.monotonic() - self._last_flush > _FLUSH_INTERVAL:
            self._flush()

    def close(self) -> None:
        try:
            self._flush()
        finally:
            if self._descriptor is not None:
                os.close(self._descriptor)
                self._descriptor = None

    def _flush(self) -> None:
        batch = "".join(f"{line}\n" for line in self._pending_lines).encode()
        self._pending_lines = []
        self._last_flush = time.monotonic()
        if not batch:
            return

        if self._descriptor is None:
            with replacing(self._path) as draft:
                draft.write_bytes(batch)
            self._descriptor = os.open(self._path, os.O_WRONLY | os.O_APPEND)
        else:
            while batch:  # the system may accept only some of the bytes
                written = os.write(self._descriptor, batch)
                batch = batch[written:]


def _header(signals: Mapping[str, Values]) -> str:
    names = []
    for signal, sample in signals.items():
        names += columns_of(signal, np.shape(sample))
    return ",".join(names)
