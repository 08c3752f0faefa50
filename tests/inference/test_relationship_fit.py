"""The relationship model's fit: against other software, a dense reference, and real data."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import interbank as ib
from interbank.inference.models.relationship import bias, likelihood, maximum
from interbank.inference.models.relationship.habit_series import habit_by_period
from interbank.inference.models.relationship.periods import periods_of
from interbank.simulators.models.relationship import effects
from interbank.simulators.models.relationship.margins import Margins
from interbank.simulators.models.relationship.terms import COEFFICIENTS
from references.real_data import read
from references.relationship import NAMES, STATES, DensePeriod, matrices, network, terms
from references.relationship import market as separate_market

pytestmark = pytest.mark.filterwarnings("ignore::interbank.InterbankWarning")

TRUTH = {"last_link": 0.6, "habit": 2.0, "shared_partners": 1.0, "mutual": 1.5}
MODEL = ib.RelationshipModel(**TRUTH, warm_up=1)
FLAT = "normal(0, 10000)"
QUICK = {"simulations": 60, "check_simulations": 40, "seed": 1}


@pytest.fixture(scope="module")
def market():
    return MODEL.simulate(n_banks=30, n_periods=6, seed=1)


@pytest.fixture(scope="module")
def fit(market):
    return ib.fit(MODEL, market, seed=1)


def codes(fit):
    return {notice.code for notice in fit.warnings}


def dense_market(n_banks, n_periods):
    """One in which the degrees settle no link, so that references need no peeling."""
    links = np.random.default_rng(2).random((n_periods, n_banks, n_banks)) < 0.45
    net = network(links * (1 - np.eye(n_banks)))
    periods = periods_of(MODEL, net, list(COEFFICIENTS), True)
    assert all(period.margins.open.sum() == n_banks * (n_banks - 1) for period in periods)
    return net


@pytest.fixture
def no_ridge(monkeypatch):
    """Other software puts none on the banks' effects."""
    for module in (effects, likelihood, bias):
        monkeypatch.setattr(module, "RIDGE", 1e-7)


def test_the_plain_fit_is_the_logit_of_statsmodels(no_ridge):
    import statsmodels.api as sm

    net = dense_market(14, 4)
    links, (i, j) = matrices(net), np.nonzero(1 - np.eye(14))
    banks = np.hstack([np.eye(14)[i], np.eye(14)[j][:, 1:]])
    x = np.vstack([terms(links, t)[:, i, j].T for t in (1, 2, 3)])
    theirs = sm.Logit(links[1:, i, j].ravel(), np.hstack([x, np.kron(np.eye(3), banks)]))
    theirs = theirs.fit(disp=False)
    priors = dict.fromkeys(NAMES, FLAT) | {"mutual": 0}
    ours = ib.fit("relationship", net, priors=priors, correct_bias=False).summary()
    np.testing.assert_allclose((ours["mean"] - theirs.params[:6]) / ours["sd"], 0, atol=0.002)
    np.testing.assert_allclose(ours["sd"], theirs.bse[:6], rtol=0.02)


def test_gradient_information_and_correction_are_the_derivatives_of_the_dense_likelihood(
    monkeypatch,
):
    monkeypatch.setattr(likelihood, "DEGREE_TOLERANCE", 1e-7)
    net, point, h = dense_market(10, 3), np.array([0.5, 2, -0.3, 0.4, 1, -0.5, 1.5]), 1e-3
    dense = [DensePeriod(matrices(net), t) for t in (1, 2)]
    periods = list(periods_of(MODEL, net, list(COEFFICIENTS), True))

    def values(at):
        found = [period.at(at) for period in dense]
        roots = np.concatenate([np.linalg.eigvalsh(information) for _, information, _ in found])
        modification = np.log(np.hypot(roots, bias.LEAST_VARIANCE)).sum() / 2
        return np.array([sum(value for value, *_ in found), modification])

    def derivative(function):
        return np.array([function(point + d) - function(point - d) for d in h * np.eye(7)]) / (
            2 * h
        )

    plain = likelihood.slope_at(periods, point, "exact")
    gradient, modification = derivative(values).T
    hessian = derivative(lambda at: likelihood.slope_at(periods, at).gradient)
    assert plain.value == pytest.approx(values(point)[0])
    np.testing.assert_allclose(plain.gradient, gradient, atol=1e-4)
    np.testing.assert_allclose(plain.modification, modification, atol=1e-4)
    np.testing.assert_allclose(plain.information, -hessian, atol=2e-3)


