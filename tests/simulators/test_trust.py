from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import interbank as ib
from interbank.simulators.models.trust import market as trust_market
from references.trust import trust_market as reference

SHORT = ib.TrustModel(burn_in=0, steps_per_period=50)
quiet = pytest.mark.filterwarnings("ignore:Some banks have negative equity")


def links_only(net):
    links = net.links
    return ib.TemporalNetwork.from_codes(
        links.period, links.lender, links.borrower, banks=net.banks, periods=net.periods
    )


@pytest.mark.parametrize(
    ("changes", "splits", "unfilled"),
    [
        ({}, None, False),
        ({"tau": "uniform", "beta": 0.1}, None, False),
        ({"theta": 0.95, "tau": 0.5}, True, None),
        ({"theta": 0.96, "sigma": 0.05}, True, True),
        ({"trust_down": 1, "trust_up": 0}, None, None),
        ({"r0": 0.001, "r1": 0.002}, None, None),
        ({"r0": 0.001, "regime": "trust"}, None, None),
    ],
)
def test_every_loan_equals_that_of_the_plain_reference(changes, splits, unfilled):
    model = replace(SHORT, **changes)
    run, plain = model.run(n_banks=12, n_periods=6, seed=3), reference(model, 12, 300, seed=3)
    step, lender, borrower, amount = plain["loans"].T
    assert len(step) > 100
    np.testing.assert_array_equal(run.network.lender, lender)
    np.testing.assert_array_equal(run.network.borrower, borrower)
    np.testing.assert_array_equal(run.network.offsets, np.searchsorted(step, 50 * np.arange(7)))
    np.testing.assert_allclose(run.network.amount, amount, atol=1e-9)
    for name in ("liquidity", "deposits", "equity"):
        np.testing.assert_allclose(run.balance_sheets[name][-12:], plain[name], atol=1e-9)
    others = ~np.eye(12, dtype=bool)
    np.testing.assert_allclose(run.trust.to_numpy()[others], plain["trust"][others])
    assert run.market["unfilled_requests"].sum() == plain["unfilled"]
    assert splits in (None, run.market["split_requests"].any())
    assert unfilled in (None, plain["unfilled"] > 0)


def test_balances_are_mean_closing_debts():
    model = replace(SHORT, record="balances", steps_per_period=200)
    net = model.simulate(n_banks=10, n_periods=1, seed=2)
    debt = np.zeros((10, 10))
    debt[net.borrower, net.lender] = net.amount
    np.testing.assert_allclose(debt, reference(model, 10, 200, seed=2)["mean_debt"], atol=1e-10)
    assert not net.ordered


@quiet
@given(
    tau=st.floats(0.3, 6) | st.just("uniform"),
    beta=st.floats(0, 1),
    sigma=st.floats(0, 0.1),
    theta=st.floats(0.5, 0.99),
    gamma=st.floats(0.01, 0.3),
    mu=st.floats(0, 0.2),
    interest=st.sampled_from([{}, {"r0": 1e-3, "r1": 3e-3}, {"r0": 1e-3, "regime": "trust"}]),
    n_banks=st.integers(2, 25),
)
def test_balance_sheets_close_after_every_step(interest, n_banks, **parameters):
    model = ib.TrustModel(burn_in=0, steps_per_period=1, **parameters, **interest)
    run = model.run(n_banks=n_banks, n_periods=120, seed=n_banks)
    sheets = run.balance_sheets
    funding = sheets[["deposits", "interbank_liabilities", "equity"]].sum(axis=1)
    assert ((sheets["total_assets"] - funding).abs() <= 1e-8 * sheets["size"]).all()
    totals = sheets.groupby("period").sum()
    np.testing.assert_allclose(totals["deposits"], (1 - model.gamma) * totals["size"], rtol=1e-8)
    trust = run.trust.to_numpy()[~np.eye(n_banks, dtype=bool)]
    assert 0 <= trust.min() <= trust.max() <= 1
    if not interest:
        np.testing.assert_allclose(sheets["equity"], model.gamma * sheets["size"])
        np.testing.assert_allclose(totals["liquidity"], (1 - model.theta) * totals["size"], 1e-8)


def test_every_bank_ends_every_step_above_its_floor():
    run = ib.TrustModel(burn_in=200, steps_per_period=1).run(n_banks=30, n_periods=300, seed=1)
    sheets = run.balance_sheets
    assert run.market["requests"].sum() > 300
    assert not run.market["unfilled_requests"].any()
    assert (sheets["liquidity"] - 0.04 * sheets["total_assets"]).min() > -1e-9


def test_sizes_follow_the_truncated_pareto_law():
    model = ib.TrustModel(tau=1.6, burn_in=0, steps_per_period=1)
    size = model.run(n_banks=1000, n_periods=1, seed=1).balance_sheets["size"]
    assert stats.kstest(size, stats.truncpareto(1.6, 200 / 5, scale=5).cdf).pvalue > 0.01


def test_rates_paid():
    flat = replace(SHORT, r0=1e-4, r1=1.5e-4).run(n_periods=3, seed=1)
    by_trust = replace(SHORT, r0=1e-4, regime="trust", burn_in=3000).run(n_periods=3, seed=1)
    np.testing.assert_allclose(flat.market["rate"], 1.5e-4)
    assert 1e-4 < by_trust.outcomes()["rate"] < 1.2e-4
    assert SHORT.run(n_periods=1, seed=1).outcomes()["rate"] == 0


