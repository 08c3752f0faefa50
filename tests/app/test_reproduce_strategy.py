import io
import itertools
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

from interbank.app.cli.main import app
from interbank.app.reproduce import strategy, strategy_claims
from interbank.app.reproduce.strategy_grid import BETAS, EPSILONS, Grid, above, published


def made_up_grid(value):
    rng = np.random.default_rng(1)
    rows = [
        (e, b, k, *(value(e, b) + rng.normal(0, 0.01, 2)))
        for e, b, k in itertools.product(EPSILONS, BETAS, range(10))
    ]
    return Grid(
        pd.DataFrame(rows, columns=["epsilon", "beta", "replicate", "failures", "bad_debt"])
    )


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (lambda e, b: abs(e - 0.5), "reproduced"),
        (lambda e, b: abs(e - 0.5) if b == 3 else e, "partly"),
        (lambda e, b: e, "not reproduced"),
        (lambda e, b: 1, "not reproduced"),
    ],
)
def test_the_headlines_verdict_follows_the_runs(value, expected):
    assert strategy_claims.headline(made_up_grid(value)).verdict == expected


def test_an_ordering_is_a_paired_t_test():
    pairs = np.random.default_rng(1).normal([[1.0], [0.0]], size=(100, 2, 6))
    expected = [stats.ttest_rel(*pair, alternative="greater").pvalue < 0.025 for pair in pairs]
    assert [above(*pair) for pair in pairs] == expected
    assert 0 < sum(expected) < 100


def test_published_numbers_match_within_two_spreads_or_a_tenth():
    with_spread, without = published("core_bad_debt", 1, math.inf), published("clusters", beta=0)
    assert with_spread == (12.79, 1.95)
    assert [with_spread.matches(np.array([x])) for x in (8.8, 9, 16.6, 16.8)] == [0, 1, 1, 0]
    assert [without.matches(np.array([x])) for x in (56, 57, 69, 70)] == [0, 1, 1, 0]


@pytest.mark.parametrize(
    "effort",
    [
        strategy._Effort(40, 6, 2, 2, (0.01, 0.06)),
        pytest.param(strategy.QUICK, marks=pytest.mark.slow),
    ],
    ids=["tiny", "quick"],
)
def test_the_command_judges_every_claim_and_table(effort, monkeypatch):
    monkeypatch.setattr(strategy, "QUICK", effort)
    result = CliRunner().invoke(app, "reproduce strategy --quick --format csv --workers 1")
    assert result.exit_code == 0, result.output
    table = pd.read_csv(io.StringIO(result.stdout), index_col="claim")
    assert table.index.is_unique
    assert len(table) == 44 + 6 + len(strategy.OTHER_READINGS)
    assert not table["ours"].str.contains("NaN|nan").any()
    verdicts = table["verdict"]
    assert verdicts.filter(like="Headline").item() == "not reproduced"
    assert verdicts["Centralisation rises with beta"] == "reproduced"
    built_in = verdicts.filter(regex="ore's rate|clusters at low beta|reference rate")
    assert built_in.tolist() == ["not testable"] * 4
    assert verdicts["The size of the shock leaves mean failures unchanged"] == "not reproduced"
