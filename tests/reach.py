"""Measure which lines of the library the chapters run: ``python -m tests.reach``.

A fault in a line that no chapter runs is one that no reader's check can reveal. Lines
that only refuse bad input are left out, since they are the unit tests' business.
"""

import contextlib
import io
import os
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from types import ModuleType

import coverage

from tests.book.sources import CHAPTERS, ROOT, cells

GUARDS = [r"^\s*raise\b", r"^\s*except\b", r"^\s*if TYPE_CHECKING"]


def measurer(folder, **options):
    return coverage.Coverage(
        data_file=Path(folder, "lines"),
        config_file=False,
        source=[str(ROOT / "mclib")],
        omit=["*/course/*", "*/__main__.py"],
        **options,
    )


def run(folder, chapter):
    measure = measurer(folder, data_suffix=True)
    notebook = sys.modules["__main__"] = ModuleType("__main__")  # where pickle looks
    with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()):
        measure.start()
        for cell in cells(chapter, "code"):
            exec(cell, vars(notebook))
        measure.stop()
    measure.save()


def main():
    os.environ.update(MPLBACKEND="agg", OPENBLAS_NUM_THREADS="1")
    with tempfile.TemporaryDirectory() as folder:
        with ProcessPoolExecutor(2, max_tasks_per_child=1) as pool:
            list(pool.map(partial(run, folder), CHAPTERS))
        measure = measurer(folder)
        for guard in GUARDS:
            measure.exclude(guard)
        measure.combine([folder])
        measure.report(show_missing=True, skip_covered=True)


if __name__ == "__main__":
    main()
