import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.stats import hypergeom, ks_2samp

import interbank as ib
from interbank.validation.null_tests.null_test import _ks_distance
from references.small_networks import DEGENERATE, network, random_links

QUICK = {"draws": 40, "alpha": 0.1, "seed": 1, "workers": 1}


@pytest.fixture(scope="module")
def mutual():
    """A period of two-way links only, then a random one."""
    half = [(i, j) for i, j in random_links(20, 0.2, 1) if i < j]
    return network(20, half + [(j, i) for i, j in half], random_links(20, 0.2, 2))


@pytest.fixture(scope="module")
def trades():
    """Trades with strong memory, in time order, with sides and amounts."""
    model = ib.MemoryModel(w=0.01, trades_per_period=600, memory_of="volume")
    return model.simulate(n_banks=15, n_periods=2, seed=1)


def test_each_period_gets_a_verdict_at_the_corrected_level(mutual):
    table = ib.null_test(mutual, "reciprocity", draws=50, seed=1)
    assert table[["period", "verdict"]].values.tolist() == [[0, "over"], [1, "normal"]]
    assert table.attrs["threshold"] == 0.005
    assert (table.draws[0], table.p_value[0]) == (400, 2 / 401)
    assert table.draws[1] < 400
    assert ib.null_test(mutual, "reciprocity", alternative="less", **QUICK).p_value[0] == 1


def test_moments_and_p_value_match_the_exact_distribution():
    net = network(10, random_links(10, 0.3, 3))
    exact = hypergeom(90, 9, net.n_trades)
    options = {"null": "density", "alternative": "greater", "draws": 3000, "seed": 1}
    row = ib.null_test(net, lambda x: (x.links.lender == 0).sum(), **options).iloc[0]
    assert row["mean"] == pytest.approx(exact.mean(), abs=4 * exact.std() / np.sqrt(3000))
    assert row.sd == pytest.approx(exact.std(), rel=4 / np.sqrt(2 * 3000))
    assert row.p_value == pytest.approx(exact.sf(row.observed - 1), abs=4 * 0.5 / np.sqrt(3000))
    assert row.z == (row.observed - row["mean"]) / row.sd


def test_functions_may_return_numbers_vectors_and_dicts(mutual):
    def ends(net):
        return {"first": net.links.borrower[0], "last": net.links.borrower[-1]}

    def by_period(net):
        return [links.borrower[0] for links in net.snapshots()]

    given = [lambda net: net.links.borrower[5], ends, by_period, lambda x: x.links.borrower[:3]]
    table = ib.null_test(mutual, given, **QUICK)
    assert table[["statistic", "period"]].values.tolist() == [
        *([name, "all"] for name in ("lambda", "ends[first]", "ends[last]")),
        *(["by_period", period] for period in (0, 1)),
        *([f"lambda_2[{k}]", "all"] for k in range(3)),
    ]
    assert table.attrs["threshold"] == 0.1 / 8


def test_pooling_tests_the_mean_over_periods(mutual):
    each, pooled = (ib.null_test(mutual, "reciprocity", pooled=x, **QUICK) for x in (False, True))
    assert pooled[["period", "observed"]].values.tolist() == [["all", each.observed.mean()]]


def test_a_lambda_gives_the_same_table_wherever_it_runs(mutual):
    given = ["reciprocity", lambda net: np.abs(net.links.lender - net.links.borrower).mean()]
    here = ib.null_test(mutual, given, draws=30, seed=1, workers=1)
    assert here.draws.nunique() > 1
    pd.testing.assert_frame_equal(here, ib.null_test(mutual, given, draws=30, seed=1, workers=2))
    with ThreadPoolExecutor(3) as pool:
        threaded = ib.null_test(mutual, given, draws=30, seed=1, executor=pool)
    pd.testing.assert_frame_equal(here, threaded)


def test_a_kept_statistic_is_said_to_be_fixed(mutual):
    with pytest.warns(ib.InterbankWarning, match="reciprocity null keeps reciprocity fixed"):
        table = ib.null_test(mutual, ["reciprocity", "clustering"], null="reciprocity", **QUICK)
    assert list(table.verdict == "fixed") == [True, True, False, False]


def test_a_ccdf_is_tested_by_its_distance():
    hubs = network(20, [(i, j) for i in range(3) for j in range(3, 20)])
    assert ib.null_test(hubs, "out_degree_ccdf", null="density", **QUICK).verdict[0] == "over"
    a, b = (np.sort(np.random.default_rng(n).poisson(3, n)) for n in (17, 200))
    assert _ks_distance(a, b) == pytest.approx(ks_2samp(a, b).statistic)


@pytest.mark.parametrize(
    ("statistic", "null", "lost"),
    [
        ("over_links", "degree", "sides|counts"),
        ("trades", "density", "counts of trades"),
        ("volume", "strength", "amounts"),
        ("dependence_on_lender", "strength", "amounts"),
        ("over_links_borrower_side", "compensation", "sides"),
        ("trades", "compensation", "counts of trades"),
        ("link_trades_ccdf", "fitness", "counts of trades"),
        (lambda net: net.amount.max(), "degree", "amounts"),
        (lambda net: net.links.amount.max(), "strength", "amounts"),
        (lambda net: net.to_frame()["count"].max(), "reciprocity", "counts of trades"),
        (lambda net: net.lender[:50].sum(), "strength", "the order of trades"),
    ],
)
def test_a_statistic_that_needs_what_the_null_discards_is_refused(trades, statistic, null, lost):
    with pytest.raises(ib.InputError, match=f"depends on ({lost}), which .* Use "):
        ib.null_test(trades, statistic, null=null, **QUICK)


