from collections import Counter
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chisquare

import interbank as ib
from interbank.simulators.nulls import rewiring
from interbank.simulators.nulls.model import NULLS, link_samplers
from interbank.simulators.nulls.swap_chains import swap_links_in_matrix
from references import nulls as reference
from references.small_networks import DEGENERATE, network, random_links

CYCLE = [(0, 1), (1, 2), (2, 0)]
# No swap can reverse the cycle: bank 3 lends to all of it, and all of it lends to bank 4.
ANCHORED_CYCLE = [*CYCLE, (3, 0), (3, 1), (3, 2), (0, 4), (1, 4), (2, 4)]
CASES = {
    "cycle": (3, CYCLE),
    "anchored cycle": (5, ANCHORED_CYCLE),
    "two links": (4, [(0, 1), (2, 3)]),
    "permutation": (4, [(0, 1), (1, 2), (2, 3), (3, 0)]),
    "tournament": (5, [(i, (i + step) % 5) for i in range(5) for step in (1, 2)]),
    "uneven": (5, [(0, 1), (0, 2), (0, 3), (1, 0), (2, 3), (3, 4), (4, 1)]),
    "dense": (5, sorted(set(permutations(range(5), 2)) - {(0, 1), (1, 2), (2, 0), (3, 4), (0, 3)})),
    "two-way pairs": (6, [(0, 1), (1, 0), (2, 3), (3, 2), (4, 5), (5, 4), (0, 2), (3, 4)]),
}


@pytest.fixture(params=["table", "lists"])
def storage(request, monkeypatch):
    if request.param == "lists":
        monkeypatch.setattr(rewiring, "MOST_TABLE_CELLS", 0)


def visits(keep, n, links, draws):
    (sampler,) = link_samplers(ib.NullModel(keep=keep), network(n, sorted(links)))
    rng = np.random.default_rng(1)
    drawn = (sampler.draw(rng) for _ in range(draws))
    return Counter(frozenset(zip(i.tolist(), j.tolist(), strict=True)) for i, j in drawn)


def assert_uniform(keep, n, links, graphs, fewest=400):
    seen = visits(keep, n, links, max(fewest, 15 * len(graphs)))
    assert set(seen) == graphs
    assert len(graphs) == 1 or chisquare(list(seen.values())).pvalue > 1e-5


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("keep", ["degree", "reciprocity"])
def test_chains_are_uniform_over_the_enumerated_graphs(keep, case, storage):
    n, links = CASES[case]
    graphs = reference.graphs_like(n, set(links), keep == "reciprocity")
    assert len(graphs) > 1
    assert_uniform(keep, n, links, graphs)


@pytest.mark.parametrize("keep", ["degree", "reciprocity"])
def test_every_degree_sequence_of_four_banks_is_uniform(keep):
    classes = {}
    for links in (g for n_links in range(13) for g in reference.graphs_with(4, n_links)):
        classes.setdefault(reference.degrees(4, links, keep == "reciprocity"), set()).add(links)
    for sequence, graphs in classes.items():
        if list(sequence) == sorted(sequence):
            assert_uniform(keep, 4, min(graphs, key=sorted), graphs, fewest=50)


@pytest.mark.parametrize(
    ("keep", "n", "sequences"),
    [
        ("degree", 5, 30),
        ("reciprocity", 5, 60),
        pytest.param("reciprocity", 5, 400, marks=pytest.mark.slow),
        pytest.param("reciprocity", 6, 60, marks=pytest.mark.slow),
    ],
)
def test_random_small_sequences_are_uniform(keep, n, sequences):
    for seed in range(sequences):
        links = set(random_links(n, 0.3 + 0.1 * (seed % 5), seed))
        graphs = reference.graphs_like(n, links, keep == "reciprocity")
        assert_uniform(keep, n, links, graphs, fewest=50)


