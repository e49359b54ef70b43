"""A mixture of normals, fitted to weighted points, to serve as a proposal."""

import math
from typing import NamedTuple

import numpy as np

from mclib._types import Bools, Floats

PARTS = (1, 2, 4, 8, 16)  # the numbers of shifted normals that are tried
ROUNDS = 12  # of the EM algorithm
EVEN = 0.25  # of the draws are shared evenly, so that no part is starved


class Mixture(NamedTuple):
    """Part 0 is a wide normal about the origin, which looks for what the rest miss.

    The others are shifted and keep unit variance. A narrower proposal could give
    weights of infinite variance.
    """

    shares: Floats
    means: Floats
    sds: Floats

    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        """Return `size` independent points."""
        part = rng.choice(len(self.shares), size, p=self.shares)
        noise = rng.standard_normal((size, self.means.shape[1]))
        points: Floats = self.means[part] + self.sds[part, None] * noise
        return points

    def compare(self, z: Floats) -> tuple[Floats, Floats]:
        """Return log(mixture / standard normal), and each part's fraction of it."""
        # Not BLAS, whose rounding depends on how many threads it has.
        length = np.einsum("md,md->m", z, z)
        distance = length - 2 * np.einsum("kd,md->km", self.means, z)
        distance += np.sum(self.means**2, axis=1, keepdims=True)
        heights = np.log(self.shares) - z.shape[1] * np.log(self.sds)
        logs = heights[:, None] + (length - distance / self.sds[:, None] ** 2) / 2
        top = logs.max(axis=0)
        terms = np.exp(logs - top)
        total = terms.sum(axis=0)
        return top + np.log(total), terms / total


def fit(z: Floats, weights: Floats, rng: np.random.Generator) -> Mixture:
    """Fit points whose weights sum to 1, with as many parts as they can support."""
    effective, d = 1 / np.sum(weights**2), z.shape[1]

    def merit(mixture: Mixture) -> float:  # Akaike's: a parameter must earn its place
        likelihood = np.sum(weights * mixture.compare(z)[0])
        return float(likelihood - len(mixture.shares) * (d + 1) / effective)

    counts = [k for k in PARTS if k <= max(2, effective / 4)]
    best = max((_fit_parts(z, weights, k, rng) for k in counts), key=merit)
    return best._replace(shares=(1 - EVEN) * best.shares + EVEN / len(best.shares))


def _fit_parts(z: Floats, weights: Floats, k: int, rng: np.random.Generator) -> Mixture:
    """Run the EM algorithm: assign points to parts, move each part to its points."""
    spread = math.sqrt(max(np.sum(weights * np.mean(z**2, axis=1)), 1))
    sds = np.r_[spread, np.ones(k)]
    fractions = np.vstack([np.full(len(z), 0.1), _clusters(z, weights, k, rng)])
    for _ in range(ROUNDS):
        mass = fractions * weights + 1e-300
        means = np.einsum("km,md->kd", mass, z) / mass.sum(axis=1, keepdims=True)
        means[0] = 0
        mixture = Mixture(mass.sum(axis=1) / mass.sum(), means, sds)
        fractions = mixture.compare(z)[1]
    return mixture


def _clusters(z: Floats, weights: Floats, k: int, rng: np.random.Generator) -> Bools:
    """Pick k points far apart, and mark which of them each point is nearest to."""
    distances = [np.sum((z - z[rng.choice(len(z), p=weights)]) ** 2, axis=1)]
    for _ in range(k - 1):
        furthest = np.min(distances, axis=0).argmax()
        distances.append(np.sum((z - z[furthest]) ** 2, axis=1))
    nearest: Bools = np.argmin(distances, axis=0) == np.arange(k)[:, None]
    return nearest
