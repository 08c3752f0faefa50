"""The package as users get it: a wheel, installed outside the checkout beside a model's package."""

import os
import shutil
import site
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pandas as pd
import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
FOLDERS = ("public", "datasets", "simulators", "contagion", "validation", "inference", "app")
PLUGIN = """
[project]
name = "coin"
version = "1"
entry-points."interbank.models" = { coin = "coin:Coin" }
"""


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A new environment that borrows our libraries, but not our editable install."""
    home = tmp_path_factory.mktemp("installed")
    source, plugin = home / "source", home / "plugin"
    for folder in FOLDERS:
        shutil.copytree(
            ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    plugin.mkdir()
    (plugin / "pyproject.toml").write_text(PLUGIN)
    shutil.copy(ROOT / "tests/references/own_model.py", plugin / "coin.py")
    venv.create(home / "venv")
    pip = [sys.executable, "-m", "pip", "-q", "--python", home / "venv/bin/python"]
    subprocess.run([*pip, "install", "--no-deps", source, plugin], check=True)
    shutil.rmtree(source)
    borrowed = {*site.getsitepackages(), str(Path(pd.__file__).parents[1])}
    (libraries(home) / "borrowed.pth").write_text("\n".join(borrowed))
    return home


def libraries(home):
    return Path(sysconfig.get_path("purelib", "venv", {"base": home / "venv"}))


def run(home, program, *arguments):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    command = [home / "venv/bin" / program, *arguments]
    result = subprocess.run(command, cwd=home, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stdout


def test_the_wheel_holds_every_file_and_every_module_imports(home):
    places = [
        path.relative_to(ROOT / "public" if folder == "public" else ROOT)
        for folder in FOLDERS
        for path in (ROOT / folder).rglob("*.*")
        if "__pycache__" not in path.parts
    ]
    assert [x for x in places if not (libraries(home) / "interbank" / x).is_file()] == []
    modules = [("interbank", *x.with_suffix("").parts) for x in places if x.suffix == ".py"]
    code = "".join(f"import {'.'.join(parts).removesuffix('.__init__')}\n" for parts in modules)
    found = run(home, "python", "-c", code + "print(interbank.datasets.__file__)")
    assert Path(found.strip()).is_relative_to(home)


def test_the_demo_recovers_its_truth(home):
    run(home, "interbank", "demo")
    w = pd.read_csv(home / "demo-output/summary.csv").iloc[0]
    assert abs(w["median"] - w["truth"]) < 4 * w["sd"]
    assert (home / "demo-output/report.html").is_file()


def test_a_model_in_another_package_works_by_name(home):
    def interbank(line):
        return run(home, "interbank", *line.split())

    assert "coin" in interbank("simulate --help")
    interbank("simulate --model coin --set p=0.3 --banks 20 --periods 4 --seed 1 --out market.csv")
    interbank("fit market.csv --model coin --simulations 200 --seed 1 --out coin-fit")
    p = pd.read_csv(home / "coin-fit/summary.csv").iloc[0]
    assert abs(p["median"] - 0.3) < 4 * p["sd"]
    assert "tosses the same coin" in (home / "coin-fit/report.html").read_text("utf-8")
    test = "test market.csv --statistic links --pooled --draws 300 --seed 1 --null"
    assert "over" in interbank(f"{test} coin").split()
    assert "normal" in interbank(f"{test} coin-fit").split()
    ranking = interbank("compare market.csv --model coin,strategy --simulations 100 --seed 1")
    assert ranking.startswith("The coin model")
