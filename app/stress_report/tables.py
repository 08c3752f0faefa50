"""The tables that the commands print and write. The two extremes get a column `network`."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...contagion.exposures import Exposures
from ...contagion.stress_tests import stress_summary
from .assessment import Assessment


def ranking(study: Assessment) -> pd.DataFrame:
    """A row for each period and bank, the most harmful first. Draws are summed up."""
    own = {k: c.ranking if study.is_drawn else c.importance for k, c in study.cases.items()}
    return _stacked({name: _worst_first(table, "lost") for name, table in own.items()})


def losses(study: Assessment) -> pd.DataFrame:
    """The same for the scenario, the largest loss first."""
    own = {}
    for name in study.cases:
        table = pd.concat([by_case[name].losses for by_case in study.outcomes.values()])
        own[name] = _worst_first(stress_summary(table) if study.is_drawn else table, "loss")
    return _stacked(own)


def networks(study: Assessment) -> pd.DataFrame:
    """A row for each period rebuilt: the mean links, density, and share of the volume placed."""
    assert study.totals is not None
    own, wanted = {}, study.totals.assets.sum(axis=1)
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
    given, own = study.totals, {}
    rows = pd.MultiIndex.from_product([given.periods, given.banks], names=["period", "bank"])
    for name, exposures in study.networks.items():
        placed = np.mean(
            [[(c.lent, c.borrowed) for c in draw] for draw in exposures.claims], axis=0
        )
        figures = np.vstack([given.given, placed.swapaxes(0, 1)]).reshape(4, -1).T
        columns = ["assets", "liabilities", "lent", "borrowed"]
        own[name] = pd.DataFrame(figures, rows, columns).reset_index()
    return _stacked(own)


def links(exposures: Exposures) -> pd.DataFrame:
    """A row for each draw, period and link."""
    draws = dict(enumerate(net.to_frame() for net in exposures.networks()))
    return pd.concat(draws, names=["draw"]).reset_index("draw").drop(columns="count")


def ranking_in_brief(study: Assessment, top: int) -> pd.DataFrame:
    """The first banks of one period, with the extremes side by side."""
    own = {}
    for name, table in study.rankings().items():
        band = ["lost_low", "lost_high"] * (study.is_drawn and not name)
        shares = 100 * table[["lost", *band]].head(top).add_suffix("_%")
        own[name] = shares.assign(failures=table["failures"])
    return _side_by_side(own)


def hardest_hit_in_brief(study: Assessment, top: int) -> pd.DataFrame:
    """The same for the banks that the scenario hits hardest."""
    own, hit = {}, study.hardest_hit(top)
    for name, table in hit.items():
        if len(study.networks[name].claims) > 1:
            own[name] = table[
                ["loss", *["loss_low", "loss_high"] * (not name), "failure_probability"]
            ]
        else:
            own[name] = table[["loss"]].assign(failed=table["failure_probability"] > 0)
    return _side_by_side({"": next(iter(hit.values()))[["capital"]]}).join(_side_by_side(own))


def _stacked(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat(tables, names=["network"])
    return table.reset_index("network", drop=len(tables) == 1).reset_index(drop=True)


def _side_by_side(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([t.add_prefix(f"{name}_" * bool(name)) for name, t in tables.items()], axis=1)


def _worst_first(table: pd.DataFrame, column: str) -> pd.DataFrame:
    order = np.lexsort((-table[column], pd.factorize(table["period"])[0]))
    return table.iloc[order].drop(columns="draw", errors="ignore")
