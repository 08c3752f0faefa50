"""Where batches can run: on the user's executor, or on local processes."""

from collections.abc import Sequence
from concurrent.futures import Future
from typing import Any, Protocol

import loky

from . import worker

THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "NUMBA")
IDLE_SECONDS = 60  # local workers stay this long, for the next job


class Executor(Protocol):
    """A `concurrent.futures` executor, or a `dask.distributed` client."""

    def submit(self, function: Any, /, *arguments: Any) -> Any: ...


class Pool:
    """An executor with a fixed number of workers."""

    def __init__(self, executor: Any, size: int) -> None:
        self.executor, self._size = executor, size

    @property
    def is_empty(self) -> bool:
        """Whether no worker has joined yet."""
        return not self._size

    def width(self) -> int:
        """How many workers to keep busy now. It is asked again at least every second."""
        return self._size

    def submit(self, key: str, payload: bytes | None, items: Sequence[Any]) -> Future[Any]:
        """Start a batch."""
        return self.executor.submit(worker.run_batch, key, payload, items)

    def answer(self, future: Future[Any]) -> Any:
        """What `worker.run_batch` returned."""
        return future.result()

    def cancel(self, future: Future[Any]) -> None:
        """Give up a batch."""
        future.cancel()


class LocalPool(Pool):
    """Processes on this machine. loky does not rerun the user's script, so it needs no guard."""

    def __init__(self, size: int) -> None:
        executor = loky.get_reusable_executor(
            max_workers=size,
            timeout=IDLE_SECONDS,
            initializer=worker.prepare_process,
            env={f"{library}_NUM_THREADS": "1" for library in THREAD_VARIABLES}
            # loky would take the libraries and a large market, 300 MB or more, for a leak.
            | {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e9"},
        )
        super().__init__(executor, size)

    def cancel(self, future: Future[Any]) -> None:
        """Nothing: the processes are stopped as a whole."""

    def stop(self) -> None:
        """End the processes at once."""
        self.executor.shutdown(wait=False, kill_workers=True)
