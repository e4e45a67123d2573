"""`pliant bench`."""

import re
from pathlib import Path
from typing import Annotated

from typer import Option

from pliant.cli import options
from pliant.cli.output import print_json, print_note, print_table, progress
from pliant.core.checks import InputError
from pliant.core.files import check_writable

_COMMA_OUTSIDE_PARAMETERS = re.compile(r",(?![^(]*\))")


def bench(
    out: Annotated[Path, Option(help="The folder for results.json and report.html.")] = Path("results"),
    robot: Annotated[list[str] | None, Option(help="Only these robots: ur5, panda, lwr, or robot files.")] = None,
    task: Annotated[list[str] | None, Option(help="Only these tasks.")] = None,
    estimator: Annotated[list[str] | None, Option(help=f"These estimators: {options.SPEC}.")] = None,
    controller: Annotated[list[str] | None, Option(help="These controllers, named likewise.")] = None,
    realism: Annotated[list[str] | None, Option(help="These levels: ideal, nominal, harsh.")] = None,
    seeds: Annotated[str | None, Option(help="How many seeds (8), or which ones (10-19, or 3,5,8).")] = None,
    jobs: options.Jobs = None,
    json: options.Json = False,
) -> None:
    """Rank estimators and controllers on simulated arms.

    To choose several of a kind, repeat the option or put commas between the names.
    """
    from pliant.bench.leaderboard import leaderboards
    from pliant.bench.results import FILES, ranked_results, write_results
    from pliant.bench.suite import MAX_SEEDS, Suite
    from pliant.bench.sweep import run_cases, workable

    suite = Suite.load("default").narrowed(
        robots=_names(robot),
        tasks=_names(task),
        estimators=_names(estimator),
        controllers=_names(controller),
        realism=_names(realism),
        seeds=None if seeds is None else _seeds(seeds, MAX_SEEDS),
    )
    cases, processes = suite.cases(), options.processes(jobs)
    for name in FILES:
        check_writable(out / name)
    cases, reasons = workable(cases)
    for reason in reasons:
        print_note(f"Some cases are left out: {reason}")
    with progress("Cases", len(cases)) as advance:
        results = ranked_results(run_cases(cases, processes, lambda case: advance()))
    write_results(results, out)
    if json:
        print_json(results | {"cases": [{k: v for k, v in case.items() if k != "trace"} for case in results["cases"]]})
    else:
        for board in leaderboards(results["cases"]):
            print_table(board.title, board.headings(), map(board.cells, board.records), text_columns=3)
        print("Means over seeds ± 95 % intervals. Lower is better, but for success and right link.")
        print("The oracle and zero are references.")
    print_note(f"Wrote {' and '.join(str(out / name) for name in FILES)}.")


def _names(given: list[str] | None) -> list[str]:
    parts = ([text] if Path(text).is_file() else _COMMA_OUTSIDE_PARAMETERS.split(text) for text in given or [])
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
