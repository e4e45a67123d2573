"""Running many cases on this machine's cores."""

import multiprocessing
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from typing import Any

from pliant.bench.scoring import rehearse, score_case
from pliant.bench.suite import BASELINE, Case
from pliant.core.checks import UnsuitableError


def workable(cases: Sequence[Case]) -> tuple[list[Case], list[str]]:
    """Try the start of each case, so that a mistake shows before the long work.

    Return the cases whose parts suit each other, and the reasons for leaving out the rest.
    """
    kept, reasons = [], []
    for case in cases:
        try:
            rehearse(case)
            kept.append(case)
        except UnsuitableError as error:
            reasons.append(str(error))
    if reasons and all(case.estimator == BASELINE for case in kept):
        raise UnsuitableError(reasons[0])
    return kept, list(dict.fromkeys(reasons))


def run_cases(
    cases: Sequence[Case], jobs: int, on_done: Callable[[Case], object] = lambda case: None
) -> list[dict[str, Any]]:
    """The record of each case, in order."""
    if min(jobs, len(cases)) == 1:
        records = []
        for case in cases:
            records.append(score_case(case))
            on_done(case)
        return records
    pool = ProcessPoolExecutor(min(jobs, len(cases)), multiprocessing.get_context("spawn"))
    try:
        futures = {pool.submit(score_case, case): case for case in cases}
        for future in as_completed(futures):
            future.result()
            on_done(futures[future])
        return [future.result() for future in futures]
    finally:
        pool.shutdown(cancel_futures=True)
