"""The coefficients in plain words."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from ....datasets._utils.words import listing, number
from ....simulators.models.relationship.model import RelationshipModel, own_tables
from ...dimensions import columns_of
from ...estimate import Estimate
from ..spans import period_name

PARAMETERS = {
    "last_link": "having lent in the period before",
    "habit": "having lent in all earlier periods",
    "reverse_link": "having borrowed in the period before",
    "reverse_habit": "having borrowed in all earlier periods",
    "shared_partners": "having had the same partners",
    "size_match": "being alike in size",
    "mutual": "a loan the other way in the same period",
}

NAMES = {
    "last_link": "the last period's loan",
    "habit": "habit",
    "reverse_link": "the last period's loan the other way",
    "reverse_habit": "habit the other way",
    "shared_partners": "shared partners",
    "size_match": "likeness in size",
    "mutual": "a loan back",
}


def name_of(term: str) -> str:
    """What a term is called in a sentence."""
    return NAMES.get(term, term.replace("_", " "))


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


def of_attributes(model: RelationshipModel) -> list[str]:
    """The terms that say whether two banks share an attribute."""
    return [name for name, table in own_tables(model).items() if table.of_banks]


def contrasts(fit: Estimate) -> dict[str, Contrast]:
    """Those of the estimated coefficients, the user's own first."""
    scales, found = fit.settings["scales"], {}  # two standard deviations, unless just 0 or 1
    for name in [name for name in fit.priors if name not in CONTRASTS]:
        words = name_of(name)
        if name in scales:
            step = float(f"{scales[name] / 2:.1g}")  # a round number near one standard deviation
            label, more = f"{words} +{number(step)}", f"higher by {number(step)}"
            found[name] = Contrast(label, f"whose {words} is {more}", "another", step)
        elif name in of_attributes(fit.model):
            found[name] = Contrast(words, f"with the {words}", "any other")
        else:
            found[name] = Contrast(words, f"whose {words} is 1", "one where it is 0")
    return found | {name: contrast for name, contrast in CONTRASTS.items() if name in fit.priors}


def of_span(
    fit: Estimate, span: int = -1, *, level: float = 0.9, robust: bool = True
) -> pd.DataFrame:
    """One span's summary by term, with its `column` and whether it is `bound` or `unsure`."""
    columns = [
        columns_of(name, fit.dimensions)[span if fit.dimensions else 0] for name in fit.priors
    ]
    table = fit.summary(level=level, robust=robust).loc[columns]
    bound, unsure = (table.index.isin(fit.settings[name]) for name in ("bounds", "unsure"))
    return table.assign(column=columns, bound=bound, unsure=unsure).set_axis(list(fit.priors))


def since(fit: Estimate, span: int = -1) -> str:
    """When a span was, such as "from 2008-10 on". Nothing, if the fit has only one."""
    if not fit.dimensions:
        return ""
    kind, labels = next(iter(fit.dimensions.values()))
    span, first = span % len(labels), period_name(labels[span])
    if kind == "period":
        return f"in {first}"
    if span == len(labels) - 1:
        return f"from {first} on"
    return f"from {first} to {fit.data.periods[fit.data.period_code(labels[span + 1]) - 1]}"


def is_clear(row: Any) -> bool:
    """Whether a row of a summary is measured, and its interval leaves out 0."""
    return not (row.get("unsure", False) or row["low"] <= 0 <= row["high"])


def times(row: Any, step: float = 1.0) -> tuple[str, str]:
    """A row's factor on the odds, and its interval in brackets. A bound has only its near end."""
    median, low, high = (step * row[name] for name in ("median", "low", "high"))
    if row.get("bound", False):
        return f"at least {_odds(low)}" if median > 0 else f"at most {_odds(high)}", ""
    return _odds(median), f" ({_odds(low)} to {_odds(high)})"


def comparison(row: Any, contrast: Contrast) -> str:
    """One term's sentence, without its full stop."""
    factor, interval = times(row, contrast.step)
    return f"A pair {contrast.this} has {factor} times the odds of {contrast.that}{interval}"


def meaning(summary: pd.DataFrame, terms: Mapping[str, Contrast] = CONTRASTS) -> str:
    """A sentence on each term whose interval leaves out 0."""
    sentences, unclear = [], []
    for name in [name for name in terms if name in summary.index]:
        row = summary.loc[name]
        if not is_clear(row):
            if not row.get("unsure", False):
                unclear.append(name_of(name))
        elif name == "size_match":
            likelier = "more" if row["median"] > 0 else "less"
            sentences.append(f"Banks of like size are {likelier} likely to be linked.")
        else:
            sentences.append(f"{comparison(row, terms[name])}.")
    if sentences:
        sentences.append(
            "These are the odds of a link, with 90% intervals, when the banks' sizes and the other "
            "terms are held equal."
        )
    if unclear:
        sentences.append(f"The data shows no clear association with {listing(unclear, 20)}.")
    return " ".join(sentences)


def _odds(log_odds: float) -> str:
    """Two digits, or three if it takes those to tell the odds from 1."""
    digits = 3 if -0.005 < log_odds < 0.1 else 2
    return number(float(f"{math.exp(min(log_odds, 700)):.{digits}g}"), digits)
