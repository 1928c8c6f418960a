"""Imports run one way, and the old names of moved modules lead to the new."""

import ast
import importlib
import subprocess
import sys
from pathlib import Path

import pytest

from gateware._moved import MOVED

ROOT = Path(__file__).parent.parent
LAYERS = ["gateware", "platforms", "sim", "markspace"]


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = path.relative_to(ROOT).parts[: -node.level] if node.level else ()
            module = ".".join(filter(None, [*package, node.module]))
            yield from (f"{module}.{alias.name}" for alias in node.names)


def imports_in(package):
    paths = (ROOT / package).rglob("*.py")
    return [
        (path.relative_to(ROOT).as_posix(), name) for path in paths for name in imported_by(path)
    ]


@pytest.mark.parametrize("package", LAYERS)
def test_no_package_imports_one_above_it(package):
    above = LAYERS[LAYERS.index(package) + 1 :]
    upward = {path for path, name in imports_in(package) if name.split(".")[0] in above}
    assert upward <= {"gateware/__main__.py"}


@pytest.mark.parametrize("package", LAYERS)
def test_the_source_uses_no_old_name(package):
    old = tuple(f"{name}." for name in MOVED)
    assert [entry for entry in imports_in(package) if f"{entry[1]}.".startswith(old)] == []


def test_an_old_name_is_the_same_module():
    for old, new in MOVED.items():
        assert importlib.import_module(old) is importlib.import_module(new)


@pytest.mark.parametrize(
    "arguments",
    [
        ["-m", "sim.bench", "--help"],
        ["-c", "from sim import kiss; import sim.chips.rules"],
        ["-c", "import platforms; platforms.icebreaker.BOARD; platforms.programmers.iceprog"],
    ],
)
def test_old_names_work_in_a_new_process(arguments):
    subprocess.run([sys.executable, *arguments], cwd=ROOT, check=True, capture_output=True)
