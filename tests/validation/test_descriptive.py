import itertools
import math
import warnings
from dataclasses import replace
from functools import partial

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import interbank as ib
from interbank import validation
from interbank.datasets.network import TemporalNetwork
from interbank.validation.statistics.registry import TOPICS, all_statistics, resolve, statistics_of
from references import descriptive
from references.descriptive import active_graphs, random_market


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=1e-12, nan_ok=True)


def network_of(pairs, n_banks):
    lender, borrower = np.reshape(list(pairs), (-1, 2)).T
    return TemporalNetwork.from_codes(0 * lender, lender, borrower, banks=n_banks, periods=1)


def by_networkx(everyone, graph):
    plain, n = graph.to_undirected(), len(everyone)
    weak = [len(part) for part in nx.weakly_connected_components(graph)]
    strong = [len(part) for part in nx.strongly_connected_components(graph)]
    lent, borrowed = graph.out_degree(weight="amount"), graph.in_degree(weight="amount")
    return {
        "active_banks": len(graph),
        "lenders": len({i for i, _ in graph.edges}),
        "borrowers": len({j for _, j in graph.edges}),
        "links": graph.size(),
        "trades": graph.size("count"),
        "volume": graph.size("amount"),
        "density": nx.density(everyone),
        "two_way_links": graph.size() - plain.size(),
        "reciprocity": nx.reciprocity(graph),
        "mean_degree": graph.size() / len(graph),
        "max_out_degree": max(dict(graph.out_degree).values()),
        "max_in_degree": max(dict(graph.in_degree).values()),
        "centralisation": descriptive.freeman(everyone.to_undirected().degree, (n - 1) * (n - 2)),
        "out_centralisation": descriptive.freeman(everyone.out_degree, (n - 1) ** 2),
        "in_centralisation": descriptive.freeman(everyone.in_degree, (n - 1) ** 2),
        "dependence_on_lender": descriptive.dependence_on_lender(graph),
        "dependence_on_borrower": descriptive.dependence_on_lender(graph.reverse()),
        "net_lending_share": sum(abs(lent[i] - borrowed[i]) for i in graph)
        / 2
        / graph.size("amount"),
        "assortativity": nx.degree_assortativity_coefficient(plain),
        "directed_assortativity": nx.degree_assortativity_coefficient(graph),
        "total_degree_assortativity": descriptive.total_degree_assortativity(graph),
        "clustering": nx.average_clustering(plain),
        "transitivity": nx.transitivity(plain),
        "max_k_core": max(nx.core_number(plain).values()),
        "components": len(weak),
        "largest_component": max(weak),
        "strong_components": len(strong),
        "largest_strong_component": max(strong),
    }


def assert_equals_networkx(net):
    table, banks = ib.describe(net), validation.bank_table(net)
    for period, graph in zip(net.periods, active_graphs(net), strict=True):
        expected = by_networkx(net.to_networkx(period), graph)
        assert table.loc[period, list(expected)].to_dict() == close(expected)
        rows, plain = banks[banks["period"] == period].set_index("bank"), graph.to_undirected()
        for column, values in {
            "out_degree": graph.out_degree,
            "in_degree": graph.in_degree,
            "degree": plain.degree,
            "trades_out": graph.out_degree(weight="count"),
            "trades_in": graph.in_degree(weight="count"),
            "lent": graph.out_degree(weight="amount"),
            "borrowed": graph.in_degree(weight="amount"),
            "k_core": nx.core_number(plain),
            "clustering": nx.clustering(plain),
            "neighbour_degree": nx.average_neighbor_degree(plain),
        }.items():
            assert rows[column].fillna(0).to_dict() == close(dict(values)), column


@pytest.mark.parametrize(
    ("n_banks", "n_periods", "trades"), [(12, 3, 60), (60, 4, 25), (150, 2, 1500), (1500, 1, 4000)]
)
def test_statistics_equal_those_of_networkx(n_banks, n_periods, trades):
    assert_equals_networkx(random_market(n_banks, n_banks, n_periods, trades))


