"""The relationship model's terms and draws, against their definitions."""

from collections import Counter
from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import softmax
from scipy.stats import chisquare, ttest_ind

import interbank as ib
from interbank.datasets._utils.notices import ConvergenceWarning
from interbank.simulators.models.fitness.static import is_symmetric
from interbank.simulators.models.relationship import chain
from interbank.simulators.models.relationship.margins import Margins
from interbank.simulators.models.relationship.model import terms_of
from interbank.simulators.models.relationship.terms import COEFFICIENTS, History
from references.relationship import NAMES, matrices, terms

VALUES = [0.6, 2.0, -0.4, 0.5, 1.0, -0.5, 1.5]
MODEL = ib.RelationshipModel(**dict(zip(COEFFICIENTS, VALUES, strict=True)))


def network(links):
    n_periods, n_banks, _ = links.shape
    links = links * (1 - np.eye(n_banks))
    return ib.TemporalNetwork.from_codes(*np.nonzero(links), banks=n_banks, periods=n_periods)


def random_network(seed, n_banks, n_periods, density):
    return network(np.random.default_rng(seed).random((n_periods, n_banks, n_banks)) < density)


@pytest.mark.parametrize("half_life", [0.5, 3, np.inf])
def test_the_terms_are_those_defined(half_life):
    net = random_network(1, 12, 5, 0.08)
    links, history = matrices(net), History(12, half_life)
    for t in range(4):
        history.add(links[t] > 0)
    margins = Margins.of(net.snapshots()[4])
    assert len(margins.banks) < 12
    expected = terms(links, 4, half_life)[:, margins.banks][:, :, margins.banks]
    found = list(terms_of(margins, history, {}, NAMES).values())
    np.testing.assert_allclose(found, expected, atol=1e-12)


def with_the_degrees_of(links, directed):
    """Every network with these degrees, by trying every set of partners for every lender."""
    n = len(links)
    choices = [combinations(set(range(n)) - {i}, int(links[i].sum())) for i in range(n)]
    rows = [[np.isin(np.arange(n), chosen) for chosen in choice] for choice in choices]
    found = np.array(list(product(*rows)))
    found = found[(found.sum(axis=1) == links.sum(axis=0)).all(axis=1)]
    return found if directed else found[(found == found.transpose(0, 2, 1)).all(axis=(1, 2))]


def small_market(n_banks, pairs, directed):
    links = np.random.default_rng(4).random((3, n_banks, n_banks)) < 0.3
    links[:, 0, 1], links[2] = True, False
    links[2, *np.transpose(pairs)] = True
    return network(links if directed else links | links.transpose(0, 2, 1))


SMALL_MARKETS = {
    "directed": (5, [(0, 1), (0, 2), (1, 0), (1, 3), (2, 3), (3, 4), (4, 0)], True),
    "a cycle that no swap reverses": (3, [(0, 1), (1, 2), (2, 0)], True),
    "a lender to all": (4, [(0, 1), (0, 2), (0, 3), (1, 0), (2, 1), (3, 2)], True),
    "undirected": (6, [(0, 1), (0, 2), (0, 3), (1, 2), (3, 4), (4, 5)], False),
}


@pytest.mark.parametrize(
    ("name", "values"),
    [
        *((name, VALUES) for name in SMALL_MARKETS),
        ("directed", [0] * 7),  # the degree null
        ("directed", [*VALUES[:6], 4]),  # two-way links also move whole
    ],
)
def test_draws_follow_the_model_among_all_networks_with_the_degrees(name, values):
    like, directed = small_market(*SMALL_MARKETS[name]), SMALL_MARKETS[name][-1]
    links, values, n = matrices(like), np.array(values), 500
    model = ib.RelationshipModel(**dict(zip(COEFFICIENTS, values, strict=True)), warm_up=2)
    possible = with_the_degrees_of(links[2], directed)
    log_odds = np.tensordot(values[:6], terms(links, 2, 3)[:6], 1)
    two_way = (possible & possible.transpose(0, 2, 1)).sum(axis=(1, 2)) / 2
    energy = (possible * log_odds).sum(axis=(1, 2)) / (1 if directed else 2) + values[-1] * two_way
    expected = n * softmax(energy)
    drawn = Counter((matrices(model.simulate(like, seed=k))[2] > 0).tobytes() for k in range(n))
    counts = np.array([drawn[each.tobytes()] for each in possible])
    assert len(possible) > 1
    assert counts.sum() == n
    cell = np.where(expected < 5, expected.argmin(), np.arange(len(possible)))
    counts, expected = (np.bincount(cell, x)[np.unique(cell)] for x in (counts, expected))
    assert chisquare(counts, expected).pvalue > 0.001


@given(st.integers(0, 10**6), st.floats(0.05, 0.95), st.floats(-3, 3), st.booleans())
def test_every_degree_is_kept(seed, density, strength, directed):
    links = np.random.default_rng(seed).random((3, 9, 9)) < density
    like = network(links if directed else links & links.transpose(0, 2, 1))
    values = dict(zip(COEFFICIENTS, strength * np.array(VALUES), strict=True))
    fake = ib.RelationshipModel(**values, chain_length=50).simulate(like, seed=seed)
    for axis in (1, 2):
        assert (matrices(fake).sum(axis) == matrices(like).sum(axis)).all()


