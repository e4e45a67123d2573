"""`pliant report`."""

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
    from pliant.bench.results import REPORT, ranked_results, read_results

    runs = {str(folder): read_results(folder) for folder in folders}
    if out is None:
        out = (
            Path("comparison.html")
            if len(runs) > 1
            else (folders[0] if folders[0].is_dir() else folders[0].parent) / REPORT
        )
    check_writable(out, inputs=[*folders, *(folder / "results.json" for folder in folders if folder.is_dir())])

    def gathered(key: str) -> list[dict[str, Any]]:
        return [record | ({"run": name} if len(runs) > 1 else {}) for name, run in runs.items() for record in run[key]]

    names = dict.fromkeys(name for run in runs.values() for name in run["versions"])
    versions = {
        name: " / ".join(dict.fromkeys(str(run["versions"].get(name)) for run in runs.values())) for name in names
    }
    results = ranked_results(gathered("cases") + gathered("stability"), gathered("failures"), versions)
    write_together({out: render_report(results)})
    show_results(results, json)
    print_note(f"Wrote {out}.")


def show_results(results: dict[str, Any], json: bool) -> None:
    from pliant.bench.leaderboard import leaderboards
    from pliant.bench.stability_map import stability_maps

    if json:
        print_json(results | {"cases": [{k: v for k, v in case.items() if k != "trace"} for case in results["cases"]]})
    else:
        for board in leaderboards(results["cases"]):
            print_table(board.title, board.headings(), map(board.cells, board.records), text_columns=3)
        for table in stability_maps(results["stability"]):
            print_table(table.title, table.headings(), table.rows())
        print("Means over seeds ± 95 % intervals. Lower is better, but for success, reached and right link.")
        print("The oracle and zero are references.")
    for failure in results["failures"]:
        print_note("Failed: {robot} {task}, {estimator} + {controller}: {error}".format(**failure))
