"""The results of `pliant reproduce`: `claims.json`, and the page beside it."""

import dataclasses
import importlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pliant.bench.papers import PAPERS
from pliant.bench.papers.claims import Findings
from pliant.bench.reporting.report import render_page
from pliant.bench.result_cache import versions
from pliant.core.files import write_together

FORMAT = 1
CLAIMS = "claims.json"
PAGE = "claims.html"
FILES = (CLAIMS, PAGE)


def reproduce(paper: str) -> Findings:
    """Run the experiments of one of `PAPERS`. They are in the module of that name."""
    module = importlib.import_module(f"pliant.bench.papers.{paper.replace('-', '_')}")
    findings: Findings = module.reproduce()
    return findings


def claims_of(papers: Mapping[str, Findings]) -> dict[str, Any]:
    """The contents of `claims.json`."""
    claims = []
    for paper, findings in papers.items():
        claims += [{"paper": paper, **dataclasses.asdict(claim)} for claim in findings.claims]
    return {"format": FORMAT, "versions": versions(), "claims": claims}


def write_claims(papers: Mapping[str, Findings], folder: Path) -> None:
    """Write both files, or neither."""
    claims = json.dumps(claims_of(papers), indent=2) + "\n"
    page = render_page("claims.html", papers=papers, titles=PAPERS, versions=versions())
    write_together({folder / CLAIMS: claims, folder / PAGE: page})
