"""Small results to plot and report on. Their draws are made up, which spares fitting."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

import interbank as ib
from interbank.inference.priors.prior import as_prior

ODD = "<b>A&B</b> $x$ [red]"
ODD_PERIOD = "<i>Q&1</i> $y^$"


def oddly_named(net):
    """The network with odd labels on its busiest lender, two other banks and its periods."""
    busiest = np.argsort(-np.bincount(net.lender, minlength=net.n_banks))[:3].tolist()
    names = dict(zip(busiest, [ODD, "_\\$銀行\x07", 'id="x" {{ 1 }} url(#a)'], strict=False))
    return replace(
        net,
        banks=tuple(names.get(code, f"B{code}") for code in range(net.n_banks)),
        periods=tuple(f"{ODD_PERIOD}{t}" for t in range(net.n_periods)),
        notes=(f"Left out 3 self-trades of {ODD}.",),
    )


def made_up_fit(model, net, priors, draws, **fields):
    priors = {name: as_prior(text) for name, text in priors.items()}
    fields = {"method": "abc", "seed": 7} | fields
    return ib.Fit(model=model, data=net, draws=pd.DataFrame(draws), priors=priors, **fields)


def memory_fit():
    """Data in which banks return favours, with a model in which they do not."""
    truth = ib.MemoryModel(w=0.2, reciprocity=1.0, trades_per_period=500)
    return made_up_fit(
        ib.MemoryModel(),
        oddly_named(truth.simulate(n_banks=14, n_periods=4, seed=1)),
        {"w": "loguniform(0.001, 10000)"},
        {"w": np.geomspace(0.1, 0.4, 101)},
        fitted=("over_links", "links", "out_degree_ccdf"),
        warnings=(f"Do not trust {ODD}.", "A second doubt."),
        settings={"simulations": 321},
    )


@dataclass(frozen=True, kw_only=True)
class RandomPairs:
    """A user's own model: so many loans a period, mostly among the first banks."""

    loans: int = 5
    skew: float = 1.0

    def simulate(self, like=None, *, seed=None, n_banks=None, n_periods=None):
        banks, periods = (like.banks, like.periods) if like else (range(n_banks), range(n_periods))
        rng, period = np.random.default_rng(seed), np.arange(len(periods)).repeat(self.loans)
        lender, other = (
            (rng.random((2, len(period))) ** self.skew)
            .T.dot(np.diag([len(banks), len(banks) - 1]))
            .T.astype(int)
        )
        return ib.TemporalNetwork.from_codes(
            period, lender, other + (other >= lender), banks=banks, periods=periods
        )


def own_fit(n_banks, n_periods, loans, skew=1.0):
    model = RandomPairs(loans=loans, skew=skew)
    return made_up_fit(
        model,
        model.simulate(n_banks=n_banks, n_periods=n_periods, seed=1),
        {"loans": f"integers(1, {4 * loans})"},
        {"loans": [loans, loans, loans + 1] * 20},
    )


def points_fit():
    """A fit to published points of a CCDF, with no network behind them."""
    points = pd.DataFrame({"statistic": "out_degree", "x": [1, 2, 4], "ccdf": [0.8, 0.5, 0.1]})
    priors = {"loans": "integers(10, 80)"}
    return ib.fit(RandomPairs(), points, n_banks=20, priors=priors, simulations=100, seed=1)
