"""`interbank forecast`, and the relationship model in the other commands, plots and report."""

import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from typer.testing import CliRunner

import interbank as ib
from interbank.app.cli.main import app

pytestmark = pytest.mark.filterwarnings("ignore::interbank.InterbankWarning")


def run(*arguments, code=0):
    result = CliRunner().invoke(app, list(map(str, arguments)))
    assert result.exit_code == code, result.output
    return result


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("market")
    banks = pd.DataFrame({"country": np.arange(20) % 2, "group": np.arange(20) % 5})
    banks.to_csv(folder / "banks.csv", index_label="bank")
    pd.DataFrame(np.random.default_rng(1).random((20, 20))).to_csv(folder / "km.csv")
    run(
        *("simulate", "--model", "relationship", "--banks", 20, "--periods", 5, "--seed", 1),
        *("--set", "habit=2", "--set", "coefficients={'same_country': 1.5}"),
        *("--attributes", folder / "banks.csv", "--out", folder / "market.csv"),
    )
    return folder


def test_it_prints_the_verdict_and_writes_both_tables(files, tmp_path):
    result = run("forecast", files / "market.csv", "--option", "half_life=1", "--out", tmp_path)
    assert "Average precision" in result.stdout
    assert "Average precision" in (tmp_path / "report.html").read_text(encoding="utf-8")
    fit = ib.fit("relationship", ib.read(files / "market.csv"), half_life=1)
    written = pd.read_csv(tmp_path / "forecast.csv")
    np.testing.assert_allclose(written["probability"], np.sort(fit.forecast()["probability"])[::-1])
    np.testing.assert_allclose(pd.read_csv(tmp_path / "held_out.csv", index_col=0), fit.held_out())


def test_it_serves_the_fitness_model(files):
    arguments = ("--model", "fitness", "--option", "method=n-ssi", "--format", "csv")
    result = run("forecast", files / "market.csv", *arguments)
    assert len(pd.read_csv(io.StringIO(result.stdout))) == 380
    assert "did not clearly beat counting" in result.stderr


def test_two_periods_give_a_forecast_that_is_said_to_be_untested(files, tmp_path):
    ib.write(ib.read(files / "market.csv").select(periods=slice(2)), tmp_path / "two.csv")
    assert "untested" in run("forecast", tmp_path / "two.csv").stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--max-banks 10", "limited to 10 banks"),
        ("--model memory", "relationship, fitness"),
        ("--model fitness --attributes banks.csv", "takes no attributes"),
        ("--attribute country", "--attributes FILE"),
        ("--covariate km.csv", "NAME=VALUE"),
        ("--hold-out 5", "--hold-out"),
        ("--fit fit.nc", "either data files"),
    ],
)
def test_bad_options_are_refused(files, arguments, words):
    assert words in run("forecast", files / "market.csv", *arguments.split(), code=2).stderr


@pytest.mark.slow
def test_own_terms_go_from_flags_to_the_report_and_a_saved_forecast(files, tmp_path):
    own = ["--attributes", files / "banks.csv", "--attribute", "country"]
    own += ["--covariate", f"distance={files / 'km.csv'}"]
    result = run("fit", files / "market.csv", "--model", "relationship", *own, "--out", tmp_path)
    assert "A pair with the same country has" in result.stdout
    assert list(ib.load(tmp_path).model.coefficients) == ["same_country", "distance"]
    assert "same country" in (tmp_path / "report.html").read_text()
    direct = run("forecast", files / "market.csv", *own, "--format", "csv")
    assert run("forecast", "--fit", tmp_path, "--format", "csv").stdout == direct.stdout


def test_the_forest_plot_draws_the_robust_odds(files):
    fit = ib.fit("relationship", ib.read(files / "market.csv"), attributes=files / "banks.csv")
    ax = ib.plots.forest(fit, level=0.8, ax=Figure().add_subplot())
    assert ax.get_yticklabels()[0].get_text() == "same country"
    ends = np.exp(fit.summary(level=0.8, robust=True).loc["same_country"][["low", "high"]])
    np.testing.assert_allclose(ax.lines[1].get_xdata(), ends)
    with pytest.raises(ib.InputError, match="relationship"):
        ib.plots.forest(ib.fit("fitness", fit.data, method="n-ssi"))
