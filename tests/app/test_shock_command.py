import io

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import interbank as ib
from interbank.app.cli.main import app
from interbank.app.reproduce.fitness import reproduce
from interbank.app.reproduce.fitness_statics import comparative_statics


def shock(*arguments):
    return CliRunner().invoke(
        app, ["shock", *map(str, arguments), "--format", "csv", "--seed", "1"]
    )


def table_of(result):
    assert result.exit_code == 0, result.output
    table = pd.read_csv(io.StringIO(result.stdout), index_col=0)
    assert table.notna().all(axis=None)
    return table


@pytest.fixture(scope="module")
def trades(tmp_path_factory):
    path = tmp_path_factory.mktemp("shock") / "trades.csv"
    net = ib.FitnessModel(a=0.6, mu=-0.1, banks=tuple("ABCDEFGH")).simulate(n_periods=30, seed=1)
    net.to_frame()[["period", "lender", "borrower"]].to_csv(path, index=False)
    return path


@pytest.mark.filterwarnings("ignore::interbank.InterbankWarning")
def test_the_command_gives_what_python_gives(trades, tmp_path):
    net = ib.read(trades)
    fit = ib.fit("fitness", net, seed=1)
    fit.save(tmp_path / "fit.nc")
    shocks = {"B": -0.5, "C": -0.5}
    expected = fit.impulse_response(shocks, side="borrower", period=net.periods[4], horizon=3)
    options = f"--bank B --bank C --size -0.5 --as borrower --at {net.periods[4]} --horizon 3"
    for source in [trades], ["--fit", tmp_path / "fit.nc"]:
        result = shock(*source, *options.split())
        np.testing.assert_allclose(table_of(result), expected)
        assert "common-shock" in result.stderr
        assert "Not recovered by t = 3" in result.stderr


def test_the_shock_meets_the_last_period_unless_told(trades):
    default, last, long_run = (
        table_of(shock(trades, "--all", "--horizon", 0, *at))
        for at in ([], ["--at", 29], ["--at", "long-run"])
    )
    assert default.equals(last)
    assert not default.equals(long_run)


def test_ranking_selection_and_window(trades):
    result = shock(trades, "--rank", "--horizon", 2, "--min-degree", 55, "--first", 2)
    assert 2 < len(table_of(result)) < 8
    assert "Left out, being without a link" in result.stderr
    assert "28 periods" in result.stderr


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--bank Z", "Unknown bank"),
        ("--bank A --all", "only one"),
        ("--last 1", "Too few periods"),
        ("--method abc", "Unknown method"),
        ("--max-banks 7", "limited to 7 banks"),
        ("--degree-rule sum", "needs --min-degree"),
        ("--method n-ssi --structure full --last 10", "256 entries"),
    ],
)
def test_bad_input_exits_with_its_cause(trades, options, cause):
    result = shock(trades, *options.split())
    assert result.exit_code == 2
    assert cause in result.stderr


def test_a_response_that_alternates_is_called_so(trades, tmp_path):
    net = ib.FitnessModel(a=-0.7, mu=-0.5, sigma2=0.3).simulate(n_banks=8, n_periods=30, seed=1)
    net.to_frame()[["period", "lender", "borrower"]].to_csv(tmp_path / "swings.csv", index=False)
    assert "The response alternates" in shock(tmp_path / "swings.csv", "--horizon", 4).stderr
    assert "The response alternates" not in shock(trades, "--horizon", 4).stderr


def test_countries_that_never_or_always_lend(data_dir):
    result = shock(data_dir / "bis-claims-2008-2013.csv", "--time", "quarter", "--horizon", 4)
    assert table_of(result).high[0] < 0
    assert "Shock of -1 to AT " in result.stderr  # AU, FR and IT lend to everybody
    assert "never lend to anyone (14)" in result.stderr
    assert "always lend" in result.stderr
    assert "did not converge" not in result.stderr


@pytest.mark.slow
def test_weekly_email(data_dir):
    columns = "--lender Sender --borrower Recipient --time EventDate --period week"
    result = shock(data_dir / "email-2010.csv.gz", *columns.split(), "--horizon", 4)
    assert (table_of(result).high < 0).all()
    for words in "never lend to anyone (13)", "may be incomplete", 'structure="scalar"':
        assert words in result.stderr


def test_the_comparative_statics_hold_where_they_should():
    findings = comparative_statics()
    held = [k for k, finding in enumerate(findings, 1) if finding.verdict == "reproduced"]
    assert held == [1, 2, 4, 5, 7, 8, 11, 12, 14, 16]
    assert findings[6].ours == "peak 0.061, 0.0638, 0.0717; recovery 8, 12, 23"
    assert findings[12].verdict == "not reproduced"
    assert findings[15].ours.startswith("mu = -0.13, 0.24;")


@pytest.mark.slow
def test_our_own_estimator_stays_out_of_the_papers_tally():
    estimation = reproduce(quick=True, workers=1)[-1]
    assert not [finding for finding in estimation.findings if "variational" in finding.claim]
    assert "are 0.19" in estimation.remark or "are 0.20" in estimation.remark
    assert "only if the paper's errors are absolute" in estimation.remark
