import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

import interbank as ib
from interbank.simulators.models.fitness.degree_fit import fit_degrees, mle_exists
from interbank.simulators.models.fitness.layout import Layout
from references import fitness as reference

pytestmark = pytest.mark.filterwarnings("ignore:The maximum likelihood fitnesses do not exist")


def network(adjacency):
    lender, borrower = np.nonzero(adjacency * (1 - np.eye(len(adjacency))))
    return ib.TemporalNetwork.from_codes(
        0 * lender, lender, borrower, banks=len(adjacency), periods=1
    )


def undirected(n, *edges):
    adjacency = np.zeros((n, n))
    adjacency[tuple(np.transpose(edges))] = 1
    return network(adjacency + adjacency.T)


def degrees_of(net):
    return np.concatenate(
        [np.bincount(x, minlength=net.n_banks) for x in (net.lender, net.borrower)]
    )


def degree_error(net, smoothing):
    table, n = ib.static_fitness(net, smoothing=smoothing), net.n_banks
    assert table.theta_out.mean() == pytest.approx(table.theta_in.mean(), abs=1e-9)
    target = (degrees_of(net) + smoothing) * (n - 1) / (n - 1 + 2 * smoothing)
    expected = reference.expected_degrees(table.theta_out.to_numpy(), table.theta_in.to_numpy())
    return np.abs(expected - target).max()


@pytest.mark.parametrize(("smoothing", "value"), [(0, np.log(5)), (0.5, 1.189584)])
def test_known_values(smoothing, value):
    net = undirected(5, (0, 1), (0, 2), (1, 3), (2, 3), (2, 4))
    table = ib.static_fitness(net, smoothing=smoothing)
    for column in table.theta_out, table.theta_in:
        np.testing.assert_allclose(column, [0, 0, value, 0, -value], atol=5e-7)
    assert table.mle_exists.all()


def test_a_path_has_no_maximum_though_no_degree_is_extreme():
    with pytest.warns(ib.InterbankWarning, match="do not exist in 1 of 1"):
        table = ib.static_fitness(undirected(4, (0, 1), (1, 2), (2, 3)), smoothing=0)
    assert not table.mle_exists.any()


def test_existence_agrees_with_a_linear_programme():
    rng, verdicts = np.random.default_rng(1), []
    while len(verdicts) < 60:
        n = rng.integers(3, 8)
        degrees = degrees_of(
            network(rng.logistic(size=(n, n)) < np.add.outer(*rng.normal(0, 2, (2, n))))
        )
        if degrees.min() == 0 or degrees.max() == n - 1:
            continue
        # Is there a matrix of probabilities, none near 0 or 1, with these margins?
        rows = reference.incidence(n, True)
        inside = linprog(np.zeros(len(rows)), A_eq=rows.T, b_eq=degrees, bounds=(1e-4, 1 - 1e-4))
        assert mle_exists(degrees[:n], degrees[n:]) == inside.success
        verdicts.append(inside.success)
    assert 3 < sum(verdicts) < 57


@given(
    n=st.integers(2, 12),
    level=st.floats(-6, 6),
    smoothing=st.sampled_from([0, 0.01, 0.5]),
    seed=st.integers(0, 999),
)
def test_any_snapshot_gets_its_degrees(n, level, smoothing, seed):
    rng = np.random.default_rng(seed)
    adjacency = rng.logistic(size=(n, n)) < level + np.add.outer(*rng.normal(0, 3, (2, n)))
    assert degree_error(network(adjacency), smoothing) < 1e-6


@pytest.mark.parametrize("smoothing", [0, 0.5])
@pytest.mark.parametrize("shape", ["heavy tails", "nested", "star", "empty", "complete"])
def test_large_and_extreme_snapshots(shape, smoothing):
    rng = np.random.default_rng(1)
    adjacency = {
        "heavy tails": rng.logistic(size=(700, 700)) < np.add.outer(*rng.normal(-2.5, 2, (2, 700))),
        "nested": np.tri(60),
        "star": np.add.outer(np.arange(80) == 0, np.arange(80) == 0),
        "empty": np.zeros((80, 80)),
        "complete": np.ones((80, 80)),
    }[shape]
    assert degree_error(network(adjacency), smoothing) < 1e-6


def test_held_slots_are_left_out_of_the_fit():
    layout = Layout(tuple(range(5)), True, np.array([-1, 0, 0, 0, -1, 0, 0, 1, 0, 0]))
    truth = layout.fix_gauge(np.linspace(-1, 1, 7) ** 3)
    slots = np.full(10, -np.inf)
    slots[layout.free] = truth
    degrees = reference.expected_degrees(slots[:5], slots[5:])[layout.free]
    np.testing.assert_allclose(fit_degrees(layout, degrees, 0), truth, atol=1e-8)


def test_an_empty_period_is_named():
    net = ib.TemporalNetwork.from_codes([0], [0], [1], banks=3, periods=["May", "June"])
    with pytest.warns(ib.InterbankWarning, match="No links at all in June"):
        table = ib.static_fitness(net)
    assert list(table.period) == ["May"] * 3 + ["June"] * 3
    assert np.isfinite(table.theta_in).all()
