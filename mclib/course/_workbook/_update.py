"""Make a workbook in a folder, or bring the one that is there up to date."""

import collections
import contextlib
import copy
import functools
import json
import time
from collections.abc import Iterator
from importlib import resources
from pathlib import Path
from typing import NamedTuple

from mclib.course._workbook import _code, _files, _pages
from mclib.course._workbook._book import Book, chapter_files
from mclib.course._workbook._files import Notebook, digest, stamp
from mclib.course._workbook._merge import merge

PRIVATE = ".mclib"


class Report(NamedTuple):
    """What an update did."""

    created: int
    upgraded: int
    remarks: list[str]
    failures: list[str]


def default_folder() -> Path:
    """Return the current folder if it is a workbook, and otherwise ./workbook."""
    here = Path(PRIVATE).is_dir() or Path(_pages.WELCOME).exists()
    return Path() if here else Path("workbook")


@functools.cache
def released() -> dict[str, set[str]]:
    """Return the digests of release 1.0's cells, which had no record of their own."""
    text = resources.files(__package__).joinpath("released.json").read_text("utf-8")
    return {page: set(cells.split()) for page, cells in json.loads(text).items()}


def update(folder: Path, book: Book, solutions: bool = True) -> Report:
    """Write the book's notebooks into `folder`, around whatever the reader wrote."""
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file, and a workbook is a folder")
    where, source = folder.resolve(), book.folder.resolve()
    if where == source.parent or where.is_relative_to(source):
        raise ValueError(
            f"{folder} holds the book's sources, and a workbook needs a folder of its "
            "own: try mclib start workbook, outside book/"
        )
    return _Update(folder, book, solutions).run()


class _Update:
    def __init__(self, folder: Path, book: Book, solutions: bool) -> None:
        self.folder, self.book = folder, book
        self.fresh = _pages.notebooks(book, solutions)
        self.record = _Record(folder / PRIVATE / "record.json")
        self.offered = copy.deepcopy(self.record.written)
        self.sources = {
            page.name: {digest(piece.origin) for piece in page.pieces}
            for page in book.chapters
        }
        self.backups = _files.unused(
            folder / PRIVATE / "backups" / time.strftime("%Y-%m-%d-%H%M%S")
        )
        self.remarks: list[str] = []

    def run(self) -> Report:
        for notebook in self.fresh.values():
            self.record.written[stamp(notebook)["page"]] |= _listed(notebook)
        self.record.save()
        copies = self._other_copies()
        outcomes: collections.Counter[str] = collections.Counter()
        failures = []
        for name, notebook in self.fresh.items():
            try:
                outcomes[self._page(name, copies[stamp(notebook)["page"]])] += 1
            except (OSError, ValueError) as error:
                failures.append(f"{name} was left as it is: {error}")
        self.record.save()
        if self.backups.exists():
            self.remarks.append(f"The notebooks as they were are in {self.backups}")
        return Report(outcomes["created"], outcomes["upgraded"], self.remarks, failures)

    def _other_copies(self) -> dict[str, list[tuple[Path, Notebook]]]:
        """Find chapters under other names, the most recently saved first."""
        copies = collections.defaultdict(list)
        paths = [
            path
            for path in _files.files_under(self.folder)
            if path.suffix.lower() == ".ipynb"
            and path.is_file()
            and path.relative_to(self.folder).as_posix() not in self.fresh
        ]
        for path in sorted(paths, key=lambda path: -path.stat().st_mtime):
            try:
                notebook = _files.parse(path.read_bytes())
            except (OSError, ValueError) as cause:
                self.remarks.append(
                    f"{path} cannot be read, and is left alone: {cause}"
                )
            else:
                copies[_code.identity(notebook)].append((path, notebook))
        for path, notebook in self._checkout_beside():
            copies[_code.identity(notebook)].append((path, notebook))
        return copies

    def _checkout_beside(self) -> Iterator[tuple[Path, Notebook]]:
        """Find the chapters of a checkout of release 1.0, if the workbook is in one."""
        checkout = self.folder.resolve().parent / "book"
        if checkout not in (self.book.folder.resolve(), self.folder.resolve()):
            for path in chapter_files(checkout):
                with contextlib.suppress(OSError, ValueError):
                    notebook = _files.parse(path.read_bytes())
                    known = released().get(_code.identity(notebook), set())
                    missing = known - set(map(digest, notebook["cells"]))
                    if len(missing) < len(known) / 2:
                        yield path, notebook

    def _page(self, name: str, copies: list[tuple[Path, Notebook]]) -> str:
        path, fresh = self.folder / name, self.fresh[name]
        page = stamp(fresh)["page"]
        before = path.read_bytes() if path.exists() else None
        own = None if before is None else self._readable(path, before)
        notebook = own or fresh
        if own and stamp(own).get("edition") != stamp(fresh)["edition"]:
            notebook = self._merge(name, fresh, own, None)
        if before is not None and own is None:
            copies = [*_checkpoint(path), *copies]
        imported = set()
        for source, other in copies:
            # A copy that the reader made is needed only when the original is gone.
            if _is_released(other, page) or (own is None and notebook is fresh):
                imported |= set(map(digest, other["cells"])) - self._ours(page, other)
                notebook = self._merge(name, notebook, other, source)
        if notebook is own:
            return "current"
        if before is not None and own is None:
            damaged = _files.unused(path.with_suffix(".damaged.txt"))
            _files.write(damaged, before)
            self.remarks.append(f"{name}: the damaged file is kept as {damaged.name}")
        elif before is not None:
            _files.write(self.backups / name, before)
        if before != (path.read_bytes() if path.exists() else None):
            raise ValueError("it was saved during the upgrade; run mclib start again")
        _files.write(path, _files.serialise(notebook))
        self.record.imported[page] |= imported
        return "created" if before is None else "upgraded"

    def _readable(self, path: Path, data: bytes) -> Notebook | None:
        try:
            notebook = _files.parse(data)
        except _files.Unreadable as cause:
            self.remarks.append(f"{path.name} cannot be read, so is made anew: {cause}")
            return None
        if stamp(notebook).get("format", _pages.FORMAT) != _pages.FORMAT:
            raise ValueError("a newer mclib wrote it, so upgrade mclib")
        return notebook

    def _ours(self, page: str, old: Notebook) -> set[str]:
        ours = self.record.written[page] | released().get(page, set()) | _listed(old)
        return ours | self.sources.get(page, set()) if _is_released(old, page) else ours

    def _merge(
        self, name: str, new: Notebook, old: Notebook, source: Path | None
    ) -> Notebook:
        """Merge the notebook that was at `name`, or else its copy at `source`."""
        page = stamp(new)["page"]
        ours = self._ours(page, old)
        visiting = source is not None and (
            new is not self.fresh[name] or _is_released(old, page)
        )
        if visiting and (self.folder / name).exists():
            ours |= self.record.imported[page]
        unlisted = released() if _is_released(old, page) else self.offered
        seen = _listed(old) or unlisted.get(page, set())
        merged = merge(new["cells"], old["cells"], ours, seen, visiting=visiting)
        if source and not merged.kept:
            return new
        if merged.kept:
            cells = f"{merged.kept} cell{'s' * (merged.kept > 1)} of yours"
            done = f"copied {cells} from {source}" if source else f"kept {cells}"
            notes = f'; search it for "Upgrade note" ({merged.notes} new)'
            self.remarks.append(f"{name}: {done}{notes * bool(merged.notes)}")
        metadata = new["metadata"] | ({} if visiting else old["metadata"])
        metadata["mclib"] = stamp(new)
        return new | {"cells": merged.cells, "metadata": metadata}


