"""The one way that hot loops are compiled.

It rests on numba's public `njit(cache=True)`. Two refinements use numba's internals, and each is
left out where those are not as expected: options that save time, and a guard on the cache.
"""

import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numba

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


def summing_kernel(function: Function) -> Function:
    """A kernel that may add in any order, so that its sums are vectorised, as those of BLAS are."""
    return _compile(function, fastmath={"reassoc", "contract"})


def _compile(function: Function, **savings: Any) -> Function:
    # No kernel is passed around as a C pointer, and the wrapper for that slows the first use.
    savings["no_cfunc_wrapper"] = True
    known = {name: value for name, value in savings.items() if _is_an_option(name)}
    njit = partial(numba.njit, function, nogil=True, error_model="numpy", **known)
    try:
        compiled = njit(cache=True)
    except RuntimeError:  # a read-only install with no writable home has nowhere to keep a cache
        return njit()
    with suppress(AttributeError):
        _survive_errors(compiled._cache)
        _add_checksums(compiled._cache._cache_file)
    return compiled


def _is_an_option(name: str) -> bool:
    try:
        return hasattr(numba.core.cpu.CPUTargetOptions, name)
    except AttributeError:
        return False


def _survive_errors(cache: Any) -> None:
    """A cache that is damaged, or on a full disk, costs a compilation and nothing else."""
    load, save, flush = cache.load_overload, cache.save_overload, cache.flush

    def load_or_flush(*arguments: Any) -> Any:
        try:
            return load(*arguments)
        except Exception:  # reading a damaged file can raise anything
            with suppress(OSError):
                flush()
            return None

    def save_if_possible(*arguments: Any) -> None:
        with suppress(Exception):
            save(*arguments)

    cache.load_overload, cache.save_overload = load_or_flush, save_if_possible


def _add_checksums(files: Any) -> None:
    """Damaged machine code would crash or miscount, so it is stored with a checksum at its end."""
    dump, load, path_of = files._dump, files._load_data, files._data_path

    def load_checked(name: str) -> Any:
        stored = Path(path_of(name)).read_bytes()
        data, marked, _ = stored.rpartition(MARK)
        if marked and stored != _with_checksum(data):
            raise ValueError(f"{name} is damaged")
        return load(name)

    files._dump, files._load_data = lambda contents: _with_checksum(dump(contents)), load_checked


def _with_checksum(data: bytes) -> bytes:
    return data + MARK + b"%08x" % zlib.crc32(data)
