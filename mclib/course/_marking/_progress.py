"""Show a reader what is right, wrong and untried in a workbook."""

import html
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mclib.course._marking._marks import Mark
    from mclib.course._workbook._book import Book

_SIGNS = {"right": "✓", "wrong": "✗", "blank": "○", "error": "✗"}
_COLOURS = {"✓": "#009E73", "✗": "#D55E00", "○": "#888888"}


def progress(folder: str | os.PathLike[str] | None = None) -> None:
    """Grade the saved answers in a workbook afresh, and show how each exercise stands.

    Parameters
    ----------
    folder : path, optional
        The workbook. By default the current folder if it is one, or else ``workbook``.

    Examples
    --------
    >>> from mclib.course import progress
    >>> progress("no-such-folder")
    Traceback (most recent call last):
    ValueError: there is no workbook in no-such-folder: make one with mclib start
    """
    # Imported here, since every chapter imports this module and few call it.
    from mclib.course._figures import publish
    from mclib.course._workbook._book import Book
    from mclib.course._workbook._update import default_folder

    book, place = Book(), default_folder() if folder is None else Path(folder)
    marks, faults = standing(place, book)
    publish(
        {
            "text/plain": as_text(book, marks, faults),
            "text/html": _as_html(book, marks, faults, place),
        }
    )


def standing(folder: Path, book: "Book") -> tuple[dict[str, "Mark"], list[str]]:
    """Return each exercise's mark, and a line for each notebook that has a fault.

    Where two notebooks answer an exercise, the one saved last counts.
    """
    from mclib.course._marking._kernel import Settings
    from mclib.course._marking._marks import UNTRIED, Mark, Marker
    from mclib.course._marking._submissions import Batch, shown_name
    from mclib.course._workbook._files import files_under

    files = (path for path in files_under(folder) if path.is_file())
    paths = [path for path in files if path.suffix.lower() == ".ipynb"]
    found = [s for s in Batch(paths).submissions if not s.page.startswith("sol")]
    if not found:
        raise ValueError(f"there is no workbook in {folder}: make one with mclib start")
    settings, finished = Settings(), []

    def count(marks: list[Mark]) -> None:
        finished.append(marks)
        if sys.stderr.isatty():
            line = f"Grading: {len(finished)} of {len(found)} notebooks"
            print(
                line if len(finished) < len(found) else " " * len(line),
                end="\r",
                file=sys.stderr,
            )

    marks = Marker(book, settings).mark_all(found, count)
    if settings.cancelled.is_set():
        raise KeyboardInterrupt

    saved = {shown_name(path.as_posix()): path.stat().st_mtime for path in paths}

    def rank(mark: Mark) -> tuple[bool, bool, float]:
        return mark.outcome != "blank", mark.is_begun, saved.get(mark.file, 0)

    best = {x: Mark("", x, each.number, *UNTRIED) for x, each in book.exercises.items()}
    best |= {m.exercise: m for m in sorted((m for m in marks if m.number), key=rank)}
    harmless = {s.name for s in found if not (s.fault or s.page.startswith("chapter"))}
    faulty = (mark for mark in marks if not mark.exercise and mark.file not in harmless)
    return best, [f"{mark.file}: {mark.reason}" for mark in faulty]


def as_text(book: "Book", marks: dict[str, "Mark"], faults: list[str]) -> str:
    """Give each chapter a line of signs, and each wrong answer its reason."""
    rows = {
        page.name: " ".join(
            _SIGNS[marks[each.label].outcome] for each in book.exercises_of(page.name)
        )
        for page in book.chapters
    }
    width = max(map(len, rows.values()))
    lines = [f"{rows[p.name]:{width}}  {p.number:2}. {p.title}" for p in book.chapters]
    remarks = [f"{_SIGNS[m.outcome]} {_remark(m)}" for m in _unfinished(marks)]
    sections = ["\n".join(lines), "\n".join(remarks + faults), _total(marks)]
    return "\n\n".join(filter(None, sections))


def _as_html(
    book: "Book", marks: dict[str, "Mark"], faults: list[str], folder: Path
) -> str:
    def sign(mark: "Mark") -> str:
        path = (folder / book.exercises[mark.exercise].chapter.path).as_posix()
        shown = _SIGNS[mark.outcome]
        return (
            f'<a href="{html.escape(path)}#cell-id={mark.exercise}" '
            f'title="{html.escape(_remark(mark))}" '
            f'style="color:{_COLOURS[shown]};padding:0 0.2em"><b>{shown}</b></a>'
        )

    left = '<td style="text-align:left;padding:0.15em 0.6em">'
    rows = "".join(
        f"<tr>{left}{page.number}. {html.escape(page.title)}</td>{left}"
        + "".join(sign(marks[each.label]) for each in book.exercises_of(page.name))
        + "</td></tr>"
        for page in book.chapters
    )
    remarks = [f"{sign(m)} {html.escape(_remark(m))}" for m in _unfinished(marks)]
    notes = "".join(f"<p>{line}</p>" for line in [*remarks, *map(html.escape, faults)])
    table = f'<table style="margin-left:0">{rows}</table>'
    return f"<p><b>{_total(marks)}</b> Each sign is a link.</p>{notes}{table}"


def _unfinished(marks: dict[str, "Mark"]) -> list["Mark"]:
    """List the answers that are wrong, and those that are begun but count as blank."""
    return [m for m in marks.values() if m.is_begun and m.outcome != "right"]


def _remark(mark: "Mark") -> str:
    return f"Exercise {mark.number} ({mark.exercise}): {mark.reason}"


def _total(marks: dict[str, "Mark"]) -> str:
    signs = [_SIGNS[mark.outcome] for mark in marks.values()]
    right, wrong, untried = map(signs.count, "✓✗○")
    return f"{right} right (✓), {wrong} wrong (✗), {untried} untried or unfinished (○)."
