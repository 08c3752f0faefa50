"""What a named statistic is. Each topic's module lists its own in `STATISTICS`."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np

from ...datasets._utils.arguments import require_choice, several
from ...datasets._utils.errors import InputError
from ...datasets.network import TemporalNetwork
from ...datasets.spreads import has_rates

OWN = "the user's own statistic"
NEEDS = {
    "periods": "several periods: set period= (--period)",
    "amounts": "amounts: name their column with amount= (--amount)",
    "counts": "counts of trades: give single trades, or name their column with count= (--count)",
    "sides": "sides: name their column with side= (--side)",
    "rates": "interest rates: name their column with rate= (--rate)",
}
KINDS = ("per_period", "overall", "sample")
RESTATEMENTS = (
    {"links", "density", "mean_degree", "links_per_bank"},
    {"two_way_links", "reciprocity"},
    {"jaccard", "new_link_share"},
    {"over_links", "over_links_lender_side", "over_links_borrower_side"},
    {"max_out_degree", "top_lender_reach", "out_centralisation"},
    {"max_in_degree", "in_centralisation"},
    {"lenders", "lending_share"},
)
WITHOUT_REPEATS = (
    {"links", "trades"},
    {"jaccard", "weighted_jaccard_trades"},
    {"out_degree_ccdf", "trades_out_ccdf"},
    {"in_degree_ccdf", "trades_in_ccdf"},
)
WITHOUT_WEIGHTS = ({"jaccard", "weighted_jaccard"},)


@dataclass(frozen=True)
class Statistic:
    """A function of a network, with the name by which users ask for it.

    Parameters
    ----------
    name : str
        What tables call it.
    function : callable
        Takes a network and returns numbers, as `kind` says.
    description : str
        A few plain words for reports, such as "share of links that are two-way".
    kind : {"per_period", "overall", "sample"}
        What `function` returns.

        - "per_period": a number for each period, NaN where undefined. A fit uses their mean.
        - "overall": one number, or a vector of fixed length, for the whole network.
        - "sample": values pooled over the periods, such as degrees, compared by their CCDF.
    needs : tuple of str
        What the data must have for it to say anything: several "periods", "amounts", "counts"
        of more than one trade a pair, "sides", or "rates".

    Raises
    ------
    InputError
        If `kind` or a need is unknown.

    Examples
    --------
    >>> repeats = Statistic("repeats", lambda net: net.links.count, "trades a link", kind="sample")
    >>> repeats.name
    'repeats'
    """

    name: str
    function: Callable[[TemporalNetwork], Any]
    description: str = OWN
    _: KW_ONLY
    kind: Literal["per_period", "overall", "sample"] = "per_period"
    needs: tuple[Literal["periods", "amounts", "counts", "sides", "rates"], ...] = ()

    def __post_init__(self) -> None:
        require_choice("kind", self.kind, KINDS)
        vars(self)["needs"] = tuple(several(self.needs))
        for need in self.needs:
            require_choice("need", need, NEEDS)

    def suits(self, net: TemporalNetwork) -> bool:
        """Whether the data has what the statistic needs.

        Parameters
        ----------
        net : TemporalNetwork
            The network.

        Returns
        -------
        bool
            False if the network lacks one of `needs`.

        Examples
        --------
        >>> net = TemporalNetwork.from_codes([0], [0], [1], banks=2, periods=1)
        >>> Statistic("total", lambda net: net.amount.sum(), needs=("amounts",)).suits(net)
        False
        """
        return not unmet_need(self, net)


class BareFunction(Statistic):
    """A user's function that came with no kind."""


def unmet_need(statistic: Statistic, net: TemporalNetwork) -> str:
    """In words, the first thing that the statistic needs and the data lacks, and how to get it."""
    has = {
        "periods": lambda: net.n_periods > 1,
        "amounts": lambda: net.amount is not None,
        "counts": lambda: net.has_repeats,
        "sides": lambda: net.side is not None,
        "rates": lambda: has_rates(net),
    }
    return next((NEEDS[need] for need in statistic.needs if not has[need]()), "")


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


def implied_by(fitted: Iterable[str], net: TemporalNetwork) -> set[str]:
    """These statistics, and those that merely restate them and so cannot count as held out."""
    bare: tuple[set[str], ...] = ()
    if not net.has_repeats:
        bare = WITHOUT_REPEATS + (WITHOUT_WEIGHTS if net.amount is None else ())
    elif net.amount is None:
        bare = ({"weighted_jaccard", "weighted_jaccard_trades"},)
    names = set(fitted)
    for groups in (bare, RESTATEMENTS, bare):
        names = names.union(*(group for group in groups if names & group))
    return names


def entry_labels(name: str, size: int) -> list[str]:
    """The names of the entries of a statistic that may be a vector."""
    return [name] if size == 1 else [f"{name}[{k}]" for k in range(size)]


def values_of(statistic: Statistic, net: TemporalNetwork) -> np.ndarray:
    """What the statistic returns, as a flat array of floats."""
    return as_numbers(statistic.name, statistic.function(net)).ravel()
