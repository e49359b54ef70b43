"""The look-up pages name only functions that exist."""

import importlib
import re

import pytest

from tests.book.sources import ROOT

PACKAGES = "mclib|finance|mcmc|multilevel|processes|qmc|rare|sampling|smc|variance"


@pytest.mark.parametrize("page", ["choosing", "map"])
def test_every_function_named_is_public(page):
    text = (ROOT / "book" / "reference" / f"{page}.md").read_text(encoding="utf-8")
    named = re.findall(rf"`({PACKAGES})\.(\w+)`", text)
    assert named
    for package, name in named:
        module = "mclib" if package == "mclib" else f"mclib.{package}"
        assert name in importlib.import_module(module).__all__, f"{package}.{name}"
