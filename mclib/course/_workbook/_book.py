"""The book's sources, cut into the workbook's pages, with every label numbered."""

import collections
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from mclib.course._workbook import _files, _myst
from mclib.course._workbook._files import Cell
from mclib.course._workbook._myst import Block

# As `prf_realtyp_to_countertyp` in the site's configuration.
_COUNTED_AS_THEOREMS = {"corollary", "lemma", "proposition"}
_REFERENCE_PAGES = ("choosing", "notation", "terms", "sources")


@dataclass
class Piece:
    """One cell of the workbook: a cell of code, or prose cut before each label."""

    name: str
    origin: Cell
    blocks: list[Block] = field(default_factory=list)


@dataclass
class Page:
    """One notebook of the workbook."""

    name: str  # "chapter-2", "sol-weibull-inversion" or "notation"
    path: str  # within the workbook
    source: Path
    pieces: list[Piece]
    number: int = 0
    title: str = ""


class Target(NamedTuple):
    """Where a label leads, and what a reference to it reads."""

    path: str
    cell: str
    text: str


class Exercise(NamedTuple):
    """An exercise, with the number that it has on the site."""

    label: str
    number: str
    chapter: Page
    box: Block


def location() -> Path:
    """Return the folder of the sources: inside an installed wheel, or book/."""
    course = Path(__file__).resolve().parents[1]
    packed = course / "_book"
    return packed if packed.is_dir() else course.parents[1] / "book"


def chapter_files(folder: Path) -> list[Path]:
    """List the chapters in order. A stray copy has no solutions under its name."""
    found = sorted(folder.glob("part*/[0-9][0-9]-*.ipynb"), key=lambda path: path.name)
    return [path for path in found if (folder / "solutions" / path.name).exists()]


class Book:
    """Everything that the workbook is made from."""

    def __init__(self, folder: Path | None = None) -> None:
        self.folder = folder or location()
        self.targets: dict[str, Target] = {}
        self.exercises: dict[str, Exercise] = {}
        self.chapters = [_chapter(path) for path in chapter_files(self.folder)]
        if not self.chapters:
            raise ValueError(f"there are no chapters in {self.folder}: reinstall mclib")
        paths = [self.folder / f"reference/{name}.md" for name in _REFERENCE_PAGES]
        self.references = [_reference(path) for path in paths if path.exists()]
        for page in (*self.chapters, *self.references):
            self._index(page)
        self.solutions = [
            page for chapter in self.chapters for page in self._solutions(chapter)
        ]
        for page in self.solutions:
            self._index(page)

    def exercises_of(self, name: str) -> list[Exercise]:
        """List the exercises of the chapter called `name`, as ``"chapter-2"``."""
        return [each for each in self.exercises.values() if each.chapter.name == name]

    def _index(self, page: Page) -> None:
        """Give headings and boxes the site's numbers, and note the page's labels."""
        counts: collections.Counter[str] = collections.Counter()
        sections: list[int] = []

        def count(kind: str) -> str:
            counts[kind] += 1
            return f"{page.number}.{counts[kind]}" if page.number else str(counts[kind])

        for piece in page.pieces:
            waiting = []
            for block in (inner for top in piece.blocks for inner in top.walk()):
                kind, text = block.kind.removeprefix("prf:"), block.text
                if kind == "heading":
                    page.title = page.title or text
                    sections = [*sections, 0, 0, 0, 0, 0, 0][: block.level]
                    sections[-1] += 1
                    if page.number:
                        block.number = ".".join(map(str, [page.number, *sections[1:]]))
                elif kind == "exercise" or (kind != block.kind and kind != "proof"):
                    shared = kind in _COUNTED_AS_THEOREMS
                    block.number = count("theorem" if shared else kind)
                    text = f"{kind.capitalize()} {block.number}"
                elif kind == "solution":
                    text = page.title
                elif kind == "text":
                    for formula in _myst.equations(text):
                        number = f"({count('equation')})"
                        self.targets[formula[2]] = Target(page.path, piece.name, number)
                if kind == "exercise":
                    exercise = Exercise(block.label, block.number, page, block)
                    self.exercises[block.label] = exercise
                waiting += [block.label] if block.label else []
                while waiting and kind != "target":
                    label = waiting.pop()
                    shown = page.title if kind in ("text", "code") else text
                    self.targets[label] = Target(page.path, piece.name, shown)
            for label in waiting:
                self.targets[label] = Target(page.path, piece.name, page.title)

    def _solutions(self, chapter: Page) -> list[Page]:
        """Give each solution a page: its exercise, the imports, and its section."""
        source = self.folder / "solutions" / chapter.source.name
        preamble: list[Piece] = []
        sections: dict[str, list[Piece]] = {}
        current, pieces = preamble, _pieces(_read(source), cut_sections=True)
        for i, piece in enumerate(pieces):
            if _opens_section(piece) and (label := _solved(pieces[i:])):
                current = sections.setdefault(label, [])
                piece.blocks = [b for b in piece.blocks if b.level != 2]
            if piece.blocks or piece.origin["cell_type"] != "markdown":
                current.append(piece)
        imports = [piece for piece in preamble if piece.origin["cell_type"] == "code"]
        pages = []
        for label in (label for label in self.exercises if label in sections):
            exercise, name = self.exercises[label], label.removeprefix("ex-")
            title = Block("heading", f"Solution to Exercise {exercise.number}", level=1)
            back = f"From {{ref}}`chapter {chapter.number} <{label}>`."
            opening = [title, Block("text", back)]
            opening.append(Block("recalled", label, children=exercise.box.children))
            head = Piece("exercise", _files.new_cell("markdown", ""), opening)
            content = [head, *imports, *sections[label]]
            pages.append(
                Page(f"sol-{name}", f"solutions/{name}.ipynb", source, content)
            )
        return pages


