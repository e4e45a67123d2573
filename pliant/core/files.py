"""Reading text as people save it, and writing results so that a failure loses nothing."""

import codecs
import os
import secrets
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from pliant.core.validation import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def check_readable(path: Path, what: str, max_bytes: int) -> None:
    """Refuse a path that is not a readable file of at most `max_bytes`."""
    if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on overlong names)
        reason = "is not a regular file" if os.path.exists(path) else "does not exist"  # noqa: PTH110
        raise InputError(f"The {what} {path} {reason}.")
    if not os.access(path, os.R_OK):
        raise InputError(f"The {what} {path} cannot be read: permission denied.")
    size = path.stat().st_size
    if size > max_bytes:
        raise InputError(f"The {what} {path} has {size / 1e6:.1f} MB; the limit is {max_bytes / 1e6:g} MB.")


def encoding_of(path: Path) -> str:
    """The encoding that the file's first bytes show: UTF-16 or UTF-32 where marked, otherwise UTF-8."""
    with path.open("rb") as file:
        start = file.read(4)
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero in every other byte of ASCII text.
    if len(start) == 4 and start.count(0) == 2 and start[0] != start[1]:
        return "utf-16-le" if start[0] else "utf-16-be"
    return "utf-8-sig"


def read_text(path: Path, what: str, max_bytes: int) -> str:
    """The text of a small file, with line ends as `\\n`."""
    check_readable(path, what, max_bytes)
    try:
        return path.read_text(encoding=encoding_of(path))
    except UnicodeError:
        raise InputError(f"The {what} {path} is not Unicode text. Save it as UTF-8.") from None


def check_writable(path: Path, inputs: Iterable[str | Path | None] = ()) -> None:
    """Refuse, before any long work, a path at which no file can be written, or that is among the `inputs`."""
    existing_inputs = [source for source in inputs if source and Path(source).exists()]
    if path.exists() and any(path.samefile(source) for source in existing_inputs):
        raise InputError(f"Cannot write {path}: it is also an input. Name another file.")
    if path.exists() and not path.is_file():
        raise InputError(f"Cannot write {path}: it is a folder or a device. Name a file.")
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"Cannot write {path}: {folder} is not a writable folder.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path that replaces `path` in one step, and only if the block succeeds."""
    check_writable(path)
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{secrets.token_hex(6)}{path.suffix}")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_together(texts: Mapping[Path, str]) -> None:
    """Write several text files; none is replaced until all have been written."""
    with ExitStack() as stack:
        for path, text in texts.items():
            stack.enter_context(replacing(path)).write_text(text, encoding="utf-8")
