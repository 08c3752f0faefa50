import math
import tracemalloc
from itertools import permutations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import interbank as ib
from interbank.validation.statistics import census
from interbank.validation.statistics.registry import statistic_named
from references.small_networks import DEGENERATE, network, random_links


@pytest.fixture(params=["bit sets", "lists"])
def method(request, monkeypatch):
    if request.param == "lists":
        monkeypatch.setattr(census, "MOST_BANKS_IN_BIT_SETS", 0)


def assert_equals_networkx(net):
    table = ib.triad_census(net)
    for period in net.periods:
        assert table.loc[period].to_dict() == nx.triadic_census(net.to_networkx(period))


@pytest.mark.parametrize(
    ("n", "density"), [(15, 0.5), (15, 0.9), (64, 0.1), (65, 0.1), (140, 0.04)]
)
def test_census_equals_networkx(n, density, method):
    assert_equals_networkx(network(n, random_links(n, density, 1), random_links(n, density, 2)))


def test_lists_longer_than_one_tally_agree_with_bit_sets(monkeypatch):
    linked = np.random.default_rng(1).random((560, 560)) - np.eye(560) > 0.01
    links = np.array(np.nonzero(linked), np.int32, order="C")
    by_bits = census.census(560, *links)
    monkeypatch.setattr(census, "MOST_BANKS_IN_BIT_SETS", 0)
    assert census.census(560, *links) == by_bits


@given(st.lists(st.permutations(range(6)).map(lambda banks: tuple(banks[:2])), max_size=40))
def test_repeated_rows_count_once(rows):
    assert_equals_networkx(network(6, rows))


@pytest.mark.parametrize("case", DEGENERATE)
def test_degenerate_networks(case, method):
    assert_equals_networkx(DEGENERATE[case])


@pytest.mark.parametrize("code", census.MOTIFS)
def test_a_fanmod_number_spells_the_adjacency_matrix_of_its_class(code, method):
    number = census.MOTIFS[code][0]
    links = [(i, j) for i, j in permutations(range(3), 2) if number >> (8 - 3 * i - j) & 1]
    net = network(3, links)
    assert ib.triad_census(net).loc[0, code] == 1
    assert statistic_named(f"triads_{code}").function(net).tolist() == [1]


def test_a_hub_among_20000_banks_is_counted_exactly_in_little_memory():
    n = 20_000
    net = network(n, [(0, j) for j in range(1, n)] + [(1, 2)])
    ib.triad_census(network(300, [(0, 1)]))
    tracemalloc.start()
    row = ib.triad_census(net).loc[0]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert row.dtype == np.int64 and row.sum() == math.comb(n, 3)
    assert (row["030T"], row["021D"], row["012"]) == (1, math.comb(n - 1, 2) - 1, n - 3)
    assert peak < n * n / 8


def test_counts_that_would_overflow_are_refused():
    with pytest.raises(ib.InputError, match="64-bit"):
        census.census(4_000_000, np.empty(0, np.int32), np.empty(0, np.int32))


def test_argentine_census_equals_networkx(data_dir):
    columns = {"lender": "IDENT_ACREEDORA", "borrower": "IDENT_DEUDORA", "time": "FECHA_Q"}
    assert_equals_networkx(ib.read(data_dir / "argentina-1998.csv", **columns))
