import re

import numpy as np
import pytest
from scipy import stats

import interbank as ib
from interbank.app.html_report.comparison import comparison_page
from interbank.datasets._utils.notices import collected
from interbank.datasets.documents.text import as_text
from interbank.inference.checks.predictive import Predictive
from interbank.inference.evaluation.comparison import _scored
from interbank.inference.evaluation.model_scores import (
    RESOLUTION,
    TAILS,
    distances_with_errors,
    score_models,
)
from interbank.inference.evaluation.ranking import ALL_REJECTED, Candidate, Comparison

pytestmark = pytest.mark.filterwarnings("ignore::interbank.InterbankWarning")

QUICK = {"simulations": 100, "check_simulations": 60, "seed": 1}


def test_scores_match_the_closed_forms_for_two_normals():
    n, rng = 1000, np.random.default_rng(1)
    scores = score_models(np.array([0.0]), [rng.normal(mean, 1, (n, 1)) for mean in (0, 2)])
    density = stats.t(TAILS, [0, 2], np.sqrt(1 + RESOLUTION)).logpdf(0)
    perfect = stats.t(TAILS, 0, np.sqrt(RESOLUTION)).logpdf(0)
    # The score moves by at most 1.4 for a unit of the mean, and by 1.7 for one of the log SD.
    np.testing.assert_allclose(scores.distance, perfect - density, atol=4 * 1.9 / np.sqrt(n))
    best_possible = stats.norm.cdf(1)
    assert np.diag(scores.confusion).mean() == pytest.approx(
        best_possible, abs=4 * 0.37 / np.sqrt(2 * n)
    )
    np.testing.assert_allclose(scores.confusion.sum(axis=1), 1)
    assert (
        stats.binomtest(round(scores.probability[0] * 25), 25, 1 / (1 + np.exp(-2))).pvalue > 0.001
    )


def test_the_error_of_a_distance_is_its_spread_over_fresh_simulations():
    rng, data = np.random.default_rng(1), np.array([0.5, 3.0, -1.0])
    runs = [
        distances_with_errors(data, [rng.normal(m, 1, (100, 3)) for m in (0, 2)], 2, seed)
        for seed in range(40)
    ]
    distances, errors = np.transpose(runs, (1, 0, 2))
    # The standard deviation of 40 runs is itself uncertain by 1 / sqrt(2 * 39).
    np.testing.assert_allclose(errors.mean(axis=0), distances.std(axis=0), rtol=3 / np.sqrt(78))


def test_a_benchmark_does_not_move_the_distances_of_the_ranked():
    rng, data = np.random.default_rng(1), np.zeros(3)
    clouds = [rng.normal(mean, sd, (60, 3)) for mean, sd in ((1, 1), (2, 1), (0, 0.01))]
    alone, beside = (distances_with_errors(data, clouds[:n], 2, 1)[0] for n in (2, 3))
    np.testing.assert_allclose(beside[:2], alone)


def test_two_fits_of_one_model_are_a_tie():
    market = ib.MemoryModel(w=0.2, trades_per_period=400).simulate(n_banks=25, n_periods=4, seed=1)
    fits = {name: ib.fit("memory", market, simulations=200, seed=k) for k, name in enumerate("ab")}
    table = ib.compare(fits | {"c": "compensation"}, market, **QUICK)
    assert table.attrs["headline"].startswith(
        f"It is a tie between {' and '.join(table.index[:2])}"
    )
    assert table.index[2] == "c"
    assert Comparison.from_frame(table).to_frame().equals(table)


def test_a_model_beyond_its_limit_is_refused_and_the_others_go_on():
    market = ib.MemoryModel(trades_per_period=300).simulate(n_banks=25, n_periods=3, seed=1)
    fit = ib.fit("memory", market, simulations=100, seed=1)
    table = ib.compare([fit, "fitness"], market, max_banks=20, **QUICK)
    assert table.loc["fitness", "verdict"] == "does not apply"
    assert "limited to 20 banks" in table.loc["fitness", "note"]
    assert "--max-banks 25" in table.loc["fitness", "note"]


def test_equal_models_are_equally_probable_even_when_nothing_varies():
    scores = score_models(np.ones(2), [np.ones((40, 2))] * 2)
    np.testing.assert_allclose([*scores.probability, *scores.confusion.ravel()], 0.5)


def test_the_true_model_comes_first_on_statistics_that_none_was_fitted_to():
    market = ib.MemoryModel(w=0.2, trades_per_period=400).simulate(n_banks=25, n_periods=4, seed=1)
    fit = ib.fit(
        "memory",
        market,
        summaries=["links", "reciprocity"],
        seed=1,
        simulations=200,
    )
    table = ib.compare(["compensation", fit], market, **QUICK)
    assert list(table.index) == ["memory", "compensation"]
    assert list(table["verdict"]) == ["not rejected", "rejected"]
    assert table.loc["memory", "probability"] > 0.9
    scored = {row["statistic"] for row in table.attrs["statistics"]}
    assert "tie" not in table.attrs["headline"].split()
    assert "jaccard" in scored
    assert "reciprocity" not in scored


def test_where_every_model_is_rejected_they_stand_by_how_far_off_they_are():
    market = ib.MemoryModel(w=0.05, reciprocity=0.5).simulate(n_banks=25, n_periods=4, seed=1)
    with collected() as raised:
        table = ib.compare(["memory", "compensation"], market, **QUICK)
    assert [(notice.code, notice.level) for notice in raised] == [(ALL_REJECTED, "headline")]
    assert table["probability"].isna().all()
    assert table["typical_gap"].is_monotonic_increasing
    words = as_text(comparison_page(table))
    assert not re.search(r"probability|\d+ of (the )?\d+ stat|p = ", words, re.IGNORECASE)


def test_the_gap_and_not_the_distance_orders_rejected_models():
    def scored(verdict):
        rng, names = np.random.default_rng(1), ("sharp", "vague")
        statistic = ib.validation.Statistic("x", len, kind="overall")
        shared = {"statistics": (statistic,), "observed": {"x": np.ones(1)}, "seed": 1}
        predictives = [
            Predictive(simulated={"x": list(draws)}, fitted=(), periods=(), **shared)
            for draws in rng.normal([[[0.5]], [[0.4]]], [[[0.001]], [[0.4]]], (2, 100, 1))
        ]
        candidates = [
            Candidate(name=name, verdict=verdict, note="", description="", typical_gap=gap)
            for name, gap in zip(names, (0.5, 0.6), strict=True)
        ]
        return [c.name for c in _scored(candidates, predictives, 2, 1)]

    assert (scored("not rejected")[0], scored("rejected")[0]) == ("vague", "sharp")


def test_a_model_that_does_not_apply_is_listed_with_the_reason():
    binary = ib.FitnessModel().simulate(n_banks=12, n_periods=15, seed=1)
    table = ib.compare(["memory", "fitness"], binary, **QUICK)
    assert list(table.index) == ["fitness", "memory"]
    assert table.loc["memory", "verdict"] == "does not apply"
    assert "counts of trades" in table.loc["memory", "note"]
    assert "nothing was compared" in table.attrs["headline"]


@pytest.mark.parametrize(
    ("models", "message"),
    [
        ("memory", "at least two"),
        (["memory", "memory"], "same name"),
        (["memory", "trsut"], "mean 'trust'"),
    ],
)
def test_bad_lists_of_models_are_refused(models, message):
    with pytest.raises(ib.InputError, match=message):
        ib.compare(models, ib.MemoryModel().simulate(seed=1))