def test_negative_equity_is_said():
    with pytest.warns(ib.InterbankWarning, match="negative equity"):
        run = replace(SHORT, r1=0.2).run(n_banks=20, n_periods=10, seed=1)
    assert run.outcomes()["insolvent"] > 0


@pytest.mark.parametrize("record", ["loans", "balances"])
def test_run_gives_the_network_of_simulate(record):
    model = replace(SHORT, record=record)
    assert model.run(n_periods=4, seed=5).network == model.simulate(n_periods=4, seed=5)


def test_burn_in_only_hides_the_first_steps():
    whole = SHORT.simulate(n_periods=6, seed=5)
    later = replace(SHORT, burn_in=200).simulate(n_periods=2, seed=5)
    np.testing.assert_array_equal(later.amount, whole.select(periods=slice(4, None)).amount)


def test_pauses_of_the_kernel_change_nothing(monkeypatch):
    expected = SHORT.simulate(n_periods=4, seed=5)
    monkeypatch.setattr(trust_market, "LOANS_PER_CALL", 7)
    assert SHORT.simulate(n_periods=4, seed=5) == expected


@pytest.mark.parametrize("burn_in", [0, 3000])
def test_periods_are_as_busy_as_the_datas(burn_in):
    data = ib.TrustModel(tau=3, steps_per_period=80).simulate(n_banks=100, n_periods=8, seed=1)
    model = ib.TrustModel(tau=2, beta=0.2, burn_in=burn_in)
    made = [model.simulate(data, seed=seed).n_trades for seed in range(12)]
    assert np.mean(made) == pytest.approx(data.n_trades, abs=4 * stats.sem(made))


def test_periods_match_the_links_where_trades_are_not_counted():
    data = ib.TrustModel(tau=3, steps_per_period=80).simulate(n_banks=100, n_periods=8, seed=1)
    like = links_only(data)
    made = [len(ib.TrustModel().simulate(like, seed=seed).links.lender) for seed in range(12)]
    assert np.mean(made) == pytest.approx(like.n_trades, abs=4 * stats.sem(made))


def test_a_market_that_never_lends_ends():
    data = SHORT.simulate(n_banks=10, n_periods=2, seed=1)
    still = ib.TrustModel(sigma=0)
    assert still.simulate(data, seed=1).n_trades == 0
    assert still.run(links_only(data), seed=1).steps_per_period == 1000
    assert np.isnan(still.run(data, seed=1).outcomes()["split_share"])


def test_given_sizes_meet_their_banks_by_label():
    sizes = {f"bank {k}": 5.0 for k in range(11)} | {"giant": 150.0}
    like = ib.TemporalNetwork.from_codes([], [], [], banks=sorted(sizes)[::-1], periods=2)
    sheets = ib.BalanceSheets(
        banks=tuple(sizes), total_assets=[*sizes.values()], assets=[1] * 12, liabilities=[1] * 12
    )
    runs = [ib.TrustModel(sizes=s).run(like, seed=1) for s in (sizes, pd.Series(sizes), sheets)]
    assert runs[0].network == runs[1].network == runs[2].network
    assert dict(runs[0].balance_sheets[["bank", "size"]].to_numpy()) == sizes
    assert runs[0].network.to_frame().groupby("lender")["count"].sum().idxmax() == "giant"
    assert ib.TrustModel(sizes=sizes).simulate(n_periods=1, seed=1).banks == tuple(sizes)
    with pytest.raises(ib.InputError, match="no entry for bank giant"):
        ib.TrustModel(sizes=list(sizes.values())).simulate(like)


def test_a_banks_place_in_the_list_does_not_matter():
    # In the first step an early turn finds more cash than a late one.
    model = ib.TrustModel(sizes=[1] * 6, theta=0.955, burn_in=0, steps_per_period=1)
    nets = [model.simulate(n_periods=1, seed=seed) for seed in range(1500)]
    lent = [np.bincount(net.lender, net.amount, 6) for net in nets]
    assert stats.ttest_rel(*np.transpose(lent)[[0, -1]]).pvalue > 0.01


def test_the_unit_of_money_does_not_matter():
    small = replace(SHORT, min_size=5 * 2.0**-60, max_size=200 * 2.0**-60, theta=0.95)
    one, other = (m.simulate(n_periods=3, seed=1) for m in (small, replace(SHORT, theta=0.95)))
    np.testing.assert_allclose(one.amount * 2.0**60, other.amount)


def test_a_wide_market_is_refused_before_it_is_allocated():
    with pytest.raises(ib.InputError, match="quadratic in banks"):
        ib.TrustModel().simulate(n_banks=500_000)


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"tau": 0}, "tau"),
        ({"tau": "equal"}, "uniform"),
        ({"beta": 1.5}, "beta"),
        ({"sigma": float("nan")}, "sigma"),
        ({"max_size": 1}, "max_size"),
        ({"regime": "trsut"}, "Did you mean 'trust'"),
        ({"regime": "trust"}, "r0"),
        ({"record": "stock"}, "record"),
        ({"burn_in": -1}, "burn_in"),
        ({"steps_per_period": 2.5}, "steps_per_period"),
        ({"sizes": [1, -2]}, "size of bank 1"),
        ({"sizes": [1]}, "at least 2"),
        ({"sizes": 3}, "mapping"),
    ],
)
def test_bad_parameters_are_refused(parameters, words):
    with pytest.raises(ib.InputError, match=words):
        ib.TrustModel(**parameters)
