"""`pliant bench`: run a suite of cases, and rank the methods in it."""

import os
import re
from json import dumps
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from pliant.cli import options
from pliant.cli.output import print_note, progress
from pliant.cli.report import show_results
from pliant.core.files import check_writable, write_together
from pliant.core.validation import InputError

_COMMA_OUTSIDE_PARAMETERS = re.compile(r",(?![^(]*\))")
_SEED_COUNT = re.compile(r"\s*\d{1,18}\s*")
_SEED_RANGE = re.compile(r"\s*(?P<first>\d{1,18})(?:-(?P<last>\d{1,18}))?\s*")


def bench(
    suite: Annotated[str, Argument(help="default, guide, full, or a suite file.")] = "default",
    out: Annotated[Path, Option(help="The folder for results.json and report.html.")] = Path("results"),
    robot: Annotated[list[str] | None, Option(help="Only these robots: shipped names, or robot files.")] = None,
    task: Annotated[list[str] | None, Option(help="Only these tasks.")] = None,
    estimator: Annotated[list[str] | None, Option(help=f"These estimators: {options.SPEC}.")] = None,
    controller: Annotated[list[str] | None, Option(help="These controllers, named likewise.")] = None,
    realism: Annotated[list[str] | None, Option(help="These levels: ideal, nominal, harsh.")] = None,
    seeds: Annotated[str | None, Option(help="How many seeds (20), or which ones (10-19, or 3,5,8).")] = None,
    jobs: options.Jobs = None,
    scheduler: Annotated[str | None, Option(help="A Dask scheduler to use instead, as tcp://HOST:PORT.")] = None,
    fresh: Annotated[bool, Option("--fresh", help="Run even the cases that the folder holds already.")] = False,
    json: options.Json = False,
) -> None:
    """Rank estimators and controllers on simulated arms.

    To choose several of a kind, repeat the option or put commas between the names. A run that was
    interrupted goes on where it left off. The exit status is 1 if a case could not be run.
    """
    from pliant.bench.reporting.report import render_report
    from pliant.bench.result_cache import ResultCache, versions
    from pliant.bench.results import REPORT_FILE, RESULTS_FILE, ranked_results
    from pliant.bench.suite import MAX_SEEDS, Suite
    from pliant.bench.sweep import run_cases

    selection = Suite.load(suite).narrowed(
        robots=_split_names(robot),
        tasks=_split_names(task),
        estimators=_split_names(estimator),
        controllers=_split_names(controller),
        realism=_split_names(realism),
        seeds=None if seeds is None else _parse_seeds(seeds, MAX_SEEDS),
    )
    cases = selection.cases()
    processes = options.num_processes(jobs)
    results_file = out / RESULTS_FILE
    report_file = out / REPORT_FILE
    check_writable(results_file, inputs=[suite])
    check_writable(report_file, inputs=[suite])

    with progress("Cases", len(cases)) as advance:
        sweep = run_cases(cases, processes, advance, cache=ResultCache(out), reuse=not fresh, scheduler=scheduler)
    for reason in sweep.left_out:
        print_note(f"Some cases are left out: {reason}")
    if sweep.num_reused:
        print_note(f"{sweep.num_reused} of {len(cases)} cases were in {out} already; --fresh runs them again.")

    results = ranked_results(sweep.records, sweep.failures, versions())
    results_text = dumps(results, allow_nan=False) + "\n"
    write_together({results_file: results_text, report_file: render_report(results, processes)})
    show_results(results, json)
    print_note(f"Wrote {results_file} and {report_file}.")
    if sweep.failures:
        raise Exit(1)


def _split_names(values: list[str] | None) -> list[str]:
    """The names in a repeated option. Commas separate names, except among parameters and in the name of a file."""
    names = []
    for value in values or []:
        if os.path.isfile(value):  # noqa: PTH113 (Path.is_file would raise on a long list)
            names.append(value)
        else:
            names += _COMMA_OUTSIDE_PARAMETERS.split(value)
    return [name.strip() for name in names]


def _parse_seeds(text: str, max_seeds: int) -> int | list[int]:
    """A number of seeds from `8`, or the seeds themselves from `10-19` or `3,5,8`."""
    if _SEED_COUNT.fullmatch(text):
        return int(text)

    mistake = f"--seeds takes a count (8), a range (10-19) or a list (3,5,8) of up to {max_seeds}: {text!r}."
    seeds: list[int] = []
    for item in text.split(","):
        match = _SEED_RANGE.fullmatch(item)
        if match is None:
            raise InputError(mistake)
        first = int(match["first"])
        last = int(match["last"] or first)
        if not first <= last < first + max_seeds:
            raise InputError(mistake)
        seeds += range(first, last + 1)
    return seeds
