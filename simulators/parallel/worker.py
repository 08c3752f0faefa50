"""What happens inside a worker, be it a process, a thread or a Dask worker."""

import gc
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from typing import Any

import cloudpickle
from threadpoolctl import ThreadpoolController

from .progress import alive

TASKS_KEPT = 4

_tasks: dict[str, Callable[[Any], Any]] = {}
_lock = threading.Lock()
_thread = threading.local()
_blas_lock, _blas_limits, _blas_users = threading.Lock(), ExitStack(), 0


def run_batch(
    key: str, payload: bytes | None, items: Sequence[Any]
) -> tuple[list[Any], float] | str | None:
    """The results and the seconds they took, or None if this worker has yet to be sent the task.

    Text says why it could not load the task. The payload comes from the caller, never from a file.
    """
    with _lock:
        if key not in _tasks:
            if payload is None:
                return None
            if len(_tasks) >= TASKS_KEPT:
                del _tasks[next(iter(_tasks))]
            try:
                _tasks[key] = cloudpickle.loads(payload)
            except (ImportError, AttributeError) as error:
                return str(error)
        task = _tasks[key]
    start = time.perf_counter()
    with single_threaded(), alive(show=False):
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


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """A context in which linear algebra rounds alike, however many cores there are."""
    global _blas_users
    # The limit is the process's, so only the last thread to leave may lift it.
    with _blas_lock:
        pools = _thread_pools(len(sys.modules))
        if any(pool.num_threads > 1 for pool in pools.lib_controllers):
            _blas_limits.enter_context(pools.limit(limits=1))
        _blas_users += 1
    try:
        yield
    finally:
        with _blas_lock:
            _blas_users -= 1
            if not _blas_users:
                _blas_limits.close()


def inside_task() -> bool:
    """Whether this thread is already one of many."""
    return getattr(_thread, "busy", False)


def prepare_process() -> None:
    """Leave Ctrl-C to the parent, which stops its workers."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(200_000)  # collecting while the libraries load costs a tenth of the start


@lru_cache(maxsize=1)
def _thread_pools(n_modules: int) -> ThreadpoolController:
    # Finding the libraries takes milliseconds, and only an import can add one.
    return ThreadpoolController()
