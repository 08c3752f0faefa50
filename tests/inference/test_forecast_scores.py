import numpy as np
import pytest
from scipy.stats import bernoulli, mannwhitneyu

import interbank as ib
from interbank.inference.forecasting.scores import score_forecasts, split_off

N = 12
OFF_DIAGONAL = ~np.eye(N, dtype=bool)


@pytest.fixture(scope="module")
def market():
    """Each pair has a chance of its own, which never changes."""
    rng = np.random.default_rng(7)
    chances = rng.beta(0.5, 1, (N, N)).round(1).clip(0.01, 0.99)
    adjacency = (rng.random((10, N, N)) < chances) & OFF_DIAGONAL
    net = ib.TemporalNetwork.from_codes(*np.nonzero(adjacency), banks=N, periods=10)
    return split_off(net, None), chances[OFF_DIAGONAL], adjacency[:, OFF_DIAGONAL]


def auc(chances, links):
    return mannwhitneyu(chances[links], chances[~links]).statistic / links.sum() / (~links).sum()


@pytest.mark.filterwarnings("error")
def test_the_scores_are_scipys_and_counting_sees_only_the_past(market):
    halves, chances, links = market
    scores = score_forecasts(*halves, [chances, chances])
    assert list(scores.index) == [8, 9]
    for t, row in scores.iterrows():
        shares = np.vstack([links[:t], np.full(len(chances), links[:t].mean())]).mean(axis=0)
        assert row.auc == pytest.approx(auc(chances, links[t]))
        assert row.log_loss == pytest.approx(-bernoulli.logpmf(links[t], chances).mean())
        assert row.counting_auc == pytest.approx(auc(links[:t].mean(axis=0), links[t]))
        assert row.counting_log_loss == pytest.approx(-bernoulli.logpmf(links[t], shares).mean())


def test_a_model_that_does_not_beat_counting_says_so(market):
    halves, chances, _ = market
    with pytest.warns(ib.InterbankWarning, match="does not forecast links better.*AUC.*log loss"):
        score_forecasts(*halves, [np.full(len(chances), 0.3)] * 2)
    with pytest.warns(ib.InterbankWarning, match="not clearly better.*Counting gives prob"):
        assert list(score_forecasts(*halves, [None, chances / 50]).index) == [9]


def test_the_fitness_model_loses_to_counting_where_pairs_have_their_own_chances(market):
    with pytest.warns(ib.InterbankWarning):
        fit = ib.fit("fitness", market[0][0], seed=1)
    with pytest.warns(ib.InterbankWarning, match="does not forecast links better"):
        scores = fit.held_out(market[0][1])
    with pytest.warns(ib.InterbankWarning, match="does not forecast links better"):
        counted = fit.forecast().counting_probability
    past = market[2][:8]
    np.testing.assert_allclose(counted, (past.sum(axis=0) + past.mean()) / 9)
    assert list(scores) == [
        "log_loss",
        "auc",
        "static_log_loss",
        "counting_log_loss",
        "counting_auc",
    ]
