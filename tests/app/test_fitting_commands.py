import io
import json
import subprocess
import sys

import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

import interbank as ib
from interbank.app.cli.main import app

FILES = {"summary.csv", "checks.csv", "fit.nc", "report.html", "run.json"}


def run(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments])


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    path = tmp_path_factory.mktemp("market") / "market.csv"
    result = run(
        "simulate", "--set", "w=0.3", "--banks", 20, "--periods", 3, "--seed", 1, "--out", path
    )
    assert "synthetic" in result.stderr
    return path


def test_simulate_writes_what_the_model_makes(market):
    expected = ib.MemoryModel(w=0.3).simulate(n_banks=20, n_periods=3, seed=1)
    assert ib.read(market) == expected
    printed = run("simulate", market, "--set", "w=5", "--seed", 2).stdout
    table = ib.MemoryModel(w=5).simulate(expected, seed=2).to_frame()
    assert list(pd.read_csv(io.StringIO(printed))["count"]) == list(table["count"])


def test_fit_writes_its_files_and_prints_only_the_result(market, tmp_path):
    settings = ["--set", "window=1", "--prior", "w=loguniform(0.01, 10)", "--simulations", 80]
    result = run("fit", market, *settings, "--seed", 1, "--out", tmp_path, "--format", "json")
    assert result.exit_code == 0, result.output
    assert {path.name for path in tmp_path.iterdir()} == FILES
    fit = ib.load(tmp_path / "fit.nc")
    assert (fit.model.window, fit.priors["w"].text) == (1, "loguniform(0.01, 10)")
    assert json.loads(result.stdout) == fit.summary().reset_index().to_dict("records")
    written = pd.read_csv(tmp_path / "checks.csv", index_col="statistic")
    pd.testing.assert_frame_equal(written, fit.check(seed=1), check_dtype=False)
    assert run("simulate", "--model", tmp_path / "fit.nc", "--seed", 1).exit_code == 0


def test_setting_an_estimated_parameter_takes_it_out_of_the_fit(market):
    settings = ["--set", "w=0.3", "--free", "reciprocity", "--simulations", 50]
    result = run("fit", market, *settings, "--format", "json")
    assert [row["parameter"] for row in json.loads(result.stdout)] == ["reciprocity"]
    assert "Repeat this fit with --seed" in result.stderr


def test_the_demo_shows_the_truth_beside_the_estimate(tmp_path):
    result = run("demo", "--out", tmp_path, "--format", "json")
    [row] = json.loads(result.stdout)
    assert row["low"] < row["truth"] == 1 < row["high"]
    assert "synthetic" in result.stderr
    assert "Warning" not in result.stderr
    assert "synthetic" in (tmp_path / "report.html").read_text()


def test_compare_leads_with_its_headline(market, tmp_path):
    result = run(
        "compare",
        market,
        "--model",
        "compensation,memory",
        "--simulations",
        80,
        "--seed",
        1,
        "--out",
        tmp_path,
    )
    assert result.stdout.startswith("The memory model")
    assert list(pd.read_csv(tmp_path / "comparison.csv")["model"]) == ["memory", "compensation"]
    assert (tmp_path / "report.html").exists()


@pytest.mark.parametrize(
    ("content", "arguments", "named"),
    [
        (None, [], "trades.csv"),
        ("a,b,time\n1,2,2020-01-01\n", ["--lender", "giver", "--borrower", "b"], "giver"),
        ("lender,borrower,time\n", [], "trades.csv"),
        ("lender,borrower,time\nA,B,2020-01-01\nB,A,soon\n", ["--period", "day"], "soon"),
        ("lender,borrower\nA,B\nA,B\n", ["--set", "w=0"], "w must be"),
        ("lender,borrower\nA,B\nA,B\n", ["--set", "w"], "NAME=VALUE"),
        ("lender,borrower\nA,B\nA,B\n", ["--set", "windwo=1"], "Did you mean 'window'"),
        ("lender,borrower\nA,B\nA,B\n", ["--model", "memroy"], "Did you mean 'memory'"),
        ("lender,borrower\nA,B\nA,B\n", ["--option", "seed=1"], "flag of its own"),
        ("lender,borrower\nA,B\nA,B\n", ["--set", "window=1", "--free", "window"], "fixes window"),
        ("lender,borrower\nA,B\nA,B\n", ["--set", "w=1", "--prior", "w=uniform(1,2)"], "fixes w"),
    ],
)
def test_bad_input_gives_one_message_and_exit_code_2(tmp_path, content, arguments, named):
    if content is not None:
        (tmp_path / "trades.csv").write_text(content)
    result = run("fit", tmp_path / "trades.csv", *arguments)
    [error] = [line for line in result.stderr.splitlines() if line.startswith("Error: ")]
    assert (result.exit_code, result.stdout) == (2, "")
    assert named in error


def test_a_mistyped_flag_suggests_the_nearest():
    assert "--lender" in run("describe", "trades.csv", "--lendr", "a").stderr


@pytest.mark.parametrize("command", typer.main.get_command(app).commands)
def test_each_help_has_an_example(command):
    assert f"Example: interbank {command}" in run(command, "--help").stdout


def test_help_loads_no_heavy_library():
    code = "import sys, interbank.app.cli.main; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert not loaded & {"numpy", "pandas", "numba", "scipy", "pymc", "matplotlib"}


def test_every_public_name_exists_and_is_documented():
    assert all(getattr(ib, name).__doc__ for name in ib.__all__)
