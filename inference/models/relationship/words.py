"""The coefficients in plain words."""

import math
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

import pandas as pd

from ....datasets._utils.words import listing, number
from ....simulators.models.relationship.own_terms import SAME

PARAMETERS = {
    "last_link": "having lent in the period before",
    "habit": "having lent in all earlier periods",
    "reverse_link": "having borrowed in the period before",
    "reverse_habit": "having borrowed in all earlier periods",
    "shared_partners": "having had the same partners",
    "size_match": "being alike in size",
    "mutual": "a loan the other way in the same period",
}


class Contrast(NamedTuple):
    """Two pairs of banks whose term differs by `step`, and a short `label` for the difference."""

    label: str
    this: str
    that: str
    step: float = 1.0


CONTRASTS = {
    "habit": Contrast("always lent", "that lent in every earlier period", "one that never did"),
    "last_link": Contrast("lent last period", "that lent in the period before", "one that did not"),
    "mutual": Contrast(
        "borrows back", "with a loan the other way in the same period", "one without"
    ),
    "reverse_habit": Contrast(
        "always borrowed",
        "that always had a loan the other way",
        "one that never did",
    ),
    "reverse_link": Contrast(
        "borrowed last period",
        "with a loan the other way in the period before",
        "one without",
    ),
    # No real pairs differ by the whole range of this term.
    "shared_partners": Contrast(
        "shared partners +0.1",
        "whose past partners overlap by 10 percentage points more",
        "another",
        step=0.1,
    ),
    "size_match": Contrast("alike in size", "of banks that are more alike in size", "another"),
}


def contrasts(terms: Iterable[object], scales: Mapping[str, float]) -> dict[str, Contrast]:
    """Those of the named coefficients, the user's own first.

    `scales` holds two standard deviations of each covariate that is not just 0 or 1.
    """
    names, found = list(map(str, terms)), {}
    for name in [name for name in names if name not in (*CONTRASTS, "half_life")]:
        words = name.replace("_", " ")
        if name in scales:
            step = float(f"{scales[name] / 2:.1g}")  # a round number near one standard deviation
            label, more = f"{words} +{number(step)}", f"higher by {number(step)}"
            found[name] = Contrast(label, f"whose {words} is {more}", "another", step)
        elif name.startswith(SAME):
            found[name] = Contrast(words, f"with the {words}", "any other")
        else:
            found[name] = Contrast(words, f"whose {words} is 1", "one where it is 0")
    return found | {name: contrast for name, contrast in CONTRASTS.items() if name in names}


def meaning(
    summary: pd.DataFrame,
    scales: Mapping[str, float] | None = None,
    bounds: Collection[str] = (),
    unsure: Collection[str] = (),
) -> str:
    """A sentence on each term whose interval leaves out 0."""
    sentences, unclear = [], []
    for name, (_, this, that, step) in contrasts(summary.index, scales or {}).items():
        median, low, high = step * summary.loc[name][["median", "low", "high"]]
        if name in unsure:
            continue
        if low <= 0 <= high:
            unclear.append(name)
        elif name == "size_match":
            likelier = "more" if median > 0 else "less"
            sentences.append(f"Banks of like size are {likelier} likely to be linked.")
        elif name in bounds:
            times = f"at least {_odds(low)}" if median > 0 else f"at most {_odds(high)}"
            sentences.append(f"A pair {this} has {times} times the odds of {that}.")
        else:
            interval = f"{_odds(low)} to {_odds(high)}"
            sentences.append(
                f"A pair {this} has {_odds(median)} times the odds of {that} ({interval})."
            )
    if sentences:
        sentences.append(
            "These are the odds of a link, with 90% intervals, when the banks' sizes and the other "
            "terms are held equal."
        )
    if unclear:
        sentences.append(f"The data shows no clear effect of {listing(unclear, 20)}.")
    return " ".join(sentences)


def _odds(log_odds: float) -> str:
    """Two digits, or three if it takes those to tell the odds from 1."""
    digits = 3 if -0.005 < log_odds < 0.1 else 2
    return number(float(f"{math.exp(min(log_odds, 700)):.{digits}g}"), digits)
