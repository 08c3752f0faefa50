"""The terms that explain a loan's rate: the pair's past, the loan's size, and the user's own."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ....datasets._utils.errors import InputError, unknown
from ....datasets.columns import kind_of
from ....datasets.covariates import Covariate
from ....datasets.network import TemporalNetwork
from ...capacity import require_memory
from ..relationship.margins import Margins
from ..relationship.own_terms import OwnTerms
from ..relationship.terms import MUTUAL, History, adjacency

PREFERENCES = ("borrower_preference", "lender_preference")
TERMS = (*PREFERENCES, "log_amount")
MOST_CATEGORIES = 30

Terms = dict[str, np.ndarray]
"""By name, a value for each row of one period."""


def preferences(net: TemporalNetwork, half_life: float) -> Iterator[Terms]:
    """For each period, the two indices of Cocco, Gomes and Martins (2009), from earlier ones."""
    links, n = net.links, net.n_banks
    link_keys = links.lender * np.int64(n) + links.borrower
    pairs = np.unique(link_keys)
    past, lent, borrowed = np.zeros(len(pairs)), np.zeros(n), np.zeros(n)
    for t in range(net.n_periods):
        rows, own = slice(*net.offsets[t : t + 2]), slice(*links.offsets[t : t + 2])
        lender, borrower = net.lender[rows], net.borrower[rows]
        between = past[np.searchsorted(pairs, lender * np.int64(n) + borrower)]
        yield {
            name: between / np.where(total > 0, total, 1)
            for name, total in zip(PREFERENCES, (borrowed[borrower], lent[lender]), strict=True)
        }
        past[np.searchsorted(pairs, link_keys[own])] += links.amount[own]
        lent += np.bincount(links.lender[own], links.amount[own], n)
        borrowed += np.bincount(links.borrower[own], links.amount[own], n)
        for total in past, lent, borrowed:
            total *= 0.5 ** (1 / half_life)


def log_amounts(net: TemporalNetwork) -> Iterator[Terms]:
    """For each period, the logarithm of each loan. A row of several trades has their mean."""
    for t in range(net.n_periods):
        rows = slice(*net.offsets[t : t + 2])
        if net.amount is None:
            yield {}
        else:
            trades = 1 if net.count is None else net.count[rows]
            yield {"log_amount": np.log(net.amount[rows] / trades)}


def of_pairs(
    net: TemporalNetwork, names: Sequence[str], tables: Mapping[str, Covariate], half_life: float
) -> Iterator[Terms]:
    """For each period, the named terms of the relationship model, and attributes and covariates."""
    require_memory(
        100.0 * net.n_banks**2, f"Terms for every pair of {net.n_banks:,} banks", "Use fewer banks."
    )
    history, own = History(net.n_banks, half_life), OwnTerms(tables, net)
    for t, snapshot in enumerate(net.snapshots()):
        if not len(snapshot.lender):
            yield {name: np.empty(0) for name in (*names, *tables)}
            continue
        margins, links = Margins.of(snapshot), adjacency(snapshot)
        matrices = history.terms(margins.banks, names) | own.known(t, margins.banks)
        matrices["size_match"] = margins.size_match()
        matrices[MUTUAL] = links.T[np.ix_(margins.banks, margins.banks)]
        rows = slice(*net.offsets[t : t + 2])
        pair = tuple(np.searchsorted(margins.banks, [net.lender[rows], net.borrower[rows]]))
        yield {name: matrices[name][pair].astype(float) for name in (*names, *tables)}
        history.add(links)


def categories(net: TemporalNetwork, column: str) -> dict[str, str]:
    """The values of a kept column of text under their terms' names, the commonest first."""
    import pandas as pd

    if column not in net.columns:
        if not net.columns or column in net.unused_columns:
            raise InputError(
                f"The control {column} was not kept. Read the data with keep=[{column!r}] "
                f"(--keep {column})."
            )
        raise unknown("kept column", column, net.columns)
    if (kind := kind_of(net.columns[column])) == "number":
        return {}
    counts = pd.Series(net.columns[column]).value_counts()
    if kind == "date" or len(counts) > MOST_CATEGORIES:
        raise InputError(
            f"The control {column} must hold numbers, or text with at most {MOST_CATEGORIES} "
            f"values; it has {len(counts):,} different {'dates' if kind == 'date' else 'texts'}."
        )
    ranked = counts.sort_index().sort_values(ascending=False, kind="stable").index
    return {f"{column}_{value}": value for value in ranked}


def of_column(net: TemporalNetwork, column: str) -> Iterator[Terms]:
    """For each period, a kept column of numbers, or 0 and 1 for each value of one of text."""
    values, named = net.columns.get(column), categories(net, column)
    assert values is not None
    for t in range(net.n_periods):
        own = values[slice(*net.offsets[t : t + 2])]
        if kind_of(own) == "number":
            yield {column: np.where(np.isfinite(own), own, np.nan)}
        else:
            missing = np.equal(own, np.array(None))
            yield {name: np.where(missing, np.nan, own == value) for name, value in named.items()}
