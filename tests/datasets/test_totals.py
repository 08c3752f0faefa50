import numpy as np
import pytest

from interbank.datasets.readers.tables.totals import summing_rows

BANKS = {"AA": (900, 30), "BB": (400, 20), "CC": (300, 25), "DD": (200, 15)}
ROWS = {**BANKS, "G1": (1300, 50), "G2": (500, 40), "G0": (1800, 90), "State banks": (1300, 50)}


@pytest.mark.parametrize(
    ("order", "sure", "suspected"),
    [
        ("AA,BB,CC,DD", "", ""),
        ("AA,BB,G1,CC,DD,G2,G0", "G0,G1,G2", ""),
        ("G0,G1,AA,BB,G2,CC,DD", "G0,G1,G2", ""),
        ("G1,AA,BB,G2,CC,DD,G0", "G0,G1,G2", ""),
        ("G0,AA,BB,G1,CC,DD,G2", "G0,G1,G2", ""),
        ("AA,BB,G0,CC,DD", "G0", ""),
        ("G1,AA,BB", "", "G1"),
        ("AA,BB,State banks,CC", "State banks", ""),
    ],
)
def test_totals_are_found_by_arithmetic_and_a_sum_of_two_is_only_suspected(order, sure, suspected):
    labels = order.split(",")
    found = summing_rows(np.array([ROWS[label] for label in labels], float), labels)
    assert ",".join(sorted(labels[k] for k in found if found[k])) == sure
    assert ",".join(sorted(labels[k] for k in found if not found[k])) == suspected


@pytest.mark.parametrize("n_figures", [1, 2, 4])
def test_no_bank_of_a_large_system_is_taken_for_a_total(n_figures):
    rng = np.random.default_rng(n_figures)
    values = np.round(rng.lognormal(8, 2, (2000, 1)) * rng.uniform(0.05, 0.1, (2000, n_figures)))
    assert not any(summing_rows(values, range(2000)).values())
    with_total = np.vstack([values, values.sum(axis=0) + 3])
    assert summing_rows(with_total, range(2001))[2000]
