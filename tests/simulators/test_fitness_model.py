import pickle
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

import interbank as ib
from interbank.simulators.models.fitness.parameters import market_of
from interbank.simulators.models.fitness.sampling import draw_links
from references import fitness as reference


def paths(run):
    return run.fitness.theta.to_numpy().reshape(run.network.n_periods, -1)


@pytest.mark.parametrize("directed", [True, False])
def test_each_pair_is_linked_with_its_own_probability(directed):
    rng, runs = np.random.default_rng(1), 3000
    lending = np.array([-3, 2, 0, -1, 0.5, -2])
    borrowing = np.array([1, -4, 0, 0, -1.5, 3]) if directed else lending
    counts = np.zeros((6, 6))
    for _ in range(runs):
        links = draw_links(lending, borrowing, directed, rng)
        np.add.at(counts, (links.lender, links.borrower), 1)
    counts = counts if directed else counts + counts.T
    p = expit(np.add.outer(lending, borrowing)) * (1 - np.eye(6))
    assert (np.abs(counts - runs * p) <= 4 * np.sqrt(runs * p * (1 - p)) + 1).all()
    assert not counts.trace()


def test_a_dense_market_outgrows_the_first_buffer():
    assert ib.FitnessModel(mu=20).simulate(n_banks=150, n_periods=1).n_trades == 150 * 149


@pytest.mark.parametrize(
    "parameters",
    [
        {"a": 0.4, "b": 0.1, "sigma2": 0.2, "sigma2_common": 0.6},
        {"a": [0.8, -0.5, 0.2, 0], "sigma2": [0.1, 0.2, 0.3, 0.4]},
        {"a": [0.6, -0.5, 0.2, 0], "b": 0.1, "sigma2": 0.2},
        {"B": np.triu(np.full((4, 4), 0.3)), "Sigma": 0.1 + 0.1 * np.eye(4)},
    ],
)
def test_paths_follow_the_var(parameters):
    model = ib.FitnessModel(n_banks=2, mu=[-0.1, 0, 0.1, 0.2], **parameters)
    B = parameters.get("B")
    if B is None:
        B = np.full((4, 4), model.b) + np.diag(np.zeros(4) + model.a - model.b)
    Sigma = parameters.get("Sigma")
    if Sigma is None:
        extra = 0 if model.sigma2_common is None else (model.sigma2_common - model.sigma2) / 4
        Sigma = np.diag(np.zeros(4) + model.sigma2) + extra
    theta = paths(model.run(n_periods=2000, seed=1))
    noise = theta[1:] - model.mu - theta[:-1] @ B.T
    error = 4 * Sigma.max() * np.sqrt(2 / 2000)
    np.testing.assert_allclose(noise.T @ noise / len(noise), Sigma, atol=error)
    state, stationary = model.stationary_state(), reference.joint_covariance(B, Sigma, 1)
    np.testing.assert_allclose(state["mean"], np.linalg.solve(np.eye(4) - B, model.mu), atol=1e-12)
    np.testing.assert_allclose(state.sd**2, stationary.diagonal())
    root = market_of(model).dynamics.scale_start(np.eye(4))
    np.testing.assert_allclose(root.T @ root, stationary, atol=1e-12)


@pytest.mark.parametrize("mu", [0.1, -0.1])
def test_the_long_run_is_katz_centrality(mu):
    sparse = ib.FitnessModel.mean_field(n_banks=30, a=0.3, b=0.05, p=0.2, mu=mu, directed=False)
    model = sparse.draw_matrix(seed=1)
    graph = nx.from_numpy_array(model.B.T, create_using=nx.DiGraph)
    katz = nx.katz_centrality_numpy(graph, alpha=1, normalized=False, weight="weight")
    state = model.stationary_state()
    np.testing.assert_allclose(state.katz, list(katz.values()))
    np.testing.assert_allclose(state["mean"], mu * state.katz)
    assert np.sign(mu) * state.katz.corr(state.expected_degree) > 0.99
    assert np.mean(model.B == 0.05) == pytest.approx(0.2, abs=4 * np.sqrt(0.16 / 900))


@given(n=st.integers(2, 9), mu=st.floats(-2, 2), directed=st.booleans(), seed=st.integers(0, 99))
def test_networks_are_binary_and_repeatable(n, mu, directed, seed):
    model = ib.FitnessModel(a=0.5, b=0.01, mu=mu, directed=directed)
    net = model.simulate(n_banks=n, n_periods=3, seed=seed)
    assert net == model.run(like=net, seed=seed).network
    assert net.amount is None
    assert len(net.links.lender) == net.n_trades
    links = set(zip(net.links.period, net.links.lender, net.links.borrower, strict=True))
    assert directed or links == {(t, j, i) for t, i, j in links}


def test_held_fitnesses_decide_their_links_and_labels_are_matched():
    held = [-2, 1, 0, 0, 0, 0, 0, -2]
    model = ib.FitnessModel(banks=("a", "b", "c", "d"), held=held, mu=0)
    like = ib.TemporalNetwork.from_codes([], [], [], banks=["d", "c", "a", "b"], periods=30)
    for net in model.simulate(n_periods=30, seed=1), model.simulate(like=like, seed=1):
        counts = net.to_frame().groupby(["lender", "borrower"]).size().to_dict()
        assert (counts.pop(("b", "a")), counts.pop(("b", "c"))) == (30, 30)
        assert set(counts) == {("c", "a"), ("c", "b"), ("d", "a"), ("d", "b"), ("d", "c")}
    assert model.impulse_response(0).baseline[0] == pytest.approx((2 + 5 / 2) / 12)


def test_models_compare_by_value_and_change_by_replace():
    model = ib.FitnessModel(mu=np.arange(4) / 10)
    assert pickle.loads(pickle.dumps(model)) == model != replace(model, a=0.5)


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"a": 1.0}, "unit root"),
        ({"n_banks": 10, "a": 0.7, "b": 0.07, "directed": False}, "explosive.* 1.33"),
        ({"n_banks": 3, "a": 0.9, "b": -0.2}, "explosive.* 1.1"),
        ({"B": np.eye(4)}, "unit root"),
        ({"B": np.eye(4) / 2, "a": 0.5}, "either B"),
        ({"B": np.ones((2, 3))}, "square"),
        ({"B": np.eye(4) / 2, "mu": [0, 0]}, "sizes do not fit"),
        ({"mu": [0, 0, 0]}, "sizes do not fit"),
        ({"mu": [0, 0, 0, 0], "n_banks": 3}, "for 2 banks, not 3"),
        ({"Sigma": -np.eye(4)}, "covariance"),
        ({"sigma2": -1}, "sigma2"),
        ({"mu": [0, np.nan, 0, 0]}, "finite"),
        ({"mu": "low"}, "mu"),
        ({"held": [1, 1, 0, 0]}, "one lender"),
    ],
)
def test_bad_parameters_are_refused(parameters, cause):
    with pytest.raises(ib.InputError, match=cause):
        ib.FitnessModel(**parameters)


def test_sizes_that_cannot_work_are_refused_before_allocating():
    with pytest.raises(ib.InputError, match="explosive"):
        ib.FitnessModel(a=0.3, b=0.01).simulate(n_banks=500)
    with pytest.raises(ib.InputError, match="square of the banks"):
        ib.FitnessModel().simulate(n_banks=1_000_000, n_periods=1)
    with pytest.raises(ib.InputError, match="matrix B"):
        ib.FitnessModel(p=0.5).simulate(n_banks=1_000_000, n_periods=1)
