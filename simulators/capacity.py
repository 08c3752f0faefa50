"""Refusing, before it is allocated, work that cannot fit in this machine's memory."""

import ctypes
import math
import os

from ..datasets._utils.errors import InputError


def require_memory(n_bytes: float, what: str, remedy: str) -> None:
    """Raise if `what` needs more than half of the physical memory."""
    if n_bytes > (total := physical_memory()) / 2:
        raise InputError(
            f"{what} needs about {n_bytes / 2**30:,.0f} GB, more than half of this machine's "
            f"{total / 2**30:,.0f} GB. {remedy}"
        )


def physical_memory() -> float:
    """In bytes, or infinity where the system does not say."""
    if windows := getattr(ctypes, "windll", None):
        status = (ctypes.c_uint64 * 8)(64)  # a MEMORYSTATUSEX: its own size, and then the total
        return status[1] if windows.kernel32.GlobalMemoryStatusEx(status) else math.inf
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        return math.inf
