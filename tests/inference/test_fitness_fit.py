from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit
from threadpoolctl import threadpool_limits

import interbank as ib
from interbank.app.reproduce.fitness import estimation_errors
from interbank.datasets.labels import may_follow
from interbank.inference.models.fitness.active_banks import select_active_banks
from interbank.inference.models.fitness.estimate import STRUCTURES
from interbank.simulators.models.fitness.parameters import layout_of

pytestmark = [
    pytest.mark.filterwarnings("ignore::interbank.InterbankWarning"),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]

TRUTH = ib.FitnessModel(
    a=0.6, b=0.008, sigma2=0.15, mu=np.linspace(-0.3, 0.1, 30)[np.arange(30) * 7 % 30]
)
CASES = [(m, s) for m, structures in STRUCTURES.items() if m != "nuts" for s in structures]


def network(adjacency):
    n_periods, n, _ = adjacency.shape
    rows = np.nonzero(adjacency * (1 - np.eye(n)))
    return ib.TemporalNetwork.from_codes(*rows, banks=n, periods=n_periods)


def coin_flips(n_periods, n):
    return np.random.default_rng(1).random((n_periods, n, n)) < 0.5


def warned(fit, code, about=()):
    return any(x.code == code and set(about) <= set(x.about) for x in fit.warnings)


@pytest.fixture(scope="module")
def market():
    run = TRUTH.run(n_periods=140, seed=1)
    whole, fitness = run.network, run.fitness
    theta = fitness.theta.to_numpy().reshape(140, -1)[:120]
    return whole.select(periods=slice(120)), theta, whole.select(periods=slice(120, None))


@pytest.fixture(scope="module")
def fit(market):
    return ib.fit("fitness", market[0], seed=1)


@pytest.fixture(scope="module")
def uneven():
    """Bank 0 is absent, 1 never lends, and 2 lends to all the rest in every period."""
    adjacency = coin_flips(25, 7)
    adjacency[:, 2] = True
    adjacency[:, :2] = adjacency[:, :, 0] = False
    return network(adjacency)


def test_the_default_fit_recovers_the_truth(market, fit):
    summary = fit.summary()
    assert (fit.structure, fit.warnings) == ("common-shock", ())
    for name in "a", "b", "sigma2":
        assert abs(summary["median"][name] - getattr(TRUTH, name)) < 3 * summary.sd[name]
    assert summary.sd["a"] < 0.04
    errors = estimation_errors(fit, TRUTH, market[1])
    assert 0.87 < errors["coverage"] < 0.94
    assert errors["smoothed"] < errors["filtered"]
    filtered = fit.paths(kind="filtered")
    theta = layout_of(fit.model).fix_gauge(market[1]).ravel()
    assert 0.87 < ((filtered.low < theta) & (theta < filtered.high)).mean() < 0.94


def test_it_beats_the_papers_estimators(market, fit):
    ours, loss = estimation_errors(fit, TRUTH, market[1]), fit.held_out(market[2]).mean()
    assert loss.log_loss < loss.static_log_loss
    for method in "kf-ssi", "n-ssi":
        other = ib.fit("fitness", market[0], method=method, seed=1)
        assert ours["filtered"] < estimation_errors(other, TRUTH, market[1])["filtered"]
        assert loss.log_loss < other.held_out(market[2]).log_loss.mean()
        assert warned(other, "biased_estimator")


def test_n_ssi_is_least_squares_on_the_static_fits(market):
    table = ib.static_fitness(market[0])
    theta = np.hstack(
        [table[side].to_numpy().reshape(120, -1) for side in ("theta_out", "theta_in")]
    )
    x = theta - theta.mean(axis=0)
    average = x.mean(axis=1)
    rest = x - average[:, None]
    model = ib.fit("fitness", market[0], method="n-ssi").model
    assert model.a - model.b == pytest.approx((rest[1:] * rest[:-1]).sum() / (rest[:-1] ** 2).sum())
    assert model.a + 29 * model.b == pytest.approx(
        average[1:] @ average[:-1] / (average[:-1] ** 2).sum()
    )


def test_chain_structures_recover_independent_banks():
    a = np.tile([0.5, 0.85], 25)
    net = ib.FitnessModel(a=a, mu=-0.5 * (1 - a), sigma2=0.15).simulate(n_periods=100, seed=1)
    found = ib.fit("fitness", net, structure="diagonal").model.a
    assert found[1::2].mean() - found[::2].mean() > 0.15
    net = ib.FitnessModel(a=0.7, mu=-0.15, sigma2=0.15).simulate(n_banks=25, seed=1)
    summary = ib.fit("fitness", net, structure="scalar").summary()
    assert (abs(summary["median"] - [0.7, 0.15]) < 3 * summary.sd).all()


