"""`interbank stress`, `interbank reconstruct`, their report and their plots."""

import html
import io
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from typer.testing import CliRunner

import interbank as ib
from interbank.app.cli.main import app
from interbank.app.stress_report.assessment import Request, assess
from interbank.contagion.reconstruction.rebuild import Plan
from interbank.simulators.parallel.runner import Runner
from references import contagion as ref

pytestmark = pytest.mark.filterwarnings("ignore::interbank.InterbankWarning")

NETWORK = "loans.csv --balance-sheets banks.csv"
CHAIN, CAPITAL = ref.network([[0, 3, 0], [0, 0, 4], [0, 0, 0]], "ABC"), {"A": 8, "B": 2, "C": 2}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "loans.csv").write_text("lender,borrower,amount\nA,B,3\nB,C,4\n")
    (tmp_path / "banks.csv").write_text("bank,total_assets,equity\nA,53,8\nB,24,2\nC,10,2\n")
    (tmp_path / "losses.csv").write_text("bank,loss\nC,0.5\n")
    (tmp_path / "lgd.csv").write_text("bank,lgd\nB,0.5\nC,0.2\n")
    seven = {
        "interbank_assets": [7, 5, 3, 1, 3, 0, 1],
        "interbank_liabilities": [4, 5, 5, 0, 0, 2, 4],
    }
    totals = pd.DataFrame({"bank": list("ABCDEFG"), **seven})
    totals.to_csv("totals.csv", index=False)
    totals.assign(equity=4).to_csv("sheets.csv", index=False)


def run(line, code=0):
    result = CliRunner().invoke(
        app, line.split() if isinstance(line, str) else list(map(str, line))
    )
    assert result.exit_code == code, (result.output, result.exception)
    return result


def table(line):
    return pd.read_csv(io.StringIO(run(f"{line} --format csv").stdout))


def words(path):
    text = re.sub(r"<(svg|style).*?</\1>", "", path.read_text("utf-8"), flags=re.S)
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", text)).split())


def test_the_answer_comes_first_and_the_report_follows_the_cascade(tmp_path):
    result = run(f"stress {NETWORK} --rule cascade --out out")
    answer = (
        "The failure of the bank C would do the most harm: the other banks would lose 50% of their "
        "capital, and 1 of them would fail. Next comes the bank B."
    )
    assert result.stdout.splitlines()[2] == f"Who matters most. {answer}"
    assert pd.read_csv("out/ranking.csv").lost.tolist() == [0.5, 0.3, 0]
    assert pd.read_csv("out/losses.csv").loss.tolist() == [4, 3, 0]
    page = words(tmp_path / "out/report.html")
    assert answer in page
    assert "The shock 0% 0 C Round 1 20% 1 B Round 2 50% 1 In the end 50% 1" in page
    assert "lose nothing until a bank fails, and then 100%" in page


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--fail C --fail B --lgd 0.5", {"fail": ["B", "C"], "lgd": 0.5}),
        ("--shock 2%", {"shock": 0.02}),
        ("--shock losses.csv --lgd lgd.csv", {"shock": {"C": 0.5}, "lgd": {"B": 0.5, "C": 0.2}}),
        (
            "--shock losses.csv --shock-as shares_of_capital --minimum 5%",
            {"shock": {"C": 1}, "minimum": 0.05},
        ),
        (
            "--loss C=3 --rule clearing --alpha 0.5",
            {"shock": {"C": 3}, "rule": "clearing", "alpha": 0.5},
        ),
    ],
)
def test_a_scenario_is_that_of_the_function(flags, options):
    expected = ib.stress(CHAIN, ib.read_balance_sheets("banks.csv", capital=True), **options)
    found = table(f"stress {NETWORK} {flags}").sort_values("bank")
    np.testing.assert_allclose(found.loss, expected.loss)


