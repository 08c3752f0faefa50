"""The estimators' steps, against whole-path Gaussian algebra and numerical derivatives."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.special import expit
from scipy.stats import binom, gamma, multivariate_normal, norm

from interbank.inference.models.fitness import (
    kalman,
    marginal,
    means,
    paper_estimators,
    scoring,
    shrinkage,
)
from interbank.inference.models.fitness.link_likelihood import link_moments, skew_correction
from interbank.inference.models.fitness.posterior import modes
from interbank.simulators.models.fitness.dynamics import Dense, Modes
from interbank.simulators.models.fitness.layout import Layout
from references import fitness as reference

T, D = 6, 4


@pytest.mark.parametrize("directed", [True, False])
def test_link_moments(directed):
    rng, layout = np.random.default_rng(1), Layout.all_free((0, 1, 2, 3), directed)
    mean, root = rng.normal(size=layout.size), rng.normal(0, 0.3, (layout.size,) * 2)
    covariance = root @ root.T
    degrees, information = reference.link_moments(4, directed, mean, covariance)
    found = link_moments(layout, mean, covariance)
    np.testing.assert_allclose(found[0], degrees)
    np.testing.assert_allclose(found[1], information, atol=1e-14)
    _, information = reference.link_moments(4, directed, mean, np.diag(covariance.diagonal()))
    found = link_moments(layout, mean, covariance.diagonal().copy())
    np.testing.assert_allclose(found[1], information.diagonal())


def smoothed(dynamics, seen, precision):
    design = np.sqrt(precision)[:, None, :] * np.eye(D)
    start = dynamics.stationary.between
    result = kalman.run_system(seen * np.sqrt(precision), design, np.eye(D), dynamics, start)
    return kalman.system_moments(result)


def test_both_smoothers_give_the_gaussian_posterior():
    rng = np.random.default_rng(2)
    f, q = np.array([0.9, -0.4, 0, 0.5]), np.array([0.1, 0.5, 1, 0.2])
    seen, precision = rng.normal(size=(T, D)), rng.uniform(0.5, 3, (T, D))
    for B in np.diag(f) + np.triu(np.full((D, D), 0.2), 1), np.diag(f):
        prior = reference.joint_covariance(B, np.diag(q), T)
        covariance = np.linalg.inv(np.linalg.inv(prior) + np.diag(precision.ravel()))
        mean = covariance @ (precision * seen).ravel()
        squares = (covariance + np.outer(mean, mean)).reshape(T, D, T, D)
        sums = [
            squares[0, :, 0],
            sum(squares[t, :, t] for t in range(T - 1)),
            sum(squares[t, :, t] for t in range(1, T)),
            sum(squares[t + 1, :, t] for t in range(T - 1)),
        ]
        found = smoothed(Dense(B, np.diag(q)), seen, precision)
        np.testing.assert_allclose(found.x.ravel(), mean)
        np.testing.assert_allclose(found[2:], sums, atol=1e-12)
    chains = kalman.smooth_chains(seen, precision, f, q)
    np.testing.assert_allclose(chains.variance.ravel(), covariance.diagonal())
    np.testing.assert_allclose(chains[2:], [each.diagonal() for each in sums], atol=1e-12)


def log_likelihood(dynamics, seen, noise):
    prior = reference.joint_covariance(dynamics.B, dynamics.Sigma, T)
    return multivariate_normal(cov=prior + noise * np.eye(T * D)).logpdf(seen.ravel())


def test_the_score_is_the_gradient_of_the_likelihood():
    seen, scales = np.random.default_rng(3).normal(size=(T, D)), np.array([0.3, 0.9, -1, -0.5])
    moments = smoothed(modes(D, scales).dense(), seen, np.ones((T, D)))
    # With no information given, the step is the prior's covariance times the gradient.
    step = scoring.mean_field_step(
        scales, moments, np.zeros((D, D)), np.zeros(D), "common-shock", None
    )
    gradient = approx_fprime(scales, lambda x: log_likelihood(modes(D, x).dense(), seen, 1))
    expected = scoring.PRIOR_SD**2 * gradient - (scales - scoring.PRIOR_MEAN)
    np.testing.assert_allclose(step.scales, expected, atol=1e-4)


def test_modes_end_to_end_have_the_likelihood_of_the_whole_system():
    seen, scales = np.random.default_rng(4).normal(size=(T, D)), [0.3, 0.9, -1, -0.5]
    basis = paper_estimators.mode_basis(Layout.all_free(tuple(range(D)), False))
    found = paper_estimators.mode_model(seen @ basis, "common-shock").loglike(
        [*scales, np.log(0.7)]
    )
    assert found == pytest.approx(
        log_likelihood(modes(D, np.array(scales)).dense(), seen, 0.7), abs=1e-9
    )


@pytest.mark.parametrize("spread", [0.7, None])
def test_the_diagonal_mean_step_is_the_dense_one(spread):
    mean, gradient, information, f, q = np.random.default_rng(5).uniform(0.1, 0.9, (5, D))
    chains = Modes(D, f, f, q, q)
    fast = means.chain_mean_step(mean, gradient, information, chains, T, spread)
    slow = means.dense_mean_step(mean, gradient, np.diag(information), chains.dense(), T, spread)
    for found, expected in zip(fast, slow, strict=True):
        np.testing.assert_allclose(found, np.diag(expected) if np.ndim(expected) == 2 else expected)


@pytest.mark.parametrize("penalty", shrinkage.PENALTIES)
def test_a_shrunk_matrix_is_at_its_optimum(penalty):
    centre, kappa = Modes(D, 0.3, 0.5, 0.4, 0.4).dense(), 0.5
    moments = smoothed(centre, 3 * np.random.default_rng(6).normal(size=(T, D)), np.ones((T, D)))
    full = shrinkage.FullMatrix(centre, penalty, kappa)
    full.update(moments)
    change, slope = (
        full.dynamics.B - centre.B,
        (moments.lagged - full.dynamics.B @ moments.before) / 0.4,
    )
    if penalty == "ridge":
        np.testing.assert_allclose(slope, change / kappa**2, atol=1e-10)
    else:
        moved, limit = change != 0, np.sqrt(2) / kappa
        assert 0 < moved.sum() < D * D
        np.testing.assert_allclose(slope[moved], limit * np.sign(change[moved]), atol=1e-3)
        assert (np.abs(slope[~moved]) <= limit).all()


def test_the_likelihood_of_chains_is_the_gaussian_one_with_their_means_integrated_out():
    rng, n_periods = np.random.default_rng(7), 40
    seen, precision = rng.normal(size=(n_periods, 2)), rng.uniform(0.1, 30, (n_periods, 2))
    f, q, spread = np.array([[0.9, -0.5, 0], [0.1, 2, 0.5], [1.5, 0, 20]])
    expected = [
        sum(
            multivariate_normal(
                cov=reference.joint_covariance(np.array([[a]]), np.array([[b]]), n_periods)
                + c
                + np.diag(1 / r)
            ).logpdf(y)
            - norm.logpdf(y, scale=r**-0.5).sum()
            for y, r in zip(seen.T, precision.T, strict=True)
        )
        for a, b, c in zip(f, q, spread, strict=True)
    ]
    found = marginal.Chains(seen * precision, precision).log_likelihood(f, q, spread)
    np.testing.assert_allclose(found, expected)


def test_importance_draws_find_a_skewed_and_curved_density_from_a_poor_guess():
    def log_density(x):
        return 2 * x[:, 0] - np.exp(x[:, 0]) + norm.logpdf(x[:, 1], 0.3 * x[:, 0] ** 2)

    draws, effective = marginal.importance_draws(log_density, np.full(2, 2), np.eye(2) / 50, 4000)
    assert effective > 1000
    levels = [0.05, 0.5, 0.95]
    shares = gamma(2).cdf(np.exp(np.quantile(draws[:, 0], levels)))
    np.testing.assert_allclose(shares, levels, atol=0.015)  # 3 standard errors of a tail's share
    assert np.std(draws[:, 1] - 0.3 * draws[:, 0] ** 2) == pytest.approx(1, abs=0.05)


def test_the_skew_correction_gives_the_moments_of_a_binomial_posterior():
    x, n, links = np.linspace(-15, 5, 4001), 40, 1
    exact = norm.pdf(x, -3, 1.5) * binom.pmf(links, n, expit(x))
    true_mean = np.average(x, weights=exact)
    true_variance = np.average((x - true_mean) ** 2, weights=exact)
    mean, variance = -3.0, 1.0
    for _ in range(100):
        weights = norm.pdf(x, mean, variance**0.5)
        p, w = (np.average(y, weights=weights) for y in (expit(x), expit(x) * expit(-x)))
        variance = 1 / (1 / 1.5**2 + n * w)
        mean += variance * (links - n * p - (mean + 3) / 1.5**2)
    _, precision = skew_correction(*np.array([[p], [n * w], [variance]]))
    assert abs(1 / (1 / variance + precision[0]) - true_variance) < 0.2 * (true_variance - variance)
