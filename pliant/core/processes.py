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

# The notice that kernels are compiling is given once, by whichever of this process and its workers takes the token.
COMPILER_LOG = logging.getLogger("pliant.compiler")
_NOTICE_TOKEN = threading.Lock()
COMPILER_LOG.addFilter(lambda _: _NOTICE_TOKEN.acquire(blocking=False))


def usable_cores() -> int:
    """The cores that this process may run on, which a job scheduler may have limited."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def worker_pool(jobs: int) -> Iterator[Executor]:
    """A pool of `jobs` new processes, or this process if `jobs` is 0.

    No worker outlives the block. If this process is killed, the workers end too.
    """
    if jobs == 0:
        yield _InThisProcess()
        return
    other_children = set(multiprocessing.active_children())
    context = multiprocessing.get_context("spawn")
    notice_token = context.Semaphore(0 if _NOTICE_TOKEN.locked() else 1)
    pool = ProcessPoolExecutor(jobs, context, initializer=_start_worker, initargs=(notice_token,))
    try:
        yield pool
    except BaseException:
        for worker in set(multiprocessing.active_children()) - other_children:
            worker.kill()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


class _InThisProcess(Executor):
    """Does each piece of work at once, when it is submitted."""

    def submit(self, work: Callable[..., Any], /, *arguments: Any, **options: Any) -> "Future[Any]":
        future: Future[Any] = Future()
        future.set_result(work(*arguments, **options))
        return future


def _start_worker(notice_token: Any) -> None:
    def end_with_parent() -> None:
        parent = multiprocessing.parent_process()
        if parent:
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends it, without a traceback from each
    COMPILER_LOG.addFilter(lambda _: notice_token.acquire(block=False))
    threading.Thread(target=end_with_parent, daemon=True).start()
