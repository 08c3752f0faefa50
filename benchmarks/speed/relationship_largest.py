"""How the relationship fit grows with the banks and with the periods.

Each synthetic market has about five links a bank, and lasting pairs. It is fitted in a new process,
with a warm-up of one period. The memory is that process's peak.
"""

import resource
import time
import warnings

import loky
import numpy as np

import interbank as ib
from benchmarks.harness import Result

SIZES = ((333, 5), (1000, 5), (150, 50), (150, 2500), (5000, 5))


def run() -> list[Result]:
    """Measure one fit of each size."""
    seconds, gigabytes = {}, {}
    for size in SIZES:
        with loky.ProcessPoolExecutor(1) as process:
            seconds[size], gigabytes[size] = process.submit(_fit, *size).result()

    def growth(what: str, small: tuple[int, int], large: tuple[int, int], most: int) -> Result:
        ratio = seconds[large] / seconds[small]
        measured = f"{ratio:.1f} ({seconds[large]:.1f} s against {seconds[small]:.2f} s)"
        return Result(what, measured, f"at most {most}", ratio <= most)

    def memory(size: tuple[int, int], most: int) -> Result:
        what = f"Memory for {size[0]:,} banks and {size[1]:,} periods"
        measured = f"{gigabytes[size]:.2f} GB ({seconds[size]:.0f} s)"
        return Result(what, measured, f"under {most} GB", gigabytes[size] < most)

    return [
        growth("1,000 banks over 333, with 5 periods", (333, 5), (1000, 5), 11),
        growth("2,500 periods over 50, with 150 banks", (150, 50), (150, 2500), 50),
        memory((150, 2500), 1),
        memory((5000, 5), 8),
    ]


def _fit(n_banks: int, n_periods: int) -> tuple[float, float]:
    with warnings.catch_warnings(action="ignore", category=ib.InterbankWarning):
        ib.fit("relationship", _market(260, 2))  # loads the libraries and the kernels
        net, start = _market(n_banks, n_periods), time.process_time()
        ib.fit("relationship", net, warm_up=1, progress=False)
    return time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def _market(n_banks: int, n_periods: int) -> ib.TemporalNetwork:
    """Each period keeps a fifth of the links before it, and draws the rest by the banks' sizes."""
    rng = np.random.default_rng(1)
    sizes = rng.lognormal(0, 0.8, (2, n_banks))
    links, rows = np.empty((2, 0), int), []
    for t in range(n_periods):
        new = [rng.choice(n_banks, 4 * n_banks, p=size / size.sum()) for size in sizes]
        links = np.unique(np.hstack([links[:, rng.random(links.shape[1]) < 0.2], new]), axis=1)
        links = links[:, links[0] != links[1]]
        rows.append(np.vstack([np.full(links.shape[1], t), links]))
    return ib.TemporalNetwork.from_codes(*np.hstack(rows), banks=n_banks, periods=n_periods)
