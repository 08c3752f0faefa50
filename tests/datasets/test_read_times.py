import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import interbank as ib
from references.saved_files import as_csv, read_quietly, said, saved


def trades_at(times):
    return pd.DataFrame(
        {"lender": "A", "borrower": "B", "amount": np.arange(len(times)) + 1.0, "time": times}
    )


def periods_of(times, **options):
    return read_quietly(trades_at(times), **options).periods


@pytest.mark.parametrize(
    "text",
    [
        "2020-01-25T15:30:00",
        "2020-01-25 15:30",
        "2020-01-25T15:30:00.000Z",
        "2020-01-25 15:30:00+01:00",
        "2020-01-25 15:30:00 CET",
        "2020/01/25 15:30:00",
        "25/01/2020 15:30",
        "1/25/2020 3:30 PM",
        "25.01.2020 15.30.00",
        "25 Jan 2020 15:30",
        "January 25th, 2020, 3:30 p.m.",
        "25-Jan-20 15:30:00",
        "25JAN2020:15:30:00",
        "25 gennaio 2020 15:30",
        "Sat Jan 25 15:30:00 2020",
        "20200125153000",
        "202001251530",
        "20200125T153000",
        "1579966200",
        "1579966200.0",
        "1579966200000",
        "1579966200000000000",
        "43855.6458333333",
        "43855,6458333333",
    ],
)
def test_each_spelling_of_a_moment(text):
    assert periods_of([text], period="min") == ("2020-01-25 15:30",)


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (["1999 Q1", "1998 Q3"], ("1998Q3", "1999Q1")),
        (["2009-Q1", "2008-q4"], ("2008Q4", "2009Q1")),
        (["Q1 2009", "Q4 2008"], ("2008Q4", "2009Q1")),
        (["1Q09", "4Q08"], ("2008Q4", "2009Q1")),
        (["2009H1", "2008-S2"], ("2008H2", "2009H1")),
        (["2010M10", "2010M9"], ("2010-09", "2010-10")),
        (["Feb 2010", "Jan-10"], ("2010-01", "2010-02")),
        (["01/2011", "12/2010"], ("2010-12", "2011-01")),
        (["201101", "201012"], ("2010-12", "2011-01")),
        (["2021-W01", "2020-W53"], ("2020-W53", "2021-W01")),
        (["20070331", "20061231"], ("2006-12-31", "2007-03-31")),
        ([20070331.0, 20061231.0], ("2006-12-31", "2007-03-31")),
        (["31032007", "1122006"], ("2006-12-01", "2007-03-31")),
        ([2010, 2009], ("2009", "2010")),
        (["10", "9", "2000"], ("9", "10", "2000")),
        ([10, 9], (9, 10)),
        (["MP10", "MP9"], ("MP9", "MP10")),
        (["before", "crisis", "after"], ("before", "crisis", "after")),
    ],
)
def test_labels_are_ordered_by_time(labels, expected):
    assert periods_of(labels) == expected


def test_day_and_month_that_could_be_swapped_need_the_flag():
    dates = ["03/04/2020", "05/04/2020"]
    with pytest.raises(ib.InputError, match=r"03 April 2020.*04 March 2020.*--date-order"):
        periods_of(dates)
    assert periods_of(dates, date_order="dmy") == ("2020-04-03", "2020-04-05")
    assert periods_of(dates, date_order="mdy") == ("2020-03-04", "2020-05-04")


def test_a_year_of_two_digits_could_also_come_first():
    with pytest.raises(ib.InputError, match="ymd"):
        periods_of(["20-01-15", "20-01-16", "20-02-17"])
    assert periods_of(["15/01/20", "28/01/20"]) == ("2020-01-15", "2020-01-28")


def test_one_file_settles_the_order_for_the_others(tmp_path):
    paths = [
        saved(tmp_path, f"date,from,to\n{day}/04/2020,A,B\n", f"{day}.csv") for day in ("03", "23")
    ]
    assert ib.read(paths).periods == ("2020-04-03", "2020-04-23")


@pytest.mark.parametrize(
    "times",
    [
        ["2020-01-01", "soon"],
        ["2020-01-01", "2020-02-30"],
        ["2020-01-01", "9999-12-31"],
        ["13/01/2020", "01/14/2020"],
        ["2020-01-01 10:00", "2020-01-01 25:00"],
        ["2020-01-01 10:00+01:00", "2020-01-01 11:00"],
        ["2020Q1", "2020-05"],
        ["2020Q1", "2020Q5"],
        ["2020-01-01 10:00", "11:00"],
        ["2010.1", "2010.10"],
    ],
)
def test_an_unreadable_time_names_its_row(times):
    with pytest.raises(ib.InputError, match=f"row 2, column time: '{times[1]}'"):
        periods_of(times)


def test_zones_order_by_instant_and_cut_by_local_time():
    autumn = ["2020-10-25T02:10+01:00", "2020-10-25T02:50+02:00", "2020-10-26T00:30+01:00"]
    net = ib.read(trades_at(autumn), period="day")
    assert (net.periods, net.amount.tolist()) == (("2020-10-25", "2020-10-26"), [2, 1, 3])
    assert periods_of(autumn, period="day", timezone="UTC") == ("2020-10-25",)
    rome = pd.to_datetime(autumn, utc=True).tz_convert("Europe/Rome")
    assert ib.read(trades_at(rome), period="day") == net
    assert periods_of([1603668600], period="day", timezone="Europe/Rome") == ("2020-10-26",)


