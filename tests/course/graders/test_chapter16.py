import numpy as np
import pytest
from scipy import stats

from tests.course.graders.harness import accepts, rejects

PROPOSAL, RUIN = "ex-circular-proposal", "ex-ruinous-year"


def normalised(g):
    return g / g.sum()


def best(h, f):
    return normalised(abs(h) * f)


def by_definition(h, f):
    return np.sum((h * f) ** 2 / best(h, f)) - (h @ f) ** 2


def tilted(m, a, size, rng):
    total = rng.exponential(a, (size, m)).sum(axis=1)
    return a**m * np.exp(-(1 - 1 / a) * total) * (total > m * a)


def overshoot(m, a, size, rng):
    g = stats.expon(m * a, a / (a - 1))
    total = g.rvs(size, random_state=rng)
    return stats.gamma(m).pdf(total) / g.pdf(total)


def links(routes=None, whole_mixture=True):
    def breaks(d, a, size, rng):
        z, chosen = rng.normal(size=(size, d)), rng.integers(routes or d, size=size)
        z[np.arange(size), chosen] += a
        ratios = np.exp(a * z[:, :routes] - a**2 / 2)
        ratio = ratios.mean(axis=1) if whole_mixture else ratios[range(size), chosen]
        return (z.max(axis=1) > a) / ratio

    return breaks


def given_one_failure(d, a, size, rng):
    others = rng.binomial(d - 1, stats.norm.sf(a), size)
    return d * stats.norm.sf(a) / (1 + others)


def all_shifted(d, a, size, rng):
    z = a + rng.normal(size=(size, d))
    return np.exp(-a * z.sum(axis=1) + d * a**2 / 2) * (z.max(axis=1) > a)


RIGHT = {
    PROPOSAL: {"proposal": best, "variance": by_definition},
    RUIN: {"tilt": lambda a: 1 - 1 / a, "draws": tilted},
}


@pytest.mark.parametrize(
    ("label", "changes"),
    [
        (PROPOSAL, {}),
        (PROPOSAL, {"variance": lambda h, f: 4 * (h.clip(0) @ f) * ((-h).clip(0) @ f)}),
        (RUIN, {}),
        (RUIN, {"draws": overshoot}),
    ],
)
def test_right_answers(label, changes):
    accepts(label, RIGHT[label] | changes)


@pytest.mark.parametrize(
    ("label", "changes", "reason"),
    [
        (PROPOSAL, {"proposal": lambda h, f: normalised(abs(h))}, "how likely"),
        (PROPOSAL, {"proposal": lambda h, f: normalised(h * f)}, "negative"),
        (PROPOSAL, {"variance": lambda h, f: 0}, "one sign"),
        (RUIN, {"tilt": lambda a: 1 / a}, "rate 1 - θ"),
        (RUIN, {"draws": lambda m, a, n, rng: rng.gamma(m, 1, n) > m * a}, "all zero"),
        (RUIN, {"draws": lambda m, a, n, rng: rng.gamma(m, a, n) > m * a}, "weight"),
        (RUIN, {"draws": lambda *args: 1.2 * tilted(*args)}, "is off"),
    ],
)
def test_wrong_answers(label, changes, reason):
    rejects(label, RIGHT[label] | changes, reason)


@pytest.mark.parametrize("answer", [links(), given_one_failure])
def test_right_links(answer):
    accepts("ex-weakest-link", answer)


@pytest.mark.parametrize("answer", [links(1), links(whole_mixture=False), all_shifted])
def test_wrong_links(answer):
    rejects("ex-weakest-link", answer, "whole mixture")
