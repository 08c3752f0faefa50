"""The memory model: Iori et al. (2014).

The e-MID records are proprietary, so the model runs on synthetic activity of their size: 150
banks, 44 periods and 25,000 trades a period, 72% of them on the lender side (where a lender accepts
a borrower's quote). Numbers are means over five such markets, or one in a quick run. Links are
validated by the paper's own test (self_trades=True), at 1% after Bonferroni's correction.

A statement on the model alone is judged by its direction, which must hold on both sides and in
every market. Levels depend on the banks' activity, so nothing can be compared with e-MID.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from ...datasets.network import SIDES, TemporalNetwork
from ...simulators.models.memory.model import MemoryModel
from ...simulators.parallel.runner import Runner
from ...simulators.parallel.seeds import Seed, child_seed, child_seeds
from ...validation.statistics.activity import links, two_way_links
from ...validation.statistics.persistence import jaccard
from . import memory_figures as figures
from .finding import Finding, Topic, verdict

Setting = tuple[float, int | None]  # w and window
BASE: Setting = (1, None)
BY_W: tuple[Setting, ...] = ((0.01, None), BASE, (100, None))
BY_WINDOW: tuple[Setting, ...] = ((1, 1), (1, 4), BASE)
SETTINGS = tuple(dict.fromkeys(BY_W + BY_WINDOW))
LONG_LAG = 8
EARLY_SHARE = 0.75  # of the later mean, for the links to count as having appeared
SMALL_CHANGE = 0.2


def reproduce(*, quick: bool = False, seed: Seed = 1, **running: Any) -> list[Topic]:
    """The paper's statements and figures beside ours."""
    seeds = child_seeds(seed, 1 if quick else 5)
    markets = Runner(**running).map(_one_market, seeds, label="Memory model")

    def series(name: str, *settings: Setting) -> np.ndarray:
        """An array of sides by settings by markets."""
        return np.array([[[m[s, side][name] for m in markets] for s in settings] for side in SIDES])

    def at_base(*names: str) -> np.ndarray:
        return np.hstack([series(name, BASE) for name in names])

    validated, n_links = series("validated", *BY_W), series("links", *BY_W)
    by_window, overlap = series("validated", *BY_WINDOW), series("jaccard", *BY_WINDOW)
    early = at_base("first", "second", "later")
    strength = [
        Finding(
            "Validated links fall as w goes from 0.01 to 1 and 100",
            "they fall",
            _means(validated, ".0f"),
            verdict(*_rises(validated[:, ::-1])),
        ),
        Finding(
            "Links rise as w goes from 0.01 to 1 and 100",
            "they rise",
            _means(n_links, ".0f"),
            verdict(*_rises(n_links)),
        ),
        Finding(
            f"Validated links appear within two periods (to {EARLY_SHARE:.0%} of their later mean)",
            "one or two periods",
            f"{_means(early, '.0f')} (the first period, the second, and later)",
            verdict(*(early[:, 1] >= EARLY_SHARE * early[:, 2]).all(axis=1)),
        ),
        _needs_emid(
            "w = 1 matches the number of validated links in e-MID on both sides",
            "p = 0.047 and 0.156",
            _means(at_base("validated"), ".0f"),
        ),
    ]
    change = abs(by_window[:, :-1] / by_window[:, -1:] - 1)
    persistence = [
        Finding(
            "A window of 1, 4 or all periods barely changes the number of validated links "
            f"(by at most {SMALL_CHANGE:.0%})",
            "little change",
            _means(by_window, ".0f"),
            verdict(*(change <= SMALL_CHANGE).all(axis=2).ravel()),
        ),
        Finding(
            f"A short window lowers persistence (Jaccard index of links {LONG_LAG} periods apart)",
            "lowest with a window of 1",
            _means(overlap, ".3f"),
            verdict(*(overlap[:, :1] < overlap[:, 1:]).all(axis=2).ravel()),
        ),
    ]
    patterns = [
        _needs_emid(
            "The model makes fewer two-way links than e-MID, among all links and validated ones",
            "lender side 6.1% and 0.07%, against 7.6% and 1.7% in e-MID; "
            "borrower side 3.8% and 0%, against 4.7% and 1.2%",
            _means(at_base("two_way", "validated_two_way"), ".2%"),
        ),
        _needs_emid(
            "Validated networks persist more than e-MID's, and have fewer over-expressed motifs",
            "shown in figures only",
            f"{_means(at_base('kept'), '.2f')} (Jaccard index of neighbouring periods)",
        ),
    ]
    market = _simulator(seeds[0])
    motifs = figures.motifs(market, quick, seeds[0], running)
    return [
        Topic("The strength of memory", strength, figures.strength(market), figures.REMARK),
        Topic("The length of memory", persistence, figures.length(market, seeds[0])),
        Topic("Two-way links and motifs", patterns, motifs),
    ]


def _simulator(seed: int) -> Callable[[float, int | None], TemporalNetwork]:
    """From w and the window to a network, always on the same activity."""
    activity = MemoryModel(w=100, trades_per_period=25_000).simulate(
        n_banks=150, n_periods=44, seed=child_seed(seed, 0)
    )

    def simulate(w: float, window: int | None) -> TemporalNetwork:
        k = [*SETTINGS, (w, window)].index((w, window)) + 1
        return MemoryModel(w=w, window=window).simulate(activity, seed=child_seed(seed, k))

    return simulate


def _one_market(seed: int) -> dict[tuple[Setting, str], dict[str, float]]:
    market, measured = _simulator(seed), {}
    for setting in SETTINGS:
        simulated = market(*setting)
        for side in SIDES:
            net = simulated.select(side=side)
            validated = figures.as_published(net)
            counts = links(validated)
            measured[setting, side] = {
                "links": links(net).mean(),
                "validated": counts.mean(),
                "first": counts[0],
                "second": counts[1],
                "later": counts[2:].mean(),
                "jaccard": jaccard(net, lag=LONG_LAG)[LONG_LAG:].mean(),
                "kept": np.nanmean(jaccard(validated)),
                "two_way": two_way_links(net).sum() / links(net).sum(),
                "validated_two_way": two_way_links(validated).sum() / max(counts.sum(), 1),
            }
    return measured


def _needs_emid(claim: str, published: str, ours: str) -> Finding:
    return Finding(claim, published, f"needs the e-MID records; here {ours}", "not testable")


def _rises(sides: np.ndarray) -> list[bool]:
    return [(before < after).all() for side in sides for before, after in pairwise(side)]


def _means(sides: np.ndarray, form: str) -> str:
    return "; ".join(
        f"{side} side " + ", ".join(f"{mean:{form}}" for mean in values.mean(axis=1))
        for side, values in zip(SIDES, sides, strict=True)
    )