def test_a_locked_cycle_is_reversed_inside_a_large_network():
    # The cycle is tied both ways to a complete core, and not at all to the core's periphery.
    n, core = 60, range(3, 15)
    links = CYCLE + [(i, j) for i, j in permutations(range(15), 2) if i in core or j in core]
    links += [(i, j) for i, j in random_links(n, 0.4, 1) if min(i, j) in core and max(i, j) >= 15]
    for keep in ("degree", "reciprocity"):
        forward = sum(k for graph, k in visits(keep, n, links, 100).items() if (0, 1) in graph)
        assert abs(forward - 50) < 4 * 5


@pytest.mark.parametrize(("n", "n_links"), [(2, 1), (3, 2), (3, 5), (4, 2)])
def test_density_is_uniform_over_graphs_on_all_banks(n, n_links):
    graphs = reference.graphs_with(n, n_links)
    assert_uniform("density", n, min(graphs, key=sorted), graphs)


@pytest.mark.parametrize(
    "trades",
    [
        CYCLE,
        CYCLE * 2,
        [(0, 1), (0, 1), (2, 3), (2, 3)],
        [(0, 1), (0, 1), (0, 2), (1, 0), (1, 2), (2, 3), (3, 0)],
    ],
)
def test_strength_is_uniform_over_pairings_of_single_trades(trades):
    ways, draws = reference.pairings(trades), 2000
    fake = ib.NullModel(keep="strength").simulate(network(4, *[trades] * draws), seed=1)
    rows = np.column_stack([fake.lender, fake.borrower]).reshape(draws, -1, 2).tolist()
    seen = Counter(tuple(sorted(map(tuple, period))) for period in rows)
    assert set(seen) == set(ways)
    expected = [draws * ways[rows] / ways.total() for rows in seen]
    assert chisquare(list(seen.values()), expected).pvalue > 1e-4


def test_strength_splits_counts_and_keeps_the_sides_apart():
    rows = [(0, 1), (2, 3), (0, 3), (4, 5)]
    net = network(6, rows, count=[30, 20, 5, 9], side=[0, 0, 1, 1], amount=[1, 2, 3, 4])
    fake = ib.NullModel(keep="strength").simulate(net, seed=1)
    assert fake.amount is None and len(fake.links.lender) > 4
    for side in ("lender", "borrower"):
        ours, theirs = (x.select(side=side).to_frame() for x in (net, fake))
        for end in ("lender", "borrower"):
            assert ours.groupby(end)["count"].sum().equals(theirs.groupby(end)["count"].sum())


def test_the_branchless_chain_equals_a_plain_one():
    links = random_links(12, 0.4, 1)
    lender, borrower = np.array(links, np.uint32).T.copy()
    bits = np.random.default_rng(2).bit_generator.random_raw(500).tolist()
    picks = [((x >> 32) * len(links) >> 32, x % 2**32 * len(links) >> 32) for x in bits]
    swap_links_in_matrix(12, lender, borrower, 500, np.random.default_rng(2))
    assert list(zip(lender, borrower, strict=True)) == reference.swap_chain(links, picks) != links


rows = st.lists(st.permutations(range(9)).map(lambda banks: tuple(banks[:2])), max_size=80)


@given(periods=st.lists(rows, min_size=1, max_size=2), keep=st.sampled_from(NULLS))
def test_each_null_keeps_what_it_says(periods, keep):
    net = network(9, *periods)
    fake = ib.NullModel(keep=keep).simulate(net, seed=1)
    assert (fake.banks, fake.periods) == (net.banks, net.periods)
    for ours, theirs in zip(net.snapshots(), fake.snapshots(), strict=True):
        if keep == "strength":
            for end in ("lender", "borrower"):
                totals = [np.bincount(getattr(x, end), x.count, 9) for x in (ours, theirs)]
                assert np.array_equal(*totals)
            continue
        assert len(theirs.lender) == len(ours.lender) == theirs.count.sum()
        if keep != "density":
            graphs = [set(zip(x.lender, x.borrower, strict=True)) for x in (ours, theirs)]
            assert len({reference.degrees(9, g, keep == "reciprocity") for g in graphs}) == 1


