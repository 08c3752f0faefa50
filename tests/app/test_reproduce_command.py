import json
import sys
import types
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats
from typer.testing import CliRunner

import interbank as ib
from interbank.app.cli.main import app
from interbank.app.reproduce import compensation, fitness_figures, memory_figures, trust_figures
from interbank.app.reproduce.finding import VERDICTS, Exhibit, Finding, Topic
from interbank.app.reproduce.panels import lines
from interbank.simulators import registry

PAPERS = ("memory", "trust", "compensation", "strategy", "fitness")


@pytest.fixture
def calls(monkeypatch):
    """Stand-ins for the five papers, which record how they were called."""
    seen = {}

    def figures():
        seen["figures"] = True
        yield Exhibit(
            "Figure 2", "A caption.", [lines({"": pd.Series([1, 3])}, "Rising", "x", "y")]
        )

    def paper(name):
        def reproduce(**options):
            seen[name], claim = options, f"A claim on {name} " + "at length " * 20
            return [
                Topic("A topic", [Finding(claim, "<1", "2", "not reproduced")], figures(), "Ours.")
            ]

        return types.SimpleNamespace(reproduce=reproduce, __doc__=f"The {name} paper.\n\nMethod.")

    for name in PAPERS:
        monkeypatch.setitem(sys.modules, f"interbank.app.reproduce.{name}", paper(name))
    return seen


def test_all_five_papers_run_with_the_options_given(calls):
    result = CliRunner().invoke(app, "reproduce --format json --seed 7 --workers 2 --no-progress")
    assert result.exit_code == 0, result.output
    rows = json.loads(result.stdout)
    assert [row["model"] for row in rows] == list(PAPERS)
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
    assert "1 is not reproduced." in result.stdout.split("Method.")[0]
    assert "short" in result.stderr


@pytest.mark.parametrize(
    ("words", "said"),
    [("stratgy", "'strategy'"), ("--seed -1", "seed"), ("--assets A", "--balance-sheets")],
)
def test_bad_input_is_refused_before_anything_runs(words, said, calls):
    result = CliRunner().invoke(app, f"reproduce {words}")
    assert (result.exit_code, calls) == (2, {})
    assert said in result.stderr


def test_out_writes_the_figures_beside_the_verdicts(calls, tmp_path):
    result = CliRunner().invoke(app, ["reproduce", "trust", "--quick", "--out", str(tmp_path)])
    assert result.exit_code == 0, result.output
    page = (tmp_path / "trust.html").read_text("utf-8")
    order = ["The trust paper", "runs are short", "Ours.", "&lt;1", "Figure 2", ">Rising</text>"]
    assert sorted(order, key=page.index) == order
    assert pd.read_csv(tmp_path / "trust.csv")["verdict"].tolist() == ["not reproduced"]


def test_help_and_refusals_name_the_models_that_have_a_paper(monkeypatch):
    @dataclass(frozen=True)
    class Mine:
        def simulate(self, like, *, seed=None):
            return like

    monkeypatch.setattr(registry, "_loaded", {})
    ib.register_model("mine", Mine)
    for name in set(registry.model_names()) - set(PAPERS):
        result = CliRunner().invoke(app, ["reproduce", name])
        assert result.exit_code == 2
        assert "no published experiments" in result.stderr and "trust" in result.stderr
    shown = CliRunner().invoke(app, "reproduce --help").stdout
    assert all(name in shown for name in PAPERS) and "mine" not in shown.split()


@pytest.fixture
def sheets(tmp_path):
    rng = np.random.default_rng(1)
    size = rng.lognormal(8, 1.5, 40)
    shares = {
        "assets": size**-0.4 * rng.uniform(0.8, 1, 40),
        "liabilities": rng.uniform(0, 0.1, 40),
    }
    table = pd.DataFrame({name: size * share for name, share in shares.items()})
    return table.assign(total_assets=size, bank=range(40))


def on_sheets(model, table, folder, *flags):
    table.to_csv(folder / "sheets.csv", index=False)
    columns = "--total-assets total_assets --assets assets --liabilities liabilities"
    words = f"reproduce {model} --quick --workers 1 --format json {columns} --balance-sheets"
    return CliRunner().invoke(app, [*words.split(), str(folder / "sheets.csv"), *flags])


