from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import interbank as ib
from interbank.inference.declaration import declaration_of
from interbank.validation.statistics.registry import resolve
from interbank.validation.statistics.statistic import implied_by
from references.toys import Curved, carried, carrying

pytestmark = pytest.mark.filterwarnings("ignore::interbank.InterbankWarning")


def known(model, data, **draws):
    return ib.Fit(model=model, data=data, method="abc", draws=pd.DataFrame(draws), seed=1)


def test_the_table_follows_the_predictive_distribution():
    # The summaries are N(0, 0.5) and N(0, 0.2); the data lies 1 and -5 SDs away.
    n = 1000
    table = known(Curved(), carrying([0.5, -1]), x=[0.0]).check(carried, simulations=n, seed=1)
    near, far = table.loc["carried[0]"], table.loc["carried[1]"]
    assert near["p_value"] == pytest.approx(
        2 * stats.norm.sf(1), abs=4 * 2 * np.sqrt(0.16 * 0.84 / n)
    )
    assert near["high"] == pytest.approx(1.645 * 0.5, abs=4 * 2.11 * 0.5 / np.sqrt(n))
    assert (near["verdict"], far["verdict"]) == ("reproduced", "model too high")
    assert far["p_value"] == 2 / (n + 1)
    assert table.loc["joint", "observed"] == pytest.approx(np.sqrt(26), rel=4 / np.sqrt(2 * n))


def test_simulations_carry_the_posteriors_spread():
    fit = known(Curved(), carrying([0, 0]), x=[-3.0, 3.0])
    row = fit.check(carried, simulations=200, seed=1).loc["carried[0]"]
    assert row["low"] < -3 < 3 < row["high"]


def test_a_wrong_model_is_caught_and_the_right_one_is_not():
    market = ib.MemoryModel(w=0.1, reciprocity=0.5).simulate(n_banks=30, n_periods=6, seed=1)
    right = known(ib.MemoryModel(reciprocity=0.5), market, w=[0.1]).check(seed=1, simulations=99)
    predictive = known(ib.MemoryModel(), market, w=[0.1]).predictive(seed=1, simulations=99)
    wrong = predictive.table()
    assert right.loc["joint", "p_value"] > 0.01
    assert wrong.loc["joint", "p_value"] == 0.01
    assert (wrong.loc["reciprocity", ["welch_p", "ks_p"]] < 0.05).all()
    by_period = predictive.over_time("reciprocity")
    assert list(by_period["observed"]) == list(ib.describe(market)["reciprocity"])
    assert (by_period["observed"] > by_period["high"]).all()


def test_amounts_are_never_set_against_counts():
    market = ib.MemoryModel().simulate(n_banks=20, n_periods=2, seed=1)
    fit = known(ib.CompensationModel(), market, n_rounds=[3])
    assert "dependence_on_lender" not in fit.check(seed=1, simulations=40).index
    with pytest.raises(ib.InputError, match="depends on amounts, which the data does not have"):
        fit.check("dependence_on_lender")
    with pytest.raises(ib.InputError, match="volume depends on amounts"):
        ib.fit("compensation", market, summaries="volume", simulations=50)


def test_n_rounds_is_found_from_ccdf_points_alone(tmp_path):
    market = ib.CompensationModel(n_rounds=6).simulate(n_banks=300, n_periods=1, seed=1)
    graph, rows = market.to_networkx(), []
    for name, degrees in (("out_degree", graph.out_degree), ("in_degree", graph.in_degree)):
        values = np.array([degree for _, degree in degrees])
        rows += [(name, x, np.mean(values >= x)) for x in (3, 5, 7, 10, 20)]
    points = pd.DataFrame(rows, columns=["statistic", "x", "ccdf"])
    ib.fit("compensation", points, n_banks=300, simulations=200, seed=1).save(tmp_path / "fit.nc")
    fit = ib.load(tmp_path / "fit.nc")
    assert abs(fit.summary().loc["n_rounds", "median"] - 6) <= 1
    assert list(fit.check(seed=1, simulations=40)["observed"]) == list(points["ccdf"])
    with pytest.raises(ib.InputError, match="n_banks"):
        ib.fit("compensation", points)
    with pytest.raises(ib.InputError, match="not a percentage"):
        ib.fit("compensation", points.assign(ccdf=50), n_banks=300)
    with pytest.raises(ib.InputError, match=r"interbank\.read first"):
        ib.fit("memory", market.to_frame())


