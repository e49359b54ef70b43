"""Right and wrong answers to the exercises of chapter 27."""

import math

import numpy as np
import pytest
from scipy import stats

from mclib import Estimate, smc
from mclib.course import datasets
from tests.course.graders.harness import accepts, rejects


def test_tempered_weights():
    label = "ex-tempered-weights"
    odds = lambda w, s, d, b: (w / (1 - w)) ** b * s ** (d - d * b)
    accepts(label, lambda *given: 1 / (1 + 1 / odds(*given)))
    rejects(label, lambda w, s, d, b: w**b / (w**b + (1 - w) ** b), "equal width")
    rejects(label, odds, "volume")


def swaps(chance):
    def offer(cold, hot, log_f, beta_cold, beta_hot, rng):
        for i in range(len(cold)):
            if rng.random() < chance(
                log_f(cold[i]), log_f(hot[i]), beta_cold - beta_hot
            ):
                cold[i], hot[i] = hot[i], cold[i]
        return cold, hot

    return offer


def test_offer_swaps():
    label = "ex-offer-swaps"
    accepts(label, swaps(lambda c, h, gap: math.exp(gap * (h - c))))
    rejects(label, swaps(lambda c, h, gap: math.exp(gap * (c - h))), "share of swaps")
    rejects(
        label, swaps(lambda c, h, gap: (np.exp(h) / np.exp(c)) ** gap), "underflows"
    )
    rejects(label, lambda cold, hot, *rest: (hot, hot), "overwritten")


def test_nile_trend():
    years, flows = datasets.nile()
    passed = (years - 1871) / 99

    def loglik(x):
        means = x[:, [1]] + (x[:, [2]] - x[:, [1]]) * passed
        squares = ((flows - means) ** 2).sum(axis=1) / x[:, 0] ** 2
        return -squares / 2 - 100 * np.log(np.sqrt(2 * np.pi) * x[:, 0])

    prior = [stats.uniform(50, 250), stats.norm([900, 900], 200)]
    found = smc.sample(prior, loglik, 4000, rng=0).log_evidence
    accepts("ex-nile-trend", found)
    rejects("ex-nile-trend", found.value, "an Estimate")
    rejects("ex-nile-trend", found.scaled(1, 50 * np.log(2 * np.pi)), "constants")
    rejects("ex-nile-trend", Estimate(found.value, 5, 10), "more particles")


def ring(weigh_first=True, moves=True, finish=np.exp):
    def weights(m, beta, steps, size, rng):
        s, log_w = rng.choice([-1, 1], (m, size)), 0
        agreement = lambda: sum(s[i - 1] * s[i] for i in range(m))
        for b in np.linspace(0, beta, steps + 1)[1:]:
            before = agreement()
            for i in range(m * moves):
                change = -2 * s[i] * (s[i - 1] + s[(i + 1) % m])
                s[i, rng.random(size) < 1 / (1 + np.exp(-b * change))] *= -1
            log_w += beta / steps * (before if weigh_first else agreement())
        return finish(log_w)

    return weights


@pytest.mark.parametrize(
    ("slip", "reason"),
    [
        ({"weigh_first": False}, "before each sweep"),
        ({"moves": False}, "vary too much"),
        ({"finish": np.asarray}, "logarithm"),
    ],
)
def test_annealed_ring(slip, reason):
    accepts("ex-annealed-ring", ring())
    rejects("ex-annealed-ring", ring(**slip), reason)


def search(n, rng):
    board = rng.permutation(n)
    cost = lambda b: 2 * n - len(set(b + np.arange(n))) - len(set(b - np.arange(n)))
    while cost(board):
        trial, pair = board.copy(), rng.integers(n, size=2)
        trial[pair] = trial[pair[::-1]]
        if rng.random() < np.exp(5 * (cost(board) - cost(trial))):
            board = trial
    return board


def test_annealed_queens():
    label = "ex-annealed-queens"
    accepts(label, search)
    rejects(label, lambda n, rng: search(n, rng) + 1, "each of 0 to 5")
    rejects(label, lambda n, rng: np.arange(n), "diagonal")
    rejects(label, lambda n, rng: search(n, np.random.default_rng(0)), "same board")


def test_harmonic_mean():
    right = {"tail index": lambda s: (1 + s * s) / (s * s), "widest prior": 1}
    accepts("ex-harmonic-mean", right)
    rejects("ex-harmonic-mean", right | {"tail index": lambda s: s**-2}, "posterior")
    rejects("ex-harmonic-mean", right | {"widest prior": 0.5**0.5}, "above 2")
