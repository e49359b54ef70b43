"""Install the peers apart from the book, and run a module among them."""

import os
import subprocess
import sys
import venv
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
THREAD_LIMITS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "NUMBA_NUM_THREADS")


@cache
def interpreter(environment: str) -> str:
    """Return an environment's Python, installing it if its pins have changed."""
    if environment == "book":
        return sys.executable
    pins = ROOT / "benchmarks" / f"requirements-{environment}.txt"
    folder = ROOT / f".venv-bench-{environment}"
    python, receipt = folder / "bin" / "python", folder / "installed.txt"
    if not receipt.exists() or receipt.read_bytes() != pins.read_bytes():
        print(f"Installing {pins.name} into {folder.name}", file=sys.stderr)
        venv.create(folder, with_pip=True, clear=True, symlinks=True)
        install = [str(python), "-m", "pip", "install", "--quiet", "-r", str(pins)]
        subprocess.run(install, stdout=sys.stderr, check=True)
        receipt.write_bytes(pins.read_bytes())
    return str(python)


def run(
    environment: str, cores: int, module: str, *arguments: str
) -> subprocess.CompletedProcess[str]:
    """Run a module on so many cores, and capture what it prints."""
    command = [interpreter(environment), "-m", module, *arguments]
    variables = {**os.environ, **dict.fromkeys(THREAD_LIMITS, str(cores))}
    with _confined(cores):
        return subprocess.run(
            command,
            cwd=ROOT,
            env={**variables, "PYTHONUTF8": "1"},
            stdout=subprocess.PIPE,
            encoding="utf-8",
            check=False,
        )


@contextmanager
def _confined(cores: int) -> Iterator[None]:
    """Keep child processes to so many cores, where the system allows it."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    allowed = sorted(os.sched_getaffinity(0))
    os.sched_setaffinity(0, allowed[-cores:])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)
