"""Against the exact posterior.

NUTS and the default method fit 3 networks of the paper's experiment. Each row gives the distance
between medians in SDs, then the default's width over NUTS's.
"""

import time

import numpy as np
import pandas as pd

from benchmarks.harness import Result
from interbank.app.reproduce import fitness as paper
from interbank.inference.models.fitness.estimate import fit_fitness
from interbank.inference.models.fitness.result import FitnessFit
from interbank.simulators.parallel.seeds import child_seeds

N_NETWORKS = 3


def run() -> list[Result]:
    """Where the two posteriors agree, and where they differ."""
    rows = pd.DataFrame([_compare(seed) for seed in child_seeds(1, N_NETWORKS)])
    results = [
        Result(
            name,
            f"{rows[name, 'shift'].mean():.2f}; {(width := rows[name, 'width']).median():.2f}",
            "width 0.85 to 1.15",
            0.85 <= width.median() <= 1.15,
        )
        for name in ("fitnesses", "a", "b", "sigma2", "persistence", "response")
    ]
    slower = (rows["seconds", "nuts"] / rows["seconds", "variational"]).median()
    results.append(Result("Time of NUTS over the default's", f"{slower:.0f}"))
    flagged = rows["flagged", "nuts"].sum()
    warned = Result("NUTS runs with a warning", f"{flagged} of {N_NETWORKS}", "0", not flagged)
    return [*results, warned]


def _compare(seed: int) -> dict[tuple[str, str], float]:
    net, _ = paper.experiment(seed)
    row, tables = {}, []
    for method in "variational", "nuts":
        start = time.process_time()
        fit = fit_fitness(paper.TRUTH, net, method=method, seed=seed, **paper.AS_IN_PAPER)
        found = {"seconds": time.process_time() - start, "flagged": not fit.settings["converged"]}
        row |= {(name, fit.method): value for name, value in found.items()}
        tables.append(_intervals(fit))
    ours, exact = tables
    shifts = (ours["median"] - exact["median"]).abs() / exact.sd
    widths = (ours.high - ours.low) / (exact.high - exact.low)
    for measure, values in {"shift": shifts, "width": widths}.items():
        row |= {(name, measure): value for name, value in values.groupby(level=0).mean().items()}
    return row


def _intervals(fit: FitnessFit) -> pd.DataFrame:
    paths = fit.paths().rename(columns={"mean": "median"})
    picks = np.linspace(0, len(fit.draws) - 1, 200).astype(int)
    drawn = pd.Series(
        [fit.draw_model(k).impulse_response({0: -1}, horizon=3).response[3] for k in picks]
    )
    low, median, high = drawn.quantile([0.05, 0.5, 0.95])
    response = pd.DataFrame(
        {"median": median, "sd": drawn.std(), "low": low, "high": high}, ["response"]
    )
    return pd.concat([fit.summary(), response, paths.set_axis(["fitnesses"] * len(paths))])