@pytest.mark.slow
@pytest.mark.parametrize("penalty", ["ridge", "lasso"])
def test_a_long_sample_reveals_a_full_matrix(penalty):
    B = 0.6 * np.eye(12) + 0.25 * np.roll(np.diag((-1.0) ** np.arange(12)), 1, axis=1)
    net = ib.FitnessModel(B=B, mu=0, sigma2=0.2, directed=False).simulate(n_periods=600, seed=1)
    found = ib.fit("fitness", net, structure="full", penalty=penalty).transition_matrix().to_numpy()
    assert np.linalg.norm(found - B) < 0.8 * np.linalg.norm(0.6 * np.eye(12) - B)


def test_kappa_can_be_chosen_by_held_out_loss():
    found = ib.fit("fitness", network(coin_flips(15, 4)), structure="full", kappa="held-out")
    assert found.settings["kappa_used"] in (0.015, 0.03, 0.06, 0.12)


def test_the_response_has_the_truth_in_its_band(fit):
    table, true = (x.impulse_response({3: -1}, horizon=6) for x in (fit, TRUTH))
    wide = fit.impulse_response({3: -1}, horizon=6, level=0.99)
    assert true.response.between(wide.low, wide.high).all()
    assert table.response.between(table.low, table.high).all()
    np.testing.assert_allclose(
        table.response, fit.model.impulse_response({3: -1}, horizon=6).response
    )


def test_a_period_starts_from_its_filtered_state(fit):
    state = fit.paths(kind="filtered").query("period == 4")["mean"]
    expected = fit.model.impulse_response({3: -1}, horizon=2, start=state)
    found = fit.impulse_response({3: -1}, horizon=2, period=4, draws=10)
    np.testing.assert_allclose(found[["response", "baseline"]], expected)


def test_named_statistics_are_simulated(fit):
    options = {"horizon": 2, "draws": 10, "workers": 1}
    links = fit.impulse_response(-1, statistic="links", replicates=50, **options)
    density = fit.impulse_response(-1, **options)
    assert (abs(links.response - 210 * density.response) < 4 * links.se).all()
    with pytest.raises(ib.InputError, match="no impulse response"):
        fit.impulse_response(-1, statistic="volume")


def test_the_ranking_has_bands(fit):
    ranking = fit.rank_banks(horizon=5, draws=20)
    assert ranking.total.between(ranking.low, ranking.high).all()
    np.testing.assert_allclose(ranking.total, fit.model.rank_banks(horizon=5).total)


def test_forecasts_are_causal_and_tend_to_the_long_run(market, fit):
    scores = fit.held_out(market[2])
    pd.testing.assert_frame_equal(fit.held_out(market[2].select(periods=slice(3))), scores[:3])
    chances = fit.forecast().merge(market[2].to_frame().query("period == 120"), how="left")
    foretold = chances.probability.where(chances["count"].notna(), 1 - chances.probability)
    assert -np.log(foretold).mean() == pytest.approx(scores.log_loss[120])
    distant = fit.forecast(steps=200).groupby("lender").probability.sum()
    np.testing.assert_allclose(distant, fit.model.stationary_state().expected_degree[:15])


@pytest.mark.parametrize(("method", "structure"), CASES)
def test_every_fit_covers_all_banks_and_survives_saving(uneven, method, structure, tmp_path):
    made = ib.fit("fitness", uneven, method=method, structure=structure, max_passes=20, seed=1)
    made.save(tmp_path / "fit.nc")
    loaded = ib.load(tmp_path / "fit.nc")
    like = replace(uneven.select(periods=slice(4)), periods=(25, 26, 27, 28))
    links = loaded.simulate(like=like, seed=1).to_frame()
    assert links.equals(made.simulate(like=like, seed=1).to_frame())
    assert (links.lender == 2).sum() == 4 * 5
    assert not (links.lender.isin([0, 1]) | (links.borrower == 0)).any()
    response = loaded.impulse_response({3: -1}, horizon=3, period=5, draws=10)
    for table in response, loaded.paths(), loaded.forecast(), loaded.held_out(like), loaded.draws:
        numbers = table.select_dtypes("number").filter(regex="^(?!.*new_)")  # no pair may be new
        assert np.isfinite(numbers).all(axis=None)


