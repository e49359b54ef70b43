"""Imports point one way, and the library stands on NumPy and SciPy alone."""

import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import pytest

import mclib

PACKAGE = Path(mclib.__file__).parent
# A part may import from its own layer and those below it. The core is layer 0.
LAYERS = {
    **dict.fromkeys(
        ["mcmc", "multilevel", "processes", "qmc", "sampling", "variance"], 1
    ),
    **dict.fromkeys(["_integration", "_vegas", "rare", "smc"], 1),
    "finance": 2,
    "course": 3,
    "__main__": 4,
}
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path
    for path in sorted(PACKAGE.rglob("*.py"))
    if path != PACKAGE / "__init__.py"
}


def imports(module):
    """Return every dotted name that a module imports, inside functions too."""
    names = set()
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{module} has a relative import"
            names |= {f"{node.module}.{alias.name}" for alias in node.names}
    return names


def part(name):
    return name.split(".")[1]


def parts_used(module):
    return {part(name) for name in imports(module) if name.startswith("mclib.")}


@pytest.mark.parametrize("module", MODULES)
def test_no_module_imports_from_a_higher_layer(module):
    own = LAYERS.get(part(module), 0)
    assert [used for used in parts_used(module) if LAYERS.get(used, 0) > own] == []


def test_the_parts_form_no_cycle():
    graph = {}
    for module in MODULES:
        graph.setdefault(part(module), set()).update(
            parts_used(module) - {part(module)}
        )
    order = list(graphlib.TopologicalSorter(graph).static_order())
    assert order.index("_result") < order.index("_engine") < order.index("finance")


def test_the_modules_form_no_cycle():
    graph = {
        module: {name.rpartition(".")[0] for name in imports(module)} | imports(module)
        for module in MODULES
    }
    order = list(graphlib.TopologicalSorter(graph).static_order())
    assert order.index("mclib._engine.run") < order.index("mclib.finance._pricing")


def test_the_library_needs_only_numpy_and_scipy():
    library = [module for module in MODULES if part(module) != "course"]
    for optional in ("compiler", "powers"):  # loaded only by jit=True
        library.remove(f"mclib._engine.{optional}")
    used = {name.split(".")[0] for module in library for name in imports(module)}
    assert used - set(sys.stdlib_module_names) == {"mclib", "numpy", "scipy"}


def test_importing_mclib_loads_nothing_heavy():
    code = "import sys, mclib; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    heavy = {
        "IPython",
        "ipywidgets",
        "matplotlib",
        "mclib.course",
        "numba",
        "scipy.stats",
        "sympy",
    }
    assert "mclib._engine" in loaded
    assert heavy.isdisjoint(loaded)
