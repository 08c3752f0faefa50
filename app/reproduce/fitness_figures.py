"""The figures of Lillo and Rizzini (2024) that need no data: the closed form in their baseline."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ...simulators.models.fitness.logistic import logistic_normal
from . import fitness_statics as statics
from .finding import Exhibit, Panel
from .panels import lines

SHOWN = 21  # periods of a response
CHANGE = "Change in density"
FAMILIES: dict[str, dict[str, dict[str, Any]]] = {
    "Shocks of three sizes.": {f"Shock {size}": {"size": size} for size in (-20, -10, 10)},
    "Spectral radii of 0.69, 0.79 and 0.89, set by a.": {
        f"a = {a}": {"a": a} for a in statics.SELF_WEIGHTS
    },
    "The same radii, set by b.": {f"b = {b:.3f}": {"b": b} for b in statics.SPILLOVERS},
    "A radius of 0.79, with b falling as a rises.": {
        f"a = {a}": {"a": a, "b": b} for a, b in statics.SAME_RADIUS[::-1]
    },
    "Three levels of noise.": {f"sigma2 = {s}": {"sigma2": s} for s in statics.NOISES},
}


def responses() -> Iterator[Exhibit]:
    """The integral, and the response of density under each change of the baseline."""
    m, s = np.linspace(-3, 3, 25), np.linspace(0, 0.7, 15)
    panels = [_integrals(m, 0.1, m, "Mean fitness, m"), _integrals(-0.5, s, s, "Its spread, s")]
    yield Exhibit("Figure 1", "Expected density, at s = 0.1 and at m = -0.5.", panels)
    sizes = np.linspace(-20, 20, 21)
    series = {
        f"mu = {mu}": pd.Series([statics.curve(mu, size=size)[1] for size in sizes], sizes)
        for mu in (statics.SPARSE, statics.DENSE)
    }
    panel = lines(series, "The response at t = 1", "Size of the shock", CHANGE)
    yield Exhibit("Figure 2", "A sparse and a dense market.", [panel])
    for number, (caption, family) in enumerate(FAMILIES.items(), 3):
        yield Exhibit(f"Figure {number}", caption, _over_time(family))
    mus = np.linspace(-0.5, 0.5, 21)
    series = {
        f"sigma2 = {noise}": pd.Series([statics.curve(mu, sigma2=noise)[1] for mu in mus], mus)
        for noise in statics.NOISES
    }
    panel = lines(series, "The response at t = 1", "mu", CHANGE)
    yield Exhibit("Figure 8", "The effect of noise changes sign twice.", [panel])
    starts = {f"Start {start:g}": {"start": start} for start in statics.STARTS}
    yield Exhibit("Figure 9", "Three starting values of the fitnesses.", _over_time(starts))


def _integrals(m: Any, s: Any, across: np.ndarray, x: str) -> Panel:
    series = {
        kind.title(): pd.Series(logistic_normal(2 * m, 2 * s**2, integral=kind), across)
        for kind in ("exact", "approximate")
    }
    return lines(series, "The logistic-normal integral", x, "Density")


def _over_time(family: dict[str, dict[str, Any]]) -> list[Panel]:
    return [
        lines(
            {name: pd.Series(statics.curve(mu, **how)[:SHOWN]) for name, how in family.items()},
            *(f"{market} market, mu = {mu:g}", "Periods after the shock", CHANGE),
        )
        for market, mu in zip(("A sparse", "An even", "A dense"), statics.INTERCEPTS, strict=True)
    ]
