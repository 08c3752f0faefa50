"""`stress_report`: a stress test as a page."""

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path

from ...contagion.accounts import TABLES, ByBank, Capital
from ...contagion.exposures import Fitted
from ...contagion.reconstruction.rebuild import Plan
from ...contagion.rules import Rule
from ...contagion.shocks import Losses
from ...datasets._utils.errors import InputError
from ...datasets._utils.files import PathLike, user_path
from ...datasets.balance_sheets import BalanceSheets
from ...datasets.documents.blocks import MOST_ROWS, Document
from ...datasets.labels import Label
from ...datasets.network import TemporalNetwork
from ...simulators.parallel.runner import Runner
from ...simulators.parallel.seeds import Seed
from ..html_report.writing import write_page
from .assessment import Request, Source, assess
from .wording import stress_document


def stress_report(
    source: Source,
    path: PathLike,
    *,
    capital: Capital | None = None,
    rule: str = "debtrank",
    fail: Label | Iterable[Label] | None = None,
    shock: Losses | None = None,
    shock_as: str | None = None,
    lgd: float | ByBank = 1.0,
    minimum: float = 0.0,
    alpha: float = 1.0,
    beta: float = 1.0,
    missing: str = "error",
    method: str | None = None,
    density: float | None = None,
    links: float | None = None,
    n_rounds: int | Fitted | None = None,
    period: Label | None = None,
    ahead: int | None = None,
    title: str | None = None,
    draws: int | None = None,
    seed: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Path:
    """Run a stress test and write its report, for a reader who is no modeller.

    It shows the banks that matter most, how the losses of one scenario are spread, the cascade
    round by round, and what was assumed. It names banks, so keep it as private as the data.

    Parameters
    ----------
    source : TemporalNetwork, list of them, Fit, BalanceSheets, DataFrame or path
        The networks, as for `stress`, or the totals to rebuild them from, as for `reconstruct`.
    path : path
        The HTML file to write.
    capital : Series, dict, DataFrame, path or BalanceSheets, optional
        As for `stress`. By default, that of the balance sheets given as `source`.
    rule, fail, shock, shock_as, lgd, minimum, alpha, beta, missing
        As for `stress`. The default scenario is the failure of the bank that ranks first.
    method, density, links, n_rounds
        As for `reconstruct`. If balance sheets come with none of these, the report sets the
        sparsest and the densest networks side by side.
    period : label, optional
        The period to tell in full. By default, the last that does not look incomplete.
    ahead : int, optional
        Set beside it the networks that are forecast for so many periods later, and try that
        forecast on the last periods of the data.
    title : str, optional
        In place of the usual one.
    draws : int, optional
        How many networks to draw. By default 200, and down to 20 among thousands of banks.
    seed, workers, executor, progress
        As for `stress`.

    Returns
    -------
    pathlib.Path
        The file written.

    Raises
    ------
    InputError
        As `stress` and `reconstruct` do.

    Examples
    --------
    >>> import tempfile
    >>> import pandas as pd
    >>> sheets = pd.DataFrame(
    ...     {"bank": list("ABC"), "assets": 4, "liabilities": [2, 4, 6], "capital": 9}
    ... )
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     stress_report(sheets, f"{folder}/stress.html", method="max_entropy").name
    'stress.html'
    """
    if capital is None:
        if not isinstance(source, (BalanceSheets, *TABLES)):
            raise InputError("Give each bank's capital with capital=.")
        capital = source
    request = Request(
        rule=Rule.of(rule, lgd, alpha, beta, minimum),
        fail=fail,
        shock=shock,
        shock_as=shock_as,
        plan=Plan.if_given(method, density, links, n_rounds),
        missing=missing,
        period=period,
        n_latest=MOST_ROWS,
        ahead=ahead,
        draws=draws,
        seed=seed,
    )
    runner = Runner(workers=workers, executor=executor, progress=progress)
    page = stress_document(assess(source, capital, request, runner))
    write_page(page if title is None else replace(page, title=title), path)
    return user_path(path)


def who_is_systemic(
    net: TemporalNetwork, capital: Capital, runner: Runner, *, missing: str = "keep"
) -> Document:
    """The ranking of the last complete period under DebtRank, to be part of another report."""
    study = assess(net, capital, Request(missing=missing, n_latest=0), runner)
    return stress_document(study, whole=False)
