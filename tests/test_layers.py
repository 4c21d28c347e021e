"""Imports run one way: experiments → world → agents → grid, and between the folders of each."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import networkx as nx
import pytest

ROOT = Path(__file__).parents[1]
# Lowest first. "." is the files of the folder itself, and one may import only what comes before.
ORDER = {
    "": "grid agents world experiments",
    "grid": "basics market feeder reliability",
    "agents": "engine records settings hardware forecasts control planning contracts "
    "policies pricing network . behaviours",
    "agents/planning": "model search",
    "agents/policies": ". mpc",
    "world": "readers populations scenario diagnostics inputs outputs explanations . debugging",
    "world/readers": "values files columns sessions intervals prices series pandapower .",
    "experiments": "plots workers comparison reliability costs sizing investment learning report "
    "papers cli benchmarks .",
    "experiments/papers": ". jozi alinejad askari sadati",
}
SOURCES = [path for layer in ORDER[""].split() for path in (ROOT / layer).rglob("*.py")]


def imported(source, package):
    """The files that some code imports, however late and for whatever purpose."""
    for node in ast.walk(ast.parse(source)):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names = [f"{module}.{alias.name}" for alias in node.names]
        yield from (file_of(name) for name in names if name.startswith("parkwatt."))


def file_of(name):
    path = ROOT.joinpath(*name.split(".")[1:])
    files = (f for at in (path, path.parent) for f in (at / "__init__.py", at.with_suffix(".py")))
    return next(file for file in files if file.is_file()).relative_to(ROOT)


def imports_of(path):
    package = ".".join(["parkwatt", *path.relative_to(ROOT).parent.parts])
    return set(imported(path.read_text("utf-8"), package))


def runs_upwards(importer, target):
    ours, theirs = [*importer.parent.parts, "."], [*target.parent.parts, "."]
    for depth, (our, their) in enumerate(zip(ours, theirs, strict=False)):
        if our != their:
            order = ORDER["/".join(ours[:depth])].split()
            return order.index(their) > order.index(our)
    return False


def is_public_face(path):
    """These `__init__.py` files gather names from all folders of their layer, for users."""
    return path.name == "__init__.py" and (len(path.parts) == 2 or path.parent.name == "plots")


@pytest.fixture(scope="module")
def graph():
    pairs = ((path.relative_to(ROOT), target) for path in SOURCES for target in imports_of(path))
    return nx.DiGraph(pairs)


def test_no_import_runs_upwards(graph):
    def allowed(importer, target):
        if is_public_face(importer):
            return importer.parts[0] == target.parts[0] or target.parts[0] == "grid"
        if is_public_face(target) and importer.parts[0] == target.parts[0]:
            return importer.parent == Path("experiments")  # only a script uses its own layer's
        return not runs_upwards(importer, target)

    assert [f"{a} imports {b}" for a, b in graph.edges if not allowed(a, b)] == []


def test_no_files_import_one_another_in_a_circle(graph):
    circles = [files for files in nx.strongly_connected_components(graph) if len(files) > 1]
    assert circles == []


def test_only_the_three_stories_lie_loose_among_the_agents():
    loose = {path.name for path in (ROOT / "agents").glob("*.py")}
    assert loose == {"__init__.py", "owner.py", "lot.py", "operator.py"}


@pytest.mark.parametrize(
    ("line", "upwards"),
    [
        ("from ...world import run", True),
        ("from ... import world", True),
        ("import parkwatt.world.model", True),
        ("from ..lot import ParkingLot", True),
        ("from ..policies import Policy", True),
        ("from ..records import events", False),
        ("from .cars import Car", False),
    ],
)
def test_each_way_of_importing_is_seen(line, upwards):
    (target,) = imported(f"def f():\n    {line}", "parkwatt.agents.hardware")
    assert runs_upwards(Path("agents/hardware/steady_flow.py"), target) == upwards
