import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.distance import mahalanobis

import interbank as ib
from interbank.validation.goodness.envelope import ccdf_envelope
from interbank.validation.goodness.monte_carlo import joint_test, monte_carlo_p
from interbank.validation.goodness.two_sample import ks_test, welch_test

pytestmark = pytest.mark.filterwarnings("error")
NAN = math.nan


def test_monte_carlo_p_counts_ties_and_skips_what_is_undefined():
    draws = np.array([[1, 2, 3, 4], [1, 2, NAN, NAN], [1, 2, 3, 4], [NAN] * 4]).T
    observed = [4, 9, NAN, 1]
    for alternative, expected in {
        "greater": [2 / 5, 1 / 3],
        "less": [1, 1],
        "two-sided": [4 / 5, 2 / 3],
    }.items():
        p_values = monte_carlo_p(observed, draws, alternative)
        assert p_values == pytest.approx([*expected, NAN, NAN], nan_ok=True)


def test_rounding_is_not_evidence():
    kept, rounded = np.full(50, 0.3), np.full(50, 0.1 + 0.2)
    assert monte_carlo_p(rounded[0], kept) == 1
    assert joint_test(rounded[:1], kept[:, None])[2] == 1
    assert welch_test(rounded, kept) == ks_test(rounded, kept) == 1


def test_joint_distances_are_mahalanobis_from_the_other_rows():
    rows = np.random.default_rng(1).normal(size=(30, 3)) @ [[1, 2, 0], [0, 1, 500], [0, 0, 1e3]]
    distance, distances, _ = joint_test(rows[0], rows[1:])
    for k, found in enumerate([distance, *distances]):
        rest = np.delete(rows, k, axis=0)
        expected = mahalanobis(rows[k], rest.mean(axis=0), np.linalg.inv(np.cov(rest.T)))
        assert found == pytest.approx(expected, rel=1e-6)


@given(st.integers(0, 10**6), st.integers(1, 30))
def test_the_joint_test_holds_its_level_whichever_row_is_observed(seed, n_columns):
    rng = np.random.default_rng(seed)
    rows = rng.poisson(rng.lognormal(-1, 2, n_columns), (20, n_columns)).astype(float)
    rows = np.column_stack([rows, rows.sum(axis=1), np.ones(20)])
    rows[rng.random(rows.shape) < 0.03] = NAN
    p_values = np.array([joint_test(rows[k], np.delete(rows, k, axis=0))[2] for k in range(20)])
    assert not (np.sort(p_values) < np.arange(1, 21) / 20 - 1e-12).any()


@pytest.mark.parametrize("n_columns", [3, 200])
def test_leaving_a_constant_column_is_extreme(n_columns):
    rows = np.random.default_rng(2).normal(size=(100, n_columns))
    rows[:, 0] = 5
    rows[0, 0] = 5.001
    assert joint_test(rows[0], rows[1:])[2] == 0.01


@pytest.mark.parametrize("odd", [1, math.inf])
def test_odd_simulations_do_not_hide_far_data(odd):
    draws = np.zeros((40, 4))
    draws[:, 0] = np.random.default_rng(2).normal(size=40)
    draws[[0, 1, 2], [1, 2, 3]] = odd
    assert joint_test([100, 0, 0, 0], draws)[2] == 1 / 41
    assert joint_test([0, 0, 0, 0], draws)[2] > 0.5


def test_an_infinite_observation_is_extreme():
    assert joint_test([math.inf, 0], np.random.default_rng(2).normal(size=(99, 2)))[2] == 0.01


def test_breaking_an_exact_relation_is_extreme():
    x = np.random.default_rng(3).normal(size=99)
    assert joint_test([0.1, 0.2], np.column_stack([x, 2 * x]))[2] > 0.5
    assert joint_test([0.1, 0.3], np.column_stack([x, 2 * x]))[2] == 0.01


def test_the_joint_test_ignores_undefined_columns():
    x = np.random.default_rng(4).normal(size=(50, 1))
    assert joint_test([1, 7], np.column_stack([x, x * NAN]))[2] == joint_test([1], x)[2]
    assert math.isnan(joint_test([NAN], x)[2])
    with pytest.raises(ib.InputError, match="2 columns"):
        joint_test([1, 2], x)


@pytest.mark.parametrize("discrete", [True, False])
def test_envelope_and_test_hold_their_level_whichever_sample_is_observed(discrete):
    rng = np.random.default_rng(5)
    samples = [rng.lognormal(rng.normal(2, 0.2), 1, rng.integers(50, 400)) for _ in range(40)]
    samples = [x.round() for x in samples] if discrete else samples
    bands = [ccdf_envelope(samples[k], samples[:k] + samples[k + 1 :]) for k in range(40)]
    outside = sum(((b.observed < b.low) | (b.observed > b.high)).any() for b in bands)
    assert 0 < outside <= 4
    assert sum(band.p_value <= 0.1 for band in bands) == 4
    assert max(len(band.x) for band in bands) <= 256


def test_the_envelope_distance_is_that_of_kolmogorov_and_smirnov():
    samples = np.random.default_rng(6).poisson(4, (30, 80))
    band = ccdf_envelope(samples[0], samples[1:])
    assert band.distance == pytest.approx(stats.ks_2samp(samples[0], samples[1:].ravel()).statistic)
    assert band.mean == pytest.approx([(samples[1:] >= x).mean() for x in band.x])


def test_the_band_sees_a_heavy_tail_that_the_distance_misses():
    samples = np.random.default_rng(7).exponential(size=(100, 5000))
    samples[0, :15] += 12
    band = ccdf_envelope(samples[0], samples[1:])
    assert (band.observed > band.high).any()
    assert band.p_value > 0.05


def test_envelopes_of_too_little_are_nan():
    assert math.isnan(ccdf_envelope([], [[1, 2]] * 20).p_value)
    assert math.isnan(ccdf_envelope([1], [[], []]).p_value)
    assert math.isnan(ccdf_envelope([], []).p_value)
    few = ccdf_envelope([1, 2], [[1, 2], [], [1, 2]])
    assert few.p_value == 1
    assert np.isnan(few.low).all()
    assert np.isnan(few.simulated_distances).tolist() == [False, True, False]


def test_the_bootstrap_is_near_the_welch_test_on_normal_samples():
    rng = np.random.default_rng(8)
    a, b = rng.normal(0, 1, 200), rng.normal(0.4, 3, 120)
    expected = stats.ttest_ind(a, b, equal_var=False).pvalue
    found = welch_test([*a, NAN], b, seed=1, draws=9999)
    assert 0.01 < expected < 0.9
    assert found == pytest.approx(expected, abs=4 * math.sqrt(expected * (1 - expected) / 9999))
    assert found == welch_test(a, b, seed=1, draws=9999)


def test_two_sample_tests_at_the_edges():
    a, b = np.random.default_rng(9).poisson([[5], [6]], (2, 40))
    assert ks_test([*a, NAN], b) == stats.ks_2samp(a, b).pvalue
    assert math.isnan(ks_test([1, NAN], b))
    assert math.isnan(welch_test([1, 2], b))
    assert welch_test([1] * 9, [2] * 9, draws=99) == 0.01
