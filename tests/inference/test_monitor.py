"""The monitor uses only the past, names the banks in trouble, and is quiet otherwise."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import interbank as ib
from interbank.datasets._utils.notices import collected
from interbank.inference.monitoring import banks

MARKET = ["volume", "links"]


@pytest.fixture(scope="module")
def loans():
    return ib.synthetic_loans(n_banks=60, n_months=30, trades_per_month=2000, crisis=True, seed=5)


@pytest.fixture(scope="module")
def net(loans):
    return ib.read(loans, period="month")


def judged(net, **options):
    with collected() as notices:
        table = ib.monitor(net, MARKET, **options)
    return table, {notice.code for notice in notices}


def alarms(table):
    return table[table["verdict"].isin(["fall", "rise"])]


def test_the_crisis_is_an_alarm_and_the_month_before_is_none(loans, net):
    assert loans.attrs["crisis_month"] == "2007-10"
    assert alarms(judged(net, at="2007-09")[0]).empty
    found = alarms(judged(net, at="2007-10-15")[0])
    market = found[found["bank"].isna()]
    assert market[["measure", "verdict"]].values.tolist() == [["volume", "fall"], ["links", "fall"]]
    assert (market["observed"] < market["low"]).all()
    dearer = found[found["measure"] == "spread_paid"]
    assert set(dearer["bank"]) >= set(loans.attrs["cut_off"])
    assert set(dearer["verdict"]) == {"rise"}
    assert "maturity_not_kept" in judged(net, at="2007-10")[1]


def test_without_rates_the_banks_are_found_by_their_borrowing(loans, net):
    found = alarms(judged(replace(net, rate=None), at="2007-11")[0]).dropna()
    assert len(set(found["bank"]) & set(loans.attrs["cut_off"])) >= 5


def test_one_lender_that_pulls_back_is_found(loans):
    bank = loans["lender"].value_counts().index[0]
    gone = (loans["lender"] == bank) & (loans["time"] >= "2007-08") & (loans.index % 20 > 0)
    found = alarms(judged(ib.read(loans[~gone], period="month"), at="2007-08")[0])
    assert [bank, "lending_share", "fall"] in found[["bank", "measure", "verdict"]].values.tolist()


def test_observed_values_are_those_of_the_file(loans, net):
    month = loans[loans["time"].between("2007-06", "2007-07")]
    table = judged(net, at="2007-06")[0].dropna().set_index(["measure", "bank"])["observed"]
    spread = month["rate"] - month.groupby(month["time"].dt.date)["rate"].transform(
        lambda rate: np.average(rate, weights=month["amount"][rate.index])
    )
    borrowed = month.groupby("borrower")["amount"].sum()
    expected = {
        "lenders": month.groupby("borrower")["lender"].nunique(),
        "borrowing_share": borrowed / borrowed.sum(),
        "lending_share": month.groupby("lender")["amount"].sum() / borrowed.sum(),
        "spread_paid": 100 * (spread * month["amount"]).groupby(month["borrower"]).sum() / borrowed,
    }
    for measure, values in expected.items():
        ours = table[measure]
        np.testing.assert_allclose(ours, values.reindex(ours.index, fill_value=0), atol=1e-9)


def test_nothing_after_the_period_is_used(loans, net):
    early = ib.read(loans[loans["time"] < "2007-11"].sample(frac=1, random_state=1), period="month")
    with collected():
        pd.testing.assert_frame_equal(ib.monitor(net, at="2007-10"), ib.monitor(early), rtol=1e-4)
    whole, part = banks.watch_banks(net), banks.watch_banks(net.select(periods=slice(15)))
    np.testing.assert_array_equal(whole.values["p_value"][:, :15], part.values["p_value"])


def test_the_unit_of_money_changes_no_p_value(net):
    one, two = (judged(each)[0] for each in (net, replace(net, amount=net.amount * 1e6)))
    np.testing.assert_allclose(one["p_value"], two["p_value"], rtol=1e-6)


def test_banks_that_left_are_listed_apart(loans, net):
    table = judged(net, at="2007-09")[0]
    left = [bank for bank, month in loans.attrs["exits"].items() if month <= "2007-09"]
    assert left
    assert table["verdict"][table["bank"].isin(left)].tolist() == ["stopped"] * len(left)


@pytest.mark.parametrize(
    ("period", "end", "last_whole"),
    [
        ("month", "2007-09-05", "2007-08"),
        ("month", "2007-09-25", "2007-08"),
        ("week", "2006-06-15", "2006-W23"),
        ("day", "2006-02-15 12:00", "2006-02-14"),
    ],
)
def test_a_period_that_is_not_over_is_no_alarm(loans, period, end, last_whole):
    table, codes = judged(ib.read(loans[loans["time"] < end], period=period))
    assert codes == {"unfinished_period"}
    assert set(table["period"]) == {last_whole}
    assert alarms(table[table["bank"].isna()]).empty


def test_a_collapse_in_a_period_that_is_over_is_an_alarm(loans):
    kept = (loans["time"] < "2007-08") | (loans.index % 5 == 0)
    table, codes = judged(ib.read(loans[kept], period="month"), at="2007-08")
    assert codes == {"last_period_short"}
    assert table["verdict"][:2].tolist() == ["fall", "fall"]


def test_bad_input_is_refused(net):
    with pytest.raises(ib.InputError, match="at least 9 whole periods, and there are 5"):
        ib.monitor(net, at="2006-05")
    with pytest.raises(ib.InputError, match="outside the data"):
        ib.monitor(net, at="2020-01")
    with pytest.raises(ib.InputError, match="fdr"):
        ib.monitor(net, fdr=10)


def test_a_market_that_never_moves_says_that_no_bank_is_judged():
    rows = np.repeat(range(10), 2), [0, 1] * 10, [1, 2] * 10
    still = ib.TemporalNetwork.from_codes(*rows, banks=3, periods=10)
    with collected() as notices:
        table = ib.monitor(still)
    assert "banks_not_judged" in {notice.code for notice in notices}
    assert set(table["verdict"]) == {"normal"}


def test_with_one_measure_the_rule_is_benjamini_and_hochbergs():
    p_values = np.random.default_rng(1).random(60) ** 4
    expected = stats.false_discovery_control(p_values) <= 0.1
    assert 0 < expected.sum() < 60
    np.testing.assert_array_equal(banks._discoveries(p_values[None], 0.1)[0], expected)


@pytest.mark.parametrize("tail", [stats.norm(), stats.t(2)])
def test_p_values_beyond_the_ranks_are_not_too_small(tail):
    rng, far = np.random.default_rng(2), tail.isf(2e-4)
    pools = np.sort(tail.rvs((2000, 600), random_state=rng))
    grid = tail.isf(levels := np.geomspace(0.02, 1e-7, 200))
    # The chance of a p-value under 0.001, where the smallest rank gives 0.0017.
    chances = [levels[banks._p_values(grid, pool) <= 1e-3].max(initial=0) for pool in pools]
    assert 0 < np.mean(chances) <= 1.1e-3
    assert banks._p_values(np.array([10 * far]), pools[0])[0] < 1e-3
