import importlib
import sys

import numba
import pytest

from interbank.datasets._utils.kernel import inline_kernel

SOURCE = """
from interbank.datasets._utils.kernel import kernel

@kernel
def double(x):
    return 2 * x
"""
DAMAGE = {
    "emptied": lambda data: b"",
    "cut": lambda data: data[: len(data) // 2],
    "zeroed": lambda data: data[:200] + bytes(200) + data[400:],
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_rebuilt(tmp_path, monkeypatch, suffix, damage):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    (tmp_path / "doubling.py").write_text(SOURCE)

    def cache_hits():
        monkeypatch.delitem(sys.modules, "doubling", raising=False)
        module = importlib.import_module("doubling")
        assert module.double(21) == 42
        return sum(module.double.stats.cache_hits.values())

    monkeypatch.syspath_prepend(tmp_path)
    assert cache_hits() == 0
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [cache_hits(), cache_hits()] == [0, 1]


def test_a_kernel_works_and_is_cached_when_numbas_internals_have_changed(monkeypatch):
    class RenamedInside(numba.core.caching.NullCache):
        """Has none of the attributes that the guard looks for."""

        saved = False

        def __init__(self, function):
            pass

        def save_overload(self, signature, result):
            RenamedInside.saved = True

    monkeypatch.setattr("numba.core.dispatcher.FunctionCache", RenamedInside)
    with monkeypatch.context() as without_options:
        without_options.delattr("numba.core.cpu.CPUTargetOptions")
        double = inline_kernel(lambda x: 2 * x)
    assert "_nrt" not in double.targetoptions
    assert double(21) == 42
    assert RenamedInside.saved


def test_the_options_that_save_time_are_used_where_numba_has_them():
    assert inline_kernel(lambda x: x).targetoptions["_nrt"] is False
