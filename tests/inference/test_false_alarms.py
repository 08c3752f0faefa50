"""A quick version of the study of false alarms. Its markets share no code with the simulators."""

import numpy as np
import pytest
from scipy.stats import binom

from interbank.simulators.registry import SHIPPED
from interbank.validation.null_tests.null_draws import NAMED_NULLS
from references.false_alarms import DESIGNS, FALSE, LASTING, LEVEL, ROLLOVERS, TRUE, outcomes


def assert_level(rejected, warned):
    assert (rejected & ~warned).sum() <= binom.isf(0.001, len(rejected), LEVEL)


def test_the_study_has_every_null_and_every_model():
    assert {f"`{name}` null, pooled" for name in NAMED_NULLS} <= {*DESIGNS}
    assert {f"{name.capitalize()} check" for name in SHIPPED} <= {*DESIGNS}
    assert all(FALSE in design.kinds for design in DESIGNS.values())


@pytest.mark.parametrize(
    ("name", "kind", "cases"),
    [
        ("`degree` null, pooled", LASTING, 40),
        ("`fitness` null, pooled", TRUE, 15),
        ("`degree` null, pooled persistence", TRUE, 10),
        ("Link test", ROLLOVERS, 10),
    ],
)
def test_the_hard_cases_hold_their_level_and_keep_their_power(name, kind, cases):
    assert_level(*outcomes(name, kind, cases))
    assert outcomes(name, FALSE, 3)[0].all()


@pytest.mark.slow
@pytest.mark.parametrize("name", DESIGNS)
def test_every_design_holds_its_level_and_has_power(name):
    kinds = [kind for kind in DESIGNS[name].kinds if kind != FALSE]
    assert_level(*np.hstack([outcomes(name, kind, 1) for kind in kinds]))
    assert any(outcomes(name, FALSE, 1, first=case)[0].item() for case in range(3))