def test_only_what_was_really_left_out_counts_as_not_fitted(tmp_path):
    def links(net):
        return net.links.count.max()

    net = ib.MemoryModel(trades_per_period=100).simulate(n_banks=10, n_periods=2, seed=1)
    fit = ib.fit("memory", net, summaries=[links, "two_way_links"], simulations=50, seed=1)
    asked = ["reciprocity", "links", "density"]
    assert list(fit.check(asked, simulations=40)["fitted"]) == [True, False, False, False]
    fit.save(tmp_path / "fit.nc")
    with pytest.warns(ib.InterbankWarning, match="files hold no code: links"):
        assert "links" not in ib.load(tmp_path / "fit.nc").check(simulations=40).index


def test_simulations_that_fail_are_counted():
    def check(*epsilon):
        market = ib.StrategyModel().simulate(n_banks=10, n_periods=5, seed=1)
        fit = known(ib.StrategyModel(), market, epsilon=epsilon)
        return fit.check("links", simulations=40, seed=1)

    with pytest.warns(ib.InterbankWarning, match=r"Left out of the check: \d+ of 40"):
        check(0.1, 0.2, 0.3, 0.4, 0.5, 7.0)


def test_links_tested_by_side_are_never_set_against_pooled_ones():
    market = ib.MemoryModel(w=0.1, trades_per_period=400).simulate(n_banks=20, n_periods=2, seed=1)
    pooled = replace(market, side=None)
    assert ib.validation.over_links(market).sum() != ib.validation.over_links(pooled).sum()
    model = ib.TrustModel(burn_in=100)
    assert "over_links" not in known(model, market, beta=[0.5]).check(simulations=40, seed=1).index
    assert "over_links" in known(model, pooled, beta=[0.5]).check(simulations=40, seed=1).index
    with pytest.raises(ib.InputError, match="depends on sides, which the trust model does not"):
        known(model, market, beta=[0.5]).check("over_links")


@pytest.mark.parametrize(
    ("statistic", "model", "bare", "problem"),
    [
        ("trades", ib.FitnessModel(), False, "counts of trades, which the fitness"),
        (lambda net: net.n_trades, ib.FitnessModel(), False, "counts of trades, which the fitness"),
        (lambda net: net.lender[:9].sum(), ib.FitnessModel(), False, "the order of trades"),
        (lambda net: net.links.amount.max(), ib.StrategyModel(), False, "amounts, which the data"),
        ("trades", ib.StrategyModel(steps_per_period=50), True, "counts of trades, which the data"),
    ],
)
def test_fits_checks_and_null_tests_refuse_the_same_statistics(statistic, model, bare, problem):
    net = ib.MemoryModel(trades_per_period=100).simulate(n_banks=10, n_periods=2, seed=1)
    net = ib.NullModel().simulate(net, seed=1) if bare else net
    name = "a" if isinstance(model, ib.FitnessModel) else "epsilon"
    options = {"method": "abc", "priors": {name: (0.1, 0.9)}, "simulations": 50, "seed": 1}
    with pytest.raises(ib.InputError, match=f"depends on {problem}"):
        ib.fit(model, net, summaries=statistic, **options)
    with pytest.raises(ib.InputError, match=f"depends on {problem}"):
        known(model, net, **{name: [0.5]}).check(statistic, seed=1)
    with pytest.raises(ib.InputError, match=f"depends on {problem}"):
        ib.null_test(net, statistic, null=model, seed=1)


