"""How often the fitness model's 90% intervals hold the truth.

Each synthetic market is fitted by the default variational method. With 300 markets, a coverage has
a standard error of 1.7 points. For mu and the fitnesses it is the share over all banks too.

- **Small**: 10 directed banks and 20 periods, with the default structure. The dynamics and the SD
  of the banks' means are drawn from their priors, so the markets run from frozen to wild.
- **Long**: 10 undirected banks and 100 periods, as a mean field with one mean, with dynamics drawn
  from the priors. This is the size of the experiment of Lillo and Rizzini (2024).
- **Sparse**: 40 directed banks and 8 periods, with about 2.5 links a bank and no spillover. The
  truth is a = 0.4 and sigma2 = 0.35, about what the e-mail log gives, with means of SD 1.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.harness import Result
from interbank.app.reproduce.fitness import estimation_errors
from interbank.datasets._utils.errors import InputError
from interbank.inference.models.fitness.estimate import fit_fitness
from interbank.inference.models.fitness.means import SPREAD_SD
from interbank.inference.models.fitness.posterior import TIES, as_fitness_model, modes
from interbank.inference.models.fitness.scoring import PRIOR_MEAN, PRIOR_SD
from interbank.simulators.models.fitness.layout import Layout
from interbank.simulators.models.fitness.parameters import layout_of
from interbank.simulators.parallel.seeds import child_seeds, generator

N_MARKETS = 300


class Design(NamedTuple):
    """A kind of market. The `spread` of the means and the `scales` are drawn unless given."""

    n_banks: int
    n_periods: int
    directed: bool
    structure: str
    level: float
    spread: float | None = None
    scales: np.ndarray | None = None


DESIGNS = {
    "Small": Design(10, 20, True, "common-shock", -0.5),
    "Long": Design(10, 100, False, "mean-field", -0.3, 0.0),
    "Sparse": Design(40, 8, True, "scalar", -2, 1.0, np.repeat([np.arctanh(0.4), np.log(0.35)], 2)),
}


def run() -> list[Result]:
    """The coverage of every parameter in every design."""
    results = []
    for k, (name, design) in enumerate(DESIGNS.items()):
        table = pd.DataFrame(filter(None, (covered(design, s) for s in child_seeds(k, N_MARKETS))))
        results += [
            Result(f"{name}: {what}", f"{share:.1%}", "85% to 95%", 0.85 <= share <= 0.95, "90%")
            for what, share in table.mean().items()
        ]
        if refused := N_MARKETS - len(table):
            results.append(Result(f"{name}: markets refused, as no link changes", str(refused)))
    return results


def covered(design: Design, seed: int) -> dict[str, float]:
    """Whether one market's intervals hold each true value."""
    truth_seed, market_seed = child_seeds(seed, 2)
    rng, ties = generator(truth_seed), TIES[design.structure]
    layout = Layout.all_free(tuple(range(design.n_banks)), design.directed)
    scales = rng.normal(PRIOR_MEAN, PRIOR_SD)[[ties.index(tie) for tie in ties]]
    dynamics = modes(layout.size, scales if design.scales is None else design.scales)
    spread = abs(rng.normal(0, SPREAD_SD)) if design.spread is None else design.spread
    departures = rng.normal(0, spread, layout.size)
    mean = design.level + departures - departures.mean()
    truth = as_fitness_model(layout, dynamics, mean, design.structure)
    market = truth.run(n_periods=design.n_periods, seed=market_seed)
    means = "bank" if spread else "pooled"
    try:
        fit = fit_fitness(truth, market.network, structure=design.structure, means=means, seed=seed)
    except InputError:
        return {}
    true = vars(truth) | {"persistence": dynamics.lam}
    found = {name: row.low <= true[name] <= row.high for name, row in fit.summary().iterrows()}
    fitted = layout_of(fit.model)
    drawn = fitted.fix_gauge(np.array([fit.draw_model(k).mu for k in range(0, 1000, 10)]))
    low, high = np.quantile(drawn, [0.05, 0.95], axis=0, method="weibull")
    mu = fitted.fix_gauge(truth.mu[fitted.free])
    theta = market.fitness.theta.to_numpy().reshape(design.n_periods, -1)
    return found | {
        "mu": ((low <= mu) & (mu <= high)).mean(),
        "fitnesses": estimation_errors(fit, truth, theta)["coverage"],
    }
