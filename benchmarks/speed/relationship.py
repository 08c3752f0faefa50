"""The relationship model, beside pyfixest's logit with the same effects.

The market is synthetic, with 150 banks and 44 periods. pyfixest is handed the finished table of
terms, without the links that the degrees settle, and fits the plain logit with an effect for each
lender and period and for each borrower and period. Our time includes the terms, `mutual`, the
correction of bias and the robust intervals. The two plain estimates must agree.
"""

import numpy as np
import pandas as pd

import interbank as ib
from benchmarks.harness import Result, best_seconds
from interbank.inference.models.relationship.habit_series import habit_by_period
from interbank.inference.models.relationship.periods import periods_of
from interbank.simulators.models.relationship.effects import by_pair
from interbank.simulators.models.relationship.terms import TERMS

MODEL = ib.RelationshipModel(
    **dict(zip(TERMS, (0.6, 2, 0.1, 0.2, 1, -0.1), strict=True)), mutual=1.5, warm_up=1
)


def run() -> list[Result]:
    """Time a fit."""
    import pyfixest

    net = MODEL.simulate(n_banks=150, n_periods=44, seed=1)
    table, formula = _table(net), f"link ~ {' + '.join(TERMS)} | lender + borrower"
    fits = []
    theirs = best_seconds(
        lambda: fits.append(pyfixest.feglm(formula, table, family="logit").coef()), repeats=1
    )
    ours = best_seconds(lambda: ib.fit(MODEL, net), repeats=1)
    plain = ib.fit(MODEL, net, priors={"mutual": 0}, correct_bias=False).summary()
    apart = ((plain["mean"] - fits[0]) / plain["sd"]).abs().max()
    if not apart < 0.5:
        raise AssertionError(f"The plain estimates are {apart} standard errors apart.")
    series = best_seconds(lambda: habit_by_period(net, warm_up=1), repeats=1)
    return [
        Result(
            "Fit of 150 banks and 44 periods, over pyfixest's plain logit",
            f"{ours / theirs:.2f} ({ours:.1f} s against {theirs:.1f} s)",
            "at most 1",
            ours <= theirs,
        ),
        Result("Largest gap between the plain estimates", f"{apart:.2f} standard errors"),
        Result(
            "The series of habit, over the fit", f"{series / ours:.2f}", "0.5", series < ours / 2
        ),
    ]


def _table(net: ib.TemporalNetwork) -> pd.DataFrame:
    parts = []
    for t, period in enumerate(periods_of(MODEL, net, list(TERMS), directed=True)):
        is_open, n = by_pair(period.margins.open), len(period.margins.banks)
        i, j = (by_pair(end)[is_open] for end in np.indices((n, n)))
        columns = dict(zip(TERMS, period.terms()[:, is_open].astype(float), strict=True))
        effects = {"lender": t * net.n_banks + i, "borrower": t * net.n_banks + j}
        links = period.links()[:2][is_open].astype(int)
        parts.append(pd.DataFrame({"link": links, **columns, **effects}))
    return pd.concat(parts, ignore_index=True)
