"""The synthetic loan book holds what it says it does."""

import numpy as np
import pandas as pd
import pytest

import interbank as ib
from interbank.datasets.synthetic.loans import synthetic_loans

SMALL = {"n_banks": 40, "n_months": 20, "trades_per_month": 1500, "seed": 3}


def months(loans):
    return loans["time"].dt.to_period("M")


def in_crisis(loans):
    return months(loans) >= loans.attrs["crisis_month"]


def test_it_is_read_as_it_stands():
    loans = synthetic_loans(**SMALL)
    net = ib.read(loans, period="month")
    assert (net.n_banks, net.n_periods, net.n_trades) == (40, 20, len(loans))
    assert net.amount.sum() == pytest.approx(loans["amount"].sum())
    assert loans["time"].is_monotonic_increasing
    assert (loans["time"].dt.day_of_week < 5).all()


def test_books_of_one_seed_part_only_at_the_crisis():
    quiet, crisis = synthetic_loans(**SMALL), synthetic_loans(**SMALL, crisis=True)
    before = crisis[~in_crisis(crisis)]
    pd.testing.assert_frame_equal(before, quiet.head(len(before)))
    assert (quiet.attrs["crisis_month"], quiet.attrs["cut_off"]) == (None, [])


def test_banks_trade_only_between_entry_and_exit():
    loans = synthetic_loans(**SMALL)
    assert (len(loans.attrs["exits"]), len(loans.attrs["entries"])) == (5, 2)
    banks = loans[["lender", "borrower"]]
    for bank, month in loans.attrs["exits"].items():
        assert months(loans)[(banks == bank).any(axis=1)].max() < pd.Period(month)
    for bank, month in loans.attrs["entries"].items():
        assert months(loans)[(banks == bank).any(axis=1)].min() >= pd.Period(month)


@pytest.mark.parametrize("crisis", [True, "volume"])
def test_the_number_of_loans_falls_by_a_third(crisis):
    loans = synthetic_loans(**SMALL, crisis=crisis)
    after = in_crisis(loans).sum()
    assert (after / 6) / ((len(loans) - after) / 14) == pytest.approx(2 / 3, abs=0.07)


def test_the_banks_cut_off_borrow_less_and_pay_more():
    loans = synthetic_loans(**SMALL, crisis=True)
    spread = 100 * (loans["rate"] - loans.groupby(months(loans))["rate"].transform("mean"))
    cut, after = loans["borrower"].isin(loans.attrs["cut_off"]), in_crisis(loans)
    assert cut[after].mean() < 0.2 * cut[~after].mean()
    assert spread[cut & after].mean() - spread[cut & ~after].mean() == pytest.approx(40, abs=6)


def test_the_discount_follows_the_lenders_share_of_past_borrowing():
    plain, cheap = synthetic_loans(**SMALL), synthetic_loans(**SMALL, discount=50)
    age = 19 - (12 * (plain["time"].dt.year - 2006) + plain["time"].dt.month - 1)
    weighted = (plain["amount"] * 0.5 ** (age / 3))[age > 0]
    pair = weighted.groupby([plain["lender"], plain["borrower"]]).sum()
    share = pair / pair.groupby(level="borrower").transform("sum")
    last = pd.MultiIndex.from_frame(plain.loc[age == 0, ["lender", "borrower"]])
    saved = 100 * (plain["rate"] - cheap["rate"])[age == 0]
    # The year before the file keeps a weight of about 1%.
    np.testing.assert_allclose(saved, 50 * share.reindex(last, fill_value=0), atol=0.6)


@pytest.mark.parametrize("bad", [{"n_banks": 5}, {"crisis": "yes"}, {"seed": -1}, {"n_months": 0}])
def test_bad_options_are_named(bad):
    with pytest.raises(ib.InputError, match=next(iter(bad))):
        synthetic_loans(**bad)
