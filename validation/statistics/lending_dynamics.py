"""How lending is concentrated, how long that lasts, and how banks move between the two sides.

These statistics calibrate the strategy model of Berardi and Tedeschi (2017), from loans or from
credit lines, but they are defined on any network and free of units. A lender's *clients* are the
distinct banks that it lends to in a period. Correlations pool all banks and periods.
"""

import math
from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from ...datasets._utils.arrays import ratio
from ...datasets._utils.kernel import kernel
from ...datasets.network import TemporalNetwork
from .statistic import Statistic


class _Panel(NamedTuple):
    """A value for each period and bank, held only where it is not zero."""

    offsets: np.ndarray
    bank: np.ndarray
    value: np.ndarray

    def by_period(self, values: np.ndarray, reduction: np.ufunc = np.add) -> np.ndarray:
        """`values`, one for each entry, reduced over each period. An empty period gives 0."""
        out = np.zeros(len(self.offsets) - 1)
        filled = np.diff(self.offsets) > 0
        out[filled] = reduction.reduceat(values, self.offsets[:-1][filled])
        return out


def _panel(net: TemporalNetwork, name: str) -> _Panel:
    """Each bank's number of "clients", or 1 where it "lends" or "borrows"."""

    def compute() -> _Panel:
        if name == "lends":
            panel = _panel(net, "clients")
        else:
            banks = net.links.lender if name == "clients" else net.links.borrower
            panel = _Panel(*_count_links(net.n_banks, net.links.offsets, banks))
        return panel if name == "clients" else panel._replace(value=np.ones(len(panel.bank)))

    return net.memo(("lending panel", name), compute)


def _links_per_bank(net: TemporalNetwork) -> np.ndarray:
    return np.diff(net.links.offsets) / net.n_banks


def _lending_share(net: TemporalNetwork) -> np.ndarray:
    return np.diff(_panel(net, "clients").offsets) / net.n_banks


def _client_hhi(net: TemporalNetwork) -> np.ndarray:
    clients = _panel(net, "clients")
    return ratio(clients.by_period(clients.value**2), np.diff(net.links.offsets) ** 2)


def _top_lender_reach(net: TemporalNetwork) -> np.ndarray:
    clients = _panel(net, "clients")
    return clients.by_period(clients.value, np.maximum) / net.n_banks


def _shared_lender(net: TemporalNetwork) -> float:
    clients, n_links = _panel(net, "clients").value, np.diff(net.links.offsets)
    pairs = n_links @ (n_links - 1.0)
    return float(net.n_banks * (clients @ (clients - 1)) / pairs) if pairs else math.nan


def _lender_cv(net: TemporalNetwork) -> float:
    totals = np.bincount(net.links.lender, minlength=net.n_banks)
    return float(totals.std() / totals.mean()) if totals.any() else math.nan


def _multi_client_volume(net: TemporalNetwork) -> float:
    clients = _panel(net, "clients").value
    several = clients > 1
    if net.amount is None or several.all() or not several.any():
        return math.nan
    # Links are sorted by lender, so each entry of the panel is a run of links.
    log_lent = np.log(np.add.reduceat(net.links.amount, (clients.cumsum() - clients).astype(int)))
    return float(log_lent[several].mean() - log_lent[~several].mean())


def _log_amount_sd(net: TemporalNetwork) -> float:
    if net.amount is None or len(net.links.amount) < 2:
        return math.nan
    return float(np.log(net.links.amount).std())


def _moves(net: TemporalNetwork) -> tuple[np.ndarray, float]:
    links = net.links
    return net.memo(
        "link moves",
        lambda: _compare_periods(net.n_banks, links.offsets, links.lender, links.borrower),
    )


def _new_link_share(net: TemporalNetwork) -> np.ndarray:
    return ratio(_moves(net)[0], np.diff(net.links.offsets))


def _switch_uphill(net: TemporalNetwork) -> float:
    return _moves(net)[1]


def _lagged(earlier: str, later: str, lags: Iterable[int], net: TemporalNetwork) -> float:
    """The mean correlation over those lags that the data is long enough for and that have one."""
    x, y = _panel(net, earlier), _panel(net, later)
    found = [_correlation(net.n_banks, lag, *x, *y) for lag in lags if lag < net.n_periods]
    found = [value for value in found if math.isfinite(value)]
    return sum(found) / len(found) if found else math.nan


