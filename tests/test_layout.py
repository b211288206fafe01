"""What holds the package's shape. The layers themselves are import-linter's, in pyproject.toml."""

import ast
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
OF_NAMED_TUPLES = {"_asdict", "_fields", "_make", "_replace"}


@pytest.fixture(scope="module")
def sources():
    """Each module's text, by a name in which a package ends in ``__init__``."""
    paths = (path.relative_to(ROOT) for path in (ROOT / "skdrift").rglob("*.py"))
    return {".".join(p.with_suffix("").parts): (ROOT / p).read_text("utf-8") for p in paths}


def imports(module, sources):
    """Each import of the package's own as (module, name), be it late or for type checkers only."""
    for node in ast.walk(ast.parse(sources[module])):
        if isinstance(node, ast.Import):
            named = [(alias.name, "") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            named = [(origin, alias.name) for alias in node.names]
        else:
            continue
        for origin, name in named:
            for path, item in ((f"{origin}.{name}", ""), (origin, name)):
                if found := {path, f"{path}.__init__"} & sources.keys():
                    yield found.pop(), item
                    break


def circle(sources):
    graph = {module: {origin for origin, _ in imports(module, sources)} for module in sources}
    for module, origins in graph.items():
        origins.discard(module)
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return []


def package(module):
    return module.split(".")[1]


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name not in OF_NAMED_TUPLES


def is_own(node):
    """Whether this is ``self``, ``cls`` or ``super()``, which may use what a base class has."""
    return ast.unparse(node) in ("self", "cls", "super()")


def attributes(tree):
    """Each use of a private attribute as (object, name, whether it is set)."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and is_private(node.attr):
            yield node.value, node.attr, isinstance(node.ctx, ast.Store)
        elif isinstance(node, ast.Call) and ast.unparse(node.func) in ("getattr", "hasattr"):
            name = getattr(node.args[1], "value", None)
            if isinstance(name, str) and is_private(name):
                yield node.args[0], name, False


def members(tree):
    """The names that the classes of a module declare."""
    for owner in (node for node in ast.walk(tree) if isinstance(node, ast.ClassDef)):
        for node in owner.body:
            if isinstance(node, ast.FunctionDef):
                yield node.name
            elif isinstance(node, ast.AnnAssign | ast.Assign):
                yield from map(ast.unparse, getattr(node, "targets", None) or [node.target])
    yield from (name for on, name, is_set in attributes(tree) if is_set and is_own(on))


def trespasses(sources):
    """The private names that a package uses though another package defines them."""
    trees = {module: ast.parse(text) for module, text in sources.items()}
    owners, inheritable = defaultdict(set), set()
    for module, tree in trees.items():
        for name in members(tree):
            owners[name].add(package(module))
            inheritable.add(name)
    for module, tree in trees.items():  # state that a function keeps on the object it is given
        for _, name, is_set in attributes(tree):
            if is_set and name not in inheritable:
                owners[name].add(package(module))
    found = set()
    for module, tree in trees.items():
        for on, name, _ in attributes(tree):
            if package(module) not in owners[name] and not (is_own(on) and name in inheritable):
                found.add(f"{module}: {name}")
        for origin, name in imports(module, sources):
            if is_private(name) and package(origin) != package(module):
                found.add(f"{module}: {name}")
    return sorted(found)


def test_no_modules_import_each_other_in_a_circle(sources):
    assert circle(sources) == []


def test_a_late_import_closes_a_circle(sources):
    late = "\ndef late():\n    from .._table import Table\n"
    changed = {**sources, "skdrift._stats.ranks": sources["skdrift._stats.ranks"] + late}
    changed["skdrift._table._column"] += "\nfrom .._stats import ranks\n"
    assert "skdrift._stats.ranks" in circle(changed)


def test_no_package_uses_the_private_names_of_another(sources):
    """Give the owning package a function for it. A region's rows are ``region.contains(table)``."""
    assert trespasses(sources) == []


@pytest.mark.parametrize(
    "line",
    ["ball._mask", "getattr(ball, '_mask')", "ball._mask = 1", "self._schema", "from .a import _f"],
)
def test_a_private_name_of_another_package_is_noticed(line):
    owner = "class Ball:\n    def _mask(self): ...\ndef _f(model):\n    model._schema = 1\n"
    assert trespasses({"top.a": owner + "Ball()._mask"}) == []
    assert len(trespasses({"top.a": owner, "top.b": line})) == 1
