"""No module imports itself by way of others, even inside a function."""

import ast
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import sadm

ROOT = Path(sadm.__file__).parent
#: An element and its document name each other's types. Elsewhere even that counts.
MUTUAL_TYPES = ("sadm.adm.",)


def is_for_types(node):
    return isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"


def imports():
    files = {
        ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(
            ".__init__"
        ): path
        for path in [*ROOT.rglob("*.py"), *ROOT.rglob("*.pyi")]
    }
    graph = {name: set() for name in files}
    for name, path in files.items():
        body = ast.parse(path.read_bytes()).body
        if name.startswith(MUTUAL_TYPES) or name == "sadm":  # whose names are imported on use
            body = [node for node in body if path.suffix == ".py" and not is_for_types(node)]
        for node in (node for statement in body for node in ast.walk(statement)):
            if isinstance(node, ast.Import):
                graph[name] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                named = (f"{node.module}.{alias.name}" for alias in node.names)
                graph[name] |= {each if each in files else node.module for each in named}
    return graph


def circles(graph):
    """Each is broken as it is found, so that the next can show."""
    while True:
        try:
            return TopologicalSorter(graph).prepare()
        except CycleError as error:
            circle = error.args[1][::-1]
            graph[circle[0]].remove(circle[1])
            yield " -> ".join(circle)


def test_a_circle_is_found():
    assert len(list(circles({"a": {"b"}, "b": {"c"}, "c": {"a"}, "d": {"a"}}))) == 1


def test_no_imports_go_in_a_circle():
    assert list(circles(imports())) == []
