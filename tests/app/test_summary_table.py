from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

import interbank as ib
from interbank.app.cli.main import app
from interbank.inference.robust import ROBUST, robust_errors

NORMAL = stats.norm.ppf((np.arange(2001) + 0.5) / 2001)
ODD = r"=A1 & 5% \input{x}"


@pytest.fixture(scope="module")
def fits():
    net = ib.MemoryModel(trades_per_period=400).simulate(n_banks=10, n_periods=3, seed=1)
    draws = pd.DataFrame({"w": 1.23456 + 0.0512 * NORMAL})
    plain = ib.Fit(model=ib.MemoryModel(), data=net, method="exact", draws=draws, seed=1)
    robust = replace(
        plain,
        draws=draws.assign(reciprocity=0.5 + 0.01 * NORMAL),
        groups={ROBUST: robust_errors(["w", "reciprocity"], {"bank": ([0.31, 0.02], 9)})},
        settings={"n_observations": 77},
    )
    return {"plain": plain, ODD: robust}


def test_each_estimate_has_the_error_to_quote_under_it(fits):
    table = ib.summary_table(fits)
    assert table["plain"].iloc[:4].tolist() == ["1.235", "(0.051)", "", ""]
    assert table[ODD].iloc[:4].tolist() == ["1.23", "(0.31)", "0.500", "(0.020)"]
    assert table.loc["N"].tolist() == [f"{fits['plain'].data.n_trades:,}", "77"]
    assert table.loc["Errors", ODD] == "robust"


def test_a_heading_stays_text_in_latex_and_in_a_workbook(fits, tmp_path):
    ib.summary_table(fits, path=tmp_path / "t.tex")
    latex = (tmp_path / "t.tex").read_text()
    assert r"=A1 \& 5\% \textbackslash{}input\{x\}" in latex
    assert r"w & $1.235$ & $1.23$ \\" in latex
    ib.summary_table(fits, path=tmp_path / "t.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "t.xlsx").active
    assert (sheet["C1"].value, sheet["C1"].data_type) == (ODD, "s")
    assert (sheet["B3"].value, sheet["B3"].number_format) == (0.051, "(0.000)")


def test_a_fit_with_warnings_is_not_tabulated_in_silence(fits):
    with pytest.warns(ib.InterpretationWarning) as raised:
        table = ib.summary_table({"a": replace(fits["plain"], warnings=("Did not converge.",))})
    assert raised[0].message.code == "fits_have_warnings"
    assert table.loc["Warnings", "a"] == "1"


def test_bad_input_is_refused(fits, tmp_path):
    with pytest.raises(ib.InputError, match="map a heading"):
        ib.summary_table(list(fits.values()))
    with pytest.raises(ib.InputError, match=r"\.tex"):
        ib.summary_table(fits, path=tmp_path / "t.docx")


def test_the_command_tabulates_saved_fits(fits, tmp_path):
    fits["plain"].save(saved := tmp_path / "fit.nc")
    arguments = ["table", f"before={saved}", str(tmp_path), "--out", str(tmp_path / "t.txt")]
    printed = CliRunner().invoke(app, arguments).stdout
    assert printed.split()[:5] == ["before", "(2)", "w", "1.235", "1.235"]
    assert printed == (tmp_path / "t.txt").read_text()
