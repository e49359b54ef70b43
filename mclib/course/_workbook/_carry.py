"""Keep a reader's code running when the cells above it change.

An answer may call a function that the new chapter has dropped or rewritten, or one from
an exercise that now comes later. Those definitions are copied in above the answer.
"""

import ast

from mclib.course._workbook import _code
from mclib.course._workbook._code import Statement
from mclib.course._workbook._files import Cell

_COMMENT = "# Upgrade note: your next cell uses these, as they were when you wrote it."


def lost(cell: Cell, was_above: list[Cell], is_above: list[Cell]) -> str:
    """Return the code that `cell` relied on and no longer has above it, or ``""``."""
    if cell["cell_type"] != "code":
        return ""
    old, new = _statements(was_above), _statements(is_above)
    # Before the exercises, an old definition must not displace one the chapter needs.
    among_exercises = any(map(_code.checked, [*is_above, cell]))
    carried: set[int] = set()
    size = -1
    while len(carried) > size:
        size = len(carried)
        demands = [(_code.needs(cell["source"]), len(old))]
        demands += [
            (set(old[i].reads), len(old) if old[i].is_definition else i)
            for i in sorted(carried)
        ]
        for names, end in demands:
            for name in sorted(names):
                now = new + [old[i] for i in sorted(carried) if i < end]
                was, has = _history(name, old[:end]), _history(name, now)
                differs = _meaning(old, was) != _meaning(now, has)
                if not has or (among_exercises and differs):
                    carried.update(was)
    if not carried:
        return ""
    return "\n\n".join([_COMMENT, *(old[i].text for i in sorted(carried))])


def _statements(cells: list[Cell]) -> list[Statement]:
    code = (cell["source"] for cell in cells if cell["cell_type"] == "code")
    return [step for source in code for step in _code.statements(source)]


def _history(name: str, steps: list[Statement]) -> list[int]:
    """Find the statements that give `name` its value after `steps`, the last first."""
    found = []
    for i in reversed(range(len(steps))):
        if name in steps[i].binds:
            found.append(i)
            if steps[i].is_definition or name not in steps[i].reads:
                break
    return found


def _meaning(steps: list[Statement], chosen: list[int]) -> list[str]:
    """Reduce statements to their syntax, without comments or layout."""
    trees = (_code.syntax(steps[i].text) for i in chosen)
    return [ast.dump(tree) if tree else "" for tree in trees]
