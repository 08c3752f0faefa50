from dataclasses import replace

import numpy as np
import pytest

import interbank as ib
from interbank.datasets.repeats import repeats_notice

DAYS = np.busday_offset("2024-01-01", np.arange(63))


def book(seed, *, split=0.0, rolled=0.0, bursts=0.0, round_amounts=False, banks=40, loans=3000):
    """Three months of loans between random partners, with the number of choices in them."""
    rng, rows = np.random.default_rng(seed), []
    size = rng.lognormal(size=banks)
    ends = rng.choice(banks, (loans, 2), p=size / size.sum())
    ends = ends[ends[:, 0] != ends[:, 1]]

    def amount():
        return (5, 5, 10, 10, 20, 50)[rng.integers(6)] if round_amounts else rng.lognormal()

    for i, j in ends:
        day, lent = rng.integers(len(DAYS)), amount()
        rows += [(day, i, j, lent)] * (rng.integers(2, 5) if rng.random() < split else 1)
        while day + 1 < len(DAYS) and rng.random() < rolled + bursts:
            day += 1
            rows.append((day, i, j, lent if rolled else amount()))
    day, lender, borrower, amounts = map(np.array, zip(*sorted(rows), strict=True))
    net = ib.TemporalNetwork.from_codes(
        day // 21, lender, borrower, banks=banks, periods=3, amount=amounts, time=DAYS[day]
    )
    return net, len(ends)


@pytest.mark.parametrize("design", [{"split": 0.1}, {"rolled": 0.3}])
def test_merging_leaves_one_trade_for_each_choice(design):
    net, n_choices = book(1, **design)
    merged = net.merge_repeats()
    assert merged.n_trades == n_choices < net.n_trades
    assert merged.amount.sum() == pytest.approx(net.amount.sum())
    assert repeats_notice(merged) is None


@pytest.mark.parametrize("round_amounts", [False, True])
@pytest.mark.parametrize("design", [{"split": 0.1}, {"rolled": 0.3}])
def test_split_tickets_and_rollovers_are_warned_of(design, round_amounts):
    net, _ = book(2, round_amounts=round_amounts, **design)
    assert repeats_notice(net).code == "repeated_rows"


@pytest.mark.parametrize("design", [{}, {"banks": 6}, {"bursts": 0.4}, {"loans": 60}])
def test_single_loans_with_round_amounts_are_not(design):
    assert not any(repeats_notice(book(k, round_amounts=True, **design)[0]) for k in range(4))


def test_each_column_is_joined_by_its_rule():
    net = ib.TemporalNetwork.from_codes(
        [0, 0, 1, 1],
        [0, 1, 0, 0],
        [1, 0, 1, 1],
        banks=2,
        periods=2,
        amount=[5, 5, 5, 5],
        time=["2024-05-31", "2024-05-31", "2024-06-03", "2024-06-05"],
        rate=[1, np.nan, 2, 4],
        columns={"tenor": ["ON", "ON", "TN", "ON"]},
    )
    merged = net.merge_repeats()
    assert (merged.offsets.tolist(), merged.amount.tolist()) == ([0, 2, 3], [10, 5, 5])
    np.testing.assert_array_equal(merged.rate, [1.5, np.nan, 4])
    assert merged.columns["tenor"].tolist() == [None, "ON", "ON"]
    assert merged.time[0] == np.datetime64("2024-05-31")


@pytest.mark.parametrize("change", [{"time": None}, {"amount": None}, {"amount_kind": "stocks"}])
def test_data_in_which_repeats_cannot_be_told_is_refused(change):
    net = replace(book(1, split=0.5, loans=200)[0], **change)
    assert repeats_notice(net) is None
    with pytest.raises(ib.InputError, match="merge_repeats"):
        net.merge_repeats()
