"""False alarms and power of every null and every check.

The synthetic markets have 16 to 40 banks and share no code with the simulators. Each test meets
those that apply of five kinds: plain, with lasting links, with entry and exit, with rollovers, and
with a cut history. *False alarms* are rejections at 5% with no warning of their cause, over all
kinds and in the worst. *Power* is against one alternative, such as reciprocity or groups of banks.
A kind has 30 to 150 markets, and 90 to 150 more if over 7.5% raised an alarm. So its rate has a
standard error of 1 to 4 points.
"""

import numpy as np
import pandas as pd

from benchmarks.harness import Result, markdown_table, write_full_table
from interbank.simulators.parallel.runner import Runner
from references.false_alarms import DESIGNS, FALSE, NULLS, outcomes

POWER_CASES, FURTHER_CASES = 20, 150
DOUBTFUL, MOST_ALARMS, LEAST_POWER = 0.075, 0.1, 0.5
WAYS = ("pooled", "by period", "motifs")


def measured(cell: tuple[str, str]) -> dict[str, object]:
    """One test on one kind of market."""
    name, kind = cell
    cases = DESIGNS[name].cases
    rejected, warned = outcomes(name, kind, POWER_CASES if kind == FALSE else cases)
    if kind != FALSE and (rejected & ~warned).mean() > DOUBTFUL:
        further = outcomes(name, kind, min(FURTHER_CASES, 3 * cases), first=cases)
        rejected, warned = np.hstack([[rejected, warned], further])
    counts = {"markets": len(rejected), "rejected": rejected.sum(), "warned": warned.sum()}
    return {"test": name, "market": kind, **counts, "unwarned": (rejected & ~warned).sum()}


def run() -> list[Result | str]:
    """A table of the nulls and one of the other tests. The full table has a row for each kind."""
    cells = [(name, kind) for name, design in DESIGNS.items() for kind in design.kinds]
    table = pd.DataFrame(Runner().map(measured, cells))
    write_full_table("false_alarms", table)
    return summary(table)


def summary(table: pd.DataFrame) -> list[Result | str]:
    """The page's tables, from the full one."""
    table = table.assign(rate=table["unwarned"] / table["markets"])
    true, power = table[table["market"] != FALSE], table[table["market"] == FALSE]
    cells = {}
    for name, rows in true.groupby("test", sort=False):
        overall = rows["unwarned"].sum() / rows["markets"].sum()
        found = power.loc[power["test"] == name, "rate"].item()
        cells[name] = f"{overall:.0%}, {rows['rate'].max():.0%}; {found:.0%}"
    nulls = [[f"`{x}`", *(cells.pop(f"`{x}` null, {way}") for way in WAYS)] for x in NULLS]
    worst, weakest = true.loc[true["rate"].idxmax()], power.loc[power["rate"].idxmin()]
    return [
        "Each cell gives false alarms overall, in the worst kind; and power.",
        markdown_table(["Null", *map(str.capitalize, WAYS)], nulls),
        markdown_table(["Test", "Rates"], list(cells.items())),
        Result(
            "Most false alarms",
            f"{worst['rate']:.1%} of {worst['markets']} ({worst['test']}, {worst['market']})",
            f"at most {MOST_ALARMS:.0%}",
            worst["rate"] <= MOST_ALARMS,
        ),
        Result(
            "Least power",
            f"{weakest['rate']:.0%} of {weakest['markets']} ({weakest['test']})",
            f"at least {LEAST_POWER:.0%}",
            weakest["rate"] >= LEAST_POWER,
        ),
    ]
