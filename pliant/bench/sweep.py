"""Running many cases: in this process, on this machine's cores, or on a Dask cluster."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

from pliant.bench.scoring import rehearse, score_case
from pliant.bench.store import Store, fingerprint
from pliant.bench.suite import BASELINE, Case
from pliant.core.checks import InputError, UnsuitableError
from pliant.core.extras import require
from pliant.core.workers import worker_pool

# A case's record; or under "unsuitable" why its parts cannot work together; or under "error" what went wrong.
Outcome: TypeAlias = dict[str, Any]
Work: TypeAlias = dict[str, Case]  # by fingerprint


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
    store: Store | None = None,
    reuse: bool = True,
    scheduler: str | None = None,
) -> Sweep:
    """Run each case that `store` does not hold yet, and put it there as soon as it is done."""
    work = {fingerprint(case): case for case in cases}
    outcomes = {key: record for key in work if store and reuse and (record := store.get(key))}
    sweep, left = Sweep(reused=len(outcomes)), {key: case for key, case in work.items() if key not in outcomes}
    for _ in outcomes:
        on_done()
    unsuitable = _try_each_part(list(left.values()))
    contenders = [repr(case) for case in cases if case.estimator != BASELINE]
    if contenders and all(case in unsuitable for case in contenders):
        raise unsuitable[contenders[0]]
    for key, outcome in _on_cluster(left, scheduler) if scheduler else _on_this_machine(left, jobs):
        outcomes[key] = outcome
        if store and not {"error", "unsuitable"} & set(outcome):
            store.put(key, outcome)
        on_done()
    for key, case in work.items():
        if "error" in outcomes[key]:
            sweep.failures.append(case.as_record() | outcomes[key])
        elif "unsuitable" not in outcomes[key]:
            sweep.records.append(outcomes[key])
        elif outcomes[key]["unsuitable"] not in sweep.left_out:
            sweep.left_out.append(outcomes[key]["unsuitable"])
    if sweep.left_out and not sweep.failures and all(record["estimator"] == BASELINE for record in sweep.records):
        raise UnsuitableError(sweep.left_out[0])
    return sweep


def _try_each_part(cases: Sequence[Case]) -> dict[str, UnsuitableError]:
    """Start one case for each name and option, so that a mistake shows at once, and kernels are compiled only once.

    Return why each of those that were tried cannot work, by its `repr`.
    """
    tried, unsuitable = set[str](), {}
    for case in cases:
        parts = {f"{name} {value}" for name, value in asdict(case).items() if name not in ("seeds", "options")}
        parts |= {f"{case.task} {option}" for option in case.options.items()}
        if not parts <= tried:
            try:
                rehearse(case)
            except UnsuitableError as error:
                unsuitable[repr(case)] = error
                continue
            except InputError:
                raise
            except Exception:  # the case's own run will report it
                pass
            tried |= parts
    return unsuitable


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
        suspects = yield from _in_pool(work, waiting, min(jobs, len(work)) * (jobs > 1))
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
                    running[pool.submit(_attempt, waiting[0], work[waiting[0]], Path.cwd())] = waiting[0]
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
        keys = list(work)
        futures = client.map(_attempt, keys, list(work.values()), folder=Path.cwd(), pure=False)
        key_of = {future.key: key for future, key in zip(futures, keys, strict=True)}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                yield key_of[future.key], future.result()
            except Exception as error:
                yield key_of[future.key], {"error": f"{type(error).__name__}: {error}"}
            future.release()
