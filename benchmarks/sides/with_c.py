"""The C loops, compiled on first use and called through ctypes."""

import ctypes
import os
import subprocess
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from pathlib import Path
from statistics import fmean

COMPILER = os.environ.get("CC", "cc")


@cache
def _compiled(name: str, function: str, *flags: str) -> Callable[[int, int], float]:
    source = Path(__file__).with_name(f"{name}.c")
    with tempfile.TemporaryDirectory() as folder:
        library = f"{folder}/{name}.so"
        command = [COMPILER, *flags, "-shared", "-fPIC", "-o", library, str(source)]
        subprocess.run([*command, "-lm"], check=True)
        mean = getattr(ctypes.CDLL(library), function)
    mean.argtypes = ctypes.c_long, ctypes.c_long, ctypes.POINTER(ctypes.c_double)
    mean.restype = ctypes.c_double
    return lambda n, seed: mean(n, seed, ctypes.c_double())


def plain_loop(n: int, seed: int, cores: int, function: str = "mean") -> float:
    return _compiled("plain_loop", function, "-O2")(n, seed)


def vector_loop(n: int, seed: int, cores: int) -> float:
    mean = partial(_compiled("vector_loop", "mean", "-O3", "-march=native"), n // cores)
    with ThreadPoolExecutor(cores) as threads:
        return fmean(threads.map(mean, range(seed * cores, (seed + 1) * cores)))
