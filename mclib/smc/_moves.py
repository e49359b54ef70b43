"""The particles of a sampler, and the Metropolis moves that spread them out again."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mclib import _arguments, _calls, _laws
from mclib._types import Bools, Floats, Function, Ints, Law
from mclib.smc import _islands


class Cloud(NamedTuple):
    """Points, one in each row, with their log prior densities and log-likelihoods."""

    x: Floats
    log_prior: Floats
    loglik: Floats

    def take(self, rows: Ints) -> "Cloud":
        """Return these particles, each as often as it is listed."""
        return Cloud(*(array[rows] for array in self))


class Model:
    """A prior, as independent blocks of coordinates, and a counted log-likelihood."""

    def __init__(self, prior: Law | Sequence[Law], loglik: Function) -> None:
        _arguments.function("loglik", loglik)
        self.laws = list(prior) if isinstance(prior, Sequence) else [prior]
        if not self.laws or not all(map(_is_a_prior, self.laws)):
            raise TypeError(
                f"prior must be a SciPy law with a density, or a list: {prior!r}"
            )
        self.loglik, self.evaluations = loglik, 0
        self.shapes = [_shape(law) for law in self.laws]
        self.ends = np.cumsum([np.prod(shape, dtype=int) for shape in self.shapes])

    def draw(self, size: int, rng: np.random.Generator) -> Cloud:
        """Return particles from the prior."""
        blocks = [_islands.draw(law, size, rng) for law in self.laws]
        cloud = self.cloud(
            np.hstack([b.reshape(size, -1) for b in blocks], dtype=float)
        )
        if cloud.loglik.max() == -np.inf:
            raise ValueError(
                f"none of {size:,} draws from the prior can explain the data: loglik "
                "is minus infinity at every one"
            )
        return cloud

    def cloud(self, x: Floats) -> Cloud:
        """Evaluate the model at `x`; the likelihood only where the prior allows."""
        log_prior, loglik = np.zeros(len(x)), np.full(len(x), -np.inf)
        blocks = np.split(x, self.ends[:-1], axis=1)
        for law, shape, block in zip(self.laws, self.shapes, blocks):
            logs = _laws.as_log_density(law)(block.reshape(len(x), *shape))
            log_prior += logs.reshape(len(x), -1).sum(axis=1)
        possible = log_prior > -np.inf
        if possible.any():
            points = x[possible]
            result = _calls.call_raw("loglik", self.loglik, points)
            loglik[possible] = _islands.log_likelihoods(result, points)
            self.evaluations += len(points)
        return Cloud(x, log_prior, loglik)


def _is_a_prior(law: object) -> bool:
    return _laws.is_law(law) and _laws.is_continuous(law)


def _shape(law: Law) -> tuple[int, ...]:
    return _islands.draw(law, 2, np.random.default_rng(0)).shape[1:]


class Mover:
    """Two Metropolis moves that keep ``prior * likelihood**beta``, shaped by a pilot.

    One pulls toward a normal law fitted to the pilot, and is nearly an independent
    draw if that fits. The other adds the difference of two pilot particles. It needs
    no fit, and can carry a particle from one mode to another.
    """

    def __init__(self, model: Model, beta: float, pilot: Floats) -> None:
        self.model, self.beta, self.pilot = model, beta, pilot
        if not np.abs(pilot).max() < 1e150:
            raise ValueError("the particles ran away: is the likelihood unbounded?")
        self.centre, sd = pilot.mean(axis=0), pilot.std(axis=0)
        scaled = (pilot - self.centre) / np.where(sd > 0, sd, 1)
        variances, axes = np.linalg.eigh(scaled.T @ scaled / len(pilot))
        kept = variances > 1e-12  # a simplex, say, has fewer dimensions than columns
        axes, roots = axes[:, kept], np.sqrt(variances[kept])
        self.colour = (axes * roots).T * sd  # from standard normals to the fit
        self.whiten = axes / roots / np.where(sd > 0, sd, 1)[:, None]
        self.length, self.rounds = 1.0, 0  # set by the pilot

    def move(self, cloud: Cloud, rng: np.random.Generator) -> tuple[Cloud, Bools]:
        """Make both moves; return the new cloud, and who accepted the first."""
        cloud, accepted = self._metropolis(cloud, *self._toward_fit(cloud.x, rng), rng)
        cloud, _ = self._metropolis(cloud, self._by_difference(cloud.x, rng), 0.0, rng)
        return cloud, accepted

    def _metropolis(
        self,
        old: Cloud,
        y: Floats,
        correction: Floats | float,
        rng: np.random.Generator,
    ) -> tuple[Cloud, Bools]:
        new = self.model.cloud(y)
        with np.errstate(invalid="ignore"):  # on an island with no possible particle
            gain = new.log_prior - old.log_prior + self.beta * (new.loglik - old.loglik)
        accept = -rng.standard_exponential(len(y)) < gain + correction
        kept = (np.where(accept, a.T, b.T).T for a, b in zip(new, old))
        return Cloud(*kept), accept

    def _toward_fit(self, x: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Take an autoregressive step, which is reversible for the fitted law."""
        z = (x - self.centre) @ self.whiten
        noise = rng.standard_normal(z.shape)
        new = np.sqrt(1 - self.length**2) * z + self.length * noise
        return x + (new - z) @ self.colour, (new**2 - z**2).sum(axis=1) / 2

    def _by_difference(self, x: Floats, rng: np.random.Generator) -> Floats:
        """Step symmetrically: far to join two modes, or a little to fit one."""
        a, b = self.pilot[rng.integers(len(self.pilot), size=(2, len(x)))]
        kind, scale = rng.random((2, len(x), 1))
        short = 2 / np.sqrt(x.shape[1]) / 30**scale  # a walk's best, down to a 30th
        lengths = np.where(kind < 0.2, 1, short)
        y: Floats = x + lengths * (a - b)
        return y
