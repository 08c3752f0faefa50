import io
import itertools
import json
import math
import sys
import types

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

from interbank.app.cli.main import app
from interbank.app.reproduce import strategy, strategy_claims
from interbank.app.reproduce.finding import Finding
from interbank.app.reproduce.strategy_grid import BETAS, EPSILONS, Grid, above, published

PAPERS = ["memory", "trust", "compensation", "strategy", "fitness"]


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
    assert verdicts["Number and size of clusters at low beta"] == "reproduced"
    assert verdicts["The size of the shock leaves mean failures unchanged"] == "not reproduced"


@pytest.fixture
def calls(monkeypatch):
    """Stand-ins for the five papers, which record how they were called."""
    seen = {}

    def paper(name):
        def reproduce(**options):
            seen[name] = options
            return [Finding(f"A claim on {name} " + "at length " * 20, "1", "2", "not reproduced")]

        return types.SimpleNamespace(reproduce=reproduce, __doc__=f"The {name} paper.\n\nMethod.")

    for name in PAPERS:
        monkeypatch.setitem(sys.modules, f"interbank.app.reproduce.{name}", paper(name))
    return seen


def test_all_five_papers_run_with_the_options_given(calls):
    result = CliRunner().invoke(app, "reproduce --format json --seed 7 --workers 2 --no-progress")
    assert result.exit_code == 0, result.output
    rows = json.loads(result.stdout)
    assert [row["model"] for row in rows] == PAPERS
    assert list(rows[0]) == ["model", "claim", "published", "ours", "verdict"]
    options = {"quick": False, "seed": 7, "workers": 2, "executor": None, "progress": False}
    assert calls == dict.fromkeys(PAPERS, options)


def test_one_paper_prints_its_method_and_wrapped_findings(calls):
    result = CliRunner().invoke(app, "reproduce trust --quick")
    assert list(calls) == ["trust"]
    assert (calls["trust"]["quick"], calls["trust"]["seed"]) == (True, 1)
    assert result.stdout.startswith("The trust paper.")
    assert "not reproduced  A claim on trust" in result.stdout
    assert max(map(len, result.stdout.splitlines())) <= 100
    assert "trust: 1 not reproduced." in result.stderr
    assert "short" in result.stderr


@pytest.mark.parametrize(("words", "said"), [("stratgy", "'strategy'"), ("--seed -1", "seed")])
def test_bad_input_is_refused_before_anything_runs(words, said, calls):
    result = CliRunner().invoke(app, f"reproduce {words}")
    assert (result.exit_code, calls) == (2, {})
    assert said in result.stderr
