import numpy as np
import pytest

from interbank.inference.checks.gaps import Gap
from interbank.validation.goodness.envelope import ccdf_envelope
from references.shown_results import memory_fit


@pytest.mark.parametrize(
    ("data", "model", "size", "words"),
    [
        (0.8, 0.2, 0.75, "75% too low"),
        (200, 250, 0.2, "25% too high"),
        (10, 40, 0.75, "4 times the data"),
        (0, 3, 1, "3 too high"),
        (-0.01, -0.13, 0.12, "0.12 too low"),
        (5, 5, 0, ""),
    ],
)
def test_a_gap_is_said_in_the_statistics_own_terms(data, model, size, words):
    gap = Gap.of_number(data, model, model, model)
    assert (gap.size, gap.words) == (pytest.approx(size), words)


def test_a_distributions_gap_is_where_the_shares_differ_most():
    data, model = [1, 1, 6, 6, 9], [1, 1, 1, 1, 9]
    gap = Gap.of_curve(ccdf_envelope(data, [model] * 40))
    assert gap.shown()[:2] == ("60% have 6 or more", "20%")
    said = gap.sentence("in_degree_ccdf", "")
    assert said == "In the data, 60% of banks borrow from 6 or more lenders; the model gives 20%."
    assert gap.words == "40 points too low"


def test_printed_checks_put_the_worst_first_and_label_distances():
    predictive = memory_fit().predictive(simulations=60, seed=1)
    table, printed = predictive.table(), predictive.worst_first()
    missed = table.loc[printed.index, "p_value"] <= 0.05
    assert missed["reciprocity"]
    assert missed.is_monotonic_decreasing
    assert (np.diff(table.loc[printed.index[missed], "gap"]) <= 0).all()
    assert table.loc["out_degree_ccdf", "measure"] == "KS distance"
    assert printed.loc["out_degree_ccdf", "data"].endswith("or more")
