import math

import numpy as np
import pytest
from scipy import integrate, special, stats

from tests.course.graders.harness import accepts, rejects

COIN, FISH, LOGIT = "ex-beta-posterior", "ex-fish-in-a-lake", "ex-logit-scale"
PRIOR, CALM = "ex-change-of-prior", "ex-longest-calm"
NILE, SCHOOLS = "ex-nile-change", "ex-schools-exactly"


def one_sequence(a, b, s, m):
    return special.beta(a + s, b + m - s) / special.beta(a, b)


def by_quadrature(a, b, s, m):
    joint = lambda p: stats.beta.pdf(p, a, b) * stats.binom.pmf(s, m, p)
    return integrate.quad(joint, 0, 1)[0]


def coin(**changes):
    return {
        "mean": lambda a, b, s, m: stats.beta(a + s, b + m - s).mean(),
        "evidence": lambda a, b, s, m: math.comb(m, s) * one_sequence(a, b, s, m),
    } | changes


def netting(top=1, unmarked=lambda lake, marked: lake - marked):
    def fish(marked, caught, again, fewest, most, size, rng):
        kept = []
        while len(kept) < size:
            lake = rng.integers(fewest, most + top)
            if rng.hypergeometric(marked, unmarked(lake, marked), caught) == again:
                kept.append(lake)
        return kept

    return fish


def fish_by_table(marked, caught, again, fewest, most, size, rng):
    lakes = np.arange(fewest, most + 1)
    p = stats.hypergeom.pmf(again, lakes, marked, caught)
    return rng.choice(lakes, size, p=p / p.sum())


def logit(power=1, constant=0, mean=lambda a, b: (a - 1) / (a + b - 2)):
    def logpdf(f, u):
        return f(special.expit(u)) + power * stats.logistic.logpdf(u) + constant

    return {"logpdf": logpdf, "mean": mean}


def reweighting(weights):
    def reweight(values, old, new):
        w = weights(old, new)
        return np.average(values, weights=w) if w.any() else np.nan, w.sum() ** 2 / (
            w @ w
        )

    return reweight


def calm_by_loops(to_the_end=True, pooled=False):
    def longest(rates, rng):
        found = []
        for row in rates:
            best = run = 0
            for count in rng.poisson(rates.mean(axis=0) if pooled else row):
                best, run = (max(best, run), 0) if count else (best, run + 1)
            found.append(max(best, run) if to_the_end else best)
        return found

    return longest


def calm_by_gaps(rates, rng):
    years = np.arange(1, rates.shape[1] + 1)
    struck = rng.random(rates.shape) > np.exp(-rates)
    return (years - np.maximum.accumulate(struck * years, axis=1)).max(axis=1)


def nile(root=np.sqrt, halved=2, offset=1):
    def sweep(ks, y, sigma, rng):
        rows, early = [], np.arange(len(y)) < np.arange(1, len(y))[:, None]
        for k in ks:
            levels = [
                rng.normal(p.mean(), sigma / root(len(p))) for p in (y[:k], y[k:])
            ]
            squares = ((y - np.where(early, *levels)) ** 2).sum(axis=1)
            noisy = rng.gumbel(size=len(squares)) - squares / (halved * sigma**2)
            rows.append([*levels, offset + noisy.argmax()])
        return np.transpose(rows)

    return sweep


def schools(factor=1, shrink=True):
    def sample(y, sigma, size, rng):
        taus = np.geomspace(1e-3, 400, 1500)
        v = sigma**2 + taus[:, None] ** 2
        precision = 1 / 25 + (1 / v).sum(axis=1)
        centre = (y / v).sum(axis=1) / precision
        at_zero = -(y**2 / v + np.log(v)).sum(axis=1) / 2
        log_p = at_zero + (centre**2 * precision - np.log(precision)) / 2
        p = special.softmax(log_p + factor * np.log(taus) - np.log(25 + taus**2))
        i = rng.choice(len(taus), size, p=p)
        mu, tau = rng.normal(centre[i], precision[i] ** -0.5)[:, None], taus[i, None]
        trust = tau**2 / v[i]
        theta = rng.normal(mu + shrink * trust * (y - mu), sigma * np.sqrt(trust))
        return np.hstack([mu, tau, theta])

    return sample


@pytest.mark.parametrize(
    ("label", "answer"),
    [
        (COIN, coin()),
        (COIN, coin(evidence=by_quadrature)),
        (FISH, netting()),
        (FISH, fish_by_table),
        (LOGIT, logit()),
        (LOGIT, logit(constant=7)),
        (PRIOR, reweighting(lambda old, new: special.softmax(new - old))),
        (PRIOR, reweighting(lambda old, new: np.exp(new - old - np.mean(new - old)))),
        (CALM, calm_by_loops()),
        (CALM, calm_by_gaps),
        (NILE, nile()),
        (SCHOOLS, schools()),
    ],
)
def test_right_answers(label, answer):
    accepts(label, answer)


@pytest.mark.parametrize(
    ("label", "answer", "reason"),
    [
        (COIN, coin(mean=lambda a, b, s, m: s / m), "heads add to a"),
        (COIN, coin(evidence=one_sequence), "count the orders"),
        (FISH, netting(top=0), "never reach most"),
        (FISH, netting(unmarked=lambda lake, marked: lake), "Keep a lake"),
        (LOGIT, logit(power=0), "a factor is missing"),
        (LOGIT, logit(power=-1), "dθ/du"),
        (LOGIT, logit(mean=lambda a, b: a / (a + b)), "another beta law"),
        (
            PRIOR,
            reweighting(lambda old, new: np.exp(new - old)),
            "subtract the largest",
        ),
        (PRIOR, reweighting(lambda old, new: special.softmax(new)), "over yours"),
        (CALM, calm_by_loops(to_the_end=False), "lasts to the end"),
        (CALM, calm_by_loops(pooled=True), "own rates"),
        (NILE, nile(root=float), "sqrt"),
        (NILE, nile(halved=1), "in proportion to the likelihood"),
        (NILE, nile(offset=0), "from 1 to"),
        (SCHOOLS, schools(factor=0), "factor tau"),
        (SCHOOLS, schools(shrink=False), "precisions"),
    ],
)
def test_wrong_answers(label, answer, reason):
    rejects(label, answer, reason)
