"""Robust intervals: how a fit turns stored standard errors into a summary, and shows it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import interbank as ib
from interbank.app.cli.output import Format
from interbank.app.cli.results import present_fit
from interbank.inference.robust import ROBUST, robust_errors
from interbank.inference.wording.estimate import fit_document
from interbank.inference.wording.intervals import about_width

NORMAL = stats.norm.ppf((np.arange(2001) + 0.5) / 2001)


def fit_with(errors, **scales):
    draws = pd.DataFrame({"w": 0.3 * np.exp(0.02 * NORMAL), "reciprocity": 0.1 + 0.01 * NORMAL})
    return ib.Fit(
        model=ib.MemoryModel(),
        data=ib.MemoryModel().simulate(n_banks=10, n_periods=3, seed=1),
        method="exact",
        draws=draws,
        seed=1,
        groups={ROBUST: robust_errors(list(draws), errors, logged=["w"], **scales)},
    )


@pytest.mark.parametrize("level", [0.5, 0.9, 0.99])
def test_the_interval_is_the_widest_of_students_intervals(level):
    fit = fit_with({"bank": ([0.11, 0.03], 49), "period": ([0.1, np.nan], 2)})
    own, robust = fit.summary(level=level), fit.summary(level=level, robust=True)
    assert robust[["mean", "median"]].equals(own[["mean", "median"]])
    assert list(robust) == list(own)
    of_log_w = stats.t.interval(level, 2, np.log(0.3), 0.1)
    assert np.allclose(robust.loc["w", ["low", "high"]], np.exp(of_log_w))
    linear = stats.t.interval(level, 49, 0.1, 0.03)
    assert np.allclose(robust.loc["reciprocity", ["low", "high"]], linear)
    assert np.allclose(robust["sd"], [0.3 * 0.11, 0.03], rtol=0.01)


def test_the_interval_is_never_narrower_than_the_models_own():
    fit = fit_with({"bank": ([0.001, 0.001], np.inf)})
    assert fit.summary(robust=True).equals(fit.summary())


def test_the_interval_keeps_to_the_values_that_a_parameter_can_take():
    fit = fit_with({"bank": ([np.inf, 5.0], 9)}, bounds={"reciprocity": (0, 1)})
    assert fit.summary(robust=True)[["low", "high"]].to_numpy().tolist() == [[0, np.inf], [0, 1]]


def test_robust_intervals_survive_saving(tmp_path):
    fit = fit_with({"bank": ([0.11, 0.03], np.inf), "period": ([0.1, np.nan], 2)})
    fit.save(tmp_path / "fit.nc")
    assert ib.load(tmp_path / "fit.nc").summary(robust=True).equals(fit.summary(robust=True))


@pytest.mark.parametrize(("method", "remedy"), [("abc", "method='exact'"), ("exact", "again")])
def test_a_fit_without_them_says_how_to_get_them(method, remedy):
    with pytest.raises(ib.InputError, match=remedy):
        replace(fit_with({}), method=method, groups={}).summary(robust=True)


@pytest.mark.parametrize(("error", "is_said"), [(0.039, False), (0.041, True)])
def test_a_robust_interval_over_twice_as_wide_is_pointed_out(error, is_said):
    assert bool(about_width(fit_with({"bank": ([error, 0.01], np.inf)}))) == is_said


def test_the_meaning_and_the_report_follow_the_leading_interval():
    fit = fit_with({"bank": ([0.5, 0.01], np.inf)})
    # w runs from 0.3 / 2.276 to 0.3 * 2.276, and a past trade multiplies the odds by 1 + 1 / w.
    assert "2.5 to 8.6 times as likely" in fit.meaning()
    words = {finding.lead: finding.text for finding in fit_document(fit, {"w": 0.5}).findings}
    assert "robust 90% interval of 0.132 to 0.683" in words["The estimate."]
    assert "inside" in words["The data is synthetic."]
    table = fit_document(fit).sections[0].blocks[0]
    assert table.columns[2:] == ["Robust 90% interval", "90% interval if the model is right"]
    assert table.rows[0][2:] == ["0.132 to 0.683", "0.29 to 0.31"]


@pytest.mark.slow
def test_the_command_line_shows_both_and_keeps_its_files_columns(tmp_path, capsys):
    fit = fit_with({"bank": ([0.5, 0.01], np.inf)})
    present_fit(fit, None, Format.table, {"workers": 1})
    assert "Robust 90% interval" in capsys.readouterr().out
    present_fit(fit, tmp_path, Format.csv, {"workers": 1})
    printed = capsys.readouterr()
    assert printed.out.splitlines()[0] == "parameter,mean,sd,median,low,high"
    assert "25 times as wide" in printed.err
    for name, robust in (("summary.csv", False), ("summary_robust.csv", True)):
        written = pd.read_csv(tmp_path / name, index_col=0)
        pd.testing.assert_frame_equal(written.iloc[:, :5], fit.summary(robust=robust))
    quoted = pd.read_csv(tmp_path / "summary.csv")[["quote_low", "quote_high"]]
    assert np.allclose(quoted, fit.summary(robust=True)[["low", "high"]])
