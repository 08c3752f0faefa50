"""The pricing model, against statsmodels and on books that its simulator did not make."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg

import interbank as ib
from references.pricing import with_terms

pytestmark = [
    pytest.mark.filterwarnings("ignore::interbank.InterbankWarning"),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
    pytest.mark.filterwarnings("ignore:The design matrix is rank-deficient"),
]

TERMS = ["borrower_preference", "lender_preference", "log_amount"]


def book(seed=1, **options):
    sizes = {"n_banks": 20, "n_months": 5, "trades_per_month": 400, "discount": 20}
    loans = ib.synthetic_loans(seed=seed, **sizes | options)
    loans["period"] = 12 * (loans["time"].dt.year - 2006) + loans["time"].dt.month - 1
    return loans


def network(loans, keep=("maturity",)):
    codes, banks = pd.factorize(pd.concat([loans["lender"], loans["borrower"]]), sort=True)
    return ib.TemporalNetwork.from_codes(
        loans["period"],
        *codes.reshape(2, -1),
        banks=list(banks),
        periods=int(loans["period"].max()) + 1,
        columns={name: loans[name] for name in keep},
        **{name: loans[name] for name in ("amount", "rate", "time")},
    )


def dummies(table):
    effects = table[["day_effect", "lender_effect", "borrower_effect"]].astype("category")
    every = pd.get_dummies(effects, dtype=float)
    # With redundant columns, statsmodels' answer depends on how the library rounds.
    r, order = linalg.qr(every.T @ every, mode="r", pivoting=True)
    return every.iloc[:, order[np.abs(r.diagonal()) > 1e-9 * abs(r[0, 0])]]


def least_squares(table, terms):
    return sm.OLS(table["points"], table[terms].join(dummies(table))).fit()


def codes(fit):
    return {warning.code: warning for warning in fit.warnings}


@pytest.fixture(scope="module")
def loans():
    return book()


@pytest.fixture(scope="module")
def fit(loans):
    return ib.fit("pricing", network(loans), seed=1)


def test_coefficients_and_errors_agree_with_statsmodels(loans, fit):
    table = with_terms(loans)
    ols, summary = least_squares(table, TERMS), fit.summary()
    np.testing.assert_allclose(summary["median"], ols.params[TERMS], atol=1e-6, rtol=0)
    net = table[[*TERMS, "points"]].apply(lambda x: sm.OLS(x, dummies(table)).fit().resid)
    errors = [ols.bse[TERMS]]
    for role in "lender", "borrower":
        others = [net[table[role] != bank] for bank in table[role].unique()]
        without = np.array([sm.OLS(each["points"], each[TERMS]).fit().params for each in others])
        errors.append(np.sqrt((len(without) - 1) * without.var(axis=0)))
    np.testing.assert_allclose(fit.groups["robust"]["error"], errors[1:], rtol=1e-6)
    np.testing.assert_allclose(summary["sd"], np.max(errors, axis=0), rtol=1e-6)


def test_the_world_banks_loans():
    if not (folder := os.environ.get("INTERBANK_TEST_DATA")):
        pytest.skip("INTERBANK_TEST_DATA is not set")
    net = ib.read(Path(folder) / "world-bank-loans-2000-2021.csv.gz", period="year")
    summary = ib.fit("pricing", net).summary(robust=True)
    assert [float(f"{x:.4g}") for x in summary["median"]] == [17.87, -15.69, 6.557]
    assert [float(f"{x:.3g}") for x in summary["sd"]] == [37.8, 29.5, 2.23]


@settings(max_examples=5)
@given(st.integers(0, 999), st.sampled_from([1e-9, 0.37, 1e9]))
def test_the_unit_of_money_the_order_of_rows_and_the_seed(loans, fit, seed, unit):
    shuffled = loans.sample(frac=1, random_state=seed).assign(amount=lambda t: unit * t["amount"])
    other = ib.fit("pricing", network(shuffled), seed=seed)
    np.testing.assert_allclose(other.summary(robust=True), fit.summary(robust=True), atol=1e-7)
    np.testing.assert_allclose(other.net_of_effects(), fit.net_of_effects(), atol=1e-7)
    assert other.meaning() == fit.meaning()


def test_the_table_of_indices(loans):
    found, expected = ib.preference_indices(network(loans), half_life=2), with_terms(loans, 2)
    assert found.query("period == 0")[TERMS[:2]].isna().all(axis=None)
    np.testing.assert_allclose(found.query("period > 0")[TERMS[:2]], expected[TERMS[:2]])
    assert {"time", "rate", "maturity", "spread"} <= set(found)


def test_further_terms_agree_with_statsmodels(loans):
    rng, banks = np.random.default_rng(1), sorted({*loans["lender"], *loans["borrower"]})
    own = loans.assign(
        venue=rng.choice(["phone", "screen", "voice"], len(loans), p=[0.2, 0.5, 0.3]),
        haircut=1e6 * rng.random(len(loans)),
    )
    own.loc[::50, "haircut"] = own.loc[7::90, "rate"] = np.nan
    country = pd.Series(np.arange(len(banks)) % 3, banks, name="country")
    distance = pd.DataFrame(rng.random((len(banks),) * 2), banks, banks)
    found = ib.fit(
        "pricing",
        network(own, ["maturity", "venue", "haircut"]),
        terms="last_link",
        controls=["venue", "haircut"],
        attributes=country.to_frame(),
        covariates={"distance": distance},
    )
    table = with_terms(own).dropna()
    earlier = set(zip(own["period"] + 1, own["lender"], own["borrower"], strict=True))
    rows = list(table[["period", "lender", "borrower"]].itertuples(index=False))
    table["last_link"] = [float(row in earlier) for row in rows]
    table["same_country"] = [float(country[i] == country[j]) for _, i, j in rows]
    table["distance"] = [distance.loc[i, j] for _, i, j in rows]
    table = table.join(pd.get_dummies(table["venue"], "venue", dtype=float))
    names = [*TERMS, "last_link", "same_country", "distance", "venue_voice", "venue_phone"]
    expected = least_squares(table.eval("haircut = haircut / 1e6"), [*names, "haircut"]).params
    expected["haircut"] /= 1e6
    assert list(found.draws) == [*names, "haircut"]
    np.testing.assert_allclose(found.draws.median(), expected[list(found.draws)], rtol=1e-6)
    assert {"loans_without_terms", "loans_without_rate"} <= set(codes(found))
    assert np.array_equal(np.isnan(found.simulate(seed=1).rate), np.isnan(found.data.rate))


def test_a_premium_on_validated_links_is_found():
    loans = book(trades_per_month=2500, discount=0)
    over = ib.validate_links(network(loans)).query("verdict == 'over'")
    marked = set(zip(over["period"] + 1, over["lender"], over["borrower"], strict=True))
    rows = loans[["period", "lender", "borrower"]].itertuples(index=False)
    loans["rate"] += [0.05 * (row in marked) for row in rows]
    found = ib.fit("pricing", network(loans), terms=["validated"])
    row = found.summary().loc["validated"]
    assert abs(row["median"] - 5) < 3 * row["sd"] < 1
    assert found.simulate(network(loans), seed=1) == found.simulate(seed=1)


def test_spans_are_separate_regressions_and_survive_saving(tmp_path):
    loans = book(n_months=10, crisis=True, n_banks=30, trades_per_month=600, discount=0)
    ib.fit("pricing", network(loans), breaks=[7], seed=1).save(tmp_path / "fit.nc")
    found = ib.load(tmp_path / "fit.nc")
    after = least_squares(with_terms(loans).query("period >= 7"), TERMS).params[TERMS]
    np.testing.assert_allclose(found.draws.median()[[f"{x}[7]" for x in TERMS]], after, atol=1e-6)
    change = found.differences().set_index("parameter").loc[TERMS[0]]
    assert abs(change["difference"] + 30) < 3 * change["sd"] < 15
    assert found.model.borrower_preference == (change["before"], change["after"])
    assert set(found.net_of_effects()["span"]) == {1, 7}
    assert ib.fit("pricing", found.data, by_period=True).draws.shape[1] == 27


def test_a_simulation_keeps_the_loans_and_the_effects_and_has_the_models_coefficients(fit):
    model = replace(fit.model, borrower_preference=15.0)
    fakes = [model.simulate(fit.data, seed=seed) for seed in range(3)]
    assert all(fake.fingerprint() == fit.data.fingerprint() for fake in fakes)
    first = slice(fit.data.offsets[1])
    assert (fakes[0].rate[first] == fit.data.rate[first]).all()
    for fake in fakes:
        row = ib.fit("pricing", fake).summary().loc[TERMS[0]]
        assert abs(row["median"] - 15) < 3 * row["sd"] < 15
    premia = [ib.validation.bank_table(net)["premium"] for net in (fakes[0], fit.data)]
    np.testing.assert_allclose(*premia, atol=1e-6)
    with pytest.raises(ib.InputError, match="past"):
        fit.simulate(fit.data.select(periods=slice(2, None)))


def test_the_check_passes_the_truth_and_finds_lasting_prices_of_pairs(loans, fit):
    assert fit.check(simulations=60, seed=1, workers=1).loc["joint", "p_value"] > 0.05
    pair = loans.groupby(["lender", "borrower"]).ngroup()
    lasting = np.random.default_rng(1).normal(0, 0.05, pair.max() + 1)[pair]
    other = ib.fit("pricing", network(loans.assign(rate=loans["rate"] + lasting)))
    checks = other.check(simulations=60, seed=1, workers=1)
    assert checks.loc["spread_persistence", "verdict"] == "model too low"


def test_the_answer_in_words(fit):
    row = 0.1 * fit.summary(robust=True).loc[TERMS[0]].abs()
    assert (
        "a lender that supplied 10 points more of a bank's past funding charges it "
        f"{row['median']:.1f} basis points less ({row['high']:.1f} to {row['low']:.1f})"
    ) in fit.meaning()
    assert "associations among" in fit.meaning()


def test_a_past_that_is_too_short_is_warned_of_and_a_warm_up_mends_it():
    net = network(book(n_banks=60, n_months=20, trades_per_month=1000, discount=30))
    assert "past_too_short" in codes(ib.fit("pricing", net))
    longer = ib.fit("pricing", net, warm_up=9)
    assert "past_too_short" not in codes(longer)
    row = longer.summary().loc[TERMS[0]]
    assert abs(row["median"] + 30) < 3 * row["sd"] < 3


def test_warnings_name_their_cause(loans):
    assert "maturity_not_kept" in codes(
        ib.fit("pricing", replace(network(loans, ()), maturity_column="tenor"))
    )
    rating = loans.assign(rating=0.1 * loans["borrower"].str[1:].astype(int), twice=1.0)
    found = ib.fit("pricing", network(rating, ["rating", "twice"]), controls=["rating", "twice"])
    assert codes(found)["terms_absorbed"].about == ("rating", "twice")
    assert list(found.draws) == TERMS
    mistyped = loans.copy()
    row = mistyped.query("period == 3 and maturity == 'ON'").iloc[0]
    mistyped.loc[row.name, "rate"] *= 100
    about = codes(ib.fit("pricing", network(mistyped)))["outlying_rate"].about
    assert about == (row["lender"], row["borrower"])


@pytest.mark.parametrize(
    ("change", "options", "remedy"),
    [
        (lambda net: replace(net, rate=None), {}, "--rate"),
        (lambda net: net.select(periods=0), {}, "--period"),
        (lambda net: net, {"controls": "venue"}, "kept column"),
        (lambda net: replace(net, columns={}), {"controls": "venue"}, "--keep venue"),
        (lambda net: net, {"terms": "lastlink"}, "last_link"),
        (lambda net: net, {"attributes": pd.DataFrame({"x": [1, 2]}, ["a", "b"])}, "labels"),
        (lambda net: net.select(banks=net.banks[:2]), {}, "longer periods"),
    ],
)
def test_what_cannot_be_fitted_names_its_remedy(fit, change, options, remedy):
    with pytest.raises(ib.InputError, match=remedy):
        ib.fit("pricing", change(fit.data), **options)


@settings(max_examples=15)
@given(st.integers(0, 9999), st.integers(3, 8), st.integers(4, 120), st.booleans())
def test_any_small_book_gives_words_or_a_reason(seed, n_banks, n, by_period):
    rng = np.random.default_rng(seed)
    lender = rng.integers(n_banks, size=n)
    rows = rng.integers(4, size=n), lender, (lender + rng.integers(1, n_banks, n)) % n_banks
    rate = rng.choice([0.0, -0.1, 0.2, np.nan][: rng.integers(1, 5)], n)
    net = ib.TemporalNetwork.from_codes(*rows, rate=rate, banks=n_banks, periods=4)
    try:
        found = ib.fit("pricing", net, by_period=by_period)
    except ib.InputError:
        return
    assert "nan" not in found.meaning()
    assert np.array_equal(np.isnan(found.simulate(seed=1).rate), np.isnan(net.rate))


@pytest.mark.slow
def test_no_effect_is_found_where_there_is_none():
    summaries = (
        ib.fit("pricing", network(book(seed, n_banks=60, n_months=8, discount=0))).summary(
            robust=True
        )
        for seed in range(100)
    )
    found = np.mean([(s["low"] > 0) | (s["high"] < 0) for s in summaries], axis=0)
    assert found[:2].max() < 0.1 + 2.5 * 0.03
