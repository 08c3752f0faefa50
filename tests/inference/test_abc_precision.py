from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import stats

import interbank as ib
from interbank.inference.methods.abc import checkpoint
from interbank.inference.methods.abc.emulator import responses
from interbank.inference.methods.abc.ridge import Ridge
from interbank.inference.methods.problem import Simulator
from references.toys import Linear, Sharp, carried, carrying, ks_from_posterior

pytestmark = pytest.mark.filterwarnings("ignore::interbank.InterbankWarning")

WIDE = {"x": (-10, 10)}


def fit_toy(model, seed=1, **options):
    return ib.fit(model, carrying([1.3]), priors=WIDE, summaries=carried, seed=seed, **options)


@pytest.fixture(scope="module")
def fits():
    return [fit_toy(Linear(), seed, workers=1) for seed in range(32)]


def test_an_easy_problem_stops_early_and_is_sharp(fits):
    assert np.median([fit.n_simulations for fit in fits]) < 300
    # Sixty exact draws give 0.11 on average, and four hundred 0.043.
    assert np.mean([ks_from_posterior(Linear, [1.3], WIDE, fit.draws) for fit in fits]) < 0.06


def test_the_simulation_error_is_the_spread_between_seeds(fits):
    columns = ["median", "low", "high"]
    spread = np.std([fit.summary().loc["x", columns] for fit in fits], axis=0, ddof=1)
    stated = np.sqrt(np.mean([fit.simulation_error().loc["x"] ** 2 for fit in fits], axis=0))
    # The log of a standard deviation of 32 has a standard error of 0.13, and the jackknife errs
    # on the high side, here by about a quarter.
    assert np.abs(np.log(stated / spread / 1.25)).max() < 3 * 0.13
    assert "Another seed would move x by about" in " ".join(repr(fits[0]).split())
    with pytest.raises(ib.InputError, match="only the method abc"):
        replace(fits[0], groups={}).simulation_error()


def test_a_larger_budget_buys_precision(fits):
    usual = np.mean([fit.simulation_error().loc["x", "median"] for fit in fits])
    assert fit_toy(Linear(), simulations=6000, workers=1).simulation_error()["median"]["x"] < usual


def test_a_posterior_that_is_a_speck_of_the_prior_is_found_early():
    data, exact = carrying([1.3, *[0.5] * 11]), stats.norm(1.3, Sharp.NOISE[0])
    options = {"priors": WIDE, "summaries": carried, "workers": 1}
    found = [ib.fit(Sharp(), data, seed=seed, **options) for seed in range(8)]
    # Narrowing by the tolerance alone takes 300 or more.
    assert np.median([fit.n_simulations for fit in found]) < 300
    # A fit may stop at an error of 0.3 standard deviations, which is a distance of 0.12.
    assert np.mean([stats.kstest(fit.draws["x"], exact.cdf).statistic for fit in found]) < 0.12


@dataclass(frozen=True)
class Bent(Linear):
    NOISE = (0.01, 0.01)

    @staticmethod
    def mean(x):
        return [x, x + x**2 / 5]


@pytest.mark.parametrize("seed", range(3))
def test_data_inside_the_bend_of_a_thin_curve_is_a_misfit(seed):
    # Distant simulations surround this point, which lies 14 standard deviations off the curve.
    options = {"priors": WIDE, "summaries": carried, "seed": seed, "workers": 1}
    fit = ib.fit(Bent(), carrying([1.3, 1.9]), **options)
    assert fit.is_compromise
    assert fit.settings["estimator"] == "minimum_distance"
    assert 1.3 < fit.draws["x"].median() < 1.47  # what each summary would choose alone


def test_idle_summaries_add_little_error():
    rng, errors = np.random.default_rng(1), []
    for _ in range(100):
        points, simulated = rng.uniform(-8, 8, (120, 1)), rng.normal(size=(120, 17))
        simulated[:, :1] += points
        weights = responses(Ridge(points), simulated, 1)[:, 0]
        errors.append(weights[1:].sum() / weights[0])
    # Least squares would have a variance of 16 / 102.
    assert np.mean(np.square(errors)) < 16 / 102 / 3