def test_a_function_of_the_rows_layout_is_refused():
    net = network(4, [(0, 1), (2, 3)], count=[9, 9])
    with pytest.raises(ib.InputError, match="layout of the rows"):
        ib.null_test(net, lambda x: len(x.lender), null="strength", **QUICK)
    assert ib.null_test(net, "links", null="strength", **QUICK).verdict[0] == "under"


def test_strength_finds_memory_and_the_true_model_does_not(trades):
    assert set(ib.null_test(trades, "over_links", null="strength", **QUICK).verdict) == {"over"}
    truth = ib.MemoryModel(w=0.01, memory_of="volume")
    table = ib.null_test(trades, "over_links", null=truth, draws=40, seed=1)
    assert set(table.verdict) == {"normal"}


def test_a_null_with_another_number_of_links_is_flagged(trades):
    with pytest.warns(ib.InterbankWarning, match="compensation null has .* links where"):
        ib.null_test(trades, "dependence_on_lender", null="compensation", **QUICK)


def test_strength_on_summed_rows_is_flagged(mutual):
    with pytest.warns(ib.InterbankWarning, match="pairs single trades"):
        ib.null_test(mutual, "reciprocity", null="strength", **QUICK)


@dataclass(frozen=True)
class Reversal:
    """A user's null: each link turns round with probability one half."""

    def simulate(self, like=None, *, seed=None):
        turn = np.random.default_rng(seed).random(len(like.lender)) < 0.5
        ends = np.where(turn, [like.borrower, like.lender], [like.lender, like.borrower])
        return replace(like, lender=ends[0], borrower=ends[1])


def test_a_users_model_serves_as_a_null():
    star = network(30, [(0, j) for j in range(1, 30)])
    row = ib.null_test(star, "max_out_degree", null=Reversal(), **QUICK).iloc[0]
    assert row.verdict == "over"
    assert row["mean"] == pytest.approx(14.5, abs=4 * np.sqrt(29 / 4 / 40))


@pytest.mark.parametrize("null", ["density", "degree", "reciprocity", "strength"])
@pytest.mark.parametrize("case", DEGENERATE)
def test_degenerate_networks_reject_nothing(case, null):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", ib.InterbankWarning)
        table = ib.null_test(DEGENERATE[case], ["assortativity", "triads_030T"], null=null, **QUICK)
    assert not table.verdict.isin(["over", "under"]).any()


@pytest.mark.parametrize(
    ("statistic", "options", "message"),
    [
        ("reciprocty", {}, "Did you mean 'reciprocity'"),
        ([], {}, "at least one statistic"),
        ("volume", {}, "needs amounts"),
        (lambda net: "high", {}, "must return a number"),
        (lambda net: None, {}, "must return a number"),
        (lambda net: np.ones(1 + net.links.borrower[0]), {}, "length fixed"),
        (lambda net: {net.links.borrower[0]: 1}, {}, "same keys"),
        ("links", {"null": "degre"}, "Did you mean 'degree'"),
        ("links", {"null": "memory"}, "needs parameters"),
        ("links", {"null": ib.NullModel}, "null must be"),
        ("links", {"alternative": "both"}, "two-sided"),
        ("links", {"correction": "holm"}, "bonferroni"),
        ("links", {"alpha": 5}, "alpha"),
        ("links", {"draws": 0}, "draws"),
    ],
)
def test_bad_input_is_refused(mutual, statistic, options, message):
    with pytest.raises(ib.InputError, match=message):
        ib.null_test(mutual, statistic, **{**QUICK, **options})


@pytest.mark.parametrize("pooled", [False, True])
@pytest.mark.parametrize("own", [False, True])
def test_a_curve_as_long_as_the_periods_is_not_taken_for_periods(pooled, own):
    curve = ib.validation.statistic_named("clustering_curve")
    curve = ib.validation.Statistic(curve.name, curve.function, kind="overall") if own else curve
    net = ib.MemoryModel(trades_per_period=60).simulate(n_banks=12, n_periods=4, seed=1)
    table = ib.null_test(net, curve, pooled=pooled, draws=20, max_draws=800, seed=1)
    assert table.statistic.tolist() == [f"clustering_curve[{k}]" for k in range(4)]
    assert set(table.period) == {"all"}


@pytest.mark.parametrize("null", ["density", "degree", "fitness"])
def test_undirected_data_is_pointed_to_the_null_that_suits_it(null):
    lender, borrower = np.array(nx.gnp_random_graph(40, 0.15, seed=1).to_directed().edges).T
    net = ib.TemporalNetwork.from_codes(0 * lender, lender, borrower, banks=40, periods=1)
    with pytest.warns(ib.InterbankWarning, match="use the reciprocity null"):
        assert ib.null_test(net, "clustering", null=null, **QUICK).verdict[0] == "under"
    with pytest.warns(ib.InterbankWarning, match="use the reciprocity null"):
        ib.motif_test(net, null=null, **QUICK)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert ib.null_test(net, "clustering", null="reciprocity", **QUICK).verdict[0] == "normal"
        ib.motif_test(net, null="reciprocity", **QUICK)
