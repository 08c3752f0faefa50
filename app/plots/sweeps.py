"""The plot of a parameter sweep."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...datasets._utils.arguments import require_choice
from ...datasets._utils.errors import InputError
from ...datasets._utils.words import listing, number
from ...validation.statistics.registry import all_statistics
from . import lettering, style, ticks, wording
from .arguments import require_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def sweep(
    table: pd.DataFrame,
    statistic: str | None = None,
    *,
    x: str | None = None,
    by: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot a statistic against a parameter of a sweep: its mean, and 90% of the runs.

    Parameters
    ----------
    table : pandas.DataFrame
        The result of `interbank.sweep`.
    statistic : str, optional
        A measured column. By default the first.
    x : str, optional
        The parameter on the axis. By default the first that varies.
    by : str, optional
        A parameter that gets a line for each value. By default the next that varies.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If a third parameter varies too. Select the rows of one of its values first.

    Examples
    --------
    >>> import interbank as ib
    >>> table = ib.sweep("compensation", {"n_rounds": [1, 4]}, replicates=3, n_banks=30, seed=1)
    >>> ib.plots.sweep(table, "max_out_degree").get_title("left")
    'Most borrowers of one bank'
    """
    table = require_table(table, ["replicate"], "sweep").reset_index(drop=True)
    columns = list(table.columns)
    place = columns.index("replicate")
    parameters, measured = columns[:place], columns[place + 1 :]
    statistic = next(iter(measured), None) if statistic is None else statistic
    require_choice("statistic", statistic, measured)
    x, by = _axis_and_lines(table, parameters, x, by)
    position, names = _positions(table[x])
    groups = pd.Series("", table.index) if by is None else table[by].map(_value_text)
    style.require_few(groups.nunique(), f"values of {by}")
    ax, key = style.styled(ax), {}
    for value, (colour, marker) in zip(groups.unique(), style.SERIES, strict=False):
        runs = table[statistic][groups == value].astype(float).groupby(position)
        mean, low, high = runs.mean(), runs.quantile(0.05), runs.quantile(0.95)
        key[f"{by} = {value}" if by else "Mean"] = style.line_with_band(
            ax, mean.index, mean, low, high, colour=colour, marker=marker
        )
    log = names is None and position.min() > 0 and position.max() / position.min() >= 50
    if names is None:
        ticks.number_ticks(ax, "x", log=log, whole=bool((position % 1 == 0).all()))
    else:
        ticks.label_ticks(ax, names)
    ticks.number_ticks(ax, "y")
    titles = {known.name: wording.title_of(known) for known in all_statistics()}
    title = titles.get(str(statistic)) or wording.spelled(str(statistic))
    label = f"{x} (log scale)" if log else x
    lettering.name_axes(ax, title=title, x=label, y="Mean, with 90% of runs")
    if by:
        lettering.legend(ax, key)
    return ax


def _axis_and_lines(
    table: pd.DataFrame, parameters: list[str], x: str | None, by: str | None
) -> tuple[str, str | None]:
    for name in filter(None, (x, by)):
        require_choice("parameter", name, parameters)
    left = [p for p in parameters if p not in (x, by) and table[p].map(_value_text).nunique() > 1]
    if x is None:
        x = left.pop(0) if left else next(iter(parameters), "replicate")
    if by is None and left:
        by = left.pop(0)
    # A parameter that only moves along with the two shown mixes nothing.
    points = table[list({x, by or x, *left})].map(_value_text).drop_duplicates()
    if points.duplicated([x, by or x]).any():
        raise InputError(
            f"The sweep also varies {listing(left)}, which this plot would average over. Select "
            "the rows of one value first."
        )
    return x, by


def _positions(values: pd.Series) -> tuple[pd.Series, list[str] | None]:
    """Finite numbers are their own positions. Anything else is spaced evenly, and named."""
    if values.dtype.kind in "iuf" and np.isfinite(values).all():
        return values, None
    in_order = values.sort_values() if values.dtype.kind == "f" else values
    names = list(in_order.map(_value_text).unique())
    return values.map(_value_text).map(names.index), names


def _value_text(value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    # pandas stores None among numbers as NaN, which no model takes as a parameter.
    return "None" if np.isnan(value) else number(value, 6)
