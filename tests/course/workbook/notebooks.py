"""Small books and notebooks for the tests of the workbook and of marking."""

import json
from pathlib import Path

from mclib.course._workbook._book import Book

CHAPTER_2 = "02-inversion-and-rejection.ipynb"
WEIBULL = """def weibull_quantile(u, k, s):
    return s * (-np.log(1 - u)) ** (1 / k)


check("ex-weibull-inversion", weibull_quantile)"""


def prose(source, name=None):
    named = {"id": name} if name else {}
    return {"cell_type": "markdown", "metadata": {}, "source": source, **named}


def code(source, name=None):
    unrun = {"cell_type": "code", "execution_count": None, "outputs": []}
    return prose(source, name) | unrun


def notebook(*cells):
    return {"cells": list(cells), "metadata": {}, "nbformat": 4, "nbformat_minor": 5}


def save(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(content, ensure_ascii=False), encoding="utf-8")
    return path


def load(path):
    content = json.loads(path.read_text(encoding="utf-8"))
    for cell in content["cells"]:
        cell["source"] = "".join(cell["source"])
    return content


def sources(path):
    return [cell["source"] for cell in load(path)["cells"]]


def holding(content, text):
    """Return the first cell of a notebook whose source contains `text`."""
    return next(cell for cell in content["cells"] if text in cell["source"])


def released_chapter_2():
    """Return chapter 2 exactly as release 1.0 had it."""
    return load(Path(__file__).with_name("released_chapter_2.json"))


def exercise(name, statement="Do it.", docstring=""):
    box = (
        f":::{{exercise}} The {name} (core, pencil)\n:label: ex-{name}\n\n{statement}"
        f"\n\n[Solution](../solutions/01-darts.ipynb#sol-{name})\n:::"
    )
    starter = f"def {name}():\n{docstring}    raise NotImplementedError"
    return [
        prose(box, f"{name}-box"),
        code(f'{starter}\n\n\ncheck("ex-{name}", {name})', f"{name}-starter"),
    ]


def small_book(folder, *cells, solutions=()):
    """Write a book whose only chapter has these cells after its title."""
    opening = [
        prose("(chapter-1)=\n# Darts", "title"),
        code('rng = start("chapter-1")', "imports"),
    ]
    save(folder / "part1/01-darts.ipynb", notebook(*opening, *cells))
    save(folder / "solutions/01-darts.ipynb", notebook(*solutions))
    return Book(folder)
