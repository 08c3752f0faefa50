"""The statistics of rates, against pandas and dense least squares."""

import numpy as np
import pandas as pd
import pytest

import interbank as ib

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture(scope="module")
def loans():
    rng, n = np.random.default_rng(1), 900
    lender, day = rng.integers(12, size=n), rng.integers(15, size=n)
    table = pd.DataFrame({"period": day // 5, "day": day, "lender": lender})
    table["borrower"] = (lender + rng.integers(1, 12, n)) % 12
    table["amount"], table["maturity"] = rng.lognormal(size=n), rng.choice(["ON", "1W"], n)
    table["rate"] = rng.normal(0.1 * day + 0.02 * table["borrower"] - 0.5, 0.05)
    table.loc[::40, "rate"] = np.nan
    return table


@pytest.fixture(scope="module")
def net(loans):
    return ib.TemporalNetwork.from_codes(
        *(loans[name] for name in ("period", "lender", "borrower")),
        banks=13,
        periods=4,
        amount=loans["amount"],
        rate=loans["rate"],
        time=loans["day"].to_numpy().astype("M8[D]") + np.timedelta64(9, "h"),
        columns={"maturity": loans["maturity"]},
    )


@pytest.fixture(scope="module")
def priced(loans):
    known = loans.dropna()
    level = mean_by(known, "rate", ["day", "maturity"]).rename("level")
    known = known.join(level, on=["day", "maturity"])
    return known.eval("spread = 100 * (rate - level)").eval("square = spread ** 2")


def mean_by(table, column, keys):
    sums = table.assign(total=table[column] * table["amount"]).groupby(keys)[["total", "amount"]]
    return sums.sum().eval("total / amount")


def test_the_market_by_period(net, priced):
    found = ib.describe(net)
    np.testing.assert_allclose(found["mean_rate"][:3], mean_by(priced, "rate", "period"))
    expected = mean_by(priced, "square", "period") ** 0.5
    np.testing.assert_allclose(found["spread_dispersion"][:3], expected)
    assert found.loc[3, ["mean_rate", "spread_dispersion", "premium_dispersion"]].isna().all()


def test_each_banks_spreads_and_premium(net, priced):
    found = ib.validation.bank_table(net).set_index(["period", "bank"])
    for column, role in (("spread_paid", "borrower"), ("spread_earned", "lender")):
        np.testing.assert_allclose(found[column], mean_by(priced, "spread", ["period", role]))
    last = priced.query("period == 2").assign(cell=lambda t: t["day"].astype(str) + t["maturity"])
    dummies = [pd.get_dummies(last[name]) for name in ("borrower", "lender", "cell")]
    effects = np.linalg.lstsq(np.hstack(dummies) * 1.0, 100 * last["rate"], rcond=None)[0][:12]
    effects -= np.average(effects[last["borrower"]], weights=last["amount"])
    np.testing.assert_allclose(found.loc[2, "premium"], effects, atol=1e-7)
    spread = np.average(effects[last["borrower"]] ** 2, weights=last["amount"]) ** 0.5
    assert ib.describe(net)["premium_dispersion"][2] == pytest.approx(spread)


def test_statistics_of_pairs(net, priced, loans):
    found = ib.describe(net, ["new_link_spread", "spread_persistence"]).loc[1]
    by_pair = mean_by(priced, "spread", ["period", "lender", "borrower"])
    x, y = pd.concat([by_pair[0], by_pair[1]], axis=1).dropna().to_numpy().T
    assert found["spread_persistence"] == pytest.approx(x @ y / np.sqrt((x @ x) * (y @ y)))
    earlier = set(loans.query("period == 0").eval("100 * lender + borrower"))
    now = priced.query("period == 1")
    means = mean_by(now, "spread", now.eval("100 * lender + borrower").isin(earlier))
    assert found["new_link_spread"] == pytest.approx(means[False] - means[True])


def test_a_premium_needs_a_comparison():
    lender, borrower = [0, 0, 0, 1, 1, 4, 4, 0], [2, 2, 3, 2, 3, 5, 5, 6]
    rate = [1.0, 1.0, 1.2, 1.1, 1.3, 9, 9, 7]
    net = ib.TemporalNetwork.from_codes([0] * 8, lender, borrower, rate=rate, banks=7, periods=1)
    premium = ib.validation.bank_table(net)["premium"].dropna()
    assert premium.to_dict() == pytest.approx({2: -8, 3: 12})


def test_data_without_rates():
    net = ib.MemoryModel().simulate(n_banks=10, n_periods=2, seed=1)
    assert "mean_rate" not in ib.describe(net)
    assert "premium" not in ib.validation.bank_table(net)
    with pytest.warns(ib.InterbankWarning, match="--rate"):
        assert ib.describe(net, "mean_rate")["mean_rate"].isna().all()
