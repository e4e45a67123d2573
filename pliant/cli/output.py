"""Results go to standard output; progress and notes go to standard error. Nothing is read as markup."""

import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.table import Table

from pliant.core.validation import InputError

_PIPED_WIDTH = 200
_SECONDS_PER_LINE = 5.0


def print_json(content: dict[str, Any]) -> None:
    print(json.dumps(content, indent=2, allow_nan=False))


def print_note(text: str) -> None:
    print(text, file=sys.stderr)


def confirm(request: str, is_answered: bool = False) -> None:
    """Go on only if the user says yes."""
    print_note(request)
    if not is_answered:
        print("Go on? [y/N] ", end="", file=sys.stderr, flush=True)
        if sys.stdin is None or sys.stdin.readline().strip().lower() not in ("y", "yes"):
            raise InputError("That was not confirmed, so the arm does not move. Answer y, or give --yes.")


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> None:
    """The columns after the first `text_columns` hold figures."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=0, show_header=any(headings))
    for k, heading in enumerate(headings):
        if k < text_columns:
            table.add_column(heading, overflow="fold")
        else:
            table.add_column(heading.replace(" ", "\n"), justify="right", overflow="fold")
    for row in rows:
        table.add_row(*row)
    console = Console(markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else _PIPED_WIDTH)
    console.print(title, style="bold")
    console.print(table)
    console.print()


@contextmanager
def progress(label: str, total: int) -> Iterator[Callable[..., None]]:
    """Yield a function that counts work as done. Without a terminal, a line is printed now and then."""
    console = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(label, total=total)
        last_line = time.monotonic()

        def advance(amount: int = 1, remark: str = "", new_total: int | None = None) -> None:
            nonlocal last_line
            bar.update(task, advance=amount, total=new_total, description=f"{label} ({remark})" if remark else label)
            if bar.disable and time.monotonic() - last_line > _SECONDS_PER_LINE:
                last_line = time.monotonic()
                print_note(f"{bar.tasks[0].description}: {bar.tasks[0].completed:.0f} of {bar.tasks[0].total}")

        yield advance


def figure(value: float | None) -> str:
    return "–" if value is None else f"{value:z.2f}"
