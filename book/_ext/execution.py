"""Execute the notebooks on every core, and never from a stale cache.

Jupyter's cache looks only at a notebook's own code. Its outputs also depend on
mclib, on the numerical libraries and on the seed, so those name the cache's folder.
"""

import functools
import hashlib
import os
import shutil
import tempfile
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from pathlib import Path

import nbformat
from jupyter_cache import get_cache
from jupyter_cache.base import CacheBundleIn
from jupyter_cache.executors.utils import single_nb_execution
from jupyter_client import KernelManager
from sphinx.util import logging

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


def fill_cache(app, env, docnames):
    """Run the notebooks that the cache lacks, several at a time.

    Sphinx then reads them one by one. A notebook that failed is not cached, so it is
    run again there and reported in the usual way. Sphinx's own parallel reading is no
    substitute: it can swallow a worker's exception, and then hang.
    """
    cache = get_cache(app.config.nb_execution_cache_path)
    paths = [str(env.doc2path(name)) for name in docnames]
    stale = [p for p in paths if p.endswith(".ipynb") and not is_cached(cache, p)]
    run = functools.partial(execute, timeout=app.config.nb_execution_timeout)
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
        for path, result in zip(stale, pool.map(run, stale)):
            outcome = "failed" if result.err else "ran"
            name = os.path.relpath(path, app.srcdir)
            logging.getLogger(__name__).info(f"{name} {outcome} in {result.time:.1f} s")
            if not result.err:
                bundle = CacheBundleIn(result.nb, path)
                cache.cache_notebook_bundle(
                    bundle, check_validity=False, overwrite=True
                )


def is_cached(cache, path):
    """Say whether the cache holds a run of this notebook's code."""
    try:
        cache.match_cache_file(path)
    except KeyError:
        return False
    return True


def execute(path, timeout):
    """Run one notebook in an empty folder."""
    with tempfile.TemporaryDirectory() as folder:
        notebook = nbformat.read(path, as_version=4)
        return single_nb_execution(notebook, folder, timeout, allow_errors=False)


def setup(app):
    """Register the extension."""
    # Each kernel has a core's share of the machine, so BLAS should not claim them all.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Unencrypted kernels each print a warning, and MyST-NB has no setting for this.
    if hasattr(KernelManager, "transport_encryption"):
        KernelManager.transport_encryption.default_value = "auto"
    app.connect("config-inited", choose_cache)
    app.connect("env-before-read-docs", fill_cache)
