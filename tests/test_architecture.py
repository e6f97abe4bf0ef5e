"""Imports point only the way that docs/architecture.md says."""

import ast
import re
import subprocess
import sys
import tomllib
from graphlib import TopologicalSorter

import kragten
from tests.support import ROOT

PACKAGE = ROOT / "kragten"


def name_of(path):
    return ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__")


MODULES = {name_of(path): path for path in PACKAGE.rglob("*.py") if not path.match("kragten/__*__.py")}


def imported_by(module):
    """Our modules that it imports, also inside a function or only for types."""
    found = set()
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "kragten":
            source = node.module.split(".")[1:]
            for alias in node.names:
                submodule = ".".join([*source, alias.name])
                found.add(submodule if submodule in MODULES else ".".join(source))
    return found


def test_imports_follow_the_table_of_layers():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    rows = re.findall(r"(?m)^\| [^|]+ \| (`[^|]*)\|", page.partition("## Layers")[2].partition("\n## ")[0])
    order = ["_version", *re.findall(r"`(\w+)`", " ".join(rows))]
    uses = {(module.split(".")[0], other.split(".")[0]) for module in MODULES for other in imported_by(module)}
    assert [(own, other) for own, other in uses if order.index(other) > order.index(own)] == []
    assert {other for own, other in uses if own == "cells"} == {"cells", "special"}


def test_no_modules_import_each_other():
    graph = {module: imported_by(module) for module in MODULES}
    assert set(TopologicalSorter(graph).static_order()) == set(MODULES)  # it raises CycleError, with the cycle


def test_each_dependency_is_declared_and_used():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = [line for extra, lines in project["optional-dependencies"].items() if extra != "dev" for line in lines]
    declared = {re.match(r"[\w-]+", line)[0].replace("-", "_") for line in (*project["dependencies"], *extras)}
    source = "".join(path.read_text(encoding="utf-8") for path in MODULES.values())
    imported = {
        "".join(found)
        for found in re.findall(r'(?m)^ *(?:import (\w+)|from (\w+)\S* import)|import_module\("(\w+)', source)
    }
    assert imported - {*sys.stdlib_module_names, "kragten"} == declared


def modules_loaded_by_budget(model):
    code = f"import kragten, sys; kragten.budget({model!r}); print(*sys.modules)"
    return set(subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.split())


def test_a_budget_does_not_pay_for_the_heavy_libraries():
    loaded = {name.split(".")[0] for name in modules_loaded_by_budget("sr-internal")}
    assert loaded & {"numpy", "scipy", "openpyxl", "xlsxwriter", "jinja2", "rich", "matplotlib"} == {"numpy"}


def test_a_budget_of_a_model_alone_loads_neither_readers_nor_units():
    loaded = modules_loaded_by_budget("quam-a1")
    assert "kragten.model.model" in loaded
    assert not loaded & {"pint", "kragten.readers.inputs", "kragten.model.converting"}


def test_every_public_name_has_a_docstring():
    assert all(getattr(kragten, name).__doc__ for name in kragten.__all__)
