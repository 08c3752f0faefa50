import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import optimize, special, stats

import interbank as ib
from interbank import validation
from interbank.validation.power_law.fit import draw_power_law
from interbank.validation.power_law.tail_search import scaled_zeta
from references import power_law
from references.descriptive import random_market

pytestmark = pytest.mark.filterwarnings("ignore:The tail holds")


@pytest.mark.parametrize("alpha", [1.01, 1.95, 3.5, 20.0, 45.0])
@pytest.mark.parametrize("start", [1.0, 7.0, 40.0, 1e5])
def test_zeta_equals_scipy(alpha, start):
    expected = special.zeta(alpha, start) * start**alpha
    assert scaled_zeta(alpha, start) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("discrete", [True, False])
def test_the_fit_equals_a_full_scan(seed, discrete):
    values = np.random.default_rng(seed).lognormal(1, 1, 150)
    values = np.ceil(values) if discrete else values
    law = ib.fit_power_law(values, draws=0)
    assert law.discrete == discrete
    expected = power_law.fit(values, discrete)
    assert (law.ks_distance, law.xmin, law.alpha) == pytest.approx(expected, rel=1e-5)
    fixed = ib.fit_power_law(2 * values, xmin=4.5, draws=0)
    expected = power_law.fit_at(2 * values, 5 if discrete else 4.5, discrete)
    assert (fixed.ks_distance, fixed.xmin, fixed.alpha) == pytest.approx(expected, rel=1e-5)


def test_word_counts(data_dir):
    law = ib.fit_power_law(np.loadtxt(data_dir / "words.txt"), draws=50, seed=1)
    assert (law.xmin, round(law.alpha, 2), law.n_tail, law.discrete) == (7, 1.95, 2958, True)
    assert min(law.p_value, law.lognormal_p_value) > 0.1


@pytest.mark.parametrize(("alpha", "xmin"), [(1.5, 1.0), (3.0, 2.0), (2.2, 30.0)])
def test_discrete_draws_follow_the_law(alpha, xmin):
    drawn = draw_power_law(np.random.default_rng(1), 50_000, alpha, xmin, discrete=True)
    edges = np.append(xmin + np.arange(12), 1e300)
    expected = -np.diff(special.zeta(alpha, edges)) / special.zeta(alpha, xmin)
    assert stats.chisquare(np.histogram(drawn, edges)[0], expected * len(drawn)).pvalue > 0.001


@pytest.mark.parametrize("law", [stats.zipf(2.5), stats.pareto(1.5)])
def test_the_exponent_its_error_and_the_curve(law):
    values = law.rvs(20_000, random_state=2)
    fit = ib.fit_power_law(values, xmin=1, draws=0)
    assert fit.alpha == pytest.approx(2.5, abs=3.5 * fit.alpha_se)
    # The information is the variance of ln x, whose sample value is good to 2% here.
    assert fit.alpha_se == pytest.approx(1 / np.log(values).std() / math.sqrt(20_000), rel=0.05)
    same = (
        stats.zipf(fit.alpha).sf([0, 2, 9])
        if fit.discrete
        else [1, 2.5, 10] ** np.array(1 - fit.alpha)
    )
    assert fit.ccdf([0, 1, 2.5, 10]) == pytest.approx([math.nan, *same], nan_ok=True)


@pytest.mark.parametrize("discrete", [True, False])
def test_a_lognormal_is_rejected_and_preferred(discrete):
    values = np.random.default_rng(3).lognormal(2, 1, 2000)
    values = values.round() if discrete else values
    tail = values[values >= 5]
    fit = ib.fit_power_law(tail, xmin=5, draws=39, seed=1)
    assert fit.p_value == 1 / 40

    def log_likelihoods(shape):
        law = stats.lognorm(abs(shape[1]), scale=math.exp(shape[0]))
        if discrete:
            return np.log((law.sf(tail - 0.5) - law.sf(tail + 0.5)) / law.sf(4.5))
        return law.logpdf(tail) - law.logsf(5)

    best = optimize.fmin(lambda s: -log_likelihoods(s).sum(), [2, 1], xtol=1e-7, disp=False)
    scale = special.zeta(fit.alpha, 5) if discrete else 5 ** (1 - fit.alpha) / (fit.alpha - 1)
    gaps = np.log(tail**-fit.alpha / scale) - log_likelihoods(best)
    assert fit.lognormal_ratio == pytest.approx(
        gaps.sum() / gaps.std() / len(tail) ** 0.5, rel=1e-4
    )
    assert fit.lognormal_ratio < 0
    assert fit.lognormal_p_value < 1e-6


def test_the_bootstrap_does_not_depend_on_where_it_runs():
    values = np.random.default_rng(4).zipf(2, 300)
    with ThreadPoolExecutor(2) as pool:
        elsewhere = ib.fit_power_law(values, draws=30, seed=1, executor=pool)
    assert elsewhere == ib.fit_power_law(values, draws=30, seed=1, workers=1)


def test_what_is_left_out_or_too_short_is_said():
    with pytest.warns(ib.InterbankWarning) as caught:
        assert ib.fit_power_law([0, math.nan, *range(1, 21)], draws=0).n == 20
    assert ["Left out 2 of 22" in str(w.message) for w in caught] == [True, False]
    assert "pass for a power law" in str(caught[1].message)


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ([], {}, "at least 10"),
        ([3] * 99, {}, "3 of them distinct"),
        ([1, -2], {}, "-2 at position 1"),
        ([1, math.inf], {}, "finite"),
        (["a"], {}, "numbers"),
        ([[1, 2]], {}, "one column"),
        ([1.5] * 20, {"discrete": True}, "whole numbers"),
        (range(1, 30), {"xmin": 99}, "Lower it"),
    ],
)
def test_bad_values_are_refused(values, options, message):
    with pytest.raises(ib.InputError, match=message):
        ib.fit_power_law(values, **options)


def test_exponents_of_a_network_are_those_of_each_period():
    net = random_market(1, 80, 2, 600)
    last = validation.out_degrees(net.select(periods=[1]))
    expected = ib.fit_power_law(last[last > 0], draws=0).alpha
    assert ib.describe(net, "out_degree_exponent").iloc[1, 0] == expected


def test_too_few_draws_to_reject_are_refused():
    with pytest.raises(ib.InputError, match=r"cannot fall below 0\.1"):
        ib.fit_power_law(np.arange(1, 200), draws=9)
