"""What every sampler returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from mclib._engine import warn
from mclib._types import Array, Floats


@dataclass(frozen=True, eq=False, repr=False)
class Chains:
    """The output of a sampler, with the warm-up left out.

    Attributes
    ----------
    draws : ndarray, shape (chains, n, ...)
        The state of each chain after each step. ArviZ reads it as it is.
    acceptance_rate : ndarray, shape (chains,)
        The share of each chain's proposals that were accepted.
    warmup : int
        The number of steps that each chain took before its first draw.
    warnings : tuple of str
        Reasons to distrust the draws that only the sampler could see.
    details : mapping
        What the sampler has to add, such as the settings that it chose.

    Examples
    --------
    >>> from mclib import mcmc
    >>> mcmc.gibbs([lambda x, rng: rng.random(len(x))], [[0], [1]], 50, warmup=10)
    Chains(draws of shape (2, 50, 1), acceptance 1.000, warmup 10)
    """

    draws: Array
    acceptance_rate: Floats
    warmup: int
    warnings: tuple[str, ...] = ()
    details: Mapping[str, Array] = field(default_factory=dict)

    def __repr__(self) -> str:
        """Describe the draws without listing them."""
        head = (
            f"Chains(draws of shape {self.draws.shape}, "
            f"acceptance {self.acceptance_rate.mean():.3f}, warmup {self.warmup})"
        )
        return "\n".join([head, *(f"  warning: {text}" for text in self.warnings)])


def with_warning(run: Chains, message: str) -> Chains:
    """Issue a `ReliabilityWarning`, and return a copy of the run that keeps it."""
    warn(message)
    return replace(run, warnings=(*run.warnings, message))
