"""What a named statistic is. Each topic's module lists its own in `STATISTICS`."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from interbank.datasets.errors import InputError
from interbank.datasets.network import TemporalNetwork

RESTATEMENTS = (
    {"links", "density", "mean_degree", "links_per_bank"},
    {"two_way_links", "reciprocity"},
    {"jaccard", "new_link_share"},
)


@dataclass(frozen=True)
class Statistic:
    """A function of a network, with the name by which users ask for it.

    Attributes:
        description: a few plain words for reports, such as "share of links that are two-way".
        kind: what `function` returns.
            "per_period": a float for each period, NaN where undefined. As a summary, its mean.
            "overall": one float, or a vector of fixed length, for the whole network.
            "sample": values pooled over the periods (such as degrees), compared by their CCDF.
        needs: what the data must have for it to say anything: several "periods", "amounts",
            "counts" of more than one trade a pair, or "sides".
        weighted: whether it weighs links by amounts where there are any, and else by trades.
    """

    name: str
    function: Callable[[TemporalNetwork], Any]
    description: str
    kind: Literal["per_period", "overall", "sample"] = "per_period"
    needs: tuple[Literal["periods", "amounts", "counts", "sides"], ...] = ()
    weighted: bool = False

    def suits(self, net: TemporalNetwork) -> bool:
        """Whether the data has what the statistic needs."""
        has = {
            "periods": net.n_periods > 1,
            "amounts": net.amount is not None,
            "counts": net.has_repeats,
            "sides": net.side is not None,
        }
        return all(has[need] for need in self.needs)

    def means_the_same(self, data: TemporalNetwork, simulated: TemporalNetwork) -> bool:
        """Whether both networks have what it needs, and it weighs the links of both alike."""
        both_suit = self.suits(data) and self.suits(simulated)
        return both_suit and not (self.weighted and _weights(data) != _weights(simulated))

    def require_same_weights(self, data: TemporalNetwork, simulated: TemporalNetwork) -> None:
        """Refuse to set amounts on one side against numbers of trades on the other."""
        uses_amounts = self.weighted or "amounts" in self.needs
        only_one_has_them = (data.amount is None) != (simulated.amount is None)
        if uses_amounts and only_one_has_them and len(data.lender) and len(simulated.lender):
            lacking = "data" if data.amount is None else "model"
            raise InputError(
                f"The statistic {self.name} depends on amounts, and the {lacking} has none. "
                "Choose another statistic."
            )


def as_numbers(name: str, result: Any) -> np.ndarray:
    """What the statistic `name` returned, as floats."""
    try:
        if result is not None:
            return np.array(list(result.values()) if isinstance(result, Mapping) else result, float)
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"The statistic {name} must return a number, or a vector or dict of numbers; "
        f"got {type(result).__name__}."
    )


def implied_by(fitted: Iterable[str]) -> set[str]:
    """These statistics, and those that merely restate them and so cannot count as held out."""
    names = set(fitted)
    return names.union(*(group for group in RESTATEMENTS if names & group))


def _weights(net: TemporalNetwork) -> str:
    if net.amount is not None:
        return "amounts"
    return "counts" if net.has_repeats else "links"
