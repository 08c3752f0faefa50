import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import interbank as ib
from interbank.simulators.models.fitness.logistic import logistic_normal
from interbank.simulators.models.fitness.parameters import market_of
from interbank.simulators.models.fitness.resilience import peak_and_recovery
from references import fitness as reference

TABLE = pd.read_csv(Path(reference.__file__).with_name("fitness-irf.csv"))


def baseline(mu):
    return ib.FitnessModel.mean_field(n_banks=50, a=0.3, b=0.01, mu=mu, sigma2=0.1, directed=False)


def general(n, directed):
    rng, d = np.random.default_rng(n), n * (1 + directed)
    root = rng.normal(0, 0.2, (d, d))
    return ib.FitnessModel(
        B=0.4 * np.eye(d) + rng.normal(0, 0.1, (d, d)),
        Sigma=root @ root.T,
        mu=rng.normal(-0.2, 0.2, d),
        directed=directed,
        banks=tuple("ABCDEFGH"[:n]),
    )


def density(net):
    return np.diff(net.offsets) / (net.n_banks * (net.n_banks - 1))


@given(mean=st.floats(-12, 12), variance=st.floats(0, 100))
def test_the_integral_matches_adaptive_quadrature(mean, variance):
    expected = reference.integral(mean, variance)
    assert logistic_normal(mean, variance) == pytest.approx(expected, abs=1e-11)


def test_the_integral_and_its_approximation_at_known_points():
    means, variances = [-1, -3, 2, -5], [0.2, 1, 4, 4]
    exact = [0.277454116021, 0.069323858004, 0.775200245397, 0.032248400479]
    rough = [0.277725085047, 0.071604867217, 0.754097280302, 0.045155860407]
    np.testing.assert_allclose(logistic_normal(means, variances), exact, atol=1e-12, rtol=0)
    with pytest.warns(ib.InterbankWarning, match="above variance 1"):
        found = logistic_normal(means, variances, integral="approximate")
    np.testing.assert_allclose(found, rough, atol=1e-12, rtol=0)
    with pytest.warns(ib.InterbankWarning, match="above variance 1"):
        ib.FitnessModel(sigma2=1).impulse_response(-1, integral="approximate")


@pytest.mark.parametrize(("case", "rows"), list(TABLE.groupby(["mu", "delta"])), ids=lambda _: "")
def test_the_reference_table(case, rows):
    model, shock = baseline(case[0]), {0: case[1]}
    exact = model.impulse_response(shock)
    found = [exact.response, exact.baseline]
    found.append(model.impulse_response(shock, integral="approximate").response)
    expected = rows[["irf_exact", "baseline_density", "irf_approx9"]].T
    np.testing.assert_allclose(found, expected, atol=1e-11, rtol=0)
    assert market_of(model).largest_pair_variance(20) == pytest.approx(rows.pair_variance.iloc[-1])


def test_a_directed_case_with_known_values():
    Sigma = np.diag([0.1, 0.2, 0.3, 0.4])
    Sigma[0, 3] = Sigma[3, 0] = 0.1
    B = [[0.5, 0.2, 0, 0.1], [0, 0.6, -0.2, 0], [0.1, 0, 0.4, 0.3], [0, -0.1, 0, 0.7]]
    model = ib.FitnessModel(B=B, Sigma=Sigma, mu=[-0.2, -0.1, 0, -0.3])
    found = model.impulse_response({0: -2}, start=[0.5, -1, 0, -0.5], horizon=4).response
    expected = [-0.190398539, -0.102497258, -0.052858479, -0.024856756, -0.010217939]
    np.testing.assert_allclose(found, expected, atol=1e-9, rtol=0)


def test_the_directed_mean_field_matches_its_formula():
    values = {"a": 0.5, "b": 0.02, "mu": -0.2, "sigma2": 0.3}
    model = ib.FitnessModel.mean_field(n_banks=8, **values)
    found = model.impulse_response({3: -2}, side="borrower", start=0.4, horizon=4).response
    expected = [
        reference.mean_field_response(8, True, **values, start=0.4, size=-2, t=t) for t in range(5)
    ]
    np.testing.assert_allclose(found, expected, atol=1e-11)


@pytest.mark.parametrize(
    ("shock", "side", "vector"),
    [
        ({"B": -1, "C": 2}, "lender", [0, -1, 2, 0, 0, 0]),
        ({"A": -1, ("C", "lender"): 2}, "borrower", [0, 0, 2, -1, 0, 0]),
        ({"B": -1}, "both", [0, -1, 0, 0, -1, 0]),
        (-1, "borrower", [0, 0, 0, -1, -1, -1]),
    ],
)
def test_density_and_degrees_for_any_matrix_and_shock(shock, side, vector):
    model = general(3, True)
    start = model.stationary_state()["mean"].to_numpy()
    links = reference.link_responses(3, True, model.mu, model.B, model.Sigma, start, vector, 2)
    degrees = links @ reference.incidence(3, True)
    for options, expected in [
        ({}, links.mean(axis=1)),
        ({"statistic": "out_degree", "of": "B"}, degrees[:, 1]),
        ({"statistic": "in_degree", "of": "C"}, degrees[:, 5]),
    ]:
        found = model.impulse_response(shock, side=side, horizon=2, **options).response
        np.testing.assert_allclose(found, expected, atol=1e-10)


