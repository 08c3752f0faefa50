import numpy as np
import pandas as pd
import pytest

import interbank as ib
from interbank.inference.methods.problem import build_problem
from interbank.validation.statistics.samples import in_degrees, out_degrees

pytestmark = pytest.mark.filterwarnings("ignore::interbank.InterbankWarning")


def said(model, net):
    return " ".join(build_problem(model, net).warnings)


def rebuilt(net, keep=slice(None), **columns):
    links = net.links
    rows = (column[keep] for column in (links.period, links.lender, links.borrower))
    return ib.TemporalNetwork.from_codes(*rows, banks=net.banks, periods=net.periods, **columns)


def on_given_positions(n_rounds, n_periods=1):
    positions = ib.CompensationModel().simulate(n_banks=100, n_periods=n_periods, seed=1)
    return ib.CompensationModel(n_rounds=n_rounds).simulate(positions, seed=2)


@pytest.mark.parametrize("n_rounds", [4, 15])
def test_rounds_are_recovered_given_the_positions(n_rounds):
    fit = ib.fit("compensation", on_given_positions(n_rounds), seed=1)
    assert abs(fit.draws["n_rounds"].median() - n_rounds) <= 1
    assert not fit.warnings


def test_rounds_are_recovered_from_points_of_ccdfs():
    nets = [ib.CompensationModel(n_rounds=8).simulate(n_banks=200, seed=k) for k in range(20)]
    points = [
        (name, x, np.mean([np.mean(degrees(net) >= x) for net in nets]))
        for name, degrees in (("out_degree", out_degrees), ("in_degree", in_degrees))
        for x in (5, 8, 12, 20, 40)
    ]
    table = pd.DataFrame(points, columns=["statistic", "x", "ccdf"])
    fit = ib.fit("compensation", table, n_banks=200, simulations=300, seed=1)
    estimate = fit.summary().loc["n_rounds"]
    assert 6 <= estimate["low"] <= 8 <= estimate["high"] <= 11


def test_compensation_says_what_it_assumes_and_cannot_produce():
    model, own = ib.CompensationModel(), on_given_positions(6, n_periods=2)
    assert not said(model, own)
    assert "no amounts" in said(model, rebuilt(own))
    assert "positions are drawn" in said(ib.CompensationModel(positions="synthetic"), own)
    assert "trade again" in said(model, rebuilt(own, count=own.links.count * 9))
    pairs = ib.TemporalNetwork.from_codes(
        [0] * 300, range(300), range(300, 600), amount=np.arange(1, 301), banks=600, periods=1
    )
    assert "a single round" in said(model, pairs)
    thinned = (own.links.period == 0) | (np.arange(len(own.links.count)) % 5 == 0)
    assert "cannot suit all periods" in said(model, rebuilt(own, thinned))


def test_totals_of_rationed_banks_are_not_taken_for_positions_in_silence():
    run = ib.CompensationModel().run(seed=1)
    assert run.outcomes()["unmet_share"] > 0.2
    assert "too low" in said(ib.CompensationModel(), run.network)


def test_the_prior_of_rounds_reaches_a_dense_market():
    dense = on_given_positions(150)
    assert build_problem(ib.CompensationModel(), dense).priors["n_rounds"].cdf(150) < 1


def test_compensation_is_a_null_that_sees_relationships():
    lasting = ib.TrustModel().simulate(n_banks=30, n_periods=3, seed=1)
    table = ib.null_test(lasting, "links", null=ib.CompensationModel(), draws=99, seed=1)
    assert (table["observed"] < table["mean"]).all()
    assert (table["p_value"] < 0.05).all()


@pytest.mark.slow
def test_tau_and_beta_are_recovered_without_knowing_the_steps():
    truth = ib.TrustModel(tau=3, beta=0.25, steps_per_period=63)
    market = truth.simulate(n_banks=60, n_periods=8, seed=1)
    # The default budget leaves too few draws to measure an SD to a tenth.
    summary = ib.fit("trust", market, simulations=1200, seed=1).summary()
    for name, widest in (("tau", 1.0), ("beta", 0.07)):
        assert abs(summary.loc[name, "mean"] - getattr(truth, name)) < 3 * summary.loc[name, "sd"]
        assert summary.loc[name, "sd"] < widest


def test_trust_says_what_it_assumes():
    model = ib.TrustModel(steps_per_period=100)
    own = model.simulate(n_banks=40, n_periods=3, seed=1)
    assert not said(model, own)
    assert " trades. That is" in said(ib.TrustModel(), own)
    assert " links. That is" in said(ib.TrustModel(), rebuilt(own))
    sized = ib.TrustModel(sizes=[*range(1, 41)])
    assert list(build_problem(sized, own).priors) == ["beta"]
    assert "tau has no effect" not in said(sized, own)
    with pytest.raises(ib.InputError, match="tau has no effect"):
        ib.fit(sized, own, free="tau")
    assert "tau has no effect" in build_problem(sized, own, {"tau": (1, 2)}).warnings[0]
    at_random = ib.CompensationModel().simulate(n_banks=40, n_periods=2, seed=1)
    assert "steady" in said(model, rebuilt(at_random, at_random.links.period == 0))
    with pytest.raises(ib.InputError, match="at least 3 banks"):
        said(model, model.simulate(n_banks=2, seed=1))


def test_trust_fits_only_what_the_data_records():
    model = ib.TrustModel(steps_per_period=100, burn_in=100)
    own = model.simulate(n_banks=20, n_periods=3, seed=1)
    assert {"trades", "loan_size_spread"} < set(build_problem(model, own).fitted)
    assert "trades" not in build_problem(ib.TrustModel(burn_in=100), own).fitted
    bare = set(build_problem(model, rebuilt(own)).fitted)
    assert bare == {"links", "lenders", "borrowers", "jaccard", "max_out_degree"}


@pytest.mark.filterwarnings("ignore::interbank.InterbankWarning")
def test_a_hidden_dark_market_does_not_bias_n_rounds():
    run = ib.CompensationModel(n_rounds=10).run(n_banks=50, n_periods=12, seed=3)
    assert run.outcomes()["dark_market"] > 1
    fit = ib.fit("compensation", run.network, simulations=300, seed=1)
    medians = fit.summary()["median"]
    assert "dark_market" in build_problem(fit.model, run.network).priors
    assert not fit.check("borrowers", simulations=40, seed=1).loc["borrowers", "fitted"]
    assert abs(medians["n_rounds"] - 10) <= 1
    assert medians["dark_market"] > 0
    twin = ib.CompensationModel(dark_market=-0.5).run(run.network, seed=1)
    assert twin.outcomes()["dark_market"] == pytest.approx(-0.5)


def test_one_round_says_nothing_of_a_dark_market():
    """Whoever got nothing is missing from the data, which then looks like a balanced market."""
    like = on_given_positions(4)
    net = ib.CompensationModel(n_rounds=1, dark_market=1.5).simulate(like, seed=1)
    summary = ib.fit("compensation", net, free="dark_market", seed=1).summary()
    assert summary.loc["n_rounds", "median"] == 1
    # The prior's interval is -2.3 to 2.3.
    assert summary.loc["dark_market", "low"] < -1.5 < 1.5 < summary.loc["dark_market", "high"]


def test_a_fit_to_published_points_says_how_long_a_period_was_taken_to_be():
    points = pd.DataFrame({"statistic": "out_degree", "x": [2, 5], "ccdf": [0.35, 0.2]})
    fit = ib.fit(ib.TrustModel(burn_in=100), points, n_banks=12, simulations=50, seed=1)
    assert "so 250 was assumed" in fit.warnings[0]
