import logging
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import cloudpickle
import numpy as np
import pytest

import interbank as ib
from interbank.inference.methods.smc.estimate import fit_smc
from interbank.inference.methods.smc.simulator import EPSILON, pymc_simulator
from interbank.inference.models.memory.likelihood import maximum_likelihood_w
from interbank.inference.pymc_versions import group_of, import_pymc
from references.toys import Linear, carried, carrying

NOISE = 0.1
cloudpickle.register_pickle_by_value(sys.modules[__name__])  # workers cannot import a test


def market_of(values):
    return ib.TemporalNetwork.from_codes(
        [0, 0], [0, 1], [1, 0], amount=np.exp(values), banks=2, periods=1
    )


DATA = market_of([0.6, 0.0])


@dataclass(frozen=True)
class Noisy:
    """The first log amount is `level` with noise, so the posterior is normal."""

    level: float = 0.0
    steps: int = 0

    def simulate(self, like=None, *, seed=None):
        if self.level < -1:
            raise ValueError("too low")
        return market_of(np.random.default_rng(seed).normal([self.level, self.steps], NOISE))


def log_amounts(net):
    return np.log(net.amount)


def rescaled(net):
    return np.log(net.amount) * [1e6, 1e-3]


def fit_noisy(**options):
    defaults = {"priors": {"level": "uniform(-2, 2)"}, "summaries": [log_amounts], "seed": 1}
    return fit_smc(Noisy(), DATA, **{**defaults, "chains": 2, "workers": 1, **options})


def assert_known_posterior(level):
    # Resampled particles repeat, so the errors are those of half as many draws as are distinct.
    n, sd = len(np.unique(level)) / 2, NOISE * np.sqrt(1 + EPSILON**2)
    assert np.mean(level) == pytest.approx(0.6, abs=4 * sd / np.sqrt(n))
    assert np.std(level) == pytest.approx(sd, rel=4 / np.sqrt(2 * n))


@pytest.fixture(scope="module")
def fit():
    return fit_noisy(simulations=6000)


def test_a_known_posterior_is_found_within_the_budget(fit):
    assert_known_posterior(fit.draws["level"].to_numpy())
    assert fit.n_simulations <= 6000
    assert any("In the chains" in text and "failed" in text for text in fit.warnings)


def test_several_chains_save_and_load(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    loaded = ib.load(tmp_path / "fit.nc", model=Noisy)
    assert loaded.draws.equals(fit.draws) and loaded.n_chains == 2
    assert loaded.groups["sample_stats"].equals(fit.groups["sample_stats"])


@pytest.mark.slow
def test_running_out_is_reported_and_units_do_not_matter():
    options = {"simulations": 1000, "draws": 100}
    plain, scaled = fit_noisy(**options), fit_noisy(summaries=[rescaled], **options)
    assert plain.n_simulations <= 1000
    assert any("ran out in 2 of 2 chains" in text for text in plain.warnings)
    assert scaled.draws.to_numpy() == pytest.approx(plain.draws.to_numpy())


@pytest.mark.slow
def test_whole_numbers_stay_whole_and_workers_change_nothing():
    options = {
        "priors": {"level": "uniform(0, 1)", "steps": "integers(-2, 2)"},
        "simulations": 2000,
    }
    one, two = fit_noisy(**options), fit_noisy(**options, workers=2)
    assert one.draws.equals(two.draws)
    assert one.draws["steps"].dtype.kind == "i" and set(one.draws["steps"]) == {0}


@pytest.mark.slow
def test_the_memory_model_agrees_with_its_likelihood():
    net = ib.MemoryModel(trades_per_period=400).simulate(n_banks=20, n_periods=3, seed=1)
    log_w = np.log(fit_smc(ib.MemoryModel(), net, simulations=3000, chains=1, seed=1).draws["w"])
    exact, error = maximum_likelihood_w(ib.MemoryModel(), net)
    assert abs(log_w.mean() - np.log(exact)) < 3 * log_w.std() < 12 * error


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Numba will use object mode")
def test_a_simulator_inside_the_users_model():
    pm = import_pymc()
    with pm.Model():
        half = pm.Uniform("half", -0.4, 1)
        pymc_simulator(
            "market", Noisy(), DATA, parameters={"level": 2 * half}, summaries=[log_amounts], seed=1
        )
        result = pm.sample_smc(150, chains=1, cores=1, random_seed=1, progressbar=False)
    assert_known_posterior(2 * group_of(result, "posterior")["half"].to_numpy())


def test_bad_options_are_named():
    with pytest.raises(ib.InputError, match="simulations must be"):
        fit_noisy(simulations=100)
    with pytest.raises(ib.InputError, match="cannot carry"):
        fit_noisy(simulations=1000, draws=1000)
    with pytest.raises(ib.InputError, match="inside a `with pm"):
        pymc_simulator("market", Noisy(), DATA, parameters={})
    with import_pymc().Model(), pytest.raises(ib.InputError, match="scalar PyMC variable"):
        pymc_simulator("market", Noisy(), DATA, parameters={"level": "uniform(0, 1)"})


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::interbank.InterbankWarning")
def test_chains_in_threads_leave_pytensor_as_it_was():
    import pytensor

    def settings():
        return pytensor.config.mode, pytensor.config.cxx, logging.getLogger("pymc").level

    options = {"priors": {"x": (-3, 3)}, "summaries": carried, "simulations": 1000, "seed": 1}
    fit = partial(ib.fit, Linear(), carrying([1.3]), method="smc", draws=20, **options)
    serial, before = fit(workers=1), settings()
    with ThreadPoolExecutor(4) as threads:
        assert fit(executor=threads).draws.equals(serial.draws)
    assert settings() == before