@pytest.mark.parametrize("directed", [True, False])
def test_monte_carlo_agrees_with_the_closed_form(directed):
    model, shock = general(8, directed), {"A": -2, "B": 1}
    exact = model.impulse_response(shock, horizon=4)
    found = model.impulse_response(shock, horizon=4, statistic=density, seed=1, workers=1)
    assert (abs(found.response - exact.response) < 4 * found.se).all()
    assert (found.outcome_p10 <= found.response).all()


def test_common_random_numbers_leave_only_the_shock():
    options = {"horizon": 3, "replicates": 20, "seed": 1, "workers": 1}
    calm = baseline(0).impulse_response({0: 0}, statistic=density, **options)
    assert not calm[["response", "se"]].to_numpy().any()
    by_path = baseline(0).impulse_response({0: -1}, statistic=density, **options)
    one_by_one = baseline(0).impulse_response({0: -1}, statistic=lambda x: density(x)[0], **options)
    pd.testing.assert_frame_equal(by_path, one_by_one)
    assert (by_path.outcome_p90 < 0).all()


def test_undefined_replicates_are_counted():
    def if_even(net):
        return 1.0 if net.n_trades % 4 else math.nan

    options = {"horizon": 1, "replicates": 40, "seed": 1, "workers": 1}
    with pytest.warns(ib.InterbankWarning, match="undefined in up to"):
        table = baseline(0).impulse_response({0: 0}, statistic=if_even, **options)
    assert table.undefined.between(8, 32).all()
    assert table.notna().all(axis=None)
    with pytest.raises(ib.InputError, match="undefined at t = 0"):
        baseline(0).impulse_response({0: 0}, statistic=lambda net: math.nan, **options)


def test_the_sparse_mean_field_averages_over_matrices():
    values = {"n_banks": 50, "a": 0.3, "directed": False}
    options = {"horizon": 1, "replicates": 300, "seed": 1, "workers": 1}
    exact = ib.FitnessModel.mean_field(b=0.1, p=0.1, **values).impulse_response({0: -10}, **options)
    rule = ib.FitnessModel.mean_field(b=0.01, **values).impulse_response({0: -10}, horizon=1)
    assert abs(exact.response[1] - rule.response[1] / 1.27) < 4 * exact.se[1]
    risky = ib.FitnessModel.mean_field(n_banks=5, a=0.3, b=0.3, p=0.55, directed=False)
    with pytest.warns(ib.InterbankWarning, match="draws of B were explosive"):
        table = risky.impulse_response({0: -1}, **options | {"replicates": 20})
    assert table.attrs["explosive_draws"] > 0


@pytest.mark.parametrize("side", ["lender", "borrower", "both"])
@pytest.mark.parametrize(
    "model",
    [
        ib.FitnessModel(a=0.5, b=0.03, mu=np.linspace(-1, 0.5, 8), sigma2_common=0.4),
        ib.FitnessModel(a=np.linspace(0, 0.9, 5), directed=False),
        ib.FitnessModel(a=0.5, b=0.03, mu=np.linspace(-1, 0.5, 6), held=[-1, 0, 0, 0, 0, 0, 0, 1]),
        general(3, True),
    ],
)
def test_the_ranking_is_each_banks_own_response(model, side):
    ranking = model.rank_banks(size=-2, side=side, horizon=6)
    assert ranking.total.abs().is_monotonic_decreasing
    for bank, row in ranking.iterrows():
        alone = model.impulse_response({bank: -2}, side=side, horizon=6)
        assert row.to_dict() == pytest.approx({"total": alone.response.sum(), **alone.attrs})


def test_peak_and_recovery():
    assert peak_and_recovery([1, -4, 0.1, 2, 0.4, 0]) == (-4, 1, 4)
    assert peak_and_recovery([1, -4, 0.1, 2, 0.4, 0], threshold=0.2).recovery_time == 5
    assert peak_and_recovery([1, 0.5]).recovery_time == math.inf
    assert peak_and_recovery([0, 0]) == (0, 0, 0)


@pytest.mark.parametrize(
    ("shock", "options", "cause"),
    [
        ({"Z": -1}, {}, "Unknown bank"),
        ({}, {}, "names no bank"),
        ({"A": math.nan}, {}, "size"),
        (-1, {"side": "lending"}, "Did you mean 'lender'"),
        (-1, {"start": [0, 0]}, "start"),
        (-1, {"horizon": -1}, "horizon"),
        (-1, {"statistic": "out_degree"}, "of="),
        (-1, {"statistic": "reciprocity"}, "function of a network"),
        (-1, {"statistic": lambda net: [1, 2], "workers": 1}, "one number"),
    ],
)
def test_bad_experiments_are_refused(shock, options, cause):
    with pytest.raises(ib.InputError, match=cause):
        general(3, True).impulse_response(shock, **options)