@pytest.mark.parametrize(
    ("fitted", "restated"),
    [
        (("over_links_lender_side", "over_links_borrower_side"), "over_links"),
        (("links", "max_out_degree"), "out_centralisation"),
        (("links_per_bank", "top_lender_reach"), "max_out_degree"),
        (("links", "max_in_degree"), "in_centralisation"),
        (("lending_share",), "lenders"),
    ],
)
def test_what_follows_from_fitted_statistics_is_not_held_out(fitted, restated):
    net = ib.MemoryModel(w=0.05, trades_per_period=600).simulate(n_banks=20, n_periods=9, seed=1)
    table = ib.describe(net, [*fitted, restated]).astype(float)
    explained = np.linalg.lstsq(table[list(fitted)], table[restated])[0]
    np.testing.assert_allclose(table[list(fitted)] @ explained, table[restated])
    fit = replace(known(ib.MemoryModel(), net, w=[0.05]), fitted=fitted)
    checks = fit.check([restated, "clustering"], simulations=40, seed=1)
    assert checks["fitted"][[restated, "clustering"]].tolist() == [True, False]


def test_a_check_with_too_few_defined_simulations_to_fail_does_not_pass():
    def mostly_undefined(net):
        return x if abs(x := carried(net)[0]) > 0.8 else np.nan  # 11% of N(0, 0.5)

    fit = known(Curved(), carrying([50, 0]), x=[0.0])
    assert fit.check(mostly_undefined, seed=1).loc["mostly_undefined", "verdict"] == "undefined"
    more = fit.check(mostly_undefined, simulations=1000, seed=1)
    assert more.loc["mostly_undefined", "verdict"] == "model too low"


@dataclass(frozen=True)
class Sparse:
    """Trades between random pairs, so few that some simulations repeat a pair and some do not."""

    rate: float = 20.0

    def simulate(self, like=None, *, seed=None):
        rng = np.random.default_rng(seed)
        period = np.repeat(np.arange(4), rng.poisson(self.rate, 4))
        lender = rng.integers(40, size=len(period))
        borrower = (lender + rng.integers(1, 40, len(period))) % 40
        return ib.TemporalNetwork.from_codes(period, lender, borrower, banks=40, periods=4)


@pytest.mark.parametrize("repeats", [False, True])
def test_a_pair_repeated_by_chance_decides_nothing(repeats):
    net = next(n for k in range(99) if (n := Sparse().simulate(seed=k)).has_repeats == repeats)
    fit = ib.fit(Sparse(), net, priors={"rate": (5, 60)}, summaries="trades", seed=1)
    assert not [warning for warning in fit.warnings if "failed" in warning]
    exact = stats.gamma(net.n_trades + 1, scale=1 / 4)
    error = exact.std() / np.sqrt(fit.n_simulations / 2)  # the draws are many more
    assert fit.draws["rate"].mean() == pytest.approx(exact.mean(), abs=4 * error)
    for seed in range(8):
        assert fit.check("trades", simulations=40, seed=seed).loc["trades", "p_value"] > 0.05
        table = ib.null_test(net, "trades", null=Sparse(), pooled=True, draws=40, seed=seed)
        assert table["observed"].tolist() == [net.n_trades / 4]


@pytest.mark.parametrize("density", [0.002, 0.2])
def test_a_users_model_of_bare_links_is_never_set_against_counts(density):
    @dataclass(frozen=True)
    class Links:
        density: float

        def simulate(self, like=None, *, seed=None):
            linked = np.random.default_rng(seed).random((2, 100, 100)) < self.density
            codes = np.nonzero(linked & ~np.eye(100, dtype=bool))
            return ib.TemporalNetwork.from_codes(*codes, banks=100, periods=2)

    model = Links(density)
    links = model.simulate(seed=1).links
    rows = (np.repeat(x, 3) for x in (links.period, links.lender, links.borrower))
    net = ib.TemporalNetwork.from_codes(*rows, banks=100, periods=2)
    refused = partial(pytest.raises, ib.InputError, match="trades depends on counts of trades")
    with refused():
        ib.fit(model, net, priors={"density": (0.001, density)}, summaries="trades", seed=1)
    with refused():
        known(model, net, density=[density]).check("trades", seed=1)
    with refused():
        ib.null_test(net, "trades", null=model, seed=1)


