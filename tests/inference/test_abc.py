import shutil
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import interbank as ib
from interbank.datasets.synthetic.balance_sheets import synthetic_balance_sheets
from interbank.inference.methods.abc.region import Region
from references.samples import ROUNDS_FIT
from references.toys import Curved, Linear, TwoModes, carried, carrying, ks_from_posterior

pytestmark = pytest.mark.filterwarnings("ignore::interbank.InterbankWarning")

WIDE = {"x": (-10, 10)}
SAMPLES = Path(__file__).parent / "samples"
KS_LIMIT = 0.12  # a shift of 0.3 standard deviations, the most at which a fit stops early


def fit_linear(summaries=carried, observed=1.3, model=None, priors=WIDE, **options):
    options = {"simulations": 400, "seed": 1, **options}
    return ib.fit(
        model or Linear(), carrying([observed]), priors=priors, summaries=summaries, **options
    )


def has(fit, code, about=None):
    return any(x.code == code and about in (None, *x.about) for x in fit.warnings)


def assert_right(fit, toy=Linear, observed=(1.3,), bounds=WIDE):
    assert ks_from_posterior(toy, observed, bounds, fit.draws) < KS_LIMIT


def test_the_limit_fails_a_posterior_that_is_twice_too_wide_or_too_narrow():
    for width in (0.5, 2):
        draws = {"x": stats.norm(1.3, 0.3 * width).ppf(np.linspace(0.001, 0.999, 999))}
        assert ks_from_posterior(Linear, [1.3], WIDE, draws) > KS_LIMIT


@pytest.mark.parametrize(
    ("toy", "observed", "bounds", "budget"),
    [
        (Linear, [1.3], WIDE, 600),
        (Linear, [9.9], WIDE, 600),
        (Curved, [0.3, -0.5], {"x": (-4, 4), "y": (-4, 4)}, 2000),
        (TwoModes, [4.0], {"x": (-5, 5)}, 600),
    ],
)
def test_known_posteriors_are_found(toy, observed, bounds, budget):
    fit = ib.fit(
        toy(), carrying(observed), priors=bounds, summaries=carried, simulations=budget, seed=1
    )
    assert_right(fit, toy, observed, bounds)
    assert fit.draws.iloc[:, 0].nunique() >= 1000
    assert all(fit.draws[name].between(*ends).all() for name, ends in bounds.items())


def test_a_normal_prior_gives_the_conjugate_posterior():
    fit = fit_linear(observed=2.0, priors={"x": stats.norm(0, 1)}, simulations=600)
    posterior = stats.norm(2 / 1.09, np.sqrt(0.09 / 1.09))
    assert stats.kstest(fit.draws["x"], posterior.cdf).statistic < KS_LIMIT


@pytest.mark.parametrize("budget", [50, 51, 137, 400])
def test_the_budget_is_hard(budget):
    calls = []

    def counted(net):
        calls.append(1)
        return carried(net)

    fit = fit_linear(counted, simulations=budget, workers=1)
    assert fit.n_simulations == len(calls) - 1 <= budget  # one call is on the data


def test_the_units_of_a_summary_do_not_matter():
    def fit_in(unit):
        return ib.fit(
            Curved(),
            carrying([0.3, -0.5]),
            priors={"x": (-4, 4), "y": (-4, 4)},
            summaries=lambda net: carried(net) * [unit, 1],
            simulations=400,
            seed=1,
        ).draws

    np.testing.assert_allclose(fit_in(1e6), fit_in(1), atol=1e-7)


def test_duplicated_and_noisy_summaries_do_no_harm():
    def noise(net):
        return 1e9 * np.random.default_rng(int(net.amount[0] * 1e12)).normal(size=8)

    fit = fit_linear([carried, lambda net: np.repeat(carried(net), 4), noise], simulations=600)
    assert_right(fit)
    assert not fit.warnings


def test_constant_and_undefined_summaries_are_named():
    def stuck(net):
        return 3.0

    def blank(net):
        return np.nan

    def patchy(net):
        return np.nan if carried(net)[0] < -5 else carried(net)[0]

    fit = fit_linear([carried, stuck, blank, patchy])
    assert_right(fit)
    assert has(fit, "constant_summaries", "stuck")
    assert has(fit, "summaries_undefined_for_data", "blank")
    assert has(fit, "summaries_sometimes_undefined", "patchy")
    with pytest.raises(ib.InputError, match="blank"):
        fit_linear(blank)


@dataclass(frozen=True)
class Brittle(Linear):
    def simulate(self, like=None, *, seed=None):
        if self.x < 0:
            raise ZeroDivisionError("negative x")
        return super().simulate(like, seed=seed)


def test_a_simulator_that_raises_is_reported():
    fit = fit_linear(model=Brittle())
    assert_right(fit)
    (failed,) = (notice for notice in fit.warnings if notice.code == "simulations_failed")
    assert "ZeroDivisionError: negative x" in failed
    with pytest.raises(ib.InputError, match="negative x"):
        fit_linear(model=Brittle(), priors={"x": (-2, -1)})


