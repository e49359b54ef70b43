"""Find the notebooks in files, folders and zips.

A zip is read in memory and never unpacked, so no name inside it becomes a path.
"""

import contextlib
import functools
import importlib.util
import io
import lzma
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple

from mclib.course._workbook import _code, _files
from mclib.course._workbook._files import Cell, Unreadable

MEGABYTE = 10**6
MAX_FILE = 50 * MEGABYTE
MAX_UNPACKED = 2000 * MEGABYTE  # of one zip, with the zips inside it
MAX_ENTRIES = 50_000
MAX_NESTING = 3

_COMPANIONS = {".py", ".csv", ".txt", ".json", ".npy", ".npz"}
_READ_ERRORS = (
    *(OSError, EOFError, ValueError, RuntimeError),  # a password is a RuntimeError
    *(zipfile.BadZipFile, zlib.error, lzma.LZMAError),
)


@dataclass
class Submission:
    """A notebook's code, or the reason why a file could not be read."""

    name: str
    cells: list[Cell] = field(default_factory=list)  # of every type, without outputs
    page: str = ""
    companions: dict[str, bytes] = field(default_factory=dict)
    fault: str = ""


class _Entry(NamedTuple):
    path: PurePosixPath  # within the folder or zip
    size: int
    open: Callable[[], IO[bytes]]


class Batch:
    """The submissions under some paths, and the other files that were passed over."""

    def __init__(self, paths: Iterable[Path]) -> None:
        self.submissions: list[Submission] = []
        self.passed_over: list[str] = []
        self._names: set[str] = set()
        self._read: set[Path] = set()
        self._unpacked = self._entries = 0
        for path in paths:
            if path.is_dir():
                entries = self._on_disk(_files.files_under(path), path)
                self._folder(path.as_posix(), entries, depth=0)
            elif path.resolve() not in self._read:
                self._read.add(path.resolve())
                beside = _entries_beside(path)
                entry = _entry(path, path.parent)
                self._file(path.as_posix(), entry, beside, depth=0, named=True)

    def _on_disk(self, paths: Iterable[Path], root: Path) -> list[_Entry]:
        new = [p for p in paths if p.is_file() and p.resolve() not in self._read]
        self._read.update(path.resolve() for path in new)
        return [_entry(path, root) for path in new]

    def _folder(self, name: str, entries: list[_Entry], depth: int) -> None:
        neighbours: dict[PurePosixPath, list[_Entry]] = {}
        for entry in entries:
            neighbours.setdefault(entry.path.parent, []).append(entry)
        for entry in entries:
            shown = f"{name}/{entry.path}".removeprefix("./")
            self._file(shown, entry, neighbours[entry.path.parent], depth)

    def _file(
        self,
        name: str,
        entry: _Entry,
        beside: list[_Entry],
        depth: int,
        named: bool = False,
    ) -> None:
        lowered = entry.path.name.lower()
        try:
            with entry.open() as file:
                head = file.read(4096)
            claimed = named or ".ipynb" in lowered
            if lowered.endswith(".zip") or (claimed and head.startswith(b"PK\x03\x04")):
                self._zip(name, entry, depth)
            elif claimed or re.match(rb'(?s)\W*\{.*"(cells|nbformat)"\s*:', head):
                self._notebook(name, entry, beside, depth, named)
            else:
                self.passed_over.append(name)
        except Unreadable as cause:
            self._add(Submission(name, fault=str(cause)))
        except _READ_ERRORS as error:
            locked = "password required" in str(error)
            cause_text = "the zip needs a password" if locked else str(error)
            self._add(Submission(name, fault=f"it cannot be read: {cause_text}"))

    def _bytes(self, entry: _Entry, limit: int, depth: int) -> bytes:
        if entry.size > limit:
            raise Unreadable(f"it is larger than the limit of {limit // MEGABYTE} MB")
        self._unpacked += entry.size if depth else 0
        if depth and self._unpacked > MAX_UNPACKED:
            raise Unreadable(
                f"its zip unpacks beyond the limit of {MAX_UNPACKED // MEGABYTE} MB"
            )
        with entry.open() as file:
            return file.read(entry.size)

    def _zip(self, name: str, entry: _Entry, depth: int) -> None:
        if depth == MAX_NESTING:
            raise Unreadable(f"zips are nested more than the limit of {depth} deep")
        if depth == 0:
            self._unpacked = self._entries = 0
        found = len(self.submissions)
        file = (
            io.BytesIO(self._bytes(entry, 4 * MAX_FILE, depth))
            if depth
            else entry.open()
        )
        with file, zipfile.ZipFile(file) as archive:
            self._entries += len(archive.infolist())
            if self._entries > MAX_ENTRIES:
                raise Unreadable(
                    f"it has more than the limit of {MAX_ENTRIES:,} entries"
                )
            entries = [
                _Entry(path, item.file_size, functools.partial(archive.open, item))
                for item in archive.infolist()
                if not item.filename.endswith(("/", "\\"))
                and not any(map(_files.is_litter, (path := _zip_path(item)).parts))
            ]
            self._folder(name, sorted(entries, key=lambda e: e.path), depth + 1)
        if len(self.submissions) == found:
            raise Unreadable("the zip holds no notebook")

    def _notebook(
        self, name: str, entry: _Entry, beside: list[_Entry], depth: int, named: bool
    ) -> None:
        notebook = _files.parse(self._bytes(entry, MAX_FILE, depth))
        page = _code.identity(notebook)
        cells = [
            _files.new_cell(cell["cell_type"], cell["source"].replace("\r\n", "\n"))
            for cell in notebook["cells"]
        ]
        # A whole workbook handed in has pages that are not the student's work.
        is_solution = page.startswith("sol-") and entry.path.parent.name == "solutions"
        is_reading = _files.stamp(notebook) and not any(map(_code.checked, cells))
        if not named and (is_solution or (is_reading and "chapter" not in page)):
            return
        code = "\n".join(c["source"] for c in cells if c["cell_type"] == "code")
        companions = {}
        for other in beside:
            if other.size <= MAX_FILE and _is_used(other.path, code):
                with contextlib.suppress(*_READ_ERRORS):
                    companions[other.path.name] = self._bytes(other, MAX_FILE, depth)
        self._add(Submission(name, cells, page, companions))

    def _add(self, submission: Submission) -> None:
        name = submission.name = shown_name(submission.name)
        copies = 1
        while submission.name in self._names:
            copies += 1
            submission.name = f"{name} ({copies})"
        self._names.add(submission.name)
        self.submissions.append(submission)


