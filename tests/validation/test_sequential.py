import numpy as np
import pytest

import interbank as ib
from interbank.simulators.parallel.runner import Runner
from interbank.validation.goodness.monte_carlo import monte_carlo_p
from interbank.validation.null_tests.sequential import MonteCarloSettings, run_tests


def judged(observed, draws_of, **options):
    """The tests of `observed` against the rows of the matrix `draws_of`, taken in order."""
    defaults = {"alternative": "two-sided", "alpha": 0.01, "correction": "bonferroni"}
    rules = MonteCarloSettings(**{**defaults, "draws": 20, "max_draws": None, **options})

    def simulate(block):
        return draws_of[block.first : block.first + block.size, block.wanted]

    return run_tests(np.array(observed, float), simulate, rules, Runner(workers=1))


def normal(*shape):
    return np.random.default_rng(1).standard_normal(shape)


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_stopped_p_values_are_valid_at_every_level(alternative):
    n = 4000
    values = normal(641, n)
    options = {"correction": "none", "max_draws": 640, "alternative": alternative}
    result = judged(values[0], values[1:], **options)
    assert result["draws"].min() == 20 and result["draws"].max() == 640
    for level in (0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.8):
        rate, error = (result["p_value"] <= level).mean(), np.sqrt(level * (1 - level) / n)
        assert 0.5 * level - 4 * error < rate < level + 4 * error


def test_stopping_never_changes_a_verdict():
    values, observed = normal(6000, 30), np.linspace(-4.5, 4.5, 30)
    result = judged(observed, values, alpha=0.1, max_draws=6000)
    in_full = monte_carlo_p(observed, values) < 0.1 / 30
    assert np.array_equal(result["verdict"] != "normal", in_full)
    assert list(result["verdict"][[0, 15, -1]]) == ["under", "normal", "over"]
    for k, draws in enumerate(result["draws"]):
        assert result["p_value"][k] == pytest.approx(monte_carlo_p(observed[k], values[:draws, k]))


def test_the_threshold_of_44_periods_takes_114400_draws():
    rules = MonteCarloSettings(
        alternative="two-sided", alpha=0.01, correction="bonferroni", draws=1000, max_draws=None
    )
    assert rules.draws_needed(13 * 44) == 114_400


def test_false_discovery_rule_steps_up():
    values = np.tile(np.arange(999.0)[:, None], 4)
    observed = 999 - np.array([19, 23, 36, 499])  # p-values 0.02, 0.024, 0.037 and 0.5
    options = {"alternative": "greater", "alpha": 0.05, "draws": 999}
    verdicts = judged(observed, values, correction="fdr", **options)["verdict"]
    assert list(verdicts) == ["over", "over", "over", "normal"]
    assert set(judged(observed, values, **options)["verdict"]) == {"normal"}


def test_a_low_cap_says_how_many_draws_are_needed():
    with pytest.warns(ib.InterbankWarning, match="100 draws cannot reach .* takes 400"):
        result = judged([9, 0], normal(100, 2), max_draws=100)
    assert list(result["verdict"]) == ["undecided", "normal"]
    assert result["p_value"][0] == 2 / 101


def test_undefined_draws_are_replaced_or_reported():
    values = normal(4000, 4)
    values[::2, 0] = values[np.arange(4000) % 10 > 0, 1] = values[:, 2] = np.nan
    with pytest.warns(ib.InterbankWarning, match="undefined in so many draws"):
        result = judged([9, 9, 9, np.nan], values)
    assert list(result["verdict"]) == ["over", "undecided", "undefined", "undefined"]
    assert np.isnan(result["p_value"][2:]).all()


def test_rounding_is_neither_variation_nor_evidence():
    values = np.column_stack([0.3 + 1e-16 * normal(400), np.full(400, 0.1)])
    result = judged([0.1 + 0.2, 5], values)
    assert list(result["verdict"]) == ["fixed", "over"]
    assert np.isnan(result["z"]).all() and result["p_value"][0] == 1
