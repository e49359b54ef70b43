"""NumPyro's NUTS, with the whole run compiled as one function."""

from collections.abc import Callable
from functools import cache

import jax
import numpy as np
import numpyro
from numpyro import distributions
from numpyro.infer import MCMC, NUTS

from benchmarks.problems import Floats
from benchmarks.schools import EFFECTS, STDERRS


def _model() -> None:
    mu = numpyro.sample("mu", distributions.Normal(0, 5))
    tau = numpyro.sample("tau", distributions.HalfCauchy(5))
    z = numpyro.sample("z", distributions.Normal(0, 1).expand([8]))
    numpyro.sample("y", distributions.Normal(mu + tau * z, STDERRS), obs=EFFECTS)


@cache
def _sampler(n: int, count: int, warmup: int) -> Callable[[jax.Array], jax.Array]:
    def run(key: jax.Array) -> jax.Array:
        chains = MCMC(
            NUTS(_model),
            num_warmup=warmup,
            num_samples=n // count,
            num_chains=count,
            chain_method="vectorized",
            progress_bar=False,
        )
        chains.run(key)
        draws = chains.get_samples(group_by_chain=True)
        mu, tau = draws["mu"][..., None], draws["tau"][..., None]
        return jax.numpy.concatenate([mu + tau * draws["z"], mu, tau], axis=-1)

    return jax.jit(run)


def schools(
    n: int, seed: int, cores: int, count: int, warmup: int, compile_again: bool
) -> Floats:
    if compile_again:
        jax.clear_caches()
    return np.asarray(_sampler(n, count, warmup)(jax.random.key(seed)), dtype=float)
