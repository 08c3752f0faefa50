"""The user's own attributes and covariates in the relationship model, and its forecasts."""

import warnings

import numpy as np
import pandas as pd
import pytest

import interbank as ib
from references.relationship import NAMES, matrices, network
from references.relationship import market as separate_market

pytestmark = pytest.mark.filterwarnings("ignore::interbank.InterbankWarning")

N = 30
COUNTRY = pd.DataFrame({"country": np.array(["DE", "FR", "NA"])[np.arange(N) % 3]})
PLACE = np.random.default_rng(1).uniform(0, 1000, N).round()
KM = pd.DataFrame(np.abs(PLACE[:, None] - PLACE))
LONG = KM.rename_axis(index="lender", columns="borrower").stack().rename("km").reset_index()
OWN = {"attributes": COUNTRY, "covariates": {"distance": KM}}
TRUTH = {"same_country": 1.0, "distance": -0.002}


@pytest.fixture(scope="module")
def market():
    model = ib.RelationshipModel(habit=2, coefficients=TRUTH, **OWN)
    return model.simulate(n_banks=N, n_periods=5, seed=1)


@pytest.fixture(scope="module")
def fit(market):
    return ib.fit("relationship", market, seed=1, **OWN)


def test_planted_effects_are_recovered_and_put_into_words(fit):
    for name, value in TRUTH.items():
        mean, sd = fit.summary().loc[name][["mean", "sd"]]
        assert abs(mean - value) < 3 * sd < abs(value)
    assert fit.meaning().startswith("A pair with the same country has")
    odds = np.exp(200 * fit.model.coefficients["distance"])
    assert f"whose distance is higher by 200 has {odds:.2g} times" in fit.meaning()


def test_a_covariates_unit_and_origin_do_not_matter(market, fit):
    other = ib.fit(
        "relationship", market, attributes=COUNTRY, covariates={"distance": KM * 1e9 + 1e15}
    )
    summary = other.summary(robust=True)
    summary.loc["distance"] *= 1e9
    np.testing.assert_allclose(summary, fit.summary(robust=True), rtol=1e-3, atol=1e-5)
    np.testing.assert_allclose(other.forecast()["probability"], fit.forecast()["probability"], 1e-3)


def test_a_covariate_of_0_and_1_is_the_same_as_an_attribute(market, fit):
    country = COUNTRY["country"].to_numpy()
    flags = {"home": pd.DataFrame(country[:, None] == country), "distance": KM}
    other = ib.fit("relationship", market, covariates=flags)
    np.testing.assert_allclose(other.summary(), fit.summary(), atol=1e-6)
    assert other.meaning().startswith("A pair whose home is 1 has")


def in_file(table, path, **options):
    table.to_excel(path, **options) if path.suffix == ".xlsx" else table.to_csv(path, **options)
    return path


def by_period(table):
    return pd.concat([table.assign(period=t) for t in range(5)], ignore_index=True)


FORMS = {
    "shuffled": lambda _: (COUNTRY[::-1], KM.iloc[::-1, np.roll(np.arange(N), 7)]),
    "text labels": lambda _: (COUNTRY["country"].rename(str), KM.rename(index=str, columns=str)),
    "long": lambda _: (COUNTRY.reset_index(names="bank")[["country", "bank"]], LONG),
    "each pair once": lambda _: (COUNTRY.to_dict(), LONG.query("lender < borrower")),
    "by period": lambda _: (by_period(COUNTRY.reset_index(names="bank")), by_period(LONG)),
    "csv": lambda at: (in_file(COUNTRY, at / "a.csv"), in_file(KM, at / "b.csv")),
    "european csv": lambda at: (
        in_file(COUNTRY, at / "a.csv", sep=";", index_label="LEI"),
        in_file(LONG, at / "b.csv", sep=";", decimal=",", index=False),
    ),
    "excel": lambda at: (in_file(COUNTRY, at / "a.xlsx"), in_file(KM, at / "b.xlsx")),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_table_is_matched_by_label(market, fit, form, tmp_path):
    attributes, distance = FORMS[form](tmp_path)
    tables = {"attributes": attributes, "covariates": {"distance": distance}}
    model = ib.RelationshipModel(coefficients=TRUTH, **tables)
    expected = ib.RelationshipModel(coefficients=TRUTH, **OWN).simulate(market, seed=1)
    assert model.simulate(market, seed=1) == expected


def test_a_covariate_keeps_its_direction_and_its_period(market):
    # The user's copy of last_link, which differs by direction and by period.
    links = matrices(market)
    period, lender, borrower = np.indices(links[1:].shape).reshape(3, -1)
    before = {"period": period + 1, "lender": lender, "borrower": borrower}
    table = pd.DataFrame(before | {"value": links[:-1].ravel() > 0})
    fit = ib.fit("relationship", market, covariates={"copy": table})
    assert [x.about for x in fit.warnings if x.code == "terms_left_out"] == [("copy",)]


def test_terms_that_never_vary_between_pairs_are_left_out(market):
    attributes = COUNTRY.assign(name=np.arange(N), planet="Earth")
    of_lender = pd.DataFrame(np.tile(PLACE, (N, 1)).T)
    fit = ib.fit("relationship", market, attributes=attributes, covariates={"assets": of_lender})
    assert list(fit.settings["left_out"]) == ["same_name", "same_planet", "assets"]
    assert "same_country" in fit.draws


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"attributes": COUNTRY.drop([3, 8])}, "country has no value for 2 banks.*3 and 8"),
        ({"attributes": COUNTRY.replace("DE", "n/a")}, "no value for 10 banks"),
        ({"attributes": COUNTRY.iloc[[0, 1, 1]]}, "row 3.*repeats the bank"),
        ({"attributes": ["DE", "FR"]}, "DataFrame"),
        ({"attributes": "nowhere.csv"}, "nowhere.csv"),
        ({"covariates": {"km": KM.drop(index=4, columns=4)}}, "km has no value for 1 bank.*: 4"),
        ({"covariates": {"km": LONG.drop(2)}}, "1 pair of banks, such as 0 lending to 2"),
        ({"covariates": {"km": by_period(LONG).query("period < 4")}}, "the period 4"),
        ({"covariates": {"km": LONG.assign(km="far")}}, "far"),
        ({"covariates": {"km": KM.replace(0, np.inf)}}, "inf"),
        ({"covariates": {"km": LONG.rename(columns={"km": "a"}).assign(b=1)}}, "which column"),
        ({"covariates": {"km": COUNTRY}}, "labels along its top"),
        ({"covariates": {"habit": KM}}, "already has a habit"),
        ({"covariates": KM}, "must name each table"),
    ],
)
def test_bad_tables_are_refused_with_their_place(market, options, words):
    with pytest.raises(ib.InputError, match=words):
        ib.fit("relationship", market, **options)


