from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import interbank as ib
from interbank.validation.statistics import activity

pytestmark = pytest.mark.filterwarnings("ignore:.*ignores its seed")


@dataclass(frozen=True)
class Star:
    """Bank 0 lends to `spokes` banks in the first of two periods."""

    spokes: int = 1
    amount: float = 1.0

    def simulate(self, like=None, *, seed=None):
        zeros = [0] * self.spokes
        return ib.TemporalNetwork.from_codes(
            zeros,
            zeros,
            range(1, self.spokes + 1),
            amount=[self.amount] * self.spokes,
            banks=like.banks if like else 10,
            periods=2,
        )

    def run(self, steps):
        raise AssertionError("not the run of a model")


class ReportingStar(Star):
    def run(self, like=None, *, seed=None):
        outcomes = {"links": -1.0, "spokes": 2.0 * self.spokes}
        return SimpleNamespace(network=self.simulate(like), outcomes=lambda: outcomes)


def test_a_users_model_gets_a_row_for_each_point_and_replicate():
    def ends(net):
        return [net.amount.sum(), net.borrower.max()]

    grid = {"spokes": range(2, 4), "amount": np.array([1.0, 5.0])}
    table = ib.sweep(Star(), grid, statistics=["links", ends, "assortativity"], replicates=2)
    assert list(table) == [*grid, "replicate", "links", "ends[0]", "ends[1]", "assortativity"]
    assert table.to_numpy().tolist() == [
        [spokes, amount, k, spokes / 2, spokes * amount, spokes, -1]
        for spokes in (2, 3)
        for amount in (1, 5)
        for k in (0, 1)
    ]


def test_points_may_be_listed():
    points = [{"spokes": 2, "amount": 3.0}, {"spokes": 4, "amount": 1.0}]
    for grid in (points, pd.DataFrame(points)):
        assert ib.sweep(Star(), grid, statistics="volume", replicates=1)["volume"].tolist() == [
            3,
            2,
        ]


def test_no_column_hides_another():
    statistics = [activity.links, "links", "spokes", lambda net: 1, lambda net: 2]
    table = ib.sweep(ReportingStar(), {"spokes": 3}, statistics=statistics, replicates=1)
    assert table.iloc[0].to_dict() == {
        **{"spokes": 3, "replicate": 0, "links_2": 1.5, "links": -1, "spokes_measured": 6},
        **{"lambda": 1, "lambda_2": 2},
    }


def test_the_default_is_a_few_statistics_and_every_outcome():
    table = ib.sweep("compensation", {"n_banks": [5, 40], "sampling": "FC"}, replicates=2, seed=1)
    assert {"links", "density", "dark_market", "unmet_share"} < set(table)
    pairs = table["n_banks"] * (table["n_banks"] - 1)
    np.testing.assert_allclose(table["density"], table["links"] / pairs)


def test_runs_are_independent_and_do_not_depend_on_where_or_how_many_are_run():
    def run(**options):
        return ib.sweep("compensation", {"n_rounds": [2, 2]}, n_banks=20, seed=7, **options)

    table = run(replicates=4, workers=1)
    assert table["dark_market"].is_unique
    with ThreadPoolExecutor(3) as executor:
        pd.testing.assert_frame_equal(run(replicates=4, executor=executor), table)
    first = table[table["replicate"] < 2].reset_index(drop=True)
    pd.testing.assert_frame_equal(run(replicates=2), first)


@pytest.mark.slow
def test_worker_processes_give_the_same_table():
    options = {"statistics": ["rate", lambda net: net.n_trades], "n_periods": 1, "seed": 1}
    one, two = (ib.sweep("trust", {"tau": [1, "uniform"]}, workers=w, **options) for w in (1, 2))
    pd.testing.assert_frame_equal(one, two)


@pytest.mark.parametrize(
    ("model", "grid", "options", "words"),
    [
        ("compensation", {"n_round": [1]}, {}, "Did you mean 'n_rounds'"),
        ("compensation", {"n_rounds": [1, 0]}, {}, "n_rounds must be"),
        ("compensation", {"n_rounds": []}, {}, "no points"),
        ("compensation", [1, 2], {}, "grid must map"),
        ("compensation", [{"n_rounds": 1}, {"sampling": "FC"}], {}, "same parameters"),
        ("compensation", {"n_banks": [5]}, {"n_banks": 6}, "leave one out"),
        ("compensation", {}, {"statistics": "dark_markt"}, "Did you mean 'dark_market'"),
        ("compensation", {}, {"statistics": "exposure_ccdf"}, "whole distribution"),
        ("compensation", {}, {"statistics": []}, "empty"),
        ("compensation", {}, {"replicates": 0}, "replicates"),
        (Star(), {}, {"n_banks": 4}, "takes no n_banks"),
        (Star(), {}, {"statistics": "link"}, "Did you mean 'links'"),
    ],
)
def test_bad_input_is_refused(model, grid, options, words):
    with pytest.raises(ib.InputError, match=words):
        ib.sweep(model, grid, **options)
