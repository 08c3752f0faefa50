import io
import json

import pandas as pd
import pytest
from typer.testing import CliRunner

import interbank as ib
from interbank.app.cli.main import app

QUICK = ["--draws", "40", "--alpha", "0.2", "--seed", "1", "--workers", "1"]


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    net = ib.MemoryModel(w=0.02, trades_per_period=500).simulate(n_banks=15, n_periods=2, seed=1)
    path = tmp_path_factory.mktemp("nulls") / "trades.csv"
    net.to_frame().drop(columns="amount").to_csv(path, index=False)
    return path


def run(*words):
    return CliRunner().invoke(app, [str(word) for word in words])


def test_test_prints_the_table_of_null_test(file):
    result = run("test", file, "--statistic", "reciprocity,clustering", "--format", "csv", *QUICK)
    expected = ib.null_test(
        ib.read(file), ["reciprocity", "clustering"], draws=40, alpha=0.2, seed=1
    )
    printed = pd.read_csv(io.StringIO(result.stdout))
    assert printed.p_value.tolist() == pytest.approx(expected.p_value.tolist())
    assert "p < 0.05" in result.stderr


def test_the_answer_comes_first_in_words(file):
    result = run("test", file, "--statistic", "over_links,trades", "--null", "strength", *QUICK)
    title, over, trades = result.output.split("\n\n")[:3]
    assert "strength null" in title
    assert "higher than chance explains in 2 of 2 periods" in over
    assert "cannot be tested" in trades


@pytest.mark.parametrize(
    ("words", "files"),
    [
        (["test", "--statistic", "jaccard,clustering_curve", *QUICK], {"tests.csv"}),
        (["motifs", *QUICK], {"motifs.csv", "tally.csv"}),
        (["links"], {"links.csv"}),
    ],
)
def test_out_writes_the_table_and_a_report_that_leads_with_a_figure(file, tmp_path, words, files):
    result = run(*words, file, "--format", "csv", "--out", tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {*files, "report.html", "run.json"}
    written = pd.read_csv(tmp_path / min(files))
    pd.testing.assert_frame_equal(written, pd.read_csv(io.StringIO(result.stdout)))
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<svg" in page.partition("</section>")[0]


def test_motifs_prints_verdicts_and_their_tally(file):
    rows = json.loads(run("motifs", file, "--format", "json", *QUICK).stdout)
    tally = json.loads(run("motifs", file, "--tally", "--format", "json", *QUICK).stdout)
    assert (len(rows), len(tally)) == (26, 13)
    assert sum(row["normal"] for row in tally) == sum(row["verdict"] == "normal" for row in rows)
    assert "Periods with each verdict" in run("motifs", file, "--validated", *QUICK).stdout


def test_census_only_counts(file):
    printed = pd.read_csv(io.StringIO(run("motifs", file, "--census", "--format", "csv").stdout))
    assert printed.set_index("period").sum(axis=1).tolist() == [455, 455]


def test_a_saved_fit_serves_as_the_null(file, tmp_path):
    draws = pd.DataFrame({"w": [1000.0, 2000.0]})
    fit = ib.Fit(model=ib.MemoryModel(), data=ib.read(file), method="abc", draws=draws, seed=1)
    fit.save(tmp_path / "fit.nc")
    words = ["--statistic", "over_links", "--null", tmp_path / "fit.nc", "--format", "json"]
    rows = json.loads(run("test", file, *words, *QUICK).stdout)
    assert [row["verdict"] for row in rows] == ["over", "over"]


def test_a_low_cap_is_noted(file):
    result = run("motifs", file, "--max-draws", "20", "--seed", "1")
    assert result.exit_code == 0 and "takes 5,200" in result.stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["test", "--statistic", "over_links"], "Use the strength null"),
        (["test", "--statistic", "clusterin"], "Did you mean 'clustering'"),
        (["motifs", "--null", "strenght"], "Did you mean 'strength'"),
        (["motifs", "--null", "missing.nc"], "no file missing.nc"),
        (["motifs", "--null", "density", "--attempts-per-link", "20"], "is for the degree"),
        (["motifs", "--census", "--tally"], "only counts"),
        (["motifs", "--census", "--null", "density"], "only counts"),
    ],
)
def test_bad_input_exits_with_2(file, words, message):
    result = run(*words, file)
    assert result.exit_code == 2 and message in result.stderr
