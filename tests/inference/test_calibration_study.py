from dataclasses import dataclass

import numpy as np
import pytest

import interbank as ib
from references.toys import Linear, carried, carrying


def study(model, prior, **options):
    options = {"summaries": carried, "simulations": 150, "cases": 60, "seed": 1, **options}
    return ib.calibration_study(model, carrying([0]), priors={"x": prior}, **options)


@pytest.mark.parametrize("prior", ["normal(0, 2)", "integers(0, 3)"])
def test_an_honest_method_passes(prior):
    row = study(Linear(), prior).summary().loc["x"]
    assert row["cases"] == 60
    assert row["coverage"] > 0.9 - 3 * np.sqrt(0.09 / 60)
    assert row["uniform_p"] > 0.001


@dataclass(frozen=True)
class Misleading(Linear):
    """The data that it makes for the study is shifted, and its later simulations are not."""

    def simulate(self, like=None, *, seed=None):
        return Linear(self.x + (0.6 if carried(like)[0] == 0 else 0)).simulate(seed=seed)


def test_a_biased_method_is_caught():
    row = study(Misleading(), "normal(0, 2)", cases=30).summary().loc["x"]
    assert row["coverage"] < 0.7
    assert row["uniform_p"] < 1e-6


def test_cases_that_cannot_be_fitted_are_counted():
    def positive(net):
        return carried(net)[0] if carried(net)[0] > 0 else np.nan

    with pytest.warns(ib.InterbankWarning, match="of 10 cases could not be fitted"):
        result = study(Linear(), "normal(0, 2)", summaries=positive, cases=10)
    assert len(result.cases) + len(result.failures) == 10
