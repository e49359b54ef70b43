"""Turn each submission into one mark for each exercise."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import NamedTuple

import psutil

from mclib.course._marking import _running
from mclib.course._marking._kernel import Event, Settings
from mclib.course._marking._submissions import Submission
from mclib.course._workbook import _code
from mclib.course._workbook._book import Book
from mclib.course._workbook._files import Cell, digest
from mclib.course._workbook._update import released

OUTCOMES = ("right", "wrong", "blank", "error")
UNTRIED = ("blank", "not attempted yet")

_ABSENT = ("blank", "no check(...) in the notebook has this label")
_UNREACHED = ("blank", "its check(...) is never called")
_UNCHECKED = "cell {} defines {}, but no check(...) of this exercise is given it"

Verdict = tuple[str, str]


class Mark(NamedTuple):
    """A row of the CSV."""

    file: str
    exercise: str
    number: str
    outcome: str
    reason: str

    @property
    def is_begun(self) -> bool:
        """Say whether there is any sign of an answer, even one that counts as blank."""
        return (self.outcome, self.reason) not in (UNTRIED, _ABSENT)


class Marker:
    """Marks submissions against a book, and a lecturer's private graders."""

    def __init__(
        self, book: Book, settings: Settings, private: Sequence[str] = ()
    ) -> None:
        self.book, self.settings, self.private = book, settings, private
        origins = (piece.origin for page in book.chapters for piece in page.pieces)
        self.ours = set(map(digest, origins)).union(*released().values())

    def mark_all(
        self, submissions: list[Submission], done: Callable[[list[Mark]], None]
    ) -> list[Mark]:
        """Mark several at a time. After Ctrl-C, what is left gets rows that say so."""
        with ThreadPoolExecutor(_workers(self.settings.memory)) as pool:
            futures = [pool.submit(self.mark, each) for each in submissions]
            try:
                for future in as_completed(futures):
                    done(future.result())
            except KeyboardInterrupt:
                self.settings.cancelled.set()
        return [mark for future in futures for mark in future.result()]

    def mark(self, submission: Submission) -> list[Mark]:
        """Mark one submission. No fault of its own makes this raise."""
        fault, verdicts = submission.fault, {}
        try:
            verdicts = {} if fault else self._verdicts(submission)
        except Exception as error:
            fault = f"it could not be run: {error or type(error).__name__}"
        expected = [each.label for each in self.book.exercises_of(submission.page)]
        if any(
            label in verdicts
            for label in self.private
            if label not in self.book.exercises
        ):
            expected += self.private
        if fault or not (verdicts or expected):
            fault = fault or "the notebook has no check(...) of any exercise"
            return [Mark(submission.name, "", "", "error", fault)]
        for label, reason in self._unchecked(submission).items():
            if verdicts.get(label, UNTRIED) == UNTRIED:
                verdicts[label] = ("blank", reason)
        order = {label: i for i, label in enumerate(self.book.exercises)}
        labels = list(dict.fromkeys([*expected, *verdicts]))
        return [
            Mark(submission.name, x, self._number(x), *verdicts.get(x, _ABSENT))
            for x in sorted(labels, key=lambda label: order.get(label, len(order)))
        ]

    def _number(self, label: str) -> str:
        exercise = self.book.exercises.get(label)
        return exercise.number if exercise else ""

    def _verdicts(self, submission: Submission) -> dict[str, Verdict]:
        cells = submission.cells
        code = [cell for cell in cells if cell["cell_type"] == "code"]
        mentions = [cell for cell in code if "check" in cell["source"]]
        chosen = _running.worth_running(cells, self.ours)
        if all(_code.is_untouched(c) or self._is_prose_code(c) for c in mentions):
            return {label: UNTRIED for cell in code for label in _code.checked(cell)}
        last = max(i for i in chosen if not self._is_prose_code(cells[i]))
        events = _running.run(
            submission, [i for i in chosen if i <= last], self.settings
        )
        return _read_events(cells, events)

    def _unchecked(self, submission: Submission) -> dict[str, str]:
        """Find a starter's functions, filled in where no check of the book's sees."""
        written = {
            name: _UNCHECKED.format(i + 1, name)
            for i, cell in enumerate(submission.cells)
            if digest(cell) not in self.ours
            and not self.book.exercises.keys() & _code.checked(cell)
            for name, is_blank in _code.functions(cell).items()
            if not is_blank
        }
        pages = (page for page in self.book.chapters if page.name == submission.page)
        return {
            label: written[name]
            for page in pages
            for piece in page.pieces
            for label in _code.checked(piece.origin)
            for name, is_blank in _code.functions(piece.origin).items()
            if is_blank and name in written
        }

    def _is_prose_code(self, cell: Cell) -> bool:
        """Say whether a cell is the book's own, and holds no exercise."""
        return digest(cell) in self.ours and not _code.checked(cell)


def _read_events(
    cells: list[Cell], events: dict[int, list[Event]]
) -> dict[str, Verdict]:
    """Take the last answer to each exercise. A starter left blank is no answer."""
    verdicts: dict[str, Verdict] = {}
    causes: dict[str, str] = {}  # why a name was never set
    for i, noted in sorted(events.items()):
        place, found = f"cell {i + 1}", {}
        stopped = mishap = ""
        for event in noted:
            if "label" in event:
                reason = event["reason"]
                blamed = (
                    why for name, why in causes.items() if f"name {name!r}" in reason
                )
                if event["outcome"] == "wrong" and (cause := next(blamed, "")):
                    found[event["label"]] = ("error", f"{reason}, because {cause}")
                else:
                    found[event["label"]] = (event["outcome"], reason + mishap)
            elif "error" in event:
                cause = f"line {event['at']} of {place} raised {event['error']}"
                cause = causes.get(event["missing"], cause)
                causes |= dict.fromkeys(event["names"], cause)
                found |= dict.fromkeys(event["labels"], ("error", cause))
                mishap = mishap or f" (though {cause})"
            elif "stopped" in event or "lost" in event:
                stopped = f"{place} {event.get('lost') or 'raised ' + event['stopped']}"
                steps = _code.statements(cells[i]["source"])
                causes |= {name: stopped for step in steps for name in step.binds}
        untouched = _code.is_untouched(cells[i])
        for label in _code.checked(cells[i]):
            if untouched:
                found.pop(label, None)
                verdicts.setdefault(label, UNTRIED)
            elif stopped:
                found.setdefault(label, ("error", stopped))
            else:
                verdicts.setdefault(label, _UNREACHED)
        verdicts |= found
    return verdicts


def _workers(memory: int) -> int:
    """Use a kernel for each core, as far as the free memory allows."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return max(1, min(cores, int(psutil.virtual_memory().available // memory)))
