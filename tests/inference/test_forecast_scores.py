"""Scores of forecasts, and the protocol by which any model gets them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import bernoulli, mannwhitneyu, norm

import interbank as ib
from interbank.datasets._utils.notices import collected
from interbank.inference.forecasting.bands import band_scores, crps, narrow_bands
from interbank.inference.forecasting.periods import label_ahead, split_off
from interbank.inference.forecasting.scores import average_precision

N = 12
OFF_DIAGONAL = ~np.eye(N, dtype=bool)
CHANCES = np.random.default_rng(7).beta(0.5, 1, (N, N)).round(1).clip(0.05, 0.99)
LINKS = (np.random.default_rng(8).random((10, N, N)) < CHANCES) & OFF_DIAGONAL


def network(links):
    return ib.TemporalNetwork.from_codes(*np.nonzero(links), banks=N, periods=len(links))


@dataclass(frozen=True)
class Own:
    """A user's model, which forecasts whatever it is told to."""

    answer: object

    def simulate(self, like=None, *, seed=None):
        return like

    def forecast(self, past, steps):
        return self.answer(past, steps) if callable(self.answer) else self.answer


def fit_of(answer, net):
    return ib.Fit(model=Own(answer), data=net, method="abc", draws=pd.DataFrame(), seed=1)


def held_out(answer, links=LINKS):
    earlier, later = split_off(network(links), 2)
    with collected() as notices:
        scores = fit_of(answer, earlier).held_out(later)
    return scores, {notice.code: notice for notice in notices}


def auc(chances, links):
    return mannwhitneyu(chances[links], chances[~links]).statistic / links.sum() / (~links).sum()


def area_under_precision(chances, links):
    cuts = np.unique(chances)[::-1]
    recall = [0] + [links[chances >= cut].sum() / links.sum() for cut in cuts]
    return np.diff(recall) @ [links[chances >= cut].mean() for cut in cuts]


def test_the_scores_are_those_defined_and_counting_sees_only_the_past():
    scores, notices = held_out(CHANCES)
    assert list(scores.index) == [8, 9]
    assert not notices
    for t, row in scores.iterrows():
        chances, links, counts = CHANCES[OFF_DIAGONAL], LINKS[t][OFF_DIAGONAL], LINKS[:t].sum(0)
        sizes = np.outer(counts.sum(axis=1) + 0.5, counts.sum(axis=0) + 0.5)
        counting, new = (counts + sizes / 1e6)[OFF_DIAGONAL], counts[OFF_DIAGONAL] == 0
        assert row.log_loss == pytest.approx(-bernoulli.logpmf(links, chances).mean())
        for prefix, ranks in (("", chances), ("counting_", counting)):
            for name, score in (("auc", auc), ("average_precision", area_under_precision)):
                assert row[prefix + name] == pytest.approx(score(ranks, links))
                assert row[f"{prefix}new_{name}"] == pytest.approx(score(ranks[new], links[new]))


@given(st.lists(st.tuples(st.integers(0, 5), st.booleans()), max_size=30))
def test_average_precision_is_the_area_under_the_steps_whatever_the_ties(pairs):
    chances, links = map(np.array, zip((3, True), *pairs, strict=True))
    assert average_precision(chances, links) == pytest.approx(area_under_precision(chances, links))


def test_a_model_that_does_not_beat_counting_says_on_what():
    lost = held_out(np.full((N, N), 0.3))[1]["no_better_than_counting"]
    assert lost.about == ("auc", "average_precision", "log_loss")
    assert held_out(CHANCES / 50)[1]["no_better_than_counting"].about == ("log_loss",)


def test_a_model_is_shown_only_the_periods_before_the_one_it_forecasts():
    seen = []
    held_out(lambda past, steps: seen.append((past.to_frame(), steps)) or CHANCES)
    for t, (rows, steps) in zip((8, 9), seen, strict=True):
        assert rows.equals(network(LINKS[:t]).to_frame())
        assert steps == 1


def test_an_incomplete_period_gets_no_score():
    links = LINKS.copy()
    links[9, 1:] = False
    scores, notices = held_out(CHANCES, links)
    assert scores.loc[9].isna().all()
    assert scores.loc[8].equals(held_out(CHANCES)[0].loc[8])
    assert notices["incomplete_periods_not_scored"].about == ("9",)
    with collected() as of_trial:  # on the last period, this forecast would beat counting
        fit_of(np.where(links[9], 0.99, 0.01), network(links)).forecast()
    assert [notice.code for notice in of_trial] == ["no_better_than_counting"]


def test_a_model_that_cannot_learn_again_is_said_to_have_seen_the_periods():
    with collected() as notices:
        fit_of(CHANCES, network(LINKS)).held_out(2)
    assert [notice.code for notice in notices] == ["held_out_periods_were_fitted"]


@pytest.mark.parametrize("answer", [np.ones(3), CHANCES * 2, CHANCES * np.nan])
def test_what_is_no_matrix_of_probabilities_is_refused(answer):
    with pytest.raises(ib.InputError, match="A forecast must"):
        fit_of(answer, network(LINKS)).forecast()


def test_the_fitness_model_loses_to_counting_where_pairs_have_their_own_chances():
    earlier, later = split_off(network(LINKS), 2)
    with collected() as notices:
        scores = ib.fit("fitness", earlier, seed=1).held_out(later)
    assert "no_better_than_counting" in [notice.code for notice in notices]
    released = ["log_loss", "auc", "static_log_loss", "counting_log_loss", "counting_auc"]
    assert list(scores)[:5] == released


def test_the_ranked_probability_score_of_a_normal_has_its_closed_form():
    draws, z = norm.ppf((np.arange(4000) + 0.5) / 4000)[:, None], np.array([-2, 0, 0.7])
    exact = z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - 1 / np.sqrt(np.pi)
    np.testing.assert_allclose(crps(np.tile(draws, 3), z), exact, atol=1e-3)


@pytest.mark.parametrize(("spread", "warns"), [(1, False), (0.6, True)])
def test_bands_are_called_narrow_only_when_they_are(spread, warns):
    rng = np.random.default_rng(1)
    row = band_scores(rng.normal(0, spread, (400, 300)), rng.normal(size=300), np.zeros(300))
    table = pd.DataFrame(
        [[0, "lending", *row[:2]]], columns=["period", "measure", "cases", "coverage"]
    )
    assert bool(narrow_bands(table)) == warns


@pytest.mark.parametrize(
    ("periods", "label"),
    [
        ((0, 1, 2), 4),
        (("2019", "2020"), "2022"),
        (("2020-10", "2020-11"), "2021-01"),
        (("2013Q2", "2013Q3"), "2014Q1"),
        (("2024-04-04", "2024-04-05", "2024-04-08"), "2024-04-08+2"),
        (("201910", "201911"), "201911+2"),
        (("before", "after"), "after+2"),
    ],
)
def test_a_coming_period_is_named_only_where_the_labels_are_a_clock(periods, label):
    assert label_ahead(periods, 2) == label
