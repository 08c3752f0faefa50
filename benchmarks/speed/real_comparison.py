"""The default comparison on Argentina's market of 2018 to 2020, and on half of its months."""

import os
import time
from pathlib import Path

import interbank as ib
from benchmarks.harness import Result
from interbank.datasets._utils.notices import collected
from references.real_data import read


def run() -> list[Result]:
    """Nothing without the data, in the folder that INTERBANK_TEST_DATA names."""
    if not (folder := os.environ.get("INTERBANK_TEST_DATA")):
        return []
    net = read(Path(folder), "Argentina 2018-2020")
    _seconds(net.select(periods=net.periods[:4]), simulations=100)  # loads the kernels
    half, whole = _seconds(net.select(periods=net.periods[:12])), _seconds(net)
    return [
        Result(
            "`compare` of every model on Argentina, 89 banks and 24 months",
            f"{whole:.0f} processor seconds, {whole / half:.1f} times those of 12 months",
            "at most 2.5 times",
            whole <= 2.5 * half,
        )
    ]


def _seconds(net: ib.TemporalNetwork, simulations: int | None = None) -> float:
    start = time.process_time()
    with collected():
        ib.compare(None, net, simulations=simulations, seed=1, workers=1)
    return time.process_time() - start
