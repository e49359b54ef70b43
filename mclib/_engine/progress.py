"""A one-line progress bar for terminals and notebooks."""

import sys
import time
from typing import Any

PATIENCE = 3.0  # seconds before a bar that nobody asked for appears
REFRESH = 0.2
WIDTH = 24


class Progress:
    """Counts evaluations. `wanted=None` shows only long runs that someone watches."""

    def __init__(self, wanted: bool | None) -> None:
        shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
        self._in_notebook = hasattr(shell, "kernel")
        watched = self._in_notebook or (sys.stderr is not None and sys.stderr.isatty())
        self._enabled = watched if wanted is None else wanted
        self._due = time.monotonic() + (0 if wanted else PATIENCE)
        self._display: Any = None
        self._line = ""
        self.done = 0
        self.total = 0

    def add(self, evaluations: int) -> None:
        """Count finished work, and redraw if it is time to."""
        self.done += evaluations
        if self._enabled and time.monotonic() >= self._due:
            self._due = time.monotonic() + REFRESH
            share = self.done / max(self.total, self.done, 1)
            bar = "#" * round(WIDTH * share)
            self._draw(f"[{bar:<{WIDTH}}] {share:4.0%}  {self.done:,} evaluations")

    def close(self) -> None:
        """Wipe the bar."""
        if self._line:
            self._draw("")

    def _draw(self, line: str) -> None:
        if not self._in_notebook:
            text = f"\r{line:<{len(self._line)}}\r"
            print(text, end="", file=sys.stderr, flush=True)
        elif self._display is None:
            show = sys.modules["IPython.display"].display
            self._display = show({"text/plain": line}, raw=True, display_id=True)
        else:
            self._display.update({"text/plain": line}, raw=True)
        self._line = line
