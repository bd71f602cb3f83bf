"""Imports point one way, against the flow of the data."""

import ast
from graphlib import TopologicalSorter

# A module may import from its own line and from those above it.
LAYERS = [
    "__version__ values compiled budget summary scenario terminals hexgrid layouts circle pcenter",
    "link keepout sky",
    "queues theory",
    "division methods simulator",
    "result beyond",
    "catalog",
    "tracking",
    "files",
    "study",
    "show",
    "cli __main__",
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names.split()}


def test_imports_go_one_way(root):
    graph = {}
    for path in (root / "bhcore").rglob("*.py"):
        module = ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
        graph[module] = set()
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                graph[module] |= {node.module, *(f"{node.module}.{n.name}" for n in node.names)}
            elif isinstance(node, ast.Import):
                graph[module] |= {n.name for n in node.names}
    del graph["bhcore"]  # it only gathers the public names
    for module, imported in graph.items():
        assert not {name for name in imported if name.split(".")[0] in ("book", "IPython")}
        ours = {name.split(".")[1] for name in imported if name.startswith("bhcore.")}
        assert not [name for name in ours if LEVEL[name] > LEVEL[module.split(".")[1]]], module
    # An empty __init__ cannot be part of a cycle, and one that gathers names is a true importer.
    TopologicalSorter({m: names - {m} for m, names in graph.items() if m.count(".")}).prepare()
