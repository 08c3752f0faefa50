"""Who loses what when banks fail, and whose failure would matter most."""

from collections.abc import Iterable
from concurrent.futures import Executor

import numpy as np
import pandas as pd

from ..datasets._utils.arguments import tail_share
from ..datasets._utils.errors import InputError
from ..datasets._utils.words import listing
from ..datasets.labels import Label
from ..simulators.parallel.runner import Runner
from ..simulators.parallel.seeds import Seed
from .accounts import Accounts, Capital
from .exposures import DRAWS, Exposures, Networks, warn
from .markets import Checks, checked_markets
from .rules import Rule
from .shocks import Losses, Shock
from .tables import are_all_alike, importance_table, losses_table


def stress(
    net: Networks,
    capital: Capital,
    *,
    rule: str = "debtrank",
    fail: Label | Iterable[Label] | None = None,
    shock: Losses | None = None,
    lgd: float = 1.0,
    alpha: float = 1.0,
    beta: float = 1.0,
    missing: str = "error",
    draws: int = DRAWS,
    seed: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Each bank's loss once a shock has spread through the network, in each period on its own.

    Parameters
    ----------
    net : TemporalNetwork, list of them, or Fit
        What each lender is owed by each borrower. Several networks, such as those of
        `reconstruct`, and the simulations of a fit are treated as equally likely draws.
    capital : Series, dict, DataFrame or BalanceSheets
        Each bank's capital, in the unit of the amounts. A Series may be indexed by period and
        bank. A table has the columns bank and capital, and may have period and total_assets.
    rule : {"debtrank", "cascade", "clearing"}
        What a bank's creditors lose. Under "cascade" they lose `lgd` of their claims once it has
        failed (Furfine 2003). Under "debtrank" they lose that in proportion to the capital it has
        lost (Bardoscia et al. 2015). Under "clearing" all its creditors share what is left of a
        failed bank (Eisenberg and Noe 2001), which needs total assets.
    fail : label or list of labels, optional
        Banks that fail at the start. Their creditors lose `lgd` of their claims under every rule.
    shock : float, Series or dict, optional
        A loss on the assets that are not claims in the network: a share of them for every bank
        (0.02 is 2%), which needs total assets, or an amount for each bank named.
    lgd : float
        The loss given default, from 0 to 1.
    alpha, beta : float
        Default costs under "clearing": a failed bank realises only `alpha` of its other assets and
        `beta` of what other banks pay it (Rogers and Veraart 2013).
    missing : {"error", "drop"}
        What to do with a bank that has links but no capital, or no total assets that cover its
        links where those are needed. "drop" leaves it out and says how much volume went.
    draws, seed : int
        For a fit: how many networks to simulate, and their seed.
    workers, executor, progress
        How many processes to use, or on which executor to run, and whether to show a bar.

    Returns
    -------
    DataFrame
        A row for each period and bank, and for each `draw` of a list or a fit. `loss` is the
        bank's own shock plus what its debtors do not pay, and may exceed its `capital`. It has
        `failed` if it does, or if the bank was named. `round` says when: 0 by the shock itself, 1
        through those first losses of its debtors, and so on. `stress_summary` sums up the draws.

    Raises
    ------
    InputError
        If there are no amounts, a named bank is unknown, or a bank lacks the figures needed.

    Examples
    --------
    A has lent 3 to B, which has lent 4 to C.

    >>> from interbank import TemporalNetwork
    >>> net = TemporalNetwork.from_codes(
    ...     [0, 0], [0, 1], [1, 2], banks=["A", "B", "C"], periods=1, amount=[3, 4]
    ... )
    >>> stress(net, {"A": 5, "B": 2, "C": 1}, rule="cascade", fail="C")
       period bank  loss  failed  capital  round
    0       0    A   3.0   False      5.0   <NA>
    1       0    B   4.0    True      2.0      1
    2       0    C   0.0    True      1.0      0
    """
    chosen, accounts = Rule(rule, lgd, alpha, beta), Accounts.of(capital)
    runner = Runner(workers=workers, executor=executor, progress=progress)
    exposures = Exposures.of(net, draws, seed, runner)
    start = Shock.of(fail, shock, exposures.banks, exposures.periods)
    markets = checked_markets(exposures, accounts, Checks(chosen, missing, start.share > 0))
    if fail is None and shock is None and not any((m.capital < 0).any() for m in markets):
        raise InputError(
            "Nothing sets the scenario off. Name the banks that fail with fail=, or give a loss "
            "with shock=. To let each bank fail in turn, use interbank.systemic_importance."
        )
    return losses_table(exposures, markets, chosen, start, runner)


def systemic_importance(
    net: Networks,
    capital: Capital,
    *,
    rule: str = "debtrank",
    lgd: float = 1.0,
    alpha: float = 1.0,
    beta: float = 1.0,
    missing: str = "error",
    draws: int = DRAWS,
    seed: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Let each bank fail in turn, and measure what that does to the others.

    Parameters
    ----------
    net, capital, rule, lgd, alpha, beta, missing, draws, seed, workers, executor, progress
        As for `stress`.

    Returns
    -------
    DataFrame
        A row for each period and bank, and for each `draw` of a list or a fit. `lost` is the share
        of the other banks' capital that goes, among those that lend or borrow in the period, with
        each one's loss capped at its capital. `failures` is how many of them fail. If some banks
        start with negative capital, both leave out what those cause by themselves.

    Raises
    ------
    InputError
        If there are no amounts, or a bank lacks the figures needed.

    Examples
    --------
    >>> from interbank import TemporalNetwork
    >>> net = TemporalNetwork.from_codes(
    ...     [0, 0], [0, 1], [1, 2], banks=["A", "B", "C"], periods=1, amount=[3, 4]
    ... )
    >>> systemic_importance(net, {"A": 8, "B": 2, "C": 2}, rule="cascade")
       period bank  lost  failures
    0       0    A   0.0         0
    1       0    B   0.3         0
    2       0    C   0.5         1
    """
    checks, accounts = Checks(Rule(rule, lgd, alpha, beta), missing), Accounts.of(capital)
    runner = Runner(workers=workers, executor=executor, progress=progress)
    exposures = Exposures.of(net, draws, seed, runner)
    markets = checked_markets(exposures, accounts, checks)
    table = importance_table(exposures, markets, checks.rule, runner)
    means = table["lost"].to_numpy().reshape(len(exposures.claims), -1).mean(axis=0)
    by_period = np.split(means, np.cumsum([market.kept.sum() for market in markets]))
    if alike := [p for p, x in zip(exposures.periods, by_period, strict=False) if are_all_alike(x)]:
        when = f" in {listing(alike, 4)}" if len(markets) > 1 else ""
        warn(
            f"Losses feed on themselves{when}, so most failures end in the same collapse and the "
            "order of the banks means little. To tell them apart, try a lower lgd= or another rule."
        )
    return table


def stress_summary(table: pd.DataFrame, *, level: float = 0.9) -> pd.DataFrame:
    """Sum up the draws: each bank's probability of failing and a band for its loss or its damage.

    The bands show what is unknown about the links if the method that drew them is right. On real
    data they have proved too narrow for single banks.

    Parameters
    ----------
    table : DataFrame
        From `stress` or `systemic_importance`.
    level : float
        The share of the draws that each band holds.

    Returns
    -------
    DataFrame
        A row for each period and bank. From `stress`: the mean `loss` with `loss_low` and
        `loss_high`, the `failure_probability` and the `capital`. From `systemic_importance`: the
        means `lost` and `failures`, each with its `_low` and `_high`, and the
        `contagion_probability` that any other bank fails.

    Raises
    ------
    InputError
        If the table comes from neither function.

    Examples
    --------
    >>> losses = pd.DataFrame({"draw": range(4), "period": 0, "bank": "A", "loss": [0, 1, 1, 6]})
    >>> stress_summary(losses.assign(capital=2, failed=losses["loss"] > 2))
       period bank  loss  loss_low  loss_high  failure_probability  capital
    0       0    A   2.0       0.0        6.0                 0.25      2.0
    """
    tail, keys = tail_share(level), ["period", "bank"]
    columns = set(table.columns) if isinstance(table, pd.DataFrame) else set()
    if columns >= {*keys, "loss", "failed", "capital"}:
        banded = ["loss"]
        means = {"failure_probability": table["failed"], "capital": table["capital"]}
    elif columns >= {*keys, "lost", "failures"}:
        banded, means = ["lost", "failures"], {"contagion_probability": table["failures"] > 0}
    else:
        raise InputError("Give the table of interbank.stress or of interbank.systemic_importance.")
    groups = table[[*keys, *banded]].assign(**means).groupby(keys, sort=False)
    summary = {}
    for name in banded:
        summary[name] = groups[name].mean()
        # Each end is a value that was drawn, taken outwards so that the band holds its share.
        summary[f"{name}_low"] = groups[name].quantile(tail, interpolation="lower")
        summary[f"{name}_high"] = groups[name].quantile(1 - tail, interpolation="higher")
    summary |= {name: groups[name].mean() for name in means}
    return pd.DataFrame(summary, dtype=np.float64).reset_index()
