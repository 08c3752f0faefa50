"""Refusing, before it is allocated, work that cannot fit in this machine's memory."""

import os

from ..datasets._utils.errors import InputError

ASSUMED_MEMORY = 16 * 2**30  # where the system does not say


def require_memory(n_bytes: float, what: str, remedy: str) -> None:
    """Raise if `what` needs more than half of the physical memory."""
    try:
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        total = ASSUMED_MEMORY
    if n_bytes > total / 2:
        raise InputError(
            f"{what} needs about {n_bytes / 2**30:,.0f} GB, more than half of this machine's "
            f"{total / 2**30:,.0f} GB. {remedy}"
        )
