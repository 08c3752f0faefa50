"""`report`: a market, a fit or a comparison as one HTML file."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ...datasets._utils.errors import InputError
from ...datasets._utils.files import PathLike
from ...datasets._utils.notices import collected, warn
from ...inference.checks.predictive import Predictive
from ...inference.result import Fit
from ...simulators.parallel.seeds import Seed, root_seed
from .comparison import comparison_page
from .fit_page import fit_page
from .writing import write_page


def report(
    result: Fit | pd.DataFrame,
    path: PathLike,
    *,
    predictive: Predictive | None = None,
    title: str | None = None,
    truth: Mapping[str, Any] | None = None,
    seed: Seed = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> Path:
    """Write a report for a reader who knows neither the model nor the method, and return its path.

    It names banks and their trades, so keep it as private as the data.

    Parameters
    ----------
    result : Fit or pandas.DataFrame
        A fit, or the table of `compare`.
    path : str or path
        The HTML file to write. It needs no network and no other file.
    predictive : Predictive, optional
        The result of ``result.predictive(...)``, to choose the checks or to spare simulating again.
    title : str, optional
        Replaces the page's heading.
    truth : dict, optional
        Each parameter's known value. The report then says that the data is synthetic.
    seed : int, optional
        For the report's own simulations. By default it is that of the fit.
    workers, executor, progress
        As for `fit`.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Raises
    ------
    InputError
        If the file cannot be written, or `predictive` comes from another fit.

    Examples
    --------
    >>> import tempfile, interbank as ib
    >>> market = ib.MemoryModel(trades_per_period=200).simulate(n_banks=20, n_periods=1, seed=1)
    >>> fit = ib.fit("memory", market, simulations=100, seed=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     report(fit, f"{folder}/report.html", truth={"w": 1}).name
    'report.html'
    """
    running = {"workers": workers, "executor": executor, "progress": progress}
    with collected() as raised:
        if isinstance(result, Fit):
            seed = result.seed if seed is None else root_seed(seed)
            page = fit_page(result, predictive, truth, seed, running)
        elif not isinstance(result, pd.DataFrame):
            raise InputError(
                "report takes the result of interbank.fit or of interbank.compare; got "
                f"{type(result).__name__}. Read a saved fit with interbank.load."
            )
        elif predictive is not None or truth is not None:
            raise InputError("predictive and truth apply to a fit, not to a comparison.")
        else:
            page = comparison_page(result)
    # What came up on the way belongs to the reader, and still to the caller.
    page = replace(page, title=title or page.title, warnings=[*page.warnings, *raised])
    written = write_page(page, path)
    warn(*raised)
    return written
