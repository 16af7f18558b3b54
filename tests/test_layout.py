"""The folders follow the flow of data, no import runs against it, and no modules import each other in a circle."""

import ast
import graphlib
import importlib.util

import pytest

from support import ROOT

FLOW = [
    "version",
    "common",
    "calphad",
    "crystals",
    "case",
    "stepping",
    "contract",
    "thermal",
    "physics",
    "measurements",
    "initial_conditions",
]
FLOW += ["models", "warnings", "setup", "backends", "parallel", "output", "pictures", "results", "running"]
FLOW += ["sweeps", "cli"]


def imports_under(root):
    """For each module of the package, the others that it imports: at its top, in a function, or only for types."""
    paths = {
        ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__"): path
        for path in (root / "gpupf").glob("*/**/*.py")
    }
    graph = {}
    for module, path in paths.items():
        package, names = ".".join(path.relative_to(root).parts[:-1]), []
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                source = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                names += [name if (name := f"{source}.{alias.name}") in paths else source for alias in node.names]
            elif isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
        graph[module] = {name for name in names if name.startswith("gpupf.")}
    return graph


def check_for_circles(root):
    graphlib.TopologicalSorter(imports_under(root)).prepare()


@pytest.mark.slow
def test_no_import_runs_against_the_flow():
    assert {path.stem for path in (ROOT / "gpupf").iterdir() if not path.name.startswith(("_", "py."))} == set(FLOW)

    def rank(module):
        return FLOW.index(module.split(".")[1])

    graph = imports_under(ROOT)
    assert [(module, other) for module in graph for other in graph[module] if rank(other) > rank(module)] == []


@pytest.mark.slow
def test_no_imports_form_a_circle():
    check_for_circles(ROOT)


def test_circle_through_a_function_or_a_type_is_found(tmp_path):
    folder = tmp_path / "gpupf" / "part"
    folder.mkdir(parents=True)
    (folder / "one.py").write_text("def late():\n    from . import two\n")
    (folder / "two.py").write_text("if TYPE_CHECKING:\n    from .one import Thing\n")
    with pytest.raises(graphlib.CycleError):
        check_for_circles(tmp_path)