def test_the_ridges_residuals_are_those_of_leaving_each_row_out(monkeypatch):
    monkeypatch.setattr("interbank.inference.methods.abc.ridge.PENALTIES", np.array([0.1]))
    rng = np.random.default_rng(1)
    x, y = rng.normal(size=(20, 4)), rng.normal(size=20)
    terms, penalty, expected = np.c_[np.ones(20), x], np.diag([0, *[0.1 * 20] * 4]), []
    for k in range(20):
        a, b = np.delete(terms, k, axis=0), np.delete(y, k)
        expected.append(y[k] - terms[k] @ np.linalg.solve(a.T @ a + penalty, a.T @ b))
    np.testing.assert_allclose(Ridge(x).fit(y[:, None]).residuals[:, 0], expected)


@dataclass(frozen=True)
class Uneven(Linear):
    def simulate(self, like=None, *, seed=None):
        return carrying([np.random.default_rng(seed).normal(self.x, np.exp(self.x / 4))])


def test_noise_that_grows_with_the_parameter_skews_the_posterior():
    options = {"priors": {"x": (-2.5, 2.5)}, "summaries": carried, "simulations": 3000}
    fit = ib.fit(Uneven(), carrying([0.0]), seed=1, workers=1, **options)
    assert fit.settings["estimator"] == "synthetic_likelihood"
    grid = np.linspace(-2.5, 2.5, 2001)
    exact = stats.norm(grid, np.exp(grid / 4)).pdf(0)
    # The mean is 0.24, and 0 under even noise. A thousand simulations give an error of 0.04.
    assert fit.draws["x"].mean() == pytest.approx(np.average(grid, weights=exact), abs=0.12)


@dataclass(frozen=True)
class HeavyTailed(Linear):
    def simulate(self, like=None, *, seed=None):
        return carrying([self.x + 0.3 * np.random.default_rng(seed).standard_t(1.5)])


def test_heavy_tails_are_not_taken_for_normal_noise():
    fit = fit_toy(HeavyTailed(), workers=1)
    assert fit.settings["estimator"] == "regression"
    assert fit.settings["reason"]
    assert stats.kstest(fit.draws["x"], stats.t(1.5, 1.3, 0.3).cdf).statistic < 0.16


@pytest.mark.parametrize("version", [1, 2])
def test_a_checkpoint_resumes_with_the_summaries_that_it_recorded(version, tmp_path, monkeypatch):
    net = ib.MemoryModel(trades_per_period=200).simulate(n_banks=15, n_periods=3, seed=1)
    earlier = ("over_links", "links", "out_degree_ccdf", "in_degree_ccdf")
    options = {"checkpoint": tmp_path / "work.npz", "simulations": 60, "seed": 1, "workers": 1}
    with monkeypatch.context() as release:
        release.setattr(checkpoint, "FORMAT_VERSION", version)
        begun = ib.fit("memory", net, summaries=earlier, **options)
    assert "deviance" in ib.fit("memory", net, simulations=50, seed=1).fitted
    monkeypatch.setattr(Simulator, "__call__", lambda *_: pytest.fail("simulated again"))
    resumed = ib.fit("memory", net, **options)
    assert resumed.fitted == earlier
    assert resumed.draws.equals(begun.draws)


@dataclass(frozen=True)
class Saturating(Linear):
    NOISE = (0.1,)

    @staticmethod
    def mean(x):
        return [1 / (1 + x)]


def test_seeds_agree_on_the_end_of_a_long_tail_or_say_that_it_is_rough():
    # The plateau above x = 100 holds about 5% of the posterior, so the end is at its brink.
    options = {"priors": {"x": "loguniform(0.001, 10000)"}, "summaries": carried, "workers": 1}
    fits = [
        ib.fit(Saturating(), carrying([0.28]), simulations=300, seed=k, **options) for k in range(6)
    ]
    ends = np.array([fit.summary().loc["x", "high"] for fit in fits])
    silent = ends[[all(x.code != "rough_interval" for x in fit.warnings) for fit in fits]]
    assert ends.max() > 3 * ends.min()
    assert not len(silent) or silent.max() < 2 * silent.min()
