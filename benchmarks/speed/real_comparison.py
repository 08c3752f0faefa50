"""The default comparison of the five published models on Argentina's market."""

import os
import time
import warnings
from pathlib import Path

import interbank as ib
from benchmarks.harness import Result
from references.real_data import read

MODELS = ("memory", "compensation", "trust", "strategy", "fitness")


def run() -> list[Result]:
    """Nothing without the data, in the folder that INTERBANK_TEST_DATA names."""
    if not (folder := os.environ.get("INTERBANK_TEST_DATA")):
        return []
    net, start = read(Path(folder), "Argentina"), time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ib.InterbankWarning)
        ib.compare(MODELS, net, seed=1, workers=1)
    seconds = time.process_time() - start
    return [
        Result(
            "`compare` of five models on Argentina, 139 banks and 4 quarters",
            f"{seconds:.0f} processor seconds",
            "at most 33",
            seconds <= 33,
        )
    ]
