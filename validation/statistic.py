"""What a named statistic is. Each topic's module lists its own in `STATISTICS`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from interbank.datasets.network import TemporalNetwork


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
    """

    name: str
    function: Callable[[TemporalNetwork], Any]
    description: str
    kind: Literal["per_period", "overall", "sample"] = "per_period"
    needs: tuple[Literal["periods", "amounts", "counts", "sides"], ...] = ()

    def suits(self, net: TemporalNetwork) -> bool:
        """Whether the data has what the statistic needs."""
        has = {
            "periods": net.n_periods > 1,
            "amounts": net.amount is not None,
            "counts": net.n_trades > len(net.links.lender),
            "sides": net.side is not None,
        }
        return all(has[need] for need in self.needs)