def test_argentine_statistics_equal_those_of_networkx(data_dir):
    net = ib.read(
        data_dir / "argentina-1998.csv",
        lender="IDENT_ACREEDORA",
        borrower="IDENT_DEUDORA",
        time="FECHA_Q",
        amount="PRESTAMOS",
    )
    assert validation.links(net).tolist() == [528, 118, 814, 165]
    assert_equals_networkx(net)


@given(
    st.sets(st.sampled_from(list(itertools.permutations(range(7), 2))), min_size=1), st.booleans()
)
def test_the_core_has_the_fewest_errors_and_is_the_largest_such(pairs, directed):
    net = network_of(pairs, 8)
    graph = nx.DiGraph(list(pairs)) if directed else nx.Graph(list(pairs))
    errors, size = descriptive.best_split(graph)
    table = validation.core_periphery(net, directed=directed)
    assert descriptive.split_errors(graph, set(table["bank"][table["core"]])) == errors
    assert {*zip(table["errors"], table["core_size"], strict=True)} == {(errors, size)}
    names = [f"{'' if directed else 'undirected_'}core_{part}" for part in ("errors", "size")]
    assert ib.describe(net, names).to_numpy().tolist() == [[errors, size]]


def test_a_tie_for_the_core_goes_to_the_earlier_bank():
    table = validation.core_periphery(network_of([(3, 2), (1, 0)], 4), directed=False)
    assert table["core"].tolist() == [True, True, False, False]


@given(st.integers(0, 10**6), st.integers(2, 8), st.integers(0, 25))
def test_persistence_equals_that_of_sets(seed, n_banks, trades):
    net = random_market(seed, n_banks, 4, trades)
    graphs = active_graphs(net)
    for weighted, at_lag in ((False, validation.jaccard), (True, validation.weighted_jaccard)):
        matrix = np.array([[descriptive.jaccard(a, b, weighted) for a in graphs] for b in graphs])
        assert validation.jaccard_matrix(net, weighted=weighted).to_numpy() == close(matrix)
        for lag in (1, 2, 5):
            assert at_lag(net, lag=lag) == close([*[math.nan] * min(lag, 4), *matrix.diagonal(lag)])
    switching = itertools.starmap(descriptive.switching, itertools.pairwise(graphs))
    assert validation.switching(net) == close([math.nan, *switching])


@given(st.integers(0, 10**6), st.integers(0, 12))
def test_a_period_is_described_alike_alone_and_among_others(seed, trades):
    net = random_market(seed, 6, 3, trades)
    alone = net.select(periods=[1])
    for statistic in statistics_of(TOPICS):
        if statistic.kind == "per_period" and statistic.suits(alone):
            assert statistic.function(net)[1] == close(statistic.function(alone)[0]), statistic.name


def test_curves_against_degree_equal_those_of_networkx():
    net = random_market(5, 40, 1, 300)
    (graph,) = active_graphs(net)
    plain = graph.to_undirected()
    for quantity, expected in {
        "neighbour_degree": nx.average_degree_connectivity(plain),
        "neighbour_out_degree": nx.average_degree_connectivity(graph, "out", "out"),
        "neighbour_in_degree": nx.average_degree_connectivity(graph, "in", "in"),
        "clustering": {
            k: nx.average_clustering(plain, [i for i in plain if plain.degree[i] == k])
            for _, k in plain.degree
            if k > 1
        },
    }.items():
        table = validation.against_degree(net, quantity).set_index("degree")
        assert table["mean"].to_dict() == close({k: v for k, v in expected.items() if k})
        binned, rows = validation.statistic_named(f"{quantity}_curve").function(net), table.loc[4:7]
        assert len(binned) == 6
        assert binned[2] == close(np.average(rows["mean"], weights=rows["banks"]))


def test_samples_count_active_banks_only():
    net = network_of([(0, 1), (0, 2)], 9)
    assert validation.out_degrees(net).tolist() == [2, 0, 0]
    assert validation.ccdf(validation.in_degrees(net)).to_numpy().tolist() == [[0, 1], [1, 2 / 3]]
    with pytest.raises(ib.InputError, match="none missing"):
        validation.ccdf([1, math.nan])


