"""Plots of the fitness model: its paths, its matrix B and its response to a shock."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...datasets._utils.arguments import require_choice, several
from ...datasets._utils.errors import InputError
from ...datasets.labels import Label
from ...datasets.network import SIDES
from . import lettering, overlays, style, ticks
from .arguments import require_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ...inference.models.fitness.result import FitnessFit

DEFAULT_BANKS = 4
MOST_NAMED = 16
SIDE_WORDS = {"lender": "Lending", "borrower": "Borrowing", "both": "Linking"}


def fitness_paths(
    fit: FitnessFit,
    banks: Label | Iterable[Label] | None = None,
    *,
    side: str = "lender",
    kind: str = "smoothed",
    ax: Axes | None = None,
) -> Axes:
    """Plot some banks' fitnesses over time, with 90% bands.

    Parameters
    ----------
    fit : FitnessFit
        The result of ``ib.fit("fitness", net)``.
    banks : label or list of labels, optional
        At most eight. By default four, evenly spaced in rank from the highest to the lowest.
    side : {"lender", "borrower"}, default "lender"
        Which fitness to show. In an undirected fit a bank has one for both.
    kind : {"smoothed", "filtered"}, default "smoothed"
        Whether each period's estimate uses all the data, or only the data up to then.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the fit is of another model, or a bank has no path on that side.

    Examples
    --------
    >>> import interbank as ib
    >>> market = ib.FitnessModel(mu=-0.2).simulate(n_banks=8, n_periods=40, seed=1)
    >>> fit = ib.fit("fitness", market, structure="mean-field", seed=1)
    >>> len(ib.plots.fitness_paths(fit, [0, 5]).lines)
    2
    """
    require_choice("side", side, SIDES)
    paths = _fitness_fit(fit).paths(kind=kind)
    paths = paths[paths["side"].isin([side, "both"])]
    if paths.empty:
        raise InputError(f"No bank has a path as a {side}: see fit.held_fixed().")
    ranked = paths.groupby("bank", sort=False)["mean"].mean().sort_values(ascending=False).index
    if banks is None:
        chosen = list(ranked[np.unique(np.linspace(0, len(ranked) - 1, DEFAULT_BANKS).astype(int))])
    else:
        chosen = [fit.data.banks[fit.data.bank_code(bank)] for bank in several(banks)]
    if held := [bank for bank in chosen if bank not in ranked]:
        raise InputError(f"Bank {held[0]} has no path as a {side}: see fit.held_fixed().")
    style.require_few(len(chosen), "banks")
    ax, t, key = style.styled(ax), np.arange(fit.data.n_periods), {}
    for bank, (colour, marker) in zip(chosen, style.SERIES, strict=False):
        path = paths.loc[paths["bank"] == bank, ["mean", "low", "high"]].to_numpy().T
        key[bank] = style.line_with_band(ax, t, *path, colour=colour, marker=marker)
    ticks.label_ticks(ax, fit.data.periods)
    ticks.number_ticks(ax, "y")
    title = f"{SIDE_WORDS[paths['side'].iloc[0]]} fitness of some banks"
    lettering.name_axes(ax, title=title, x="Period", y="Fitness, 90% band")
    lettering.legend(ax, key)
    return ax


def transition_matrix(fit: FitnessFit, *, ax: Axes | None = None) -> Axes:
    """Plot the matrix B: how each column's fitness moves each row's a period later.

    Where spillovers are far smaller than the diagonal, the colours follow a signed log scale.

    Parameters
    ----------
    fit : FitnessFit
        The result of ``ib.fit("fitness", net)``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the fit is of another model.

    Examples
    --------
    >>> import interbank as ib
    >>> market = ib.FitnessModel(mu=-0.2).simulate(n_banks=8, n_periods=40, seed=1)
    >>> fit = ib.fit("fitness", market, structure="mean-field", seed=1)
    >>> ib.plots.transition_matrix(fit).images[0].get_size()
    (16, 16)
    """
    from matplotlib.colors import Normalize, SymLogNorm

    table = _fitness_fit(fit).transition_matrix()
    values, n = table.to_numpy(), len(table)
    top, spill = (_rounded_up(np.abs(x).max()) for x in (values, values - np.diag(np.diag(values))))
    top = top or 1
    is_log = 0 < spill < top / 5
    norm = SymLogNorm(spill, vmin=-top, vmax=top) if is_log else Normalize(-top, top)
    ax = style.styled(ax, height=4.4, grid=None)
    image = style.matrix(ax, values, cmap="RdBu", norm=norm)
    marks = [-top, -spill, 0, spill, top] if is_log else None
    ticks.colour_bar(ax, image, f"Effect{' (signed log scale)' if is_log else ''}", marks)
    sides = table.index.get_level_values("side").value_counts(sort=False)
    ticks.label_parts(ax, [SIDE_WORDS[str(side)] for side in sides.index], sides.iloc[0], n)
    banks = table.index.get_level_values("bank")
    ticks.label_ticks(ax, list(banks), "y", most=MOST_NAMED)
    x, y = "From a bank's fitness", "To this bank's, a period later"
    return lettering.name_axes(ax, title="How changes carry over (B)", x=x, y=y)


def _rounded_up(size: float) -> float:
    unit = 10 ** np.floor(np.log10(size or 1))
    return float(np.ceil(size / unit) * unit)


def impulse_response(
    table: pd.DataFrame,
    *,
    statistic: str | None = None,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the response to a shock, with its credible band or its standard errors.

    To compare up to eight responses, plot each on the same `ax`. Each gets its own colour and its
    own entry in the key.

    Parameters
    ----------
    table : pandas.DataFrame
        The result of `impulse_response`, from a fitness model or a fit.
    statistic : str, optional
        What responds, such as "density", for the label of the axis.
    label : str, optional
        The name of this response in the key. By default responses are numbered.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the table has no column `response`.

    Examples
    --------
    >>> import interbank as ib
    >>> model = ib.FitnessModel(n_banks=10)
    >>> ax = ib.plots.impulse_response(model.impulse_response({0: -1}), label="Mild")
    >>> ax = ib.plots.impulse_response(model.impulse_response({0: -3}), label="Severe", ax=ax)
    >>> [text.get_text() for text in ax.get_legend().texts]
    ['Mild', 'Severe']
    """
    require_table(table, ["response"], "impulse_response")
    ax, t, response = style.styled(ax), table.index.to_numpy(), table["response"]
    if "low" in table:
        words, ends = "credible band", (table["low"], table["high"])
    elif "se" in table:
        words, ends = "2 standard errors", (response - 2 * table["se"], response + 2 * table["se"])
    else:
        words, ends = "", (response, response)
    colour, marker = overlays.next_look(ax)
    band, line = style.line_with_band(ax, t, response, *ends, colour=colour, marker=marker)
    key: dict[Any, Any] = overlays.enrol(ax, line, label, "Response")
    if not key:
        key = {f"Response, {words}": (band, line)} if words else {"Response": line}
    elif words:
        key[f"Shaded: {words}"] = band
    if "outcome_p10" in table:
        spread = table[["outcome_p10", "outcome_p90"]].to_numpy()
        key["80% of outcomes"] = ax.plot(t, spread, ":", color=colour)[0]
    ax.axhline(0, color=style.GREY, linewidth=0.8)
    ticks.number_ticks(ax, "x", whole=True)
    ticks.number_ticks(ax, "y")
    y = (
        f"Change in {statistic.replace('_', ' ')}"
        if statistic
        else "Change from the unshocked course"
    )
    lettering.name_axes(ax, title="Response to a shock", x="Periods after the shock", y=y)
    lettering.legend(ax, key)
    return ax


def _fitness_fit(fit: Any) -> FitnessFit:
    from ...inference.models.fitness.result import FitnessFit

    if not isinstance(fit, FitnessFit):
        raise InputError(
            "This plot needs the result of interbank.fit('fitness', net), by a method other than "
            "abc or smc."
        )
    return fit
