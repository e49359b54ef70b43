"""Cases for means and integrals, whose truths come from calculus."""

import importlib.util
import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import special, stats

import mclib
from benchmarks.calibration.study import FIXED, Case, Claim
from benchmarks.problems import Floats
from benchmarks.quadrature import lognormal_call
from mclib import Estimate, qmc, variance

E = math.e


def uniform(size: int, rng: Generator) -> Floats:
    return rng.random(size)


def normal(size: int, rng: Generator) -> Floats:
    return rng.standard_normal(size)


def exponential(size: int, rng: Generator) -> Floats:
    return rng.standard_exponential(size)


def plain() -> Iterator[Case]:
    def case(name: str, draw: Any, truth: float, **rest: Any) -> Case:
        return Case(f"estimate: {name}", partial(mclib.estimate, draw), truth, **rest)

    def summary(n: int, rng: Generator) -> Estimate:
        return mclib.summarise(normal(n, rng))

    def logarithm(**size: Any) -> Estimate:
        return mclib.delta_method(math.log, mclib.estimate(exponential, **size))

    yield case("exponential", exponential, 1)
    yield case("event of chance 0.02", lambda m, rng: rng.random(m) < 0.02, 0.02)
    yield case("exp(Z)", lambda m, rng: np.exp(normal(m, rng)), E**0.5)
    yield Case("summarise: ten normals", summary, 0, n=10, modes=[FIXED])
    yield Case("delta_method: log of a mean", logarithm, 0)
    for name, draw, truth in [
        ("event of chance 0.0005", lambda m, rng: rng.random(m) < 5e-4, 5e-4),
        ("U^-0.8", lambda m, rng: (1 - rng.random(m)) ** -0.8, 5),
        ("exp(3Z)", lambda m, rng: np.exp(3 * normal(m, rng)), E**4.5),
    ]:
        run = partial(mclib.estimate, draw, max_n=2**15)
        yield Case(f"estimate: {name}", run, truth, claim=Claim.WARNS)


def integrals() -> Iterator[Case]:
    for method in ("plain", "antithetic", "stratified", "qmc"):
        integrate = partial(mclib.integrate, method=method)
        arctan = partial(integrate, lambda x: 4 / (1 + x * x), 0, 1)
        yield Case(f"integrate, {method}: 4/(1+x²)", arctan, math.pi)
        disc = partial(integrate, lambda x: x[:, 0] ** 2 + x[:, 1] ** 2 < 1, 0, [1, 1])
        yield Case(f"integrate, {method}: quarter disc", disc, math.pi / 4)
    bell = partial(mclib.integrate, lambda x: np.exp(-x * x), 0, np.inf)
    run = partial(bell, density=stats.expon())
    yield Case("integrate, density: exp(-x²)", run, math.pi**0.5 / 2, stop=10_000)