DEGENERATE = {
    "empty": (network_of([], 4), {"links": 0, "density": 0, "reciprocity": math.nan}),
    "one bank": (network_of([], 1), {"density": math.nan, "core_size": math.nan}),
    "one link": (network_of([(0, 1)], 4), {"assortativity": math.nan, "clustering": math.nan}),
    "two banks": (network_of([(0, 1), (1, 0)], 2), {"density": 1, "centralisation": math.nan}),
    "complete": (
        network_of(itertools.permutations(range(5), 2), 5),
        {"assortativity": math.nan, "clustering": 1, "core_size": 5, "core_errors": 0},
    ),
}


@pytest.mark.parametrize(("net", "expected"), DEGENERATE.values(), ids=DEGENERATE)
def test_degenerate_networks_give_nan_and_no_noise(net, expected):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for statistic in statistics_of([*TOPICS, "exponents"]):
            assert not np.isinf(statistic.function(net)).any()
        assert ib.describe(net).loc[0, list(expected)].to_dict() == close(expected)
        for table in (validation.bank_table, validation.core_periphery):
            assert len(table(net)) == validation.active_banks(net)[0]
        assert validation.against_degree(net, "neighbour_degree")["banks"].sum() == len(table(net))
        assert validation.jaccard_matrix(net).shape == (1, 1)


def test_changing_a_result_does_not_change_the_next():
    net = random_market(6)
    for statistic in statistics_of(TOPICS):
        values = statistic.function(net)
        before = values.copy()
        values[:] = 77
        assert statistic.function(net) == close(before), statistic.name


def test_describe_by_side_equals_describing_each_side():
    net = random_market(7, trades=200)
    table = ib.describe(net, by_side=True)
    assert table.index[:3].tolist() == [(0, "lender"), (0, "borrower"), (1, "lender")]
    borrower_side = ib.describe(net.select(side="borrower"))[list(table)]
    assert table.xs("borrower", level="side").equals(borrower_side)
    with pytest.raises(ib.InputError, match="no sides"):
        ib.describe(replace(net, side=None), by_side=True)


def test_describe_gives_a_function_one_period_at_a_time():
    def n_trades(period):
        return period.n_trades

    table = ib.describe(random_market(8), ["trades", n_trades])
    assert table["n_trades"].tolist() == table["trades"].tolist()


def test_describe_says_what_it_cannot_give():
    net = replace(random_market(9), amount=None)
    assert "volume" not in ib.describe(net)
    with pytest.warns(ib.InterbankWarning, match="volume is NaN.*amounts"):
        assert ib.describe(net, "volume")["volume"].isna().all()
    for statistic in ("out_degree_ccdf", "clustering_curve"):
        with pytest.raises(ib.InputError, match="not one number"):
            ib.describe(net, statistic)
    with pytest.raises(ib.InputError, match="Did you mean 'density'"):
        ib.describe(net, "densty")
    with pytest.raises(ib.InputError, match="TemporalNetwork"):
        ib.describe(net.to_frame())


def test_names_are_distinct_and_lead_to_the_plain_functions():
    names = [statistic.name for statistic in all_statistics()]
    assert len(set(names)) == len(names)
    for name in validation.__all__:
        function = getattr(validation, name)
        assert name not in names or validation.statistic_named(name).function is function


def test_resolve_takes_names_functions_and_statistics():
    def links(net, power=1):
        return net.n_trades**power

    given = ["density", validation.density, "links", links, partial(links, power=2), lambda net: 0]
    assert [(s.name, s.kind) for s in resolve(given)] == [
        ("density", "per_period"),
        ("links", "per_period"),
        ("links_2", "overall"),
        ("links_3", "overall"),
        ("lambda", "overall"),
    ]
    assert resolve("density") == resolve(resolve("density")[0])
    with pytest.raises(ib.InputError, match="a name or a function"):
        resolve([3])
