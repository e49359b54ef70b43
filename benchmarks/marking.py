"""Time `mclib grade` on thirty copies of chapter 7, with every exercise answered."""

import argparse
import csv
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks import report
from mclib.course._workbook import _code, _files, _pages
from mclib.course._workbook._book import Book

TARGET = 300  # seconds, for thirty copies on two cores


def answered(book: Book, every_cell: bool) -> bytes:
    """Return the workbook's chapter 7, with each starter replaced by its solution."""
    made = _pages.notebooks(book)
    notebook = made[book.chapters[6].path]
    for cell in notebook["cells"]:
        if labels := _code.checked(cell):
            worked = made[f"solutions/{labels[0].removeprefix('ex-')}.ipynb"]["cells"]
            code = [each["source"] for each in worked if each["cell_type"] == "code"]
            cell["source"] = "\n\n".join(code)
        elif every_cell and cell["cell_type"] == "code":
            cell["source"] += "\n# edited"
    return _files.serialise(notebook)


def main() -> None:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.marking", description=__doc__
    )
    parser.add_argument("--copies", type=int, default=30)
    parser.add_argument(
        "--every-cell",
        action="store_true",
        help="edit every cell of the chapter, so that the marker can skip none",
    )
    options = parser.parse_args()
    data = answered(Book(), options.every_cell)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for i in range(options.copies):
            (folder / f"student-{i:02}.ipynb").write_bytes(data)
        marks = folder / "marks.csv"
        command = [sys.executable, "-m", "mclib", "grade", name, "--csv", str(marks)]
        start = time.perf_counter()
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        wall, used = time.perf_counter() - start, os.times()
        with marks.open(encoding="utf-8-sig", newline="") as file:
            outcomes = [row["outcome"] for row in csv.DictReader(file)]
    right = outcomes.count("right")
    cpu = used.children_user + used.children_system
    print(f"{report.machine()}\n")
    print(f"{options.copies} notebooks, {right} of {len(outcomes)} answers right.")
    print(f"{wall:.0f} s by the clock and {cpu:.0f} s of CPU.")
    print(f"The target is {TARGET} s by the clock, for 30 notebooks on two cores.")
    sys.exit(right != len(outcomes))


if __name__ == "__main__":
    main()
