"""Times, rates and kept columns, and what else the network learns from the file."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import interbank as ib
from references.reading import warned
from references.saved_files import as_csv, read_strictly, said, saved

pytestmark = pytest.mark.filterwarnings("ignore::interbank.InterbankWarning")
NAN = np.nan


def with_rates(folder, cells, name="rate", delimiter=";"):
    rows = [["lender", "borrower", "amount", name], *(["A", "B", 1, cell] for cell in cells)]
    return saved(folder, as_csv(rows, delimiter))


@pytest.mark.parametrize(
    ("name", "cells", "expected"),
    [
        ("rate", ["3.5", "0", "-0.4", ""], [3.5, 0, -0.4, NAN]),
        ("Interest rate (%)", ["3,125", "n/a", "\N{MINUS SIGN}0,5"], [3.125, NAN, -0.5]),
        ("DealRate", ["0.05%", "0,1 %", "(0.2%)"], [0.05, 0.1, -0.2]),
        ("Zinssatz", ["2,5% p.a.", "25 bp"], [2.5, 0.25]),
        ("rate_bps", ["350", "-40"], [3.5, -0.4]),
    ],
)
def test_rates_are_read_in_per_cent(tmp_path, name, cells, expected):
    assert_allclose(read_strictly(with_rates(tmp_path, cells, name)).rate, expected)


@pytest.mark.parametrize(
    ("cells", "unit"), [(["0.035", "0.04"], "fraction"), (["350", "400"], "basis_points")]
)
def test_the_unit_of_rates_is_asked_about(tmp_path, cells, unit):
    net = ib.read(path := with_rates(tmp_path, cells))
    assert (warned(net), unit in said(net)) == ({"unit_of_rates"}, True)
    assert_allclose(read_strictly(path, rate_unit=unit).rate, [3.5, 4])
    assert_allclose(read_strictly(path, rate_unit="percent").rate, np.array(cells, float))


def test_an_untidy_column_of_rates_never_stops_the_reading(tmp_path):
    net = ib.read(with_rates(tmp_path, ["3.5", "ESTR+5", "inf"]))
    assert_array_equal(net.rate, [3.5, NAN, NAN])
    assert (warned(net), "2 loans with no rate" in said(net)) == ({"unreadable_rates"}, True)
    path = with_rates(tmp_path, ["fixed", "floating"])
    assert read_strictly(path).rate is None
    with pytest.raises(ib.InputError, match="'fixed' is no rate"):
        ib.read(path, rate="rate")
    two = ib.read(saved(tmp_path, "from,to,amount,rate,deal_rate\nA,B,1,2,3\n"))
    assert (two.rate, warned(two)) == (None, {"unused_column"})


@pytest.mark.parametrize("name", ["exchange_rate", "contractRate", "rate_type", "fx rate"])
def test_other_rates_are_not_interest(tmp_path, name):
    assert read_strictly(with_rates(tmp_path, ["1.1"], name)).rate is None


def test_a_file_without_rates_joins_one_with(tmp_path):
    saved(tmp_path, "date,from,to,amount\n2024-01-02,A,B,1\n", "a.csv")
    saved(tmp_path, "date,from,to,amount,rate\n2024-01-01,A,B,3,2.5\n", "b.csv")
    assert_array_equal(read_strictly(tmp_path).rate, [2.5, NAN])


BOOK = (
    "time,lender,borrower,Amount (EUR m),rate,maturity,haircut,desk,settled,instrument\n"
    "2024-02-01 09:00,A,B,30,4,1W,0.5,007,2024-02-02,Repo\n"
    "2024-01-31 10:00,A,B,10,1,ON,,012,,Unsecured\n"
    "2024-01-15 11:00,A,B,30,3,ON,2,012,2024-01-15,Non-secured\n"
    "2024-01-15 08:00,B,A,30,,ON,1,007,2024-01-15,Unsecured\n"
)


def test_the_network_keeps_what_the_file_knows(tmp_path):
    keep = ["maturity", "haircut", "desk", "settled"]
    net = read_strictly(path := saved(tmp_path, BOOK), period="month", keep=keep)
    assert_array_equal(net.time, np.sort(pd.to_datetime(pd.read_csv(path)["time"])))
    assert_array_equal(net.rate, [NAN, 3, 1, 4])
    assert_array_equal(net.columns["haircut"], [1, 2, NAN, 0.5])
    assert net.columns["desk"].tolist() == ["007", "012", "012", "007"]
    assert np.isnat(net.columns["settled"]).tolist() == [False, False, True, False]
    assert (net.maturity_column, net.unused_columns) == ("maturity", ("instrument",))
    assert (net.currency, net.unit, net.secured_share) == ("EUR", 1e6, 0.3)
    assert net.select(periods="2024-02").columns["maturity"].tolist() == ["1W"]
    assert list(net.to_frame()) == ["period", "lender", "borrower", "count", "amount"]
    assert_allclose(net.to_frame(columns="rate")["rate"], [2.5, NAN, 4])
    assert net.fingerprint() == ib.read(path, period="month", rate="none").fingerprint()


def test_a_maturity_that_was_not_kept_is_known(tmp_path):
    net = ib.read(path := saved(tmp_path, BOOK.replace("maturity", "x")), period="month")
    assert (net.maturity_column, dict(net.columns)) == ("x", {})
    assert ib.read(path, period="month", where={"x": "ON"}).maturity_column is None
    with pytest.raises(ib.InputError, match="tenr"):
        ib.read(path, keep="tenr")


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_options_apply_to_a_written_file_with_all_its_columns(tmp_path, suffix):
    source, keep = saved(tmp_path, BOOK), ["maturity", "desk"]
    ib.write(ib.read(source, period="month", keep=keep), path := tmp_path / f"net.{suffix}")
    for options in ({"period": "week"}, {"period": "month", "where": {"maturity": "1W"}}):
        again, direct = read_strictly(path, **options), ib.read(source, keep=keep, **options)
        assert again.fingerprint(all_columns=True) == direct.fingerprint(all_columns=True)
        assert (again.unit, again.amount_kind) == (1e6, "flows")
    assert ib.read(path, amount="none").periods == ("2024-01", "2024-02")


@pytest.mark.parametrize("suffix", ["csv", "parquet", "graphml"])
def test_stocks_stay_stocks_through_a_file(tmp_path, suffix):
    dates = ["2024-01-31", "2024-02-29", "2024-03-31"]
    table = pd.DataFrame({"date": dates, "from": "A", "to": "B", "exposure": [90, 95, 100]})
    ib.write(ib.read(table), path := tmp_path / f"net.{suffix}")
    assert read_strictly(path, period="quarter").amount.tolist() == [100]


def test_periods_longer_than_a_day_give_no_times(tmp_path):
    assert ib.read(saved(tmp_path, "month,from,to\n2024-01,A,B\n")).time is None
