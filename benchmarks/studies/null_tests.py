"""Size and power of the null and motif tests.

All data are synthetic. For the four uniform nulls they come from independent generators and not
from our chains: equal link probabilities for `density`; Holland and Leinhardt's (1981) model
without and with a taste for reciprocity for `degree` and `reciprocity`; independent trades for
`strength`. Given what the null keeps, each is exactly uniform. The Monte Carlo tests stop
sequentially, from as few as 20 draws. Ties make tests of counts conservative, and so does the
fitness null, which is fitted to the data that it tests.
"""

import math
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import interbank as ib
from benchmarks.harness import Result
from interbank.simulators.base import Model

N_BANKS, LEVEL = 30, 0.05
PERIODS, MOTIF_NETWORKS, POWER_NETWORKS = 400, 150, 50
Market = Callable[[np.random.Generator, int], ib.TemporalNetwork]


def run() -> list[Result]:
    """Every study."""
    rng = np.random.default_rng(1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ib.InterbankWarning)
        return [*_sizes(rng), *_link_power(rng), *_triangle_power(rng)]


def _network(counts: np.ndarray) -> ib.TemporalNetwork:
    """From the trades of each period, lender and borrower."""
    cells = np.nonzero(counts)
    n_periods, n_banks, _ = counts.shape
    count = counts[cells] if counts.max() > 1 else None
    return ib.TemporalNetwork.from_codes(*cells, banks=n_banks, periods=n_periods, count=count)


def _dyads(
    rng: np.random.Generator, n_periods: int, *, mean: float, spread: float = 1, mutual: float = 0
) -> np.ndarray:
    """Independent pairs, whose log-odds add the lender's effect to the borrower's."""
    shape = (n_periods, N_BANKS)
    forth = mean + spread * (rng.normal(size=(*shape, 1)) + rng.normal(size=shape)[:, None, :])
    back = forth.transpose(0, 2, 1)
    log_weight = np.stack([0 * forth, forth, back, forth + back + mutual])
    state = np.triu((log_weight + rng.gumbel(size=log_weight.shape)).argmax(axis=0), 1)
    return (state & 1) + (state >> 1).transpose(0, 2, 1)


def _links(rng: np.random.Generator, n_periods: int, **effects: float) -> ib.TemporalNetwork:
    return _network(_dyads(rng, n_periods, **effects))


def _trade_counts(rng: np.random.Generator, n_periods: int, n_trades: int) -> np.ndarray:
    lending, borrowing = rng.lognormal(size=(2, n_periods, N_BANKS))
    rate = lending[:, :, None] * borrowing[:, None, :] * (1 - np.eye(N_BANKS))
    return rng.poisson(n_trades * rate / rate.sum(axis=(1, 2), keepdims=True))


def _trades(rng: np.random.Generator, n_periods: int) -> ib.TemporalNetwork:
    return _network(_trade_counts(rng, n_periods, 200))


def _from_model(model: Model, rng: np.random.Generator, n_periods: int) -> ib.TemporalNetwork:
    return model.simulate(like=_trades(rng, n_periods), seed=rng)


def _size(what: str, rejected: Any) -> Result:
    rate, error = np.mean(rejected), math.sqrt(LEVEL * (1 - LEVEL) / len(rejected))
    limit = LEVEL + 2 * error
    measured = f"{rate:.1%} of {len(rejected):,}"
    return Result(what, measured, f"at most {limit:.1%}", rate <= limit, f"{LEVEL:.0%}")


def _sizes(rng: np.random.Generator) -> Iterator[Result]:
    memory, compensation = ib.MemoryModel(w=0.5, window=0), ib.CompensationModel()
    cases: list[tuple[str, Any, Market]] = [
        ("`density`", "density", partial(_links, mean=-1.5, spread=0)),
        ("`degree`", "degree", partial(_links, mean=-2)),
        ("`degree`, dense", "degree", partial(_links, mean=2.5)),
        ("`reciprocity`", "reciprocity", partial(_links, mean=-2.5, mutual=2)),
        ("`reciprocity`, dense", "reciprocity", partial(_links, mean=0.5, mutual=1)),
        ("`strength`", "strength", _trades),
        ("`fitness`", "fitness", partial(_links, mean=-2)),
        ("`compensation`", "compensation", partial(_from_model, compensation)),
        ("a memory model", memory, partial(_from_model, memory)),
    ]
    for name, null, market in cases:
        options: dict[str, Any] = {"null": null, "alpha": LEVEL, "draws": 20, "seed": rng}
        net = market(rng, PERIODS)
        table = ib.null_test(net, "clustering", correction="none", max_draws=100, **options)
        yield _size(f"`null_test` of clustering under {name}: rejections at 5%", _rejected(table))
        tables = (
            ib.motif_test(market(rng, 1), workers=1, **options) for _ in range(MOTIF_NETWORKS)
        )
        errors = [_rejected(table).any() for table in tables]
        yield _size(f"`motif_test` under {name}: family-wise error at 5%", errors)


def _rejected(table: Any) -> Any:
    return table["verdict"].isin(["over", "under"])


def _link_power(rng: np.random.Generator) -> Iterator[Result]:
    for extra in (3, 6, 12, 24):
        counts = _trade_counts(rng, 2 * POWER_NETWORKS, 1000)
        counts[:, 0, 1] += extra
        options: dict[str, Any] = {"alternative": "greater", "correction": "none", "draws": 100}
        table = ib.null_test(_network(counts), "over_links", null="strength", seed=rng, **options)
        what = (
            f"`null_test` of `over_links` under `strength` at 1%: power against {extra} trades "
            "planted on one pair, among 1,000"
        )
        yield _power(what, _rejected(table).mean(), strongest=extra == 24)


def _triangle_power(rng: np.random.Generator) -> Iterator[Result]:
    for planted in (2, 5, 10):
        found = []
        for linked in _dyads(rng, POWER_NETWORKS, mean=-4, spread=0.5):
            for a, b, c in rng.permutation(N_BANKS).reshape(-1, 3)[:planted]:
                linked[[a, b, a], [b, c, c]] = 1
            table = ib.motif_test(_network(linked[None]), draws=100, seed=rng, workers=1)
            found.append(table.set_index("motif")["verdict"]["030T"] == "over")
        what = f"`motif_test` at 1%: power against {planted} triangles planted among about 20 links"
        yield _power(what, float(np.mean(found)), strongest=planted == 10)


def _power(what: str, power: float, *, strongest: bool) -> Result:
    if strongest:
        return Result(what, f"{power:.0%}", "at least 80%", power >= 0.8)
    return Result(what, f"{power:.0%}")
