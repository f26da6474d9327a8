"""Imports point one way."""

import ast
import sys
from importlib.util import resolve_name
from pathlib import Path

import listci_plugins

PACKAGE = Path(listci_plugins.__file__).parent
LAYERS = """version errors names decoding core adapters citests datafiles refutation advice report
    graphs repair result run refute plugins cli"""


def imports(path):
    package = ".".join(path.relative_to(PACKAGE.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield resolve_name("." * node.level + (node.module or ""), package).split(".")
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


def test_no_layer_imports_a_later_one():
    layers = LAYERS.split()
    for path in PACKAGE.rglob("*.py"):
        layer = Path(path.relative_to(PACKAGE).parts[0]).stem
        for name in imports(path) if not layer.startswith("__") else ():
            if name[0] == "listci_plugins":
                assert layers.index(name[1]) <= layers.index(layer), (path, name)
                if layer == "report" and name[1] in ("refutation", "advice"):
                    assert name[2] in ("records", "options"), (path, name)
            else:
                assert layer != "core" or name[0] in sys.stdlib_module_names, (path, name)
