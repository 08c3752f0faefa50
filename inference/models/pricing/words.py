"""A fit of the pricing model in words and basis points."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ....datasets._utils.words import capitalised, listing, number
from ....datasets.documents.blocks import Figure, Finding, Section, Table, drawn, p_text
from ....datasets.spreads import kept_maturity
from ....simulators.models.pricing.terms import PREFERENCES
from ....validation.tables import bank_table
from ...dimensions import columns_of
from ..spans import LEVEL, figures_over_time, sections_of_differences

PARAMETERS = {
    "borrower_preference": "basis points for having supplied all of the borrower's past funding",
    "lender_preference": "basis points for having taken all of the lender's past lending",
    "log_amount": "basis points for a loan 2.7 times as large",
}
LEADS = {
    "borrower_preference": ("Usual lenders", "charge"),
    "lender_preference": ("Usual borrowers", "pay"),
    "log_amount": ("Larger loans", "cost"),
}
FLAGS = {
    "last_link": "from a bank that also lent to the borrower in the period before",
    "reverse_link": "from a bank that borrowed from the borrower in the period before",
    "mutual": "between banks that lend both ways in the period",
    "validated": "on a link that was validated in the period before",
}
LARGEST_SHARE = 0.1
MOST_SPANS_IN_WORDS = 3
MOST_BORROWERS = 10


def findings(fit: Any) -> list[Finding]:
    """What each term is worth for a difference that occurs in the data, and what that shows."""
    summary, terms = fit.summary(robust=True), fit.settings["terms"]
    found = [_finding(fit, summary, name) for name in LEADS if name in terms]
    if further := [_sentence(fit, summary, name) for name in terms if name not in LEADS]:
        found.append(Finding("Further terms.", " ".join(map(capitalised, further))))
    alike = ["period" if fit.data.time is None else "day"]
    if kept_maturity(fit.data):
        alike.append("maturity")
    text = (
        f"These are associations among {fit.settings['n_observations']:,} loans that were made, "
        f"net of their {listing(alike)} and of what each bank paid or charged in that period. "
        "They do not say what a refused borrower would have paid. Robust 90% intervals are in "
        "brackets."
    )
    return [*found, Finding("What it does not show.", text)]


def _finding(fit: Any, summary: pd.DataFrame, name: str) -> Finding:
    """One of the three main terms. The first may be quoted alone, so it carries its caveat."""
    (who, verb), rows = LEADS[name], summary.loc[columns_of(name, fit.dimensions)].dropna()
    text = _sentence(fit, summary, name)
    text = f"Among loans that were made, {text}" if name == PREFERENCES[0] else capitalised(text)
    less, more = (rows["high"] < 0).mean(), (rows["low"] > 0).mean()
    lead = f"No clear sign that {who.lower()} {verb} more or less."
    if max(less, more) >= 0.5 > min(less, more):
        when = "" if max(less, more) == 1 else " part of the time"
        lead = f"{who} {verb} {'less' if less > more else 'more'}{when}."
    elif len(rows) > 1 and less + more >= 0.5:
        lead = f"{who} {verb} less at some times and more at others."
    if name in fit.dimensions and fit.dimensions[name].name == "span":
        tests = fit.differences().query("parameter == @name").dropna()
        if len(tests):
            period, p_value = tests.loc[tests["p_value"].idxmin(), ["period", "p_adjusted"]]
            verdict = "is clear" if p_value < LEVEL else "could be chance"
            text += f" The change in {period} {verdict} ({p_text(p_value)})."
            if p_value < LEVEL:
                lead = f"What {who.lower()} {verb} changed in {period}."
    return Finding(lead, text)


def _sentence(fit: Any, summary: pd.DataFrame, name: str) -> str:
    subject, step = _comparison(fit, name)
    rows = step * summary.loc[columns_of(name, fit.dimensions), ["median", "low", "high"]]
    if name not in fit.dimensions:
        return f"{subject} {_gap(*rows.iloc[0])}."
    kind, labels = fit.dimensions[name]
    rows = rows.set_axis(labels).dropna()
    if len(rows) <= MOST_SPANS_IN_WORDS:
        when = "in" if kind == "period" else "from"
        (label, latest), *earlier = list(rows.iterrows())[::-1]
        before = [
            f"{_gap(*row) if row['low'] * row['high'] > 0 else 'no clear difference'} "
            + ("before" if len(earlier) == 1 and kind == "span" else f"{when} {start}")
            for start, row in earlier
        ]
        against = f", against {listing(before)}" if before else ""
        return f"{subject} {_gap(*latest)} {when} {label}{against}."
    middle, less, more = rows["median"].median(), sum(rows["high"] < 0), sum(rows["low"] > 0)
    return (
        f"{subject} {number(abs(middle), 2)} basis points {'less' if middle < 0 else 'more'} in "
        f"the median {kind}. That is clearly less in {less} of {len(rows)} and clearly more in "
        f"{more}, where chance alone would give one in twenty of each."
    )


def _comparison(fit: Any, name: str) -> tuple[str, float]:
    """The opening of a sentence that compares two loans, and how far apart their terms are."""
    step = fit.settings["steps"][name]
    if name in PREFERENCES:
        step = min(step, LARGEST_SHARE)
        more = "1 point more" if math.isclose(step, 0.01) else f"{100 * step:g} points more"
        if name == "borrower_preference":
            return f"a lender that supplied {more} of a bank's past funding charges it", step
        return f"a borrower that took {more} of a bank's past lending pays it", step
    if name == "log_amount":
        times, larger = (2, "twice as large") if step >= 0.5 else (1.1, "a tenth larger")
        return f"a loan that is {larger} costs", math.log(times)
    if name in fit.settings["categories"]:
        column, value, base = fit.settings["categories"][name]
        return f"a loan whose {column} is {value}, rather than {base}, costs", 1.0
    if name in FLAGS and name not in (fit.model.covariates or {}):
        return f"a loan {FLAGS[name]} costs", 1.0
    if attribute := fit.settings["attributes"].get(name):
        return f"a loan between banks of the same {attribute} costs", 1.0
    return f"a loan with {number(step)} more of {name.replace('_', ' ')} costs", step


def _gap(median: float, low: float, high: float) -> str:
    """Such as "2.9 basis points less (2.3 to 3.5)"."""
    # Enough decimals to show the interval's width.
    decimals = min(4, max(0, -math.floor(math.log10(max(high - low, 1e-9) / 3))))
    near, far = (f"{abs(end):,.{decimals}f}" for end in sorted((low, high), key=abs))
    interval = f"{near} to {far}"
    if low < 0 < high:
        interval = f"{-low:,.{decimals}f} less to {high:,.{decimals}f} more"
    return (
        f"{abs(median):,.{decimals}f} basis points {'less' if median < 0 else 'more'} ({interval})"
    )


def figures(fit: Any, truth: Mapping[str, float]) -> list[Figure]:
    """The spread against each preference net of the effects, and the coefficients over time."""
    caption = (
        "Each dot is the mean of a twentieth of the loans, after taking out the effects and the "
        "other terms. The line is the estimate. A curve in the dots is something that it misses."
    )
    shown = [name for name in PREFERENCES if name in fit.settings["terms"]]
    against = [drawn("pricing.relationship_spread", fit, name, caption=caption) for name in shown]
    captions = {name: f"{capitalised(PARAMETERS[name])}." for name in shown}
    over_time = figures_over_time(fit, captions, "Basis points")
    is_by_period = any(each.name == "period" for each in fit.dimensions.values())
    return over_time + against if is_by_period else against + over_time


def tables(fit: Any) -> list[Section]:
    """The differences between spans."""
    return sections_of_differences(fit, {})


def sections(fit: Any, seed: int, running: Mapping[str, Any]) -> list[Section]:
    """The borrowers that paid the most in the last period that has premia."""
    banks = bank_table(fit.data).dropna(subset="premium")
    if banks.empty:
        return []
    period = banks["period"].iloc[-1]
    latest = banks[banks["period"] == period].nlargest(MOST_BORROWERS, "premium")
    usual = banks[banks["period"] != period].groupby("bank")["premium"].median()
    table = pd.DataFrame(
        {
            "Borrower": latest["bank"],
            "Premium": latest["premium"].round(1),
            "Median premium before": latest["bank"].map(usual).round(1),
            "Loans": latest["trades_in"],
        }
    )
    text = (
        "A borrower's premium is what it pays above other borrowers on the same days and from the "
        "same lenders, in basis points. It is the market's view of the bank's risk, and is noisy "
        "for a bank with few loans."
    )
    highest = Table.of(table, f"The highest premia in {period}")
    return [Section("Who pays the most", [text, highest], page_only=True)]
