"""The one way that hot loops are compiled."""

import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile

Function = TypeVar("Function", bound=Callable[..., Any])
MARK = b"interbank checksum "


def kernel(function: Function) -> Function:
    """Compile with numba: cached on disk, releasing the GIL, dividing as NumPy does."""
    return _compile(function)


def inline_kernel(function: Function) -> Function:
    """A step of a kernel that is pasted into its caller, to spare the cost of passing arrays.

    It counts no references to them, so it can neither make nor return an array.
    """
    return _compile(function, forceinline=True, _nrt=False)


def _compile(function: Function, **options: bool) -> Function:
    # No kernel is passed around as a C pointer, and the wrapper for that slows the first use.
    compiled = numba.njit(
        function, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options
    )
    # A read-only install with no writable home has nowhere to keep a cache.
    with suppress(RuntimeError):
        compiled._cache = _Cache(function)
    return compiled


class _Cache(FunctionCache):
    """A cache that is damaged, or on a full disk, costs a compilation and nothing else."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file.__class__ = _CheckedFiles

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # reading a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, data)


class _CheckedFiles(IndexDataCacheFile):
    """Damaged machine code would crash or miscount, so it is stored with a checksum at its end."""

    def _dump(self, contents: Any) -> bytes:
        data = super()._dump(contents)
        return data + _checksum(data)

    def _load_data(self, name: str) -> Any:
        data, marked, _ = (stored := Path(self._data_path(name)).read_bytes()).rpartition(MARK)
        if marked and stored != data + _checksum(data):
            raise ValueError(f"{name} is damaged")
        return super()._load_data(name)


def _checksum(data: bytes) -> bytes:
    return MARK + b"%08x" % zlib.crc32(data)
