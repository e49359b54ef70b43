"""Read notebooks as they really arrive, and write files all at once or not at all."""

import hashlib
import itertools
import json
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

Cell = dict[str, Any]  # as in the notebook format, with its source in one string
Notebook = dict[str, Any]

_TOOL_FOLDERS = {"__MACOSX", "__pycache__", "_build", "node_modules", "site-packages"}


class Unreadable(ValueError):
    """A file that is no notebook. The message names the cause."""


def parse(data: bytes) -> Notebook:
    """Read a notebook, asking no more of it than a list of cells with text in them."""
    notebook = _decode(data)
    cells = notebook.get("cells") if isinstance(notebook, dict) else None
    if isinstance(notebook, dict) and "worksheets" in notebook:
        raise Unreadable("it is in notebook format 3: save it again from Jupyter")
    if not isinstance(cells, list):
        raise Unreadable("it is JSON, but not a notebook: it has no list of cells")
    for number, cell in enumerate(cells, 1):
        try:
            cell["source"] = "".join(cell.get("source") or "")
            cell["cell_type"] = str(cell["cell_type"])
        except (AttributeError, KeyError, TypeError):
            raise Unreadable(f"its cell {number} is not a notebook cell") from None
    for holder in (notebook, *cells):
        if not isinstance(holder.get("metadata"), dict):
            holder["metadata"] = {}
    return dict(notebook)


def _decode(data: bytes) -> Any:
    if not data.strip():
        raise Unreadable("the file is empty")
    try:
        return json.loads(data, strict=False)  # detects a byte-order mark and UTF-16
    except (ValueError, RecursionError) as error:
        start = data[:200].lstrip(b"\xef\xbb\xbf \t\r\n")
        if start.startswith(b"%PDF"):
            cause = "it is a PDF, not a notebook"
        elif start.startswith(b"<"):
            cause = "it is a web page, not a notebook"
        elif b"\n<<<<<<< " in data:
            cause = "it holds the markers of an unresolved git conflict"
        elif not start.startswith(b"{"):
            cause = "it is not a notebook: a notebook is JSON"
        elif isinstance(error, UnicodeDecodeError):
            cause = f"it is not UTF-8, at byte {error.start}: save it again as UTF-8"
        else:
            cause = f"it is damaged or cut short, and is not valid JSON ({error})"
        raise Unreadable(cause) from None


def serialise(notebook: Notebook) -> bytes:
    """Lay a notebook out as Jupyter does."""
    cells = [
        cell | {"source": cell["source"].splitlines(keepends=True)}
        for cell in notebook["cells"]
    ]
    text = json.dumps(
        notebook | {"cells": cells}, indent=1, ensure_ascii=False, sort_keys=True
    )
    return f"{text}\n".encode(errors="backslashreplace")


def new_cell(kind: str, source: str, name: str = "") -> Cell:
    """Make a cell that has not been run, whose id is `name`."""
    cell: Cell = {"cell_type": kind, "id": name, "metadata": {}, "source": source}
    return cell | ({"execution_count": None, "outputs": []} if kind == "code" else {})


def digest(cell: Cell) -> str:
    """Identify a cell by its type and text, whatever its line endings."""
    text = f"{cell['cell_type']}\n{cell['source']}".replace("\r\n", "\n")
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:12]


def stamp(notebook: Notebook) -> dict[str, Any]:
    """Return what the workbook recorded in a notebook's metadata, if it is there."""
    found = notebook["metadata"].get("mclib")
    return found if isinstance(found, dict) else {}


def write(path: Path, data: bytes) -> None:
    """Write a file so that an interruption leaves either the old one or the new."""
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{secrets.token_hex(4)}.part")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def unused(path: Path) -> Path:
    """Return `path`, or if it is taken the first free one of name-2, name-3, ..."""
    others = (path.with_stem(f"{path.stem}-{i}") for i in itertools.count(2))
    return next(p for p in itertools.chain([path], others) if not os.path.lexists(p))


def is_litter(name: str) -> bool:
    """Say whether a file or folder is hidden, or is one that tools leave behind."""
    return (name.startswith(".") and name not in (".", "..")) or name in _TOOL_FOLDERS


def files_under(folder: Path) -> Iterator[Path]:
    """Yield in order the files that a person put under `folder`."""
    for parent, folders, files in os.walk(folder):
        if "pyvenv.cfg" in files or "conda-meta" in folders:
            folders.clear()
            if Path(parent) != folder:
                continue
        folders[:] = sorted(name for name in folders if not is_litter(name))
        yield from (Path(parent, name) for name in sorted(files) if not is_litter(name))
