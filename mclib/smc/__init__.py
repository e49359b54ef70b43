"""Sequential Monte Carlo: clouds of weighted particles (chapters 27 and 28).

A cloud is weighted, resampled and moved, again and again. The product of its mean
weights estimates a normalising constant without bias: the evidence of a model, or the
likelihood of a time series. The particles of a cloud are not independent, so both
methods split them into 5, 10 or 20 separate *islands*, and take their error bars from
how far the islands disagree.
"""

from mclib.smc._filter import Filtered, particle_filter
from mclib.smc._sampler import Posterior, sample

__all__ = ["Filtered", "Posterior", "particle_filter", "sample"]
