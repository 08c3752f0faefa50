"""What every model must do."""

import dataclasses

import numpy as np
import pytest

import interbank as ib
from interbank.simulators.base import as_model, parameters_of, with_parameters
from interbank.simulators.parallel.runner import Runner
from interbank.simulators.registry import SHIPPED

pytestmark = pytest.mark.filterwarnings("ignore::interbank.InterbankWarning")

BAD_PARAMETERS = {
    "memory": [("w", 0), ("window", -1), ("reciprocity", 1.5), ("memory_of", "loans")],
    "trust": [("tau", -1), ("beta", -0.1)],
    "compensation": [("n_rounds", 0), ("n_rounds", 2.5)],
    "strategy": [("beta", -1), ("epsilon", 2), ("eta", -0.1)],
    "fitness": [("sigma2", -1)],
}


@pytest.fixture(scope="module", params=SHIPPED)
def name(request):
    return request.param


@pytest.fixture(scope="module")
def model(name):
    return as_model(name)


@pytest.fixture(scope="module")
def market(model):
    net = model.simulate(n_banks=15, n_periods=12, seed=1)
    banks, periods = [f"bank {k}" for k in net.banks], [f"week {t}" for t in net.periods]
    return dataclasses.replace(net, banks=banks, periods=periods)


def test_the_seed_decides_the_result(model, market):
    state = np.random.get_bit_generator().state["state"]["key"].copy()
    assert model.simulate(like=market, seed=2) == model.simulate(like=market, seed=2)
    assert model.simulate(like=market, seed=2) != model.simulate(like=market, seed=3)
    assert np.array_equal(np.random.get_bit_generator().state["state"]["key"], state)


def test_it_keeps_the_labels_and_makes_no_self_loans(model, market):
    net = model.simulate(like=market, seed=2)
    assert (net.n_banks, net.n_periods) == (15, 12)
    assert (net.banks, net.periods) == (market.banks, market.periods)
    assert net.n_trades > 0
    assert not net.to_frame().eval("lender == borrower").any()


def test_it_is_frozen(model):
    with pytest.raises(dataclasses.FrozenInstanceError):
        setattr(model, next(iter(parameters_of(model))), 1)


def test_bad_parameters_are_refused_by_name(name, model):
    numbers = [key for key, value in parameters_of(model).items() if type(value) in (int, float)]
    nonsense = [(key, value) for key in numbers for value in (float("nan"), "many")]
    for key, value in BAD_PARAMETERS[name] + nonsense:
        with pytest.raises(ib.InputError, match=key):
            with_parameters(model, {key: value})


@pytest.mark.parametrize(
    "arguments", [{"n_banks": 1}, {"n_periods": 0}, {"like": "trades.csv"}, {"seed": -1}]
)
def test_bad_markets_are_refused(model, arguments):
    with pytest.raises(ib.InputError, match=next(iter(arguments))):
        model.simulate(**arguments)


def test_it_survives_a_trip_to_a_worker(model, market):
    there = Runner(workers=2).map(lambda seed: model.simulate(like=market, seed=seed), [2])
    assert there == [model.simulate(like=market, seed=2)]


def test_it_is_fitted_saved_loaded_and_checked(name, market, tmp_path):
    fit = ib.fit(name, market, seed=1, **({} if name == "fitness" else {"simulations": 80}))
    assert np.isfinite(fit.summary().to_numpy()).all()
    fit.save(tmp_path / "fit.nc")
    loaded = ib.load(tmp_path / "fit.nc")
    assert loaded.summary().equals(fit.summary())
    assert loaded.simulate(seed=2) == fit.simulate(seed=2)
    checks = loaded.check(seed=1, simulations=40)
    assert set(checks["fitted"]) == {True, False}
    assert checks["p_value"].dropna().between(0, 1).all()