def reductions() -> Iterator[Case]:
    def controlled(size: int, rng: Generator) -> tuple[Floats, Floats]:
        u = rng.random(size)
        return np.exp(u), u

    def collinear(size: int, rng: Generator) -> tuple[Floats, Floats]:
        u = rng.random(size)
        return np.exp(u), np.array([u, u * u, u + u * u]).T

    def tilted(size: int, rng: Generator) -> tuple[Floats, Floats]:
        u = rng.random(size)
        return u * np.exp(u), np.exp(u)

    def shifted(centre: float, sd: float) -> tuple[Any, Any]:
        return (
            lambda m, rng: rng.normal(centre, sd, m),
            lambda x: -(((x - centre) / sd) ** 2) / 2 - math.log(sd),
        )

    def within(labels: Any, rng: Generator) -> Floats:
        return (1 + labels) ** 2 * exponential(len(labels), rng)

    weighted, (_, bell) = variance.importance_sampling, shifted(0, 1)
    controls = variance.control_variates
    runs: dict[str, tuple[Any, float]] = {
        "antithetic": (
            partial(variance.antithetic, np.exp, uniform, mirror=lambda u: 1 - u),
            E - 1,
        ),
        "control_variates, fitted": (partial(controls, controlled, 0.5), E - 1),
        "control_variates, given": (
            partial(controls, controlled, 0.5, coefficients=1),
            E - 1,
        ),
        "control_variates, collinear": (
            partial(controls, collinear, [1 / 2, 1 / 3, 5 / 6]),
            E - 1,
        ),
        "conditional": (
            partial(variance.conditional, lambda z: special.ndtr(z - 1), normal),
            special.ndtr(-(0.5**0.5)),
        ),
        "ratio": (partial(variance.ratio, tilted), 1 / (E - 1)),
        "importance_sampling, Z > 5": (
            partial(weighted, lambda x: x > 5, bell, shifted(5, 1)),
            special.ndtr(-5),
        ),
        "importance_sampling, self-normalised": (
            partial(weighted, np.square, bell, shifted(1, 2), self_normalised=True),
            1,
        ),
        "stratified_law": (
            partial(variance.stratified_law, np.square, special.ndtri),
            1,
        ),
        "stratified_box": (
            partial(variance.stratified_box, lambda x: x[:, 0] * x[:, 1], 0, [1, 2]),
            1,
        ),
    }
    for allocation in ("proportional", "optimal"):
        run = partial(
            variance.stratified, within, [0.6, 0.3, 0.1], allocation=allocation
        )
        runs[f"stratified, {allocation}"] = run, 0.6 + 0.3 * 4 + 0.1 * 9
    for name, (run, truth) in runs.items():
        yield Case(f"variance.{name}", run, truth)
    light = partial(weighted, np.square, bell, shifted(0, 0.5), max_n=2**15)
    yield Case("variance.importance_sampling, light tails", light, 1, claim=Claim.WARNS)


def nets() -> Iterator[Case]:
    def call(u: Floats) -> Floats:
        z = special.ndtri(u) @ [0.8, 0.6]
        return np.maximum(np.exp(z - 0.5) - 1, 0)

    product = partial(qmc.estimate, lambda u: (0.5 + u).prod(axis=1), 6)
    yield Case("qmc.estimate: smooth, 6-d", product, 1)
    truth = float(lognormal_call(1, 1, 1))
    yield Case(
        "qmc.estimate: unbounded call, 2-d", partial(qmc.estimate, call, 2), truth
    )
    step = partial(qmc.estimate, lambda u: u[:, 0] < 0.3, 1)
    # Each scramble's mean has two possible values, too few for an exact interval.
    yield Case("qmc.estimate: step, 1-d", step, 0.3, claim=Claim.CAUTIOUS)


def several() -> Iterator[Case]:
    def moments(x: Floats) -> Floats:
        return np.column_stack([x, x * x])

    def deviation(estimator: Any, **size: Any) -> Estimate:
        return mclib.delta_method(
            lambda m: math.sqrt(m[1] - m[0] ** 2), estimator(**size)
        )

    def second(**size: Any) -> Estimate:
        return mclib.estimate(lambda m, rng: moments(normal(m, rng)), **size)[1]

    yield Case("estimate: the second of two means", second, 1)
    for method in ("plain", "stratified", "qmc"):
        run = partial(deviation, partial(mclib.integrate, moments, 0, 1, method=method))
        name = f"delta_method, {method}: a deviation from two means"
        yield Case(name, run, 12**-0.5, modes=[FIXED])


def loops() -> Iterator[Case]:
    def claims(rng: Generator) -> int:
        total, count = 0.0, 0
        while total <= 1:
            total, count = total + rng.random(), count + 1
        return count

    run = partial(mclib.estimate, mclib.repeat(claims))
    yield Case("repeat: uniforms to pass 1", run, E, n=2**9, modes=[FIXED])
    if importlib.util.find_spec("numba"):
        run = partial(mclib.estimate, mclib.repeat(claims, jit=True))
        yield Case("repeat, jit: uniforms to pass 1", run, E)
        # Long enough that most points go through the fused loop, not the first block.
        run = partial(mclib.integrate, lambda x: 4 / (1 + x * x), 0, 1, jit=True)
        yield Case("integrate, jit: 4/(1+x²)", run, math.pi, n=2**18, stop=2**16)


def cases() -> Iterator[Case]:
    for family in (plain, integrals, reductions, nets, several, loops):
        yield from family()