def test_the_robust_variance_sums_over_all_pairs_of_pairs_that_share_a_bank():
    net, point = dense_market(10, 3), np.array([0.5, 2, -0.3, 0.4, 1, -0.5, 1.5])
    links, scores = matrices(net), 0
    for t in (1, 2):
        dense = DensePeriod(links, t)
        _, information, chances = dense.at(point)
        centred = dense.design - np.einsum("ps,psk->pk", chances, dense.design)[:, None]
        across = np.einsum("ps,psa,psk->ak", chances, centred[..., 7:], centred[..., :7])
        state = [STATES.tolist().index([links[t, i, j], links[t, j, i]]) for i, j in dense.pairs]
        own = centred[np.arange(len(state)), state]
        scores = scores + own[:, :7] - own[:, 7:] @ np.linalg.solve(information, across)
    share = np.array([[bool({*a} & {*b}) for a in dense.pairs] for b in dense.pairs])
    periods = list(periods_of(MODEL, net, list(COEFFICIENTS), True))
    ours, mixed = np.empty((7, 45)), np.random.default_rng(1).normal(size=(12, 7))
    likelihood.slope_at(periods, point, scores=ours)
    expected = (mixed @ scores.T @ share @ scores @ mixed.T).diagonal()
    found = likelihood.dyadic_variances(mixed @ ours, 10)
    np.testing.assert_allclose(found, expected, atol=2e-3 * np.abs(expected).max())


