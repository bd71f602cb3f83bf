"""Imports point one way, against the flow of the data."""

import ast
import inspect
import subprocess
import sys
from graphlib import TopologicalSorter

from bhcore.extensions import EXTENSIONS, Table
from bhlab.moved import new_name

# A module may import from its own line and from those above it.
LAYERS = [
    "bhcore",
    "moved checks compiled sky traffic",
    "members hopping",
    "planners",
    "steering",
    "catalog",
    "tracking",
    "files",
    "study",
    "show",
    "benchmark cli",
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names.split()}


def level(module):
    package, _, rest = module.partition(".")
    return LEVEL[rest.partition(".")[0] if package == "bhlab" else package]


def test_imports_go_one_way(root):
    graph = {}
    for path in [
        *root.glob("bhcore/*.py"),
        *root.glob("bhlab/*/**/*.py"),
        *root.glob("bhlab/[a-z]*.py"),
    ]:
        module = ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
        graph[module] = set()
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                graph[module] |= {node.module, *(f"{node.module}.{n.name}" for n in node.names)}
            elif isinstance(node, ast.Import):
                graph[module] |= {n.name for n in node.names}
    for module, imported in graph.items():
        assert not {name for name in imported if name.split(".")[0] in ("book", "IPython")}
        assert not [name for name in imported if name in graph and level(name) > level(module)]
        assert not [name for name in imported if new_name(name) != name], "an old path"
    # An empty __init__ cannot be part of a cycle, and one that gathers names is a true importer.
    TopologicalSorter({m: names - {m} for m, names in graph.items() if m.count(".")}).prepare()


def test_bhcore_is_small_and_flat_and_one_table_names_bhlab(root):
    texts = {path.relative_to(root): path.read_text() for path in root.glob("bhcore/**/*.py")}
    assert {len(path.parts) for path in texts} == {2}
    assert sum(text.count("\n") for text in texts.values()) <= 1800
    assert [path.name for path, text in texts.items() if "bhlab." in text] == ["extensions.py"]


def test_every_entry_of_that_table_loads():
    for kind in EXTENSIONS:
        assert all(callable(each) or inspect.ismodule(each) for each in Table(kind, {}).values())


def test_the_papers_three_systems_run_with_bhlab_and_its_libraries_absent():
    code = """
import sys
for name in (
    "bhlab backports.zstd charset_normalizer gymnasium highspy jinja2 loky matplotlib openpyxl "
    "pandas pyproj rich sgp4"
).split():
    sys.modules[name] = None  # an import of it now fails
import bhcore
for method in ("variable", "fixed", "grid"):
    cells = bhcore.divide(bhcore.random_terminals(), bhcore.Scenario(duration_s=5), method)
    result = bhcore.simulate(cells)
    assert "Result" in repr(result)
    assert not bhcore.simulate(cells, "fqp").stable
    print(result.mean_delay_s)
"""
    sys_1, sys_2, sys_3 = map(float, subprocess.check_output([sys.executable, "-c", code]).split())
    assert 0.0025 < sys_1 < sys_2 < sys_3 < 0.025
