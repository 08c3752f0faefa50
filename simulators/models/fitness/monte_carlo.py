"""The response of any statistic, from pairs of simulations that share their random numbers."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from ....datasets._utils.errors import InputError, InterbankWarning
from ....datasets.network import TemporalNetwork
from ...parallel.seeds import generator
from .dynamics import deviations
from .market import Market
from .sampling import Drawn, draw_links, network_of

NetworkFunction = Callable[[TemporalNetwork], Any]


def paired_run(
    market: Market, shock: np.ndarray, statistic: NetworkFunction, horizon: int, seed: int
) -> np.ndarray:
    """The statistic at each t, without the shock (first row) and with it (second row)."""
    rng, layout = generator(seed), market.layout
    path = market.mean + deviations(market.dynamics, market.start - market.mean, horizon + 1, rng)
    calm, shocked = [], []
    for state, echo in zip(path, market.echoes(shock, horizon), strict=True):
        # Both graphs lie within that of the higher fitnesses, so only its uniforms matter.
        either = draw_links(*layout.fitnesses(state + np.maximum(echo, 0)), layout.directed, rng)
        calm.append(either.thinned(*layout.fitnesses(state)))
        shocked.append(either.thinned(*layout.fitnesses(state + echo)))
    return np.array([_measure(market, links, statistic) for links in (calm, shocked)])


def differences(runs: np.ndarray) -> np.ma.MaskedArray:
    """Shocked less unshocked, masked where the statistic is undefined in either."""
    values = np.ma.masked_invalid(runs)
    return values[..., 1, :] - values[..., 0, :]


def summarise_runs(runs: np.ndarray) -> dict[str, np.ndarray]:
    """The columns of a Monte Carlo response."""
    changes = differences(runs)
    defined = changes.count(axis=0)
    if defined.min() < 2:
        raise InputError(
            f"The statistic is undefined at t = {int(defined.argmin())} in all replicates, or all "
            "but one. Choose one that a single binary snapshot of this market defines."
        )
    if defined.min() < len(runs):
        warnings.warn(
            f"The statistic is undefined in up to {len(runs) - defined.min()} of {len(runs)} "
            "replicates, which are left out; see the column undefined.",
            InterbankWarning,
            stacklevel=3,
        )
    low, high = np.nanpercentile(changes.filled(np.nan), [10, 90], axis=0)
    return {
        "response": changes.mean(axis=0).filled(),
        "baseline": np.ma.masked_invalid(runs[:, 0]).mean(axis=0).filled(),
        "se": changes.std(axis=0, ddof=1).filled() / np.sqrt(defined),
        "outcome_p10": low,
        "outcome_p90": high,
        "undefined": len(runs) - defined,
    }


def _measure(market: Market, drawn: list[Drawn], statistic: NetworkFunction) -> np.ndarray:
    def value(links: list[Drawn]) -> np.ndarray:
        net = network_of(links, market.layout.directed, market.layout.banks, range(len(links)))
        result = statistic(net)
        try:
            return np.asarray(result, float)
        except (TypeError, ValueError) as error:
            raise InputError(f"The statistic must give numbers; got {result!r}.") from error

    first = value(drawn[:1])
    if first.ndim == 0:
        return np.array([first, *(value([links]) for links in drawn[1:])])
    if first.shape == (1,) and (values := value(drawn)).shape == (len(drawn),):
        return values
    raise InputError("The statistic must give one number, or one for each period of the network.")