def test_a_link_that_the_degrees_force_still_counts_towards_mutual(market):
    links = matrices(market)[:2, :12, :12]
    links[1, 0, 1:] = 1
    net, point = network(links), np.array([0.5, 1, 0, 0, 1, 0, 1.5])
    (period,) = periods_of(MODEL, net, list(COEFFICIENTS), True)
    assert period.margins.forced.any()
    dense, step = DensePeriod(links, 1), np.eye(7)[6] * 0.5
    ours, theirs = (
        value(point + step) - value(point - step)
        for value in (
            lambda at: likelihood.slope_at([period], at).value,
            lambda at: dense.at(at, ridge=1e-4)[0],
        )
    )
    assert ours == pytest.approx(theirs, abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("directed", [True, False])
def test_the_correction_removes_the_bias(directed):
    like = ib.FitnessModel(directed=directed, mu=-0.15).simulate(n_banks=30, n_periods=8, seed=1)
    model, errors = ib.RelationshipModel(last_link=1, habit=3, warm_up=1), []
    priors = dict.fromkeys(set(COEFFICIENTS) - {"last_link", "habit"}, 0)
    for seed in range(40):
        net = model.simulate(like, seed=seed)
        fits = (ib.fit(model, net, priors=priors, correct_bias=c) for c in (False, True))
        rows = [fit.summary().loc["habit"] for fit in fits]
        errors.append([(row["mean"] - 3) / row["sd"] for row in rows])
    plain, corrected = np.transpose(errors)
    assert plain.mean() > 3 / np.sqrt(40) > abs(corrected.mean())
    assert corrected.std() == pytest.approx(1, abs=3 / np.sqrt(80))


def test_the_estimate_moves_with_neither_the_seed_nor_the_order_of_the_banks(market, fit):
    order = np.random.default_rng(1).permutation(30)
    other = ib.fit(MODEL, network(matrices(market)[:, order][:, :, order]), seed=2)
    np.testing.assert_allclose(other.summary(robust=True), fit.summary(robust=True), atol=1e-3)


def test_terms_are_dropped_or_fixed_and_the_half_life_is_set(market, fit):
    held = fit.model.mutual
    other = ib.fit(replace(MODEL, mutual=held), market, priors={"mutual": "fixed"})
    assert "mutual" not in other.draws
    assert other.model.mutual == held
    assert other.model.habit == pytest.approx(fit.model.habit, abs=0.01)
    dropped = ib.fit(MODEL, market, priors={"habit": 0}, half_life=1)
    assert (dropped.model.habit, dropped.model.half_life) == (0, 1)
    assert dropped.model.last_link > fit.model.last_link + 1
    assert ib.fit(MODEL, market, priors={"habit": 0, "half_life": 1}).model == dropped.model


def test_a_bounded_prior_cuts_the_posterior(market):
    mean, sd = ib.fit(MODEL, market, priors={"mutual": FLAT}).summary().loc["mutual"].iloc[:2]
    cut = ib.fit(MODEL, market, priors={"mutual": (mean, mean + 10 * sd)}).draws["mutual"]
    assert cut.min() > mean - 1e-3
    assert (cut.mean() - mean) / sd == pytest.approx(stats.halfnorm.mean(), abs=0.08)
    with pytest.raises(ib.InputError, match="no room"):
        ib.fit(MODEL, market, priors={"mutual": "uniform(-20, -5)"})


@pytest.mark.parametrize(
    ("priors", "words"),
    [
        ({"habbit": 0}, "Did you mean 'habit'"),
        ({"half_life": "uniform(1, 5)"}, "set, not estimated"),
        ({"habit": "integers(0, 5)"}, "continuous"),
        ({"habit": float("inf")}, "habit"),
        (dict.fromkeys(COEFFICIENTS, 0), "fixed"),
    ],
)
def test_bad_priors_are_refused(market, priors, words):
    with pytest.raises(ib.InputError, match=words):
        ib.fit("relationship", market, priors=priors)


@pytest.mark.parametrize(
    ("n_periods", "left_out"), [(1, NAMES[:5]), (2, ["habit", "reverse_habit"])]
)
def test_what_few_periods_cannot_tell_is_named_and_given_no_number(market, n_periods, left_out):
    fit = ib.fit(MODEL, market.select(periods=slice(n_periods)))
    assert "terms_left_out" in codes(fit)
    assert list(fit.settings["left_out"]) == left_out
    assert set(fit.draws) == set(COEFFICIENTS) - set(left_out)
    assert fit.model.habit == 0
    assert fit.check(["clustering"], simulations=40, seed=1)["p_value"].notna().all()


def test_undirected_data_is_fitted_as_the_logit_of_its_pairs(no_ridge):
    import statsmodels.api as sm

    links = np.triu(matrices(dense_market(16, 4)))
    links = links + links.transpose(0, 2, 1)
    (i, j), kept = np.triu_indices(16, 1), [0, 1, 4, 5]
    x = np.vstack([terms(links, t)[kept][:, i, j].T for t in (1, 2, 3)])
    banks = np.kron(np.eye(3), np.eye(16)[i] + np.eye(16)[j])
    theirs = sm.Logit(links[1:, i, j].ravel(), np.hstack([x, banks])).fit(disp=False)
    priors = dict.fromkeys(NAMES, FLAT)
    ours = ib.fit(MODEL, network(links), priors=priors, correct_bias=False).summary()
    assert list(ours.index) == [NAMES[k] for k in kept]
    np.testing.assert_allclose((ours["mean"] - theirs.params[:4]) / ours["sd"], 0, atol=0.002)
    np.testing.assert_allclose(ours["sd"], theirs.bse[:4], rtol=0.02)


def test_idle_banks_and_empty_periods_change_nothing(market, fit):
    links = np.insert(np.pad(matrices(market), [(0, 0), (2, 1), (2, 1)]), [0, 3], 0, axis=0)
    other = ib.fit(MODEL, network(links))
    assert [x.about for x in other.warnings if x.code == "empty_periods"] == [("0", "4")]
    np.testing.assert_allclose(other.summary(robust=True), fit.summary(robust=True), atol=1e-3)


def test_a_network_that_never_changes_gives_only_bounds(market):
    fit = ib.fit("relationship", network(matrices(market)[[1] * 5]))
    assert fit.settings["bounds"] == ["last_link"]
    assert "only_bounded" in codes(fit)
    assert "at least" in fit.meaning()
    rest = fit.summary(robust=True).drop("last_link")
    assert ((rest["low"] < 0) & (rest["high"] > 0)).all()


def test_what_cannot_be_fitted_is_refused_at_once():
    with pytest.raises(ib.InputError, match="already settle"):
        ib.fit("relationship", network(np.array([1 - np.eye(5)] * 3)))
    large = ib.TemporalNetwork.from_codes([0], [0], [1], banks=5001, periods=1)
    with pytest.raises(ib.InputError, match="limited to 5,000 banks"):
        ib.fit("relationship", large)


def test_the_odds_are_put_into_words(fit):
    odds = np.exp(fit.summary(robust=True).loc["habit"][["median", "low", "high"]])
    middle, low, high = (f"{value:.2g}" for value in odds)
    sentence = f"every earlier period has {middle} times the odds of one that never did"
    assert f"{sentence} ({low} to {high})." in fit.meaning()


def test_relationships_are_not_denied_because_two_terms_share_them():
    nets = (
        separate_market(seed, n_banks=25, n_periods=3, habit=1, last_link=0.5, level=-2)
        for seed in range(20)
    )
    for net in nets:
        fit = ib.fit("relationship", network(net), warm_up=2)
        both = fit.summary(robust=True).loc[["habit", "last_link"]]
        if (both["low"] < 0).all() and (fit.draws[both.index].sum(axis=1) > 0.3).all():
            break
    else:
        pytest.fail("No market left both terms unclear and their sum clear.")
    assert "no clear sign" not in str(fit)


def test_the_copied_period_and_the_degrees_are_no_evidence(market, fit):
    checks = fit.check(simulations=40, seed=1)
    assert checks["fitted"][["links", "reciprocity", "jaccard", "in_degree_ccdf"]].all()
    assert not checks["fitted"]["clustering"]
    later = ib.validation.clustering(market)[1:].mean()
    assert checks["observed"]["clustering"] == pytest.approx(later)


@pytest.mark.slow
def test_as_a_benchmark_it_takes_no_probability_and_no_statistic(market):
    mechanisms = [
        ib.fit("compensation", market, simulations=60, seed=1),
        ib.fit("fitness", market, method="n-ssi", seed=1),
    ]
    alone, beside = (ib.compare(mechanisms + x, market, **QUICK) for x in ([], ["relationship"]))
    pd.testing.assert_frame_equal(beside.iloc[:2], alone)
    benchmark = beside.loc["relationship"]
    assert benchmark["verdict"] == "benchmark"
    assert np.isnan(benchmark["probability"])
    assert benchmark["distance"] < alone["distance"].min()
    scored = pd.DataFrame(beside.attrs["statistics"]).groupby("model")["statistic"].agg(tuple)
    assert scored.nunique() == 1
    assert {"jaccard", "reciprocity"} <= set(scored.iloc[0])
    assert "purely statistical description" in beside.attrs["headline"]


def test_as_a_null_it_explains_the_persistence_that_degrees_do_not(market, fit):
    of_fit, of_sizes = (
        ib.null_test(market, "jaccard", null=null, draws=99, max_draws=99, alpha=0.2, seed=1)
        for null in (fit, "fitness")
    )
    assert of_sizes["z"].min() > 3 > of_fit["z"].abs().max()


def test_a_fit_with_own_terms_saved_in_format_1_still_loads():
    fit = ib.load(Path(__file__).parent / "samples" / "relationship-format-1.nc")
    assert list(fit.model.coefficients) == ["same_country", "distance"]
    again = ib.fit(fit.model, fit.data, priors=dict.fromkeys(set(NAMES) - {"habit"}, 0))
    change = again.summary(robust=True) - fit.summary(robust=True)
    assert (change.abs().max(axis=1) < 0.05 * fit.summary()["sd"]).all()
    assert fit.simulate(seed=1).banks == fit.data.banks
    assert fit.forecast()["probability"].between(0, 1).all()


# From a separate implementation: the estimates, their own errors and their robust ones.
REAL_TERMS = ["last_link", "habit", "reverse_habit", "shared_partners", "size_match", "mutual"]
REAL = {
    "E-mail": (
        [0.54, 3.29, -0.92, 3.08, -0.18, 5.74],
        [0.11, 0.15, 0.15, 0.12, 0.03, 0.07],
        [0.18, 0.41, 0.41, 0.21, 0.06, 0.29],
    ),
    "Argentina": (
        [-0.16, 5.42, 0.40, 1.70, -0.16, 0.38],
        [0.26, 0.21, 0.44, 0.41, 0.09, 0.29],
        [0.37, 0.32, 0.39, 0.52, 0.19, 0.32],
    ),
    "NEPSE": (
        [0.07, -0.02, -0.09, 5.9, 0.70, -0.02],
        [0.07, 0.10, 0.10, 1.0, 0.12, 0.07],
        [0.10, 0.15, 0.09, 1.1, 0.12, 0.05],
    ),
}


@pytest.mark.parametrize("name", REAL)
def test_real_data_gives_the_estimates_of_a_separate_implementation(data_dir, name, monkeypatch):
    fit, (estimates, own, robust) = ib.fit(MODEL, read(data_dir, name)), REAL[name]
    assert (abs(fit.summary()["median"][REAL_TERMS] - estimates) < np.array(own) / 2).all()
    for module in (
        effects,
        likelihood,
        bias,
    ):  # errors are compared under its larger ridge
        monkeypatch.setattr(module, "RIDGE", 0.001)
    monkeypatch.setattr(maximum, "SMALL_CORRECTION", np.inf)  # and with the plain curvature
    fit = ib.fit(MODEL, fit.data)
    summary, errors = fit.summary().loc[REAL_TERMS], fit.groups["robust"]["error"]
    np.testing.assert_allclose(summary["sd"], own, rtol=0.05, atol=0.005)
    np.testing.assert_allclose(errors.sel(parameter=REAL_TERMS)[0], robust, rtol=0.05, atol=0.005)
    assert not fit.settings["bounds"]


def test_the_bis_claims_only_bound_persistence(data_dir):
    fit = ib.fit("relationship", read(data_dir, "BIS"))
    assert fit.settings["bounds"] == ["last_link", "habit"]


@given(st.integers(0, 10**6), st.floats(0.05, 0.95), st.floats(-15, 15), st.booleans())
def test_expected_degrees_are_the_observed_ones_for_any_coefficients(
    seed, density, mutual, directed
):
    rng = np.random.default_rng(seed)
    links, log_odds = rng.random((14, 14)) < density, rng.normal(0, 4, (14, 14))
    links[0, 1] = True
    np.fill_diagonal(links, False)
    links = links if directed else np.triu(links) | np.triu(links).T
    margins = Margins.of(network(links[None]).snapshots()[0])
    log_odds = log_odds[np.ix_(margins.banks, margins.banks)]
    found = effects.match_degrees(margins, log_odds, mutual * directed, directed, tolerance=1e-4)
    odds = np.exp(log_odds + np.add.outer(*found.effects)) * margins.open
    both = odds * odds.T * np.exp(mutual * directed)
    link = (directed * odds + both) / (1 + directed * (odds + odds.T) + both)
    expected = [link.sum(axis=1), link.sum(axis=0)]
    np.testing.assert_allclose(expected, margins.degrees, atol=0.05)  # the ridge takes the rest


@pytest.fixture(scope="module")
def sticky():
    values = {"last_link": 2, "habit": 6, "mutual": 1.5, "level": -6.3}
    return network(separate_market(2, n_banks=60, n_periods=10, **values))


def test_where_links_seldom_change_the_errors_are_those_of_the_modified_likelihood(sticky, fit):
    found = ib.fit(MODEL, sticky)
    assert codes(found) - codes(fit) == {"links_seldom_change"}
    periods, point = list(periods_of(MODEL, sticky, COEFFICIENTS, True)), found.draws.mean()

    def gradient(at):
        slope = likelihood.slope_at(periods, at.to_numpy(), "exact")
        return slope.gradient + slope.modification - at / 25

    hessian = [(gradient(point - h) - gradient(point + h)) / 0.1 for h in 0.05 * np.eye(7)]
    errors = np.sqrt(np.linalg.inv(hessian).diagonal())
    np.testing.assert_allclose(found.summary()["sd"], errors, rtol=0.1)
    plain = np.linalg.inv(likelihood.slope_at(periods, point.to_numpy()).information)
    assert errors[6] > 1.5 * np.sqrt(plain[6, 6])


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("shortcut", [{"MOST_BANKS_EXACT": 0}, {"PILOT_PERIODS": 2}])
def test_the_shortcuts_for_large_markets_keep_the_estimate(shortcut, directed, monkeypatch):
    links = separate_market(1, n_banks=80, n_periods=6, last_link=1, habit=4, mutual=1, level=-5)
    net = network(links if directed else links | links.transpose(0, 2, 1))
    exact = ib.fit(MODEL, net).summary(robust=True)
    for name, value in shortcut.items():
        monkeypatch.setattr(maximum, name, value)
    quick = ib.fit(MODEL, net).summary(robust=True)
    assert 0 < ((quick - exact).abs().max(axis=1) / exact["sd"]).max() < 0.1


def test_a_history_that_was_cut_understates_habit_only_with_a_warning():
    net = network(separate_market(1, n_banks=120, n_periods=18, habit=4, level=-4.4, hidden=18))
    fits = [ib.fit("relationship", net, warm_up=length) for length in (1, None, 12)]
    assert [fit.model.warm_up for fit in fits] == [1, 6, 12]
    assert list(map(codes, fits)) == [{"short_warm_up"}, {"unseen_past"}, set()]
    short, default, long = (fit.summary(robust=True).loc["habit"] for fit in fits)
    assert short["high"] < default["low"] < 4
    assert abs(long["mean"] - 4) < 3 * long["sd"]


def test_the_series_of_habit_is_each_periods_own_fit(market):
    series = habit_by_period(market, warm_up=2)
    priors = dict.fromkeys(set(COEFFICIENTS) - {"habit"}, 0)
    fit = ib.fit(MODEL, market, priors=priors, warm_up=2, by_period=True, correct_bias=False)
    assert series.iloc[:2].isna().all(axis=None)
    np.testing.assert_allclose(series.iloc[2:], fit.summary()[["mean", "sd"]], rtol=0.02)
