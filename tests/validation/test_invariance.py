"""The unit of money, the order of banks and the order of rows change only what they should."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import interbank as ib
from interbank.validation.statistics.registry import all_statistics
from interbank.validation.statistics.statistic import values_of

IN_MONEY = {"volume", "out_strength_ccdf", "in_strength_ccdf", "exposure_ccdf"}
SEEDS = st.integers(0, 2**32)


def rows_of(seed):
    """Trades in round lots, so that many totals tie, among banks of very different activity."""
    rng = np.random.default_rng(seed)
    n_banks, n = rng.choice([5, 14, 30]), rng.choice([40, 900])
    lender, borrower = (n_banks * rng.random((2, n)) ** 2).astype(int)
    columns = {
        "period": np.sort(rng.integers(0, 7, n)),
        "lender": lender,
        "borrower": borrower,
        "amount": rng.choice([1.0, 2.0, 3.0, 5.0], n),
        "side": rng.integers(0, 2, n),
        "rate": rng.choice([-0.1, 0.0, 0.3, 0.35, np.nan], n),
    }
    return {name: column[lender != borrower] for name, column in columns.items()}


def network(rows):
    return ib.TemporalNetwork.from_codes(**rows, banks=30, periods=7)


def assert_same_statistics(net, other, unit=1.0):
    for statistic in all_statistics():
        one, two = values_of(statistic, net), values_of(statistic, other)
        if statistic.kind == "sample":
            one, two = np.sort(one), np.sort(two)
        two = two / unit if statistic.name in IN_MONEY else two
        assert two == pytest.approx(one, rel=1e-7, abs=1e-10, nan_ok=True), statistic.name


@settings(max_examples=20)
@given(SEEDS, st.sampled_from([1e-12, 1e-3, 0.1, 1.1, 7, 1e6, 1e12 / 3]))
def test_the_unit_of_money(seed, unit):
    net = network(rows_of(seed))
    assert_same_statistics(net, replace(net, amount=net.amount * unit), unit)


@settings(max_examples=15)
@given(SEEDS)
def test_the_order_of_banks(seed):
    rows, new = rows_of(seed), np.random.default_rng(seed).permutation(30)
    rows["amount"] *= 0.1
    relabelled = rows | {end: new[rows[end]] for end in ("lender", "borrower")}
    assert_same_statistics(network(rows), network(relabelled))


@settings(max_examples=15)
@given(SEEDS)
def test_the_order_of_rows(seed):
    rows = rows_of(seed)
    rows["amount"] *= 0.1
    order = np.random.default_rng(seed).permutation(len(rows["period"]))
    assert_same_statistics(network(rows), network({k: v[order] for k, v in rows.items()}))


def test_the_weighted_jaccard_index_on_trades_ignores_amounts():
    rows = [0, 0, 0, 1, 1], [0, 0, 1, 0, 2], [1, 1, 2, 1, 0]
    net = ib.TemporalNetwork.from_codes(*rows, banks=3, periods=2, amount=[1, 1, 3, 8, 9])
    table = ib.describe(net, ["weighted_jaccard", "weighted_jaccard_trades"])
    assert table.loc[1].tolist() == pytest.approx([2 / (8 + 3 + 9), 1 / (2 + 1 + 1)])
    assert ib.validation.jaccard_matrix(net, weight="count").loc[0, 1] == 0.25
