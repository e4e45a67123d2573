"""Running many cases: in this process, on this machine's cores, or on a Dask cluster."""

import logging
import operator
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

from pliant.bench.dry_run import choose_trials, compile_usual_policy, run_trial
from pliant.bench.result_cache import ResultCache, fingerprint
from pliant.bench.scoring import score_case
from pliant.bench.suite import BASELINE, Case
from pliant.core.optional_deps import require
from pliant.core.processes import worker_pool
from pliant.core.validation import InputError, UnsuitableError

# A case's record; or under "unsuitable" why its parts cannot work together; or under "error" what went wrong.
Outcome: TypeAlias = dict[str, Any]
Work: TypeAlias = dict[str, Callable[[], Any]]


@dataclass
class Sweep:
    """`records` and `failures` are in the order of the cases. `left_out` has each reason once."""

    records: list[dict[str, Any]] = field(default_factory=list)
    failures: list[dict[str, Any]] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    reused: int = 0


def run_cases(
    cases: Sequence[Case],
    jobs: int = 1,
    on_done: Callable[[], object] = lambda: None,
    *,
    store: ResultCache | None = None,
    reuse: bool = True,
    scheduler: str | None = None,
) -> Sweep:
    """Run each case that `store` does not hold yet, and put it there as soon as it is done."""
    keyed = {fingerprint(case): case for case in cases}
    outcomes = {key: record for key in keyed if store and reuse and (record := store.get(key))}
    sweep = Sweep(reused=len(outcomes))
    left = {key: case for key, case in keyed.items() if key not in outcomes}
    for _ in outcomes:
        on_done()
    trials = choose_trials(list(left.values()), must_run=not outcomes)
    for key, outcome in _outcomes(left, trials, jobs, scheduler):
        outcomes[key] = outcome
        if store and not {"error", "unsuitable"} & set(outcome):
            store.put(key, outcome)
        on_done()
    for key, case in keyed.items():
        if "error" in outcomes[key]:
            sweep.failures.append(case.as_record() | outcomes[key])
        elif "unsuitable" not in outcomes[key]:
            sweep.records.append(outcomes[key])
        elif outcomes[key]["unsuitable"] not in sweep.left_out:
            sweep.left_out.append(outcomes[key]["unsuitable"])
    if sweep.left_out and not sweep.failures and all(record["estimator"] == BASELINE for record in sweep.records):
        raise UnsuitableError(sweep.left_out[0])
    return sweep


def _outcomes(
    cases: dict[str, Case], trials: Sequence[Case], jobs: int, scheduler: str | None
) -> Iterator[tuple[str, Outcome]]:
    attempts: Work = {key: partial(_attempt, key, case, Path.cwd()) for key, case in cases.items()}
    if scheduler:  # its workers may not share a cache, so trials would save nothing
        return _on_cluster(attempts, scheduler)
    processes = min(jobs, len(cases)) * (jobs > 1)
    work: Work = {"usual policy": compile_usual_policy} if processes > 1 else {}
    work |= {f"trial {k}": partial(run_trial, case) for k, case in enumerate(trials)}
    return ((key, outcome) for key, outcome in _on_this_machine(work | attempts, processes) if key in cases)


def _attempt(key: str, case: Case, folder: Path) -> Outcome:
    try:
        with suppress(OSError):
            os.chdir(folder)  # where the case's relative paths begin
        if fingerprint(case) != key:
            raise InputError("The worker has other files or versions than those with which the sweep began.")
        return score_case(case)
    except UnsuitableError as error:
        return {"unsuitable": str(error)}
    except (Exception, SystemExit) as error:
        return {"error": f"{type(error).__name__}: {error}"}


def _on_this_machine(work: Work, jobs: int) -> Iterator[tuple[str, Outcome]]:
    """When a worker dies, the cases that were under way run again one by one, to find which of them killed it."""
    waiting = list(work)
    while waiting:
        suspects = yield from _in_pool(work, waiting, jobs)
        for key in suspects:
            if (yield from _in_pool(work, [key], 1)):
                yield key, {"error": "Its worker process died."}


def _in_pool(work: Work, waiting: list[str], jobs: int) -> Any:
    """Take cases from `waiting` and yield their outcomes. Return those under way if a worker dies."""
    running: dict[Future[Outcome], str] = {}
    with worker_pool(jobs) as pool:
        try:
            while waiting or running:
                while waiting and len(running) < max(jobs, 1):
                    running[pool.submit(work[waiting[0]])] = waiting[0]
                    del waiting[0]
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    outcome = future.result()
                    yield running.pop(future), outcome
        except BrokenExecutor:
            return list(running.values())
    return []


def _on_cluster(work: Work, scheduler: str) -> Iterator[tuple[str, Outcome]]:
    """Dask gives the cases of a lost worker to the others."""
    distributed = require("cluster", "distributed")
    try:
        client = distributed.Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach the Dask scheduler at {scheduler}: {str(error).rstrip('.')}.") from None
    with client:
        if work and not client.nthreads():
            logging.getLogger("pliant").warning("The scheduler has no workers yet. The sweep begins when one joins.")
        keys = list(work)
        futures = client.map(operator.call, list(work.values()), pure=False)
        key_of = {future.key: key for future, key in zip(futures, keys, strict=True)}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                yield key_of[future.key], future.result()
            except Exception as error:
                yield key_of[future.key], {"error": f"{type(error).__name__}: {error}"}
            future.release()
