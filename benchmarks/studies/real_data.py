"""The same fit with five seeds, on real data.

Every model that applies is fitted to each data set with its defaults and the seeds 1 to 5. A row
gives the lowest and the highest of the five estimates, which are posterior medians or best
compromises. Seeds *agree* if those are within 10% of each other, or one step of a whole number.
Where they do not, the fit itself must say that the data does not determine the parameter, or that
the estimate is only a bound. For a parameter with one value for each bank, the row is its median.
"""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import interbank as ib
from benchmarks.harness import Result, markdown_table
from interbank.datasets._utils.words import number
from interbank.inference.compromise import NOT_DETERMINED
from interbank.inference.estimate import leading_summary, parameter_of
from interbank.inference.fitting import fit_quietly
from interbank.simulators.registry import SHIPPED
from references.real_data import DATA, read

SEEDS = range(1, 6)
AGREEMENT = 0.1
HEADER = ("Data", "Model", "Parameter", "Five estimates", "Kind", "Between seeds")
AGREE, DISAGREE = "agree", "**disagree**"


def estimates(model: str, net: ib.TemporalNetwork, seed: int) -> pd.DataFrame:
    """For each parameter of one fit: its estimate, and whether the fit disowns it."""
    fit = fit_quietly(model, net, seed=seed)
    summary = leading_summary(fit).groupby(parameter_of, sort=False).median()
    doubts = [
        text.partition(": ")[0]
        for text in fit.warnings
        if any(words in text for words in (NOT_DETERMINED, "little or nothing", "edge of its"))
    ]
    return summary.assign(
        disowned=[any(f" {name} " in f"{text} " for text in doubts) for name in summary.index],
        whole=[name in fit.draws and fit.draws[name].dtype.kind == "i" for name in summary.index],
        compromise=fit.is_compromise,
    )


def verdict(fits: pd.DataFrame) -> str:
    """Whether the seeds agree on one parameter, given a row for each."""

    def agree(values: pd.Series) -> bool:
        allowed = max(AGREEMENT * values.abs().max(), float(fits["whole"].all()))
        return values.empty or np.ptp(values) <= allowed

    said = f"{fits['disowned'].sum()} of {len(fits)} fits say it is undetermined or a bound"
    if agree(fits["median"]):
        return f"{AGREE}; {said}" if fits["disowned"].any() else AGREE
    # A tenth of next to nothing is no test: there the interval is what an analyst reads.
    if not fits["compromise"].any() and ((fits["low"] < 0) & (fits["high"] > 0)).all():
        return "every interval includes 0"
    return said if agree(fits["median"][~fits["disowned"]]) else DISAGREE


def rows_of(data: str, model: str, net: ib.TemporalNetwork) -> Iterator[list[str]]:
    """The table's rows for one model on one data set."""
    try:
        fits = pd.concat([estimates(model, net, seed) for seed in SEEDS])
    except ib.InputError:
        yield [data, model, "", "", "does not apply", ""]
        return
    for name, rows in fits.groupby(level=0, sort=False):
        ends = dict.fromkeys(number(x, 3) for x in (rows["median"].min(), rows["median"].max()))
        compromises = rows["compromise"].sum()
        kinds = {0: "posterior", len(rows): "compromise"}
        kind = kinds.get(compromises, f"compromise for {compromises} seeds")
        yield [data, model, f"`{name}`", " to ".join(ends), kind, verdict(rows)]


def run() -> list[Result | str]:
    """Nothing without the data, in the folder that INTERBANK_TEST_DATA names."""
    if not (folder := os.environ.get("INTERBANK_TEST_DATA")):
        return []
    nets = {name: read(Path(folder), name) for name in DATA}
    rows = [row for name in nets for model in SHIPPED for row in rows_of(name, model, nets[name])]
    verdicts = [row[-1] for row in rows if row[-1]]
    rounds = [
        estimates("compensation", nets["Argentina"], seed)["median"]["n_rounds"]
        for seed in range(1, 21)
    ]
    counts = pd.Series(rounds).value_counts().sort_index()
    return [
        markdown_table(HEADER, rows),
        Result(
            "Parameters on which seeds disagree while the fit says nothing",
            f"{verdicts.count(DISAGREE)} of {len(verdicts)}",
            "none",
            DISAGREE not in verdicts,
        ),
        Result(
            "`n_rounds` on Argentina with 20 seeds",
            ", ".join(f"{value:.0f} for {count} seeds" for value, count in counts.items()),
            "2 or 3 for all",
            set(rounds) <= {2, 3},
        ),
    ]
