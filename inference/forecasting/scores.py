"""Scores of link forecasts, for any model, beside the baseline of counting past links."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...datasets._utils.notices import ModelWarning, Notice
from ...datasets.links import Snapshot
from ...datasets.network import TemporalNetwork
from ...simulators.capacity import require_memory

SURPRISE_FLOOR = 1e-12  # keeps the loss finite where a probability has rounded to 0 or 1
SCORES = {
    "auc": "AUC",
    "average_precision": "average precision",
    "log_loss": "log loss",
    "new_auc": "AUC on new links",
    "new_average_precision": "average precision on new links",
}
COLUMNS = [
    *("log_loss", "auc", "counting_log_loss", "counting_auc"),
    *("average_precision", "counting_average_precision"),
    *("new_auc", "counting_new_auc", "new_average_precision", "counting_new_average_precision"),
]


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


def average_precision(probabilities: np.ndarray, outcomes: np.ndarray) -> float:
    """The share of links among the pairs ranked at least as high as a link, over all links."""
    present, everyone = np.sort(probabilities[outcomes]), np.sort(probabilities)
    if not len(present):
        return np.nan
    links, pairs = (len(x) - np.searchsorted(x, present, "left") for x in (present, everyone))
    return float(np.mean(links / pairs))


@dataclass(frozen=True)
class Counting:
    """The baseline: how often each of the `possible_pairs` was linked, in so many periods.

    `by_size` is the share of periods that the two banks' past numbers of partners would suggest.
    """

    counts: np.ndarray
    by_size: np.ndarray
    n_periods: int

    @classmethod
    def of(cls, past: TemporalNetwork, directed: bool) -> "Counting":
        """Count the links of the periods that have any."""
        n, n_periods = past.n_banks, int(np.count_nonzero(np.diff(past.offsets)))
        lender, borrower = pairs = possible_pairs(n, directed)
        counts = np.zeros((n, n))
        np.add.at(counts, (past.links.lender, past.links.borrower), 1)
        counts = counts if directed else np.maximum(counts, counts.T)
        lending, borrowing = counts.sum(axis=1) + 0.5, counts.sum(axis=0) + 0.5
        odds = lending[lender] * borrowing[borrower] / (lending.sum() * max(n_periods, 1))
        return cls(counts[pairs], odds / (1 + odds), n_periods)

    def chances(self) -> np.ndarray:
        """The share of periods with the link, and of one more that goes by size.

        That period breaks the ties, without which any forecast would win among the pairs that
        never traded. It also keeps a new link possible, and so the log loss finite.
        """
        return (self.counts + self.by_size) / (self.n_periods + 1)


def scores_of(chances: np.ndarray, counting: Counting, links: np.ndarray) -> dict[str, float]:
    """One period's scores, of the model and of counting. Those on new links are NaN if none is."""
    row, new = {}, counting.counts == 0
    for prefix, given in (("", chances), ("counting_", counting.chances())):
        row[f"{prefix}log_loss"] = log_loss(given, links)
        for name, score in (("auc", area_under_curve), ("average_precision", average_precision)):
            row[prefix + name] = score(given, links)
            row[f"{prefix}new_{name}"] = (
                score(given[new], links[new]) if links[new].any() else np.nan
            )
    return row


def shortfall(scores: pd.DataFrame) -> list[Notice]:
    """The warning that the model does not beat counting, over all scored periods, if it is so."""
    mean, lost = scores.mean(), {}
    for name, sign in (("auc", 1), ("average_precision", 1), ("log_loss", -1)):
        ours, theirs = mean[name], mean[f"counting_{name}"]
        if sign * ours <= sign * theirs:
            better = "higher" if sign > 0 else "lower"
            lost[name] = (
                f"in {SCORES[name]} ({theirs:.3f} against the model's {ours:.3f}; {better} is "
                "better)"
            )
    if not lost:
        return []
    extent = "does not forecast links better" if len(lost) == 3 else "is not clearly better"
    text = (
        f"The model {extent} than simply counting how often each pair was linked before. Counting "
        f"does at least as well {', and '.join(lost.values())}. To say which pairs will be linked, "
        "try another model or use those counts."
    )
    return [Notice(text, ModelWarning, "no_better_than_counting", about=lost)]
