"""emcee, with the log density evaluated for all walkers at once."""

import emcee
import numpy as np

from benchmarks import problems
from benchmarks.problems import Floats

MOVES = {  # each with the steps that it needs to forget the starting points
    "stretch": (emcee.moves.StretchMove, 300),
    "differential": (emcee.moves.DEMove, 100),
}


def chains(n: int, seed: int, cores: int, count: int, move: str) -> Floats:
    start = problems.starting_points(count, seed)
    kind, warmup = MOVES[move]
    sampler = emcee.EnsembleSampler(
        *start.shape, problems.log_gaussian, moves=kind(), vectorize=True
    )
    legacy_state = np.random.RandomState(seed).get_state()
    sampler.run_mcmc(emcee.State(start, random_state=legacy_state), warmup + n)
    return sampler.get_chain(discard=warmup).swapaxes(0, 1)
