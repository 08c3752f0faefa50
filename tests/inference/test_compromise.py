from dataclasses import dataclass

import numpy as np
import pytest
from typer.testing import CliRunner

import interbank as ib
from references.toys import Toy, carried, carrying

pytestmark = pytest.mark.filterwarnings("ignore::interbank.InterbankWarning")


@dataclass(frozen=True)
class Twins(Toy):
    """Two summaries that always agree, and a parameter that moves neither."""

    x: float = 1.0
    idle: float = 1.0
    NOISE = (0.05, 0.05)

    @staticmethod
    def mean(x, idle):
        return [x, x]


def first(net):
    return carried(net)[0]


def second(net):
    return carried(net)[1]


def fit_twins(observed=(4, 9), seed=1, priors=None, **options):
    priors = {"x": (1, 20)} | (priors or {})
    return ib.fit(
        Twins(), carrying(observed), priors=priors, summaries=[first, second], seed=seed, **options
    )


@pytest.fixture(scope="module")
def fit():
    return fit_twins()


@pytest.mark.parametrize("seed", range(3))
def test_the_compromise_is_the_least_sum_of_squared_gaps(seed):
    x = np.linspace(4, 9, 5001)
    best = x[(((x - 4) / (x + 4)) ** 2 + ((x - 9) / (x + 9)) ** 2).argmin()]
    # Its simulation error is about 0.06.
    assert fit_twins(seed=seed).model.x == pytest.approx(best, abs=3.3 * 0.06)


def test_it_has_no_interval_but_the_range_of_each_statistics_choice(fit):
    alone = fit.compromise().set_index("statistic")["alone"]
    assert alone.to_dict() == pytest.approx({"first": 4, "second": 9}, rel=0.03)
    summary = fit.summary().loc["x"]
    assert summary[["low", "high"]].tolist() == sorted(alone)
    assert np.isnan(summary["sd"])
    assert len(fit.draws) == 1
    assert fit.n_simulations < fit.settings["simulations"]


def test_it_is_said_first_and_once(fit):
    assert (fit.warnings[0].code, fit.warnings[0].level) == ("best_compromise", "headline")
    assert "The data has 9 for the statistic second; the model gives" in fit.warnings[0]
    for text in (repr(fit), fit._repr_html_()):
        assert text.count("only a best compromise") == 1
        assert text.index("best compromise") < text.index("Range of choices")


def test_it_survives_saving(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    loaded = ib.load(tmp_path, model=Twins)
    assert loaded.compromise().equals(fit.compromise())
    assert loaded.simulation_error().equals(fit.simulation_error())
    assert repr(loaded) == repr(fit)


def test_a_parameter_that_moves_nothing_is_disowned():
    fit = fit_twins(priors={"idle": (1, 10)})
    assert [x.about for x in fit.warnings if x.code == "not_determined"] == [("idle",)]
    assert "too little about idle to" in fit.meaning()


def test_nothing_is_extrapolated_beyond_the_prior():
    fit = fit_twins(observed=(50, 50))
    assert 19.5 < fit.model.x <= 20
    assert "at_edge_of_prior" in [notice.code for notice in fit.warnings]


def test_data_within_reach_has_a_posterior():
    fit = fit_twins(observed=(4, 4.05))
    assert not fit.is_compromise
    assert fit.compromise().empty


def test_smc_gives_no_interval_either():
    fit = fit_twins(method="smc")
    assert fit.is_compromise
    assert "smc_not_run" in [notice.code for notice in fit.warnings]


@pytest.fixture(scope="module")
def lasting():
    return ib.MemoryModel(w=0.1).simulate(n_banks=40, n_periods=4, seed=1)


def test_the_terminal_and_the_report_show_the_choices(lasting, tmp_path):
    from interbank.app.cli.main import app

    lasting.to_frame().to_csv(path := tmp_path / "trades.csv", index=False)
    flags = ["--model", "compensation", "--simulations", "200", "--seed", "1", "--out", tmp_path]
    flags += ["--set", "dark_market=0", "--summary", "links,jaccard"]
    result = CliRunner().invoke(app, ["fit", *map(str, [path, *flags])])
    assert result.exit_code == 0, result.output
    assert "Range of choices" in result.stdout
    assert "central 90%" not in result.stdout
    assert "jaccard" in (tmp_path / "compromise.csv").read_text()
    page = (tmp_path / "report.html").read_text()
    assert page.count("only a best compromise") == 1
    assert page.index("only a best compromise") < page.index("The estimate.")
    assert "What each statistic would choose" in page
    assert "90% probability" not in page


@pytest.mark.parametrize("seed", [3, 4])
def test_argentina_takes_three_rounds_for_its_links_and_two_for_its_degrees(data_dir, seed):
    columns = {"lender": "IDENT_ACREEDORA", "borrower": "IDENT_DEUDORA", "time": "FECHA_Q"}
    net = ib.read(data_dir / "argentina-1998.csv", amount="PRESTAMOS", **columns)
    fit = ib.fit("compensation", net, seed=seed)
    assert fit.model.n_rounds in (2, 3)
    alone = fit.compromise().set_index("statistic")["alone"]
    assert alone.to_dict() == {"links": 3, "out_degree_ccdf": 2, "in_degree_ccdf": 2}
    assert fit.warnings[0].code == "best_compromise"
