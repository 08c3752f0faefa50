"""Running what may raise anything, as a user's model may, so that failures can be counted."""

from collections.abc import Callable
from typing import Any, TypeVar

Result = TypeVar("Result")


def attempt(task: Callable[..., Result], *arguments: Any) -> Result | str:
    """The task's result, or else its error as text."""
    try:
        return task(*arguments)
    except Exception as error:
        return f"{type(error).__name__}: {error}"
