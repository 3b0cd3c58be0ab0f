"""The rules of docs/development.md that the import linter cannot see."""

import ast
from functools import cache
from pathlib import Path

import fatview

PACKAGE = Path(fatview.__file__).parent
MOST_METHODS = 32
KIND_FOLDERS = (PACKAGE / "disk" / "fat", PACKAGE / "disk" / "exfat")
TREES = {path: ast.parse(path.read_text(encoding="utf-8")) for path in sorted(PACKAGE.rglob("*.py"))}
CLASSES = [node for tree in TREES.values() for node in ast.walk(tree) if isinstance(node, ast.ClassDef)]


def names_in(node):
    return {getattr(part, "id", None) or getattr(part, "attr", None) for part in ast.walk(node)}


@cache
def kinds_of_volume():
    """The names of all classes that descend from Volume."""
    kinds = set()
    while True:
        parents = kinds | {"Volume"}
        children = {node.name for node in CLASSES if any(names_in(base) & parents for base in node.bases)}
        if children == kinds:
            return kinds
        kinds = children


def lines_that_ask_the_kind(tree):
    kinds = kinds_of_volume()
    for node in ast.walk(tree):
        is_test = isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("isinstance", "issubclass")
        if (is_test and names_in(node.args[1]) & kinds) or (
            isinstance(node, ast.MatchClass) and names_in(node.cls) & kinds
        ):
            yield node.lineno


def test_no_class_has_too_many_methods():
    methods = [
        (node.name, sum(isinstance(member, ast.FunctionDef | ast.AsyncFunctionDef) for member in node.body))
        for node in CLASSES
    ]
    assert "Volume" in dict(methods)
    assert [(name, number) for name, number in methods if number > MOST_METHODS] == []


def test_only_a_kind_of_volume_asks_for_its_own_kind():
    assert list(lines_that_ask_the_kind(ast.parse("isinstance(volume, int | exfat.ExfatVolume)"))) == [1]
    places = [
        f"{path.relative_to(PACKAGE)}:{line}"
        for path, tree in TREES.items()
        if not any(path.is_relative_to(folder) for folder in KIND_FOLDERS)
        for line in lines_that_ask_the_kind(tree)
    ]
    assert places == []
