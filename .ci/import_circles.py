"""Fail if modules import each other in a circle. Imports in functions and for typing count."""

import sys

import grimp
import networkx as nx

imports = grimp.build_graph("interbank", cache_dir=None)
graph = nx.DiGraph(
    (module, other)
    for module in imports.modules
    for other in imports.find_modules_directly_imported_by(module)
)
circles = [sorted(part) for part in nx.strongly_connected_components(graph) if len(part) > 1]
for circle in circles:
    print("These modules import each other in a circle:", *circle, sep="\n  ")
print(f"{len(circles)} circles among {len(graph)} modules.")
sys.exit(bool(circles))
