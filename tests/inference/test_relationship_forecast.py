"""What a relationship fit makes: simulations with a past and amounts, and forecasts."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.optimize import minimize
from scipy.special import expit

import interbank as ib
from interbank.datasets._utils.notices import collected
from interbank.inference.models.relationship.coming_networks import Shocks, Surprises
from interbank.simulators.models.relationship.amounts import Amounts, with_amounts
from references.relationship import matrices, terms

pytestmark = pytest.mark.filterwarnings("ignore::interbank.InterbankWarning")
N = 30


def network(amounts):
    n_periods, n_banks, _ = amounts.shape
    places = np.nonzero(amounts * (1 - np.eye(n_banks)))
    amount = None if amounts.dtype == bool else amounts[places]
    return ib.TemporalNetwork.from_codes(*places, banks=n_banks, periods=n_periods, amount=amount)


def amounts_of(net):
    amounts, links = np.zeros((net.n_periods, net.n_banks, net.n_banks)), net.links
    amounts[links.period, links.lender, links.borrower] = links.amount
    return amounts


def exposures(seed, n_periods=12, common=0.0, slope=0.9):
    """Links that last, with amounts that revert slowly and share a shock to each borrower."""
    rng, periods = np.random.default_rng(seed), []
    odds = np.add.outer(*rng.normal(0, 0.6, (2, N))) - 2.8
    links, logged = rng.random((N, N)) < 0.25, rng.normal(0, 1.2, (N, N))
    for _ in range(n_periods):
        links = rng.random((N, N)) < expit(odds + 4.5 * links)
        logged = slope * logged + rng.normal(0, 0.5, (N, N)) + rng.normal(0, common, N)
        periods.append(links * np.exp(logged))
    return np.array(periods)


@pytest.fixture(scope="module")
def fit():
    return ib.fit("relationship", network(exposures(1)), seed=1)


def codes(work):
    with collected() as notices:
        work()
    return [notice.code for notice in notices]


@pytest.mark.parametrize("steps", [1, 2])
def test_the_forecast_is_the_pooled_logit_of_statsmodels(steps):
    links = matrices(network(exposures(2, 6) > 0))
    links[2:, 0] = links[3:, :, 1] = links[3:, 1] = 0
    padded, (i, j) = np.concatenate([links, links[-1:]]), np.nonzero(1 - np.eye(N))

    def predictors(t):
        past, (short, long) = terms(padded, t)[:5], (terms(padded, t, h)[1] for h in (1, np.inf))
        lends, borrows = links[:t].any(axis=2), links[:t].any(axis=1)
        idle = [np.log1p(np.cumprod(~x[::-1], 0).sum(0)) for x in (lends, borrows, lends | borrows)]
        degrees = [
            np.log(0.5 + x.sum(axis))[end]
            for x in (past[0], past[1] ** 2)
            for axis, end in ((1, i), (0, j))
        ]
        of_pairs = [x[i, j] for x in (*past, long > 0, long, short)]
        of_banks = [*degrees, idle[0][i], idle[1][j], idle[2][i], idle[2][j]]
        return np.transpose([np.ones(len(i)), *of_pairs, *of_banks])

    x, y = np.vstack([predictors(t) for t in range(1, 7 - steps)]), links[steps:, i, j].ravel()
    logit = sm.Logit(y, x)
    best = minimize(
        lambda b: (b @ b / 8 - logit.loglike(b), b / 4 - logit.score(b)),
        np.zeros(x.shape[1]),
        jac=True,
    )
    found = ib.fit("relationship", network(links > 0)).forecast(steps=steps)
    np.testing.assert_allclose(found["probability"], expit(predictors(6) @ best.x), atol=1e-3)
    assert found[["lender", "borrower"]].to_numpy().tolist() == np.transpose([i, j]).tolist()


def test_banks_that_have_gone_get_next_to_nothing():
    links = exposures(3, 8) > 0
    links[3:, :5] = links[3:, :, :5] = False
    table = ib.fit("relationship", network(links)).forecast()
    assert table.query("lender < 5 or borrower < 5")["probability"].sum() < 0.5


def test_forecasts_and_simulations_do_not_depend_on_the_unit_of_money(fit):
    other = replace(fit, data=replace(fit.data, amount=fit.data.amount * 1e6))
    np.testing.assert_allclose(other.forecast()["probability"], fit.forecast()["probability"], 1e-4)
    for make in (lambda x: x.simulate(seed=1), lambda x: x.forecast_networks(draws=1, seed=1)[0]):
        np.testing.assert_allclose(make(other).amount, make(fit).amount * 1e6, 1e-5)


def test_an_undirected_market_stays_undirected_whatever_the_order_of_the_banks():
    amounts = np.triu(exposures(4, 6))
    amounts += amounts.transpose(0, 2, 1)
    fit, turned = (ib.fit("relationship", network(x)) for x in (amounts, amounts[:, ::-1, ::-1]))
    ours, theirs = (np.sort(x.forecast()["probability"]) for x in (fit, turned))
    assert len(ours) == N * (N - 1) // 2
    np.testing.assert_allclose(ours, theirs, rtol=1e-4)
    for net in (fit.simulate(seed=1), *fit.forecast_networks(draws=1, seed=1)):
        np.testing.assert_allclose(amounts_of(net), amounts_of(net).transpose(0, 2, 1))


def test_a_forecast_needs_periods_to_learn_from(fit):
    for work in (
        lambda: fit.forecast(steps=12),
        lambda: fit.forecast_networks(steps=12),
        lambda: fit.held_out(11),
        lambda: fit.held_out_networks(9, steps=2),
    ):
        with pytest.raises(ib.InputError, match="periods"):
            work()
    assert codes(lambda: fit.forecast_networks(steps=6, draws=1)) == ["forecast_untested"]


@pytest.mark.parametrize("periods", [slice(9, None), slice(11, None), slice(6, 8), [7, 10]])
def test_a_part_of_the_data_keeps_its_past(fit, periods):
    part = fit.data.select(periods=periods)
    first, links = part.periods[0], matrices(fit.data)
    fakes = [fit.simulate(part, seed=seed) for seed in range(8)]
    kept = [(matrices(fake)[0] * links[first - 1]).sum() for fake in fakes]
    assert fakes[0].periods == part.periods
    assert (matrices(fakes[0])[0] != links[first]).any()
    assert np.mean(kept) == pytest.approx((links[first] * links[first - 1]).sum(), rel=0.05)


def test_periods_that_follow_the_data_keep_it_as_their_past(fit):
    earlier = ib.fit("relationship", fit.data.select(periods=slice(11)), seed=1)
    fake, links = earlier.simulate(fit.data.select(periods=[11]), seed=1), matrices(fit.data)
    assert (matrices(fake)[0] * links[10]).sum() > 0.9 * (links[11] * links[10]).sum()


def test_the_warm_up_alone_is_refused(fit):
    with pytest.raises(ib.InputError, match="warm_up"):
        fit.simulate(fit.data.select(periods=slice(1, 3)))


def test_the_slope_on_the_last_amount_is_recovered():
    slopes = Amounts.of(network(exposures(5, 20, common=0.4, slope=0.6)), 3, [0]).slopes
    assert slopes[2] == pytest.approx(0.6, abs=0.05)  # its standard error is 0.013


def test_amounts_meet_the_totals(fit):
    data, fake = amounts_of(fit.data), amounts_of(fit.simulate(seed=1))
    np.testing.assert_allclose(fake.sum(axis=2), data.sum(axis=2))
    assert np.abs(fake.sum(axis=1) - data.sum(axis=1)).sum() < 0.01 * data.sum()


def test_on_the_true_links_amounts_overlap_as_in_the_data(fit):
    bare, rng = replace(fit.data, amount=None), np.random.default_rng(1)
    data, fake = amounts_of(fit.data), amounts_of(with_amounts(bare, fit.data, 3, [0], rng))
    assert not np.allclose(fake[1:], data[1:], rtol=0.5)
    ours, theirs = (np.minimum(x[4:], x[3:-1]).sum() / x[4:].sum() for x in (fake, data))
    assert ours == pytest.approx(theirs, abs=0.04)


def test_drawn_networks_have_the_forecast_chances_and_repeat_with_the_seed(fit):
    nets, chances = fit.forecast_networks(draws=400, seed=1), fit.forecast()["probability"]
    shares = np.mean([matrices(net)[0] for net in nets], axis=0)[~np.eye(N, dtype=bool)]
    assert (np.abs(shares - chances) < 4.5 * np.sqrt(chances * (1 - chances) / 400) + 0.005).all()
    assert (nets[0].banks, nets[0].periods) == (fit.data.banks, (12,))
    assert fit.forecast_networks(draws=2, seed=1) == nets[:2]


def test_the_shares_of_common_shocks_are_recovered():
    rng, ends = np.random.default_rng(1), np.nonzero(1 - np.eye(N))
    truth = Shocks(np.array([0.1, 0.3, 0.05]), directed=True)
    periods = [Surprises(*ends, truth.draw(*ends, N, rng), np.ones(870)) for _ in range(400)]
    np.testing.assert_allclose(Shocks.of(periods, True).shares, truth.shares, atol=0.025)


@pytest.mark.slow
def test_bands_hold_nine_in_ten_where_a_borrowers_amounts_move_together():
    fits = [ib.fit("relationship", network(exposures(k, 20, common=0.5))) for k in (6, 7, 8)]
    scores = pd.concat([fit.held_out_networks(10, draws=100, seed=1) for fit in fits])
    means = scores.groupby("measure").mean()
    for measure in ("lending", "borrowing"):  # markets differ with an SD of 0.035
        assert means.loc[measure, "coverage"] == pytest.approx(0.9, abs=0.06)
        assert means.loc[measure, "crps"] < means.loc[measure, "no_change_crps"]


def test_a_market_that_turns_volatile_is_said_to_have_had_narrow_bands(fit):
    amounts = exposures(1)
    amounts[10:] *= np.random.default_rng(1).lognormal(0, 2, (2, 1, N))
    volatile = replace(fit, data=network(amounts))
    assert codes(lambda: volatile.forecast_networks(draws=1)) == ["bands_too_narrow"]
    assert codes(lambda: fit.forecast_networks(draws=1)) == []
