"""Every call that fitted a released name still fits.

released_names.json lists each public name of release 1.0 with its parameters, in
Python's own notation: "rng=" has a default, and those after "*" go by keyword.
At a release, add the new names with ``python -m tests.test_released_names``.
"""

import importlib
import inspect
import json
import pkgutil
from pathlib import Path

import pytest

import mclib

RECORD = Path(__file__).with_name("released_names.json")


def parameters(thing):
    try:
        signature = inspect.signature(thing)
    except (TypeError, ValueError):
        return None
    bare = [
        p.replace(annotation=p.empty, default=p.empty if p.default is p.empty else ...)
        for p in signature.parameters.values()
    ]
    return str(inspect.Signature(bare))[1:-1].replace("Ellipsis", "")


def surface():
    """Return every public name, and every public member of a class, as it is today."""
    found = {}
    packages = [m.name for m in pkgutil.walk_packages(mclib.__path__, "mclib.")]
    for package in ["mclib", *packages]:
        if "._" in package or ".graders" in package:
            continue
        module = importlib.import_module(package)
        for name in getattr(module, "__all__", []):
            found[f"{package}.{name}"] = parameters(thing := getattr(module, name))
            members = dir(thing) if inspect.isclass(thing) else []
            inherited = dir(Exception)
            for member in members:
                if member[0] != "_" and member not in inherited:
                    found[f"{package}.{name}.{member}"] = parameters(
                        getattr(thing, member)
                    )
    return found


def parsed(text):
    """Return the positional names in order, all the names, and the required ones."""
    words = [word for word in text.split(", ") if word not in ("", "/")]
    star = next((i for i, word in enumerate(words) if word[0] == "*"), len(words))
    named = [word for word in words if word[0] != "*"]
    return (
        [word.rstrip("=") for word in words[:star]],
        {word.rstrip("=") for word in named},
        {word for word in named if word[-1] != "="},
    )


def accepts(old, new):
    """Tell whether every call that fitted the parameters `old` fits `new`."""
    if old is None or new is None:
        return old is None
    (order, names, required), (new_order, new_names, new_required) = map(
        parsed, (old, new)
    )
    keywords_fit = "**" in new or ("**" not in old and names <= new_names)
    return (
        new_order[: len(order)] == order and keywords_fit and new_required <= required
    )


def test_the_released_names_take_the_same_calls():
    today, released = surface(), json.loads(RECORD.read_text(encoding="utf-8"))
    assert len(released) > 100
    assert [name for name in released if name not in today] == []
    assert [n for n, old in released.items() if not accepts(old, today[n])] == []


@pytest.mark.parametrize(
    ("new", "fits"),
    [
        ("f, n=, *, rng=", True),
        ("f, n=, rng=, *, jit=", True),
        ("g, n=, *, rng=", False),
        ("f, n, *, rng=", False),
        ("f, *, n=, rng=", False),
        ("f, n=, *, seed=", False),
        ("f, n=, *, rng=, jit", False),
    ],
)
def test_a_break_is_told_from_an_addition(new, fits):
    assert accepts("f, n=, *, rng=", new) is fits


if __name__ == "__main__":
    RECORD.write_text(json.dumps(surface(), indent=0) + "\n", encoding="utf-8")
