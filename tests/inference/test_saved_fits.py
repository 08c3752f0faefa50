import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

import h5netcdf
import numpy as np
import pytest
from scipy import stats

import interbank as ib
from interbank.inference.methods.problem import Simulator
from references.samples import CHECKPOINT_FIT, METHODS, sample_fit
from references.toys import Linear, carried, carrying

pytestmark = pytest.mark.filterwarnings("ignore::interbank.InterbankWarning")

SAMPLES = Path(__file__).parent / "samples"
HOSTILE = ["<b>A&B</b> $x$ [red]", "007", "NA", "=1+1", "a/b", "Zürich\0", 7]


def assert_same(loaded, fit):
    assert type(loaded) is type(fit)
    assert loaded.draws.equals(fit.draws)
    assert loaded.data == fit.data
    for name in ("banks", "periods", "ordered", "tied_share", "notes"):
        assert getattr(loaded.data, name) == getattr(fit.data, name)
    for name in ("method", "seed", "n_simulations", "warnings", "fitted", "settings", "n_chains"):
        assert getattr(loaded, name) == getattr(fit, name)
    assert loaded.dimensions == fit.dimensions
    assert [vars(notice) for notice in loaded.warnings] == [vars(x) for x in fit.warnings]
    assert loaded.data.fingerprint(all_columns=True) == fit.data.fingerprint(all_columns=True)
    assert list(loaded.groups) == list(fit.groups)
    assert all(loaded.groups[name].equals(group) for name, group in fit.groups.items())
    assert loaded.simulate(seed=1) == fit.simulate(seed=1)


@pytest.fixture(scope="module")
def fit():
    market = ib.MemoryModel(w=0.5).simulate(n_banks=7, n_periods=3, seed=1)
    rows = {"period": np.repeat(range(3), np.diff(market.offsets)), "lender": market.lender}
    net = ib.TemporalNetwork.from_codes(
        **rows, borrower=market.borrower, banks=HOSTILE, periods=["2010/1", "2010/2", "2010/3"]
    )
    return ib.fit("memory", net, priors={"w": stats.lognorm(2)}, simulations=100, seed=2**70)


def test_a_loaded_fit_is_whole_and_checks_alike(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    loaded = ib.load(tmp_path / "fit.nc")
    assert_same(loaded, fit)
    assert loaded.check(seed=1, simulations=40).equals(fit.check(seed=1, simulations=40))
    assert loaded.priors["w"].text == "lognormal (median 1, 90% from 0.0373 to 26.8)"
    assert loaded.priors["w"].quantile(0.9) == pytest.approx(stats.lognorm(2).ppf(0.9), rel=1e-4)


def test_arviz_gets_the_posterior_the_predictions_and_the_data(fit):
    import arviz as az

    exported = fit.to_arviz(simulations=40)
    assert az.summary(exported, round_to=9).loc["w", "mean"] == pytest.approx(
        fit.draws["w"].mean(), abs=1e-6
    )
    assert exported["posterior_predictive"]["links"].shape == (1, 40, 3)
    assert list(exported["observed_data"]["links"].values) == list(ib.describe(fit.data)["links"])


def test_a_users_model_is_loaded_only_with_its_class(tmp_path):
    fit = ib.fit(Linear(), carrying([1]), priors={"x": (0, 3)}, summaries=carried, simulations=50)
    fit.save(path := tmp_path / "own.nc")
    with pytest.raises(ib.InputError, match="model=Linear"):
        ib.load(path)
    loaded = ib.load(path, model=Linear)
    assert_same(loaded, fit)
    assert loaded.check(carried, simulations=40, seed=1).loc["carried", "fitted"]


def test_a_parameter_that_is_code_is_refused_and_no_file_is_left(tmp_path):
    @dataclass(frozen=True)
    class Holder:
        rule: object = print

    fit = ib.Fit(model=Holder(), data=carrying([1]), method="abc", draws=None, seed=1)
    with pytest.raises(ib.InputError, match="rule of Holder cannot be stored"):
        fit.save(tmp_path / "fit.nc")
    assert not list(tmp_path.iterdir())


def test_other_files_are_refused(fit, tmp_path):
    fit.save(path := tmp_path / "fit.nc")
    (tmp_path / "cut.nc").write_bytes(path.read_bytes()[:2000])
    (tmp_path / "text.nc").write_text("lender,borrower")
    for name in ("cut.nc", "text.nc"):
        with pytest.raises(ib.InputError, match="not a fit saved by interbank"):
            ib.load(tmp_path / name)
    with pytest.raises(ib.InputError, match="no file"):
        ib.load(tmp_path / "missing.nc")
    with h5netcdf.File(path, "a") as file:
        file.attrs["interbank_format"] = 99
    with pytest.raises(ib.InputError, match="Upgrade"):
        ib.load(path)


@pytest.mark.slow
@pytest.mark.parametrize("name", METHODS)
def test_every_method_saves_and_loads(name, tmp_path):
    fit = sample_fit(name)
    fit.save(tmp_path / "fit.nc")
    assert_same(ib.load(tmp_path / "fit.nc"), fit)


@pytest.mark.parametrize("python", ["3.11", "3.12"])
@pytest.mark.parametrize("name", METHODS)
def test_format_1_opens_whichever_python_wrote_it(name, python):
    fit = ib.load(SAMPLES / f"format-1-{name}-python{python}.nc")
    expected = (SAMPLES / f"format-1-python{python}.txt").read_text().splitlines()
    assert f"{name} {fit.data.fingerprint()} {fit.draws.to_numpy().mean():.8g}" in expected
    assert fit.simulate(seed=1).banks == fit.data.banks


def test_a_format_1_checkpoint_is_resumed_from(tmp_path, monkeypatch):
    shutil.copy(SAMPLES / "format-1-checkpoint.npz", path := tmp_path / "work.npz")
    monkeypatch.setattr(Simulator, "__call__", lambda *_: sys.exit("simulated again"))
    assert ib.fit(**CHECKPOINT_FIT, checkpoint=path, workers=1).n_simulations == 50


def test_an_old_file_gets_the_facts_that_it_held_only_in_words():
    compromise = ib.load(SAMPLES / "format-1-compromise.nc")
    assert (compromise.warnings[0].code, compromise.warnings[0].level) == (
        "best_compromise",
        "headline",
    )
    assert compromise.data.amount_kind == "stocks"
    for name in ("format-1-exact-python3.11.nc", "format-2-exact.nc"):
        fit = ib.load(SAMPLES / name)
        assert fit.dimensions == {"w": ("period", fit.data.periods)}
        assert fit.draw_model(0).w == tuple(fit.draws.iloc[0])


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("*.nc")), ids=lambda path: path.name)
def test_every_stored_fit_prints_and_can_be_saved_again(path, tmp_path):
    fit = ib.load(path)
    fit.save(tmp_path / "fit.nc")
    assert repr(ib.load(tmp_path)) == repr(fit)


def test_format_3_holds_rates_kept_columns_codes_and_dimensions():
    fit = ib.load(SAMPLES / "format-3-pricing.nc")
    assert fit.dimensions["borrower_preference"] == ("span", ("2006-02", "2006-04"))
    assert "break_date_from_data" in [notice.code for notice in fit.warnings]
    assert fit.data.amount_kind == "flows" and fit.data.time.dtype.kind == "M"
    assert set(fit.data.columns["maturity"]) == {"ON", "TN", "1W", "1M"}
    assert np.isfinite(fit.simulate(seed=1).rate).all()


def test_a_folder_of_results_stands_for_its_fit(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    assert_same(ib.load(tmp_path), fit)
