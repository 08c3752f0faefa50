"""Numbers that differ by rounding alone are equal, in every test and check."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pytest

import interbank as ib
from interbank import validation
from interbank.validation.goodness.monte_carlo import monte_carlo_p
from interbank.validation.goodness.summaries import Summaries
from interbank.validation.statistics.registry import resolve

pytestmark = pytest.mark.filterwarnings("ignore::interbank.InterbankWarning")
UNITS = [1, 1.1e12, 1e-9]
TOTALS = ["out_strength_ccdf", "in_strength_ccdf", "volume", "net_lending_share"]


def market(unit):
    """No bank both lends and borrows, so the compensation model keeps every total."""
    rng = np.random.default_rng(0)
    rows = np.repeat([0, 1, 2], 150), rng.integers(0, 30, 450), rng.integers(30, 60, 450)
    return ib.TemporalNetwork.from_codes(*rows, banks=60, periods=3, amount=np.full(450, unit))


def kept_statistics(data):
    """Zero in the data and in every draw, but for rounding, which has one sign in the first."""

    def moved(net):
        return np.abs(validation.out_strengths(net) - validation.out_strengths(data)).sum()

    def net_position(net):
        return (validation.out_strengths(net) - validation.in_strengths(net)).sum()

    return [*TOTALS, moved, net_position]


@pytest.mark.parametrize("unit", UNITS)
def test_what_a_null_keeps_is_fixed(unit):
    net = market(unit)
    table = ib.null_test(net, kept_statistics(net), null="compensation", draws=40, seed=1)
    assert set(table["verdict"]) == {"fixed"}
    assert (table["p_value"] == 1).all()
    assert (table["mean"] == table["observed"]).all()
    assert table["observed"][:2].tolist() == [0, 0]


@pytest.mark.parametrize("unit", UNITS)
def test_what_a_model_keeps_is_reproduced_and_of_no_use_to_a_fit(unit):
    net = market(unit)
    kept = kept_statistics(net)
    options = {"priors": {"dark_market": "fixed"}, "simulations": 60, "seed": 1}
    fit = ib.fit("compensation", net, summaries=["links", *kept], **options)
    (constant,) = [text for text in fit.warnings if "learnt nothing from" in text]
    assert all(name in constant for name in [*TOTALS, "moved", "net_position"])
    table = replace(fit, fitted=()).check(kept, simulations=40, seed=1)
    assert set(table["verdict"]) == {"reproduced"}
    assert (table[["p_value", "welch_p", "ks_p"]].fillna(1) == 1).all(axis=None)
    assert (table["gap"].fillna(0) == 0).all()


@dataclass(frozen=True)
class Leaking(ib.CompensationModel):
    def simulate(self, like=None, *, seed=None):
        net = super().simulate(like, seed=seed)
        return replace(net, amount=net.amount * (1 - 1e-7))


@pytest.mark.parametrize("unit", UNITS)
def test_a_small_real_difference_is_still_found(unit):
    net = market(unit)
    statistics = ["volume", kept_statistics(net)[-2]]
    table = ib.null_test(
        net, statistics, null=Leaking(), pooled=True, correction="none", seed=1, draws=200
    )
    assert table["verdict"].tolist() == ["over", "under"]


def test_a_statistic_that_jumps_with_the_amounts_is_not_taken_for_rounding():
    def round_links(net):
        return np.mean(net.links.amount == 1e15) / 100

    table = ib.null_test(market(1e15), round_links, null="compensation", draws=200, seed=1)
    assert table["verdict"].tolist() == ["over"]


def test_summaries_do_not_depend_on_the_unit():
    statistics = resolve(["exposure_ccdf", "out_strength_ccdf"])
    first, *others = (Summaries.of(market(unit), statistics).observed for unit in UNITS)
    assert all(other.tolist() == first.tolist() for other in others)


def test_zero_ties_with_what_rounding_leaves_of_it():
    assert monte_carlo_p(0.0, [0.3 - 0.1 - 0.2, -1, -1], "greater") == 0.5


def test_a_ccdf_has_one_row_for_amounts_that_tie():
    assert validation.ccdf([0.1 + 0.2, 0.3, 1, 1]).to_numpy().tolist() == [[0.3, 1], [1, 0.5]]


def test_a_checkpoint_that_read_whole_amounts_as_counts_is_resumed(tmp_path, monkeypatch):
    options = {"summaries": "exposure_ccdf", "simulations": 50, "checkpoint": tmp_path / "work.npz"}
    with monkeypatch.context() as patch:
        patch.setattr(Summaries, "of", partial(Summaries.of, step_amounts=True))
        begun = ib.fit("compensation", market(1), seed=1, **options)
    assert ib.fit("compensation", market(1), **options).draws.equals(begun.draws)