class _Record:
    """Digests by page: of the cells written here, and of those copied from old files.

    A notebook lists its own cells too, so the loss of either list costs nothing.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.written: dict[str, set[str]] = collections.defaultdict(set)
        self.imported: dict[str, set[str]] = collections.defaultdict(set)
        with contextlib.suppress(
            OSError, ValueError, LookupError, AttributeError, TypeError
        ):
            saved = json.loads(path.read_bytes())
            for key, pages in self._parts().items():
                pages.update({page: set(x.split()) for page, x in saved[key].items()})

    def _parts(self) -> dict[str, dict[str, set[str]]]:
        return {"written": self.written, "imported": self.imported}

    def save(self) -> None:
        content = {
            key: {page: " ".join(sorted(x)) for page, x in pages.items() if x}
            for key, pages in self._parts().items()
        }
        text = json.dumps({"format": _pages.FORMAT, **content}, indent=1)
        _files.write(self.path, text.encode())


def _listed(notebook: Notebook) -> set[str]:
    return set(str(stamp(notebook).get("cells", "")).split())


def _is_released(notebook: Notebook, page: str) -> bool:
    """Recognise a chapter in the form of the book's sources, as release 1.0 had it."""
    opening = f"({page})="
    prose = (cell["source"] for cell in notebook["cells"])
    return not stamp(notebook) and any(text.startswith(opening) for text in prose)


def _checkpoint(path: Path) -> list[tuple[Path, Notebook]]:
    """Return the copy that Jupyter made at the last manual save, if it is readable."""
    saved = path.parent / ".ipynb_checkpoints" / f"{path.stem}-checkpoint.ipynb"
    try:
        return [(saved, _files.parse(saved.read_bytes()))]
    except (OSError, ValueError):
        return []