@pytest.mark.slow
def test_the_trial_finds_a_chain_that_forgets_the_data():
    model = ib.RelationshipModel(last_link=2.5, habit=5, warm_up=3)
    like = model.simulate(n_banks=40, n_periods=4, seed=1)
    last = matrices(like)[-1]

    def kept(length):
        fakes = (replace(model, chain_length=length).simulate(like, seed=k) for k in range(100))
        return [(matrices(fake)[-1] * last).sum() for fake in fakes]

    assert ttest_ind(kept(None), kept(3000)).pvalue > 0.01
    assert ttest_ind(kept(10), kept(3000)).pvalue < 1e-6


@pytest.mark.filterwarnings("error")
def test_links_that_nearly_all_run_both_ways_still_move():
    links = matrices(random_network(1, 30, 1, 0.08)) > 0
    links |= links.transpose(0, 2, 1)
    links[0, *np.argwhere(links[0])[0]] = False
    fake = ib.RelationshipModel(mutual=14).simulate(network(links), seed=1)
    assert (matrices(fake) * links).sum() < 0.5 * links.sum()


def test_a_chain_that_does_not_mix_is_said_not_to(monkeypatch):
    monkeypatch.setattr(chain, "LONGEST_CHAIN", 32)
    like = random_network(1, 60, 1, 0.4)
    with pytest.warns(ConvergenceWarning) as caught:
        MODEL.simulate(like, seed=1)
    assert [warning.message.code for warning in caught] == ["chain_not_mixed"]


@given(st.integers(0, 10**6), st.floats(0.1, 0.9))
def test_peeling_closes_only_what_every_network_with_those_degrees_agrees_on(seed, density):
    net = random_network(seed, 4, 1, density)
    if not net.n_trades:
        return
    links, margins = matrices(net)[0], Margins.of(net.snapshots()[0])
    for cells in combinations(np.flatnonzero(1 - np.eye(4)), net.n_trades):
        other = np.isin(np.arange(16), cells).reshape(4, 4)
        if all((other.sum(axis) == links.sum(axis)).all() for axis in (0, 1)):
            other = other[np.ix_(margins.banks, margins.banks)]
            assert (other & ~margins.open == margins.forced).all()


def test_it_copies_the_first_period_and_keeps_absent_banks_out():
    links = matrices(random_network(1, 12, 5, 0.3))
    links[[0, 3]] = 0
    links[:2, 4] = links[:2, :, 4] = links[4, 7] = links[4, :, 7] = 0
    fake = matrices(MODEL.simulate(network(links), seed=1))
    assert (fake[:2] == links[:2]).all()
    assert (fake[2] != links[2]).any()
    assert not (fake[3].any() or fake[4, 7].any() or fake[4, :, 7].any())


def test_undirected_data_gives_undirected_simulations():
    like = ib.FitnessModel(directed=False).simulate(n_banks=15, n_periods=4, seed=1)
    assert is_symmetric(fake := MODEL.simulate(like, seed=1))
    assert fake != like


def test_coefficients_beyond_arithmetic_are_refused():
    with pytest.raises(ib.InputError, match="smaller ones"):
        ib.RelationshipModel(habit=1000).simulate(seed=1)


@pytest.mark.parametrize(
    ("options", "n_periods", "copied"),
    [
        ({}, 1, 0),
        ({}, 2, 1),
        ({}, 12, 4),
        ({}, 24, 6),
        ({"half_life": 0.7}, 24, 2),
        ({"half_life": np.inf}, 24, 8),
        ({"warm_up": 5}, 6, 5),
        ({"warm_up": 1}, 1, 0),
    ],
)
def test_the_warm_up_is_copied(options, n_periods, copied):
    like = random_network(1, 12, n_periods, 0.3)
    fake = ib.RelationshipModel(**options).simulate(like, seed=1)
    same = (matrices(fake) == matrices(like)).all(axis=(1, 2))
    assert same.tolist() == [t < copied for t in range(n_periods)]


def test_each_span_has_its_own_coefficients():
    model = ib.RelationshipModel(last_link=(0, 5), breaks=[4])
    links = matrices(model.simulate(n_banks=40, n_periods=7, seed=1)) > 0
    kept = (links[1:] & links[:-1]).sum(axis=(1, 2)) / links[1:].sum(axis=(1, 2))
    assert kept[3:].min() > kept[:3].max() + 0.1


@pytest.mark.parametrize(
    "options",
    [{"habit": (1, 2)}, {"warm_up": 0}, {"warm_up": 4}, {"breaks": [9]}, {"breaks": [3, 2]}],
)
def test_spans_and_warm_ups_that_do_not_fit_the_data_are_refused(options):
    with pytest.raises(ib.InputError):
        ib.RelationshipModel(**options).simulate(random_network(1, 6, 4, 0.4), seed=1)
