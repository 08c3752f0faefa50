"""Users' models that take their randomness from elsewhere than `default_rng(seed)`."""

import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest

import interbank as ib
from interbank.datasets._utils.notices import collected
from interbank.simulators.base import empty_market
from interbank.simulators.seeding import seeded

SHARED = np.random.default_rng(5)


def seeded_globally(seed):
    np.random.seed(seed)  # noqa: NPY002
    time.sleep(1e-4)  # lets another thread in
    return np.random


SOURCES = {
    "proper": np.random.default_rng,
    "legacy": np.random.RandomState,
    "global": seeded_globally,
    "constant": lambda seed: np.random.default_rng(42),
    "shared": lambda seed: SHARED,
    "fresh": lambda seed: np.random.default_rng(),
}


def links_from(source):
    @dataclass(frozen=True)
    class Links:
        p: float = 0.0

        def simulate(self, like, *, seed=None):
            n = like.n_banks
            on = (SOURCES[source](seed).random((1, n, n)) < self.p) & ~np.eye(n, dtype=bool)
            return ib.TemporalNetwork.from_codes(*np.nonzero(on), banks=n, periods=1)

    return Links


NET = links_from("proper")(0.2).simulate(empty_market(30, 1), seed=7)
FITTING = {"priors": {"p": (0, 1)}, "summaries": "density", "seed": 1, "workers": 1}
JOBS = {
    "fit": lambda cls: ib.fit(cls(), NET, simulations=60, **FITTING),
    "calibration": lambda cls: ib.calibration_study(cls(), NET, cases=2, simulations=50, **FITTING),
    "null": lambda cls: ib.null_test(NET, "links", null=cls(0.2), max_draws=20, seed=1),
    "motifs": lambda cls: ib.motif_test(NET, null=cls(0.2), max_draws=20, seed=1),
    "sweep": lambda cls: ib.sweep(cls(), {"p": [0.5, 1]}, like=NET, replicates=2, seed=1),
}
CODES = {
    "constant": ["seed_ignored"],
    "shared": ["seed_not_followed"],
    "fresh": ["seed_not_followed"],
}


@pytest.mark.parametrize("job", JOBS)
@pytest.mark.parametrize("source", SOURCES)
def test_only_a_model_that_does_not_follow_its_seed_is_warned_of(source, job):
    with collected() as raised:
        JOBS[job](links_from(source))
    codes = [notice.code for notice in raised if notice.code.startswith("seed_")]
    assert codes == CODES.get(source, [])


def test_a_users_model_gets_a_seed_that_suits_a_signed_32_bit_integer():
    class Recorder:
        def simulate(self, *, seed):
            return seed

    given = [seeded(Recorder(), Recorder().simulate, seed) for seed in (7, 2**31, 2**63 - 1)]
    assert given[0] == 7
    assert max(given) < 2**31


@pytest.mark.parametrize("source", ["legacy", "global"])
def test_numpys_older_generators_give_the_binomial_posterior(source):
    share = ib.validation.density(NET)[0]
    sd = np.sqrt(share * (1 - share) / (30 * 29))
    found = ib.fit(links_from(source)(), NET, **FITTING).summary().loc["p"]
    # Four standard errors of a mean and of a standard deviation from 100 draws.
    assert found["mean"] == pytest.approx(share, abs=0.4 * sd)
    assert found["sd"] == pytest.approx(sd, rel=0.3)


def test_threads_do_not_mix_up_the_global_generator():
    sweep = partial(ib.sweep, links_from("global")(), {"p": [0.3]}, like=NET, replicates=60, seed=1)
    with ThreadPoolExecutor(4) as threads:
        assert sweep(executor=threads).equals(sweep(workers=1))
