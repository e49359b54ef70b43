"""The same mean, with a smaller error bar (chapters 4, 8, 13, 14, 16 and 19).

Each function rewrites an expectation as the mean of something steadier and hands it
to the engine, so each takes the keywords of `mclib.estimate`. All count `n` in
evaluations: at the same `n`, their errors compare fairly. Where a function or a draw
gives a row of k values in place of one, the result is a `mclib.JointEstimate`.
"""

from mclib.variance._averaging import antithetic, conditional
from mclib.variance._controls import control_variates
from mclib.variance._importance import (
    effective_size,
    importance_sampling,
    normalised_weights,
    weighted_sample,
)
from mclib.variance._ratio import ratio
from mclib.variance._strata import stratified, stratified_box, stratified_law

__all__ = [
    "antithetic",
    "conditional",
    "control_variates",
    "effective_size",
    "importance_sampling",
    "normalised_weights",
    "ratio",
    "stratified",
    "stratified_box",
    "stratified_law",
    "weighted_sample",
]
