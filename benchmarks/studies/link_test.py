"""The published link test and the corrected one.

Each period's trades are independent, and each bank lends and borrows in proportion to one size. The
table gives the share of 1,000 periods with a false link at the 1% level.
"""

import math
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import interbank as ib
from benchmarks.harness import Result, markdown_table, write_full_table
from interbank import validation
from interbank.validation.goodness.envelope import ccdf_envelope
from interbank.validation.goodness.monte_carlo import joint_test
from interbank.validation.goodness.two_sample import ks_test, welch_test

N_BANKS, LEVEL = 50, 0.05
PERIODS, PLANTED, TRIALS, SIMULATIONS, POOL = 3000, 500, 1000, 99, 2000
CORES = ((50, 25_000, 1.2), (50, 25_000, 1.6), (20, 100_000, 1.5), (8, 5000, 1.0))


def run() -> list[Result | str]:
    """The page's table. The full one has further markets, power, and the tests of fit.

    A planted link moves extra trades onto one pair of middling banks in each period. For the tests
    of fit, the data and the simulations are draws of one model.
    """
    rng = np.random.default_rng(1)
    studies = (_link_errors, _link_power, _two_sample_sizes, _simulated_sizes, _power_law_size)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ib.InterbankWarning)
        results = [result for study in studies for result in study(rng)]
        page = list(_large_banks_on_both_sides(np.random.default_rng(2)))
    rows = [(result.what, result.measured, result.nominal) for result in results]
    write_full_table("link_test", pd.DataFrame(rows, columns=["what", "measured", "nominal"]))
    judged = [bool(result.met) for result in results if result.met is not None]
    what = "Further rates within two standard errors of their level, or below"
    return [*page, Result(what, f"{sum(judged)} of {len(judged)}", "all", all(judged))]


def _rate(what: str, rejected: ArrayLike, level: float | None = LEVEL) -> Result:
    trials = np.asarray(rejected)
    measured = f"{trials.mean():.1%} of {len(trials):,}"
    if level is None:
        return Result(what, measured)
    limit = level + 2 * math.sqrt(level * (1 - level) / len(trials))
    return Result(what, measured, f"at most {limit:.1%}", trials.mean() <= limit, f"{level:.0%}")


def _random_pairing(
    rng: np.random.Generator, lending: np.ndarray, borrowing: np.ndarray, n_trades: int
) -> np.ndarray:
    """The trades of each period, lender and borrower, given each period's activities."""
    rate = lending[:, :, None] * borrowing[:, None, :] * (1 - np.eye(lending.shape[1]))
    return rng.poisson(n_trades * rate / rate.sum(axis=(1, 2), keepdims=True))


def _network(counts: np.ndarray) -> ib.TemporalNetwork:
    cells = np.nonzero(counts)
    return ib.TemporalNetwork.from_codes(
        *cells, count=counts[cells], banks=counts.shape[1], periods=len(counts)
    )


def _any_link(net: ib.TemporalNetwork, alpha: float, **options: Any) -> np.ndarray:
    return np.isin(net.periods, ib.validate_links(net, alpha=alpha, **options)["period"])


def _large_banks_on_both_sides(rng: np.random.Generator) -> Iterator[Result | str]:
    rates = []
    for n_banks, n_trades, spread in CORES:
        size = rng.lognormal(0, spread, (TRIALS, n_banks))
        net = _network(_random_pairing(rng, size, size, n_trades))
        rates.append([_any_link(net, 0.01, self_trades=urn).mean() for urn in (True, False)])
    yield markdown_table(
        ("Banks", "Trades a period", "SD of ln size", "Published test", "Corrected test"),
        [
            [*(f"{x:,}" for x in design), *(f"{rate:.1%}" for rate in pair)]
            for design, pair in zip(CORES, rates, strict=True)
        ],
    )
    worst = max(corrected for _, corrected in rates)
    what = "Periods with a false link: the worst of those four markets, corrected test"
    yield Result(what, f"{worst:.1%} of {TRIALS:,}", "at most 2%", worst <= 0.02, "1%")