def test_the_shock_itself_is_told_from_contagion():
    first = run(f"stress {NETWORK} --loss C=3 --rule cascade").stdout.splitlines()[2]
    assert first.removeprefix("The scenario. ") == (
        "If the bank C loses 3 on other assets, the banks would lose 58% of their capital, and 2 "
        "of them would fail. With no contagion at all, they would lose 17% and 1 would fail."
    )


def test_without_a_density_both_extremes_are_shown(tmp_path):
    result = run("stress sheets.csv --rule cascade --draws 20 --seed 1 --out out")
    assert "lost, sparse" in result.stdout and "lost, dense" in result.stdout
    sheets, written = (
        ib.read_balance_sheets("sheets.csv", capital=True),
        pd.read_csv("out/ranking.csv"),
    )
    for name, method in {"sparse": {"n_rounds": 1}, "dense": {"method": "max_entropy"}}.items():
        nets = ib.reconstruct(sheets, draws=20, seed=1, **method)
        expected = ib.stress_summary(ib.systemic_importance(nets, sheets, rule="cascade"))
        found = written[written.network == name].sort_values("bank")
        np.testing.assert_allclose(found[["lost", "lost_high"]], expected[["lost", "lost_high"]])
    assert re.search(r"is first in \d+ of the 20 sparse networks", result.stdout)
    assert "both extremes are shown" in words(tmp_path / "out/report.html")
    assert "network" not in table("stress sheets.csv --links 14 --draws 3")


def test_reconstruction_needs_no_capital(tmp_path):
    result = run("reconstruct totals.csv --draws 5 --seed 1 --out out")
    assert "to 26 links" in result.stdout.splitlines()[2]
    dense = ib.read("out/links-dense.csv").to_frame().set_index(["lender", "borrower"]).amount
    assert dense["A", "B"] == pytest.approx(2.530487)
    assert pd.read_csv("out/links-sparse.csv").draw.nunique() == 5
    totals = pd.read_csv("out/totals.csv").query("network == 'dense'")
    np.testing.assert_allclose(totals[["lent", "borrowed"]], totals[["assets", "liabilities"]])
    assert "Densest 1 26" in words(tmp_path / "out/report.html")


def test_the_input_is_never_overwritten(tmp_path):
    before = (tmp_path / "totals.csv").read_bytes()
    run("reconstruct totals.csv --links 14 --draws 3 --out .", code=2)
    assert (tmp_path / "totals.csv").read_bytes() == before
    assert not (tmp_path / "links.csv").exists()


def test_who_is_most_exposed():
    found = table(f"stress {NETWORK} --rule cascade --vulnerability")
    assert found[["bank", "vulnerability"]].values.tolist() == [["B", 0.5], ["A", 0.375], ["C", 0]]


def test_the_hardest_hit_are_shown_with_the_share_that_they_are_sorted_by():
    lines = run(f"stress {NETWORK} --loss A=4 --loss B=1.5 --lgd 0").stdout.splitlines()
    first = next(k for k, line in enumerate(lines) if line.startswith("Bank "))
    rows = [line.split() for line in lines[first + 1 : first + 3]]
    assert rows == [["B", "2", "1.5", "1.5", "75%", "no"], ["A", "8", "4", "4", "50%", "no"]]


def test_only_the_periods_that_are_reported_are_rebuilt(monkeypatch):
    sheets = pd.read_csv("sheets.csv")
    pd.concat(sheets.assign(year=year) for year in (2021, 2022, 2023)).to_csv(
        "years.csv", index=False
    )
    line = "stress years.csv --density 0.3 --draws 5 --seed 1 --rule cascade --at 2022"
    every = table(line)
    built, sampler = [], Plan.sampler
    monkeypatch.setattr(Plan, "sampler", lambda *args: built.append(args[-1]) or sampler(*args))
    answer = run(line).stdout
    assert (built, every.period.nunique()) == ([1], 3)
    assert f"would lose {every.query('period == 2022').lost.max():.0%}" in answer


