"""The `pliant` command. Each verb imports its work when it runs, so that `--help` answers at once."""

import atexit
import gc
import signal
import sys
import threading
from collections.abc import Sequence
from importlib import metadata
from typing import Annotated

import typer

from pliant.cli.bench import bench
from pliant.cli.check import check
from pliant.cli.emulate import emulate
from pliant.cli.identify import identify
from pliant.cli.importing import importing
from pliant.cli.listing import listing
from pliant.cli.options import ARGUMENTS
from pliant.cli.payload import payload
from pliant.cli.replay import replay
from pliant.cli.report import report
from pliant.cli.reproduce import reproduce
from pliant.cli.run import run
from pliant.cli.train import train
from pliant.cli.tune import tune
from pliant.cli.verify import verify
from pliant.core.validation import InputError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for _verb in (bench, report, run, replay, identify, payload, train, tune, check, emulate, verify, reproduce):
    app.command()(_verb)
app.command("import")(importing)
app.command("list")(listing)


def _print_version(is_asked: bool) -> None:
    if is_asked:
        print(f"pliant {metadata.version('pliant')}")
        raise typer.Exit


@app.callback()
def _pliant(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    """A benchmark for robot arms that yield to a human hand."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status: 2 for a mistake in what it was given."""
    ARGUMENTS.set(tuple(sys.argv[1:] if arguments is None else arguments))
    if arguments is None and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it too stops the arm and saves the work
        atexit.register(gc.freeze)  # or the exit would search all the libraries for garbage
    try:
        app(arguments, prog_name="pliant")
    except SystemExit as ending:
        return int(ending.code or 0)
    except (InputError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2
    return 0
