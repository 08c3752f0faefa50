"""Whole markets.

Each row is from 30 books of `ib.synthetic_loans`, with 100 banks and 48 months, so a share of
books has a sampling error of up to 5 points.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

import interbank as ib
from benchmarks.harness import Result, write_full_table
from interbank.inference.monitoring.banks import banks_hit, watch_banks
from interbank.inference.monitoring.changes import ALPHA, find_changes
from interbank.inference.monitoring.monitor import market_table

SEEDS, FIRST_JUDGED = range(1000, 1030), 8


def run() -> list[Result]:
    """False alarms in quiet books, and what is found in those with a crisis."""
    cases = {"quiet": _quiet, "crisis": _crisis, "volume alone": _volume_alone}
    means = {name: pd.DataFrame(map(case, SEEDS)).mean() for name, case in cases.items()}
    table = pd.concat(means, names=["books", "measure"]).rename("mean")
    write_full_table("crisis_books", table.reset_index())
    quiet, crisis, volume = means.values()

    def at_most(what: str, share: float, limit: float) -> Result:
        return Result(what, f"{share:.1%}", f"at most {limit:.0%}", share <= limit)

    def at_least(what: str, share: float) -> Result:
        return Result(what, f"{share:.0%}", "at least 90%", share >= 0.9)

    return [
        at_most("Quiet series with a step", quiet["series with a step"], 0.08),
        Result("Quiet books with any step", f"{quiet['book with a step']:.0%}"),
        at_most("Quiet months with an alarm on a bank", quiet["bank alarm"], 0.1),
        at_most("Quiet months with an alarm on the market", quiet["market alarm"], 0.1),
        at_least("Crisis: exact month, for `habit` and volume", crisis["month"]),
        at_least("Five of six banks within two months", crisis["five of six"]),
        Result("The same without rates", f"{crisis['five of six, no rates']:.0%}"),
        Result("Other borrowers flagged in those months", f"{crisis['others']:.1f}"),
        at_most("Volume alone falls: step in `habit`", volume["habit"], 0.08),
    ]


def _book(seed: int, crisis):
    loans = ib.synthetic_loans(crisis=crisis, seed=seed)
    net = ib.read(loans, period="month", keep=["maturity"])
    found = find_changes(net)
    return net, loans.attrs, found, found.table[found.table["verdict"] == "step"]


def _quiet(seed: int) -> dict[str, float]:
    net, _, found, steps = _book(seed, False)
    alarms = []
    for stop in range(FIRST_JUDGED + 1 + seed % 2, net.n_periods + 1, 2):
        # No series uses later periods, so cutting them is the same as cutting the book.
        known = [
            replace(each, periods=each.periods[:stop], values=each.values[:stop])
            for each in found.series.values()
        ]
        alarms.append((market_table(known, ALPHA, 0)["verdict"] != "normal").any())
    trends = found.table.set_index("statistic")["trend"] != "none"
    return {
        "series with a step": steps["statistic"].nunique() / len(found.series),
        "book with a step": len(steps) > 0,
        "trend in habit": trends[["habit"]].any(),
        "unusual period": (found.table["unusual_periods"] != "").any(),
        "bank alarm": watch_banks(net).flagged[:, FIRST_JUDGED:].any(axis=(0, 2)).mean(),
        "market alarm": np.mean(alarms),
    }


def _crisis(seed: int) -> dict[str, float]:
    net, truth, found, steps = _book(seed, True)
    month, cut = truth["crisis_month"], np.isin(net.banks, truth["cut_off"])
    t = net.period_code(month)

    def borrowers(watch, periods):
        as_borrower = np.array(watch.measures) != "lending_share"
        return watch.flagged[as_borrower, periods].any(axis=(0, 1))

    watch, last = watch_banks(net), slice(-1, None)
    flagged, hit = borrowers(watch, slice(t, t + 2)), borrowers(banks_hit(net, month), last)
    bare = replace(net, rate=None)
    return {
        "month": {"habit", "volume"} <= set(steps["statistic"][steps["period"] == month]),
        "main date": bool(found.events) and found.events[0][0] == month,
        "step at another date": len(found.events) > 1,
        "taken for a change in reporting": steps["reporting_changed"].any(),
        "five of six": flagged[cut].sum() >= 5,
        "five of six, no rates": borrowers(watch_banks(bare), slice(t, t + 2))[cut].sum() >= 5,
        "others": flagged[~cut].sum(),
        "named in the report": hit[cut].sum(),
        "named in the report, no rates": borrowers(banks_hit(bare, month), last)[cut].sum(),
        "others named in the report": hit[~cut].sum(),
    }


def _volume_alone(seed: int) -> dict[str, float]:
    net, truth, _, steps = _book(seed, "volume")
    at_month = steps["statistic"][steps["period"] == truth["crisis_month"]]
    return {
        "habit": "habit" in set(steps["statistic"]),
        "volume": "volume" in set(at_month),
        "banks named in the report": banks_hit(net, truth["crisis_month"]).flagged[:, -1].any(),
    }
