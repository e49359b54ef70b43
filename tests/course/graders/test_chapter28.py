"""Right and wrong answers to the exercises of chapter 28."""

import math

import numpy as np
import pytest
from scipy import stats

from mclib import smc
from tests.course.graders.harness import accepts, rejects


def test_one_filter_step():
    label, right = (
        "ex-one-filter-step",
        {"mean": 2.75, "factor": 0.2, "childless": 0.586},
    )
    accepts(label, right)
    rejects(label, right | {"mean": 2.2}, "Rescale")
    rejects(label, right | {"factor": 0.8}, "not their sum")
    rejects(label, right | {"childless": 0.9**4}, "not 0.1")


def test_usually_low():
    low = lambda v: (1 + math.erf(math.sqrt(v / 8))) / 2
    right = {"bias": lambda v: -0.5 * v, "chance low": low}
    accepts("ex-usually-low", right)
    rejects("ex-usually-low", right | {"bias": lambda v: v / 2}, "mean 1")
    rejects(
        "ex-usually-low", right | {"chance low": lambda v: low(v * v)}, "square root"
    )


def residual(chances=lambda w: len(w) * w % 1, replace=True):
    def resample(w, rng):
        counts, p = [int(len(w) * each) for each in w], chances(w)
        if missing := len(w) - sum(counts):
            for parent in rng.choice(len(w), missing, replace, p / p.sum()):
                counts[parent] += 1
        return counts

    return resample


def test_residual_resampling():
    label = "ex-residual-resampling"
    accepts(label, residual())
    rejects(label, residual(chances=lambda w: w), "fractional parts")
    rejects(label, residual(replace=False), "is off")
    rejects(label, lambda w, rng: np.repeat(range(4), residual()(w, rng)), "parents")


def counting(total=np.mean, skip=False, resample=True):
    def count_filter(counts, s, n, rng):
        x, w, log_z = 1 + 0.5 * rng.normal(size=n), np.ones(n), 0
        for t, y in enumerate(counts[~np.isnan(counts)] if skip else counts):
            x = x + s * rng.normal(size=n) * (t > 0)
            if not math.isnan(y):
                w = w * np.exp(y * x - np.exp(x)) / math.factorial(int(y))
                log_z, w = log_z + math.log(total(w)), w / w.mean()
                if resample:
                    x, w = np.repeat(x, rng.multinomial(n, w / w.sum())), np.ones(n)
        return log_z

    return count_filter


@pytest.mark.parametrize(
    ("answer", "reason"),
    [
        (counting(total=lambda w: w.mean() / 2), "mean of the full pmf"),
        (counting(skip=True), "missing year"),
        (counting(resample=False), "resample at each step"),
        (lambda *given: smc.particle_filter(*given), "build"),
    ],
)
def test_wrong_count_filters(answer, reason):
    rejects("ex-filter-counts", answer, reason)


def test_count_filter():
    accepts("ex-filter-counts", counting())


def test_guided_step():
    def guided(x, y, q, r, rng):
        sd = math.sqrt(q * r / (q + r))
        new = [rng.normal((r * each + q * y) / (q + r), sd) for each in x]
        return new, -((y - x) ** 2 / (q + r) + math.log(2 * math.pi * (q + r))) / 2

    def old_weight(x, y, q, r, rng):
        new, _ = guided(x, y, q, r, rng)
        return new, stats.norm.logpdf(y, new, r**0.5)

    accepts("ex-guided-step", guided)
    rejects("ex-guided-step", old_weight, "old state")
    rejects("ex-guided-step", lambda x, y, q, r, g: guided(x, y, r, q, g), "share")


def metropolis(refresh=False, update=True):
    def run(log_estimate, theta, step, n, rng):
        z, chain = math.exp(log_estimate(theta, rng)), []
        while len(chain) < n:
            z = math.exp(log_estimate(theta, rng)) if refresh else z
            proposal = rng.normal(theta, step)
            new = math.exp(log_estimate(proposal, rng))
            if rng.random() * z < new:
                theta, z = proposal, new if update else z
            chain.append(theta)
        return chain

    return run


def test_pseudo_marginal():
    accepts("ex-pseudo-marginal", metropolis())
    rejects("ex-pseudo-marginal", metropolis(refresh=True), "keep the current one")
    rejects("ex-pseudo-marginal", metropolis(update=False), "keep z'")