def test_banks_held_fixed_are_named_with_the_reason(uneven):
    found = ib.fit("fitness", uneven, seed=1)
    reasons = found.held_fixed().set_index("bank").reason
    assert list(reasons.index) == [0, 1, 2]
    for bank, words in enumerate(["Left out", "never lend", "always lend"]):
        assert words in reasons[bank]
        assert warned(found, "banks_held_fixed", [str(bank)])
    with pytest.raises(ib.InputError, match="held fixed"):
        found.impulse_response({2: -1})
    assert found.check("links", simulations=50, seed=1).p_value["links"] > 0.1
    assert list(found.held_out(2).index) == [23, 24]


def test_empty_and_incomplete_periods():
    adjacency = coin_flips(25, 12)
    adjacency[7] = False
    missing = ib.fit("fitness", network(adjacency))
    observed = ib.fit("fitness", network(adjacency), empty_periods="observed")
    assert warned(missing, "empty_periods", ["7"])
    level = [x.paths().query("period == 7")["mean"].mean() for x in (missing, observed)]
    assert level[1] < -0.5 < -0.1 < level[0]
    adjacency[7, 0, 1] = True
    (said,) = [text for text in ib.fit("fitness", network(adjacency)).warnings if " 7 " in text]
    assert "may be incomplete" in said


def test_the_largest_bank_has_room_to_move():
    adjacency = coin_flips(25, 10)
    adjacency[1:, 0] = True  # lends to everybody, but for the first period
    adjacency[:, 1] |= np.random.default_rng(2).random((25, 10)) < 0.4
    assert ib.fit("fitness", network(adjacency), seed=1).largest_bank() == 1


def test_the_seed_does_not_move_the_estimates():
    net = TRUTH.simulate(n_periods=6, seed=1)
    assert ib.fit("fitness", net, seed=1).draws.equals(ib.fit("fitness", net, seed=2).draws)


def test_trending_data_is_called_a_unit_root():
    rng = np.random.default_rng(1)
    level = 3e-3 * 1.25 ** np.arange(32) - 1
    net = network(rng.random((32, 30, 30)) < expit(level)[:, None, None])
    with pytest.raises(ib.InputError, match="explosive"):
        ib.fit("fitness", net, method="n-ssi")
    assert warned(ib.fit("fitness", net), "near_unit_root")


def test_warnings_have_their_codes(market):
    short = market[0].select(periods=slice(10))
    assert warned(ib.fit("fitness", short, max_passes=2), "not_converged")
    assert warned(ib.fit("fitness", short), "few_periods")
    assert warned(ib.fit("fitness", short, structure="full"), "matrix_undetermined")
    assert warned(
        ib.fit("fitness", network(coin_flips(30, 10) & coin_flips(1, 10))), "lasting_links"
    )
    large = ib.fit("fitness", ib.FitnessModel().simulate(n_banks=200, n_periods=4, seed=1))
    assert warned(large, "structure_simplified")


def test_links_both_ways_are_fitted_as_undirected():
    adjacency = coin_flips(10, 6)
    both = ib.fit("fitness", network(adjacency | adjacency.transpose(0, 2, 1)))
    either = ib.fit("fitness", network(adjacency), directed=False)
    assert both.model == either.model
    assert not both.model.directed
    assert warned(either, "undirected")


@pytest.mark.parametrize(
    ("adjacency", "options", "cause"),
    [
        (coin_flips(2, 5), {}, "Too few periods"),
        (coin_flips(1, 5).repeat(5, axis=0), {"method": "n-ssi"}, "different degrees|ever changes"),
        (np.ones((5, 4, 4)), {}, "No link ever changes"),
        (coin_flips(12, 5), {"method": "kf-ssi", "structure": "full"}, "100 entries"),
        (coin_flips(9, 5), {"structure": "meanfield"}, "Did you mean 'mean-field'"),
        (coin_flips(9, 5), {"kappa": 0.1}, "kappa has no effect"),
        (coin_flips(400, 30), {"method": "nuts"}, "small networks"),
    ],
)
def test_what_cannot_be_fitted_names_its_cause(adjacency, options, cause):
    with pytest.raises(ib.InputError, match=cause):
        ib.fit("fitness", network(adjacency), **options)


@settings(max_examples=40)
@given(
    n=st.integers(2, 5),
    n_periods=st.integers(3, 14),
    mu=st.floats(-1, 1),
    directed=st.booleans(),
    case=st.sampled_from(CASES),
    seed=st.integers(0, 999),
)
def test_any_small_network_gives_numbers_or_a_reason(n, n_periods, mu, directed, case, seed):
    model = ib.FitnessModel(a=0.5, mu=mu, sigma2=1, directed=directed)
    net = model.simulate(n_banks=n, n_periods=n_periods, seed=seed)
    try:
        found = ib.fit("fitness", net, method=case[0], structure=case[1], max_passes=30, seed=1)
    except ib.InputError:
        return
    tables = (
        found.paths(kind="filtered"),
        found.forecast(),
        found.impulse_response(-1, horizon=2, draws=10),
    )
    for table in (*tables, found.summary()):
        assert np.isfinite(table.select_dtypes("number")).all(axis=None)


