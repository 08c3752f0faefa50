"""Plots of the tables of `stress` and `systemic_importance`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...contagion.stress_tests import stress_summary
from ...datasets._utils.arguments import require_choice, require_integer
from ...datasets._utils.errors import InputError, unknown
from ...datasets._utils.words import listing, number
from ...datasets.labels import Label
from . import lettering, style, ticks
from .arguments import require_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LOSSES, RANKING = (
    ["period", "bank", "loss", "failed", "capital", "round"],
    ["period", "bank", "lost", "failures"],
)
LAST_ROUND = 10  # later ones share its bar
# The upper ends of the classes of a share of capital. Losses span many orders of magnitude.
CLASSES: dict[str, float] = {
    "None": 0,
    "Up to 0.1%": 0.001,
    "0.1% to 1%": 0.01,
    "1% to 10%": 0.1,
    "10% to 50%": 0.5,
    "Over 50%": np.inf,
}


def systemic_banks(
    table: pd.DataFrame, period: Label | None = None, *, top: int = 10, ax: Axes | None = None
) -> Axes:
    """The banks whose failure would cost the others most, with a 90% band where there are draws.

    Parameters
    ----------
    table : DataFrame
        From `interbank.systemic_importance`.
    period : label, optional
        Needed if the table has several.
    top : int
        How many banks to show.
    ax : matplotlib Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib Axes

    Raises
    ------
    InputError
        If the table is another, or the period is not named or not in it.

    Examples
    --------
    >>> table = pd.DataFrame({"period": 0, "bank": ["A", "B"], "lost": [0.1, 0.3], "failures": 0})
    >>> systemic_banks(table).get_yticklabels()[0].get_text()
    'B'
    """
    table = _one_period(require_table(table, RANKING, "systemic_importance"), period)
    banks = stress_summary(table).nlargest(require_integer("top", top, at_least=1), "lost")
    ax, rows, x = style.styled(ax, grid="x"), range(len(banks)), "Capital of the others lost, %"
    ax.barh(rows, 100 * banks["lost"], color=style.SKY)
    if _n_draws(table) > 1:
        ax.hlines(rows, 100 * banks["lost_low"], 100 * banks["lost_high"], color=style.BLACK)
        x += ". A line holds 90% of the draws."
    ticks.label_rows(ax, list(banks["bank"]))
    ticks.number_ticks(ax, "x")
    return lettering.name_axes(ax, title="The most harmful failures", x=x, y="Bank that fails")


def loss_distribution(
    table: pd.DataFrame, period: Label | None = None, *, over: str = "banks", ax: Axes | None = None
) -> Axes:
    """How many banks suffer, or cause, losses of each size; or the total loss in each draw.

    Parameters
    ----------
    table : DataFrame
        From `interbank.stress`, for what each bank loses, or from
        `interbank.systemic_importance`, for what its failure costs the others.
    period : label, optional
        Needed if the table has several.
    over : {"banks", "draws"}
        "draws" shows the capital that all banks lose together, for a table from `stress`.
    ax : matplotlib Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib Axes

    Raises
    ------
    InputError
        If the table is another, or the period is not named or not in it.

    Examples
    --------
    >>> table = pd.DataFrame({"period": 0, "bank": ["A", "B"], "lost": [0.2, 0.3], "failures": 0})
    >>> [int(bar.get_width()) for bar in loss_distribution(table).patches]
    [0, 0, 0, 0, 2, 0]
    """
    require_choice("over", over, ("banks", "draws"))
    if over == "draws":
        return _over_draws(require_table(table, [*LOSSES, "draw"], "stress of draws"), period, ax)
    is_ranking = isinstance(table, pd.DataFrame) and "lost" in table
    columns = RANKING if is_ranking else LOSSES
    table = _one_period(require_table(table, columns, "stress or systemic_importance"), period)
    if is_ranking:
        share, title, y = table["lost"], "What one failure costs", "Capital of the others lost"
    else:
        share = (table["loss"] / table["capital"])[~table["failed"]].fillna(0)
        title, y = "What each bank loses", "Its capital lost"
    classes = np.searchsorted(list(CLASSES.values()), share)
    counts = dict(zip(CLASSES, np.bincount(classes, minlength=len(CLASSES)), strict=True))
    counts |= {} if is_ranking else {"Fails": table["failed"].sum()}
    banks = np.array(list(counts.values())) / _n_draws(table)
    ax = style.styled(ax, grid=None)
    colours = [style.RED if name == "Fails" else style.SKY for name in counts]
    bars = ax.barh(range(len(banks)), banks, color=colours)
    ax.bar_label(bars, [number(count, 2) for count in banks], padding=3, fontsize="small")
    ax.margins(x=0.18)
    ticks.label_rows(ax, list(counts))
    ticks.number_ticks(ax, "x", whole=True)
    return lettering.name_axes(ax, title=title, x=_banks(table), y=y)


def cascade(table: pd.DataFrame, period: Label | None = None, *, ax: Axes | None = None) -> Axes:
    """How many banks fail in each round. Those of round 0 fail by the shock itself.

    Parameters
    ----------
    table : DataFrame
        From `interbank.stress`.
    period : label, optional
        Needed if the table has several.
    ax : matplotlib Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib Axes

    Raises
    ------
    InputError
        If the table is another, or the period is not named or not in it.

    Examples
    --------
    >>> from interbank import TemporalNetwork, stress
    >>> net = TemporalNetwork.from_codes([0, 0], [1, 2], [0, 0], banks=3, periods=1, amount=[2, 2])
    >>> table = stress(net, {0: 1, 1: 1, 2: 1}, fail=0)
    >>> [int(bar.get_height()) for bar in cascade(table).patches]
    [1, 2]
    """
    table = _one_period(require_table(table, LOSSES, "stress"), period)
    ax, rounds = style.styled(ax), table["round"].dropna().to_numpy(int)
    if not len(rounds):
        style.say_empty(ax, "No bank fails.")
        return lettering.name_axes(ax, title="Failures round by round")
    last = min(int(rounds.max()), LAST_ROUND)
    banks = np.bincount(np.minimum(rounds, last)) / _n_draws(table)
    ax.bar(range(last + 1), banks, color=[style.GREY] + [style.RED] * last)
    later = "+" if rounds.max() > last else ""
    ax.set_xticks(range(last + 1), [*map(str, range(last)), f"{last}{later}"])
    ticks.number_ticks(ax, "y", whole=banks.max() > 2 or _n_draws(table) == 1)
    x = "Round. The shock itself is round 0."
    return lettering.name_axes(ax, title="Failures round by round", x=x, y=_banks(table))


def _over_draws(table: pd.DataFrame, period: Label | None, ax: Axes | None) -> Axes:
    table = _one_period(table, period)
    lost = np.minimum(table["loss"], table["capital"].clip(lower=0)).groupby(table["draw"]).sum()
    ax, spread = style.styled(ax), max(np.ptp(lost), 1e-3 * lost.max())
    edges = np.linspace(lost.min(), lost.min() + (spread or 1), round(np.sqrt(len(lost))) + 2)
    ax.hist(lost.clip(upper=edges[-1]), list(edges), color=style.SKY, edgecolor="white")
    ticks.number_ticks(ax, "x")
    ticks.number_ticks(ax, "y", whole=True)
    x = "Capital lost by all banks, in the data's unit"
    return lettering.name_axes(ax, title="The loss in each draw", x=x, y="Networks drawn")


def _one_period(table: pd.DataFrame, period: Label | None) -> pd.DataFrame:
    periods = {str(label): label for label in table["period"].unique()}
    if period is None:
        if len(periods) > 1:
            raise InputError(f"Name a period: the table has {listing(periods)}.")
        return table
    if str(period) not in periods:
        raise unknown("period", period, periods)
    return table[table["period"] == periods[str(period)]]


def _n_draws(table: pd.DataFrame) -> int:
    return table["draw"].nunique() if "draw" in table else 1


def _banks(table: pd.DataFrame) -> str:
    return "Banks, on average" if _n_draws(table) > 1 else "Banks"
