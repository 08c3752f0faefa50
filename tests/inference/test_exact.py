import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

import interbank as ib
from interbank.inference.methods.nuts.sampling import quiet_pymc, sample_nuts
from interbank.inference.models.memory.estimate import fit_memory
from interbank.inference.models.memory.likelihood import likelihood_of
from interbank.inference.models.memory.loo import compare_loo
from interbank.inference.priors.prior import as_prior
from interbank.inference.priors.pymc_variables import pymc_variable
from interbank.inference.pymc_versions import convergence, import_pymc
from interbank.inference.storage.arviz_export import posterior_dataset

SHORT = {"chains": 2, "tune": 100, "draws": 200, "seed": 1}
BRIEFEST = {"chains": 1, "tune": 50, "draws": 50, "seed": 1}
TRUTH = ib.MemoryModel(w=0.5, window=1, trades_per_period=500)


@pytest.fixture(scope="module")
def market():
    return TRUTH.simulate(n_banks=20, n_periods=8, seed=1)


@pytest.fixture(scope="module")
def fit(market):
    return fit_memory(TRUTH, market, **SHORT)


def assert_moments(fit, name, grid, density):
    mean = np.average(grid, weights=density)
    sd = np.sqrt(np.average((grid - mean) ** 2, weights=density))
    ess = convergence(posterior_dataset(fit)).loc[name, "ess_bulk"]
    assert fit.draws[name].mean() == pytest.approx(mean, abs=4 * sd / np.sqrt(ess))
    assert fit.draws[name].std() == pytest.approx(sd, rel=4 / np.sqrt(2 * ess))


def on_grid(market, log_w):
    likelihood = likelihood_of(TRUTH, market)
    return likelihood.gain(log_w) + likelihood.baseline


def test_posterior_equals_quadrature(fit, market):
    log_w = np.linspace(-3, 2, 1001)
    assert_moments(fit, "w", np.exp(log_w), special.softmax(on_grid(market, log_w).sum(axis=1)))


def test_loo_equals_refitting_without_each_period_and_finds_the_window(fit, market):
    full_memory = fit_memory(ib.MemoryModel(), market, **BRIEFEST)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ib.InterbankWarning)
        table = compare_loo([full_memory, fit])
    terms = on_grid(market, np.linspace(-3, 2, 1001))
    total = terms.sum(axis=1, keepdims=True)
    refitted = (special.logsumexp(total) - special.logsumexp(total - terms, axis=0)).sum()
    assert list(table.index) == ["window=1", "window=None"]
    # Each period's term has a Monte Carlo error near 0.03, and they partly cancel.
    assert table["elpd"].iloc[0] == pytest.approx(refitted, abs=0.4)
    assert (
        table["elpd_diff"].iloc[0] == 0 < 2 * table["diff_se"].iloc[1] < table["elpd_diff"].iloc[1]
    )


def test_loo_refuses_what_it_cannot_compare(fit, market):
    other_data = replace(fit, data=market.select(periods=slice(4)))
    for fits, message in [
        ([fit], "two or more"),
        ([fit, replace(fit, method="abc")], "method='exact'"),
        ([fit, other_data], "same network"),
        ([fit, fit], "by name"),
        ([fit, replace(fit, settings={"warm_up": 1})], "one warm_up"),
    ]:
        with pytest.raises(ib.InputError, match=message):
            compare_loo(fits)


def test_a_warm_up_leaves_its_periods_unscored(market):
    fit, log_w = fit_memory(TRUTH, market, warm_up=5, **SHORT), np.linspace(-3, 2, 1001)
    density = special.softmax(on_grid(market, log_w)[:, 5:].sum(axis=1))
    assert_moments(fit, "w", np.exp(log_w), density)
    assert list(fit.groups["log_likelihood"]["period"]) == list(market.periods[5:])
    assert fit.summary(robust=True)["high"].item() > fit.summary()["high"].item()


def test_a_short_run_says_so(fit):
    assert any("effective sample size of w" in text for text in fit.warnings)


def test_ties_and_the_edge_of_the_prior_are_reported_and_a_seed_repeats(market):
    tied, options = replace(market, tied_share=0.4), {"priors": {"w": "uniform(2, 5)"}, **BRIEFEST}
    first, second = (fit_memory(TRUTH, tied, **options) for _ in range(2))
    assert first.draws.equals(second.draws)
    assert any("40% of the trades share" in text for text in first.warnings)
    assert any("lower edge" in text for text in first.warnings)


@pytest.mark.slow
def test_w_and_reciprocity_under_a_scipy_prior_equal_quadrature(market):
    net, prior = (
        replace(TRUTH, reciprocity=0.3).simulate(market, seed=2),
        stats.gamma(60, scale=0.01),
    )
    fit = fit_memory(TRUTH, net, priors={"w": prior, "reciprocity": "beta(2, 5)"}, **SHORT)
    likelihood = likelihood_of(TRUTH, net, free_reciprocity=True).pooled()
    w, rho = np.linspace(0.2, 1.2, 100), np.linspace(0.01, 0.7, 100)
    gain = np.array([likelihood.gain(np.log(w), value)[:, 0] for value in rho])
    density = special.softmax(gain + prior.logpdf(w) + stats.beta(2, 5).logpdf(rho)[:, None])
    assert_moments(fit, "w", w, density.sum(axis=0))
    assert_moments(fit, "reciprocity", rho, density.sum(axis=1))


