"""How often the 90% intervals hold the truth.

Each design has 300 markets, on fresh seeds, so the standard error is
1.7 points. *Small* has 10 directed banks and 20 periods, and *Long* 10 undirected banks and 100
periods; both draw their dynamics from the priors. *Sparse* has 40 banks, 8 periods and about 2.5
links a bank, with a = 0.4 and sigma2 = 0.35.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.harness import Result, markdown_table
from interbank.app.reproduce.fitness import estimation_errors
from interbank.datasets._utils.errors import InputError
from interbank.inference.models.fitness.estimate import fit_fitness
from interbank.inference.models.fitness.means import SPREAD_SD
from interbank.inference.models.fitness.posterior import TIES, as_fitness_model, modes
from interbank.inference.models.fitness.scoring import PRIOR_MEAN, PRIOR_SD
from interbank.simulators.models.fitness.layout import Layout
from interbank.simulators.models.fitness.parameters import layout_of
from interbank.simulators.parallel.seeds import child_seeds, generator

N_MARKETS, FIRST_SEED = 300, 2030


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


def run() -> list[str | Result]:
    """The coverage of every parameter in every design."""
    shares = {}
    for k, (name, design) in enumerate(DESIGNS.items()):
        found = (covered(design, seed) for seed in child_seeds(FIRST_SEED + k, N_MARKETS))
        shares[name] = pd.DataFrame(filter(None, found)).mean()
    table = pd.DataFrame(shares).loc[shares["Small"].index]
    rows = [
        [str(name), *("" if np.isnan(share) else f"{share:.1%}" for share in row)]
        for name, row in table.iterrows()
    ]
    low, high = table.min().min(), table.max().max()
    met = low >= 0.85 and high <= 0.95
    return [
        markdown_table(["Parameter", *table], rows),
        Result("All", f"{low:.1%} to {high:.1%}", "85% to 95%", met, "90%"),
    ]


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
