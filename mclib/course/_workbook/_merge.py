"""Put a reader's work into a newer edition of a notebook.

A cell is dropped only if its text is, to the character, one that the book wrote. Every
other cell is the reader's, and is kept whole. Ids and labels only decide where it goes.
"""

import re
from collections.abc import Callable, Hashable, Iterable
from typing import NamedTuple

from mclib.course._workbook import _carry, _code
from mclib.course._workbook._files import Cell, digest, new_cell

_LABEL = re.compile(r"(?m)^:label: *([\w-]+)|^\(([\w-]+)\)=")
_NOTE = "> **Upgrade note.** {} You may delete this note."
_BOTH = (
    "You changed a cell that the book has changed too. "
    "Yours is the next cell, and the book's {}."
)
_STARTER = (
    "The cell for this exercise has changed. "
    "Yours is kept below, and the new one is shown here."
)
_TWO_ANSWERS = (
    "The next cell is your answer from another copy of this chapter. "
    "The last answer counts."
)


class Merged(NamedTuple):
    """The cells of the upgraded notebook, and what became of the reader's."""

    cells: list[Cell]
    kept: int
    notes: int


def merge(
    new: list[Cell],
    old: list[Cell],
    ours: set[str],
    seen: set[str],
    *,
    visiting: bool = False,
) -> Merged:
    """Return `new` with the reader's cells of `old` in their places.

    Parameters
    ----------
    new, old : list of dict
        The cells of the two notebooks.
    ours : set of str
        Digests of every cell that the book ever wrote on this page.
    seen : set of str
        Those of the edition that `old` was made from.
    visiting : bool
        Whether `old` is a second copy, so that `new` may hold work too, which wins.
    """
    old = [cell for cell in old if cell["source"].strip() or cell.get("attachments")]
    slots = _match(new, old)
    groups = [[], *([cell] for cell in new)]  # each cell of `new`, and what follows it
    readers, notes, anchor = [], 0, 0
    for i, cell in enumerate(old):
        slot = slots.get(i)
        anchor = anchor if slot is None else slot + 1
        if slot is not None and digest(cell) == digest(new[slot]):
            if not visiting:  # the old cell has the outputs
                metadata = new[slot]["metadata"] | cell["metadata"]
                groups[anchor][0] = cell | {"id": new[slot]["id"], "metadata": metadata}
        elif digest(cell) not in ours or cell.get("attachments"):
            readers.append(cell)
            if slot is None:
                groups[anchor].append(cell)
            else:
                groups[anchor] = _settle(new[slot], cell, seen, visiting)
                notes += len(groups[anchor]) > 1
    cells = [cell for group in groups for cell in group]
    for cell in readers:
        place = _position(cell, cells)
        if code := _carry.lost(cell, old[: _position(cell, old)], cells[:place]):
            cells.insert(place, new_cell("code", code))
            notes += 1
    return Merged(_well_formed(cells), len(readers), notes)


def _match(new: list[Cell], old: list[Cell]) -> dict[int, int]:
    """Pair old cells with new ones, by position, on the surest evidence first."""
    slots: dict[int, int] = {}

    def pair(keys: Callable[[Cell], Iterable[Hashable]]) -> None:
        taken = set(slots.values())
        free = [j for j in reversed(range(len(new))) if j not in taken]
        offers = {key: j for j in free for key in keys(new[j])}
        for i in (i for i in range(len(old)) if i not in slots):
            for key in keys(old[i]):
                if key in offers and offers[key] not in taken:
                    slots[i] = offers[key]
                    taken.add(offers[key])
                    break

    def names(cell: Cell) -> list[str]:
        prose = cell["source"] if cell["cell_type"] == "markdown" else ""
        labels = ["".join(found) for found in _LABEL.findall(prose)]
        own = cell.get("id") or cell["metadata"].get("id")
        return [*reversed(labels), *([str(own)] if own else [])]

    pair(lambda cell: [(digest(cell), str(cell.get("id")))])
    pair(lambda cell: [digest(cell)])
    pair(lambda cell: [(x, str(cell.get("id"))) for x in _code.checked(cell)])
    pair(_code.checked)
    pair(lambda cell: [] if _code.checked(cell) else names(cell))
    return slots


def _settle(offered: Cell, readers: Cell, seen: set[str], visiting: bool) -> list[Cell]:
    """Decide what stands where the reader changed a cell of the book's."""
    is_exercise = bool(_code.checked(offered))
    if digest(offered) in seen:
        readers["id"] = offered["id"]
        return [readers]
    if is_exercise and visiting and not _code.is_untouched(offered):
        return [_note(_TWO_ANSWERS), readers, offered]
    if is_exercise:  # only shown: a blank starter that ran would undo the answer
        note = _note(_STARTER)
        note["source"] += f"\n\n````python\n{offered['source']}\n````"
        readers["id"] = offered["id"]
        return [note, readers]
    readers["id"] = ""
    if offered["cell_type"] == "code":  # the book's later cells rely on its own version
        return [_note(_BOTH.format("follows it")), readers, offered]
    return [offered, _note(_BOTH.format("is above")), readers]


def _note(text: str) -> Cell:
    return new_cell("markdown", _NOTE.format(text))


def _position(cell: Cell, cells: list[Cell]) -> int:
    return next(i for i, other in enumerate(cells) if other is cell)


def _well_formed(cells: list[Cell]) -> list[Cell]:
    """Give each cell the fields that its type requires, and an id of its own."""
    taken: set[str] = set()
    for i, cell in enumerate(cells):
        name = str(cell.get("id") or "")
        while name in taken or not re.fullmatch(r"(?a)[\w-]{1,64}", name):
            name = digest(new_cell(name, cell["source"]))
        taken.add(name)
        cells[i] = new_cell(cell["cell_type"], "") | cell | {"id": name}
    return cells
