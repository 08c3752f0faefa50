"""The static fitness fit against NEMtropy's directed configuration model.

Both solve for the maximum likelihood on synthetic networks of mean degree 20. We start from the
rows and build the table too. NEMtropy starts from the degrees and is stopped after 30 steps, short
of its own tolerance. Its time is that of the faster of its two fixed-point solvers, among those
within 0.001 of the degrees, and otherwise that of its slower quasi-Newton solver.
"""

import contextlib
import io
import time
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import expit

from benchmarks.harness import Result, best_seconds
from interbank.simulators.models.fitness.model import FitnessModel
from interbank.simulators.models.fitness.static import static_fitness
from interbank.simulators.parallel.seeds import generator

MEAN_DEGREE, FITNESS_SD = 20, 0.5
PEER_STEPS = 30
AGREEMENT = 1e-3


def run() -> list[Result]:
    """Times and degree errors at two sizes."""
    with warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()):
        warnings.simplefilter("ignore")
        return [result for n_banks in (2_000, 20_000) for result in _compare(n_banks)]


def _compare(n_banks: int) -> list[Result]:
    level = (np.log(MEAN_DEGREE / n_banks) - FITNESS_SD**2) / 2
    means = generator(1).normal(level, FITNESS_SD, 2 * n_banks)
    net = FitnessModel(a=0, mu=means, sigma2=0).simulate(n_periods=1, seed=2)
    degrees = np.concatenate(
        [np.bincount(x, minlength=n_banks) for x in (net.lender, net.borrower)]
    )
    table = static_fitness(net, smoothing=0)
    error = _degree_error(table.theta_out.to_numpy(), table.theta_in.to_numpy(), degrees)
    ours = best_seconds(lambda: static_fitness(replace(net), smoothing=0))
    peers = [_timed_peer(degrees, model, "fixed-point") for model in ("dcm", "dcm_exp")]
    if all(wrong for wrong, *_ in peers):
        peers.append(_timed_peer(degrees, "dcm_exp", "quasinewton"))
    wrong, seconds, solver, peer_error = min(peers)
    name = f"Static fitness, {n_banks:,} banks"
    return [
        Result(
            f"{name}, against NEMtropy ({solver})",
            f"{1e3 * ours:.1f} against {1e3 * seconds:,.0f} ms: {seconds / ours:.1f} times faster",
            "10 times, same degrees",
            seconds >= 10 * ours and not wrong,
        ),
        Result(
            f"{name}, largest degree error",
            f"{error:.0e} (NEMtropy {peer_error:.0e})",
            "under 1e-6",
            error < 1e-6,
        ),
    ]


def _timed_peer(degrees: np.ndarray, model: str, solver: str) -> tuple[bool, float, str, float]:
    """Whether the solver missed the degrees, its seconds, its name and its error."""
    from NEMtropy import DirectedGraph

    def solve(sequence: np.ndarray) -> Any:
        graph = DirectedGraph(degree_sequence=sequence)
        graph.solve_tool(model=model, method=solver, initial_guess="chung_lu", max_steps=PEER_STEPS)
        return graph

    solve(np.array([1, 2, 2, 2, 3] * 2))  # compiles
    start = time.process_time()
    graph = solve(degrees)
    seconds = time.process_time() - start
    error = _degree_error(np.log(graph.x), np.log(graph.y), degrees)
    return not error < AGREEMENT, seconds, f"{model}, {solver}", error


def _degree_error(lending: np.ndarray, borrowing: np.ndarray, degrees: np.ndarray) -> float:
    """By summing over all pairs, with equal fitnesses counted once."""
    near, near_of, near_count = np.unique(lending, return_inverse=True, return_counts=True)
    far, far_of, far_count = np.unique(borrowing, return_inverse=True, return_counts=True)
    chances, own = expit(near[:, None] + far), expit(lending + borrowing)
    expected = [(chances @ far_count)[near_of] - own, (near_count @ chances)[far_of] - own]
    return float(np.abs(np.concatenate(expected) - degrees).max())
