"""Run a notebook to its end, through whatever its cells do to the kernel."""

import asyncio
import re
import tempfile
from pathlib import Path

from mclib.course._marking._kernel import Event, Kernel, KernelLost, Settings
from mclib.course._marking._submissions import Submission
from mclib.course._workbook import _code
from mclib.course._workbook._files import Cell, digest

_REACHES_ANY_NAME = re.compile(r"\b(eval|exec|globals|locals|vars)\(")
_MAGIC = re.compile(r"(?m)^\s*%")


def worth_running(cells: list[Cell], ours: set[str]) -> list[int]:
    """Choose the reader's cells, and those of the book's own that they can reach.

    The rest of a chapter draws figures and checks theorems, at many times the cost.
    """
    code = {i: c["source"] for i, c in enumerate(cells) if c["cell_type"] == "code"}
    chosen = {
        i for i in code if digest(cells[i]) not in ours or _code.checked(cells[i])
    }
    if any(_REACHES_ANY_NAME.search(code[i]) for i in chosen):
        return list(code)
    defined = {
        i: {name for step in _code.statements(source) for name in step.binds}
        for i, source in code.items()
    }
    waiting = sorted(chosen)
    while waiting:
        source = code[waiting.pop()]
        later = (step.reads for step in _code.statements(source) if step.is_definition)
        needed = _code.needs(source).union(*later)
        if _MAGIC.search(source) or not _code.syntax(source):  # only IPython reads it
            needed |= set(re.findall(r"\w+", source))
        reached = {i for i in code if i not in chosen and defined[i] & needed}
        chosen |= reached
        waiting += reached
    return sorted(chosen)


def run(
    submission: Submission, chosen: list[int], settings: Settings
) -> dict[int, list[Event]]:
    """Run the chosen cells in a scratch folder, and return the events of each."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        work = Path(folder, "work")
        work.mkdir()
        for name, data in submission.companions.items():
            (work / name).write_bytes(data)
        sources = {i: submission.cells[i]["source"] for i in chosen}
        # On Windows, ZeroMQ needs this kind of loop and not the default one.
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            return runner.run(_run(sources, Path(folder), settings))


async def _run(
    sources: dict[int, str], scratch: Path, settings: Settings
) -> dict[int, list[Event]]:
    """When a kernel is lost, bring a new one to the same point, short of that line."""
    events: dict[int, list[Event]] = {}
    fatal_lines: dict[int, int] = {}
    while len(events) < len(sources):
        if settings.cancelled.is_set():
            raise KernelLost("marking was interrupted")
        (scratch / "work").mkdir(exist_ok=True)
        kernel = Kernel(scratch, settings)
        try:
            await kernel.start()
            for i, source in sources.items():
                if fatal_lines.get(i) == -1:
                    continue
                try:
                    await kernel.run(source, fatal_lines.get(i), replaying=i in events)
                except KernelLost as loss:
                    noted = kernel.events()
                    lines = [event["line"] for event in noted if "line" in event]
                    line = lines[-1] if lines else 0
                    # Lost twice in one cell: leave it out, so that this loop ends.
                    fatal_lines[i] = -1 if i in fatal_lines else line
                    events.setdefault(i, noted).append({"lost": str(loss)})
                    break
                events.setdefault(i, kernel.events())
        finally:
            await kernel.stop()
    if settings.cancelled.is_set():
        raise KernelLost("marking was interrupted")
    return events
