"""The plots that the manual promises, on every kind of fit, under the ArviZ that is installed."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot

import interbank as ib
from interbank.inference.pymc_versions import import_arviz
from references.samples import METHODS

pytestmark = pytest.mark.filterwarnings("ignore")
SAMPLES = Path(__file__).parent / "samples"
PLOTS = {
    "0": ("posterior", "dist_comparison", "ppc", "trace", "forest"),
    "1": ("dist", "prior_posterior", "ppc_dist", "trace", "forest"),
}


@cache
def fit_of(kind):
    if kind in METHODS:
        return ib.load(SAMPLES / f"format-1-{kind}-python3.11.nc")
    market = ib.MemoryModel(trades_per_period=90)
    if kind == "relationship":
        return ib.fit(kind, market.simulate(n_banks=15, n_periods=6, seed=1), seed=1)
    return ib.fit(
        "memory", market.simulate(n_banks=15, n_periods=1, seed=1), simulations=60, seed=1
    )


@pytest.mark.slow
@pytest.mark.parametrize("kind", [*METHODS, "relationship", "one period"])
def test_every_promised_plot_is_drawn(kind):
    az, exported = import_arviz(), fit_of(kind).to_arviz(simulations=40)
    for name in PLOTS[az.__version__[0]]:
        getattr(az, f"plot_{name}")(exported, **({"num_pp_samples": 5} if name == "ppc" else {}))
        assert any(ax.has_data() for ax in pyplot.gcf().axes), name
        pyplot.close("all")


def test_no_statistic_is_lost_in_the_export():
    fit = fit_of("abc")
    exported, predictive = fit.to_arviz(simulations=40), fit.predictive(simulations=40, seed=1)
    for name in ("links", "reciprocity", "jaccard"):
        group = "posterior_predictive" if name in exported["observed_data"] else "predictions"
        np.testing.assert_array_equal(exported[group][name][0], predictive.simulated[name])


def test_priors_that_follow_from_others_are_exported():
    # Persistence is the tanh of a normal with mean 0.5; log10 w is symmetric about 0.5.
    fitness = fit_of("variational").to_arviz(simulations=40)["prior"]
    assert float(fitness["persistence"].median()) == pytest.approx(np.tanh(0.5), abs=0.01)
    prior = fit_of("exact").to_arviz(simulations=40)["prior"]
    assert float(np.log10(prior["w[1]"]).mean()) == pytest.approx(0.5, abs=4 * 2.1 / 2000**0.5)


def test_a_saved_fit_names_its_parameters(tmp_path):
    fit = fit_of("exact")
    fit = replace(fit, draws=fit.draws.set_axis(["w[2010/1]", "w[2010-1]", "w[Q3 é]"], axis=1))
    fit.save(path := tmp_path / "fit.nc")
    assert ib.load(path).draws.equals(fit.draws)
    az = import_arviz()
    assert list(az.summary(az.from_netcdf(path)).index) == ["w[2010-1]", "column_1", "w[Q3 é]"]


def test_format_2_opens():
    assert ib.load(SAMPLES / "format-2-exact.nc").draws.equals(fit_of("exact").draws)
