"""The tables that the commands print and write. Two cases get a column `network`."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...contagion.exposures import Exposures
from ...contagion.stress_tests import stress_summary
from .assessment import Assessment


def ranking(study: Assessment) -> pd.DataFrame:
    """A row for each period and bank, the most harmful first. Draws are summed up."""
    return _of_banks(study, {k: c.failures.importance for k, c in study.cases.items()}, "lost")


def vulnerability(study: Assessment) -> pd.DataFrame:
    """The same, with the most exposed first."""
    tables = {name: case.failures.vulnerability for name, case in study.cases.items()}
    return _of_banks(study, tables, "vulnerability")


def losses(study: Assessment) -> pd.DataFrame:
    """The same for the scenario, the largest loss first."""
    periods = study.outcomes.values()
    tables = {name: pd.concat([each[name].losses for each in periods]) for name in study.cases}
    return _of_banks(study, tables, "loss")


def networks(study: Assessment) -> pd.DataFrame:
    """A row for each period rebuilt: the mean links, density, and share of the volume placed."""
    assert study.totals is not None
    own, wanted = {}, study.totals.assets[_codes(study)].sum(axis=1)
    for name, exposures in study.networks.items():
        sizes = [[(c.n_links, c.lent.sum()) for c in draw] for draw in exposures.claims]
        (count, volume), n = np.mean(sizes, axis=0).T, len(exposures.banks)
        placed = np.divide(volume, wanted, out=np.ones(len(wanted)), where=wanted > 0)
        columns = {"links": count, "density": count / (n * (n - 1)), "placed": placed}
        own[name] = pd.DataFrame({"period": exposures.periods, **columns})
    return _stacked(own)


def totals(study: Assessment) -> pd.DataFrame:
    """Each bank's interbank assets and liabilities, beside its mean lending and borrowing."""
    assert study.totals is not None
    given, own = study.totals.given[:, _codes(study)], {}
    rows = pd.MultiIndex.from_product(
        [study.exposures.periods, study.totals.banks], names=["period", "bank"]
    )
    for name, exposures in study.networks.items():
        placed = np.mean(
            [[(c.lent, c.borrowed) for c in draw] for draw in exposures.claims], axis=0
        )
        figures = np.vstack([given, placed.swapaxes(0, 1)]).reshape(4, -1).T
        columns = ["assets", "liabilities", "lent", "borrowed"]
        own[name] = pd.DataFrame(figures, rows, columns).reset_index()
    return _stacked(own)


def links(exposures: Exposures) -> pd.DataFrame:
    """A row for each draw, period and link."""
    draws = dict(enumerate(net.to_frame() for net in exposures.networks()))
    return pd.concat(draws, names=["draw"]).reset_index("draw").drop(columns="count")


def _of_banks(study: Assessment, tables: Mapping[str, pd.DataFrame], column: str) -> pd.DataFrame:
    own = {}
    for name, given in tables.items():
        table = stress_summary(given) if study.is_drawn else given
        order = np.lexsort((-table[column], pd.factorize(table["period"])[0]))
        own[name] = table.iloc[order].drop(columns="draw", errors="ignore")
    if study.outlook is not None:
        own["forecast"] = own["forecast"].assign(period=study.outlook.coming[1])
    return _stacked(own)


def _codes(study: Assessment) -> list[int]:
    """Where the periods that were rebuilt stand in the totals."""
    assert study.totals is not None
    return [study.totals.periods.index(period) for period in study.exposures.periods]


def _stacked(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat(tables, names=["network"])
    return table.reset_index("network", drop=len(tables) == 1).reset_index(drop=True)
