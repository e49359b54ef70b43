"""Execute the notebooks on every core, and never from a stale cache.

Jupyter's cache looks only at a notebook's own code. Its outputs also depend on
mclib, on the numerical libraries and on the seed, so those name the cache's folder.
"""

import hashlib
import os
import shutil
from importlib.metadata import version
from pathlib import Path

from jupyter_cache import get_cache

import mclib


def fingerprint():
    """Digest what, beyond its own cells, decides a notebook's outputs."""
    digest = hashlib.sha256(os.environ.get("MCLIB_SEED", "").encode())
    for name in ("matplotlib", "numpy", "scipy", "sympy"):
        digest.update(version(name).encode())
    for path in sorted(Path(mclib.__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def choose_cache(app, config):
    """Point the build at the cache for this fingerprint, and drop the others."""
    cache = Path(app.outdir).parent / ".executed" / fingerprint()
    for other in cache.parent.glob("*"):
        if other != cache:
            shutil.rmtree(other)
    config.nb_execution_cache_path = str(cache)
    # Create the database now, or the parallel readers race to do it.
    get_cache(cache).list_cache_records()


def read_in_parallel(app, env, docnames):
    """Spread the reading, and so the execution, over the cores."""
    app.parallel = min(os.cpu_count() or 1, 8)


def write_serially(app, env):
    """Go back to one process, since the exercise boxes share state as they resolve."""
    app.parallel = 1


def setup(app):
    """Register the extension."""
    # Each kernel has a core's share of the machine, so BLAS should not claim them all.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    app.connect("config-inited", choose_cache)
    app.connect("env-before-read-docs", read_in_parallel)
    app.connect("env-updated", write_serially)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
