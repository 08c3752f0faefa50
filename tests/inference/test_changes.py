"""Lasting steps: the likelihood against dense algebra, and the verdicts on known series."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.stats.multitest import multipletests

import interbank as ib
from interbank.datasets._utils.notices import collected
from interbank.inference.monitoring import noise
from interbank.inference.monitoring.changes import find_changes
from interbank.inference.monitoring.wording import changes_document

T = np.arange(48)
MONTHS = pd.period_range("2010-01", periods=48, freq="M")


def white(seed=0, n=48):
    return np.random.default_rng(seed).standard_normal(n)


def steps_of(data, *statistics, **options):
    table = ib.changes(data, *statistics, **options)
    return table[table["verdict"] == "step"]


def codes_of(data, *statistics):
    with collected() as notices:
        table = ib.changes(data, *statistics)
    return table, {notice.code: notice for notice in notices}


@pytest.fixture(scope="module")
def loans():
    return ib.synthetic_loans(n_banks=40, n_months=24, trades_per_month=900, seed=4)


def dense_deviance(times, values, columns, persistence, share):
    """The restricted deviance about a line, with the further columns at their best values."""
    covariance = share * persistence ** np.abs(times - times[:, None])
    covariance += (1 - share) * np.eye(len(times))
    root = np.linalg.cholesky(covariance)
    design = np.linalg.solve(root, np.column_stack([np.ones(len(times)), times, *columns]))
    squares = np.linalg.lstsq(design, np.linalg.solve(root, values), rcond=None)[1][0]
    volume = (
        np.linalg.slogdet(covariance)[1] + np.linalg.slogdet(design[:, :2].T @ design[:, :2])[1]
    )
    return (len(times) - 2) * np.log(squares) + volume


def test_the_ratios_are_those_of_dense_algebra_also_with_gaps():
    times = np.delete(np.arange(18), [4, 9, 10])
    values = white(1, 15).cumsum()

    def best(*columns):
        return min(dense_deviance(times, values, columns, *kind) for kind in noise.KINDS)

    expected = [best() - best(times >= date) for date in times[1:]]
    np.testing.assert_allclose(noise.Regression(times).step_ratios(values, 0)[1:], expected, 1e-7)


@pytest.mark.slow
def test_importance_sampling_agrees_with_plain_simulation():
    n, draws, rng = 16, 20_000, np.random.default_rng(3)
    line, lags = noise.Regression(np.arange(n)), np.abs(np.arange(n) - np.arange(n)[:, None])
    tails = []
    for persistence, share in noise.KINDS[1::3]:  # pure AR(1), which has the heaviest tails
        covariance = share * persistence**lags + (1 - share) * np.eye(n)
        scores, squares = line.scores(rng.multivariate_normal(np.zeros(n), covariance, draws))
        left = squares - line.explained(scores)[..., 3:-2].max(axis=2)
        ratios = line.deviance(squares, 0).min(axis=1) - line.deviance(left, 0).min(axis=1)
        tails.append([(ratios > 8).mean(), (ratios > 12).mean()])
    ours = [noise.step_p_value(ratio, n, 0) for ratio in (8, 12)]
    # Each side has a relative error of 4% to 6%.
    np.testing.assert_allclose(ours, np.max(tails, axis=0), rtol=0.2)


def test_a_step_has_its_date_and_levels():
    (row,) = steps_of(pd.Series(10 + white() + 8 * (T >= 30), MONTHS)).itertuples()
    assert row.period == row.earliest == row.latest == MONTHS[30]
    assert (row.before, row.after) == pytest.approx((10, 18), abs=1.2)
    assert (row.trend, row.unusual_periods) == ("none", "")


def test_a_fall_and_its_recovery_are_both_found():
    found = steps_of(white() - 7 * ((T >= 15) & (T < 32)))
    assert found["period"].tolist() == [15, 32]
    assert np.sign(found["after"] - found["before"]).tolist() == [-1, 1]


def test_a_step_over_two_periods_is_one():
    (row,) = steps_of(white() + 14 * (T >= 20) + 9 * (T >= 21)).itertuples()
    assert (row.period, row.earliest, row.latest, row.unusual_periods) == (20, 20, 21, "")


@pytest.mark.parametrize("periods", [[20], [20, 21], [0], [47], [46, 47]])
def test_a_level_of_one_or_two_periods_is_unusual_and_no_step(periods):
    (row,) = ib.changes(white() + 10 * np.isin(T, periods)).itertuples()
    assert (row.verdict, row.unusual_periods) == ("none", ", ".join(map(str, periods)))


def test_a_trend_is_no_step():
    table = ib.changes(pd.DataFrame({"up": white() + 0.5 * T, "down": white(1) - 0.5 * T}))
    assert table[["verdict", "trend"]].values.tolist() == [["none", "rising"], ["none", "falling"]]


@pytest.mark.parametrize("n", [24, 48])
@pytest.mark.parametrize("unit", [1, 1000, 0.01, 1 / 89])
def test_a_move_of_one_rounding_unit_is_no_step(n, unit):
    assert steps_of(unit * np.where(np.arange(n) < n // 2, 11, 10)).empty


def test_a_larger_move_without_noise_is_a_step_and_a_constant_is_none():
    table = ib.changes(pd.DataFrame({"moves": 11 - 4 * (T >= 9), "still": 3.0, "zero": 0}))
    assert table["verdict"].tolist() == ["step", "none", "none"]
    assert table.loc[0, ["period", "before", "after"]].tolist() == pytest.approx([9, 11, 7])


def test_a_step_within_a_gap_may_lie_anywhere_in_it():
    values = np.where((T >= 20) & (T < 23), np.nan, white() + 12 * (T >= 21))
    assert steps_of(values)[["period", "earliest", "latest"]].values.tolist() == [[23, 20, 23]]


@given(st.integers(0, 999), st.floats(-9, 9), st.floats(-2, 2), st.sampled_from([0.01, 1e9]))
def test_the_unit_a_line_and_the_order_of_rows_change_nothing(seed, size, slope, unit):
    series = pd.Series(white(seed) + size * (T >= 17), MONTHS.astype(str))
    other = (unit * (series + 1e3 + slope * T)).sample(frac=1, random_state=seed)
    one, two = ib.changes(series), ib.changes(other)
    assert one[["earliest", "latest", "verdict"]].equals(two[["earliest", "latest", "verdict"]])
    np.testing.assert_allclose(one["p_value"], two["p_value"], rtol=1e-3)


def test_seeds_agree_and_the_correction_is_holms():
    data = pd.DataFrame({k: white(k, 24) + k * (T[:24] >= 12) for k in range(7)})
    one, two = ib.changes(data, seed=1), ib.changes(data, seed=2)
    np.testing.assert_allclose(one["p_value"], two["p_value"], rtol=0.25)
    np.testing.assert_allclose(one["p_adjusted"], multipletests(one["p_value"], method="holm")[1])
    assert ((one["p_adjusted"] <= 0.05) == (one["verdict"] == "step")).all()


@pytest.mark.slow
@pytest.mark.parametrize("persistence", [0, 0.9, 1])
def test_false_steps_keep_to_the_level(persistence):
    weights = np.tril(float(persistence) ** np.abs(T[:24] - T[:24, None]))
    found = sum(len(steps_of(weights @ white(seed, 24))) > 0 for seed in range(200))
    assert found <= 19  # three standard deviations above 5% of 200


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (white(n=7), {}, "at least 8 whole periods, and there are 7"),
        (pd.DataFrame({"lender": ["a"] * 9}), {}, "lender does not hold numbers"),
        (pd.Series(white(n=9), [0] * 9), {}, "each period once"),
        (pd.Series([*range(9), np.inf], name="x"), {}, "x is inf in 9"),
        (pd.Series(range(9), name="x"), {"log": True}, "x is 0 in 0"),
        (pd.DataFrame({"x": white()}), {"statistics": "y"}, "Unknown column 'y'"),
        ("loans.csv", {}, "interbank.read"),
        (white(), {"alpha": 5}, "alpha"),
    ],
)
def test_bad_input_is_refused(data, options, message):
    with pytest.raises(ib.InputError, match=message):
        ib.changes(data, **options)


def test_a_short_column_is_named_and_left_out():
    data = pd.DataFrame({"long": white(), "short": np.where(T < 5, 1.0, np.nan)})
    table, notices = codes_of(data)
    assert table["statistic"].tolist() == ["long"]
    assert notices["series_too_short"].about == ("short",)


def test_a_crisis_is_dated_and_its_banks_are_named_long_after():
    loans = ib.synthetic_loans(n_banks=60, n_months=36, crisis=True, seed=11)
    found = find_changes(ib.read(loans, period="month"))
    month, steps = found.events[0]
    steps = steps.set_index("statistic")
    assert month == loans.attrs["crisis_month"]
    assert steps.loc["habit", "after"] > 1.5 * steps.loc["habit", "before"]
    assert steps.loc["volume", "after"] / steps.loc["volume", "before"] == pytest.approx(
        2 / 3, 0.12
    )
    assert not steps["reporting_changed"].any()
    first, second, *_ = changes_document(found).findings
    assert month in first.lead
    assert first.figure is not None
    assert all(bank in second.text for bank in loans.attrs["cut_off"])


def test_a_fall_in_volume_alone_leaves_habit_still():
    loans = ib.synthetic_loans(n_banks=60, n_months=36, crisis="volume", seed=11)
    found = steps_of(ib.read(loans, period="month"), ["habit", "volume"])
    assert found[["statistic", "period"]].values.tolist() == [["volume", "2008-02"]]


def test_a_users_function_and_the_unit_of_money(loans):
    def mean_loan(net):
        return net.amount.mean()

    larger = loans.assign(amount=loans["amount"] * np.where(loans["time"] >= "2007-03", 2, 1))
    net = ib.read(larger, period="month")
    one, two = (
        steps_of(each, [mean_loan, "volume", "links"])
        for each in (net, replace(net, amount=net.amount * 1e6))
    )
    assert one["statistic"].tolist() == ["mean_loan", "volume"]
    assert set(one["period"]) == set(two["period"]) == {"2007-03"}
    np.testing.assert_allclose(two["after"], 1e6 * one["after"])


@pytest.mark.parametrize("side", ["ge", "lt"])
def test_a_step_is_put_down_to_reporters_that_come_or_go(loans, side):
    largest = loans["lender"].value_counts().index[:5]
    missing = loans["lender"].isin(largest) & getattr(loans["time"], side)("2007-02")
    table, notices = codes_of(ib.read(loans[~missing], period="month"), "links")
    assert table[["period", "reporting_changed"]].values.tolist() == [["2007-02", True]]
    assert notices["reporting_changed"].about == ("links",)


def test_incomplete_and_partial_periods_are_left_out(loans):
    time = loans["time"]
    thinned = time.between("2006-09", "2006-11") & (loans.index % 8 > 0)
    net = ib.read(loans[~thinned & time.between("2006-01-12", "2007-12-18")], period="month")
    table, notices = codes_of(net, ["volume", "jaccard"])
    assert set(notices) == {"incomplete_periods", "partial_first_period", "unfinished_period"}
    assert notices["incomplete_periods"].about == ("2006-09", "2006-10")
    assert table[["verdict", "unusual_periods"]].values.tolist() == [["none", ""]] * 2


def test_real_data(data_dir):
    with collected():
        bis, argentina = (
            ib.read(data_dir / name)
            for name in ("bis-claims-2008-2013.csv", "argentina-2018-2020.csv")
        )
        found = steps_of(bis)[["statistic", "period", "reporting_changed"]]
    assert found.values.tolist() == [["links", "2010Q3", True], ["reciprocity", "2010Q2", True]]
    assert steps_of(argentina, "core_size").empty
