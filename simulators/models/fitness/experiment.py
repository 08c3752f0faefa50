"""A request for an impulse response, checked once and then put to any number of markets.

Statistics without a closed form come from pairs of simulations that share their random numbers.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from ....datasets._utils.arguments import require_choice, require_integer, require_number
from ....datasets._utils.errors import InputError
from ....datasets._utils.notices import ModelWarning, Notice, warn
from ....datasets.labels import Label
from ....datasets.network import SIDES, TemporalNetwork
from ...parallel.runner import Runner
from ...parallel.seeds import generator
from .dynamics import deviations
from .layout import Layout
from .logistic import INTEGRALS, warn_if_too_rough
from .market import FitnessSystem
from .sampling import Drawn, draw_links, network_of

NetworkFunction = Callable[[TemporalNetwork], ArrayLike]
SHOCK_SIDES = (*SIDES, "both")
DEGREE_SIDES = {"out_degree": "lender", "in_degree": "borrower"}
CLOSED_FORMS = ("density", *DEGREE_SIDES)
LARGEST_SHOCK = 100.0  # well inside the fitness that stands for a held one
LONGEST_HORIZON = 100_000  # centuries of daily data: a longer one is a typing error


@runtime_checkable
class NamedStatistic(Protocol):
    """A statistic of the validation layer, which this layer cannot import."""

    @property
    def function(self) -> NetworkFunction: ...


@runtime_checkable
class ByBank(Protocol):
    """Shocks by bank, or by (bank, side): a dict or a pandas Series."""

    def items(self) -> Any: ...

    def __len__(self) -> int: ...


Shock = float | ByBank


@dataclass(frozen=True, eq=False)
class ShockExperiment:
    """A shock and what to follow: weights on the degrees, or a function to be simulated."""

    shock: np.ndarray
    horizon: int
    statistic: np.ndarray | NetworkFunction
    exact: bool

    @classmethod
    def of(
        cls,
        layout: Layout,
        shock: Shock,
        side: str,
        horizon: int,
        statistic: str | NetworkFunction,
        bank: Label | None,
        integral: str,
    ) -> "ShockExperiment":
        """From the arguments of `impulse_response`."""
        require_choice("integral", integral, INTEGRALS)
        followed: Any = statistic.function if isinstance(statistic, NamedStatistic) else statistic
        if isinstance(statistic, str) and statistic in CLOSED_FORMS:
            followed = degree_weights(layout, statistic, bank)
        elif not callable(followed):
            raise InputError(
                f"statistic must be one of {', '.join(CLOSED_FORMS)}, or a function of a network; "
                f"got {statistic!r}."
            )
        elif bank is not None or integral != "exact":
            raise InputError(f"of= and integral= apply only to {', '.join(CLOSED_FORMS)}.")
        horizon = require_integer("horizon", horizon, at_most=LONGEST_HORIZON)
        return cls(shock_vector(layout, shock, side), horizon, followed, integral == "exact")

    def response(
        self, market: FitnessSystem, seeds: list[int], runner: Runner
    ) -> dict[str, np.ndarray]:
        """The columns of one market's response."""
        if not isinstance(self.statistic, np.ndarray):
            return summarise_runs(np.array(runner.map(partial(self.run, market), seeds)))
        if not self.exact:
            warn_if_too_rough(market.largest_pair_variance(self.horizon))
        return {
            "response": market.response(self.shock, self.statistic, self.horizon, self.exact),
            "baseline": market.baseline(self.statistic, self.horizon, self.exact),
        }

    def run(self, market: FitnessSystem, seed: int) -> np.ndarray:
        """The statistic without and with the shock: one simulation, or its expected value."""
        if not isinstance(self.statistic, np.ndarray):
            return paired_run(market, self.shock, self.statistic, self.horizon, seed)
        columns = self.response(market, [], Runner(workers=1))
        return np.array([columns["baseline"], columns["baseline"] + columns["response"]])

    def summarise(self, runs: np.ndarray) -> dict[str, np.ndarray]:
        """The columns of a response averaged over runs of different markets."""
        columns = summarise_runs(runs)
        if isinstance(self.statistic, np.ndarray):
            return {name: columns[name] for name in ("response", "baseline", "se")}
        return columns


