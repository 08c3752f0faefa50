import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import interbank as ib
from interbank import validation
from interbank.datasets.network import SIDES, TemporalNetwork
from interbank.validation.link_tests.hypergeometric import log_smaller_tail
from references import descriptive
from references.descriptive import random_market


def tail(*urn):
    return log_smaller_tail(*map(float, urn))


@pytest.mark.parametrize("n", [2, 3, 7, 16])
def test_every_tail_of_a_small_urn_is_exact(n):
    for a in range(1, n + 1):
        for b in range(1, n + 1):
            for x in range(max(0, a + b - n), min(a, b) + 1):
                exact = descriptive.exact_log_tail(x, a, b, n)
                assert tail(x, a, b, n) == pytest.approx(exact, abs=1e-12)


@given(st.integers(2, 10**12), st.integers(1, 600), st.integers(1, 300), st.floats(0, 1))
def test_tails_of_huge_urns_are_exact(others, a, b, place):
    urn = (round(place * min(a, b)), a, b, a + b + others)
    assert tail(*urn) == pytest.approx(descriptive.exact_log_tail(*urn), abs=1e-10)


@pytest.mark.parametrize("n", [1_000, 25_000, 104_000, 106_000, 1_000_000])
def test_p_values_agree_with_scipy(n):
    rng = np.random.default_rng(n)
    for a, b in rng.integers(1, n // 8, (8, 2)):
        law = stats.hypergeom(n, a, b)
        x = np.clip(round(law.mean() + rng.normal(0, 5) * law.std()), 0, min(a, b))
        expected = law.sf(x - 1) if x > law.mean() else law.cdf(x)
        assert math.exp(tail(x, a, b, n)) == pytest.approx(expected, rel=1e-9, abs=0)


def test_p_values_too_small_for_a_float_keep_their_logarithm():
    x, a, b, n = 10**4 + 1, 10**6, 5 * 10**4, 10**7
    counts = [x, a - x, b - x, n - a - b + x]
    net = TemporalNetwork.from_codes(
        [0] * 4, [0, 0, 1, 1], [2, 3, 2, 3], count=counts, banks=4, periods=1
    )
    first = ib.validate_links(net).iloc[0]
    assert (first["p_value"], first["verdict"]) == (0, "over")
    assert first["log_p_value"] == pytest.approx(-2239.771, abs=5e-4)


def assert_equals_reference(net, table, alpha, correction, self_trades):
    for period, graph in zip(net.periods, descriptive.active_graphs(net), strict=True):
        expected = descriptive.validated(graph, alpha, correction, self_trades)
        rows = table[table["period"] == period]
        found = {(r.lender, r.borrower): (r.verdict, r.p_value) for r in rows.itertuples()}
        assert found == {
            k: (v, pytest.approx(p, rel=1e-9, abs=0)) for k, (v, p) in expected.items()
        }


@given(
    st.integers(0, 10**6),
    st.integers(3, 9),
    st.sampled_from([30, 200, 1500]),
    st.sampled_from([0.011, 0.31]),
    st.sampled_from(["bonferroni", "fdr", "none"]),
    st.booleans(),
)
@pytest.mark.filterwarnings("ignore:No link can be validated")
def test_links_are_those_of_testing_every_pair(seed, n_banks, trades, alpha, correction, published):
    net = random_market(seed, n_banks, n_periods=2, trades=trades)
    if net.n_trades > len(net.links.lender):
        options = {"alpha": alpha, "correction": correction, "self_trades": published}
        assert_equals_reference(net, ib.validate_links(net, by_side=False, **options), **options)


def test_sides_are_tested_apart_and_the_statistics_keep_the_published_urn():
    net = random_market(1, trades=1500, loyal=0.7)
    table = ib.validate_links(net, self_trades=True)
    assert (table["count"] == 0).any()
    for side in SIDES:
        rows = table[table["side"] == side]
        assert_equals_reference(net.select(side=side), rows, 0.01, "bonferroni", True)
        over = rows[rows["verdict"] == "over"].groupby("period").size()
        assert ib.describe(net)[f"over_links_{side}_side"].tolist() == over.tolist()
    tally = table.groupby(["verdict", "period"]).size()
    assert validation.over_links(net).tolist() == tally["over"].tolist()
    assert validation.under_links(net).tolist() == tally["under"].tolist()


def test_counts_on_rows_are_the_same_as_repeated_rows():
    net = random_market(2, trades=300)
    tripled = {k: np.repeat(getattr(net, k), 3) for k in ("lender", "borrower", "side", "amount")}
    repeated = replace(net, offsets=3 * net.offsets, **tripled)
    counted = replace(net, count=np.full(len(net.lender), 3))
    assert ib.validate_links(counted).equals(ib.validate_links(repeated))


def test_untraded_pairs_can_outnumber_the_links():
    banks = np.arange(6)
    net = TemporalNetwork.from_codes(
        0 * banks, banks, (banks + 1) % 6, count=[200] * 6, banks=6, periods=1
    )
    verdicts = ib.validate_links(net)["verdict"].value_counts()
    assert verdicts.to_dict() == {"over": 6, "under": 6 * 5 - 6}


@pytest.mark.parametrize("correction", ["bonferroni", "fdr"])
def test_all_links_adds_only_the_normal_ones(correction):
    net = replace(random_market(3, trades=600), side=None)
    table = ib.validate_links(net, all_links=True, correction=correction)
    assert table["count"][table["count"] > 0].tolist() == net.links.count.tolist()
    validated = table[table["verdict"] != "normal"].reset_index(drop=True)
    assert validated.equals(ib.validate_links(net, correction=correction))


@pytest.mark.parametrize("by_side", [True, False])
def test_the_validated_network_keeps_the_trades_of_its_links(by_side):
    net = random_market(4, trades=1500, loyal=0.7)
    table = ib.validate_links(net, by_side=by_side)
    over = ib.validated_network(net, by_side=by_side)
    assert (over.banks, over.periods) == (net.banks, net.periods)
    for side in SIDES if by_side else [None]:
        rows = table[table["side"] == side] if side else table
        pairs = rows.loc[rows["verdict"] == "over", ["period", "lender", "borrower"]]
        assert (
            over.select(side=side).to_frame().equals(pairs.merge(net.select(side=side).to_frame()))
        )
    under = ib.validated_network(net, verdict="under", by_side=by_side)
    assert under.n_trades == (table["verdict"] == "under").sum() > 0


def one_period(counts):
    i, j = np.nonzero(counts)
    return TemporalNetwork.from_codes(0 * i, i, j, count=counts[i, j], banks=len(counts), periods=1)


def test_only_the_published_test_takes_two_large_banks_for_partners():
    size = np.array([12, 12, *[1] * 20])
    counts = 10 * np.outer(size, size) * (1 - np.eye(22, dtype=int))
    counts[5, 6] += 100
    for self_trades, pairs in ((True, [[0, 1], [1, 0], [5, 6]]), (False, [[5, 6]])):
        table = ib.validate_links(one_period(counts), self_trades=self_trades)
        assert table[["lender", "borrower"]].to_numpy().tolist() == pairs
        kept = ib.validated_network(one_period(counts), self_trades=self_trades)
        assert np.column_stack(kept.links[1:3]).tolist() == pairs


@given(st.lists(st.tuples(*[st.sampled_from([1, 2, 7, 3000])] * 2), min_size=3, max_size=7))
def test_counts_that_are_products_of_sizes_are_expected_exactly(sizes):
    counts = np.outer(*np.transpose(sizes)) * 2 * (1 - np.eye(len(sizes), dtype=int))
    table = ib.validate_links(one_period(counts), all_links=True, alpha=0.2, correction="none")
    assert table["expected"].to_numpy() == pytest.approx(table["count"], rel=1e-6)
    assert set(table["verdict"]) == {"normal"}


def test_nothing_is_validated_where_one_bank_is_party_to_every_trade():
    counts = np.zeros((4, 4), int)
    counts[0, 1:], counts[1:, 0] = (500, 20, 300), (40, 900, 100)
    with pytest.warns(ib.InterbankWarning, match="No link can be validated in period 0"):
        table = ib.validate_links(one_period(counts), all_links=True, correction="fdr")
    assert table["expected"].tolist() == table["count"].tolist() == [500, 20, 300, 40, 900, 100]
    assert (table["p_value"] == 1).all() and set(table["verdict"]) == {"normal"}
    assert "party to every trade" in ib.validated_network(one_period(counts)).notes[-1]
    counts[1, 2] = 1
    assert ib.validate_links(one_period(counts)).empty
    assert len(ib.validate_links(one_period(counts), self_trades=True)) > 6


def test_nothing_validated_gives_an_empty_table_and_network():
    net = TemporalNetwork.from_codes([1, 1], [0, 0], [1, 1], banks=2, periods=2)
    table = ib.validate_links(net)
    assert table.empty
    assert list(table)[:5] == ["period", "lender", "borrower", "count", "expected"]
    assert ib.validated_network(net).n_trades == 0
    assert validation.over_links(net).tolist() == [0, 0]


def test_data_without_counts_is_refused():
    net = TemporalNetwork.from_codes([0, 0], [0, 1], [1, 2], banks=3, periods=1)
    with pytest.raises(ib.InputError, match="needs counts of trades"):
        ib.validate_links(net)
    assert np.isnan(validation.over_links(net)).all()


@pytest.mark.parametrize(
    ("option", "message"),
    [({"alpha": 0}, "alpha"), ({"alpha": 5}, "alpha"), ({"correction": "bonferoni"}, "Did you")],
)
def test_bad_options_are_named(option, message):
    with pytest.raises(ib.InputError, match=message):
        ib.validate_links(random_market(1), **option)


def test_email_counts(data_dir):
    columns = {"lender": "Sender", "borrower": "Recipient", "time": "EventDate"}
    with pytest.warns(ib.InterbankWarning):
        net = ib.read(data_dir / "email-2010.csv.gz", period="month", **columns)
    table = ib.describe(net, ["links", "over_links", "under_links"])
    assert table.to_numpy().T.tolist() == [
        [2776, 2234, 2544, 2135, 1792, 1885, 1623, 1747, 2033],
        [219, 243, 231, 213, 201, 210, 198, 189, 239],
        [3, 4, 5, 3, 2, 3, 14, 5, 15],
    ]
    corrected = ib.validate_links(net).groupby(["verdict", "period"]).size()
    assert corrected["over"].tolist() == [218, 242, 231, 211, 200, 208, 193, 183, 238]
    assert corrected["under"].tolist() == [5, 4, 5, 4, 2, 4, 15, 7, 19]


def test_nepse_counts(data_dir):
    columns = {"lender": "sellerMemberId", "borrower": "buyerMemberId", "time": "tradeTime"}
    with pytest.warns(ib.InterbankWarning):
        net = ib.read(sorted(data_dir.glob("nepse/*.gz")), period="day", **columns)
    assert validation.links(net).tolist() == [4839, 4779, 4677, 5141, 5095]
    table = ib.validate_links(net)
    assert table.groupby("period").size().tolist() == [3, 1, 7, 4, 7]
    assert set(table["verdict"]) == {"over"}
