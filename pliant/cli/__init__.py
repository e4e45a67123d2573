"""The `pliant` command, with a module per verb.

A verb imports what it needs only when it runs, so that `--help` answers at once, without loading Numba or MuJoCo.
"""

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
from pliant.cli.options import ARGUMENTS, command_line
from pliant.cli.payload import payload
from pliant.cli.replay import replay
from pliant.cli.report import report
from pliant.cli.reproduce import reproduce
from pliant.cli.run import run
from pliant.cli.train import train
from pliant.cli.tune import tune
from pliant.cli.verify import verify
from pliant.core.validation import InputError, OptionNeededError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
app.command("bench")(bench)
app.command("report")(report)
app.command("run")(run)
app.command("replay")(replay)
app.command("identify")(identify)
app.command("payload")(payload)
app.command("train")(train)
app.command("tune")(tune)
app.command("check")(check)
app.command("emulate")(emulate)
app.command("verify")(verify)
app.command("reproduce")(reproduce)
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
    """Run the command.

    Args:
        arguments: What follows `pliant` on the command line. By default, the arguments of this process.

    Returns:
        The exit status: 0 for success, 1 if a check or a run failed, and 2 for a mistake in what was given.
    """
    ARGUMENTS.set(tuple(sys.argv[1:] if arguments is None else arguments))

    owns_process = arguments is None and threading.current_thread() is threading.main_thread()
    if owns_process:
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # like Ctrl-C, it stops the arm and saves the work
        atexit.register(gc.freeze)  # or the exit would search all the libraries for garbage

    try:
        app(arguments, prog_name="pliant")
    except SystemExit as system_exit:
        return int(system_exit.code or 0)
    except OptionNeededError as error:
        print(f"Error: {error}", file=sys.stderr)
        for k, remedy in enumerate(error.remedies):
            print("Run:" if k == 0 else "Or:", command_line(remedy), file=sys.stderr)
        return 2
    except (InputError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2
    return 0
