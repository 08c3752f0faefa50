"""The one way to run many things: here, on local processes, or on the user's executor."""

import secrets
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import closing
from typing import Any, TypeVar

import cloudpickle
import loky

from ...datasets._utils.arguments import require_integer
from ...datasets._utils.errors import ClusterError, InputError
from . import worker
from .cluster import DaskCluster, is_dask
from .pools import Executor, LocalPool, Pool
from .progress import progress_bar, remark

Item = TypeVar("Item")
Result = TypeVar("Result")

BATCH_SECONDS = 0.25  # long enough to hide the messages, short enough for Ctrl-C
WORTH_A_POOL_SECONDS = 3.0  # starting processes costs about half of this
POLL_SECONDS = 0.5  # how soon new workers, or a lost cluster, are noticed
POOL_RESTARTS = 3


class Runner:
    """Maps a task over items. The results do not depend on where they were computed.

    Args:
        workers: local processes. None means this one, joined by others on the remaining cores once
            the work is long enough to gain.
        executor: a `concurrent.futures` executor or a Dask client, to use in their place.
        progress: whether to show a bar. None shows one on a terminal, and lines in a log.
    """

    def __init__(
        self,
        *,
        workers: int | None = None,
        executor: Executor | None = None,
        progress: bool | None = None,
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
        self.progress = False if nested else progress
        self._shipped: tuple[Any, str, bytes] | None = None
        self._seconds_here = 0.0
        self._starting: list[Future[Any]] = []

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
            progress_bar(label, len(items), self.progress) as advance,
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
            with warnings.catch_warnings():  # threads that change the filters can leave them so
                yield from self._dispatch(self._users_pool(), task, items, todo)
            return
        yield from self._compute_here(task, items, todo)
        for restarts_left in range(POOL_RESTARTS, -1, -1):
            if not todo:
                return
            # After a worker has died, this process keeps out of harm's way.
            joins_in = self._may_stay_here and restarts_left == POOL_RESTARTS
            pool = LocalPool(self._workers - joins_in)
            try:
                yield from self._dispatch(pool, task, items, todo, joins_in)
            except BrokenExecutor as error:
                if not restarts_left:
                    raise InputError(
                        "The worker processes keep dying, perhaps for lack of memory. Use fewer "
                        "workers; with workers=1 the cause shows."
                    ) from error
            except BaseException:
                pool.stop()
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

    def _users_pool(self) -> Pool:
        if is_dask(self._executor):
            return DaskCluster(self._executor)
        return Pool(self._executor, getattr(self._executor, "_max_workers", self._workers))

    def _dispatch(
        self,
        pool: Pool,
        task: Callable[[Any], Any],
        items: Sequence[Any],
        todo: deque[int],
        joins_in: bool = False,
    ) -> Iterator[Any]:
        """Keep the pool busy with batches. What is unfinished goes back into `todo`.

        If this process `joins_in`, it works too, and so loses no time while the others start.
        """
        key, payload = self._ship(task)
        if joins_in and not self._starting:
            self._starting = [pool.submit(key, payload, []) for _ in range(pool.width())]
        running: dict[Future[Any], list[int]] = {}
        size, owed_payloads = 1, 0
        try:
            while todo or running:
                width = sum(each.done() for each in self._starting) if joins_in else pool.width()
                # A batch waits behind each running one, unless that would leave this process idle.
                while len(todo) > joins_in * (1 + len(running) // 2) and len(running) < 2 * width:
                    fair_share = -(-len(todo) // (2 * (width + joins_in)))
                    batch = [todo[k] for k in range(min(size, fair_share))]
                    sent = payload if owed_payloads else None
                    future = pool.submit(key, sent, [items[k] for k in batch])
                    running[future] = [todo.popleft() for _ in batch]
                    owed_payloads = max(0, owed_payloads - 1)
                patience = POLL_SECONDS
                if joins_in and todo:
                    yield from _compute_briefly(task, items, todo)
                    patience = 0
                remark("waiting for a worker to join" if pool.is_empty else "")
                for future in wait(running, patience, FIRST_COMPLETED).done:
                    if isinstance(answer := pool.answer(future), str):
                        raise ClusterError(
                            f"A worker cannot load the model or statistic ({answer}). Install what "
                            "it needs on every worker, or define it in the script that you run."
                        )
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
                pool.cancel(future)

    def _ship(self, task: Callable[[Any], Any]) -> tuple[str, bytes]:
        if self._shipped is None or self._shipped[0] is not task:
            try:
                self._shipped = task, secrets.token_hex(16), cloudpickle.dumps(task)
            except Exception as error:
                raise InputError(
                    f"The model or statistic cannot be sent to a worker ({error}). Use workers=1."
                ) from error
        return self._shipped[1:]


def _compute_briefly(
    task: Callable[[Any], Any], items: Sequence[Any], todo: deque[int]
) -> Iterator[Any]:
    """At least one item, and few enough that no worker runs out of batches meanwhile."""
    with worker.single_threaded():
        until = time.perf_counter() + BATCH_SECONDS / 10
        while todo and time.perf_counter() < until:
            position = todo.popleft()
            yield position, task(items[position])