def test_timestamps_are_not_cut_unless_asked():
    with pytest.warns(ib.InterbankWarning, match="--period"):
        net = ib.read(trades_at(["2020-01-01 10:00", "2020-03-01 11:00"]))
    assert (net.periods, net.ordered) == (("all",), True)


@pytest.mark.parametrize(
    ("period", "frequency"),
    [
        *[("day", "D"), ("week", "W"), ("Monthly", "MS"), ("quarter", "QS"), ("year", "YS")],
        *[("M", "ME"), ("Q-FEB", "QE-FEB"), ("A", "YE"), ("W-WED", "W-WED"), ("2MS", "2MS")],
        *[("10D", "10D"), ("6H", "6h"), ("B", "B"), ("SMS", "SMS")],
    ],
)
def test_periods_hold_what_pandas_resamples(period, frequency):
    seconds = np.random.default_rng(1).integers(0, 500 * 86_400, 2000)
    table = trades_at(pd.Timestamp("2019-11-20") + pd.to_timedelta(seconds, "s"))
    net = ib.read(table, period=period, keep_empty_periods=True)
    sizes = table.resample(frequency, on="time").size().to_numpy()
    assert np.diff(net.offsets).tolist() == np.trim_zeros(sizes).tolist()
    assert len(set(net.periods)) == net.n_periods


def test_given_boundaries_include_their_start_and_count_what_is_outside():
    table = trades_at(["2020-01-28", "2020-01-29", "2020-03-17 23:59", "2020-03-18", "2020-05-06"])
    with pytest.warns(ib.InterbankWarning, match="2 rows outside"):
        net = ib.read(table, period=["2020-01-29", pd.Timestamp("2020-03-18"), "2020-05-06"])
    assert (net.periods, net.offsets.tolist()) == (("2020-01-29", "2020-03-18"), [0, 2, 3])
    assert read_quietly(table, period="2020-01-29,2020-03-18,2020-05-06") == net


def test_periods_with_no_trades_are_counted_and_can_be_kept():
    table = trades_at(["2008Q1", "2008Q4"])
    assert "Left out 2 periods with no trades (2008Q2 and 2008Q3)" in said(ib.read(table))
    assert ib.read(table, keep_empty_periods=True).offsets.tolist() == [0, 1, 1, 1, 2]


@pytest.mark.parametrize(
    ("times", "period", "message"),
    [
        (["2020-01-01", "2020-12-31"], "s", r"about 31,536,001 periods"),
        (["2020-01-01", "2020-12-31"], "ns", "above the limit"),
        (["2020-01-01"], "mnth", "Did you mean 'month'"),
        (["2020-01-01"], "0D", "positive"),
        (["2020-01-01"], "9999Y", "too long"),
        (["2020-01-01"], 7, "boundary"),
        (["2020-01-01"], ["2020-02-01", "2020-01-01"], "rising order"),
        (["2020-01-01"], ["2021-01-01", "2022-01-01"], "no trades"),
        (["2020Q1"], "month", "cut through a quarter"),
        (["soon"], "month", "'soon', which is not a date"),
    ],
)
def test_a_wrong_period_is_caught(times, period, message):
    with pytest.raises(ib.InputError, match=message):
        periods_of(times, period=period)


def test_labels_merge_into_longer_periods():
    assert periods_of(["2008Q1", "2008Q4", "2009Q1"], period="year") == ("2008", "2009")


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), min_size=2, max_size=40))
def test_trades_go_by_time_with_ties_in_file_order(moments):
    # Nanoseconds apart within decades, which is more than the packed sort can tell apart.
    nanoseconds = [10**18 + decade * 3 * 10**17 + tick for decade, tick in [*moments, (4, 9)]]
    net = ib.read(trades_at(pd.to_datetime(nanoseconds)), period="all")
    n_trades = len(nanoseconds)
    assert (net.amount - 1).tolist() == sorted(range(n_trades), key=nanoseconds.__getitem__)
    assert (net.ordered, net.tied_share) == (True, (n_trades - len(set(nanoseconds))) / n_trades)


def test_only_single_trades_with_times_of_day_are_ordered():
    timed = trades_at(["2020-01-01 10:00", "2020-01-02 11:00"])
    assert ib.read(timed.assign(count=1), period="month").ordered
    assert not ib.read(timed.assign(count=2), period="month").ordered
    assert not ib.read(trades_at(["2020-01-01", "2020-01-02"]), period="month").ordered
    assert not ib.read(trades_at(["2020-01-01 18:00", "2020-01-02 18:00"])).ordered


@pytest.mark.parametrize(
    ("names", "cells", "expected"),
    [
        (["Date", "Time"], ["25/01/2020", "9:30:00"], "2020-01-25 09:30"),
        (["Time", "Date"], ["93000", "20200125"], "2020-01-25 09:30"),
        (["Date", "Time"], ["43855", "0.3958333333"], "2020-01-25 09:30"),
        (["Year", "Quarter"], ["2020", "3"], "2020Q3"),
        (["Month", "Year"], ["3", "2020"], "2020-03"),
        (["day", "month", "year"], ["4", "3", "2020"], "2020-03-04"),
    ],
)
def test_a_time_in_several_columns(tmp_path, names, cells, expected):
    path = saved(tmp_path, as_csv([["from", "to", *names], ["A", "B", *cells]]))
    assert ib.read(path, period="min" if ":" in expected else None).periods == (expected,)
