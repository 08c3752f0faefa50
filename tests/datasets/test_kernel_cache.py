import importlib
import sys

import pytest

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
