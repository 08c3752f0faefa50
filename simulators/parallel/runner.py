"""The one way to run many things: here, on local processes, or on the user's executor."""

import secrets
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import closing
from typing import Any, TypeVar

import cloudpickle
import loky

from ...datasets._utils.arguments import require_integer
from ...datasets._utils.errors import InputError
from . import worker
from .progress import progress_bar

Item = TypeVar("Item")
Result = TypeVar("Result")

BATCH_SECONDS = 0.25  # long enough to hide the messages, short enough for Ctrl-C
WORTH_A_POOL_SECONDS = 3.0  # starting processes costs about half of this
POOL_RESTARTS = 3
THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "NUMBA")


class Runner:
    """Maps a task over items. The results do not depend on where they were computed.

    Args:
        workers: local processes. None means every core, once the work is long enough to gain.
        executor: a `concurrent.futures` executor or a Dask client, to use in their place.
        progress: whether to show a bar. None shows one on a terminal.
    """

    def __init__(
        self, *, workers: int | None = None, executor: Any = None, progress: bool | None = None
    ) -> None:
        if workers is not None:
            workers = require_integer("workers", workers, at_least=1)
        if executor is not None and not callable(getattr(executor, "submit", None)):
            raise InputError(
                "executor must be a concurrent.futures executor or a dask.distributed client; "
                f"got {executor!r}."
            )
        nested = worker.inside_task()
        self._may_stay_here = workers is None
        self._workers = 1 if nested else workers or loky.cpu_count()
        self._executor = executor
        self._progress = False if nested else progress
        self._shipped: tuple[Any, str, bytes] | None = None
        self._seconds_here = 0.0

    def map(
        self,
        task: Callable[[Item], Result],
        items: Sequence[Item],
        *,
        label: str = "Simulating",
        on_result: Callable[[int, Result], None] | None = None,
    ) -> list[Result]:
        """`[task(item) for item in items]`.

        Put the data in `task`, which goes to each worker once, and keep the items small.
        `on_result` gets each position and result as it arrives, in any order.
        """
        results: list[Any] = [None] * len(items)
        with (
            progress_bar(label, len(items), self._progress) as advance,
            closing(self._compute(task, items)) as computed,  # type: ignore[type-var]
        ):
            for position, result in computed:
                results[position] = result
                if on_result is not None:
                    on_result(position, result)
                advance(1)
        return results

    def _compute(self, task: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
        todo = deque(range(len(items)))
        if self._executor is not None:
            executor, width = self._users_executor()
            yield from self._dispatch(executor, width, task, items, todo)
            return
        yield from self._compute_here(task, items, todo)
        for restarts_left in range(POOL_RESTARTS, -1, -1):
            if not todo:
                return
            pool = _local_pool(self._workers)
            try:
                yield from self._dispatch(pool, self._workers, task, items, todo)
            except BrokenExecutor as error:
                if not restarts_left:
                    raise InputError(
                        "The worker processes keep dying, perhaps for lack of memory. Use fewer "
                        "workers; with workers=1 the cause shows."
                    ) from error
            except BaseException:
                pool.shutdown(wait=False, kill_workers=True)
                raise

    def _compute_here(
        self, task: Callable[[Any], Any], items: Sequence[Any], todo: deque[int]
    ) -> Iterator[Any]:
        """Work in this process until other processes would pay."""
        if self._shipped is not None or (self._workers > 1 and not self._may_stay_here):
            return
        with worker.single_threaded():
            while todo:
                position, start = todo.popleft(), time.perf_counter()
                result = task(items[position])
                seconds = time.perf_counter() - start
                yield position, result
                if position == 0 and seconds < 10 * WORTH_A_POOL_SECONDS:
                    continue  # its time is mostly compilation, which workers then find cached
                self._seconds_here += seconds
                expected = self._seconds_here * (1 + len(todo) / (position + 1))
                if self._workers > 1 and len(todo) > 1 and expected > WORTH_A_POOL_SECONDS:
                    return

    def _users_executor(self) -> tuple[Any, int]:
        executor = self._executor
        if hasattr(executor, "get_executor"):
            # Dask would otherwise treat equal batches as one, and keep a "send it" answer.
            return executor.get_executor(pure=False), max(1, sum(executor.nthreads().values()))
        return executor, getattr(executor, "_max_workers", self._workers)

    def _dispatch(
        self,
        executor: Any,
        width: int,
        task: Callable[[Any], Any],
        items: Sequence[Any],
        todo: deque[int],
    ) -> Iterator[Any]:
        """Keep `width` workers busy with batches. What is unfinished goes back into `todo`."""
        key, payload = self._ship(task)
        running: dict[Future[Any], list[int]] = {}
        size, owed_payloads = 1, 0
        try:
            while todo or running:
                while todo and len(running) < 2 * width:
                    fair_share = -(-len(todo) // (2 * width))
                    batch = [todo[k] for k in range(min(size, fair_share))]
                    sent = payload if owed_payloads else None
                    future = executor.submit(worker.run_batch, key, sent, [items[k] for k in batch])
                    running[future] = [todo.popleft() for _ in batch]
                    owed_payloads = max(0, owed_payloads - 1)
                for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                    answer = future.result()
                    batch = running.pop(future)
                    if answer is None:
                        todo.extendleft(reversed(batch))
                        owed_payloads += 1
                        continue
                    results, seconds = answer
                    size = max(1, int(len(batch) * min(8, BATCH_SECONDS / max(seconds, 1e-6))))
                    yield from zip(batch, results, strict=True)
        finally:
            for future, batch in running.items():
                todo.extend(batch)
                if self._executor is not None:
                    future.cancel()

    def _ship(self, task: Callable[[Any], Any]) -> tuple[str, bytes]:
        if self._shipped is None or self._shipped[0] is not task:
            try:
                self._shipped = task, secrets.token_hex(16), cloudpickle.dumps(task)
            except Exception as error:
                raise InputError(
                    f"The model or statistic cannot be sent to a worker ({error}). Use workers=1."
                ) from error
        return self._shipped[1:]


def _local_pool(workers: int) -> Any:
    # loky, unlike multiprocessing, does not rerun the user's script, so it needs no main guard.
    return loky.get_reusable_executor(
        max_workers=workers,
        timeout=60,
        initializer=worker.ignore_interrupts,
        env={f"{library}_NUM_THREADS": "1" for library in THREAD_VARIABLES},
    )
