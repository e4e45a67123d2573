"""Running many cases: in this process, on this machine's cores, or on a Dask cluster."""

import logging
import operator
import os
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

from pliant.bench.dry_run import choose_dry_runs, compile_default_policy, dry_run
from pliant.bench.result_cache import ResultCache, fingerprint
from pliant.bench.scoring import score_case
from pliant.bench.suite import Case
from pliant.core.optional_deps import require
from pliant.core.processes import worker_pool
from pliant.core.validation import InputError, UnsuitableError

SCHEDULER_TIMEOUT = 10  # s

# What came of one case. It is a plain dictionary, since a cluster's worker may have another version of Pliant:
#   the record of `score_case`, if the case was scored;
#   {"unsuitable": reason}, if its robot, task, estimator and controller cannot work together;
#   {"error": message}, if it raised an exception or killed its worker.
Outcome: TypeAlias = dict[str, Any]
Work: TypeAlias = dict[str, Callable[[], Any]]  # calls to make, each under a key


@dataclass
class Sweep:
    """What came of running some cases. The lists are in the order of the cases."""

    records: list[dict[str, Any]] = field(default_factory=list)  # of the cases that were scored
    failures: list[dict[str, Any]] = field(default_factory=list)  # the fields of each failed case, and its `error`
    left_out: list[str] = field(default_factory=list)  # why cases were unsuitable; each reason once
    num_reused: int = 0  # how many of the records came from the cache


def run_cases(
    cases: Sequence[Case],
    jobs: int = 1,
    on_done: Callable[[], object] = lambda: None,
    *,
    cache: ResultCache | None = None,
    reuse: bool = True,
    scheduler: str | None = None,
) -> Sweep:
    """Run the cases. One that fails or is unsuitable does not end the rest.

    Args:
        cases: What to run.
        jobs: The number of worker processes. With 1, the cases run in this process.
        on_done: Called once for each case that is done or reused.
        cache: Where to save each record as soon as its case is done.
        reuse: Whether to skip the cases that `cache` holds already.
        scheduler: The address of a Dask scheduler, whose workers then take the place of `jobs`.

    Raises:
        InputError: If a dry run finds a mistake in a case.
        UnsuitableError: If no case but the zero baseline can work.
    """
    cases_by_key = {fingerprint(case): case for case in cases}

    outcomes: dict[str, Outcome] = {}
    if cache and reuse:
        for key in cases_by_key:
            if record := cache.get(key):
                outcomes[key] = record
                on_done()
    num_reused = len(outcomes)

    pending = {key: case for key, case in cases_by_key.items() if key not in outcomes}
    dry_runs = choose_dry_runs(list(pending.values()), must_run=num_reused == 0)
    for key, outcome in _run(pending, dry_runs, jobs, scheduler):
        outcomes[key] = outcome
        if cache and "error" not in outcome and "unsuitable" not in outcome:
            cache.put(key, outcome)
        on_done()

    sweep = _collect(cases_by_key, outcomes, num_reused)
    has_only_baselines = all(record["estimator_traits"]["answers_zero"] for record in sweep.records)
    if sweep.left_out and has_only_baselines and not sweep.failures:
        raise UnsuitableError(sweep.left_out[0])
    return sweep


def _collect(cases: dict[str, Case], outcomes: dict[str, Outcome], num_reused: int) -> Sweep:
    sweep = Sweep(num_reused=num_reused)
    for key, case in cases.items():
        outcome = outcomes[key]
        if "error" in outcome:
            sweep.failures.append(case.as_record() | outcome)
        elif "unsuitable" in outcome:
            if outcome["unsuitable"] not in sweep.left_out:
                sweep.left_out.append(outcome["unsuitable"])
        else:
            sweep.records.append(outcome)
    return sweep


def _run(
    cases: dict[str, Case], dry_runs: Sequence[Case], jobs: int, scheduler: str | None
) -> Iterator[tuple[str, Outcome]]:
    """Yield the key and the outcome of each case as it finishes."""
    attempts: Work = {key: partial(_attempt, key, case, Path.cwd()) for key, case in cases.items()}
    if scheduler:
        # A cluster's workers may not share a cache of kernels, so dry runs would save nothing.
        yield from _run_on_cluster(attempts, scheduler)
        return

    num_workers = min(jobs, len(cases)) if jobs > 1 else 0
    preparations: Work = {}
    if num_workers > 1:
        preparations["default policy"] = compile_default_policy
    for index, case in enumerate(dry_runs):
        preparations[f"dry run {index}"] = partial(dry_run, case)

    for key, outcome in _run_on_this_machine(preparations | attempts, num_workers):
        if key in attempts:
            yield key, outcome


def _attempt(key: str, case: Case, folder: Path) -> Outcome:
    """Score a case, in whichever process. Its relative paths begin at `folder`."""
    try:
        with suppress(OSError):
            os.chdir(folder)
        if fingerprint(case) != key:
            raise InputError("The worker has other files or versions than those with which the sweep began.")
        return score_case(case)
    except UnsuitableError as error:
        return {"unsuitable": str(error)}
    except (Exception, SystemExit) as error:
        return _failure(error)


def _failure(error: BaseException) -> Outcome:
    return {"error": f"{type(error).__name__}: {error}"}


def _run_on_this_machine(work: Work, num_workers: int) -> Iterator[tuple[str, Outcome]]:
    """Make the calls in worker processes, or in this process if `num_workers` is 0.

    A worker that dies breaks its whole pool. The calls that were under way are then made again one by one, to find
    which of them killed it.
    """
    waiting = list(work)
    while waiting:
        suspects = yield from _run_in_pool(work, waiting, num_workers)
        for key in suspects:
            died_again = yield from _run_in_pool(work, [key], num_workers=1)
            if died_again:
                yield key, {"error": "Its worker process died."}


def _run_in_pool(work: Work, waiting: list[str], num_workers: int) -> Generator[tuple[str, Outcome], None, list[str]]:
    """Take keys off `waiting`, and yield their outcomes. If a worker dies, return the keys that were under way."""
    max_running = max(num_workers, 1)
    running: dict[Future[Outcome], str] = {}
    with worker_pool(num_workers) as pool:
        try:
            while waiting or running:
                while waiting and len(running) < max_running:
                    future = pool.submit(work[waiting[0]])  # if this raises, the key is still waiting
                    running[future] = waiting.pop(0)
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    outcome = future.result()  # if this raises, the key is still under way
                    yield running.pop(future), outcome
        except BrokenExecutor:
            return list(running.values())
    return []


def _run_on_cluster(work: Work, scheduler: str) -> Iterator[tuple[str, Outcome]]:
    """Make the calls on a Dask cluster. Dask itself gives the calls of a lost worker to the others."""
    distributed = require("cluster", "distributed")
    try:
        client = distributed.Client(scheduler, timeout=SCHEDULER_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach the Dask scheduler at {scheduler}: {str(error).rstrip('.')}.") from None

    with client:
        if work and not client.nthreads():
            logging.getLogger("pliant").warning("The scheduler has no workers yet. The sweep begins when one joins.")
        futures = client.map(operator.call, list(work.values()), pure=False)
        key_of_future = {future.key: key for future, key in zip(futures, work, strict=True)}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except Exception as error:
                outcome = _failure(error)
            yield key_of_future[future.key], outcome
            future.release()
