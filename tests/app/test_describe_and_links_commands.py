import io
import json
import subprocess
import sys

import pandas as pd
import pytest
from typer.testing import CliRunner

import interbank as ib
from interbank.app.cli.main import app

ROWS = [("A", "B", 30), ("C", "D", 30), ("A", "D", 1), ("B", "A", 2)]


@pytest.fixture
def trades(tmp_path):
    rows = [
        f"{month},{lender},{borrower},{side},5"
        for month in ("2024-01", "2024-02")
        for side in ("lender", "borrower")
        for lender, borrower, count in ROWS
        for _ in range(count)
    ]
    path = tmp_path / "trades.csv"
    path.write_text("\n".join(["period,lender,borrower,side,amount", *rows]))
    return str(path)


def run(*arguments):
    return CliRunner().invoke(app, arguments)


def test_describe_prints_the_main_statistics(trades):
    header, first, _ = run("describe", trades).stdout.splitlines()
    shown = dict(zip(header.split(), first.split(), strict=True))
    assert (shown["links"], shown["trades"], shown["reciprocity"]) == ("4", "126", "0.5")


def test_describe_as_csv_holds_every_standard_statistic(trades):
    printed = pd.read_csv(io.StringIO(run("describe", trades, "--format", "csv").stdout))
    pd.testing.assert_frame_equal(printed, ib.describe(ib.read(trades)).reset_index())


def test_describe_chosen_statistics_by_side(trades):
    result = run(
        "describe", trades, "--statistic", "trades,jaccard", "--by-side", "--format", "json"
    )
    first, *_, last = json.loads(result.stdout)
    assert first == {"period": "2024-01", "side": "lender", "trades": 63, "jaccard": None}
    assert last == {"period": "2024-02", "side": "borrower", "trades": 63, "jaccard": 1}


def test_the_list_of_statistics_needs_no_file():
    result = run("describe", "--list")
    assert result.exit_code == 0
    assert "share of links that are returned" in result.stdout


def test_links_prints_the_table_and_notes_the_tally(trades):
    result = run("links", trades, "--pool-sides", "--correction", "fdr", "--format", "csv")
    expected = ib.validate_links(ib.read(trades), by_side=False, correction="fdr")
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(result.stdout)), expected)
    assert "6 over-expressed and 4 under-expressed" in result.stderr


def test_links_offers_the_published_test(trades):
    result = run("links", trades, "--self-trades", "--all-links", "--format", "csv")
    printed, net = pd.read_csv(io.StringIO(result.stdout)), ib.read(trades)
    pd.testing.assert_frame_equal(printed, ib.validate_links(net, all_links=True, self_trades=True))
    assert "the published test" in result.stderr


@pytest.mark.parametrize(
    ("command", "options", "message"),
    [
        ("describe", ["--statistic", "densty"], "Did you mean 'density'"),
        ("links", ["--alpha", "2"], "alpha must be"),
        ("links", ["--correction", "holm"], "bonferroni, fdr, none"),
    ],
)
def test_bad_options_exit_with_2(trades, command, options, message):
    result = run(command, trades, *options)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_links_says_when_the_data_has_no_counts(tmp_path):
    path = tmp_path / "exposures.csv"
    path.write_text("lender,borrower,amount\nA,B,5\nB,C,7\n")
    result = run("links", str(path))
    assert result.exit_code == 2
    assert "needs counts of trades" in result.stderr


@pytest.mark.slow
def test_describe_loads_no_slow_library(trades):
    script = (
        "import sys; from interbank.app.cli.main import app\n"
        "app(['describe', sys.argv[1], '--format', 'csv'], standalone_mode=False)\n"
        "slow = {'pymc', 'arviz', 'statsmodels', 'matplotlib', 'networkx', 'scipy.stats'}\n"
        "sys.exit(', '.join(slow & set(sys.modules)) or 0)"
    )
    result = subprocess.run([sys.executable, "-c", script, trades], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
