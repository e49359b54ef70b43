"""Markdown for the results, and a description of the machine."""

import os
import platform
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple


class Verdict(NamedTuple):
    """One target, and what was measured on one core and on two."""

    work: str
    target: str
    one_core: str
    two_cores: str
    met: bool


class Section(NamedTuple):
    title: str
    body: str
    verdicts: Sequence[Verdict] = ()


def table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [headers, ["---"] * len(headers), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def rounded(value: float) -> str:
    """Keep two or three digits, since timings deserve no more."""
    return f"{float(f'{value:.3g}'):,.0f}" if value >= 10 else f"{value:#.2g}"


def durations(seconds: Iterable[float], mark: str = "") -> list[str]:
    return [
        (f"{rounded(1000 * s)} ms" if s < 1 else f"{rounded(s)} s") + mark
        for s in seconds
    ]


def speed_up(
    work: str,
    peer: str,
    ours: Sequence[float],
    theirs: Sequence[float],
    target: float,
    mark: str = "",
) -> Verdict:
    """Judge a target on two cores, where the peer may use one if that is quicker."""
    one, two = theirs[0] / ours[0], min(theirs) / ours[1]
    figures = [f"{rounded(ratio)}×{mark}" for ratio in (one, two)]
    return Verdict(work, f"{target:g}× {peer}", figures[0], figures[1], two >= target)


def machine() -> str:
    processor, details = platform.processor(), Path("/proc/cpuinfo")
    if details.exists():
        for line in details.read_text(encoding="utf-8").splitlines():
            if line.startswith("model name"):
                processor = line.partition(":")[2].strip()
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    packages = ", ".join(f"{p} {version(p)}" for p in ("NumPy", "SciPy"))
    return (
        f"{processor} ({platform.machine()}), {os.cpu_count()} cores, "
        f"{memory:.0f} GiB, {platform.system()}; Python {platform.python_version()}, "
        f"{packages}. Load average before the run: {os.getloadavg()[0]:.1f}."
    )
