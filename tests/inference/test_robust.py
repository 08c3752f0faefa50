"""Robust intervals: how a fit turns stored standard errors into a summary, and shows it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import interbank as ib
from interbank.inference.robust import ROBUST, robust_errors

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
