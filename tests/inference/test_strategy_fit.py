from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import interbank as ib
from interbank.inference.fitting import fit_quietly
from interbank.inference.methods.problem import build_problem
from interbank.inference.models.strategy.declaration import (
    LOANS_PER_BANK_AND_STEP,
    STRATEGY,
    SUMMARIES,
)
from interbank.simulators.models.strategy.model import StrategyModel

LOANS, LINES = StrategyModel(), StrategyModel(record="lines")


def prepared(model, net):
    model, warnings = STRATEGY.prepare(model, net)
    return model, " ".join(warnings)


@pytest.mark.parametrize("eta", [0.005, 0.035, 0.15])
@pytest.mark.parametrize(("beta", "epsilon"), [(0.5, 0.5), (50, 0), (50, 1)])
@pytest.mark.parametrize(("n_banks", "n_periods", "steps"), [(100, 300, None), (139, 4, 40)])
def test_the_models_own_data_raises_no_warning(eta, beta, epsilon, n_banks, n_periods, steps):
    for shown in (LOANS, LINES):
        given = replace(shown, steps_per_period=steps)
        truth = replace(given, eta=eta, beta=beta, epsilon=epsilon)
        net = truth.simulate(n_banks=n_banks, n_periods=n_periods, seed=1)
        assert prepared(given, net) == (replace(shown, steps_per_period=steps or 1), "")


def test_the_loans_of_a_step_are_those_of_the_default_market():
    net = LOANS.simulate(seed=1)
    assert net.n_trades / 100 / 1000 == pytest.approx(LOANS_PER_BANK_AND_STEP, rel=0.05)


@pytest.mark.parametrize("steps", [5, 20, 60])
def test_steps_in_a_period_are_derived_and_reported(steps):
    net = replace(LOANS, steps_per_period=steps).simulate(n_periods=600 // steps, seed=1)
    model, said = prepared(LOANS, net)
    assert model.steps_per_period == pytest.approx(steps, rel=0.07)
    assert f"steps_per_period was set to {model.steps_per_period}," in said
    assert "cannot produce" not in said


def test_derived_steps_are_capped_and_given_steps_kept():
    net = replace(LOANS, steps_per_period=2000).simulate(n_periods=1, seed=1)
    model, said = prepared(LOANS, net)
    assert model.steps_per_period == 250
    assert "would need" in said
    model, said = prepared(replace(LOANS, steps_per_period=3), net)
    assert model.steps_per_period == 3
    assert "cannot produce this data with steps_per_period=3" in said


def test_lending_and_borrowing_at_once_takes_two_steps():
    chain = ib.TemporalNetwork.from_codes([0, 0], [0, 1], [1, 2], banks=50, periods=1)
    assert prepared(LOANS, chain)[0].steps_per_period == 2
    assert "needs 2 steps" in prepared(replace(LOANS, steps_per_period=1), chain)[1]


def test_lines_and_loans_are_not_mistaken_for_each_other():
    assert 'record="lines"' in prepared(LOANS, LINES.simulate(n_periods=10, seed=1))[1]
    assert 'record="loans"' in prepared(LINES, LOANS.simulate(n_periods=10, seed=1))[1]


def test_lines_a_bank_are_derived_unless_given():
    net = replace(LINES, n_lines=3).simulate(n_periods=5, seed=1)
    model, said = prepared(LINES, net)
    assert (model.n_lines, said) == (
        3,
        "n_lines was set to 3, after the data's mean number of lenders.",
    )
    model, said = prepared(replace(LINES, n_lines=2), net)
    assert model.n_lines == 2
    assert "exactly 2, which holds for 0.0%" in said


def test_settings_and_data_that_leave_a_parameter_open_are_named():
    assert "One snapshot" in prepared(LINES, LINES.simulate(n_periods=1, seed=1))[1]
    uniform = replace(LOANS, uniform_shock=(0.6, 1.2))
    net = LOANS.simulate(n_periods=9, seed=1)
    assert list(build_problem(uniform, net).priors) == ["beta", "epsilon"]
    assert "eta has no effect" in build_problem(uniform, net, {"eta": (0.01, 0.1)}).warnings[0]


def test_two_banks_are_refused():
    with pytest.raises(ib.InputError, match="at least 3 banks"):
        prepared(LOANS, ib.TemporalNetwork.from_codes([0], [0], [1], banks=2, periods=1))


def test_summaries_leave_out_lags_longer_than_the_data():
    def chosen(n_periods):
        return STRATEGY.summaries(LINES, LINES.simulate(n_periods=n_periods, seed=1), ["beta"])

    assert chosen(21) == list(SUMMARIES["lines"])
    assert set(chosen(21)) - set(chosen(5)) == {"clients_acf5", "clients_acf20"}
    assert chosen(1) == ["lending_share", "client_hhi", "top_lender_reach"]


@pytest.mark.parametrize("medians", [{}, {"eta": 0.03}, {"beta": 10, "epsilon": 0.25}])
def test_every_estimate_is_conditional_on_the_quote_rule(medians):
    said = STRATEGY.meaning(pd.DataFrame({"median": medians}))
    assert "conditional on the quote rule" in said
    assert ("probability 0.73" in said and "25%" in said) == ("beta" in medians)


@pytest.mark.parametrize(("shown", "error"), [(LINES, 0.31), (LOANS, 0.53)], ids=["lines", "loans"])
def test_known_parameters_are_recovered(shown, error):
    net = replace(shown, beta=10, epsilon=0.9, eta=0.02).simulate(n_periods=200, seed=1)
    draws = fit_quietly(shown, net, simulations=600, seed=1, workers=1).draws
    # Within 2.5 typical errors, and narrower than half of the prior.
    assert np.log(draws["beta"]).mean() == pytest.approx(np.log(10), abs=2.5 * error)
    assert draws["epsilon"].mean() == pytest.approx(0.9, abs=2.5 * 0.1)
    assert np.log(draws["eta"]).mean() == pytest.approx(np.log(0.02), abs=2.5 * 0.19)
    assert np.log(draws["beta"]).std() < 1.32 / 2


@pytest.mark.slow
def test_the_argentine_loans_are_fitted_with_warnings(data_dir):
    net = ib.read(
        data_dir / "argentina-1998.csv",
        lender="IDENT_ACREEDORA",
        borrower="IDENT_DEUDORA",
        time="FECHA_Q",
        amount="PRESTAMOS",
    )
    fit = fit_quietly("strategy", net, simulations=300, seed=1, workers=1)
    said = " ".join(fit.warnings)
    assert list(fit.draws) == ["beta", "epsilon", "eta"]
    assert f"steps_per_period was set to {fit.model.steps_per_period}" in said
    assert "from 118 to 814 links" in said
    assert "never lend" in said
    assert fit.check(seed=1, workers=1).loc["jaccard", "p_value"] < 0.05
