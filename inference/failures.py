"""Running what may raise anything, as a user's model may, so that failures can be counted."""

from collections.abc import Callable
from typing import Any, TypeVar

Result = TypeVar("Result")


class FailedRun(Exception):
    """Stands for any error of one replicate. Unlike a user's own error, it can leave a worker."""

    @classmethod
    def of(cls, error: Exception) -> "FailedRun":
        """The failure that quotes this error and has it as its cause."""
        failure = cls(f"{type(error).__name__}: {error}")
        failure.__cause__ = error.with_traceback(None)  # frames would keep whole networks alive
        return failure


def result_or_failure(task: Callable[..., Result], *arguments: Any) -> Result | FailedRun:
    """The task's result, or else its error, returned so that the other replicates go on."""
    try:
        return task(*arguments)
    except Exception as error:
        return FailedRun.of(error)
