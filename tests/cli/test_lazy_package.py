"""Importing the package is cheap, and its names behave as if they had been imported at once."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import skdrift

SCRIPT = """
import sys, skdrift
assert {*skdrift.__all__, "regions", "exceptions", "__version__"} <= set(dir(skdrift))
assert not {"sklearn", "numpy"} & set(sys.modules)
print(skdrift.exceptions.SkdriftWarning.__name__)
"""


def test_nothing_heavy_is_imported_until_it_is_used():
    root = Path(skdrift.__file__).parents[1]
    done = subprocess.run([sys.executable, "-c", SCRIPT], cwd=root, capture_output=True, text=True)
    assert done.stdout.split() == ["SkdriftWarning"], done.stderr


def test_type_checkers_see_the_names_that_programs_get():
    tree = ast.parse(Path(skdrift.__file__).read_text(encoding="utf-8"))
    block = next(node for node in tree.body if isinstance(node, ast.If)).body
    typed = {alias.name: node.module for node in block if node.module for alias in node.names}
    assert typed == skdrift._HOMES
    assert sorted(typed) == sorted(skdrift.__all__)
    assert [getattr(skdrift, name).__name__ for name in typed] == list(typed)


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="no attribute 'Scanner'"):
        _ = skdrift.Scanner