def test_an_uninformed_parameter_is_named():
    fit = ib.fit(
        Curved(),
        carrying([0.3, -0.5]),
        priors={"x": (-4, 4), "y": (-4, 4)},
        summaries=lambda net: carried(net)[0],
        seed=1,
    )
    assert has(fit, "uninformed", "y")
    assert not has(fit, "uninformed", "x")


def test_integers_stay_whole_and_keep_every_likely_value():
    fit = fit_linear(observed=3.45, priors={"x": "integers(-10, 10)"}, simulations=600)
    assert fit.draws["x"].dtype.kind == "i"
    # The posterior is 0.64 on 3 and 0.36 on 4.
    assert fit.summary().loc["x", ["low", "high"]].tolist() == [3, 4]


def test_a_part_cut_off_by_an_unlucky_round_grows_back():
    fits = [fit_linear(observed=9.9, seed=seed) for seed in range(12)]
    assert min(fit.draws["x"].max() for fit in fits) > 9.9


def test_a_region_of_two_modes_is_sampled_uniformly():
    rng = np.random.default_rng(1)
    modes = np.vstack([rng.normal(0.2, 0.02, (30, 2)), rng.normal(0.7, 0.05, (30, 2))])
    region, everywhere = Region.around(modes), rng.random((40_000, 2))
    points, volume = region.sample(2000, rng)
    by_rejection = everywhere[region.contains(everywhere)]
    assert region.contains(modes).all()
    assert len(region.ellipsoids) == 2
    assert volume == pytest.approx(len(by_rejection) / len(everywhere), rel=0.06)
    assert stats.ks_2samp(points[:, 0], by_rejection[:, 0]).pvalue > 0.001


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"priors": {"z": (0, 1)}}, "Unknown Linear parameter 'z'"),
        ({"priors": None}, "No parameter of Linear is free"),
        ({"priors": {"x": "unifrom(0, 1)"}}, "Did you mean 'uniform'"),
        ({"priors": {"x": "loguniform(0, 1)"}}, "above 0"),
        ({"priors": {"x": "uniform(2, 1)"}}, "low is below high"),
        ({"priors": {"x": "uniform"}}, "Cannot read the prior"),
        ({"priors": {"x": stats.norm}}, "frozen SciPy"),
        ({"simulations": 10}, "at least 50"),
        ({"summaries": "linsk"}, "Did you mean 'links'"),
        ({"method": "exact"}, "Choose from: abc, smc"),
        ({"chekpoint": "a"}, "Did you mean 'checkpoint'"),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(ib.InputError, match=message):
        fit_linear(**options)


class TestCheckpoint:
    def test_an_interrupted_fit_resumes_to_the_same_draws(self, tmp_path):
        calls, path = [], tmp_path / "work.npz"

        def summary(net):
            calls.append(1)
            if len(calls) == 172:
                raise KeyboardInterrupt
            return carried(net)

        with pytest.raises(KeyboardInterrupt):
            fit_linear(summary, model=Brittle(), checkpoint=path, seed=None, workers=1)
        resumed = fit_linear(summary, model=Brittle(), checkpoint=path, seed=None, workers=1)
        calls_in_all = len(calls)
        whole = fit_linear(summary, model=Brittle(), seed=resumed.seed, workers=1)
        assert resumed.draws.equals(whole.draws)
        assert resumed.warnings == whole.warnings
        # Twice the data, the one that was interrupted, and every other simulation once.
        assert calls_in_all == (len(calls) - calls_in_all) + 2

    @pytest.mark.parametrize(
        ("change", "named"),
        [
            ({"observed": 1.4}, "data"),
            ({"seed": 2}, "seed"),
            ({"priors": {"x": (-9, 9)}}, "priors"),
            ({"model": Brittle()}, "model"),
            ({"summaries": [carried, "links"]}, "summaries"),
        ],
    )
    def test_one_from_another_fit_is_refused(self, tmp_path, change, named):
        settings = {"checkpoint": tmp_path / "work.npz", "simulations": 50}
        fit_linear(**settings)
        with pytest.raises(ib.InputError, match=f"differs in its {named}"):
            fit_linear(**settings | change)

    @pytest.mark.parametrize("version", [1, 2, 3])
    def test_every_simulation_of_every_format_is_used(self, tmp_path, version):
        shutil.copy(SAMPLES / f"format-{version}-rounds.npz", path := tmp_path / "work.npz")
        with np.load(path) as before:
            stored = before["levels"]
        fit = ib.fit(**ROUNDS_FIT, checkpoint=path, workers=1)
        with np.load(path) as after:
            assert np.array_equal(after["levels"][: len(stored)], stored)
            assert fit.n_simulations == len(after["levels"]) >= len(stored)
        assert stats.kstest(fit.draws["x"], stats.norm(1.3, 0.005).cdf).statistic < 2 * KS_LIMIT
        assert ib.fit(**ROUNDS_FIT, checkpoint=path, workers=1).draws.equals(fit.draws)

    def test_a_larger_budget_adds_to_the_store_and_a_smaller_is_refused(self, tmp_path):
        calls, settings = [], {"checkpoint": tmp_path / "work.npz", "workers": 1}

        def summary(net):
            calls.append(1)
            return carried(net)

        fit_linear(summary, simulations=100, **settings)
        fit = fit_linear(summary, simulations=1000, **settings)
        assert_right(fit)
        assert len(calls) == fit.n_simulations + 2  # the data, once for each fit
        with pytest.raises(ib.InputError, match="Raise simulations to at least"):
            fit_linear(summary, simulations=100, **settings)

    def test_balance_sheets_are_verified_by_their_figures(self, tmp_path, monkeypatch):
        sheets = synthetic_balance_sheets(60, np.random.default_rng(1))
        net = ib.CompensationModel(sheets=sheets).simulate(n_banks=10, seed=1)

        def fit(file, **changes):
            model = ib.CompensationModel(sheets=replace(sheets, **changes))
            return ib.fit(model, net, simulations=50, seed=1, workers=1, checkpoint=tmp_path / file)

        assert fit("new.npz").draws.equals(fit("new.npz", notes=("Reworded.",)).draws)
        with pytest.raises(ib.InputError, match="differs in its model"):
            fit("new.npz", assets=sheets.assets / 2)
        with monkeypatch.context() as release:
            release.setattr("interbank.inference.methods.abc.checkpoint.FORMAT_VERSION", 2)
            fit("old.npz")
        assert has(fit("old.npz"), "checkpoint_unverified")

    def test_another_file_is_never_overwritten(self, tmp_path):
        (path := tmp_path / "trades.csv").write_text("lender,borrower")
        with pytest.raises(ib.InputError, match="not a checkpoint"):
            fit_linear(checkpoint=path)
        assert path.read_text() == "lender,borrower"


