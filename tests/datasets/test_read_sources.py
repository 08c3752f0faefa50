"""Folders, patterns, the order of files and sheets, and periods left out."""

import re
import shlex

import pandas as pd
import pytest
from typer.testing import CliRunner

import interbank as ib
from interbank.app.cli.main import app
from interbank.validation.incomplete_periods import warning_of_incomplete_periods
from references.saved_files import as_csv, read_quietly, read_strictly, said, saved, workbook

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


@pytest.mark.parametrize(
    "names",
    [
        ("x_30112023", "x_31122023", "x_31012024"),
        ("x_11302023", "x_12312023", "x_01312024"),
        ("x_301123", "x_311223", "x_290224"),
        ("x_112023", "x_122023", "x_012024"),
        ("Dec 23", "Mar 24", "Jun 24"),
        ("loans_nov23", "loans_dec23", "loans_jan24"),
        ("Mar 24", "Jun 24", "Sep 24"),
        ("23Q3", "23Q4", "24Q1"),
        ("Q3_23", "Q4_23", "Q1_24"),
        ("run_20250101_Nov2023", "run_20250101_Dec2023", "run_20250101_Jan2024"),
        ("week 9", "week 10", "week 11"),
    ],
)
def test_files_and_sheets_come_in_time_order(tmp_path, names):
    sheets = {names[k]: [["from", "to", "amount"], ["A", "B", k + 1]] for k in (2, 0, 1)}
    files = [saved(tmp_path, as_csv(rows), f"{name}.csv") for name, rows in sheets.items()]
    for source in (files, workbook(tmp_path / "book.xlsx", **sheets)):
        assert read_strictly(source).amount.tolist() == [1, 2, 3]


@pytest.mark.parametrize("names", [("Sep 30", "Dec 31", "Mar 31"), ("Jan 15", "Jan 22", "Feb 05")])
def test_a_day_in_a_name_is_not_taken_for_a_year(tmp_path, names):
    month_files(tmp_path, *names)
    with pytest.warns(ib.InterbankWarning, match="not dates"):
        assert ib.read([tmp_path / name for name in names]).periods == names


def test_names_whose_day_and_month_could_be_swapped_are_asked_about(tmp_path):
    month_files(tmp_path, "x_01022024.csv", "x_01032024.csv")
    with pytest.raises(ib.InputError, match="--date-order"):
        ib.read(tmp_path)
    assert ib.read(tmp_path, date_order="dmy").periods == ("2024-02-01", "2024-03-01")


def test_an_ordered_categorical_orders_the_periods(tmp_path):
    order = ["before", "crisis", "after"]
    period = pd.Categorical(["crisis", "after", "before"], order, ordered=True)
    frame = pd.DataFrame({"lender": "A", "borrower": "B", "period": period})
    frame.to_parquet(tmp_path / "x.parquet")
    for source in (frame, frame.set_index("period"), tmp_path / "x.parquet"):
        assert list(read_strictly(source).periods) == order


@pytest.mark.parametrize("name", ["Total", "Jahr", "2024", "FY24"])
def test_a_sheet_that_adds_up_the_others_is_no_period(tmp_path, name):
    sheets = {"2024Q1": (1, 5), name: (3, 9), "2024Q2": (2, 4)}
    sheets = {k: [[None, "A", "B"], ["A", 0, x], ["B", y, 0]] for k, (x, y) in sheets.items()}
    with pytest.warns(ib.InterbankWarning, match=f"{name} as the total"):
        net = ib.read(workbook(tmp_path / "book.xlsx", **sheets))
    assert (net.periods, net.amount.sum()) == (("2024Q1", "2024Q2"), 12)
    sheets["2024Q3"] = sheets.pop(name)
    assert ib.read(workbook(tmp_path / "book.xlsx", **sheets)).n_periods == 3


def test_too_many_periods_names_the_limit_and_the_dates(tmp_path):
    path = saved(tmp_path, "date,lender,borrower\n1700-01-01,a,b\n2250-01-01,b,a\n")
    with pytest.raises(ib.InputError, match=r"1700-01-01 to 2250-01-01.*limit of 100,000"):
        ib.read(path, period="day", keep_empty_periods=True)
    with pytest.raises(ib.InputError, match="not between 1678 and 2261"):
        ib.read(saved(tmp_path, "date,from,to\n2020-01-01,a,b\n9999-12-31,b,a\n"), period="year")
