"""What happens inside a worker, be it a process, a thread or a Dask worker."""

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import cloudpickle
from threadpoolctl import ThreadpoolController

TASKS_KEPT = 4

_tasks: dict[str, Callable[[Any], Any]] = {}
_lock = threading.Lock()
_thread = threading.local()


def run_batch(
    key: str, payload: bytes | None, items: Sequence[Any]
) -> tuple[list[Any], float] | None:
    """The results and the seconds they took, or None if this worker has yet to be sent the task.

    The payload comes from the calling process, never from a file.
    """
    with _lock:
        if key not in _tasks:
            if payload is None:
                return None
            if len(_tasks) >= TASKS_KEPT:
                del _tasks[next(iter(_tasks))]
            _tasks[key] = cloudpickle.loads(payload)
        task = _tasks[key]
    start = time.perf_counter()
    with single_threaded():
        return [task(item) for item in items], time.perf_counter() - start


@contextmanager
def single_threaded() -> Iterator[None]:
    """One BLAS thread and no workers of its own, so that cores are not oversubscribed."""
    if inside_task():
        yield
        return
    _thread.busy = True
    try:
        with one_blas_thread():
            yield
    finally:
        _thread.busy = False


def one_blas_thread() -> Any:
    """A context in which linear algebra rounds alike, however many cores there are."""
    return _thread_pools(len(sys.modules)).limit(limits=1)


def inside_task() -> bool:
    """Whether this thread is already one of many."""
    return getattr(_thread, "busy", False)


def ignore_interrupts() -> None:
    """Leave Ctrl-C to the parent, which stops its workers."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@lru_cache(maxsize=1)
def _thread_pools(n_modules: int) -> ThreadpoolController:
    # Finding the libraries takes milliseconds, and only an import can add one.
    return ThreadpoolController()
