import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import chi2_contingency

import interbank as ib
from interbank.validation.statistics import pairing


def half_g(table):
    table = table[table.any(axis=1)][:, table.any(axis=0)]
    return chi2_contingency(table, correction=False, lambda_="log-likelihood")[0] / 2


@given(st.integers(0, 10**6), st.integers(3, 30), st.integers(6, 200))
@settings(max_examples=25, deadline=None, derandomize=True)
def test_deviances_are_half_the_g_statistic(seed, n, rows):
    rng = np.random.default_rng(seed)
    period, lender = np.arange(rows) * 3 // rows, rng.integers(n, size=rows)
    borrower = (lender + rng.integers(1, n, rows)) % n
    net = ib.TemporalNetwork.from_codes(period, lender, borrower, banks=n, periods=4)
    tables = np.zeros((3, n, n))
    np.add.at(tables, (period, lender, borrower), 1)
    expected = [*map(half_g, tables), np.nan]
    np.testing.assert_allclose(pairing.deviance(net), expected, atol=1e-9)
    assert pairing.pooled_deviance(net) == pytest.approx(half_g(tables.sum(axis=0)), abs=1e-9)
    assert pairing.pooled_links(net) == np.count_nonzero(tables.sum(axis=0))


def test_positions_and_shortfalls_by_hand():
    net = ib.TemporalNetwork.from_codes(
        [0, 0, 0], [0, 0, 1], [2, 3, 3], count=[1, 4, 7], banks=5, periods=1
    )
    assert pairing.links_per_position(net) == [1]
    assert pairing.trades_per_position(net) == [4]
    assert pairing.lender_shortfall(net) == [0]
    assert pairing.borrower_shortfall(net) == [(1 - 1 / 4) / 2]
