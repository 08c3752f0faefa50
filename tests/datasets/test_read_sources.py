"""Folders, patterns, the order of files and sheets, and periods left out."""

import re
import shlex

import pandas as pd
import pytest
from typer.testing import CliRunner

import interbank as ib
from interbank.app.cli.main import app
from interbank.validation.incomplete_periods import warning_of_incomplete_periods
from references.saved_files import read_quietly, said, saved

pytestmark = pytest.mark.filterwarnings("ignore::interbank.InterbankWarning")


def month_files(folder, *names):
    """A file for each name, whose one amount is its position from 1."""
    for k, name in enumerate(names, 1):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        saved(folder, f"lender,borrower,amount\nAA,BB,{k}\nAA,AA,1\n", name)


@pytest.mark.parametrize("source", ["~/secret", "~/secret/*.csv", "~/**/x_202[34]-??.csv"])
def test_folders_and_patterns_work_as_in_a_shell(tmp_path, monkeypatch, source):
    monkeypatch.setenv("HOME", str(tmp_path))
    month_files(tmp_path / "secret", "x_2023-11.csv", "x_2023-12.csv", "x_2024-01.csv")
    saved(tmp_path / "secret", b"\0\1", "~$x_2023-11.xlsx")
    net = ib.read(source)
    assert (net.periods, net.amount.tolist()) == (("2023-11", "2023-12", "2024-01"), [1, 2, 3])
    assert "x_2023-11.csv, row 3" in said(net)
    assert "secret" not in said(net)
    with pytest.raises(ib.InputError, match="no file that matches"):
        ib.read("~/secret/*.xls")


def test_files_of_one_name_are_told_apart_by_their_folders(tmp_path):
    month_files(tmp_path, "2023/loans.csv", "2024/loans.csv")
    net = ib.read(tmp_path / "*" / "loans.csv")
    assert (net.periods, net.amount.tolist()) == (("2023", "2024"), [1, 2])
    assert tmp_path.name not in said(net)


def test_the_advice_on_incomplete_periods_can_be_followed(tmp_path):
    sizes = {"1998 Q1": 90, "1998 Q2": 5, "1998 Q3": 90, "1998 Q4": 4}
    rows = [(q, "A", f"B{k}") for q, n in sizes.items() for k in range(n)] + [("1998 Q2", "A", "Z")]
    pd.DataFrame(rows, columns=["quarter", "from", "to"]).to_csv(
        path := tmp_path / "x.csv", index=False
    )
    (warning,) = warning_of_incomplete_periods(ib.read(path))
    flags = shlex.split(re.search(r"\((--exclude-period .*)\)", warning)[1])
    result = CliRunner().invoke(app, ["describe", str(path), *flags, "--format", "csv"])
    assert ("1998Q3" in result.stdout, "1998Q2" in result.stdout) == (True, False)
    assert "incomplete" not in result.stderr
    for labels in (flags[1], ["1998Q2", "1998 Q4"]):
        with pytest.warns(ib.InterbankWarning, match="1998Q3 follows 1998Q1"):
            net = ib.read(path, exclude_periods=labels)
        assert (net.periods, net.n_banks, net.n_trades) == (("1998Q1", "1998Q3"), 91, 180)
    assert "follows" not in said(read_quietly(path, exclude_periods="1998Q4"))
    for labels, message in (("1999Q1", "Unknown period"), (list(sizes), "leaves no period")):
        with pytest.raises(ib.InputError, match=message):
            ib.read(path, exclude_periods=labels)