def shock_vector(layout: Layout, shock: Shock, side: str) -> np.ndarray:
    """A user's shock, as a change in each coordinate."""
    require_choice("side", side, SHOCK_SIDES)
    slots = np.zeros(len(layout.held))
    if not isinstance(shock, ByBank):
        for end in sides_of(layout, side):
            layout.ends(slots)[SIDES.index(end)][:] = shock_size(shock)
        return slots[layout.free]
    if not len(shock):
        raise InputError("shock names no bank. Give one like {bank: -1.0}, or a number for all.")
    for key, size in shock.items():
        bank, which = key if isinstance(key, tuple) and len(key) == 2 else (key, side)
        require_choice("side", which, SHOCK_SIDES)
        for end in sides_of(layout, which):
            slot = layout.slot(bank, end)
            if layout.held[slot]:
                raise InputError(
                    f"Bank {bank!r} cannot be shocked as a {end}: that fitness is held fixed, "
                    "since none of its links ever changes and so nothing measures it. "
                    "Choose another bank or side."
                )
            slots[slot] += shock_size(size)
    return slots[layout.free]


def shock_size(size: object) -> float:
    """A shock to one fitness, checked."""
    return require_number("A shock's size", size, at_least=-LARGEST_SHOCK, at_most=LARGEST_SHOCK)


def sides_of(layout: Layout, side: str) -> tuple[str, ...]:
    """The slots of a bank that `side` means. An undirected bank has only one."""
    if not layout.directed:
        return SIDES[:1]
    return SIDES if side == "both" else (side,)


def shockable(layout: Layout, side: str) -> tuple[list[Label], np.ndarray]:
    """The banks that are free on a side, and a row of their coordinates for each."""
    require_choice("side", side, SHOCK_SIDES)
    coordinate = np.where(layout.held == 0, np.cumsum(layout.held == 0) - 1, -1)
    rows = np.stack([layout.ends(coordinate)[SIDES.index(s)] for s in sides_of(layout, side)], 1)
    codes = np.flatnonzero((rows >= 0).all(axis=1))
    if not len(codes):
        raise InputError(f"Every bank is held fixed on side {side!r}. Choose another side.")
    return [layout.banks[code] for code in codes], rows[codes]


def degree_weights(layout: Layout, statistic: str, of: Label | None) -> np.ndarray:
    """The weights on the slots' degrees that add up to a statistic with a closed form."""
    if (statistic == "density") != (of is None):
        raise InputError('of= names the bank whose "out_degree" or "in_degree" is followed.')
    if of is None:
        return layout.density_weights
    return 1.0 * (np.arange(len(layout.held)) == layout.slot(of, DEGREE_SIDES[statistic]))


def paired_run(
    market: FitnessSystem, shock: np.ndarray, statistic: NetworkFunction, horizon: int, seed: int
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
        text = (
            f"The statistic is undefined in up to {len(runs) - defined.min()} of {len(runs)} "
            "replicates, which are left out; see the column undefined."
        )
        warn(Notice(text, ModelWarning, "undefined_statistic"))
    low, high = np.nanpercentile(changes.filled(np.nan), [10, 90], axis=0)
    return {
        "response": changes.mean(axis=0).filled(),
        "baseline": np.ma.masked_invalid(runs[:, 0]).mean(axis=0).filled(),
        "se": changes.std(axis=0, ddof=1).filled() / np.sqrt(defined),
        "outcome_p10": low,
        "outcome_p90": high,
        "undefined": len(runs) - defined,
    }


def _measure(market: FitnessSystem, drawn: list[Drawn], statistic: NetworkFunction) -> np.ndarray:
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
