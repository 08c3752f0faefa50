"""`report`: a market, a fit or a comparison as one HTML file."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ...datasets._utils.errors import InputError
from ...datasets._utils.files import PathLike
from ...datasets._utils.notices import collected, warn
from ...datasets.network import TemporalNetwork
from ...inference.checks.predictive import Predictive
from ...inference.result import Fit
from ...simulators.parallel.seeds import Seed, root_seed
from ..market_report.page import market_report
from .comparison import comparison_page
from .fit_page import fit_page
from .writing import write_page


def report(
    result: TemporalNetwork | Fit | pd.DataFrame,
    path: PathLike,
    *,
    sheets: Any = None,
    predictive: Predictive | None = None,
    title: str | None = None,
    truth: Mapping[str, Any] | None = None,
    seed: Seed = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> Path:
    """Write a report for a reader who knows neither the model nor the method, and return its path.

    The report on a network is the whole market in one page: what changed, its structure,
    relationships, prices, banks to watch, and who is systemic. What the data cannot support is left
    out, with the reason.

    It names banks and their trades, so keep it as private as the data.

    Parameters
    ----------
    result : TemporalNetwork, Fit or pandas.DataFrame
        A market, a fit, or the table of `compare`.
    path : str or path
        The HTML file to write. It needs no network and no other file.
    sheets : BalanceSheets or pandas.DataFrame, optional
        For a market, each bank's capital. The report then says who is systemic.
    predictive : Predictive, optional
        The result of ``result.predictive(...)``, to choose the checks or to spare simulating again.
    title : str, optional
        Replaces the page's heading.
    truth : dict, optional
        Each parameter's known value. The report then says that the data is synthetic.
    seed : int, optional
        For the report's own simulations. By default it is that of the fit, and 1 for a market.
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
    if not isinstance(result, TemporalNetwork | Fit | pd.DataFrame):
        raise InputError(
            "report takes a network, a fit or the table of interbank.compare; got "
            f"{type(result).__name__}. Open a file with interbank.read or interbank.load."
        )
    if not isinstance(result, Fit) and (predictive is not None or truth is not None):
        raise InputError("predictive and truth apply to a fit, not to a market or a comparison.")
    if not isinstance(result, TemporalNetwork) and sheets is not None:
        raise InputError("sheets applies to the report on a market. For a fit, see stress_report.")
    with collected() as raised:
        if isinstance(result, TemporalNetwork):
            page = market_report(result, sheets, root_seed(1 if seed is None else seed), running)[0]
            warn(*(notice for notice in page.warnings if notice not in result.notes))
        elif isinstance(result, Fit):
            seed = result.seed if seed is None else root_seed(seed)
            page = fit_page(result, predictive, truth, seed, running)
        else:
            page = comparison_page(result)
    # What came up on the way belongs to the reader, and still to the caller.
    page = replace(page, title=title or page.title, warnings=[*page.warnings, *raised])
    written = write_page(page, path)
    warn(*raised)
    return written
