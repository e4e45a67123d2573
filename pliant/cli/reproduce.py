"""`pliant reproduce`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pliant.bench.papers import PAPERS
from pliant.cli import options
from pliant.cli.output import print_json, print_note, print_table, progress
from pliant.core.files import check_writable
from pliant.core.validation import one_of


def reproduce(
    paper: Annotated[str | None, Argument(help=f"One of {', '.join(PAPERS)}; by default all.")] = None,
    out: Annotated[Path, Option(help="The folder for claims.json and claims.html.")] = Path("results"),
    json: options.Json = False,
) -> None:
    """Rerun the papers' experiments, and check each of their claims."""
    chosen = list(PAPERS) if paper is None else [one_of("paper", paper.lower().replace("_", "-"), PAPERS)]

    from pliant.bench.papers import results

    for name in results.FILES:
        check_writable(out / name)
    papers = {}
    with progress("Papers", len(chosen)) as advance:
        for name in chosen:
            papers[name] = results.reproduce(name)
            advance()
    results.write_claims(papers, out)
    if json:
        print_json(results.claims_of(papers))
    else:
        for name, found in papers.items():
            rows = [
                ["yes" if each.holds else "NO", f"{each.claim}\n{each.reason}".strip(), each.published, each.measured]
                for each in found.claims
            ]
            print_table(PAPERS[name], ["holds", "claim", "published", "measured"], rows, text_columns=4)
    print_note(f"Wrote {' and '.join(str(out / name) for name in results.FILES)}.")
