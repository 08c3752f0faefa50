"""Each bank against its own past, in every period, using nothing that came later."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...datasets._utils.arrays import period_codes
from ...datasets.labels import Label
from ...datasets.network import TemporalNetwork
from ...datasets.spreads import has_rates, spreads, weighted_means
from .noise import SHORTEST_LEVEL

FDR = 0.1
DECAY = 0.5 ** (1 / 3)  # a bank's past counts for half after three periods
OWN_PAST = 3  # periods that a bank needs before it is judged, and the weight of the median bank
LARGEST_ERROR = 2.5  # times a bank's usual one, at most, enters its usual error
FEWEST_SURPRISES = 30
TAIL = 0.01  # the share of earlier surprises to which a Pareto tail is fitted
BAND = (0.05, 0.95)
COLUMNS = [
    *("period", "bank", "measure", "observed", "expected", "low", "high", "p_value", "verdict")
]


class Measure(NamedTuple):
    """What is watched in a bank, and the move that is an alarm."""

    words: str
    alarm: str
    happening: str


MEASURES = {
    "lenders": Measure("number of lenders", "fall", "lost lenders"),
    "borrowing_share": Measure("share of borrowing", "fall", "lost volume"),
    "lending_share": Measure("share of lending", "fall", "lent less"),
    "spread_paid": Measure("spread paid, in basis points", "rise", "paid more"),
}


@dataclass(frozen=True)
class Watch:
    """Arrays by measure, period and bank, which are NaN where a bank could not be judged."""

    net: TemporalNetwork
    horizon: int
    measures: list[str]
    trades: np.ndarray
    values: dict[str, np.ndarray]
    flagged: np.ndarray

    def table(self, t: int) -> pd.DataFrame:
        """The rows of `monitor` for the banks in period t."""
        banks = np.array(self.net.banks, object)
        bank, measure = np.nonzero(np.isfinite(self.values["p_value"][:, t].T))
        names = np.array(self.measures, object)[measure]
        alarms = [MEASURES[name].alarm for name in names]
        judged = {name: values[measure, t, bank] for name, values in self.values.items()}
        judged |= {"bank": banks[bank], "measure": names}
        judged["verdict"] = np.where(self.flagged[measure, t, bank], alarms, "normal")
        gone = np.flatnonzero((self.trades[t] == 0) & self.trades[:t].any(axis=0))
        usual = np.average(self.trades[:t, gone], axis=0, weights=DECAY ** np.arange(t)[::-1])
        stopped = {"bank": banks[gone], "measure": "trades", "observed": 0.0, "expected": usual}
        parts = [pd.DataFrame(judged), pd.DataFrame(stopped | {"verdict": "stopped"})]
        return joined(parts).assign(period=self.net.periods[t])

    def stopped(self) -> np.ndarray:
        """The codes of the banks with no trade in the last period that were regular till then."""
        regular = self.trades[: -self.horizon][-SHORTEST_LEVEL:].all(axis=0)
        return np.flatnonzero(regular & (self.trades[-1] == 0))

    def path(self, bank: Label, measure: str) -> pd.DataFrame:
        """One bank's measure in every period, with its band and whether it was an `alarm`."""
        place = self.measures.index(measure), slice(None), self.net.bank_code(bank)
        columns = {name: values[place] for name, values in self.values.items()}
        return pd.DataFrame(columns | {"alarm": self.flagged[place]}, pd.Index(self.net.periods))


def joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Rows of `monitor` from several tables, with labels kept as they are."""
    rows = [row for table in tables for row in table.to_dict("records")]
    table = pd.DataFrame(rows, columns=COLUMNS, dtype=object)
    return table.astype(dict.fromkeys(["observed", "expected", "low", "high", "p_value"], float))


def watch_banks(net: TemporalNetwork, fdr: float = FDR, horizon: int = 1) -> Watch:
    """Judge every bank in every period, none of them empty, by what was known `horizon` before."""
    trades, observed = _observed(net)
    measures, stack = list(observed), np.array(list(observed.values()))
    # Square roots steady the noise of counts and shares. The market's links are held constant.
    weight, offset = np.ones((len(measures), net.n_periods, 1)), np.zeros((len(measures), 1, 1))
    weight[0, :, 0], offset[0] = net.links.offsets[1] / np.diff(net.links.offsets), 3 / 8
    falls = np.array([MEASURES[name].alarm == "fall" for name in measures])[:, None, None]
    tested = np.where(falls, np.sqrt(np.abs(stack) * weight + offset), -stack)
    expected, error = np.array([_forecasts(each, horizon) for each in tested]).swapaxes(0, 1)

    p_values, flagged = np.full(stack.shape, np.nan), np.zeros(stack.shape, bool)
    band, earlier = np.full((2, *stack.shape), np.nan), [np.empty(0)] * len(measures)
    history = (expected - tested) / error
    lag = horizon + 1  # trouble that began a period ago must not set the standard
    for t in range(lag, net.n_periods):
        for m, pool in enumerate(earlier):
            new = history[m, t - lag]
            new = np.sort(new[np.isfinite(new) & ~flagged[m, t - lag]])
            earlier[m] = np.insert(pool, np.searchsorted(pool, new), new)
        surprises = history[:, t]
        for m, pool in enumerate(earlier):
            if len(pool) >= FEWEST_SURPRISES and np.isfinite(surprises[m]).any():
                # When the whole market is unsettled, a bank must stand out from the others.
                unrest = max(
                    np.nanmedian(np.abs(surprises[m])) / max(np.median(np.abs(pool)), 1e-9), 1
                )
                surprises[m] /= unrest
                p_values[m, t] = _p_values(surprises[m], pool)
                edges = np.quantile(pool, BAND)[:, None]
                band[:, m, t] = expected[m, t] - edges * unrest * error[m, t]
        flagged[:, t] = _discoveries(p_values[:, t], fdr)

    def natural(values: np.ndarray) -> np.ndarray:
        return np.where(falls, np.maximum(np.maximum(values, 0) ** 2 - offset, 0) / weight, -values)

    low, high = np.sort(natural(band), axis=0)
    values = {"observed": stack, "expected": natural(expected), "low": low, "high": high}
    return Watch(net, horizon, measures, trades, values | {"p_value": p_values}, flagged)


def banks_hit(net: TemporalNetwork, period: Label) -> Watch:
    """A watch that ends in the third period from a step, which it judges by the time before it.

    That is one test for each bank, so false alarms do not add up over the three periods.
    """
    start = net.period_code(period)
    net = net.select(periods=slice(start + SHORTEST_LEVEL))
    return watch_banks(net, horizon=net.n_periods - start)


def _observed(net: TemporalNetwork) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Each bank's trades, and its measures while it trades, from its first time in that role."""
    links, shape = net.links, (net.n_periods, net.n_banks)

    def total(bank: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
        cells = links.period * net.n_banks + bank
        return np.bincount(cells, weights, net.n_periods * net.n_banks).reshape(shape)

    trades = total(links.lender, links.count) + total(links.borrower, links.count)
    borrowed, lent = total(links.borrower, links.amount), total(links.lender, links.amount)
    measures = {
        "lenders": total(links.borrower, None),
        "borrowing_share": borrowed / borrowed.sum(axis=1, keepdims=True),
        "lending_share": lent / lent.sum(axis=1, keepdims=True),
    }
    for name, values in measures.items():
        measures[name] = np.where((trades > 0) & (values.cumsum(axis=0) > 0), values, np.nan)
    if has_rates(net):
        cells = period_codes(net.offsets) * net.n_banks + net.borrower
        paid = weighted_means(net, spreads(net), cells, trades.size)
        measures["spread_paid"] = paid.reshape(shape)
    return trades, measures


def _forecasts(values: np.ndarray, horizon: int) -> np.ndarray:
    """Each bank's weighted past mean and its usual absolute error, `horizon` periods before."""
    forecasts = np.full((2, len(values) + horizon - 1, values.shape[1]), np.nan)
    expected, usual = forecasts[:, horizon - 1 :]
    mean, weight, seen, errors = np.zeros((4, values.shape[1]))
    for t, value in enumerate(values):
        known, judged = np.isfinite(value), seen >= OWN_PAST
        # Banks that never move would make the median bank's error zero.
        if (moving := judged & (errors > 1e-9 * seen)).any():
            typical = np.median(errors[moving] / (seen[moving] - 1))
            expected[t, judged] = mean[judged]
            usual[t, judged] = ((errors + OWN_PAST * typical) / (seen - 1 + OWN_PAST))[judged]
        error = np.where(known, value - mean, 0)
        errors += np.where(seen > 0, np.fmin(np.abs(error), LARGEST_ERROR * usual[t]), 0)
        weight = np.where(known, DECAY * weight + 1, weight)
        mean += error / np.maximum(weight, 1)
        seen += known
    return forecasts[:, : len(values)]


def _p_values(surprises: np.ndarray, earlier: np.ndarray) -> np.ndarray:
    """The share of the sorted `earlier` surprises that are as large.

    Ranks alone could never single out one bank in a short file, so the largest follow the
    predictive distribution of a Pareto tail, which errs on the heavy side.
    """
    n, k = len(earlier), max(5, int(TAIL * len(earlier)))
    p_values = (n + 1 - np.searchsorted(earlier, surprises - 1e-9)) / (n + 1)
    start = earlier[-k - 1]
    if start > 0 and (excess := np.log(earlier[-k:] / start).sum()) > 1e-9:
        far = surprises > start + 1e-9
        p_values[far] = (k + 1) / (n + 1) * (1 + np.log(surprises[far] / start) / excess) ** -k
    return np.where(np.isnan(surprises), np.nan, p_values)


def _discoveries(p_values: np.ndarray, fdr: float) -> np.ndarray:
    """Choose banks by Benjamini and Hochberg's rule on Simes's p-value, then their measures."""
    n_measures = np.isfinite(p_values).sum(axis=0)
    ranks = np.arange(1, len(p_values) + 1)[:, None]
    simes = np.fmin.reduce(np.sort(p_values, axis=0) * n_measures / ranks, axis=0)
    ordered = np.sort(simes[n_measures > 0])
    levels = fdr * np.arange(1, len(ordered) + 1) / max(len(ordered), 1)
    level = levels[ordered <= levels].max(initial=0)
    return (simes <= level) & (p_values <= level)
