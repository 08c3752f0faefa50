"""Memory model: Iori, Mantegna, Marotta, Miccichè, Porter and Tumminello (2014).

The e-MID records are proprietary, so the model runs on synthetic activity of their size: 150
banks, 44 periods and 25,000 trades a period, 72% of them on the lender side. Figures are means
over the periods of five such markets (one in a quick run), on the lender side, with links
validated at the 1% level after Bonferroni's correction. A statement on the model alone is judged
by its direction, which must hold in every market. Levels depend on the banks' activity, so those
measured on e-MID cannot be matched. Two-way links are pairs, as a share of the links.
"""

from itertools import pairwise
from typing import Any

import numpy as np

from ...simulators.models.memory.model import MemoryModel
from ...simulators.parallel.runner import Runner
from ...simulators.parallel.seeds import Seed, child_seed, child_seeds
from ...validation.link_tests.validate import validated_network
from ...validation.statistics.activity import links, two_way_links
from ...validation.statistics.persistence import jaccard
from .finding import Finding, verdict

Setting = tuple[float, int | None]  # w and window
BASE: Setting = (1, None)
BY_W: tuple[Setting, ...] = ((0.01, None), BASE, (100, None))
BY_WINDOW: tuple[Setting, ...] = ((1, 1), (1, 4), BASE)
SETTINGS = tuple(dict.fromkeys(BY_W + BY_WINDOW))
LONG_LAG = 8
EARLY_SHARE = 0.75  # of the later mean, for the links to count as having appeared
SMALL_CHANGE = 0.2
EMID_TWO_WAY, EMID_VALIDATED_TWO_WAY = 0.076, 0.017


def reproduce(*, quick: bool = False, seed: Seed = 1, **running: Any) -> list[Finding]:
    """The paper's statements beside ours."""
    runner = Runner(**running)
    markets = runner.map(_one_market, child_seeds(seed, 1 if quick else 5), label="Memory model")

    def series(name: str, *settings: Setting) -> list[np.ndarray]:
        return [np.array([market[setting][name] for market in markets]) for setting in settings]

    validated, n_links = series("validated", *BY_W), series("links", *BY_W)
    by_window, overlap = series("validated", *BY_WINDOW), series("jaccard", *BY_WINDOW)
    first, second, later, two_way, validated_two_way, validated_overlap = (
        series(name, BASE)[0]
        for name in ("first", "second", "later", "two_way", "validated_two_way", "kept")
    )
    return [
        Finding(
            "w = 1 matches the number of validated links in e-MID on both sides",
            "p = 0.047 and 0.156",
            f"needs the e-MID records; w = 1 gives {validated[1].mean():.0f} a period here",
            "not testable",
        ),
        Finding(
            "Validated links fall as w goes 0.01, 1, 100",
            "they fall",
            _means(validated, ".0f"),
            verdict(*_rises(validated[::-1])),
        ),
        Finding(
            "Links rise as w goes 0.01, 1, 100",
            "they rise",
            _means(n_links, ".0f"),
            verdict(*_rises(n_links)),
        ),
        Finding(
            f"Validated links appear within two periods (to {EARLY_SHARE:.0%} of their later mean)",
            "one or two periods",
            f"{first.mean():.0f} in the first, {second.mean():.0f} in the second, "
            f"{later.mean():.0f} later",
            verdict((second >= EARLY_SHARE * later).all()),
        ),
        Finding(
            f"A window of 1, 4 or all periods barely changes their number (by {SMALL_CHANGE:.0%})",
            "little change",
            _means(by_window, ".0f"),
            verdict(*((abs(x / by_window[-1] - 1) <= SMALL_CHANGE).all() for x in by_window[:-1])),
        ),
        Finding(
            f"A short window lowers persistence (Jaccard index of links {LONG_LAG} periods apart)",
            "lowest with a window of 1",
            _means(overlap, ".3f"),
            verdict(*((overlap[0] < longer).all() for longer in overlap[1:])),
        ),
        Finding(
            "The model makes fewer two-way links than e-MID, among all links and validated ones",
            f"6.1% and 0.07%, against {EMID_TWO_WAY:.1%} and {EMID_VALIDATED_TWO_WAY:.1%} in e-MID",
            f"{two_way.mean():.1%} and {validated_two_way.mean():.2%}",
            verdict(
                (two_way < EMID_TWO_WAY).all(), (validated_two_way < EMID_VALIDATED_TWO_WAY).all()
            ),
        ),
        Finding(
            "Validated networks persist more than e-MID's, and have fewer over-expressed motifs",
            "shown in figures only",
            "needs the e-MID records; the Jaccard index of neighbouring validated networks is "
            f"{validated_overlap.mean():.2f} here",
            "not testable",
        ),
    ]


def _one_market(seed: int) -> dict[Setting, dict[str, float]]:
    activity = MemoryModel(w=100, trades_per_period=25_000).simulate(
        n_banks=150, n_periods=44, seed=child_seed(seed, 0)
    )
    measured = {}
    for k, (w, window) in enumerate(SETTINGS, 1):
        simulated = MemoryModel(w=w, window=window).simulate(activity, seed=child_seed(seed, k))
        net = simulated.select(side="lender")
        validated = validated_network(net, self_trades=True)
        counts = links(validated)
        measured[w, window] = {
            "links": links(net).mean(),
            "validated": counts.mean(),
            "first": counts[0],
            "second": counts[1],
            "later": counts[2:].mean(),
            "jaccard": jaccard(net, lag=LONG_LAG)[LONG_LAG:].mean(),
            "kept": jaccard(validated)[1:].mean(),
            "two_way": two_way_links(net).sum() / links(net).sum(),
            "validated_two_way": two_way_links(validated).sum() / max(counts.sum(), 1),
        }
    return measured


def _rises(series: list[np.ndarray]) -> list[bool]:
    return [bool((before < after).all()) for before, after in pairwise(series)]


def _means(series: list[np.ndarray], form: str) -> str:
    return ", ".join(f"{values.mean():{form}}" for values in series)
