"""Pajek files. networkx reads no *Arcslist or *Matrix, and takes *Edges after *Arcs as one-way."""

import re
from collections.abc import Iterator
from typing import Any

from ..._utils.errors import InputError
from ..reading import Reading
from ..tables.trades import UNDIRECTED


def read_pajek(text: str, source: str, reading: Reading) -> Any:
    """The file as a networkx graph whose nodes have a `name`."""
    import networkx as nx

    graph, section, n_rows, first_mode = nx.MultiDiGraph(), "", 0, 0
    for number, line in enumerate(text.splitlines(), 1):
        cells = [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|(\S+)', line)]
        if not cells or line.lstrip().startswith("%"):
            continue
        if line.lstrip().startswith("*"):
            section, n_rows = cells[0].lower(), 0
            if section == "*vertices" and not graph:
                reading.require_within("banks", int(cells[1]), f"{source} has")
                # With two kinds of vertex, a matrix's columns are those of the second kind.
                first_mode = int(cells[2]) if len(cells) > 2 else 0
                graph.add_nodes_from(
                    (str(k + 1), {"name": str(k + 1)}) for k in range(int(cells[1]))
                )
            elif section in ("*partition", "*vector", "*permutation"):
                break
            elif section == "*vertices":
                raise InputError(f"{source} holds several graphs. Save each in a file of its own.")
            continue
        n_rows += 1
        edges = list(_edges(section, cells, n_rows, first_mode))
        ends = [cells[0]] if section == "*vertices" else [end for e in edges for end in e[:2]]
        if strange := [end for end in ends if end not in graph]:
            raise InputError(f"{source}, line {number}: there is no vertex {strange[0]}.")
        if section == "*vertices" and len(cells) > 1:
            graph.nodes[cells[0]]["name"] = cells[1]
        graph.add_edges_from(edges)
        if section.startswith("*edges"):
            reading.notes.say(UNDIRECTED)
            reading.facts["undirected"] = True
            graph.add_edges_from((j, i, values) for i, j, values in edges if i != j)
    if any(values for *_, values in graph.edges(data=True)):
        graph.graph["edge_default"] = {"weight": 1.0}
    return graph


def _edges(
    section: str, cells: list[str], row: int, skipped: int
) -> Iterator[tuple[str, str, Any]]:
    if section in ("*arcs", "*edges"):
        weighted = len(cells) > 2 and not cells[2].isalpha()
        yield cells[0], cells[1], {"weight": float(cells[2])} if weighted else {}
    elif section in ("*arcslist", "*edgeslist"):
        yield from ((cells[0], other, {}) for other in cells[1:])
    elif section == "*matrix":
        weights = enumerate(map(float, cells), skipped + 1)
        yield from ((str(row), str(k), {"weight": weight}) for k, weight in weights if weight)
    elif section not in ("*vertices", "*network"):
        raise ValueError(f"the section {section or 'at the top'} is not known")
