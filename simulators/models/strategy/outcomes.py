"""The statistics by which Berardi and Tedeschi (2017) describe one run of the strategy model.

A bank's in-degree is its number of clients: the credit lines that point to it after rewiring.
"""

import math
from collections.abc import Mapping

import numpy as np

TAIL_SHARE = 0.3

READ = (
    *("n_clients", "fitness", "quote", "opening_cash", "market_assets", "market_equity"),
    *("lent", "demand", "unmet", "bad_debt", "failed"),
)
Columns = Mapping[str, np.ndarray]


def in_core(clients: np.ndarray, threshold: float) -> np.ndarray:
    """Whether each bank in each step has at least `threshold` of that step's most clients."""
    # The margin keeps 7 of 100 in at a threshold of 0.07, whose product is 7.000000000000001.
    return clients >= threshold * clients.max(axis=1, keepdims=True) * (1 - 1e-12)


def run_outcomes(
    history: np.ndarray, lines: np.ndarray, trades: np.ndarray, core_threshold: float
) -> dict[str, float]:
    """Every statistic, from what the kernel kept."""
    banks = _columns(history)
    core = in_core(banks["n_clients"], core_threshold)
    outcomes = {
        **_topology(banks, lines),
        **_distress(banks, trades),
        **_core_dynamics(banks, lines, core),
        **_group("core", banks, core),
        **_group("periphery", banks, ~core),
    }
    return {name: float(value) for name, value in outcomes.items()}


def _columns(history: np.ndarray, block: int = 2048) -> Columns:
    """The fields as arrays of their own, copied in blocks that stay in the processor's cache."""
    records = history.ravel()
    columns = {name: np.empty(len(records), history.dtype[name]) for name in READ}
    for start in range(0, len(records), block):
        part = records[start : start + block]
        for name, column in columns.items():
            column[start : start + block] = part[name]
    return {name: column.reshape(history.shape) for name, column in columns.items()}


def _topology(banks: Columns, lines: np.ndarray) -> dict[str, float]:
    clients, (_, n_banks, n_lines) = banks["n_clients"], lines.shape
    most, clusters = clients.max(axis=1).mean(), np.count_nonzero(clients, axis=1)
    kept = np.zeros(lines[1:].shape, bool)
    for k in range(n_lines):
        kept |= lines[1:] == lines[:-1, :, k : k + 1]
    return {
        "max_indegree": most,
        "line_centralisation": n_banks * (most - n_lines) / (n_banks - 1) ** 2,
        "clusters": clusters.mean(),
        "cluster_size": (1 + n_banks * n_lines / clusters).mean(),
        "line_switching": 1 - _mean(kept),
        "fitness_degree_corr": _mean_correlation(banks["fitness"], clients),
        "tail_fitness": _tail_exponent(banks["fitness"]),
        "tail_indegree": _tail_exponent(clients),
    }


def _distress(banks: Columns, trades: np.ndarray) -> dict[str, float]:
    failures, credit = banks["failed"].mean(axis=1), banks["lent"].sum(axis=1)
    return {
        "failures": failures.mean(),
        "failures_sd": failures.std(),
        "bad_debt": banks["bad_debt"].sum(axis=1).mean(),
        "rationing": _ratio(banks["unmet"].sum(), banks["demand"].sum()),
        "credit": credit.mean(),
        "credit_sd": credit.std(),
        "loans_per_period": len(trades) / len(credit),
        "loan_rate_median": _median(trades["rate"]),
    }


def _core_dynamics(banks: Columns, lines: np.ndarray, core: np.ndarray) -> dict[str, float]:
    size = core.sum(axis=1)
    cash, clients, quote = (
        (banks[name] * core).sum(axis=1) / size for name in ("opening_cash", "n_clients", "quote")
    )
    served = np.take_along_axis(core, lines[:, :, 0], axis=1)
    low, high = np.percentile(quote, [25, 75])
    return {
        "core_count": size.mean(),
        "core_turnover": _mean(core[1:] != core[:-1]),
        "core_client_rationing": _ratio(
            (banks["unmet"] * served).sum(), (banks["demand"] * served).sum()
        ),
        "core_cash_sd": cash.std(),
        "core_indegree_sd": clients.std(),
        "core_rate_iqr": high - low,
    }


def _group(prefix: str, banks: Columns, member: np.ndarray) -> dict[str, float]:
    places = np.flatnonzero(member)

    def of(name: str) -> np.ndarray:
        return banks[name].take(places)

    lent, bad_debt, equity = of("lent"), of("bad_debt"), of("market_equity")
    in_market = ~np.isnan(equity)
    total_equity = equity[in_market].sum()
    outcomes = {
        "indegree": _mean(of("n_clients")),
        "equity": _ratio(total_equity, in_market.sum()),
        "leverage": _ratio(lent.sum(), total_equity),
        "asset_leverage": _ratio(of("market_assets")[in_market].sum(), total_equity),
        "rate": _median(of("quote")),
        "loan": _mean(lent[lent > 0]),
        "bad_debt": _mean(bad_debt[bad_debt > 0]),
        "failures": _mean(of("failed")),
    }
    return {f"{prefix}_{name}": value for name, value in outcomes.items()}


def _mean_correlation(x: np.ndarray, y: np.ndarray) -> float:
    """The mean over steps of the correlation across banks, where both vary."""
    varies = (np.ptp(x, axis=1) > 0) & (np.ptp(y, axis=1) > 0)
    x, y = (values - values.mean(axis=1, keepdims=True) for values in (x, y))
    xy, xx, yy = (np.einsum("ti,ti->t", a, b)[varies] for a, b in ((x, y), (x, x), (y, y)))
    return _mean(xy / np.sqrt(xx * yy))


def _tail_exponent(values: np.ndarray) -> float:
    """The maximum-likelihood exponent of a continuous power law for the largest values."""
    cut = values.size - math.ceil(TAIL_SHARE * values.size)
    tail = np.partition(values.ravel(), cut)[cut:]
    tail = tail[tail > 0]
    return 1 + _ratio(len(tail), np.log(tail / tail.min(initial=values.max())).sum())


def _ratio(numerator: float, denominator: float) -> float:
    return numerator / denominator if denominator else math.nan


def _mean(values: np.ndarray) -> float:
    return values.mean() if values.size else math.nan


def _median(values: np.ndarray) -> float:
    return float(np.median(values)) if values.size else math.nan
