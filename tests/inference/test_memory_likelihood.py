import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

import interbank as ib
from interbank.inference.models.memory.choices import Choices, observed_choices
from interbank.inference.models.memory.likelihood import (
    LARGEST_ERROR,
    gathered,
    likelihood_of,
    maximum_likelihood_w,
)
from interbank.inference.models.memory.smoothing import SmoothedIndex
from references import memory as reference


@pytest.fixture(scope="module")
def market():
    model = ib.MemoryModel(w=0.5, reciprocity=0.2, memory_of="volume", trades_per_period=200)
    return model.simulate(n_banks=12, n_periods=4, seed=1)


@pytest.mark.parametrize("free", [False, True])
@pytest.mark.parametrize(
    "model",
    [
        ib.MemoryModel(),
        ib.MemoryModel(w=1e-4, window=0, reciprocity=1),
        ib.MemoryModel(w=(0.1, 3, 1e4, 1), window=1, reciprocity=0.3, memory_of="volume"),
    ],
)
def test_likelihood_equals_the_plain_transcription(model, free, market):
    likelihood = likelihood_of(model, market, free_reciprocity=free)
    ours = likelihood.by_period(model.w, model.reciprocity if free else None)
    assert ours == pytest.approx(reference.log_likelihood(model, market), abs=200 * LARGEST_ERROR)


def test_compression_is_within_its_bound_for_any_one_trade():
    rng, n = np.random.default_rng(1), 300
    chosen, average = np.exp(rng.uniform(-4, 6, (2, n, 2))) * (rng.random((2, n, 2)) < 0.8)
    choices = Choices(np.ones(n), chosen, average)
    likelihood = gathered(choices, np.arange(n + 1), free_reciprocity=True)
    log_w = np.linspace(-12, 12, 97)
    for rho in (0, 1e-3, 0.5, 1):
        w, mix = np.exp(log_w)[:, None], (1 - rho, rho)
        exact = np.log((w + chosen @ mix) / (w + average @ mix))
        assert np.abs(likelihood.gain(log_w, rho) - exact).max() < LARGEST_ERROR


def test_maximum_and_error_equal_those_of_the_uncompressed_likelihood():
    net = ib.MemoryModel(w=0.3, trades_per_period=20_000).simulate(n_periods=5, seed=1)
    _, chosen, average = observed_choices(ib.MemoryModel(), net)

    def loss(log_w):
        return -np.log((np.exp(log_w) + chosen[:, 0]) / (np.exp(log_w) + average[:, 0])).sum()

    best = optimize.minimize_scalar(loss, bracket=(-3, 1)).x
    curvature = (loss(best + 0.01) - 2 * loss(best) + loss(best - 0.01)) / 0.01**2
    w, error = maximum_likelihood_w(ib.MemoryModel(), net)
    assert abs(math.log(w) - best) < error / 1000
    assert error == pytest.approx(curvature**-0.5, rel=1e-3)
    assert abs(math.log(w / 0.3)) < 3.3 * error


@pytest.mark.parametrize(
    ("lenders", "expected"),
    [([0, 1, 0, 1], 0.0), ([0, 1, 1, 0], math.inf), ([0, 0, 0, 0], math.nan)],
)
def test_data_with_no_interior_maximum_says_so(lenders, expected):
    net = ib.TemporalNetwork.from_codes(
        [0, 0, 1, 1], lenders, [2, 3, 2, 3], banks=4, periods=2, ordered=True
    )
    estimate = maximum_likelihood_w(ib.MemoryModel(), net)
    assert estimate == pytest.approx((expected, math.inf), nan_ok=True)


def test_aggregated_data_is_refused(market):
    with pytest.raises(ib.InputError, match="single trades in time order"):
        maximum_likelihood_w(ib.MemoryModel(), replace(market, ordered=False))


@pytest.mark.filterwarnings("ignore::interbank.InterbankWarning")
def test_published_files_give_their_known_w(data_dir):
    columns = {"lender": "Sender", "borrower": "Recipient", "time": "EventDate"}
    email = ib.read(data_dir / "email-2010.csv.gz", period="month", **columns)
    assert maximum_likelihood_w(ib.MemoryModel(), email)[0] == pytest.approx(0.3036, abs=5e-5)
    columns = {"lender": "sellerMemberId", "borrower": "buyerMemberId", "time": "tradeTime"}
    nepse = ib.read(sorted(data_dir.glob("nepse/*.gz")), period="day", **columns)
    assert maximum_likelihood_w(ib.MemoryModel(), nepse)[0] == pytest.approx(1570, rel=0.01)


@pytest.fixture(scope="module")
def index(market):
    likelihood = likelihood_of(ib.MemoryModel(), market, free_reciprocity=True)
    return SmoothedIndex(likelihood, np.diff(market.offsets))


def test_index_density_is_a_random_walk_in_other_coordinates(index, market):
    rng, gaps = np.random.default_rng(1), []
    for _ in range(5):
        mean_w, step_sd, rho = rng.uniform(0.05, 1, 3)
        scores = rng.normal(size=3)
        w = index.w(mean_w, step_sd, scores)
        steps = np.diff(np.log(w))
        moved = np.diff(np.log(index.w(mean_w, step_sd, scores + np.eye(3))))
        plain = (
            reference.log_likelihood(ib.MemoryModel(w=w, reciprocity=rho), market).sum()
            + stats.norm(0, step_sd).logpdf(steps).sum()
            + np.linalg.slogdet(moved - steps)[1]
        )
        gaps.append(index.density(mean_w, step_sd, scores, rho)[0] - plain)
        assert np.average(np.log(w), weights=np.diff(market.offsets)) == pytest.approx(
            np.log(mean_w)
        )
    assert np.ptp(gaps) < market.n_trades * LARGEST_ERROR


def test_gradient_equals_finite_differences(index):
    def density(x):
        return index.density(x[0], x[1], x[3:], x[2])

    point = np.array([0.7, 0.3, 0.2, 0.5, -1.0, 2.0])
    gradient = density(point)[1]
    ours = np.hstack([gradient[name] for name in ("mean_w", "step_sd", "reciprocity", "scores")])
    assert ours == pytest.approx(optimize.approx_fprime(point, lambda x: density(x)[0]), abs=1e-3)


def test_a_file_that_begins_mid_history_overstates_w_as_the_manual_says():
    def estimates(seed):
        net = ib.MemoryModel(w=0.3).simulate(n_banks=50, n_periods=12, seed=seed)
        halves = (net.select(periods=span) for span in (slice(6), slice(6, None)))
        return [maximum_likelihood_w(ib.MemoryModel(), half)[0] for half in halves]

    found = np.array([estimates(seed) for seed in range(20)])
    assert (abs(found.mean(axis=0) - [0.3, 0.36]) < 3 * found.std(axis=0) / np.sqrt(20)).all()