def test_own_terms_survive_saving(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    loaded = ib.load(tmp_path / "fit.nc")
    assert loaded.model == fit.model
    assert loaded.own_terms().equals(fit.own_terms())
    assert loaded.meaning() == fit.meaning()
    assert loaded.simulate(seed=1) == fit.simulate(seed=1)
    assert loaded.forecast().equals(fit.forecast())


def test_held_out_periods_are_not_learnt_from(market, fit):
    earlier = ib.fit("relationship", market.select(periods=slice(3)), **OWN)
    scores = fit.held_out(2)
    assert scores.equals(earlier.held_out(market.select(periods=slice(3, None))))
    table = earlier.forecast()
    linked = matrices(market)[3, table["lender"], table["borrower"]]
    loss = -np.log(np.where(linked, table["probability"], 1 - table["probability"])).mean()
    assert scores["log_loss"][3] == pytest.approx(loss)
    assert (scores["log_loss"] < ib.fit("relationship", market).held_out(2)["log_loss"]).all()


def test_both_say_when_counting_does_as_well(market, fit):
    same = np.nonzero(matrices(market)[[1] * 4])
    frozen = ib.fit("relationship", ib.TemporalNetwork.from_codes(*same, banks=N, periods=4))
    for method in ("forecast", "held_out"):
        with pytest.warns(ib.InterbankWarning, match="simply counting"):
            getattr(frozen, method)()
        with warnings.catch_warnings(action="error"):
            getattr(fit, method)()


def test_overall_is_the_fit_without_the_past_and_habit_takes_in_part_of_a_lasting_tie():
    net = network(separate_market(1, n_banks=N, same_country=1, affinity=1.5, level=-2))
    fit = ib.fit("relationship", net, attributes=COUNTRY)
    no_past = dict.fromkeys(NAMES[:5], 0)
    alone = ib.fit("relationship", net, attributes=COUNTRY, priors=no_past)
    table, ends = fit.own_terms().set_index("kind"), ["median", "low", "high"]
    for kind, other in {"overall": alone, "beyond habit": fit}.items():
        expected = other.summary(robust=True).loc["same_country", ends]
        np.testing.assert_allclose(table.loc[kind, ends].astype(float), expected, atol=0.005)
    assert table["median"]["beyond habit"] < table["low"]["overall"]
    with pytest.raises(ib.InputError, match="terms of the past"):
        alone.own_terms()


@pytest.mark.parametrize("prior", ["default", "normal(0, 100)"])
def test_a_term_that_separates_the_data_is_bounded_by_the_rule_of_three(prior):
    links, barred = separate_market(1, n_banks=N), np.random.default_rng(0).random((N, N)) < 0.15
    priors = dict.fromkeys([*NAMES, "mutual"], 0) | {"barred": prior}
    options = {"covariates": {"barred": pd.DataFrame(barred)}, "priors": priors, "warm_up": 1}
    fit = ib.fit("relationship", network(links & ~barred), **options)
    assert fit.settings["bounds"] == ["barred"]
    # The links that were taken away estimate the odds of the barred pairs at a coefficient of 0.
    bound = np.log(3 / (links[1:] & barred).sum())
    assert fit.summary(robust=True)["high"]["barred"] == pytest.approx(bound, abs=0.5)
    assert "at most" in fit.meaning()
    assert not ib.fit("relationship", network(links), **options).settings["bounds"]


def test_a_market_in_which_no_loan_is_answered_only_bounds_mutual():
    links = separate_market(1, n_banks=N, level=-2, mutual=-30)
    fit = ib.fit("relationship", network(links))
    assert fit.settings["bounds"] == ["mutual"]
    assert fit.summary(robust=True)["high"]["mutual"] < -2