def test_the_index_recovers_a_step_and_survives_saving(tmp_path):
    truth = np.repeat([0.3, 3.0], 4)
    net = ib.MemoryModel(w=truth, window=0).simulate(seed=1)
    net = replace(net, periods=[f"2020/{month}" for month in range(1, 9)])
    options = {**SHORT, "chains": 1, "draws": 100}
    fit_memory(ib.MemoryModel(window=0), net, w_by_period=True, **options).save(tmp_path / "fit.nc")
    fit = ib.load(tmp_path / "fit.nc")
    log_w = np.log(fit.draws)
    assert list(log_w) == [f"w[{period}]" for period in net.periods]
    assert (np.abs(log_w.mean() - np.log(truth)) < 4 * log_w.std()).all()
    assert log_w.std().max() < 0.25
    assert fit.draw_model(3).w == tuple(fit.draws.iloc[3])
    expected = likelihood_of(fit.model, net).by_period(fit.draws.iloc[3].to_numpy())
    assert fit.groups["log_likelihood"]["trades"][0, 3].to_numpy() == pytest.approx(expected)
    assert set(fit.groups["smoothing"]) == {"mean_w", "step_sd"}


@pytest.mark.slow
def test_a_fixed_w_or_step_is_respected(market):
    fit = fit_memory(TRUTH, market, priors={"w": 0.5, "reciprocity": "default"}, **BRIEFEST)
    assert list(fit.draws) == ["reciprocity"] and fit.draws["reciprocity"].median() < 0.05
    stiff = fit_memory(TRUTH, market, w_by_period=True, step_sd=1e-3, **BRIEFEST)
    assert np.diff(np.log(stiff.draws)).std() == pytest.approx(1e-3, rel=0.3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"priors": {"window": "integers(1, 3)"}}, "compare_loo"),
        ({"priors": {"w": "normal(1, 1)"}}, "above 0"),
        ({"priors": {"w": "integers(1, 9)"}}, "continuous"),
        ({"priors": {"reciprocity": "uniform(0, 2)"}}, "from 0 to 1"),
        ({"step_sd": 0.1}, "needs w_by_period"),
        ({"w_by_period": True, "step_sd": 0}, "step_sd"),
        ({"w_by_period": True, "priors": {"w": 1, "reciprocity": "default"}}, "give w a prior"),
        ({"chains": 0}, "chains"),
        ({"warm_up": -1}, "warm_up"),
        ({"warm_up": 8}, "none of the data's 8 periods"),
    ],
)
def test_bad_options_are_named(options, message, market):
    with pytest.raises(ib.InputError, match=message):
        fit_memory(TRUTH, market, **options)


def test_data_without_an_order_or_a_repeat_is_refused(market):
    with pytest.raises(ib.InputError, match="time order"):
        fit_memory(TRUTH, replace(market, ordered=False))
    once = ib.TemporalNetwork.from_codes([0, 0], [0, 1], [2, 3], banks=4, periods=1, ordered=True)
    with pytest.raises(ib.InputError, match="nothing about memory"):
        fit_memory(TRUTH, once)


def test_every_kind_of_prior_keeps_its_distribution_in_pymc():
    texts = ["uniform(1, 3)", "loguniform(0.1, 10)", "normal(1, 2)", "lognormal(1, 2)"]
    texts += ["halfnormal(2)", "exponential(3)", "gamma(2, 3)", "beta(2, 5)", "integers(1, 4)"]
    with quiet_pymc(compiled=False) as pm:
        given = [*texts, stats.weibull_min(2), stats.poisson(3), pm.Weibull.dist(2, 1)]
        priors, n = [as_prior(prior) for prior in given], 500
        with pm.Model():
            variables = [pymc_variable(f"x{k}", prior) for k, prior in enumerate(priors)]
        drawn = pm.draw(variables, n, random_seed=1)
    for prior, values in zip(priors, drawn, strict=True):
        at = prior.quantile([0.1, 0.3, 0.5, 0.7, 0.9])
        assert np.abs((values[:, None] <= at).mean(axis=0) - prior.cdf(at)).max() < 2 / np.sqrt(n)


def test_divergences_are_reported_and_ctrl_c_is_not_swallowed():
    pm = import_pymc()
    from interbank.inference.methods.nuts.numpy_density import log_density

    calls = []

    def run(density):
        with pm.Model() as model:
            pm.Potential("density", log_density(density, {"x": pm.Flat("x")}))
        return sample_nuts(model, seed=1, draws=50, tune=20, chains=3, compiled=False)

    def cliff(x):
        return -(x**2) / 2 - 1e6 * (x > 1), {"x": -x}

    def interrupted(x):
        calls.append(x)
        if len(calls) == 40:
            raise KeyboardInterrupt
        return cliff(x)

    assert any("diverged" in text for text in run(cliff).warnings)
    with pytest.raises(KeyboardInterrupt):
        run(interrupted)
    assert len(calls) < 150