class TestAhead:
    def market(self, swings):
        """Forty standing loans among twelve banks, whose amounts move so much each month."""
        rng = np.random.default_rng(1)
        lender, other = np.divmod(rng.choice(12 * 11, 40, replace=False), 11)
        amounts = np.exp(np.cumsum(rng.normal(0, swings, (40, len(swings))), axis=1))
        links = pd.DataFrame({"lender": lender, "borrower": other + (other >= lender)})
        months = pd.period_range("2022-01", periods=len(swings), freq="M").astype(str)
        rows = [links.assign(month=x, exposure=amounts[:, t]) for t, x in enumerate(months)]
        pd.concat(rows).to_csv("market.csv", index=False)
        pd.DataFrame({"bank": range(12), "capital": 20}).to_csv("capital.csv", index=False)
        return "stress market.csv --balance-sheets capital.csv --fail 0 --seed 1"

    def test_the_forecast_stands_beside_the_last_period(self):
        line = self.market([0.1] * 12)
        found = table(f"{line} --ahead 2 --draws 40").set_index(["network", "bank"]).sort_index()
        last = table(line).query("period == '2022-12'").sort_values("bank")
        forecast = found.loc["forecast"]
        assert set(forecast.period) == {"2023-02"}
        np.testing.assert_allclose(found.loc["observed"].loss, last.loss)
        assert (forecast.loss_low <= last.loss.to_numpy()).all()
        assert (last.loss.to_numpy() <= forecast.loss_high).all()

    @pytest.mark.parametrize(
        ("swings", "codes"),
        [
            ([0.1] * 14, set()),
            (np.geomspace(1e-5, 0.5, 10), {"bands_too_narrow"}),
            ([0.1] * 2, {"forecast_not_scored"}),
        ],
        ids=["steady", "ever wilder", "short"],
    )
    def test_it_scores_itself_on_held_out_periods(self, swings, codes):
        self.market(swings)
        request = Request(ahead=1, draws=60, seed=1)
        study = assess(ib.read("market.csv"), "capital.csv", request, Runner(workers=1))
        assert {notice.code for notice in study.warnings} == codes


def test_a_network_is_rebuilt_from_its_own_totals():
    assert table("reconstruct loans.csv --method max_entropy").links.tolist() == [2]


def test_fragility_is_a_statistic_of_the_test_command():
    test = f"test {NETWORK} --statistic cascade_lost,cascade_failures --draws 20 --alpha 0.2"
    assert table(f"{test} --null compensation").observed.tolist() == pytest.approx([0.8 / 3, 1])
    assert "depends on amounts" in run(test, code=2).stderr
    assert "--balance-sheets FILE" in run("test loans.csv --statistic cascade_lost", code=2).stderr


def test_a_saved_fit_gives_the_networks():
    model, draws = ib.CompensationModel(positions="network"), pd.DataFrame({"n_rounds": [1, 2]})
    ib.Fit(model=model, data=ib.read("loans.csv"), method="abc", draws=draws, seed=1).save("fit.nc")
    assert "failure_probability" in table("stress banks.csv --fit fit.nc --fail C --draws 5")
    assert "with 1 to 2 rounds" in run("reconstruct totals.csv --n-rounds fit.nc --draws 2").stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("stress loans.csv", "--balance-sheets FILE"),
        ("stress loans.csv --lender lender", "--balance-sheets FILE"),
        (f"stress {NETWORK} --shock much", "needs a number"),
        (f"stress {NETWORK} --shock 1% --loss A=1", "not both"),
        (f"stress {NETWORK} --ahead 1", "period"),
        ("stress sheets.csv --ahead 1", "links of past periods"),
        (f"stress {NETWORK} --at 1999", "Unknown period"),
        (f"stress {NETWORK} --fail D --out out", "Unknown bank"),
        ("stress banks.csv", "no interbank assets"),
        ("reconstruct banks.csv", "no interbank assets"),
        ("reconstruct totals.csv --fail A", "needs each bank's capital"),
        ("reconstruct", "Give a file"),
    ],
)
def test_bad_input_is_refused(line, message, tmp_path):
    assert message in run(line, code=2).stderr
    assert not list(tmp_path.glob("out/*"))


