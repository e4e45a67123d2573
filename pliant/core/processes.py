"""Work on several of this machine's cores."""

import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

COMPILER_LOG = logging.getLogger("pliant.compiler")  # is heard once, from this process and its workers together
_FLOOR = threading.Lock()
COMPILER_LOG.addFilter(lambda _: _FLOOR.acquire(blocking=False))


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def worker_pool(jobs: int) -> Iterator[Executor]:
    """Fresh processes, or this one if `jobs` is 0. None outlives the block, nor this process if it is killed."""
    if jobs == 0:
        yield _InThisProcess()
        return
    before = set(multiprocessing.active_children())
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(jobs, context, _serve_parent, (context.Semaphore(0 if _FLOOR.locked() else 1),))
    try:
        yield pool
    except BaseException:
        for worker in set(multiprocessing.active_children()) - before:
            worker.kill()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


class _InThisProcess(Executor):
    def submit(self, work: Callable[..., Any], /, *arguments: Any, **options: Any) -> "Future[Any]":
        future: Future[Any] = Future()
        future.set_result(work(*arguments, **options))
        return future


def _serve_parent(floor: Any) -> None:
    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends it, without a traceback from each
    COMPILER_LOG.addFilter(lambda _: floor.acquire(block=False))
    threading.Thread(target=end_with_parent, daemon=True).start()