@pytest.mark.parametrize("keep", ["degree", "reciprocity"])
def test_sorted_lists_keep_the_degrees(keep, monkeypatch):
    monkeypatch.setattr(rewiring, "MOST_TABLE_CELLS", 0)
    links = set(random_links(40, 0.35, 1))
    (graph,) = visits(keep, 40, links, 1)
    two_way = keep == "reciprocity"
    assert reference.degrees(40, graph, two_way) == reference.degrees(40, links, two_way)
    assert len(graph & links) < 0.5 * len(links)


@pytest.mark.parametrize("keep", ["degree", "reciprocity"])
def test_a_dense_network_forgets_its_start(keep):
    # All banks are alike, so a gap's expected return follows from symmetry.
    n = 30
    gaps = {(i, (i + step) % n) for i in range(n) for step in (1, n - 1)}
    links = set(permutations(range(n), 2)) - gaps
    (chain,) = link_samplers(ib.NullModel(keep=keep), network(n, sorted(links)))
    rng, returned = np.random.default_rng(1), []
    for _ in range(100):
        # Shuffling equal banks would hide a slow chain, so it is run without.
        borrower = chain._borrower.copy()
        chain._advance(borrower, chain.attempts, rng)
        moved = set(zip(chain._lender.tolist(), borrower.tolist(), strict=True))
        returned.append(len(gaps & moved if keep == "degree" else gaps - moved))
    error = np.std(returned) / 10
    assert np.mean(returned) == pytest.approx(len(gaps) * 2 / (n - 1), abs=4 * error)


@pytest.mark.parametrize("keep", ["degree", "reciprocity"])
def test_a_nested_network_with_one_possible_swap_makes_it(keep):
    nested = {(i, 12 + j) for i in range(12) for j in range(12) if i + j < 12}
    # Lenders 5 and 6 differ by one borrower. Give 6 a different extra one, and the two can swap.
    links = nested | {(6, 19)}
    swapped = links - {(5, 18), (6, 19)} | {(5, 19), (6, 18)}
    seen = visits(keep, 24, links, 100)
    assert set(seen) == {frozenset(links), frozenset(swapped)}
    assert abs(seen[frozenset(links)] - 50) < 4 * 5


def test_a_chain_that_cannot_be_made_long_enough_says_so(monkeypatch):
    monkeypatch.setattr(rewiring, "LONGEST_CHAIN", 0)
    monkeypatch.setattr(rewiring, "LONGEST_STRETCH", 1)
    almost_complete = [(i, j) for i, j in permutations(range(60), 2) if (i - j) % 60 not in (1, 59)]
    with pytest.warns(ib.InterbankWarning, match="still resemble the data"):
        ib.NullModel(keep="reciprocity").simulate(network(60, almost_complete), seed=1)


@pytest.mark.parametrize("keep", NULLS[1:])
@pytest.mark.parametrize("case", DEGENERATE)
def test_degenerate_networks_have_one_realisation(keep, case):
    net = DEGENERATE[case]
    fake = ib.NullModel(keep=keep).simulate(net, seed=1)
    assert fake.n_trades == net.n_trades
    assert (keep, case) == ("strength", "complete") or fake.to_frame().equals(net.to_frame())


@pytest.mark.parametrize("keep", NULLS)
def test_seeds_and_the_synthetic_market(keep):
    one, same, other = (
        ib.NullModel(keep=keep).simulate(n_banks=12, n_periods=2, seed=seed) for seed in (1, 1, 2)
    )
    assert one == same != other
    assert (one.n_banks, one.n_periods) == (12, 2)


def test_bad_parameters_are_refused():
    with pytest.raises(ib.InputError, match="Did you mean 'degree'"):
        ib.NullModel(keep="degrees")
    with pytest.raises(ib.InputError, match=r"attempts_per_link .* at least 10"):
        ib.NullModel(attempts_per_link=3)
    with pytest.raises(ib.InputError, match="count= names"):
        ib.NullModel(keep="strength").simulate(network(2, [(0, 1)], count=[10**14]))