def test_labels_stay_text_and_warnings_reach_the_report(tmp_path):
    banks = ["<script>x</script>", "$a$", "C", "D"]
    net = ref.network(2 * np.eye(4, k=1), banks)
    with pytest.warns(ib.InterbankWarning, match="the bank D"):
        path = ib.stress_report(net, "r.html", capital=dict.fromkeys(banks[:3], 1), missing="drop")
    assert "<script>" not in path.read_text("utf-8")
    assert "Capital is missing for the bank D" in words(path)


class TestPlots:
    @pytest.fixture
    def ax(self):
        return Figure().subplots()

    def test_the_ranking(self, ax):
        ib.plots.systemic_banks(ib.systemic_importance(CHAIN, CAPITAL), top=2, ax=ax)
        assert [bar.get_width() for bar in ax.patches] == [50, 30]

    def test_each_bank_is_in_one_class(self, ax):
        ib.plots.loss_distribution(ib.stress([CHAIN] * 3, CAPITAL, fail="C"), ax=ax)
        assert [bar.get_width() for bar in ax.patches] == [0, 0, 0, 0, 1, 0, 2]

    def test_each_draw_is_in_one_bin(self, ax):
        ib.plots.loss_distribution(ib.stress([CHAIN] * 3, CAPITAL, fail="C"), over="draws", ax=ax)
        assert [(bar.get_x(), bar.get_height()) for bar in ax.patches if bar.get_height()] == [
            (5, 3)
        ]

    def test_several_periods_need_a_choice(self, ax):
        one = ib.stress(CHAIN, CAPITAL, fail="C")
        both = pd.concat([one, one.assign(period=1)])
        with pytest.raises(ib.InputError, match="Name a period"):
            ib.plots.cascade(both, ax=ax)
        assert [bar.get_height() for bar in ib.plots.cascade(both, 1, ax=ax).patches] == [1, 1]


@pytest.mark.slow
class TestOnRealData:
    def test_argentina(self, data_dir, tmp_path):
        columns = (
            "--lender IDENT_ACREEDORA --borrower IDENT_DEUDORA --time FECHA_Q --amount PRESTAMOS"
        )
        line = ["stress", data_dir / "argentina-1998.csv", *columns.split(), "--balance-sheets"]
        line += [data_dir / "argentina-1998-capital.csv", "--out", "out"]
        assert "Capital is missing for 47 banks" in run(line, code=2).stderr
        answer = run([*line, "--missing", "drop"]).stdout
        assert "In 1998Q3, the failure of the bank 44059" in answer
        assert "1998Q1 416 2.6% bank 44077" in words(tmp_path / "out/report.html")

    def test_european_banks(self, data_dir, tmp_path):
        run(["stress", data_dir / "eba-2011.csv", "--draws", 20, "--seed", 1, "--out", "out"])
        page = words(tmp_path / "out/report.html")
        for said in ("No bank stands out", "DE029, LU045 and SI058", "taken to equal"):
            assert said in page

    def test_the_adverse_scenario_of_2016(self, data_dir, tmp_path):
        line = [
            "stress",
            data_dir / "eba-2016.csv",
            "--minimum",
            "3%",
            "--draws",
            20,
            "--out",
            "out",
        ]
        run([*line, "--shock", data_dir / "eba-2016-adverse-losses.csv"])
        page = words(tmp_path / "out/report.html")
        assert "Read this first. Under DebtRank, losses feed on themselves" in page
        assert "12 would be under the minimum of 3%" in page

    def test_us_banks(self, data_dir, tmp_path):
        line = ["stress", data_dir / "fdic-2006q4.csv.gz", "--missing", "drop", "--rule", "cascade"]
        run([*line, "--draws", 3, "--seed", 1, "--out", "out"])
        assert re.search(
            r"add up to 56[89],\S+ and liabilities to 80[34],", words(tmp_path / "out/report.html")
        )
        assert pd.read_csv("out/ranking.csv").bank.nunique() == 8766
