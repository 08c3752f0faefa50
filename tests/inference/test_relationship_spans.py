"""Coefficients that differ by span, and the test of recency."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats
from statsmodels.stats.multitest import multipletests

import interbank as ib
from interbank.inference.models.relationship import recency
from interbank.inference.models.spans import period_holding
from references.relationship import market, network

pytestmark = pytest.mark.filterwarnings("ignore::interbank.InterbankWarning")

MONTHS = tuple(pd.period_range("2008-01", periods=14, freq="M").astype(str))
AFTER = np.arange(14) >= 9


@pytest.fixture(scope="module")
def net():
    links = market(1, n_banks=40, n_periods=14, habit=1 + 3 * AFTER, level=-2.5 - 1.5 * AFTER)
    return replace(network(links), periods=MONTHS)


@pytest.fixture(scope="module")
def fit(net):
    return ib.fit("relationship", net, breaks=["2008-10-15"], seed=1)


def test_each_span_is_the_fit_of_its_periods_on_the_whole_history(net, fit):
    alone = {
        "2008-05": ib.fit("relationship", net.select(periods=slice(9)), warm_up=4),
        "2008-10": ib.fit("relationship", net, warm_up=9),
    }
    for label, other in alone.items():
        rows = fit.summary(robust=True).loc[[f"{name}[{label}]" for name in other.draws]]
        np.testing.assert_allclose(rows, other.summary(robust=True), atol=1e-6)
    assert abs(fit.draws["habit[2008-05]"].corr(fit.draws["habit[2008-10]"])) < 4 / 64


def test_the_change_is_found_in_habit_alone_and_its_date_gets_a_caution(fit):
    table = fit.differences().set_index("parameter")
    assert table.index[table["p_adjusted"] < 0.05].tolist() == ["habit"]
    habit = table.loc["habit"]
    assert abs(habit["difference"] - 3) < 3 * habit["sd"]
    assert habit["p_value"] == pytest.approx(2 * stats.t.sf(habit["difference"] / habit["sd"], 39))
    adjusted = multipletests(table["p_value"], method="holm")[1]
    np.testing.assert_allclose(table["p_adjusted"], adjusted)
    assert "break_date_from_data" in {notice.code for notice in fit.warnings}


def test_seeing_more_of_fixed_affinities_is_not_a_change():
    net = network(market(1, n_banks=100, n_periods=18, affinity=1.5))
    fit = ib.fit("relationship", net, breaks=[12])
    habit = fit.differences().set_index("parameter").loc["habit"]
    assert habit["difference"] > 3 * (fit.draws["habit[12]"] - fit.draws["habit[6]"]).std()
    assert habit["p_adjusted"] > 0.05


@pytest.mark.slow
def test_such_a_fit_simulates_checks_saves_and_is_refitted(net, fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    loaded = ib.load(tmp_path / "fit.nc")
    assert loaded.model == fit.model
    assert loaded.differences().equals(fit.differences())
    assert str(loaded) == str(fit)
    again = ib.fit(fit.model, loaded.simulate(seed=1)).summary()
    # The draw of the coefficients and the draw of the links each add one variance.
    assert ((again["mean"] - fit.summary()["mean"]).abs() < 4 * np.sqrt(2) * again["sd"]).all()
    assert fit.check(["jaccard"], simulations=40, seed=1)["p_value"]["jaccard"] > 0.01
    assert "habit" in ib.fit(fit.model, net, breaks=[]).draws


def test_the_plots_show_each_span(fit):
    ax = ib.plots.coefficients_over_time(fit, ax=Figure().subplots())
    drawn = [(*line.get_xdata(), line.get_ydata()[0]) for line in ax.lines[1:]]
    np.testing.assert_allclose(drawn, np.transpose([(3.5, 8.5), (8.5, 13.5), fit.model.habit]))
    for period, habit in zip(("2008-06", None), fit.model.habit, strict=True):
        ax = ib.plots.forest(fit, period=period, ax=Figure().subplots())
        first = next(line for line in ax.lines if line.get_marker() == "o")
        assert first.get_xdata()[0] == pytest.approx(np.exp(habit))


def test_a_period_that_cannot_tell_two_terms_apart_does_not_test_them(net):
    fit = ib.fit("relationship", net.select(periods=slice(4)), by_period=True)
    assert fit.dimensions["habit"] == ("period", MONTHS[1:4])
    twins = ["last_link", "habit", "reverse_link", "reverse_habit"]
    assert fit.settings["unsure"] == [f"{name}[2008-02]" for name in twins]
    untested = fit.differences().query("p_value != p_value")
    assert untested[["parameter", "period"]].to_numpy().tolist() == [[x, "2008-03"] for x in twins]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"breaks": "2008-03"}, "no period to fit before it"),
        ({"breaks": "2011-03"}, "outside the data"),
        ({"breaks": "crisis"}, "crisis"),
        ({"breaks": ["2008-10-01", "2008-10-20"]}, "both begin a span"),
        ({"breaks": "2008-10", "by_period": True}, "not both"),
        ({"by_period": True, "warm_up": 13}, "at least 2 periods"),
        ({"warm_up": 14}, "leaves none"),
    ],
)
def test_bad_spans_are_refused(net, options, words):
    with pytest.raises(ib.InputError, match=words):
        ib.fit("relationship", net, **options)


@pytest.mark.parametrize(
    ("labels", "when", "code"),
    [
        (["2008Q2", "2008Q3", "2008Q4"], "2008-09", 1),
        (["2008Q2", "2008Q3", "2008Q4"], pd.Timestamp("2008-12-31 17:00"), 2),
        (["2008-W37", "2008-W38"], np.datetime64("2008-09-14"), 0),
        (["2008-09-11", "2008-09-12", "2008-09-15"], "2008-09-13", 2),
        (["2008-09-01", "2008-09-15", "2008-09-29"], "2008-09-20", 1),
        (["2008-08-31", "2008-09-30", "2008-10-31"], "2008-09", 1),
        ([2007, 2008], "2008-09-15", 1),
        (["calm", "crisis"], "crisis", 1),
    ],
)
def test_a_date_finds_the_period_that_holds_it(labels, when, code):
    net = ib.TemporalNetwork.from_codes([0], [0], [1], banks=2, periods=labels)
    assert period_holding(net, when) == code


def test_the_residuals_of_recency_are_those_of_a_logit_with_three_effects(monkeypatch):
    import statsmodels.api as sm

    monkeypatch.setattr(recency, "TOLERANCE", 1e-5)
    links = market(1, n_banks=8, n_periods=6, affinity=1, level=0)[1:]
    i, j = np.nonzero(links.any(axis=0))
    pair, t = np.indices((len(i), 5)).reshape(2, -1)
    design = np.hstack(
        [np.eye(40)[8 * t + i[pair]], np.eye(40)[8 * t + j[pair]], np.eye(len(i))[pair]]
    )
    ridge = np.repeat([recency.BANK_RIDGE, recency.PAIR_RIDGE], [80, len(i)])
    y = links[t, i[pair], j[pair]] * 1.0
    logit = sm.GLM(y, design, sm.families.Binomial()).fit_regularized(alpha=ridge / len(y), L1_wt=0)
    found = recency._residuals(network(links))
    np.testing.assert_allclose(found.ravel(), y - logit.predict(design), atol=0.02)


def test_recency_is_not_found_in_fixed_affinities_and_is_found_in_a_last_link():
    def p_values(**values):
        options = {"n_banks": 30, "affinity": 1.5, "drift": 0.3, "turnover": 0.2, "hidden": 1}
        nets = (network(market(seed, **options, **values)) for seed in range(20))
        return np.array([ib.recency_test(x, draws=99, seed=1)["p_value"].item() for x in nets])

    assert (p_values() <= 0.05).sum() <= stats.binom.ppf(0.99, 20, 0.05)
    assert (p_values(last_link=1.5) <= 0.05).sum() >= 18


def test_recency_finds_nothing_where_nothing_changes_and_needs_five_periods():
    frozen = market(1, n_banks=20)[[3] * 6]
    assert ib.recency_test(network(frozen), seed=1)["p_value"].item() == 1
    with pytest.raises(ib.InputError, match="at least 5 periods"):
        ib.recency_test(network(frozen[:4]))
