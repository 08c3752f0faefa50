"""Scores of forecasts that come as draws: what their bands held, and how they beat no change."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ...datasets._utils.notices import ModelWarning, Notice
from ...datasets._utils.words import counted, listing
from ...datasets.network import TemporalNetwork

LEVEL = 0.9
LEAST_COVERAGE = 0.85  # a band that held less, and by more than chance, is too narrow
COLUMNS = ["cases", "coverage", "crps", "no_change_crps"]
MEASURES = {
    "lending": "banks' lending",
    "borrowing": "banks' borrowing",
    "total": "the market's totals",
}


def crps(draws: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """The continuous ranked probability score of each column (Gneiting and Raftery 2007).

    It is E|X - y| - E|X - X'| / 2, which for a forecast of one value is its absolute error.
    """
    n = len(draws)
    spread = (2 * np.arange(n) - n + 1) @ np.sort(draws, axis=0) / n**2
    return np.abs(draws - observed).mean(axis=0) - spread


def band_scores(draws: np.ndarray, observed: np.ndarray, before: np.ndarray) -> list[float]:
    """The `COLUMNS`, from a row of values for each draw, what came, and what was last seen."""
    # These quantiles hold a further draw as often as they should, however few the draws.
    low, high = np.quantile(draws, [(1 - LEVEL) / 2, (1 + LEVEL) / 2], axis=0, method="weibull")
    rounding = 1e-9 * np.abs(observed)  # an amount that never moves is within its band
    held = (low - rounding <= observed) & (observed <= high + rounding)
    return [len(held), held.mean(), crps(draws, observed).mean(), np.abs(observed - before).mean()]


def network_scores(
    draws: Sequence[TemporalNetwork], observed: TemporalNetwork, before: TemporalNetwork
) -> dict[str, list[float]]:
    """The `COLUMNS` for each of the `MEASURES`, among the banks that were active on that side."""
    drawn, came, last = [_measured(net) for net in draws], _measured(observed), _measured(before)
    rows = {}
    for name, values in last.items():
        active, of_draws = values > 0, np.array([measures[name] for measures in drawn])
        rows[name] = band_scores(of_draws[:, active], came[name][active], values[active])
    return rows


def _measured(net: TemporalNetwork) -> Mapping[str, np.ndarray]:
    """Amounts, or else numbers of links."""
    links, weights = net.links, None if net.amount is None else net.links.amount
    lending, borrowing = (
        np.bincount(end, weights, net.n_banks) for end in (links.lender, links.borrower)
    )
    return dict(zip(MEASURES, (lending, borrowing, lending.sum(keepdims=True)), strict=True))


def narrow_bands(scores: pd.DataFrame) -> list[Notice]:
    """The warning that bands held too little, from a row of scores for each period and measure."""
    from scipy.stats import binom

    short = {}
    for name, rows in scores.groupby("measure", sort=False):
        cases, held = rows["cases"].sum(), round(rows["cases"] @ rows["coverage"])
        if held < LEAST_COVERAGE * cases and binom.cdf(held, cases, LEVEL) < 0.01:
            short[name] = f"{held / cases:.0%} of {MEASURES.get(str(name), name)}"
    if not short:
        return []
    text = (
        f"The forecast's bands were too narrow in {counted(scores['period'].nunique(), 'period')} "
        f"held out: those of {LEVEL:.0%} held {listing(short.values())}. Expect more surprises "
        "than the draws show."
    )
    return [Notice(text, ModelWarning, "bands_too_narrow", about=short)]