def shown_name(name: str) -> str:
    """Spell a file's name in one way, whichever system stored its accents."""
    return unicodedata.normalize("NFC", name.encode(errors="replace").decode())


def _entry(path: Path, root: Path) -> _Entry:
    inside = PurePosixPath(path.relative_to(root).as_posix())
    return _Entry(inside, path.stat().st_size, lambda: path.open("rb"))


def _entries_beside(path: Path) -> list[_Entry]:
    others = (p for p in path.parent.glob("*") if p.suffix in _COMPANIONS)
    return [_entry(other, path.parent) for other in others if other.is_file()]


def _zip_path(item: zipfile.ZipInfo) -> PurePosixPath:
    name = item.filename
    if not item.flag_bits & 0x800:  # macOS and Linux write UTF-8 without saying so
        with contextlib.suppress(UnicodeError):
            name = name.encode("cp437").decode()
    return PurePosixPath(name.replace("\\", "/").lstrip("/"))


def _is_used(path: PurePosixPath, code: str) -> bool:
    """Say whether a file is a student's own module or data, which `code` names."""
    if path.suffix not in _COMPANIONS or not re.fullmatch(r"[\w -]+", path.stem):
        return False
    if path.suffix != ".py":
        return path.name in code
    if not re.search(rf"\b(import|from|run) +{re.escape(path.stem)}\b", code):
        return False
    installed = importlib.util.find_spec(path.stem)
    return installed is None or Path(installed.origin or "").parent == Path.cwd()
