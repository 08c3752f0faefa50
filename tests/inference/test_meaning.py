"""A fit's plain words claim no more than its interval allows."""

import numpy as np
import pandas as pd
import pytest

import interbank as ib

NET = ib.MemoryModel(trades_per_period=20).simulate(n_banks=5, n_periods=1, seed=1)


def meaning(model, **intervals):
    """Of draws whose 5%, 50% and 95% points are the three numbers given."""
    draws = pd.DataFrame({name: np.repeat(ends, [10, 80, 10]) for name, ends in intervals.items()})
    return ib.Fit(model=model, data=NET, method="abc", draws=draws, seed=1).meaning()


@pytest.mark.parametrize(
    ("w", "verdict", "interval"),
    [
        ([0.01, 0.02, 0.05], "within established pairs", "21 to 101 times as likely"),
        ([0.01, 0.05, 2.0], "again and again", "1.5 to 101 times as likely"),
        ([0.02, 5.0, 4000.0], "does not settle", "1 to 51 times as likely"),
        ([0.99, 1.01, 1.03], "again and again", "1.97 to 2.01 times as likely"),
        ([2.0, 50.0, 100.0], "does not settle", "1% to 50% more likely"),
        ([20.0, 50.0, 100.0], "close to random", "1% to 5% more likely"),
    ],
)
def test_the_verdict_on_memory_holds_over_the_interval(w, verdict, interval):
    said = meaning(ib.MemoryModel(), w=w)
    assert verdict in said and f"(90% interval: {interval})" in said


def test_a_negative_persistence_is_said_to_alternate():
    said = meaning(ib.FitnessModel(), a=[-0.3, -0.1, 0.2], persistence=[-0.9, -0.78, -0.6])
    own, shared = said.split(";")
    assert "links probably alternates" in own
    assert (
        "market alternates, changing sign each period, while its size halves in about 2.8" in shared
    )


def test_a_half_life_comes_with_its_range():
    said = meaning(ib.FitnessModel(), a=[0.1, 0.2, 0.3], persistence=[-0.8, 0.1, 0.5**0.1])
    own, shared = said.split(";")
    assert own.endswith("halves within a period")
    assert shared.endswith("soonest within a period, latest in about 10 periods).")