def unordered_market():
    """Memory's trades with amounts, listed by borrower as a register might."""
    net = ib.MemoryModel(trades_per_period=150).simulate(n_banks=14, n_periods=1, seed=1)
    rows, amount = np.argsort(net.borrower), np.random.default_rng(1).lognormal(size=net.n_trades)
    columns = {name: getattr(net, name)[rows] for name in ("lender", "borrower", "side")}
    return replace(net, **columns, amount=amount, ordered=False)


def test_a_sample_does_not_depend_on_the_order_of_its_values():
    sizes = ib.validation.Statistic("sizes", lambda net: net.amount, kind="sample")
    fit = known(ib.MemoryModel(), unordered_market(), w=[1.0])
    assert fit.check(sizes, simulations=40, seed=1).loc["sizes", "verdict"] == "reproduced"


def test_a_statistic_of_neighbouring_trades_needs_their_order():
    def same_borrower(net):
        return np.mean(net.borrower[1:] == net.borrower[:-1])

    with pytest.raises(ib.InputError, match="depends on the order of trades"):
        known(ib.MemoryModel(), unordered_market(), w=[1.0]).check(same_borrower, seed=1)


def test_a_random_statistic_is_refused_as_random():
    rng = np.random.default_rng(1)
    with pytest.raises(ib.InputError, match=r"two values for the same network.*fixed seed"):
        known(ib.MemoryModel(), unordered_market(), w=[1.0]).check(lambda net: rng.random(), seed=1)


@pytest.mark.parametrize(
    ("model", "draws"),
    [(ib.MemoryModel(), {"w": [1e4]}), (ib.CompensationModel(), {"n_rounds": [9]})],
)
@pytest.mark.parametrize("amounts", [False, True])
def test_what_a_model_copies_from_the_data_is_not_held_out(model, draws, amounts):
    net = ib.MemoryModel(w=0.05, trades_per_period=300).simulate(n_banks=40, n_periods=7, seed=1)
    if amounts:
        net = replace(net, amount=np.random.default_rng(1).lognormal(size=net.n_trades))
    copied = declaration_of(model).copied(model, net)
    assert {"lenders", "lending_acf1"} <= set(copied)
    twin = model.simulate(net, seed=2)
    for statistic in resolve(copied):
        ours, theirs = (np.nanmean(statistic.function(each)) for each in (net, twin))
        assert theirs == pytest.approx(ours, rel=0.02), statistic.name  # a few trades go unmatched
    table = known(model, net, **draws).check([*copied, "jaccard"], simulations=40, seed=1)
    assert table.index[~table["fitted"]].tolist() == ["jaccard", "joint"]


@pytest.mark.parametrize(
    ("fitted", "restated"),
    [("links", "trades"), ("jaccard", "weighted_jaccard"), ("in_degree_ccdf", "trades_in_ccdf")],
)
def test_on_bare_links_weighted_statistics_restate_the_plain_ones(fitted, restated):
    trades = ib.MemoryModel(trades_per_period=100).simulate(n_banks=15, n_periods=3, seed=1)
    links = ib.NullModel().simulate(trades, seed=1)
    np.testing.assert_allclose(*(s.function(links) for s in resolve([fitted, restated])))
    fit = replace(known(ib.NullModel(), links, attempts_per_link=[10]), fitted=(fitted,))
    assert fit.check(restated, simulations=40, seed=1).loc[restated, "fitted"]
    assert restated not in implied_by([fitted], trades)
