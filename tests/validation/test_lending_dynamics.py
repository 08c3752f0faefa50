import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from interbank.datasets.network import TemporalNetwork
from interbank.simulators.models.strategy.model import StrategyModel
from interbank.validation.statistics.lending_dynamics import STATISTICS
from references import lending_dynamics as reference


def computed(net):
    with warnings.catch_warnings(action="error"):
        return {statistic.name: statistic.function(net) for statistic in STATISTICS}


def assert_matches_reference(net):
    with warnings.catch_warnings(action="ignore"):
        expected = reference.statistics(net)
    ours = computed(net)
    assert list(ours) == list(expected)
    for statistic in STATISTICS:
        name = statistic.name
        assert np.shape(ours[name]) == ((net.n_periods,) if statistic.kind == "per_period" else ())
        np.testing.assert_allclose(ours[name], expected[name], atol=1e-12, err_msg=name)


@given(st.integers(2, 9), st.integers(1, 25), st.integers(0, 150), st.booleans())
@example(3, 4, 0, True)
@example(2, 3, 150, True)
@example(5, 25, 3, False)
def test_any_network_matches_the_dense_reference(n_banks, n_periods, n_trades, has_amounts):
    rng = np.random.default_rng(n_trades)
    lender = rng.integers(n_banks, size=n_trades)
    net = TemporalNetwork.from_codes(
        rng.integers(n_periods, size=n_trades),
        lender,
        (lender + rng.integers(1, n_banks, size=n_trades)) % n_banks,
        banks=n_banks,
        periods=n_periods,
        amount=rng.lognormal(size=n_trades) if has_amounts else None,
    )
    assert_matches_reference(net)


@pytest.mark.parametrize("record", ["loans", "lines"])
def test_simulated_markets_match_the_dense_reference(record):
    model = StrategyModel(beta=20, record=record, n_lines=2)
    assert_matches_reference(model.simulate(n_banks=40, n_periods=60, seed=1))


def test_the_unit_of_money_does_not_matter():
    net = StrategyModel().simulate(n_periods=100, seed=1)
    for name, value in computed(replace(net, amount=net.amount * 1e6)).items():
        np.testing.assert_allclose(value, computed(net)[name], err_msg=name)


def test_bank_codes_beyond_the_square_root_of_32_bits_are_told_apart():
    # As 32-bit pairs, (65536, 1) and (0, 1) would be the same link.
    net = TemporalNetwork.from_codes([0, 1], [65_536, 0], [1, 1], banks=2**17, periods=2)
    assert computed(net)["new_link_share"][1] == 1