@kernel
def _count_links(
    n_banks: int, offsets: np.ndarray, banks: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """How often each bank appears in each period, in order of first appearance."""
    starts = np.zeros(len(offsets), np.int64)
    bank, count = np.zeros(len(banks), np.int64), np.zeros(len(banks), np.float64)
    entry_after = np.zeros(n_banks, np.int64)
    n = 0
    for t in range(len(offsets) - 1):
        for link in range(offsets[t], offsets[t + 1]):
            i = banks[link]
            if entry_after[i] <= starts[t]:
                bank[n] = i
                n += 1
                entry_after[i] = n
            count[entry_after[i] - 1] += 1.0
        starts[t + 1] = n
    return starts, bank[:n], count[:n]


@kernel
def _correlation(
    n_banks: int,
    lag: int,
    x_offsets: np.ndarray,
    x_bank: np.ndarray,
    x_value: np.ndarray,
    y_offsets: np.ndarray,
    y_bank: np.ndarray,
    y_value: np.ndarray,
) -> float:
    """Pearson's correlation of a bank's x in one period with its y `lag` periods later."""
    x = np.zeros(n_banks, np.float64)
    n_pairs = len(x_offsets) - 1 - lag
    sum_x = sum_y = sum_xx = sum_yy = sum_xy = 0.0
    for t in range(n_pairs):
        for entry in range(x_offsets[t], x_offsets[t + 1]):
            x[x_bank[entry]] = x_value[entry]
            sum_x += x_value[entry]
            sum_xx += x_value[entry] * x_value[entry]
        for entry in range(y_offsets[t + lag], y_offsets[t + lag + 1]):
            sum_y += y_value[entry]
            sum_yy += y_value[entry] * y_value[entry]
            sum_xy += y_value[entry] * x[y_bank[entry]]
        for entry in range(x_offsets[t], x_offsets[t + 1]):
            x[x_bank[entry]] = 0.0
    n = n_pairs * n_banks
    spread = (n * sum_xx - sum_x * sum_x) * (n * sum_yy - sum_y * sum_y)
    return (n * sum_xy - sum_x * sum_y) / math.sqrt(spread) if spread > 0 else math.nan


@kernel
def _compare_periods(
    n_banks: int, offsets: np.ndarray, lender: np.ndarray, borrower: np.ndarray
) -> tuple[np.ndarray, float]:
    """Each period's new links, and their lenders' earlier clients less those of ended links."""
    n_new = np.zeros(len(offsets) - 1, np.float64)
    n_new[:1] = math.nan
    clients = np.zeros(n_banks, np.float64)
    begun = ended = clients_of_begun = clients_of_ended = 0.0
    for t in range(1, len(offsets) - 1):
        for link in range(offsets[t - 1], offsets[t]):
            clients[lender[link]] += 1.0
        # Both periods are sorted by lender and borrower, so one pass merges them.
        old, new, no_more = offsets[t - 1], offsets[t], n_banks * n_banks
        while old < offsets[t] or new < offsets[t + 1]:
            old_pair = lender[old] * n_banks + borrower[old] if old < offsets[t] else no_more
            new_pair = lender[new] * n_banks + borrower[new] if new < offsets[t + 1] else no_more
            if old_pair < new_pair:
                ended += 1.0
                clients_of_ended += clients[lender[old]]
            elif new_pair < old_pair:
                n_new[t] += 1.0
                clients_of_begun += clients[lender[new]]
            old += old_pair <= new_pair
            new += new_pair <= old_pair
        begun += n_new[t]
        for link in range(offsets[t - 1], offsets[t]):
            clients[lender[link]] = 0.0
    return n_new, clients_of_begun / begun - clients_of_ended / ended


def _lagged_statistic(
    name: str, earlier: str, later: str, lags: Iterable[int], description: str
) -> Statistic:
    function = partial(_lagged, earlier, later, tuple(lags))
    return Statistic(name, function, description, kind="overall", needs=("periods",))


STATISTICS = (
    Statistic("links_per_bank", _links_per_bank, "links for each bank, active or not"),
    Statistic("lending_share", _lending_share, "share of banks that lend"),
    Statistic("client_hhi", _client_hhi, "Herfindahl index of the lenders' shares of links"),
    Statistic("top_lender_reach", _top_lender_reach, "most clients of one lender, over all banks"),
    Statistic(
        "new_link_share",
        _new_link_share,
        "share of links that were absent the period before",
        needs=("periods",),
    ),
    Statistic(
        "switch_uphill",
        _switch_uphill,
        "earlier clients of the lenders of new links, less those of ended links",
        kind="overall",
        needs=("periods",),
    ),
    *(
        _lagged_statistic(
            f"clients_acf{lag}",
            "clients",
            "clients",
            [lag],
            f"autocorrelation of a bank's number of clients at lag {lag}",
        )
        for lag in (1, 5, 20)
    ),
    _lagged_statistic(
        "lending_acf1", "lends", "lends", [1], "autocorrelation of being a lender at lag 1"
    ),
    _lagged_statistic(
        "lending_acf2_5",
        "lends",
        "lends",
        range(2, 6),
        "autocorrelation of being a lender at lags 2 to 5",
    ),
    _lagged_statistic(
        "borrow_then_lend",
        "borrows",
        "lends",
        range(1, 6),
        "correlation of borrowing with lending 1 to 5 periods later",
    ),
    _lagged_statistic(
        "lend_then_borrow",
        "lends",
        "borrows",
        range(1, 6),
        "correlation of lending with borrowing 1 to 5 periods later",
    ),
    Statistic(
        "shared_lender",
        _shared_lender,
        "chance that two links share a lender, over that for lenders picked at random",
        kind="overall",
    ),
    Statistic(
        "lender_cv",
        _lender_cv,
        "variation across banks in links granted (sd over mean)",
        kind="overall",
    ),
    Statistic(
        "multi_client_volume",
        _multi_client_volume,
        "mean log amount lent by banks with several clients, less those with one",
        kind="overall",
        needs=("amounts",),
    ),
    Statistic(
        "log_amount_sd",
        _log_amount_sd,
        "spread of the links' log amounts",
        kind="overall",
        needs=("amounts",),
    ),
)
