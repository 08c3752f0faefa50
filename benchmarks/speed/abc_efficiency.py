"""Simulations that our ABC and pyABC need to come equally close to a known posterior.

pyABC is credited with the smallest population (250, 500 or 1,000) and the earliest generation that
reach the accuracy, averaged over 3 runs. Ours is averaged over 20. Both problems have smooth means
and normal noise, which our synthetic likelihood assumes and pyABC does not. pyABC runs as plain
ABC-SMC, with no regression adjustment, which would narrow the gap. So this is not the best that
pyABC can do. Expect less on other problems too.
"""

import logging
import tempfile
import warnings
from typing import Any

import numpy as np

import interbank as ib
from benchmarks.harness import Result
from references.toys import Curved, Linear, carried, carrying, ks_from_posterior

PROBLEMS: dict[str, tuple[Any, list[float], dict[str, tuple[float, float]]]] = {
    "linear, one parameter": (Linear, [1.3], {"x": (-10, 10)}),
    "curved, two parameters": (Curved, [0.3, -0.5], {"x": (-4, 4), "y": (-4, 4)}),
}
ACCURACY = 0.06
BUDGETS = (75, 100, 150, 200, 300, 400, 600, 800, 1200, 1600, 2400, 3200, 4800)
POPULATIONS = (250, 500, 1000)
OUR_REPEATS, PEER_REPEATS = 20, 3


def _ours(toy: Any, observed: list[float], bounds: dict[str, Any]) -> tuple[int, float]:
    """The simulations run under the smallest budget that is within `ACCURACY`, and the distance."""
    for budget in BUDGETS:
        options: dict[str, Any] = {"priors": bounds, "summaries": carried, "simulations": budget}
        fits = [
            ib.fit(toy(), carrying(observed), seed=k, workers=1, **options)
            for k in range(OUR_REPEATS)
        ]
        error = np.mean([ks_from_posterior(toy, observed, bounds, fit.draws) for fit in fits])
        if error <= ACCURACY:
            break
    return round(np.mean([fit.n_simulations for fit in fits])), float(error)


def _peer_run(
    toy: Any, observed: list[float], bounds: dict[str, Any], size: int, seed: int
) -> np.ndarray:
    """The simulations so far and the KS distance, after each of pyABC's generations."""
    import pyabc

    logging.getLogger("ABC").setLevel(logging.ERROR)
    np.random.seed(seed)  # noqa: NPY002 (pyABC draws from the global state)
    rng = np.random.default_rng(seed)
    prior = {name: pyabc.RV("uniform", low, high - low) for name, (low, high) in bounds.items()}
    abc = pyabc.ABCSMC(
        lambda values: {"s": rng.normal(toy.mean(**values), toy.NOISE)},
        pyabc.Distribution(**prior),
        pyabc.PNormDistance(p=2),
        population_size=size,
        sampler=pyabc.SingleCoreSampler(),
    )
    with tempfile.TemporaryDirectory() as folder:
        abc.new(f"sqlite:///{folder}/abc.db", {"s": np.array(observed)})
        history = abc.run(max_nr_populations=6 + len(bounds))
        spent = history.get_all_populations()["samples"].cumsum().to_numpy()[1:]
        samples = [history.get_distribution(t=t) for t in range(history.max_t + 1)]
    return np.array([spent, [ks_from_posterior(toy, observed, bounds, *s) for s in samples]])


def _peer(toy: Any, observed: list[float], bounds: dict[str, Any]) -> tuple[int, float]:
    """The same for pyABC, at the smallest population that gets there and its best generation."""
    for size in POPULATIONS:
        runs = [_peer_run(toy, observed, bounds, size, seed) for seed in range(PEER_REPEATS)]
        spent, error = np.mean(runs, axis=0)
        if error.min() <= ACCURACY:
            break
    at = int((error <= max(ACCURACY, error.min())).argmax())
    return int(spent[at]), float(error[at])


def run() -> list[Result]:
    """Each method stops at the first size at which it is accurate enough."""
    results = []
    for name, problem in PROBLEMS.items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            (ours, our_error), (peer, peer_error) = _ours(*problem), _peer(*problem)
        results.append(
            Result(
                f"ABC against pyABC with no regression adjustment, {name}: simulations to a mean "
                f"KS distance of {ACCURACY}",
                f"{ours:,} (KS {our_error:.3f}) against {peer:,} (KS {peer_error:.3f}): "
                f"{peer / ours:.1f} times fewer",
                "10 times fewer",
                peer >= 10 * ours and our_error <= ACCURACY,
            )
        )
    return results
