"""The code that users will copy: the manual, the docstrings and the examples."""

import doctest
import importlib
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from interbank.datasets._utils.notices import collected

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SLOW_PAGES = ("pymc", "memory", "strategy", "stress", "reports")
BLOCK = re.compile(r"^```python\n(.*?)^```", re.S | re.M)


def module_name(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(["interbank", *(part for part in parts if part not in ("public", "__init__"))])


WITH_DOCTESTS = [
    module_name(path)
    for folder in (
        "datasets",
        "simulators",
        "validation",
        "contagion",
        "inference",
        "app",
        "public",
    )
    for path in sorted((ROOT / folder).rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.filterwarnings("ignore::interbank.InterbankWarning")
@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[pytest.mark.slow] * (page.stem in SLOW_PAGES))
        for page in PAGES
        if BLOCK.search(page.read_text(encoding="utf-8"))
    ],
)
def test_the_code_of_a_page_runs(page):
    code = "\n".join(BLOCK.findall(page.read_text(encoding="utf-8")))
    exec(compile(code, str(page), "exec"), {"__name__": __name__})


@pytest.mark.slow
def test_the_tutorial_runs_and_shows_what_its_words_say():
    cells = json.loads((ROOT / "docs" / "tutorial.ipynb").read_text(encoding="utf-8"))["cells"]
    found = {"__name__": __name__}
    with collected() as notices:
        for cell in cells:
            if cell["cell_type"] == "code":
                exec("".join(cell["source"]), found)
    explained = {"last_period_short", "unseen_past"}
    assert {notice.code for notice in notices if notice.level != "remark"} == explained
    truth, month = found["loans"].attrs, found["month"]
    assert month == truth["crisis_month"]
    assert len(set(found["alarms"]["bank"]) & set(truth["cut_off"])) >= 5
    before, after = found["fit"].summary(robust=True).filter(regex="^habit", axis=0).itertuples()
    assert before.high < after.low
    before, after = found["prices"].summary().filter(regex="^borrower_pref", axis=0).itertuples()
    assert abs(before.median) < 3 * before.sd and abs(after.median + 30) < 3 * after.sd


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.filterwarnings("ignore::interbank.InterbankWarning")
@pytest.mark.parametrize("name", WITH_DOCTESTS)
def test_docstring_examples(name):
    outcome = doctest.testmod(
        importlib.import_module(name), optionflags=doctest.NORMALIZE_WHITESPACE
    )
    assert outcome.attempted > 0
    assert outcome.failed == 0


@pytest.mark.slow
@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.name)
def test_an_example_runs(script):
    result = subprocess.run([sys.executable, script], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert result.stdout
