import networkx as nx
import pytest

import interbank as ib
from references.saved_files import links_of, read_quietly, rows_of, said, saved, summed

WRITERS = [nx.write_graphml, nx.write_gexf, nx.write_gml, nx.write_pajek]


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize("kind", [nx.DiGraph, nx.Graph, nx.MultiDiGraph])
def test_files_that_networkx_wrote(tmp_path, write, kind):
    graph = kind()
    graph.add_weighted_edges_from([("007", "Bank B", 1.5), ("NA", "007", 2.0), ("NA", "007", 4.0)])
    graph.add_node("Idle")
    write(graph, tmp_path / "graph")
    net = ib.read(tmp_path / "graph")
    assert net.banks == ("007", "Bank B", "Idle", "NA")
    expected = sorted(graph.to_directed().edges(data="weight"))
    assert sorted(row[1:] for row in rows_of(net)) == expected
    assert ("undirected" in said(net)) != graph.is_directed()


def test_graphs_in_memory_keep_integer_nodes_and_count_self_loops():
    net = read_quietly(nx.Graph([(10, 2), (2, 2)]))
    assert (net.banks, links_of(net)) == ((2, 10), {(10, 2): None, (2, 10): None})
    assert "1 self-trade" in said(net)


def test_the_graphs_of_a_network_read_back():
    net = ib.TemporalNetwork.from_codes(
        [0, 2], [0, 1], [1, 2], banks=4, periods=3, count=[2, 3], amount=[1.5, 2.5]
    )
    graphs = {period: net.to_networkx(period) for period in net.periods}
    assert ib.read(graphs, keep_empty_periods=True) == net


def test_edge_attributes_are_columns():
    graph = nx.MultiDiGraph()
    graph.add_edge("A", "B", date="2020-02-01", eur=5, kind="repo")
    graph.add_edge("A", "B", date="2020-01-01", eur=6, kind="deposit")
    net = ib.read(graph, amount="eur", period="month", where={"kind": "repo"})
    assert rows_of(net) == [("2020-02", "A", "B", 5)]


def test_pajek_sections_keep_their_own_direction(tmp_path):
    text = '*Vertices 4\n1 "A a"\n2 B\n3 C\n*Arcs\n1 2 5\n*Edges\n2 3\n*Arcslist\n3 1 4\n'
    assert links_of(ib.read(saved(tmp_path, text))) == {
        ("A a", "B"): 5,
        **dict.fromkeys([("B", "C"), ("C", "B"), ("C", "A a"), ("C", "4")], 1),
    }
    matrix = saved(tmp_path, "*Vertices 2\n*Matrix\n0 2\n0 0\n")
    assert links_of(ib.read(matrix)) == {("1", "2"): 2}


def test_gexf_leaves_a_weight_of_one_unsaid(tmp_path):
    text = """<gexf xmlns="http://gexf.net/1.3" version="1.3"><graph defaultedgetype="directed">
    <nodes><node id="0" label="A"/><node id="1" label="B"/></nodes><edges>
    <edge id="0" source="0" target="1"/><edge id="1" source="1" target="0" weight="3"/>
    </edges></graph></gexf>"""
    assert links_of(ib.read(saved(tmp_path, text))) == {("A", "B"): 1, ("B", "A"): 3}


@pytest.mark.parametrize("root", ["graphml", "gexf"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("external", [True, False])
def test_xml_entities_are_never_expanded(tmp_path, root, encoding, external):
    other = saved(tmp_path, "B", "other.txt")
    entity = f'SYSTEM "{other.as_uri()}"' if external else '"B"'
    text = (
        f'<?xml version="1.0" encoding="{encoding}"?><!DOCTYPE {root} [<!ENTITY x {entity}>]>'
        f"<{root}><graph><node id='A'><data>&x;</data></node></graph></{root}>"
    )
    with pytest.raises(ib.InputError, match="XML entities"):
        ib.read(saved(tmp_path, text.encode(encoding)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<graphml><graph>", "as GraphML"),
        ("<graphml><graph/><graph/></graphml>", "holds 2 graphs"),
        ("graph [ node [ id 1 ", "as GML"),
        ("*Vertices 2\n*Arcs\n1 3\n", "line 3: there is no vertex 3"),
        ("*Vertices 2000000000\n", "--limit banks"),
    ],
)
def test_a_damaged_graph_names_the_cause(tmp_path, text, message):
    with pytest.raises(ib.InputError, match=message):
        ib.read(saved(tmp_path, text))


def test_gml_exponents_need_no_point(tmp_path):
    text = """graph [ directed 1 node [ id 0 name "A 2e5" ] node [ id 1 name "B" ]
    edge [ source 0 target 1 weight 5e-05 ] edge [ source 1 target 0 weight 2E+15 ] ]"""
    assert links_of(ib.read(saved(tmp_path, text))) == {("A 2e5", "B"): 5e-05, ("B", "A 2e5"): 2e15}


WEIGHT = '<attvalue for="weight" value="{}" start="{}" end="{}"/>'


@pytest.mark.parametrize(
    ("edges", "expected"),
    [
        (['weight="5" timestamp="2008">', 'weight="7" timestamp="2009">'], {"2008": 5, "2009": 7}),
        ([f">{WEIGHT.format(2, 9, 10)}{WEIGHT.format(3, 10, 11)}"], {"9": 2, "10": 3}),
        (['weight="5" start="1" end="2">', 'weight="7" start="2">'], {"1": 5, "2": 12}),
        (['weight="5"><spell start="1" end="1"/><spell start="3"/>'], {"1": 5, "3": 5}),
        (['weight="5">', 'weight="7">'], {"all": 12}),
    ],
)
def test_gexf_edges_hold_at_their_times(tmp_path, edges, expected):
    edges = "".join(f'<edge id="0" source="A" target="B" {rest}</edge>' for rest in edges)
    text = f"""<gexf><graph defaultedgetype="directed" mode="dynamic">
    <nodes><node id="A"/><node id="B"/></nodes><edges>{edges}</edges></graph></gexf>"""
    assert summed(ib.read(saved(tmp_path, text))) == {(t, "A", "B"): x for t, x in expected.items()}


@pytest.mark.parametrize("attribute", ["", 'id="e"', 'id="1"'])
def test_parallel_graphml_edges_all_count(tmp_path, attribute):
    edge = f'<edge {attribute} source="A" target="B"><data key="w">5</data>'
    edge += '<data key="k">ON</data></edge>'
    text = f"""<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
    <key id="w" for="edge" attr.name="amount" attr.type="double"/>
    <key id="k" for="edge" attr.name="key" attr.type="string"/>
    <graph edgedefault="directed"><node id="A"/><node id="B"/>{edge * 2}</graph></graphml>"""
    assert ib.read(saved(tmp_path, text)).amount.tolist() == [5, 5]


def test_a_two_mode_pajek_matrix_runs_from_one_kind_to_the_other(tmp_path):
    text = '*Vertices 4 2\n1 "A"\n2 "B"\n3 "C"\n4 "D"\n*Matrix\n0 5\n7 0\n'
    assert links_of(ib.read(saved(tmp_path, text))) == {("A", "D"): 5, ("B", "C"): 7}
