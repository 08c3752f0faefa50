"""Power-law fits beside the `powerlaw` package, each searching for xmin."""

import contextlib
import io
import time
import warnings

import numpy as np
import powerlaw

import interbank as ib
from benchmarks.harness import Result, best_seconds


def compare(name: str, values: np.ndarray, discrete: bool) -> Result:
    """Time both. The peer is asked for the exact discrete fit, which is not its default."""
    options = {"discrete": discrete, "estimate_discrete": False, "verbose": 0}
    with warnings.catch_warnings(), contextlib.redirect_stderr(io.StringIO()):
        warnings.simplefilter("ignore")
        start = time.process_time()
        peer = powerlaw.Fit(values, **options).power_law
        theirs = time.process_time() - start
        law = ib.fit_power_law(values, draws=0)
        ours = best_seconds(lambda: ib.fit_power_law(values, draws=0))
    return Result(
        f"Power-law fit to {len(values):,} {name}, against powerlaw",
        f"{theirs / ours:,.0f} times ({1e3 * ours:.0f} ms against {theirs:.2f} s); xmin "
        f"{law.xmin:.4g} and {peer.xmin:.4g}, alpha {law.alpha:.3f} and {peer.alpha:.3f}",
        "faster; the same xmin, and alpha within 0.001",
        ours < theirs and law.xmin == peer.xmin and abs(law.alpha - peer.alpha) < 1e-3,
    )


def run() -> list[Result]:
    """Synthetic values with a power-law tail above a body that is not one."""
    rng = np.random.default_rng(1)
    counts = np.append(rng.zipf(2.0, 15_000), rng.poisson(3, 5_000) + 1)
    amounts = np.append(5 * (1 + rng.pareto(1.5, 2_500)), rng.uniform(1, 5, 2_500))
    return [compare("counts", counts, True), compare("amounts", amounts, False)]
