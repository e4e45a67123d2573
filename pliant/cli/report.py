"""`pliant report`: rebuild the report of a benchmark, or compare several."""

import itertools
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from pliant.cli import options
from pliant.cli.output import print_json, print_note, print_table
from pliant.core.files import check_writable, write_together


def report(
    folders: Annotated[list[Path], Argument(help="Folders of `pliant bench`, or their results.json.")],
    out: Annotated[
        Path | None, Option(help="The page; report.html in a single folder, or else comparison.html.")
    ] = None,
    json: options.Json = False,
) -> None:
    """Rebuild a report. With several folders, contenders that met the same seeds share a table."""
    from pliant.bench.reporting.report import render_report
    from pliant.bench.results import RESULTS_FILE, ranked_results, read_results

    runs = {str(folder): read_results(folder) for folder in folders}
    out = out or _default_page(folders, num_runs=len(runs))
    results_files = [folder / RESULTS_FILE for folder in folders if folder.is_dir()]
    check_writable(out, inputs=[*folders, *results_files])

    records = _gather(runs, "cases") + _gather(runs, "stability")
    results = ranked_results(records, _gather(runs, "failures"), _merge_versions(runs))
    write_together({out: render_report(results)})
    show_results(results, json)
    print_note(f"Wrote {out}.")


def show_results(results: dict[str, Any], json: bool) -> None:
    """Print the leaderboards and the stability maps, and a note for each case that failed."""
    from pliant.bench.leaderboard import leaderboards
    from pliant.bench.stability_map import stability_maps

    if json:
        print_json(results | {"cases": [_without_trace(case) for case in results["cases"]]})
    else:
        for board in leaderboards(results["cases"]):
            rows = [board.cells(record) for record in board.records]
            print_table(board.title, board.headings(), rows, text_columns=3)
        for table in stability_maps(results["stability"]):
            print_table(table.title, table.headings(), table.rows())
        print("Means over seeds ± 95 % intervals. Lower is better, but for success, reached and right link.")
        print("The oracle and zero are references.")
    for failure in results["failures"]:
        print_note("Failed: {robot} {task}, {estimator} + {controller}: {error}".format(**failure))


def _default_page(folders: list[Path], num_runs: int) -> Path:
    from pliant.bench.results import REPORT_FILE

    if num_runs > 1:
        return Path("comparison.html")
    source = folders[0]
    return source / REPORT_FILE if source.is_dir() else source.parent / REPORT_FILE


def _gather(runs: dict[str, dict[str, Any]], key: str) -> list[dict[str, Any]]:
    """The records under `key` of all runs. If there are several runs, each record is labelled with its own."""
    records = []
    for name, run in runs.items():
        label = {"run": name} if len(runs) > 1 else {}
        records += [record | label for record in run[key]]
    return records


def _merge_versions(runs: dict[str, dict[str, Any]]) -> dict[str, str]:
    """Each library's version, or `a / b` where the runs differ."""
    all_versions = [run["versions"] for run in runs.values()]
    merged = {}
    for library in itertools.chain.from_iterable(all_versions):
        distinct = dict.fromkeys(str(versions.get(library)) for versions in all_versions)
        merged[library] = " / ".join(distinct)
    return merged


def _without_trace(case: dict[str, Any]) -> dict[str, Any]:
    """A trace is a time series for the report's plots, and too long to print."""
    return {key: value for key, value in case.items() if key != "trace"}
