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

_PIPED_WIDTH = 200  # characters; of a table that does not go to a terminal
_PROGRESS_INTERVAL = 5.0  # s; between lines of progress that do not go to a terminal


def print_json(content: dict[str, Any]) -> None:
    print(json.dumps(content, indent=2, allow_nan=False))


def print_note(text: str) -> None:
    print(text, file=sys.stderr)


def print_caveats(notes: Iterable[str]) -> None:
    """Print what a reader or a fit has noticed about its input."""
    for note in notes:
        print_note(f"Note: {note}")


def format_number(value: float | None) -> str:
    """Two decimals, or a dash where there is no value."""
    return "–" if value is None else f"{value:z.2f}"


def confirm(request: str, is_answered: bool = False) -> None:
    """Print a request, and go on only if the user says yes. `is_answered` is for a yes that a flag has given."""
    print_note(request)
    if is_answered:
        return
    print("Go on? [y/N] ", end="", file=sys.stderr, flush=True)
    answer = "" if sys.stdin is None else sys.stdin.readline()
    if answer.strip().lower() not in ("y", "yes"):
        raise InputError("That was not confirmed, so the arm does not move. Answer y, or give --yes.")


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> None:
    """Print a table under its title.

    Args:
        title: The line above the table.
        headings: One for each column. If all are empty, there is no header.
        rows: The cells of each row.
        text_columns: How many columns, from the left, hold text. The others hold numbers, and are aligned right.
    """
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=0, show_header=any(headings))
    for heading in headings[:text_columns]:
        table.add_column(heading, overflow="fold")
    for heading in headings[text_columns:]:
        table.add_column(heading.replace(" ", "\n"), justify="right", overflow="fold")
    for row in rows:
        table.add_row(*row)

    width = None if sys.stdout.isatty() else _PIPED_WIDTH
    console = Console(markup=False, highlight=False, emoji=False, width=width)
    console.print(title, style="bold")
    console.print(table)
    console.print()


@contextmanager
def progress(label: str, total: int) -> Iterator[Callable[..., None]]:
    """Show a progress bar, or without a terminal, a line now and then.

    Yields:
        `advance(amount=1, remark="", new_total=None)`, which counts work as done.
    """
    console = Console(stderr=True)
    bar = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(),
        console=console,
        transient=True,
        disable=not console.is_terminal,
    )
    with bar:
        task_id = bar.add_task(label, total=total)
        last_line_time = time.monotonic()

        def advance(amount: int = 1, remark: str = "", new_total: int | None = None) -> None:
            nonlocal last_line_time
            description = f"{label} ({remark})" if remark else label
            bar.update(task_id, advance=amount, total=new_total, description=description)
            if bar.disable and time.monotonic() - last_line_time > _PROGRESS_INTERVAL:
                last_line_time = time.monotonic()
                (task,) = bar.tasks
                print_note(f"{description}: {task.completed:.0f} of {task.total}")

        yield advance
