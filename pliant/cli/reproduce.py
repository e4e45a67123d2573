"""`pliant reproduce`: check the papers' claims in simulation."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from pliant.bench.papers import PAPERS
from pliant.cli import options
from pliant.cli.output import print_json, print_note, print_table, progress
from pliant.core.files import check_writable
from pliant.core.validation import one_of

if TYPE_CHECKING:
    from pliant.bench.papers.claims import Findings


def reproduce(
    paper: Annotated[str | None, Argument(help=f"One of {', '.join(PAPERS)}; by default all.")] = None,
    out: Annotated[Path, Option(help="The folder for claims.json and claims.html.")] = Path("results"),
    json: options.Json = False,
) -> None:
    """Rerun the papers' experiments, and check each of their claims."""
    names = list(PAPERS) if paper is None else [one_of("paper", paper.lower().replace("_", "-"), PAPERS)]

    from pliant.bench.papers import results

    paths = [out / name for name in results.FILES]
    for path in paths:
        check_writable(path)

    findings = {}
    with progress("Papers", len(names)) as advance:
        for name in names:
            findings[name] = results.reproduce(name)
            advance()
    results.write_claims(findings, out)

    if json:
        print_json(results.claims_of(findings))
    else:
        for name in names:
            _print_claims(PAPERS[name], findings[name])
    print_note(f"Wrote {' and '.join(map(str, paths))}.")


def _print_claims(title: str, findings: "Findings") -> None:
    rows = []
    for claim in findings.claims:
        verdict = "yes" if claim.holds else "NO"
        statement = f"{claim.claim}\n{claim.reason}".strip()
        rows.append([verdict, statement, claim.published, claim.measured])
    print_table(title, ["holds", "claim", "published", "measured"], rows, text_columns=4)
