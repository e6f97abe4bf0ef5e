"""Imports point only the way that docs/architecture.md says."""

import ast
import re
import subprocess
import sys

import kragten
from tests.support import ROOT


def test_imports_follow_the_table_of_layers():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    layers = {
        name: int(n)
        for n, names in re.findall(r"(?m)^\| (\d+) \| ([^|]*)\|", page)
        for name in re.findall(r"`(\w+)", names)
    }
    wrong = []
    for path in (ROOT / "kragten").rglob("*.py"):
        own = path.relative_to(ROOT / "kragten").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("kragten") and not own.startswith("__"):
                for other in node.module.split(".")[1:2] or [alias.name for alias in node.names]:
                    allowed = own == other or (own != "cells" and layers[other] < layers[own])
                    wrong += [] if allowed else [(path.name, other)]
    assert not wrong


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
