"""The names that users may rely on in every later version."""

import ast
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import chainsim as cs


def test_editors_see_the_same_names_as_python():
    stub = ast.parse(Path(cs.__file__).with_suffix(".pyi").read_text())
    homes = {line.names[0].name: line.module for line in stub.body}
    assert sorted(homes) == sorted(cs.__all__)
    for name, home in homes.items():
        assert getattr(cs, name) is getattr(import_module(home), name)


@pytest.mark.slow
def test_no_public_name_loads_a_heavy_library_before_it_is_used():
    code = "import sys; from chainsim import *; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, check=True, text=True
    )
    heavy = {"matplotlib", "numba", "llvmlite", "fastapi", "uvicorn", "distributed", "sympy"}
    assert heavy & set(loaded.stdout.split()) == set()
