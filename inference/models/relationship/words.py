"""The coefficients in plain words."""

import math
from collections.abc import Collection, Mapping

import pandas as pd

from ....datasets._utils.words import capitalised, listing, number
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
# A pair whose term is 1, and one whose term is 0.
CONTRASTS = {
    "habit": ("a pair that lent in every earlier period", "one that never did"),
    "last_link": ("a pair that lent in the period before", "one that did not"),
    "mutual": ("a pair with a loan the other way in the same period", "one without"),
    "reverse_habit": ("a pair that always had a loan the other way", "one that never had"),
    "reverse_link": ("a pair with a loan the other way in the period before", "one without"),
    "shared_partners": ("a pair whose past partners are all the same", "one with none in common"),
}


def label_of(name: str) -> str:
    """A few words for a term, the user's own included."""
    return PARAMETERS.get(name) or name.replace("_", " ")


def meaning(
    summary: pd.DataFrame, scales: Mapping[str, float] | None = None, bounds: Collection[str] = ()
) -> str:
    """A sentence on each term whose interval leaves out 0, the user's own first.

    `scales` holds two standard deviations of each covariate.
    """
    own = [name for name in map(str, summary.index) if name not in (*PARAMETERS, "half_life")]
    sentences, unclear = [], []
    for name in [name for name in (*own, *CONTRASTS, "size_match") if name in summary.index]:
        median, low, high = summary.loc[name][["median", "low", "high"]]
        if low <= 0 <= high:
            unclear.append(name)
        elif name == "size_match":
            likelier = "more" if median > 0 else "less"
            sentences.append(f"Banks of like size are {likelier} likely to be linked.")
        else:
            step, (this, that) = _contrast(name, (scales or {}).get(name, 2.0) / 2)
            times, least, most = (_odds(step * value) for value in (median, low, high))
            interval = f" (90% interval: {least} to {most})"
            if name in bounds:
                times, interval = f"at least {least}" if median > 0 else f"at most {most}", ""
            sentences.append(f"{capitalised(this)} has {times} times the odds of {that}{interval}.")
    if sentences:
        sentences.insert(
            0, "These are the odds of a link, with the banks' sizes and the other terms held equal."
        )
    if unclear:
        sentences.append(f"The data shows no clear effect of {listing(unclear, 20)}.")
    return " ".join(sentences)


def _contrast(name: str, sd: float) -> tuple[float, tuple[str, str]]:
    if name in CONTRASTS:
        return 1.0, CONTRASTS[name]
    if name.startswith(SAME):
        return 1.0, (f"a pair with the {label_of(name)}", "any other")
    step = float(f"{sd:.1g}")  # a round number near one standard deviation
    return step, (f"a pair whose {label_of(name)} is higher by {number(step)}", "another")


def _odds(log_odds: float) -> str:
    odds = math.exp(min(log_odds, 700))
    # Two digits, or as many more as it takes to tell the odds from 1.
    digits = 2 if abs(log_odds) > 0.1 else 3 if abs(log_odds) > 0.01 else 4
    return number(float(f"{odds:.{digits}g}"), digits)
