"""Quasi-Monte Carlo: points placed evenly instead of at random (chapters 14 and 20).

Independent points leave clumps and holes, and their error falls like n**-0.5. The
sequences here fill the cube evenly (`star_discrepancy` says how evenly) and on a
smooth integrand their error falls nearly like 1 / n. Being deterministic they have no
error bar; `estimate` wins it back by averaging independent scrambles.
"""

from mclib.qmc._discrepancy import star_discrepancy
from mclib.qmc._nets import sobol
from mclib.qmc._randomised import estimate
from mclib.qmc._sequences import faure, halton, van_der_corput

__all__ = ["estimate", "faure", "halton", "sobol", "star_discrepancy", "van_der_corput"]
