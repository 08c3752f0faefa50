"""The static fitness fit against NEMtropy's directed configuration model.

Both solve for the maximum likelihood on synthetic networks of mean degree 20. NEMtropy starts from
the degrees, with whichever of its solvers is fastest among those that get them right; we start
from the links and build the table too.
"""

import contextlib
import io
import warnings
from functools import partial
from typing import Any

import numpy as np
from scipy.special import expit

from benchmarks.harness import Result, best_seconds
from interbank.simulators.fitness.model import FitnessModel
from interbank.simulators.fitness.static import static_fitness
from interbank.simulators.seeds import generator

MEAN_DEGREE, FITNESS_SD = 20, 0.5
PEER_SOLVERS = ("fixed-point", "quasinewton")  # its Newton solver is cubic, and far slower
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
    ours = best_seconds(partial(static_fitness, net, smoothing=0))
    peers = []
    for solver in PEER_SOLVERS:
        peer_error = _degree_error(*_nemtropy(degrees, solver), degrees)
        seconds = best_seconds(partial(_nemtropy, degrees, solver), repeats=2)
        peers.append((not peer_error < AGREEMENT, seconds, solver, peer_error))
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


def _nemtropy(degrees: np.ndarray, solver: str) -> tuple[Any, Any]:
    from NEMtropy import DirectedGraph

    graph = DirectedGraph(degree_sequence=degrees)
    graph.solve_tool(model="dcm_exp", method=solver, initial_guess="chung_lu", max_steps=1000)
    return np.log(graph.x), np.log(graph.y)


def _degree_error(lending: np.ndarray, borrowing: np.ndarray, degrees: np.ndarray) -> float:
    """By summing over all pairs, with equal fitnesses counted once."""
    near, near_of, near_count = np.unique(lending, return_inverse=True, return_counts=True)
    far, far_of, far_count = np.unique(borrowing, return_inverse=True, return_counts=True)
    chances, own = expit(near[:, None] + far), expit(lending + borrowing)
    expected = [(chances @ far_count)[near_of] - own, (near_count @ chances)[far_of] - own]
    return float(np.abs(np.concatenate(expected) - degrees).max())