def _read(path: Path) -> list[Cell]:
    try:
        return list(_files.parse(path.read_bytes())["cells"])
    except _files.Unreadable as cause:
        raise ValueError(
            f"the book's own {path} cannot be read: {cause}. Copy it somewhere safe if "
            "it holds work of yours, then restore it with git or reinstall mclib"
        ) from None


def _chapter(path: Path) -> Page:
    number = int(path.name[:2])
    return Page(f"chapter-{number}", path.name, path, _pieces(_read(path)), number)


def _reference(path: Path) -> Page:
    cell = _files.new_cell("markdown", path.read_text(encoding="utf-8"), "page")
    return Page(path.stem, f"reference/{path.stem}.ipynb", path, _pieces([cell]))


def _pieces(cells: list[Cell], cut_sections: bool = False) -> list[Piece]:
    """Cut prose before each label, which then names a cell that links can reach."""
    pieces: list[Piece] = []
    for position, cell in enumerate(cells):
        name = str(cell.get("id") or f"cell-{position}")
        pieces.append(Piece(name, cell))
        prose = cell["source"] if cell["cell_type"] == "markdown" else ""
        for block in _myst.parse(prose):
            begun = any(before.kind != "target" for before in pieces[-1].blocks)
            if begun and (block.label or (cut_sections and block.level == 2)):
                pieces.append(Piece(f"{name}-{len(pieces)}", cell))
            if block.label and not pieces[-1].blocks:
                pieces[-1].name = re.sub(r"(?a)[^\w-]", "-", block.label)[:64]
            pieces[-1].blocks.append(block)
    return pieces


def _opens_section(piece: Piece) -> bool:
    return any(block.level == 2 for block in piece.blocks)


def _solved(pieces: list[Piece]) -> str:
    """Return the label of the exercise that the first section of `pieces` solves."""
    for i, piece in enumerate(pieces):
        if i and _opens_section(piece):
            break
        for block in piece.blocks:
            if block.kind == "solution":
                return block.text
    return ""
