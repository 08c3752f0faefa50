"""Graphs: networkx objects, and GraphML, GEXF, GML and Pajek files."""

import io
import re
import warnings
from dataclasses import replace
from itertools import count
from typing import Any
from xml.parsers import expat

import numpy as np
import pyarrow as pa

from ..._utils.errors import InputError
from ...labels import Label
from ..part import Part
from ..reading import Reading
from ..tables.roles import named_roles
from ..tables.table import Table, text_column
from ..tables.trades import UNDIRECTED, trades_part
from ..values.bank_labels import Register, label_of
from .gexf import read_gexf
from .pajek import read_pajek
from .typed_tables import arrow_column
from .unpack import damaged

GRAPH_FORMATS = {"graphml": "GraphML", "gexf": "GEXF", "gml": "GML", "pajek": "Pajek"}
BOOKKEEPING = ("id", "key", "networkx_key", "source", "target")


def load_graph(kind: str, data: bytes, source: str, reading: Reading) -> Any:
    """The networkx graph in a file."""
    import networkx as nx

    with damaged(source, GRAPH_FORMATS[kind]), warnings.catch_warnings():
        # networkx warns of ports and untyped attributes, neither of which changes an edge.
        warnings.simplefilter("ignore")
        if kind == "pajek":
            return read_pajek(data.decode(), source, reading)
        if kind == "gml":
            text = re.sub(
                r"(?m)^\s*multigraph\s+\d|(?<=\s)multigraph\s+[01](?=\s)", "", data.decode()
            )
            # networkx reads 2e+15 as 2, unless it has a point.
            text = re.sub(
                r'("[^"]*")|(?<=[\s+-])(\d+)(?=[eE][-+]?\d)', lambda x: x[1] or f"{x[2]}.0", text
            )
            return nx.parse_gml(
                re.sub(r"(?m)^\s*graph\s*\[", r"\g<0> multigraph 1 ", text, count=1), "id"
            )
        data = _checked_xml(data, source)
        if kind == "gexf":
            return read_gexf(data)
        # Edges that share an id or a value called key would replace one another.
        data, keys = re.sub(rb"""(attr\.name=["']key)(?=["'])""", rb"\1_", data), count()
        return nx.read_graphml(io.BytesIO(data), str, lambda _: ("id", next(keys)), True)


def _checked_xml(data: bytes, source: str) -> bytes:
    """The document, if it defines no entities and holds one graph."""
    n_graphs = 0

    def refuse_entity(*_: object) -> None:
        raise InputError(f"{source} defines XML entities, which are never expanded. Remove them.")

    def count_graphs(tag: str, _: object) -> None:
        nonlocal n_graphs
        n_graphs += tag.rpartition(":")[2] == "graph"

    if data.startswith(b"<?xml") and re.match(rb"[^>]*(?i:utf-?(16|32))", data):
        # The text has been converted to UTF-8, whatever its first line still says.
        data = data[data.index(b"?>") + 2 :]
    parser = expat.ParserCreate()
    parser.EntityDeclHandler, parser.StartElementHandler = refuse_entity, count_graphs
    parser.Parse(data := data.lstrip(), True)
    if n_graphs > 1:
        raise InputError(f"{source} holds {n_graphs} graphs. Save each flat in a file of its own.")
    return data


def node_labels(graph: Any, source: str, reading: Reading, in_memory: bool) -> dict[Any, Label]:
    """Each node's label: in a file its name, if all have distinct ones, and otherwise its key."""
    for attribute in () if in_memory else ("name", "label"):
        names = {node: label_of(x, in_memory=False) for node, x in graph.nodes(data=attribute)}
        named = {node: name for node, name in names.items() if name is not None}
        if len(set(named.values())) == len(graph):
            return named
        if named:
            reading.notes.say(f"Some nodes lack or share a {attribute}, so it is not their label.")
    keys = {node: label_of(node, in_memory=in_memory) for node in graph}
    labels = {node: label for node, label in keys.items() if label is not None}
    if len(set(map(str, labels.values()))) < len(graph):
        raise InputError(
            f"{source} has nodes whose labels are empty or read the same. Rename them."
        )
    return labels


def edge_table(graph: Any, labels: dict[Any, Label], source: str, in_memory: bool) -> Table:
    """A row for each edge: source, target, and its attributes."""
    defaults = graph.graph.get("edge_default", {})
    edges = [(i, j, {**defaults, **values}) for i, j, values in graph.edges(data=True)]
    names = [*{name: None for *_, values in edges for name in values if name not in BOOKKEEPING}]
    if graph.graph.get("mode") == "dynamic" and {"spells", "start", "end"} & set(names):
        raise InputError(f"{source} is a dynamic graph. Export a graph for each period.")
    ends: list[pa.ChunkedArray] = [
        text_column([str(labels[edge[k]]) for edge in edges]) for k in (0, 1)
    ]
    return Table(
        source=source,
        names=["source", "target", *map(str, names)],
        columns=[*ends, *(arrow_column([values.get(x) for *_, values in edges]) for x in names)],
        rows=range(1, len(edges) + 1),
        in_memory=in_memory,
        row_word="edge",
    )


def graph_part(graph: Any, source: str, reading: Reading, *, in_memory: bool) -> Part:
    """The edges as rows, with every node as a bank."""
    reading.require_within("rows", graph.number_of_edges(), f"{source} has")
    labels = node_labels(graph, source, reading, in_memory)
    table = edge_table(graph, labels, source, in_memory)
    part = trades_part(
        table, reading, {"lender": [0], "borrower": [1], **named_roles(table, reading)}
    )
    register = Register()
    register.codes(labels.values())
    recode = register.codes(part.banks)
    part = replace(
        part,
        banks=register.labels,
        lender=np.take(recode, part.lender),
        borrower=np.take(recode, part.borrower),
        lists_banks=True,
    )
    if graph.is_directed():
        return part
    reading.notes.say(UNDIRECTED)
    return part.both_ways()
