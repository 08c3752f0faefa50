"""The exact fit of the memory model.

The default fit of w to a synthetic market of 150 banks, 44 periods and 1.1 million trades, in a new
process with empty compilation caches. The time is on the clock, and includes importing PyMC and
compiling the kernels. The posterior must agree with the maximum of the uncompressed likelihood.
"""

import tempfile
import time

import loky
import numpy as np
from scipy.optimize import minimize_scalar

import interbank as ib
from benchmarks.harness import Result
from interbank.inference.models.memory.choices import observed_choices


def run() -> list[Result]:
    """Time one fit from cold."""
    net = ib.MemoryModel(trades_per_period=25_000).simulate(n_banks=150, n_periods=44, seed=1)
    with tempfile.TemporaryDirectory() as cache:
        cold = {"NUMBA_CACHE_DIR": cache, "PYTENSOR_FLAGS": f"base_compiledir={cache}"}
        with loky.ProcessPoolExecutor(1, env=cold) as process:
            seconds, log_w = process.submit(_timed_fit, net).result()
    _, chosen, average = observed_choices(ib.MemoryModel(), net)
    best = minimize_scalar(
        lambda x: np.log((np.exp(x) + average[:, 0]) / (np.exp(x) + chosen[:, 0])).sum(),
        bracket=(-1, 1),
    ).x
    if abs(log_w.mean() - best) > 0.2 * log_w.std():
        raise AssertionError(f"ln w is {log_w.mean()} by NUTS and {best} by maximum likelihood.")
    return [
        Result("Exact fit of 1.1 million trades", f"{seconds:.0f} s"),
        Result(
            "Its estimate of w = 1",
            f"{np.exp(log_w.mean()):.3f}, with an SD of {log_w.std():.4f} in ln w",
        ),
    ]


def _timed_fit(net: ib.TemporalNetwork) -> tuple[float, np.ndarray]:
    start = time.perf_counter()
    fit = ib.fit("memory", net, method="exact", seed=1)
    return time.perf_counter() - start, np.log(fit.draws["w"].to_numpy())
