"""The outcome of tests against a null model, in words."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from ...datasets._utils.words import counted, listing
from .options.null import NullOptions
from .output import note

if TYPE_CHECKING:
    import pandas as pd

RANDOM_WITH = {
    "density": "as many links",
    "degree": "the same numbers of lenders and borrowers for each bank",
    "reciprocity": "the same numbers of one-way and two-way links for each bank",
    "strength": "the same numbers of trades for each bank",
    "compensation": "the same amounts lent and borrowed by each bank",
    "fitness": "the same expected numbers of lenders and borrowers for each bank",
}
FINDINGS = {"over": "higher than chance explains", "under": "lower than chance explains"}
UNTESTED = {
    "fixed": "the same in every draw, so that it cannot be tested",
    "undefined": "undefined",
    "undecided": "undecided for lack of draws",
}


def in_words(table: pd.DataFrame, by: str, meanings: Mapping[str, str], null: str) -> str:
    """What the data was compared with, and a line for each value of `by` that stands out."""
    against = f"networks simulated from {null}"
    if null in RANDOM_WITH:
        against = f"random networks with {RANDOM_WITH[null]}"
    lines, ordinary = [f"The data was compared with {against}."], []
    for name, verdicts in table.groupby(by, sort=False)["verdict"]:
        counts = verdicts.value_counts()
        # A first period has no overlap with the one before, which is no news.
        words = FINDINGS | {"undecided": UNTESTED["undecided"]}
        if verdicts.isin([*UNTESTED]).all():
            words = UNTESTED
        tested = len(verdicts) - counts.get("undefined", 0) or len(verdicts)
        found = [
            text + f" in {counts[verdict]:,} of {counted(tested, 'period')}" * (len(verdicts) > 1)
            for verdict, text in words.items()
            if verdict in counts
        ]
        label = f"{name} ({meanings[name]})" if name in meanings else str(name)
        if found:
            lines.append(f"- {label} is {', and '.join(found)}.")
        else:
            ordinary.append(str(name))
    if ordinary:
        lines.append(f"- No clear difference was found in {listing(ordinary, 13)}.")
    return "\n".join(lines)


def note_level(table: pd.DataFrame, options: NullOptions) -> None:
    """Say what the verdicts of a table were held to, and how to repeat it."""
    threshold = f"{table.attrs['threshold']:.3g}"
    tests, level = counted(len(table), "test"), f"{100 * options.alpha:g}%"
    rule = {
        "bonferroni": f"A finding needs p < {threshold}, which keeps the chance of any false one "
        f"in {tests} below {level}.",
        "fdr": f"The k-th smallest p-value of {tests} needs p <= k x {threshold}, which keeps the "
        f"expected share of false findings below {level}.",
        "none": f"A finding needs p < {threshold}, with no correction for making {tests}.",
    }[options.correction]
    note(f"{rule} Repeat the test with --seed {table.attrs['seed']}.")
