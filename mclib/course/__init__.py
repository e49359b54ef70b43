"""The teaching kit: what the chapters need beyond the library.

A chapter calls `start` for its generator, checks its claims with `verify`, presents
results with `show`, `table` and `explore`, and grades the reader with `check`.
A workbook's welcome notebook calls `progress`.
Install the ``book`` extra to use it; the rest of `mclib` never imports it.
"""

from mclib.course import verify
from mclib.course._exercises import check
from mclib.course._explorer import explore
from mclib.course._figures import show
from mclib.course._marking._progress import progress
from mclib.course._start import start
from mclib.course._tables import table

__all__ = ["check", "explore", "progress", "show", "start", "table", "verify"]
