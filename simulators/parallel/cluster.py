"""A Dask cluster, whose workers come and go and whose machines may lack this package."""

import asyncio
import sys
import time
from collections.abc import Callable, Coroutine, Sequence
from concurrent.futures import CancelledError, Future, wait
from typing import Any

import cloudpickle

from ...datasets._utils.errors import ClusterError
from ...datasets._utils.version import VERSION
from .pools import Pool

COUNT_EVERY_SECONDS = 0.25
PATIENCE_SECONDS = 30  # with a scheduler that is connected but silent, as Dask's own timeout


def is_dask(executor: object) -> bool:
    """Whether this is a Dask client, or an executor made by one. Dask is not loaded for it."""
    dask = sys.modules.get("distributed")
    return dask is not None and isinstance(executor, dask.Client | dask.cfexecutor.ClientExecutor)


class DaskCluster(Pool):
    """Checks the cluster at once, counts its workers as they change, and notices if it is lost."""

    def __init__(self, given: Any) -> None:
        from distributed import Client

        super().__init__(given.get_executor() if isinstance(given, Client) else given, 0)
        self._client, self._guarded = self.executor._client, _guard()
        self._require_connection()
        self._address = self._client.scheduler.address
        self._require_same_python(self._wait_for(self._client.scheduler.versions))
        run = self._client.run_on_scheduler
        if fault := self._wait_for(lambda: run(self._guarded, VERSION)):
            raise _must_install(f"The Dask scheduler at {self._address}", fault)
        self._size = sum(self._wait_for(self._client.scheduler.ncores).values())
        self._count = self._ask(self._client.scheduler.ncores)

    def width(self) -> int:
        if self._has_come(self._count) and time.monotonic() > self._asked + COUNT_EVERY_SECONDS:
            self._size = sum(self._count.result().values())
            self._count = self._ask(self._client.scheduler.ncores)
        return max(self._size, 1)  # a cluster that adapts starts workers only for waiting work

    def submit(self, key: str, payload: bytes | None, items: Sequence[Any]) -> Future[Any]:
        self._require_connection()
        batch = cloudpickle.dumps((key, payload, items))
        # Dask would otherwise treat equal batches as one, and keep a "send it" answer.
        return self.executor.submit(self._guarded, VERSION, batch, pure=False)

    def answer(self, future: Future[Any]) -> Any:
        from distributed import KilledWorker

        try:
            answer = future.result()
        except CancelledError:
            self._require_connection()
            raise ClusterError(
                "The Dask cluster cancelled the work, as it does when it is restarted. Run again."
            ) from None
        except KilledWorker:
            raise ClusterError(
                "The Dask workers keep dying, perhaps for lack of memory. Their logs say why."
            ) from None
        if isinstance(answer, dict):
            raise _must_install(f"The Dask worker on {answer['host']}", answer)
        return answer

    def cancel(self, future: Future[Any]) -> None:
        if self._client.status == "running" and self._count.done():  # else it would hang
            future.cancel()

    def _ask(self, question: Callable[[], Coroutine[Any, Any, Any]]) -> Future[Any]:
        """Without waiting, since a scheduler that has died never answers."""

        async def asked() -> Any:
            return await question()

        self._asked = time.monotonic()
        return asyncio.run_coroutine_threadsafe(asked(), self._client.loop.asyncio_loop)

    def _has_come(self, answer: Future[Any]) -> bool:
        self._require_connection()
        if answer.done() and not isinstance(answer.exception(), OSError):
            return True
        if answer.done() or time.monotonic() > self._asked + PATIENCE_SECONDS:
            raise _lost()
        return False

    def _wait_for(self, question: Callable[[], Any]) -> Any:
        answer = self._ask(question)
        while not self._has_come(answer):
            wait([answer], timeout=COUNT_EVERY_SECONDS)
        return answer.result()

    def _require_connection(self) -> None:
        if self._client.status != "running":
            raise _lost()

    def _require_same_python(self, versions: dict[str, Any]) -> None:
        """Functions are sent as byte code, which another Python cannot run."""
        ours, theirs = "{}.{}".format(*sys.version_info), versions["packages"]["python"]
        if not theirs.startswith(f"{ours}."):
            raise ClusterError(
                f"The Dask cluster at {self._address} runs Python {theirs.split('.final')[0]}, and "
                f"this machine {ours}. Start the cluster with Python {ours}."
            )


def _guard() -> Callable[..., Any]:
    # Being local, the function travels whole, and so can run where the package is missing.
    def interbank_batch(version: str, batch: bytes | None = None) -> Any:
        import pickle
        import socket
        from importlib import import_module

        try:
            if (found := import_module("interbank").__version__) != version:
                return {"host": socket.gethostname(), "fault": f"has interbank {found}"}
            worker = import_module("interbank.simulators.parallel.worker")
        except Exception as error:
            return {"host": socket.gethostname(), "fault": f"cannot load interbank ({error})"}
        return batch and worker.run_batch(*pickle.loads(batch))

    return interbank_batch


def _must_install(where: str, found: dict[str, str]) -> ClusterError:
    return ClusterError(
        f"{where} {found['fault']}. Install interbank {VERSION} on the scheduler and on every "
        "worker, and restart them."
    )


def _lost() -> ClusterError:
    return ClusterError(
        "The Dask scheduler has stopped answering. Restart the cluster and run again: a fit with "
        "a checkpoint goes on from where it stopped."
    )
