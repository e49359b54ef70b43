"""Make the workbook's notebooks from the book."""

import subprocess
from importlib import resources
from pathlib import Path
from typing import NamedTuple

from mclib.course._workbook import _citations, _code, _files
from mclib.course._workbook._book import Book, Page, Piece
from mclib.course._workbook._files import Cell, Notebook, digest, new_cell
from mclib.course._workbook._markdown import Writer

FORMAT = 1
WELCOME = "00-welcome.ipynb"

_METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "pygments_lexer": "ipython3"},
}
# JupyterLab and VS Code read the first, and Colab the second.
_FOLDED = {"jupyter": {"source_hidden": True}, "cellView": "form"}


class _Draft(NamedTuple):
    cell: Cell
    replaceable: bool = True


def notebooks(book: Book, solutions: bool = True) -> dict[str, Notebook]:
    """Return every notebook of a fresh workbook, by its path there."""
    works, edited = _citations.read(book.folder), _edited_in_checkout(book.folder)
    made = {WELCOME: _notebook("welcome", _welcome(book))}
    for page in (*book.chapters, *book.references, *book.solutions * solutions):
        writer = Writer(book, page, works, solutions)
        drafts = [_draft(piece, page, writer, edited) for piece in page.pieces]
        if writer.cited:
            entries = sorted(f"- {work.reference}" for work in writer.cited)
            text = "\n".join(["**Works cited**", "", *entries])
            drafts.append(_Draft(new_cell("markdown", text, "works-cited")))
        made[page.path] = _notebook(page.name, drafts)
    return made


def _draft(piece: Piece, page: Page, writer: Writer, edited: set[str]) -> _Draft:
    origin = piece.origin
    prose = origin["cell_type"] == "markdown"
    source = writer.write(piece.blocks) if prose else origin["source"]
    cell = new_cell(origin["cell_type"], source, piece.name)
    if "hide-input" in origin["metadata"].get("tags", []):
        cell["metadata"] |= _FOLDED
    if "attachments" in origin:
        cell["attachments"] = origin["attachments"]
    # Readers once worked in book/ itself. What they typed there is theirs to keep.
    answered = page.number and _code.checked(cell) and not _code.is_untouched(cell)
    return _Draft(cell, not answered and digest(origin) not in edited)


def _notebook(name: str, drafts: list[_Draft]) -> Notebook:
    drafts = [draft for draft in drafts if draft.cell["source"]]
    cells = [draft.cell for draft in drafts]
    edition = "".join(digest(cell) + str(cell["metadata"]) for cell in cells)
    stamp = {
        "format": FORMAT,
        "page": name,
        "edition": digest(new_cell("raw", edition)),
        "cells": " ".join(digest(draft.cell) for draft in drafts if draft.replaceable),
    }
    metadata = _METADATA | {"mclib": stamp}
    return {"cells": cells, "metadata": metadata, "nbformat": 4, "nbformat_minor": 5}


def _welcome(book: Book) -> list[_Draft]:
    text = resources.files(__package__).joinpath("welcome.md").read_text("utf-8")
    contents = [f"{page.number}. [{page.title}]({page.path})" for page in book.chapters]
    if links := [f"[{page.title}]({page.path})" for page in book.references]:
        contents.append(f"\nFor look-up: {' · '.join(links)}")
    before, code, after = text.replace("```python", "```").split("```")
    after = after.format(contents="\n".join(contents))
    return [
        _Draft(new_cell("markdown", before.strip(), "welcome")),
        _Draft(new_cell("code", code.strip(), "progress")),
        _Draft(new_cell("markdown", after.strip(), "contents")),
    ]


def _edited_in_checkout(folder: Path) -> set[str]:
    """Return the digests of the cells in a git checkout that are not committed."""
    if not (folder.parent / ".git").exists():
        return set()

    def git(*arguments: str) -> bytes:
        command = ["git", "-C", str(folder), *arguments]
        return subprocess.check_output(command, stderr=subprocess.DEVNULL)

    def digests(data: bytes) -> set[str]:
        return set(map(digest, _files.parse(data)["cells"]))

    edited: set[str] = set()
    try:
        listed = git("diff", "--name-only", "--relative", "--diff-filter=M", "HEAD")
        for name in listed.decode().splitlines():
            if name.endswith(".ipynb"):
                committed = digests(git("show", f"HEAD:./{name}"))
                edited |= digests((folder / name).read_bytes()) - committed
    except (OSError, ValueError, subprocess.CalledProcessError):
        pass  # with no git to ask, an answer is still known by not being blank
    return edited
