import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import interbank as ib
from interbank.datasets._utils.files import replacing, write_text
from interbank.datasets.links import sum_rows


@st.composite
def rows(draw):
    # Few banks take the table kernel, and many the sorting one.
    n_banks, n_periods = draw(st.sampled_from([2, 3, 40])), draw(st.integers(1, 4))
    rng, n = np.random.default_rng(draw(st.integers(0, 10**6))), draw(st.integers(0, 60))
    lender = rng.integers(n_banks, size=n)
    frame = pd.DataFrame(
        {
            "period": rng.integers(n_periods, size=n),
            "lender": lender,
            "borrower": (lender + rng.integers(1, n_banks, size=n)) % n_banks,
            "count": rng.integers(1, 4, size=n),
            "amount": rng.uniform(1, 9, size=n),
            "side": rng.integers(2, size=n),
        }
    )
    return frame, ib.TemporalNetwork.from_codes(**frame, banks=n_banks, periods=n_periods)


def assert_sums(net, frame):
    keys = ["period", "lender", "borrower"]
    expected = frame.groupby(keys, as_index=False)[["count", "amount"]].sum()
    np.testing.assert_allclose(net.to_frame().to_numpy(float), expected.to_numpy(float))


@given(rows())
def test_links_are_the_sums_that_pandas_gives(case):
    frame, net = case
    assert_sums(net, frame)
    assert net.n_trades == frame["count"].sum()


@given(rows())
def test_selecting_equals_filtering_the_rows(case):
    frame, net = case
    banks, last = list(range(1, net.n_banks)), net.n_periods - 1
    chosen = net.select(periods=[last, 0], banks=banks, side="borrower")
    query = f"period in [0, {last}] and lender > 0 and borrower > 0 and side == 1"
    assert_sums(chosen, frame.query(query))
    assert chosen.banks == tuple(banks)


@given(rows())
def test_merging_equals_relabelling_the_rows(case):
    frame, net = case
    merged = net.merge_periods({t: t // 2 for t in net.periods})
    assert_sums(merged, frame.assign(period=frame["period"] // 2))
    assert np.array_equal(net.merge_periods(2).offsets, merged.offsets)
    assert net.merge_periods().n_periods == 1


@pytest.fixture
def small():
    return ib.TemporalNetwork.from_codes(
        [0, 0, 2], [0, 0, 1], [1, 1, 2], banks=["007", "7", "NA"], periods=["a", "b", "c"]
    )


def test_it_cannot_be_changed_even_after_a_trip_to_a_worker(small):
    for net in (small, pickle.loads(pickle.dumps(small))):
        assert net == small
        for array in (net.lender, net.links.count):
            with pytest.raises(ValueError, match="read-only"):
                array[0] = 2


def test_the_graph_keeps_labels_and_idle_banks(small):
    graph = small.to_networkx("a")
    assert list(graph) == ["007", "7", "NA"]
    assert list(graph.edges(data=True)) == [("007", "7", {"count": 2})]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda net: net.select(banks=["007", "N"]), "Did you mean 'NA'"),
        (lambda net: net.select(periods=[]), "empty"),
        (lambda net: net.select(side="borrower"), "no sides"),
        (lambda net: net.merge_periods({"a": 1, "b": 2, "c": 1}), "neighbouring"),
        (lambda net: net.merge_periods({"a": 1}), "period 'b'"),
        (lambda net: net.select(periods=slice("a", "b")), "positions"),
        (lambda net: net.from_codes([0], [0], [1], banks=2, periods=1, count=[1.9]), "whole"),
        (lambda net: net.to_networkx(), "Name a period"),
        (lambda net: net.from_codes([0], [0], [0], banks=2, periods=1), "itself"),
        (lambda net: net.from_codes([0], [0], [2], banks=2, periods=1), "borrower must hold"),
        (lambda net: net.from_codes([1], [0], [1], banks=2, periods=1), "period must hold"),
        (lambda net: net.from_codes([0], [0], [1], banks=[7, "7"], periods=1), "twice"),
        (lambda net: net.from_codes([0], [0], [1], banks=2, periods=1, amount=[np.nan]), "amount"),
    ],
)
def test_bad_requests_are_refused(small, call, message):
    with pytest.raises(ib.InputError, match=message):
        call(small)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "table.csv"
    write_text(path, "old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("table.csv", "old")]
    with pytest.raises(ib.InputError, match="Cannot write"):
        write_text(path / "inside.csv", "new")


def test_links_of_a_market_too_wide_for_packed_keys():
    n, first = 2**29, np.array([2**29 - 1, 5, 2**29 - 1] * 4, np.int32)
    links = sum_rows(n, np.array([0, 12]), first, np.zeros(12, np.int32), None, np.arange(12.0))
    assert (links.lender.tolist(), links.count.tolist()) == ([5, n - 1], [4, 8])
    assert links.amount.tolist() == [22, 44]
