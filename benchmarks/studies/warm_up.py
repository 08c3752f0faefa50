"""What a warm-up does for a file that begins mid-history.

Each of 20 synthetic markets has w = 0.3, 50 banks, 16 periods and 2,000 trades a period. The first
8 periods are hidden from the fit, which knows the true window. The table gives the geometric mean
of the most likely w.
"""

import numpy as np

import interbank as ib
from benchmarks.harness import markdown_table
from interbank.inference.models.memory.choices import scored_choices
from interbank.inference.models.memory.likelihood import gathered, most_likely_log_w

MARKETS, HIDDEN, WARM_UPS = 20, 8, (0, 2, 4)


def run() -> list[str]:
    """The estimate for each window and warm-up."""
    rows = []
    for name, window in (("Two periods", 2), ("Full", None)):
        model = ib.MemoryModel(w=0.3, window=window)
        markets = (model.simulate(n_periods=2 * HIDDEN, seed=seed) for seed in range(MARKETS))
        seen = [market.select(periods=slice(HIDDEN, None)) for market in markets]
        log_w = np.mean([[_log_w(model, net, k) for k in WARM_UPS] for net in seen], axis=0)
        rows.append([name, *(f"{w:.3f}" for w in np.exp(log_w))])
    return [markdown_table(("Memory", *(f"`warm_up={k}`" for k in WARM_UPS)), rows)]


def _log_w(model: ib.MemoryModel, net: ib.TemporalNetwork, warm_up: int) -> float:
    choices = scored_choices(model, net, warm_up=warm_up)
    return most_likely_log_w(gathered(choices, net.offsets, False).pooled())
