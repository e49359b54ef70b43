"""Find and read the book's sources."""

import json
from pathlib import Path

import yaml

ROOT = Path(__file__).resolve().parents[2]
SITE = ROOT / "_build" / "html"

_CONTENTS = yaml.safe_load((ROOT / "_toc.yml").read_text(encoding="utf-8"))
PAGES = [
    _CONTENTS["root"],
    *(entry["file"] for part in _CONTENTS["parts"] for entry in part["chapters"]),
]
CHAPTERS = [page for page in PAGES if page.startswith("book/part")]
SOLUTIONS = [page for page in PAGES if page.startswith("book/solutions/")]


def solutions_of(chapter):
    return f"book/solutions/{Path(chapter).name}"


def notebook(page):
    return json.loads((ROOT / f"{page}.ipynb").read_text(encoding="utf-8"))


def cells(page, kind):
    """Return the source of each ``"code"`` or ``"markdown"`` cell of a notebook."""
    found = notebook(page)["cells"]
    return ["".join(cell["source"]) for cell in found if cell["cell_type"] == kind]


def prose(page):
    return "\n\n".join(cells(page, "markdown"))
