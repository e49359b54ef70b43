"""Every public function follows the conventions in docs/architecture.md."""

import inspect
import pkgutil

import pytest

import mclib
from mclib import (
    finance,
    mcmc,
    multilevel,
    processes,
    qmc,
    rare,
    sampling,
    smc,
    variance,
)

PACKAGES = [finance, mcmc, processes, qmc, rare, sampling, smc, variance]
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in [mclib, multilevel, *PACKAGES]
    for name in module.__all__
}
FUNCTIONS = [name for name, item in PUBLIC.items() if inspect.isfunction(item)]


@pytest.mark.parametrize("package", PACKAGES, ids=lambda package: package.__name__)
def test_the_modules_of_a_package_are_private(package):
    names = [module.name for module in pkgutil.iter_modules(package.__path__)]
    assert {name[0] for name in names} == {"_"}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_docstring_has_every_argument_the_result_and_an_example(name):
    text = inspect.getdoc(PUBLIC[name])
    described, _, rest = text.partition("Parameters\n")[2].partition("Returns\n")
    headings = [line.split(" :")[0] for line in described.splitlines()]
    listed = {word.lstrip("*") for line in headings for word in line.split(", ")}
    assert set(inspect.signature(PUBLIC[name]).parameters) <= listed
    assert ">>>" in rest


@pytest.mark.parametrize("name", FUNCTIONS)
def test_arguments_come_in_one_order(name):
    parameters = inspect.signature(PUBLIC[name]).parameters
    positional = [p.name for p in parameters.values() if p.kind < p.KEYWORD_ONLY]
    if "size" in parameters:
        assert positional[-2:] == ["size", "rng"]
    if "options" in parameters:
        assert positional[-1] == "n"
    for optional in {"size", "rng"} & set(parameters):
        assert parameters[optional].default is None
