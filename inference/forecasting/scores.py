"""Scores of link forecasts, for any model, beside the baseline of counting past links."""

import warnings
from collections.abc import Iterable
from numbers import Integral

import numpy as np
import pandas as pd

from ...datasets._utils.arguments import require_integer
from ...datasets._utils.errors import InputError, InterbankWarning
from ...datasets._utils.words import listing
from ...datasets.labels import may_follow
from ...datasets.links import Snapshot
from ...datasets.network import TemporalNetwork, require_network
from ...simulators.capacity import require_memory

SURPRISE_FLOOR = 1e-12  # keeps the loss finite where a probability has rounded to 0 or 1
COLUMNS = ["log_loss", "auc", "counting_log_loss", "counting_auc"]


def possible_pairs(n_banks: int, directed: bool = True) -> tuple[np.ndarray, np.ndarray]:
    """The lender and borrower of every possible link, row by row. Undirected ones come once."""
    require_memory(
        100.0 * n_banks**2,  # a dozen arrays of 8 bytes a pair
        f"A probability for every pair of {n_banks:,} banks",
        "Select fewer banks.",
    )
    possible = ~np.eye(n_banks, dtype=bool)
    lender, borrower = np.nonzero(possible if directed else np.triu(possible))
    return lender, borrower


def linked(snapshot: Snapshot, directed: bool = True) -> np.ndarray:
    """Whether each of the `possible_pairs` is linked."""
    pairs = possible_pairs(snapshot.n_banks, directed)
    adjacency = np.zeros((snapshot.n_banks,) * 2, bool)
    adjacency[snapshot.lender, snapshot.borrower] = True
    return (adjacency if directed else adjacency | adjacency.T)[pairs]


def log_loss(probabilities: np.ndarray, outcomes: np.ndarray) -> float:
    """The mean surprise of a pair, in nats."""
    foretold = np.where(outcomes, probabilities, 1 - probabilities)
    return float(-np.log(np.maximum(foretold, SURPRISE_FLOOR)).mean())


def area_under_curve(probabilities: np.ndarray, outcomes: np.ndarray) -> float:
    """How often a link was given a higher probability than a non-link. 0.5 if either is lacking."""
    present, absent = probabilities[outcomes], np.sort(probabilities[~outcomes])
    if not len(present) or not len(absent):
        return 0.5
    beaten = np.searchsorted(absent, present, "left") + np.searchsorted(absent, present, "right")
    return float(beaten.mean() / (2 * len(absent)))


def split_off(
    net: TemporalNetwork, n_held: Integral | int | None
) -> tuple[TemporalNetwork, TemporalNetwork]:
    """The periods to fit, and the last `n_held` to score: by default a fifth of them."""
    held = max(1, net.n_periods // 5) if n_held is None else n_held
    held = require_integer("later", held, at_least=1, at_most=net.n_periods - 1)
    return net.select(periods=slice(-held)), net.select(periods=slice(-held, None))


def require_following(data: TemporalNetwork, later: TemporalNetwork) -> None:
    """Refuse periods to score that are on other banks than the data's, or that it holds."""
    if tuple(map(str, require_network(later, "later").banks)) != tuple(map(str, data.banks)):
        raise InputError(
            "later must have the data's banks, in the same order. Read all periods together "
            "and split them with select(periods=)."
        )
    if seen := [period for period in later.periods if period in data.periods]:
        raise InputError(
            f"The fit has seen {listing(seen)} already. Give only the periods that follow its "
            "data, or a number of periods to hold out of a second fit."
        )
    if not may_follow(data.periods, later.periods):
        warnings.warn(
            f"{later.periods[0]} does not seem to follow the data's last period, "
            f"{data.periods[-1]}, yet it is forecast as if it did. Give every period "
            "from there on.",
            InterbankWarning,
            stacklevel=3,
        )


def score_forecasts(
    data: TemporalNetwork,
    later: TemporalNetwork,
    forecasts: Iterable[np.ndarray | None],
    *,
    directed: bool = True,
) -> pd.DataFrame:
    """Score a model's forecasts, and warn if counting past links does as well.

    Parameters
    ----------
    data, later
        The periods that were fitted, and those that follow.
    forecasts
        For each later period, the probability of each of the `possible_pairs`, given all the
        periods before it. None leaves a period unscored.

    Returns
    -------
    pandas.DataFrame
        Indexed by period: the model's `log_loss` and `auc`, and `counting_log_loss` and
        `counting_auc`, those of the share of earlier periods in which each pair was linked.
    """
    (counts, n_counted), rows = _past_links(data, directed), {}
    for period, snapshot, chances in zip(later.periods, later.snapshots(), forecasts, strict=True):
        links = linked(snapshot, directed)
        if chances is not None:
            rows[period] = [
                score(probabilities, links)
                for probabilities in (chances, _shares(counts, n_counted))
                for score in (log_loss, area_under_curve)
            ]
        counts, n_counted = counts + links, n_counted + bool(links.any())
    if not rows:
        raise InputError("Every held-out period is an empty snapshot: there is nothing to score.")
    scores = pd.DataFrame.from_dict(rows, "index", float, COLUMNS).rename_axis("period")
    if verdict := shortfall(scores):
        warnings.warn(verdict, InterbankWarning, stacklevel=3)
    return scores


def forecast_table(
    data: TemporalNetwork, probabilities: np.ndarray, *, directed: bool = True
) -> pd.DataFrame:
    """A model's chance for each of the `possible_pairs`, beside that from counting past links."""
    lender, borrower = (pd.Index(data.banks)[end] for end in possible_pairs(data.n_banks, directed))
    table = pd.DataFrame({"lender": lender, "borrower": borrower, "probability": probabilities})
    return table.assign(counting_probability=_shares(*_past_links(data, directed)))


def _past_links(data: TemporalNetwork, directed: bool) -> tuple[np.ndarray, int]:
    """How often each pair was linked, and in how many periods any pair was."""
    counts = sum(linked(snapshot, directed).astype(int) for snapshot in data.snapshots())
    return np.asarray(counts), int(np.count_nonzero(np.diff(data.offsets)))


def _shares(counts: np.ndarray, n_counted: int) -> np.ndarray:
    # A bare share of 0 would call a new link impossible, and lose without limit. So one more
    # period is counted, at the market's density. That leaves the ranking as it is.
    return (counts + np.mean(counts) / n_counted) / (n_counted + 1)


def shortfall(scores: pd.DataFrame) -> str:
    """Where the model does not beat counting, over all scored periods. Empty if it does."""
    loss, auc, counting_loss, counting_auc = scores[COLUMNS].mean()
    ranking = (
        "ranks the pairs at least as well "
        f"(AUC {counting_auc:.3f} against the model's {auc:.3f}; higher is better)"
    )
    chances = (
        "gives probabilities that are at least as good "
        f"(log loss {counting_loss:.3g} against the model's {loss:.3g}; lower is better)"
    )
    lost = [ranking] * int(auc <= counting_auc) + [chances] * int(loss >= counting_loss)
    if not lost:
        return ""
    extent = "does not forecast links better" if len(lost) == 2 else "is not clearly better"
    return (
        f"The model {extent} than simply counting how often each pair was linked before. "
        f"Counting {', and '.join(lost)}. To say which pairs will be linked, try another model "
        "or use those counts."
    )
