"""The same fit with three seeds.

Every model is fitted to each data set with its defaults and the seeds 1 to 3. Seeds *agree* on a
parameter if its estimates are within 10% of each other, or one step of a whole number, or if every
interval includes 0. Otherwise the fit must *say* that the data does not determine it, or that it
is only a bound. A cell counts the parameters of each kind, and a star marks a best compromise.
"""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import interbank as ib
from benchmarks.harness import Result, markdown_table, write_full_table
from interbank.datasets._utils.notices import by_level, collected
from interbank.inference.dimensions import parameters_by_column
from interbank.inference.wording.intervals import quoted_summary
from interbank.simulators.registry import SHIPPED
from references.real_data import DATA, read

SEEDS = range(1, 4)
AGREEMENT = 0.1
AGREE, SAID, DISAGREE = "agree", "say so", "disagree"
DISOWNING = {"not_determined", "at_edge_of_prior", "uninformed"}


def estimates(model: str, net: ib.TemporalNetwork, seed: int) -> pd.DataFrame:
    """For each parameter of one fit: its estimate, and whether the fit disowns it."""
    with collected():
        fit = ib.fit(model, net, seed=seed)
    parameters = parameters_by_column(fit.draws, fit.dimensions)
    summary = quoted_summary(fit).groupby(parameters, sort=False).median()
    disowned = [x for text in by_level(fit.warnings) if text.code in DISOWNING for x in text.about]
    return summary.assign(
        disowned=summary.index.isin(disowned),
        whole=[name in fit.draws and fit.draws[name].dtype.kind == "i" for name in summary.index],
        compromise=fit.is_compromise,
    )


def verdict(fits: pd.DataFrame) -> str:
    """Whether the seeds agree on one parameter, given a row for each."""

    def agree(values: pd.Series) -> bool:
        allowed = max(AGREEMENT * values.abs().max(), float(fits["whole"].all()))
        return values.empty or np.ptp(values) <= allowed

    # A tenth of next to nothing is no test: there the interval is what an analyst reads.
    includes_0 = not fits["compromise"].any() and ((fits["low"] < 0) & (fits["high"] > 0)).all()
    if agree(fits["median"]) or includes_0:
        return AGREE
    return SAID if agree(fits["median"][~fits["disowned"]]) else DISAGREE


def rows_of(data: str, model: str, net: ib.TemporalNetwork) -> Iterator[dict[str, object]]:
    """A row for each parameter, and none if the model does not apply."""
    try:
        fits = pd.concat([estimates(model, net, seed) for seed in SEEDS])
    except ib.InputError:
        return
    for name, rows in fits.groupby(level=0, sort=False):
        yield {
            "data": data,
            "model": model,
            "parameter": name,
            "lowest": rows["median"].min(),
            "highest": rows["median"].max(),
            "compromises": rows["compromise"].sum(),
            "undetermined_or_bound": rows["disowned"].sum(),
            "seeds": verdict(rows),
        }


def cell(rows: pd.DataFrame) -> str:
    """The verdicts on one model and data set."""
    counts = rows["seeds"].value_counts()
    kinds = [kind for kind in (AGREE, SAID, DISAGREE) if kind in counts]
    star = r"\*" if rows["compromises"].any() else ""
    return ", ".join(f"{counts[kind]} {kind}" for kind in kinds) + star or "n/a"


def run() -> list[Result | str]:
    """Nothing without the data, in the folder that INTERBANK_TEST_DATA names."""
    if not (folder := os.environ.get("INTERBANK_TEST_DATA")):
        return []
    nets = {name: read(Path(folder), name) for name in DATA}
    table = pd.DataFrame(
        row for name in nets for model in SHIPPED for row in rows_of(name, model, nets[name])
    )
    write_full_table("real_data", table)
    grid = [
        [model, *(cell(table[(table["data"] == x) & (table["model"] == model)]) for x in nets)]
        for model in SHIPPED
    ]
    disagreements = (table["seeds"] == DISAGREE).sum()
    rounds = [
        estimates("compensation", nets["Argentina"], seed)["median"]["n_rounds"]
        for seed in range(1, 21)
    ]
    counts = pd.Series(rounds).value_counts().sort_index()
    return [
        markdown_table(["Model", *nets], grid),
        Result(
            "Parameters on which seeds disagree while the fit says nothing",
            f"{disagreements} of {len(table)}",
            "none",
            not disagreements,
        ),
        Result(
            "`n_rounds` on Argentina in 1998 with 20 seeds",
            ", ".join(f"{value:.0f} for {count} seeds" for value, count in counts.items()),
            "2 or 3 for all",
            set(rounds) <= {2, 3},
        ),
    ]
