"""`pliant bench`."""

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


def bench(
    suite: Annotated[str, Argument(help="default, guide, full, or a suite file.")] = "default",
    out: Annotated[Path, Option(help="The folder for results.json and report.html.")] = Path("results"),
    robot: Annotated[list[str] | None, Option(help="Only these robots: ur5, panda, lwr, or robot files.")] = None,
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
    from pliant.bench.results import REPORT, RESULTS, ranked_results
    from pliant.bench.suite import MAX_SEEDS, Suite
    from pliant.bench.sweep import run_cases

    chosen = Suite.load(suite).narrowed(
        robots=_names(robot),
        tasks=_names(task),
        estimators=_names(estimator),
        controllers=_names(controller),
        realism=_names(realism),
        seeds=None if seeds is None else _seeds(seeds, MAX_SEEDS),
    )
    cases = chosen.cases()
    processes = options.processes(jobs)
    for name in (RESULTS, REPORT):
        check_writable(out / name, inputs=[suite])
    with progress("Cases", len(cases)) as advance:
        sweep = run_cases(cases, processes, advance, store=ResultCache(out), reuse=not fresh, scheduler=scheduler)
    for reason in sweep.left_out:
        print_note(f"Some cases are left out: {reason}")
    if sweep.reused:
        print_note(f"{sweep.reused} of {len(cases)} cases were in {out} already; --fresh runs them again.")
    results = ranked_results(sweep.records, sweep.failures, versions())
    write_together(
        {out / RESULTS: dumps(results, allow_nan=False) + "\n", out / REPORT: render_report(results, processes)}
    )
    show_results(results, json)
    print_note(f"Wrote {out / RESULTS} and {out / REPORT}.")
    if sweep.failures:
        raise Exit(1)


def _names(given: list[str] | None) -> list[str]:
    is_file = os.path.isfile  # Path.is_file would raise on a long list
    parts = ([text] if is_file(text) else _COMMA_OUTSIDE_PARAMETERS.split(text) for text in given or [])
    return [name.strip() for names in parts for name in names]


def _seeds(text: str, most: int) -> int | list[int]:
    if re.fullmatch(r"\s*\d{1,18}\s*", text):
        return int(text)
    seeds: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,18})(?:-(\d{1,18}))?\s*", part)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not 1 <= len(span) <= most:
            raise InputError(f"--seeds takes a count (8), a range (10-19) or a list (3,5,8) of up to {most}: {text!r}.")
        seeds += span
    return seeds
