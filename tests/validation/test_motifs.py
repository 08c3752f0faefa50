import warnings

import numpy as np
import pandas as pd
import pytest

import interbank as ib
from interbank.validation.null_tests.motifs import motif_tally
from interbank.validation.statistics.census import MOTIFS
from references import nulls as reference
from references.small_networks import DEGENERATE, network, random_links

QUICK = {"draws": 40, "alpha": 0.05, "correction": "none", "seed": 1, "workers": 1}
CYCLES = [(i, i - i % 3 + (i + 1) % 3) for i in range(30)]


@pytest.fixture(scope="module")
def planted():
    return network(30, CYCLES, random_links(30, 0.1, 1))


@pytest.fixture(scope="module")
def trades():
    """Heavy trade round ten cycles, and single trades at random."""
    return network(30, CYCLES * 25 + random_links(30, 0.3, 1))


def verdict(table, motif):
    return table.set_index(["period", "motif"]).verdict[0, motif]


def test_the_default_reaches_the_corrected_threshold(planted):
    table = ib.motif_test(planted, draws=100, seed=1)
    assert list(table) == [
        *("period", "motif", "fanmod_id", "observed", "mean", "sd", "z", "p_value"),
        *("verdict", "draws"),
    ]
    row = table.query("period == 0 and motif == '030C'").iloc[0]
    assert (row.observed, row.fanmod_id, row.verdict, row.draws) == (10, 140, "over", 5200)
    assert row.p_value < 0.01 / 26 == table.attrs["threshold"]
    assert (verdict(table, "021C"), verdict(table, "300")) == ("under", "absent")
    assert set(table.query("period == 1").verdict) == {"normal", "absent"}
    tally = motif_tally(table).set_index("motif")
    assert list(tally.index) == list(MOTIFS)
    assert tally.loc["030C"].tolist() == [140, 1, 0, 1, 0]


def test_a_cap_leaves_extreme_motifs_undecided(planted):
    with pytest.warns(ib.InterbankWarning, match="takes 5,200"):
        table = ib.motif_test(planted, max_draws=100, seed=1)
    assert verdict(table, "030C") == "undecided"
    assert motif_tally(table).undecided.sum() >= 2


@pytest.mark.parametrize("shares", [False, True])
@pytest.mark.parametrize("null", ["degree", "reciprocity"])
def test_null_means_match_enumeration(null, shares):
    links = {(0, 1), (1, 0), (0, 2), (0, 3), (2, 3), (3, 4), (4, 1), (4, 2)}
    graphs = reference.graphs_like(5, links, null == "reciprocity")
    exact = ib.triad_census(network(5, *graphs))[list(MOTIFS)]
    if shares:
        exact = exact.div(exact.sum(axis=1), axis=0)
    table = ib.motif_test(network(5, links), null=null, shares=shares, **{**QUICK, "draws": 1500})
    error = exact.std().to_numpy() / np.sqrt(1500)
    assert (np.abs(table["mean"] - exact.mean().to_numpy()) <= 4 * error + 1e-12).all()
    assert table.observed.tolist() == pytest.approx(exact.iloc[list(graphs).index(links)].tolist())


@pytest.mark.parametrize("null", ["reciprocity", "fitness"])
def test_workers_do_not_change_the_table(planted, null):
    options = {"null": null, "draws": 30, "alpha": 0.2, "seed": 1}
    one, two = (ib.motif_test(planted, workers=workers, **options) for workers in (1, 2))
    assert one.draws.nunique() > 1
    pd.testing.assert_frame_equal(one, two)


@pytest.mark.filterwarnings("ignore:A draw of")
@pytest.mark.parametrize("null", ["degree", "fitness", "compensation"])
def test_a_null_that_copies_the_network_is_given_the_validated_one(trades, null):
    table = ib.motif_test(trades, null=null, validated=True, **QUICK)
    direct = ib.motif_test(ib.validated_network(trades), null=null, **QUICK)
    pd.testing.assert_frame_equal(table, direct)
    assert table.observed.sum() == 10


def test_draws_of_trades_are_validated_in_turn(trades):
    with pytest.warns(ib.InterbankWarning, match="has 0 links where the data has 30"):
        table = ib.motif_test(trades, null="strength", validated=True, **QUICK)
    assert table["mean"].sum() == 0 and verdict(table, "030C") == "over"


def test_validation_needs_counts_in_data_and_draws(planted, trades):
    class Bare:
        simulate = ib.NullModel().simulate

    with pytest.raises(ib.InputError, match="needs counts of trades"):
        ib.motif_test(planted, validated=True)
    with pytest.raises(ib.InputError, match="cannot be validated"):
        ib.motif_test(trades, null=Bare(), validated=True)


@pytest.mark.parametrize("shares", [False, True])
@pytest.mark.parametrize("case", DEGENERATE)
def test_degenerate_networks_get_a_plain_message(case, shares):
    with pytest.warns(ib.InterbankWarning, match="no connected triad|keeps .* fixed"):
        warnings.simplefilter("error", RuntimeWarning)
        table = ib.motif_test(DEGENERATE[case], shares=shares, draws=20, seed=1)
    assert set(table.verdict) == ({"absent", "fixed"} if case == "complete" else {"absent"})
    assert table.z.isna().all()


def test_e_coli_has_the_published_feed_forward_loops(data_dir):
    target, regulator, _ = np.loadtxt(data_dir / "ecoli.txt", int).T
    net = network(max(target.max(), regulator.max()) + 1, zip(regulator, target, strict=True))
    table = ib.motif_test(net, seed=1).set_index("motif")
    assert table.observed[["030T", "021D", "021U", "021C"]].tolist() == [40, 4760, 226, 162]
    assert table.verdict["030T"] == "over"
    assert table["mean"]["030T"] == pytest.approx(7, abs=1)