def test_draws_near_a_priors_bound_do_not_pile_on_one_value():
    net = ib.MemoryModel(w=0.3, trades_per_period=300).simulate(n_banks=15, n_periods=4, seed=1)
    for seed in (1, 6):
        draws = ib.fit("memory", net, free="reciprocity", seed=seed).draws["reciprocity"]
        assert draws.value_counts().max() <= 2


@dataclass(frozen=True)
class Capped(Linear):
    def __post_init__(self):
        if self.x > 1.3:
            raise ValueError("x is too large")


def test_no_draw_lies_where_the_model_refuses_to_run():
    fit = fit_linear(model=Capped())
    assert fit.draws["x"].max() <= 1.3
    assert fit.check(carried, simulations=40, seed=1).loc["carried", "verdict"] == "reproduced"


def test_a_model_that_ignores_the_size_of_the_data_is_refused():
    with pytest.raises(ib.InputError, match="with the banks and periods of like"):
        fit_linear(model=Curved(), summaries="links")


def test_an_uninformed_estimate_is_not_interpreted():
    net = ib.MemoryModel(trades_per_period=50).simulate(n_banks=8, n_periods=2, seed=1)
    fit = ib.fit("memory", net, summaries=lambda net: 1.0, simulations=100, seed=1)
    assert fit.meaning() == "The data says too little about w to interpret the numbers."


def test_values_by_period_are_kept_or_refused_but_never_overwritten():
    model = ib.MemoryModel(w=(0.5, 2.0), trades_per_period=100)
    net = model.simulate(n_banks=8, n_periods=2, seed=1)
    with pytest.raises(ib.InputError, match="several values of w"):
        ib.fit(model, net)
    fit = ib.fit(model, net, priors={"w": "fixed"}, free="reciprocity", simulations=50, seed=1)
    assert fit.draw_model(0).w == model.w


def test_priors_given_to_free_are_not_dropped():
    net = ib.MemoryModel().simulate(n_banks=10, n_periods=4, seed=1)
    with pytest.raises(ib.InputError, match="free takes names"):
        ib.fit("memory", net, free={"window": "integers(1, 2)"})
    with pytest.raises(ib.InputError, match="window is both freed and fixed"):
        ib.fit("memory", net, free="window", priors={"window": 2})


def test_a_fits_model_is_at_the_estimate():
    net = ib.MemoryModel(w=0.05, trades_per_period=200).simulate(n_banks=15, n_periods=4, seed=1)
    fit = ib.fit(ib.MemoryModel(reciprocity=0.1), net, free="window", simulations=100, seed=1)
    assert fit.model.w == pytest.approx(fit.draws["w"].median())
    assert fit.model.window == fit.summary()["median"]["window"]
    assert fit.model.reciprocity == 0.1
    with pytest.raises(ib.InputError, match=r"not a fit.*fit\.model"):
        ib.fit(fit, net)
