"""The package's errors."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the file, row or parameter, and the remedy."""


class ClusterError(InputError):
    """The workers cannot do the job. That says nothing about the model or the data."""


def unknown(kind: str, given: object, known: Iterable[object]) -> InputError:
    """The error for a name that is not among `known`, suggesting the nearest one."""
    names = [str(name) for name in known]
    by_lowercase = {name.lower(): name for name in names}
    nearest = difflib.get_close_matches(str(given).lower(), by_lowercase, n=1)
    hint = f" Did you mean {by_lowercase[nearest[0]]!r}?" if nearest else ""
    listed = ", ".join(names[:30]) + (f" and {len(names) - 30:,} more" if len(names) > 30 else "")
    return InputError(f"Unknown {kind} {given!r}.{hint} Choose from: {listed}.")
