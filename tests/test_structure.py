"""Data flows one way, and the public names are the chosen few."""

import ast
import configparser
import functools
from pathlib import Path

import pytest
from helpers import ROOT

import ehnet

PACKAGE = Path(ehnet.__file__).parent
ORDER = [
    "cli",
    "api",
    "views",
    "studies",
    "stepping",
    "simulation",
    "planning",
    "network",
    "scenario",
    "block",
    "control",
    "readers",
    "physics",
    "logs",
]


@functools.cache
def imports(path):
    names = []
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0
            names += [f"{node.module}.{alias.name}" for alias in node.names]
    return names


def test_every_package_has_its_place():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(ORDER)


def test_the_folders_of_the_tests_mirror_the_packages():
    assert {path.parent.name for path in (ROOT / "tests").glob("*/test_*.py")} <= set(ORDER)


def test_a_wheel_holds_every_package():
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    folders = {".".join(path.parent.relative_to(PACKAGE.parent).parts) for path in PACKAGE.rglob("__init__.py")}
    assert folders <= set(setup["options"]["packages"].split())


@pytest.mark.parametrize("package", [*ORDER, "_*"])
def test_a_package_imports_only_those_below_it(package):
    """The logs come last, which is what keeps the audit from sharing a rule with the engines."""
    paths = list(PACKAGE.glob(f"{package}/**/*.py" if package in ORDER else "_[a-z]*.py"))
    allowed = ORDER[ORDER.index(package) :] if package in ORDER else []
    assert paths
    for path in paths:
        used = {name.split(".")[1] for name in imports(path) if name.startswith("ehnet.")}
        assert {name for name in used if not name.startswith("_")} <= set(allowed), path


@pytest.mark.parametrize(
    ("library", "owner"), [("numba", "_compiler.py"), ("highspy", "solver.py"), ("pint", "units.py")]
)
def test_one_module_knows_each_of_these_libraries(library, owner):
    users = [path.name for path in PACKAGE.rglob("*.py") if library in {name.split(".")[0] for name in imports(path)}]
    assert users == [owner]
