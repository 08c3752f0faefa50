"""GEXF files. networkx drops timestamps, dynamic weights and edges that share an id."""

from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, fromstring

from ...labels import natural_order

NUMBERS = ("integer", "long", "float", "double")
STARTS = ("timestamp", "start", "startopen")


def read_gexf(data: bytes) -> Any:
    """The file as a networkx graph, with an edge for each time at which one holds."""
    import networkx as nx

    root = fromstring(data)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    edges, usual = list(root.iter("edge")), next(root.iter("graph")).get("defaultedgetype")
    one_way = [edge.get("type", usual) == "directed" for edge in edges]
    graph = nx.MultiDiGraph() if any(one_way) else nx.MultiGraph()
    graph.add_nodes_from(
        (node.attrib["id"], {"label": node.get("label")}) for node in root.iter("node")
    )
    declared = {x.get("id"): x for x in root.iterfind(".//attributes[@class='edge']/attribute")}
    starts = {x.get(name) for edge in edges for x in edge.iter() for name in STARTS}
    times = sorted(filter(None, starts), key=natural_order)
    for edge, is_one_way in zip(edges, one_way, strict=True):
        ends = edge.attrib["source"], edge.attrib["target"]
        for values in _states(edge, declared, times):
            graph.add_edge(*ends, None, **values)
            if graph.is_directed() and not is_one_way:
                graph.add_edge(*ends[::-1], None, **values)
    if any("weight" in values for *_, values in graph.edges(data=True)):
        graph.graph["edge_default"] = {"weight": 1.0}
    return graph


def _states(
    edge: Element, declared: dict[Any, Element], times: list[str]
) -> Iterator[dict[str, Any]]:
    """The edge's values at each time. Where two spans touch, the later holds."""
    if "timestamps" in edge.attrib or "intervals" in edge.attrib:
        raise ValueError("its edges list their times, where spells are needed")
    given = sorted(edge.iter("attvalue"), key=lambda x: natural_order(x.get("start", "")))
    for time in times or [""]:
        if not any(_holds(spell, time) for spell in list(edge.iter("spell")) or [edge]):
            continue
        values: dict[str, Any] = (
            {"weight": float(edge.attrib["weight"])} if edge.get("weight") else {}
        )
        texts = {key: x.findtext("default") for key, x in declared.items() if x.findtext("default")}
        texts |= {x.get("for"): x.get("value") for x in given if _holds(x, time)}
        for key, text in texts.items():
            kind = declared.get(key, Element("", type="float"))
            name = "weight" if key == "weight" else kind.get("title", key)
            values[name] = float(text or "nan") if kind.get("type") in NUMBERS else text
        if "weight" in values or not any(x.get("for") == "weight" for x in given):
            yield (
                values
                | {x: edge.get(x) for x in ("label", "kind") if edge.get(x)}
                | ({"time": time} if time else {})
            )


def _holds(element: Element, time: str) -> bool:
    start = next(filter(None, map(element.get, STARTS)), time)
    end = element.get("timestamp") or element.get("end") or element.get("endopen") or time
    is_within = natural_order(start) <= natural_order(time) <= natural_order(end)
    return is_within and time != element.get("endopen")
