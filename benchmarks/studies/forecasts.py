"""Scores on real data.

Each period is forecast from those before it. Links are scored over the last three periods, as the
model's score and then counting's. Whole networks are scored over the last eight, with 200 draws,
among the banks active on that side a period before. Capital is a stand-in: 0.6 of each bank's mean
lending plus borrowing. The last table averages 100 simulations over the periods after the warm-up.
"""

import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import interbank as ib
from benchmarks.harness import Result, markdown_table
from interbank.inference.forecasting.bands import COLUMNS, band_scores, network_scores
from interbank.inference.models.relationship.projections import draw_networks
from interbank.simulators.models.relationship.model import warm_up_periods
from interbank.simulators.parallel.runner import Runner
from interbank.validation.statistics.registry import resolve
from references.real_data import read

ARGENTINA, WORLD_BANK = "Argentina 2018-2020", "World Bank"
SCORES = {"auc": "AUC", "average_precision": "Average precision", "new_auc": "AUC, new links"}
MEASURES = {"debtrank": "DebtRank", "borrowing": "Borrowing", "lending": "Lending"}
MOST_MISSED = {"jaccard": 0.04, "jaccard_lag3": 0.08}


def run() -> list[Result | str]:
    """Nothing without the data, in the folder that INTERBANK_TEST_DATA names."""
    if not (folder := os.environ.get("INTERBANK_TEST_DATA")):
        return []
    nets = {name: read(Path(folder), name) for name in ("E-mail", ARGENTINA, "BIS", WORLD_BANK)}
    nets[WORLD_BANK] = nets[WORLD_BANK].select(periods=slice(-12, None))
    missed: list[Result] = []
    with warnings.catch_warnings(action="ignore", category=ib.InterbankWarning):
        tables = [
            markdown_table(["Data", *SCORES.values()], [_links(*x, missed) for x in nets.items()]),
            markdown_table(
                ["Held by 90% bands; CRPS over no change's", *MEASURES.values(), "Error in volume"],
                [_networks(name, nets[name], missed) for name in (ARGENTINA, "BIS")],
            ),
            markdown_table([ARGENTINA, "Data", "Simulated"], _simulated(nets[ARGENTINA], missed)),
        ]
    return [*tables, *missed]


def _require(met: bool, what: str, value: float, target: str, missed: list[Result]) -> None:
    """The tables show every figure, so a target gets a row of its own only if it is missed."""
    if not met:
        missed.append(Result(what, f"{value:.3f}", target, False))


def _links(name: str, net: ib.TemporalNetwork, missed: list[Result]) -> list[str]:
    ends = range(net.n_periods - 2, net.n_periods + 1)
    fits = [ib.fit("relationship", net.select(periods=slice(end)), seed=1) for end in ends]
    mean = pd.concat([fit.held_out(1) for fit in fits]).mean()
    for score in ("auc", "average_precision"):
        lead = mean[score] - mean[f"counting_{score}"]
        _require(lead >= -0.002, f"{name}: lead in {score}", lead, "at least -0.002", missed)
    cells = [f"{mean[score]:.3f}; {mean[f'counting_{score}']:.3f}" for score in SCORES]
    return [name, *("none new" if "nan" in cell else cell for cell in cells)]


def _networks(name: str, net: ib.TemporalNetwork, missed: list[Result]) -> list[str]:
    links = net.to_frame()
    both = (
        links.groupby("lender")
        .amount.sum()
        .add(links.groupby("borrower").amount.sum(), fill_value=0)
    )
    capital, rows, errors = (0.6 * both / net.n_periods).to_dict(), [], []
    for t in range(net.n_periods - 8, net.n_periods):
        drawn = draw_networks(net.select(periods=slice(t)), 1, 200, t, Runner(workers=1))
        came, before = (net.select(periods=slice(k, k + 1)) for k in (t, t - 1))
        borrowers = [net.banks[code] for code in np.unique(before.borrower)]
        ranks = [_debtrank(x, capital, borrowers) for x in (drawn, [came], [before])]
        scores = network_scores(drawn, came, before)
        scores["debtrank"] = band_scores(ranks[0], ranks[1][0], ranks[2][0])
        rows += [[measure, *scores[measure]] for measure in MEASURES]
        errors.append(np.mean([x.amount.sum() for x in drawn]) / came.amount.sum() - 1)
    means = pd.DataFrame(rows, columns=["measure", *COLUMNS]).groupby("measure").mean()
    held, ratio = means["coverage"], means["crps"] / means["no_change_crps"]
    error = float(np.abs(errors).mean())
    if name == ARGENTINA:
        _require(error <= 0.08, "Error in volume", error, "at most 0.08", missed)
        for x in MEASURES:
            _require(0.85 <= held[x] <= 0.95, f"Held of {x}", held[x], "0.85 to 0.95", missed)
            _require(ratio[x] < 1, f"CRPS of {x} over no change's", ratio[x], "under 1", missed)
    return [name, *(f"{held[x]:.0%}; {ratio[x]:.2f}" for x in MEASURES), f"{error:.1%}"]


def _debtrank(nets: list[ib.TemporalNetwork], capital: dict, banks: list) -> np.ndarray:
    """A row for each network. A bank that is not in it does no harm."""
    table = ib.systemic_importance(nets, capital, workers=1)
    return (
        table.pivot(index="draw", columns="bank", values="lost")
        .reindex(columns=banks)
        .fillna(0)
        .to_numpy()
    )


def _simulated(net: ib.TemporalNetwork, missed: list[Result]) -> list[list[str]]:
    fit = ib.fit("relationship", net, seed=1)
    first, fakes = len(warm_up_periods(fit.model, net)), [fit.simulate(seed=k) for k in range(100)]
    rows = []
    for statistic in resolve([*MOST_MISSED, "weighted_jaccard", "dependence_on_lender"]):
        name = statistic.name
        data, *drawn = (np.nanmean(statistic.function(x)[first:]) for x in (net, *fakes))
        mean = float(np.mean(drawn))
        rows.append([f"`{name}`", f"{data:.3f}", f"{mean:.3f}"])
        if most := MOST_MISSED.get(name):
            _require(abs(mean / data - 1) <= most, name, mean, f"within {most:.0%}", missed)
        elif name == "weighted_jaccard":
            _require(mean >= 0.62, name, mean, "at least 0.62", missed)
    data, *drawn = (_borrowing(x)[first:] for x in (net, *fakes))
    miss = float(np.abs(np.array(drawn) - data).mean(axis=0).sum() / data.sum())
    _require(miss <= 0.02, "Borrowers' totals missed", miss, "at most 0.02", missed)
    return [*rows, ["Borrowers' totals missed, over volume", "", f"{miss:.1%}"]]


def _borrowing(net: ib.TemporalNetwork) -> np.ndarray:
    return np.array([np.bincount(x.borrower, x.amount, net.n_banks) for x in net.snapshots()])
