"""A saved fit named on the command line: its file, or the folder that `fit --out` wrote."""

from pathlib import Path
from typing import Any

from ...datasets._utils.files import user_path
from .output import note


def is_saved_fit(given: str) -> bool:
    """Whether what is none of the known names is meant as a path, and not mistyped."""
    return bool(Path(given).suffix) or user_path(given).exists()


def load_fit(given: str | Path, *, with_warnings: bool = True) -> Any:
    """The fit. Its warnings are repeated, unless the caller prints them."""
    from ...inference.loading import load

    fit = load(given)
    for text in fit.warnings if with_warnings else ():
        note(f"Warning from the fit: {text}")
    return fit