def test_the_correlations_come_from_the_users_balance_sheets(sheets, tmp_path, monkeypatch):
    monkeypatch.setattr(compensation, "N_BANKS", 60)
    first = json.loads(on_sheets("compensation", sheets, tmp_path).stdout)[0]
    x, y = (np.log(sheets[name] / sheets.total_assets) for name in ("assets", "liabilities"))
    z = np.log(sheets.total_assets)
    expected = [stats.linregress(*pair).rvalue ** 2 for pair in ((x, z), (y, z), (x, y))]
    assert first["ours"] == ", ".join(f"{r2:.3f}" for r2 in expected)
    assert first["verdict"] == "partly"


def test_balance_sheets_that_cannot_be_used_are_refused(sheets, tmp_path):
    assert "at least 10 banks" in on_sheets("compensation", sheets[:5], tmp_path).stderr
    assert "uses no --balance-sheets" in on_sheets("trust", sheets, tmp_path).stderr


def curves_of(panel):
    return [line.get_xydata() for line in panel(ax=Figure().add_subplot()).lines]


def test_the_fitness_figures_draw_the_closed_form():
    figures = {figure.name: figure for figure in fitness_figures.responses()}
    assert list(figures) == [f"Figure {k}" for k in range(1, 10)]
    # By adaptive quadrature, at mu = -0.3 and a shock of -20.
    assert curves_of(figures["Figure 3"].panels[0])[0][1] == pytest.approx([1, -0.02011769449])
    assert curves_of(figures["Figure 2"].panels[0])[0][0] == pytest.approx([-20, -0.02011769449])


@pytest.mark.slow
def test_the_trust_figures_count_every_bank_and_every_link():
    figures = {figure.name: figure for figure in trust_figures.network(seed=1)}
    (lenders,), (borrowers,) = map(curves_of, figures["Figure 4"].panels)
    assert lenders[:, 1].sum() == borrowers[:, 1].sum() == 250
    links = lenders.prod(axis=1).sum()
    assert links == borrowers.prod(axis=1).sum()
    density = curves_of(figures["Figure 2"].panels[1])[-1][-1]
    assert density == pytest.approx([10_000, links / 250 / 249])
    assert curves_of(figures["Figures 6 and 7"].panels[1])[0][:, 1].sum() == pytest.approx(
        0, abs=1e-9
    )


@pytest.mark.slow
def test_the_memory_figures_show_each_side():
    activity = ib.MemoryModel(trades_per_period=600).simulate(n_banks=15, n_periods=3, seed=1)

    def market(w, window):
        return ib.MemoryModel(w=w, window=window).simulate(activity, seed=1)

    for figure, side in zip(memory_figures.strength(market), ("lender", "borrower"), strict=True):
        rows = market(1, None).select(side=side).to_frame().groupby("period").size()
        assert curves_of(figure.panels[0])[1][:, 1].tolist() == rows.tolist()
    others = *memory_figures.length(market, 1), *memory_figures.motifs(market, True, 1, {})
    assert all(p(ax=Figure().add_subplot()).has_data() for figure in others for p in figure.panels)


@pytest.mark.slow
def test_the_compensation_page_has_the_users_banks_but_not_their_names(
    sheets, tmp_path, monkeypatch
):
    monkeypatch.setattr(compensation, "N_BANKS", 600)
    named = sheets.assign(bank=[f"Secret {k}" for k in range(40)])
    assert on_sheets("compensation", named, tmp_path, "--out", str(tmp_path)).exit_code == 0
    page = (tmp_path / "compensation.html").read_text("utf-8")
    assert page.count("<svg") == 10 + 1 + 3 * 7
    assert "the 40 banks" in page and "Secret" not in page


def test_the_manuals_tally_counts_the_verdicts_in_its_tables():
    evidence = Path(__file__).parents[2] / "docs/evidence"
    page = (evidence / "papers.md").read_text("utf-8")
    for name in PAPERS:
        found = pd.read_csv(evidence / f"tables/papers/{name}.csv")["verdict"].tolist()
        counts = " | ".join(str(found.count(verdict)) for verdict in VERDICTS)
        assert f"| `{name}` | {counts} |" in page
