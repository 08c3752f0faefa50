"""The door through which users' models enter, which is the one that ours use."""

import dataclasses
from typing import ClassVar

import numpy as np
import pytest
from scipy import stats

import interbank as ib
from interbank.inference.declaration import declaration_of
from interbank.simulators import registry
from interbank.simulators.base import empty_market
from references.own_model import Coin

pytestmark = pytest.mark.filterwarnings("ignore::interbank.InterbankWarning")

QUICK = {"simulations": 100, "check_simulations": 60, "seed": 1}
MARKET = Coin(0.3).simulate(empty_market(20, 4), seed=1)


@pytest.fixture(autouse=True)
def registry_of_this_test(monkeypatch):
    monkeypatch.setattr(registry, "_loaded", dict(registry._loaded))


def test_a_class_carries_its_priors_and_summaries():
    fit = ib.fit(Coin(), MARKET, seed=1)
    links, pairs = MARKET.n_trades, 20 * 19 * 4
    exact = stats.beta(1 + links, 1 + pairs - links)
    assert fit.fitted == ("density",)
    assert fit.summary().loc["p", "median"] == pytest.approx(exact.median(), abs=exact.std() / 2)


def test_a_registered_name_works_in_fit_compare_tests_load_and_the_report(tmp_path):
    ib.register_model("coin", Coin)
    fit = ib.fit("coin", MARKET, simulations=100, seed=1)
    fit.save(tmp_path / "fit.nc")
    assert ib.load(tmp_path / "fit.nc").model == fit.model
    table = ib.compare(["strategy", "coin"], MARKET, **QUICK)
    assert (table.index[0], table["verdict"].iloc[0]) == ("coin", "not rejected")
    assert "tosses the same coin" in ib.report(table, tmp_path / "report.html").read_text("utf-8")
    tested = ib.null_test(MARKET, "links", null="coin", pooled=True, draws=300, seed=1)
    assert tested["verdict"].tolist() == ["over"]


def test_a_saved_name_is_only_ever_looked_up_in_the_registry(tmp_path):
    ib.register_model("this", Coin)  # also a module of Python's, which prints when imported
    ib.fit("this", MARKET, simulations=60, seed=1).save(tmp_path / "fit.nc")
    del registry._loaded["this"]
    with pytest.raises(ib.InputError, match="install or register"):
        ib.load(tmp_path / "fit.nc")


def test_a_subclass_inherits_and_adds_to_its_parents_declaration():
    class Sociable(ib.MemoryModel):
        default_priors: ClassVar = {"reciprocity": "uniform(0, 1)"}

    declared = declaration_of(Sociable())
    assert list(declared.priors) == ["w", "reciprocity"]
    assert "exact" in declared.methods
    assert list(declaration_of("memory").priors) == ["w"]


def test_an_inherited_likelihood_warns_of_a_changed_simulation():
    class Changed(ib.FitnessModel):
        def simulate(self, like=None, *, seed=None):
            return Coin().simulate(like, seed=seed)

    assert "has a simulate of its own" in " ".join(ib.fit(Changed(), MARKET, seed=1).warnings)


@pytest.mark.parametrize(
    ("name", "model", "message"),
    [("memory", Coin, "ships"), ("a b", Coin, "a word"), ("coin", Coin(), "not an instance")],
)
def test_bad_registrations_are_refused(name, model, message):
    with pytest.raises(ib.InputError, match=message):
        ib.register_model(name, model)


def test_a_broken_entry_point_is_named(monkeypatch):
    monkeypatch.setattr(registry, "_installed", lambda: {"gone": "no_such_package:Model"})
    with pytest.raises(ib.InputError, match="gone = no_such_package:Model cannot be loaded"):
        ib.fit("gone", MARKET)


def test_the_documented_interface_passes_the_contract():
    ib.testing.check_model(Coin())


class Unseeded(Coin):
    def simulate(self, like, *, seed=None):
        return self.toss(like, np.random.default_rng())


class Stuck(Coin):
    def simulate(self, like, *, seed=None):
        return super().simulate(like, seed=0)


class Unlabelled(Coin):
    def simulate(self, like, *, seed=None):
        return super().simulate(empty_market(like.n_banks, like.n_periods), seed=seed)


class Misnamed(Coin):
    default_priors: ClassVar = {"q": "uniform(0, 1)"}


@dataclasses.dataclass
class Thawed:
    p: float = 0.1

    def simulate(self, like, *, seed=None):
        return Coin(self.p).simulate(like, seed=seed)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (Unseeded, "default_rng"),
        (Stuck, "default_rng"),
        (Unlabelled, "banks=like.banks"),
        (Misnamed, "parameter 'q'"),
        (Thawed, "frozen=True"),
    ],
)
def test_the_contract_names_what_is_broken(model, message):
    with pytest.raises(AssertionError, match=message):
        ib.testing.check_model(model())
