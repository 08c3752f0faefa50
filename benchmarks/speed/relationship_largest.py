"""The largest relationship fit that is allowed by default.

A synthetic market of 2,000 banks and 12 periods is simulated and fitted in a new process. The
memory is that process's peak. It takes about ten minutes.
"""

import resource
import time

import loky

import interbank as ib
from benchmarks.harness import Result


def run() -> list[Result]:
    """Measure one fit."""
    with loky.ProcessPoolExecutor(1) as process:
        seconds, gigabytes = process.submit(_fit).result()
    measured = f"{gigabytes:.1f} GB, {seconds:.0f} s"
    return [Result("Fit of 2,000 banks and 12 periods", measured, "4 GB", gigabytes < 4)]


def _fit() -> tuple[float, float]:
    model = ib.RelationshipModel(last_link=0.6, habit=2, shared_partners=1, mutual=1.5)
    net, start = model.simulate(n_banks=2000, n_periods=12, seed=1), time.process_time()
    ib.fit("relationship", net)
    return time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
