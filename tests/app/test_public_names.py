import inspect
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest

import interbank as ib
from references.public_surface import recorded, surface

DOCS = Path(__file__).parents[2] / "docs"


def test_nothing_that_was_promised_has_gone():
    assert sorted(recorded() - surface()) == []


def test_nothing_becomes_public_by_accident():
    assert sorted(surface() - recorded()) == []


@pytest.mark.parametrize(
    ("module", "page"),
    [(ib, "reference.md"), (ib.validation, "reference.md"), (ib.plots, "reports.md")],
)
def test_the_manual_lists_every_public_name(module, page):
    text = (DOCS / page).read_text(encoding="utf-8")
    assert [name for name in module.__all__ if f"`{name}`" not in text] == []


def test_the_reference_lists_every_public_member():
    text = (DOCS / "reference.md").read_text(encoding="utf-8")
    members = [line for line in surface() if re.fullmatch(r"[A-Z]\w+\.\w+", line)]
    assert [x for x in members if not re.search(rf"`{x.partition('.')[2]}\b", text)] == []


@pytest.mark.parametrize("module", [ib, ib.validation])
def test_no_module_can_shadow_a_public_function(module):
    # Importing a submodule sets the attribute of its name.
    inside = {found.name for found in pkgutil.iter_modules(module.__path__)}
    assert inside & set(module.__all__) <= {"plots", "testing", "validation"}


def test_importing_the_package_loads_no_heavy_library():
    code = "import sys, interbank.app.cli.main; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "interbank.app.cli.main" in loaded.split()
    assert not {"numpy", "pandas", "numba", "pymc", "matplotlib"} & set(loaded.split())


@pytest.mark.parametrize("module", [ib, ib.validation, ib.plots, ib.testing])
def test_every_public_function_has_its_arguments_result_and_an_example(module):
    faults = []
    for name in module.__all__:
        if inspect.isfunction(function := getattr(module, name)):
            text, signature = inspect.getdoc(function), inspect.signature(function)
            sections = ["Parameters", "Examples"]
            sections += ["Returns"] * (signature.return_annotation not in (None, "None"))
            faults += [f"{name}: {s}" for s in sections if f"{s}\n{'-' * len(s)}" not in text]
            faults += [f"{name}: {p}" for p in signature.parameters if p not in text]
    assert faults == []
