"""A batch's marks, as a CSV and as a summary for the lecturer."""

import collections
import csv
import io
import re
from collections.abc import Iterable

from mclib.course._marking._marks import OUTCOMES, Mark
from mclib.course._marking._recorder import UNTRUSTED

# Where a spreadsheet could see a formula begin. Many split at semicolons too.
_FORMULA = re.compile(r"""(^|;)(?=[\s"]*[=+\-@＝＋－＠])""")
_LONGEST = 1000


def one_line(text: str) -> str:
    """Remove line breaks, and the control characters that a terminal would obey."""
    shown = "".join(c if c.isprintable() else " " for c in text[: _LONGEST + 1])
    return shown[:_LONGEST].strip() + "…" * (len(shown) > _LONGEST)


def as_csv(marks: Iterable[Mark]) -> bytes:
    """Lay out the marks, with an apostrophe before whatever could run as a formula."""
    file = io.StringIO()
    rows = ([_FORMULA.sub(r"\1'", one_line(text)) for text in mark] for mark in marks)
    csv.writer(file).writerows([Mark._fields, *rows])
    text = file.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")  # as Excel needs


def tally(marks: list[Mark]) -> str:
    """Say in a few words how one file did."""
    if not marks[0].exercise:
        return one_line(marks[0].reason)
    counts = collections.Counter(mark.outcome for mark in marks)
    return ", ".join(f"{counts[word]} {word}" for word in OUTCOMES if counts[word])


def summary(marks: list[Mark], passed_over: list[str]) -> str:
    """Count the outcomes by file and by exercise, and list what was not marked."""
    graded = [mark for mark in marks if mark.exercise]
    by_number = sorted(
        graded, key=lambda m: [*map(int, (m.number or "999").split("."))]
    )
    sections = [
        _table("file", [(mark.file, mark) for mark in graded]),
        _table("exercise", [(f"{m.number:>5} {m.exercise}", m) for m in by_number]),
        _list(
            "Begun, but neither right nor wrong",
            [
                f"{m.file}, {m.exercise}: {m.reason}"
                for m in graded
                if m.is_begun and m.outcome in ("blank", "error")
            ],
        ),
        _list(
            "Judged by the notebook's own grader, so not to be trusted: use --graders",
            [f"{m.file}, {m.exercise}" for m in graded if UNTRUSTED in m.reason],
        ),
        _list(
            "Could not be marked",
            [f"{mark.file}: {mark.reason}" for mark in marks if not mark.exercise],
        ),
        _list("Not notebooks, so passed over", passed_over),
    ]
    return "\n\n".join(filter(None, sections))


def _table(heading: str, rows: list[tuple[str, Mark]]) -> str:
    counts: dict[str, collections.Counter[str]] = {}
    for name, mark in rows:
        counts.setdefault(name, collections.Counter())[mark.outcome] += 1
    lines = ["  ".join([*OUTCOMES, heading])]
    for name, count in counts.items():
        indent = " " * (len(name) - len(name.lstrip()))
        numbers = (f"{count[word]:5}" for word in OUTCOMES)
        lines.append("  ".join([*numbers, indent + one_line(name)]))
    return "\n".join(lines) if counts else ""


def _list(heading: str, items: list[str]) -> str:
    lines = [f"{heading}:", *(f"  {one_line(item)}" for item in items)]
    return "\n".join(lines) if items else ""
