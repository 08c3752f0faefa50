import numpy as np
import pandas as pd
import pytest

import interbank as ib
from interbank.inference.declaration import declaration_of
from interbank.inference.models.memory.likelihood import maximum_likelihood_w

pytestmark = pytest.mark.filterwarnings("ignore::interbank.InterbankWarning")


@pytest.mark.parametrize("w", [0.1, 1.0, 10.0])
def test_w_is_recovered(w):
    market = ib.MemoryModel(w=w).simulate(n_banks=50, n_periods=8, seed=11)
    assert market.n_trades == pytest.approx(8 * 2000, abs=20)
    fit = ib.fit("memory", market, seed=1)
    log_w = np.log(fit.draws["w"])
    assert fit.n_simulations <= 600
    assert abs(log_w.mean() - np.log(w)) < 3.3 * log_w.std()
    assert log_w.std() < (0.15 if w == 1 else 1)  # the prior's is 4.7
    assert not fit.warnings


def test_window_and_reciprocity_can_be_freed():
    truth = ib.MemoryModel(w=0.3, window=1, reciprocity=0.3)
    market = truth.simulate(n_banks=50, n_periods=8, seed=11)
    summary = ib.fit("memory", market, free=["window", "reciprocity"], seed=1).summary(level=0.99)
    assert summary.loc["window", "median"] <= 2
    assert summary.loc["reciprocity", "low"] < 0.3 < summary.loc["reciprocity", "high"]
    assert summary.loc["reciprocity", "sd"] < 0.15  # the prior's is 0.29


def test_links_without_counts_are_refused():
    net = ib.TemporalNetwork.from_codes([0, 0], [0, 1], [1, 2], banks=3, periods=1)
    with pytest.raises(ib.InputError, match="needs counts of trades"):
        ib.fit("memory", net)


def test_email_has_strong_memory_and_more_reciprocity_than_the_model(data_dir):
    fit = ib.fit("memory", ib.read(data_dir / "email-2010.csv.gz", period="month"), seed=1)
    alone = fit.compromise().set_index("statistic")["alone"]
    assert alone["over_links"] == pytest.approx(0.09, rel=0.1)
    assert alone.min() < fit.model.w < alone.max() < 0.2
    assert "interval:" not in fit.meaning()
    assert any("exact likelihood" in text and "0.3036" in text for text in fit.warnings)
    checks = fit.check(seed=1, simulations=60)
    assert checks.loc["over_links", "mean"] == pytest.approx(1943 / 9, rel=0.15)
    assert checks.loc["reciprocity", "verdict"] == "model too low"
    assert checks.loc["joint", "verdict"] == "missed"


@pytest.mark.slow
def test_an_anonymous_order_book_has_almost_no_memory(data_dir):
    columns = {"lender": "sellerMemberId", "borrower": "buyerMemberId", "time": "tradeTime"}
    net = ib.read(sorted((data_dir / "nepse").iterdir()), period="day", **columns)
    assert ib.fit("memory", net, seed=1).summary().loc["w", "median"] > 30


@pytest.mark.parametrize(("abc_w", "warns"), [(0.5, True), (5000.0, False)])
def test_trades_that_show_no_memory_at_all_contradict_a_finite_w(abc_w, warns):
    markets = (ib.MemoryModel(w=1e9).simulate(n_banks=20, n_periods=3, seed=k) for k in range(20))
    net = next(x for x in markets if maximum_likelihood_w(ib.MemoryModel(), x)[0] == np.inf)
    draws = pd.DataFrame({"w": abc_w * np.exp(np.linspace(-0.2, 0.2, 50))})
    fit = ib.Fit(model=ib.MemoryModel(), data=net, method="abc", draws=draws, seed=1)
    assert bool(declaration_of(fit.model).cross_check(fit)) == warns


@pytest.mark.filterwarnings("ignore::interbank.InterbankWarning")
def test_a_fit_keeps_the_warning_that_a_synthetic_setting_is_ignored():
    net = ib.MemoryModel(trades_per_period=100).simulate(n_banks=10, n_periods=2, seed=1)
    model, priors = ib.MemoryModel(lender_side_share=0.1), {"activity_spread": "uniform(0, 2)"}
    fit = ib.fit(model, net, priors=priors, simulations=200, seed=1, workers=1)
    assert "lender_side_share and activity_spread have no effect" in " ".join(fit.warnings)


def test_a_region_that_noise_misplaced_does_not_cut_the_posterior_off():
    # With this seed one round doubts the model, and the later ones close in below the truth.
    market = ib.MemoryModel(w=1).simulate(n_banks=50, n_periods=8, seed=1)
    exact, error = maximum_likelihood_w(ib.MemoryModel(), market)
    log_w = np.log(ib.fit("memory", market, seed=1).draws["w"])
    assert log_w.std() > error  # summaries cannot know more than the likelihood
    assert abs(log_w.median() - np.log(exact)) < 3 * log_w.std()
