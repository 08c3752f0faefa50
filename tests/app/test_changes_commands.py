"""`interbank changes` and `interbank monitor`, their reports and their plots."""

import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from typer.testing import CliRunner

import interbank as ib
from interbank.app.cli.main import app

HOSTILE = "<b>$x^$"


@pytest.fixture(scope="module")
def loans():
    loans = ib.synthetic_loans(n_banks=30, n_months=24, trades_per_month=1200, crisis=True, seed=2)
    return loans.replace({loans.attrs["cut_off"][0]: HOSTILE})


@pytest.fixture(scope="module")
def book(loans, tmp_path_factory):
    path = tmp_path_factory.mktemp("book") / "loans.csv"
    loans.to_csv(path, index=False)
    return path


def run(*words):
    return CliRunner().invoke(app, [*map(str, words)])


@pytest.mark.parametrize("words", [["changes"], ["monitor", "--at", "2007-06"]])
def test_a_command_names_the_banks_and_writes_its_table_and_report(book, tmp_path, words):
    result = run(*words, book, "--period", "month", "--statistic", "volume", "--out", tmp_path)
    assert result.exit_code == 0, result.output
    assert HOSTILE in result.stdout
    assert {f.name for f in tmp_path.iterdir()} == {f"{words[0]}.csv", "report.html", "run.json"}
    assert pd.read_csv(tmp_path / f"{words[0]}.csv")["verdict"][0] in ("step", "fall")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<svg" in page
    assert HOSTILE not in page


def test_csv_holds_the_table_alone(book):
    result = run("changes", book, "--period", "month", "--statistic", "volume", "--format", "csv")
    assert pd.read_csv(io.StringIO(result.stdout))["period"].tolist() == ["2007-05"]


def test_too_few_periods_are_an_error(book):
    result = run("changes", book, "--period", "year")
    assert result.exit_code == 2
    assert "at least 8" in result.stderr


def test_the_plot_of_a_series_draws_each_step_between_its_levels():
    t = np.arange(40)
    series = pd.Series(np.random.default_rng(0).normal(size=40) - 9 * ((t >= 12) & (t < 25)))
    ax, table = ib.plots.changes(series, ax=Figure().add_subplot()), ib.changes(series)
    assert [line.get_xdata()[1] for line in ax.lines[:2]] == [11.5, 24.5]
    assert [line.get_ydata()[-1] for line in ax.lines[:2]] == table["after"].tolist()
    with pytest.raises(ib.InputError, match="Name one statistic"):
        ib.plots.changes(pd.DataFrame({"a": series, "b": series}))


def test_the_plot_of_a_bank_marks_its_alarms(loans):
    net = ib.read(loans, period="month")
    ax = ib.plots.monitor(net, HOSTILE, "spread_paid", ax=Figure().add_subplot())
    assert ax.lines[-1].get_xdata()[0] == net.period_code("2007-05")
    ax.figure.savefig(io.BytesIO())
    with pytest.raises(ib.InputError, match="Unknown measure"):
        ib.plots.monitor(net, HOSTILE, "luck")
