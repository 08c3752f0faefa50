"""What every model must do."""

import pytest

import interbank as ib
from interbank.inference.declaration import declaration_of
from interbank.simulators.base import as_model, parameters_of, with_parameters
from interbank.simulators.registry import SHIPPED

pytestmark = pytest.mark.filterwarnings("ignore::interbank.InterbankWarning")

BAD_PARAMETERS = {
    "memory": [("w", 0), ("window", -1), ("reciprocity", 1.5), ("memory_of", "loans")],
    "trust": [("tau", -1), ("beta", -0.1)],
    "compensation": [("n_rounds", 0), ("n_rounds", 2.5)],
    "strategy": [("beta", -1), ("epsilon", 2), ("eta", -0.1)],
    "fitness": [("sigma2", -1)],
    "relationship": [("half_life", 0), ("coefficients", {"same_country": 1})],
}


@pytest.fixture(scope="module", params=SHIPPED)
def name(request):
    return request.param


@pytest.fixture(scope="module")
def model(name):
    return as_model(name)


def test_it_passes_the_contract_that_users_models_must(model):
    ib.testing.check_model(model)


def test_it_has_words_for_the_report(name):
    declared = declaration_of(name)
    assert declared.description
    assert set(declared.priors) | set(declared.optional_priors) <= set(declared.parameters)


def test_bad_parameters_are_refused_by_name(name, model):
    numbers = [key for key, value in parameters_of(model).items() if type(value) in (int, float)]
    nonsense = [(key, value) for key in numbers for value in (float("nan"), "many")]
    for key, value in BAD_PARAMETERS.get(name, []) + nonsense:
        with pytest.raises(ib.InputError, match=key):
            with_parameters(model, {key: value})


@pytest.mark.parametrize(
    "arguments", [{"n_banks": 1}, {"n_periods": 0}, {"like": "trades.csv"}, {"seed": -1}]
)
def test_bad_markets_are_refused(model, arguments):
    with pytest.raises(ib.InputError, match=next(iter(arguments))):
        model.simulate(**arguments)
