"""Imports run one way: experiments → world → agents → grid."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ["grid", "agents", "world", "experiments"]


def imported_layers(source, package):
    for node in ast.walk(ast.parse(source)):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names = [f"{module}.{alias.name}" for alias in node.names]
        yield from (name.split(".")[1] for name in names if name.startswith("parkwatt."))


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_none_above_it(layer):
    allowed = set(LAYERS[: LAYERS.index(layer) + 1])
    for path in (ROOT / layer).rglob("*.py"):
        package = ".".join(["parkwatt", *path.relative_to(ROOT).parent.parts])
        assert set(imported_layers(path.read_text("utf-8"), package)) <= allowed, path


@pytest.mark.parametrize(
    "line", ["from ..world import run", "from .. import world", "import parkwatt.world.model"]
)
def test_each_way_of_importing_is_seen(line):
    assert list(imported_layers(f"def f():\n    {line}", "parkwatt.grid")) == ["world"]
