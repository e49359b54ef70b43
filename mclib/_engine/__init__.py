"""The one loop behind every estimator (chapters 1 and 21).

Work is cut into blocks that fit in the processor's cache. Block i draws from its own
spawned stream and is reduced to moments, and the moments merge in order. So memory
does not grow with n, and within a release a seed fixes every bit of the answer,
whoever runs the blocks.
"""

from mclib._engine.delta import delta_method
from mclib._engine.loops import repeat
from mclib._engine.means import estimate, solve, summarise
from mclib._engine.problem import BLOCK, LARGEST_BLOCK, Fit, Problem, Summary, Watch
from mclib._engine.reliability import ENOUGH, Extremes, examine, tail_index, unseen
from mclib._engine.run import (
    DEFAULT_BUDGET,
    DEFAULT_N,
    FIRST_ROUND,
    Options,
    Run,
    finish,
    issue,
    stream,
)
from mclib._engine.tally import Tally
from mclib._moments import Moments, running_estimate
from mclib._result import Estimate, JointEstimate, ReliabilityWarning, gather, warn

__all__ = [
    "BLOCK",
    "DEFAULT_BUDGET",
    "DEFAULT_N",
    "ENOUGH",
    "FIRST_ROUND",
    "LARGEST_BLOCK",
    "Estimate",
    "Extremes",
    "Fit",
    "JointEstimate",
    "Moments",
    "Options",
    "Problem",
    "ReliabilityWarning",
    "Run",
    "Summary",
    "Tally",
    "Watch",
    "delta_method",
    "estimate",
    "examine",
    "finish",
    "gather",
    "issue",
    "repeat",
    "running_estimate",
    "solve",
    "stream",
    "summarise",
    "tail_index",
    "unseen",
    "warn",
]