def test_the_selection_of_active_banks():
    adjacency = np.ones((10, 6, 6), bool)
    adjacency[1:, 0] = False  # hardly lends
    adjacency[3, 1] = adjacency[3, :, 1] = False  # away for a period
    adjacency[5] = False
    net = network(adjacency)
    chosen = select_active_banks(net, min_degree=20)
    assert chosen.banks == (2, 3, 4, 5)
    assert [note[-2] for note in chosen.notes] == ["0", "1"]
    assert select_active_banks(net, min_degree=20, rule="sum").banks == (0, 2, 3, 4, 5)
    with pytest.raises(ib.InputError, match="No banks are left"):
        select_active_banks(net)


@pytest.mark.slow
def test_nuts_agrees_with_the_variational_fit(tmp_path):
    model = ib.FitnessModel(a=0.6, mu=np.linspace(-0.3, 0.2, 16), sigma2=0.2)
    net, options = model.simulate(n_periods=20, seed=1), {"structure": "mean-field", "seed": 1}
    exact = ib.fit("fitness", net, method="nuts", draws=1000, tune=250, chains=2, **options)
    exact.save(tmp_path / "fit.nc")
    exact, quick = ib.load(tmp_path / "fit.nc"), ib.fit("fitness", net, **options)
    assert (exact.n_chains, len(exact.draws)) == (2, 2000)
    gap = (exact.summary()["median"] - quick.summary()["median"]) / exact.summary().sd
    assert gap.abs().max() < 0.35  # five standard errors of a median of 300 effective draws
    width = [x.summary().eval("high - low") for x in (quick, exact)]
    assert (width[0] / width[1]).between(0.8, 1.25).all()
    assert (abs(exact.paths()["mean"] - quick.paths()["mean"]) / exact.paths().sd).mean() < 0.15
    assert (quick.paths().sd / exact.paths().sd).mean() == pytest.approx(1, abs=0.1)
    assert exact.impulse_response({0: -1}, horizon=2).high[0] < 0


def test_an_undirected_fit_is_checked_against_the_links_that_it_saw():
    net = TRUTH.simulate(n_periods=20, seed=1)
    fit = ib.fit("fitness", net, directed=False, seed=1)
    links = fit.check("links", simulations=40, seed=1).loc["links"]
    edges = [net.to_networkx(t).to_undirected().number_of_edges() for t in net.periods]
    assert links["observed"] == pytest.approx(2 * np.mean(edges))
    assert links["verdict"] == "reproduced"
    assert not fit.data.has_repeats
    models = {"undirected": ib.FitnessModel(directed=False), "directed": "fitness"}
    table = ib.compare(models, net, check_simulations=40, seed=1)
    assert table.loc["undirected", "verdict"] == "does not apply"
    with pytest.raises(ib.InputError, match="undirected"):
        ib.compare([fit, "memory"], net)


def test_periods_that_were_fitted_are_not_scored_as_held_out():
    net = TRUTH.simulate(n_periods=12, seed=1)
    fit = ib.fit("fitness", net.select(periods=slice(10)), seed=1)
    with pytest.raises(ib.InputError, match="has seen 9 already"):
        fit.held_out(net.select(periods=slice(9, None)))
    with pytest.warns(ib.InterbankWarning, match="11 does not seem to follow"):
        fit.held_out(net.select(periods=slice(11, None)))


@pytest.mark.parametrize(
    ("earlier", "later", "follows"),
    [
        (("2009-11", "2009-12"), "2010-01", True),
        (("2009-11", "2009-12"), "2010-02", False),
        (("2009Q3", "2009Q4"), "2009Q1", False),
        (("2024-03-07", "2024-03-08", "2024-03-11"), "2024-03-14", True),
        ((2000, 2005), 2010, True),
        (("calm", "crisis"), "after", True),
    ],
)
def test_a_gap_is_seen_where_the_labels_show_it(earlier, later, follows):
    assert may_follow(earlier, [later]) == follows


def test_the_draws_do_not_depend_on_the_number_of_cores():
    net = ib.FitnessModel().simulate(n_banks=60, n_periods=5, seed=1)

    def draws(threads):
        with threadpool_limits(threads):
            return ib.fit("fitness", net, max_passes=5, seed=1).draws

    assert draws(1).equals(draws(2))
