"""Registering a model by its declaration, and the names that are taken."""

from dataclasses import dataclass

import pytest

import interbank as ib
from interbank.inference.declaration import Declaration, declaration_of
from interbank.simulators import registry
from interbank.validation.null_tests.null_draws import NAMED_NULLS


@dataclass(frozen=True)
class Copy:
    def simulate(self, like=None, *, seed=None):
        return like


@pytest.fixture(autouse=True)
def registry_of_this_test(monkeypatch):
    monkeypatch.setattr(registry, "_loaded", dict(registry._loaded))


@pytest.mark.parametrize("name", NAMED_NULLS)
def test_the_name_of_a_null_is_refused(name):
    with pytest.raises(ib.InputError, match="Choose another"):
        ib.register_model(name, Copy)


def test_a_declaration_is_found_by_its_name_its_class_and_a_subclass():
    class Child(Copy):
        pass

    assert registry.declared_trades(Copy) is None
    declared = Declaration(model_class=Copy, gives_trades=False)
    ib.register_model("copy", declared)
    assert declaration_of("copy") is declaration_of(Copy()) is declared
    assert registry.declared_trades(Child) is False


@pytest.mark.parametrize(("cls", "message"), [(ib.MemoryModel, "subclass"), (int, "dataclass")])
def test_a_declaration_that_could_not_work_is_refused(cls, message):
    with pytest.raises(ib.InputError, match=message):
        ib.register_model("mine", Declaration(model_class=cls))
