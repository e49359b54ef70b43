"""The first cell of every notebook: one plot style and one source of randomness."""

import os
import zlib
from typing import Any

import numpy as np

# After Okabe and Ito: distinct under the common kinds of colour blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")

# Figures have a white ground, which the site's dark theme inverts. They
# are small with large type, so that they survive being shrunk to a phone's width.
_STYLE: dict[Any, Any] = {
    "figure.figsize": (6.4, 3.6),
    "figure.facecolor": "white",
    "figure.constrained_layout.use": True,
    "figure.titlesize": 12,
    "font.size": 11,
    "axes.facecolor": "white",
    "axes.titlesize": 11,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "xtick.labelsize": 10,
    "ytick.labelsize": 10,
    "legend.fontsize": 10,
    "legend.framealpha": 0.9,
    "legend.edgecolor": "none",
    "lines.linewidth": 1.8,
    "lines.markersize": 5,
    "image.cmap": "cividis",
}


def start(name: str) -> np.random.Generator:
    """Set the book's plot style and return a notebook's generator.

    Parameters
    ----------
    name : str
        The notebook's name. Each name has a stream of its own, and the environment
        variable ``MCLIB_SEED``, a non-negative integer, changes all the streams.

    Returns
    -------
    numpy.random.Generator

    Examples
    --------
    >>> from mclib.course import start
    >>> start("chapter-1").random() == start("chapter-1").random()
    True
    """
    import matplotlib
    from matplotlib.rcsetup import cycler

    rng = named_generator(name)
    matplotlib.rcParams.update(_STYLE)
    matplotlib.rcParams["axes.prop_cycle"] = cycler(color=PALETTE)
    return rng


def named_generator(name: str) -> np.random.Generator:
    """Return the stream that belongs to `name` under the current ``MCLIB_SEED``."""
    if not isinstance(name, str):
        raise TypeError(f"name must be a string such as 'chapter-1', got {name!r}")
    seed = os.environ.get("MCLIB_SEED", "").strip() or "0"
    if not seed.isdecimal():
        raise ValueError(f"MCLIB_SEED must be a non-negative integer, got {seed!r}")
    return np.random.default_rng([zlib.crc32(name.encode("utf-8")), int(seed)])
