"""The figure of a forecast of links."""

from __future__ import annotations

from typing import TYPE_CHECKING

from . import style, ticks

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


def expected_links(observed: pd.Series, expected: float, *, steps: int, ax: Axes) -> Axes:
    """The number of links in each period, and the number expected `steps` after the last."""
    ax, last = style.styled(ax), len(observed) - 1
    ax.plot(observed.to_numpy(), color=style.DATA, label="Observed")
    ax.plot([last, last + steps], [observed.iloc[-1], expected], ":", color=style.MODEL)
    ax.plot(last + steps, expected, "o", color=style.MODEL, label="Expected")
    ax.set(ylabel="Links", ylim=(0, 1.1 * max(observed.max(), expected)))
    ticks.label_ticks(ax, list(observed.index))
    ax.set_xlim(-0.5, 1.03 * (last + steps) + 0.2)
    ax.legend(frameon=False)
    return ax