def _link_errors(rng: np.random.Generator) -> Iterator[Result]:
    what = "Periods with a false link"
    lending, borrowing = rng.lognormal(size=(2, PERIODS, N_BANKS))
    lends = np.arange(N_BANKS) < N_BANKS // 2
    apart = _network(_random_pairing(rng, lending * lends, borrowing * ~lends, 25_000))
    yield _rate(f"{what}: no bank on both sides, 25,000 trades, 5%", _any_link(apart, LEVEL))
    net = _network(_random_pairing(rng, lending, borrowing, 2000))
    for alpha, correction in ((0.01, "bonferroni"), (LEVEL, "bonferroni"), (LEVEL, "fdr")):
        case = f"{what}: banks on both sides, 2,000 trades, `{correction}` at {alpha:.0%}"
        yield _rate(case, _any_link(net, alpha, correction=correction), alpha)


def _link_power(rng: np.random.Generator) -> Iterator[Result]:
    lending, borrowing = rng.lognormal(size=(2, PLANTED, N_BANKS))
    lending[:, 0] = borrowing[:, 1] = 1
    for extra in (5, 10, 20):
        counts = _random_pairing(rng, lending, borrowing, 2000)
        counts[:, 0, 1] += extra
        table = ib.validate_links(_network(counts))
        found = len(table.query("lender == 0 and borrower == 1 and verdict == 'over'")) / PLANTED
        what = f"Power: {extra} trades planted among 2,000, on a pair of middling banks"
        target = ("at least 95%", found >= 0.95) if extra == 20 else ("", None)
        yield Result(what, f"{found:.1%} of {PLANTED}", *target)


def _two_sample_sizes(rng: np.random.Generator) -> Iterator[Result]:
    like = ib.MemoryModel(trades_per_period=300).simulate(n_banks=20, n_periods=12, seed=rng)
    model = ib.MemoryModel(w=0.5)
    # A pair of samples is the two-way links of two simulations with the same activity.
    with_memory = [validation.two_way_links(model.simulate(like, seed=rng)) for _ in range(TRIALS)]
    normal = [(rng.normal(0, 1, 9), rng.normal(0, 3, 44)) for _ in range(TRIALS)]
    yield _rate(
        "Welch test: 9 and 44 normal values of unequal spread",
        [welch_test(a, b, seed=rng, draws=199) <= LEVEL for a, b in normal],
    )
    for case, pairs, level in (
        ("12 and 12 log-normal values", rng.lognormal(size=(TRIALS, 2, 12)), LEVEL),
        ("44 and 44 Poisson counts", rng.poisson(5, (TRIALS, 2, 44)), LEVEL),
        ("12 periods that depend on each other", np.reshape(with_memory, (-1, 2, 12)), None),
    ):
        welch = [welch_test(a, b, seed=rng, draws=199) <= LEVEL for a, b in pairs]
        yield _rate(f"Welch test: {case}", welch, level)
        ks = [ks_test(a, b) <= LEVEL for a, b in pairs]
        yield _rate(f"Two-sample KS test: {case}", ks, level)


def _simulated_sizes(rng: np.random.Generator) -> Iterator[Result]:
    model = ib.MemoryModel(w=0.5, trades_per_period=300)
    like = replace(model.simulate(n_banks=20, n_periods=3, seed=rng), side=None)
    names = ("links", "trades", "density", "under_links", "over_links", "jaccard", "clustering")
    vectors, degrees = np.empty((POOL, len(names))), []
    for vector in vectors:
        net = model.simulate(like, seed=rng)
        vector[:] = [getattr(validation, name)(net)[-1] for name in names]
        degrees.append(validation.out_degrees(net))
    joint, distance, outside = [], [], []
    for _ in range(TRIALS // 2):
        data, *others = rng.choice(POOL, SIMULATIONS + 1, replace=False)
        joint.append(joint_test(vectors[data], vectors[others])[2] <= LEVEL)
        band = ccdf_envelope(degrees[data], [degrees[k] for k in others])
        distance.append(band.p_value <= LEVEL)
        outside.append(((band.observed < band.low) | (band.observed > band.high)).any())
    yield _rate("Joint test: 7 statistics, some constant or collinear", joint)
    yield _rate("Simulated KS test of the degree CCDF", distance)
    yield _rate("Degree CCDFs that leave their 90% envelope", outside, 0.1)


def _power_law_size(rng: np.random.Generator) -> Iterator[Result]:
    fits = [ib.fit_power_law(rng.zipf(2.2, 500), draws=19, seed=rng, workers=1) for _ in range(400)]
    yield _rate("Power-law test: 500 Zipf counts", [fit.p_value <= LEVEL for fit in fits])
