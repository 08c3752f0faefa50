"""The one way that hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile with numba: cached on disk, releasing the GIL, dividing as NumPy does."""
    return _compile(function, inline="never")


def inline_kernel(function: Function) -> Function:
    """A step of a kernel that is pasted into its caller, to spare the cost of passing arrays."""
    return _compile(function, inline="always")


def _compile(function: Function, inline: str) -> Function:
    options = {"nogil": True, "error_model": "numpy", "inline": inline}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:
        # A read-only install with no writable home has nowhere to keep a cache.
        return numba.njit(**options)(function)
