"""Who loses what when banks fail, and whose failure would matter most."""

from collections.abc import Iterable
from concurrent.futures import Executor

import numpy as np
import pandas as pd

from ..datasets._utils.arguments import tail_share
from ..datasets._utils.errors import InputError
from ..datasets._utils.notices import InterpretationWarning, Notice, warn
from ..datasets._utils.words import listing
from ..datasets.labels import Label
from ..simulators.parallel.runner import Runner
from ..simulators.parallel.seeds import Seed
from .accounts import Accounts, ByBank, Capital
from .amplification import warn_of_amplification, warn_of_other_causes
from .exposures import DRAWS, Exposures, Networks
from .rules import Rule
from .shocks import Losses, Shock
from .systems import Checks, systems_of
from .tables import SingleFailures, are_all_alike, losses_table, single_failures


def stress(
    net: Networks,
    capital: Capital,
    *,
    rule: str = "debtrank",
    fail: Label | Iterable[Label] | None = None,
    shock: Losses | None = None,
    shock_as: str | None = None,
    lgd: float | ByBank = 1.0,
    minimum: float = 0.0,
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
    capital : Series, dict, DataFrame, path or BalanceSheets
        Each bank's capital, in the unit of the amounts. A Series may be indexed by period and
        bank. A table or a file is read as by `read_balance_sheets`.
    rule : {"debtrank", "cascade", "clearing"}
        What a bank's creditors lose. Under "cascade" they lose `lgd` of their claims once it has
        failed (Furfine 2003). Under "debtrank" they lose that in proportion to the capital it has
        lost (Bardoscia et al. 2015). Under "clearing" all its creditors share what is left of a
        failed bank (Eisenberg and Noe 2001), which needs total assets.
    fail : label or list of labels, optional
        Banks that fail at the start. Their creditors lose `lgd` of their claims under every rule.
    shock : float, Series, dict, DataFrame or path, optional
        A loss on the assets that are not claims in the network. One number is a share of them for
        every bank (0.02 is 2%), which needs total assets. Numbers by bank are amounts. A table or
        a file has a column of labels, one of losses, and perhaps one of periods.
    shock_as : {"amounts", "shares", "shares_of_total_assets", "shares_of_capital"}, optional
        What the numbers of `shock` are, in place of that. "shares" are of other assets.
    lgd : float, Series, dict, DataFrame or path
        The loss given default, from 0 to 1. By bank, it is what that bank's creditors lose.
    minimum : float
        A bank fails once its capital is under this share of its total assets before the shock.
        DebtRank then measures distress against the capital above the minimum. Under clearing,
        such a bank bears the default costs, but pays its debts in full if it can.
    alpha, beta : float
        Default costs under "clearing": a failed bank realises only `alpha` of its other assets and
        `beta` of what other banks pay it (Rogers and Veraart 2013).
    missing : {"error", "drop", "keep"}
        What to do with a bank that has links but no capital, or no total assets that cover its
        links where those are needed. "drop" leaves it out and says how much volume went. "keep"
        keeps it as a debtor: it can be named in `fail`, but passes on no loss otherwise.
    draws, seed : int
        For a fit: how many networks to simulate, and their seed.
    workers, executor, progress
        How many processes to use, or on which executor to run, and whether to show a bar.

    Returns
    -------
    DataFrame
        A row for each period and bank, and for each `draw` of a list or a fit. `loss` is the
        bank's `direct_loss` plus what its debtors do not pay, and may exceed its `capital`. It has
        `failed` if it does, if it falls under the minimum, or if it was named. `round` says when:
        0 by the shock itself, 1 through those first losses of its debtors, and so on.
        `stress_summary` sums up the draws.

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
       period bank  loss  failed  capital  round  direct_loss
    0       0    A   3.0   False      5.0   <NA>          0.0
    1       0    B   4.0    True      2.0      1          0.0
    2       0    C   0.0    True      1.0      0          0.0
    """
    chosen, accounts = Rule.of(rule, lgd, alpha, beta, minimum), Accounts.of(capital)
    runner = Runner(workers=workers, executor=executor, progress=progress)
    exposures = Exposures.of(net, draws, seed, runner)
    start = Shock.of(fail, shock, shock_as, exposures, accounts.unit)
    systems = systems_of(exposures, accounts, Checks(chosen, missing, start.needs_total_assets))
    if fail is None and shock is None and not any((s.banks.limit < 0).any() for s in systems):
        raise InputError(
            "Nothing sets the scenario off. Name the banks that fail with fail=, or give a loss "
            "with shock=. To let each bank fail in turn, use interbank.systemic_importance."
        )
    for system in systems:
        start.check(system)
    warn_of_other_causes(systems, chosen, exposures.banks)
    return losses_table(exposures, systems, chosen, start, runner)


def systemic_importance(
    net: Networks,
    capital: Capital,
    *,
    rule: str = "debtrank",
    lgd: float | ByBank = 1.0,
    minimum: float = 0.0,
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
    net, capital, rule, lgd, minimum, alpha, beta, missing, draws, seed, workers, executor, progress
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
    checks = Checks(Rule.of(rule, lgd, alpha, beta, minimum), missing)
    runner = Runner(workers=workers, executor=executor, progress=progress)
    return _each_in_turn(net, capital, checks, draws, seed, runner).importance


def vulnerability(
    net: Networks,
    capital: Capital,
    *,
    rule: str = "debtrank",
    lgd: float | ByBank = 1.0,
    minimum: float = 0.0,
    alpha: float = 1.0,
    beta: float = 1.0,
    missing: str = "error",
    draws: int = DRAWS,
    seed: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Let each bank fail in turn, and measure what the others' failures do to each.

    Parameters
    ----------
    net, capital, rule, lgd, minimum, alpha, beta, missing, draws, seed, workers, executor, progress
        As for `stress`.

    Returns
    -------
    DataFrame
        A row for each period and bank, and for each `draw` of a list or a fit. `vulnerability` is
        the share of its `capital` that the bank loses, at most all, on average over the failures
        of the other banks that lend or borrow. `fatal_failures` is how many of those it does not
        survive. `worst_loss` is its largest loss, and `worst_failure` the bank that causes it.

    Raises
    ------
    InputError
        If there are no amounts, or a bank lacks the figures needed.

    Examples
    --------
    >>> from interbank import TemporalNetwork
    >>> net = TemporalNetwork.from_codes([0, 0], [0, 1], [1, 2], banks=3, periods=1, amount=[3, 4])
    >>> vulnerability(net, {0: 8, 1: 2, 2: 2}, rule="cascade")["vulnerability"].tolist()
    [0.375, 0.5, 0.0]
    """
    checks = Checks(Rule.of(rule, lgd, alpha, beta, minimum), missing)
    runner = Runner(workers=workers, executor=executor, progress=progress)
    return _each_in_turn(net, capital, checks, draws, seed, runner).vulnerability


def _each_in_turn(
    net: Networks, capital: Capital, checks: Checks, draws: int, seed: Seed, runner: Runner
) -> SingleFailures:
    accounts, exposures = Accounts.of(capital), Exposures.of(net, draws, seed, runner)
    systems = systems_of(exposures, accounts, checks)
    tables = single_failures(exposures, systems, checks.rule, runner)
    if warn_of_amplification(systems, checks.rule, exposures.banks):
        return tables
    means = tables.importance["lost"].to_numpy().reshape(len(exposures.claims), -1).mean(axis=0)
    by_period = np.split(means, np.cumsum([system.kept.sum() for system in systems]))
    if alike := [p for p, x in zip(exposures.periods, by_period, strict=False) if are_all_alike(x)]:
        when = f" in {listing(alike, 4)}" if len(systems) > 1 else ""
        text = (
            f"Most failures end in the same collapse{when}, so the order of the banks means "
            "little. To tell them apart, try a lower lgd= or another rule."
        )
        warn(Notice(text, InterpretationWarning, "failures_all_alike"))
    return tables


def stress_summary(table: pd.DataFrame, *, level: float = 0.9) -> pd.DataFrame:
    """Sum up the draws: each bank's probability of failing and a band for its loss or its damage.

    The bands show what is unknown about the links if the method that drew them is right. On real
    data they have proved too narrow for single banks.

    Parameters
    ----------
    table : DataFrame
        From `stress`, `systemic_importance` or `vulnerability`.
    level : float
        The share of the draws that each band holds.

    Returns
    -------
    DataFrame
        A row for each period and bank. From `stress`: the mean `loss` with `loss_low` and
        `loss_high`, the `failure_probability`, the `capital` and the `direct_loss`. From
        `systemic_importance`: the means `lost` and `failures`, each with its `_low` and `_high`,
        and the `contagion_probability` that any other bank fails. From `vulnerability`: its three
        figures with their bands, and the `capital`.

    Raises
    ------
    InputError
        If the table comes from none of these.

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
        if "direct_loss" in columns:
            means["direct_loss"] = table["direct_loss"]
    elif columns >= {*keys, "vulnerability", "fatal_failures", "worst_loss", "capital"}:
        banded = ["vulnerability", "fatal_failures", "worst_loss"]
        means = {"capital": table["capital"]}
    elif columns >= {*keys, "lost", "failures"}:
        banded, means = ["lost", "failures"], {"contagion_probability": table["failures"] > 0}
    else:
        raise InputError(
            "Give the table of interbank.stress, systemic_importance or vulnerability."
        )
    groups = table[[*keys, *banded]].assign(**means).groupby(keys, sort=False)
    summary = {}
    for name in banded:
        summary[name] = groups[name].mean()
        # Each end is a value that was drawn, taken outwards so that the band holds its share.
        summary[f"{name}_low"] = groups[name].quantile(tail, interpolation="lower")
        summary[f"{name}_high"] = groups[name].quantile(1 - tail, interpolation="higher")
    summary |= {name: groups[name].mean() for name in means}
    return pd.DataFrame(summary, dtype=np.float64).reset_index()
