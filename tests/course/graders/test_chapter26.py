import numpy as np
import pytest
from scipy import special

from mclib import Estimate
from tests.course.graders.harness import accepts, rejects

LOGISTIC, SCALES, LEAP = "ex-logistic-gradient", "ex-langevin-two-scales", "ex-one-leap"
CIRCLE, PUCK, ROUGH = "ex-full-circle", "ex-puck-with-mass", "ex-learn-the-roughness"


def logistic(prior=lambda beta, s: beta / s**2):
    def gradient(beta, X, y, s):
        return [
            sum((yi - 1 / (1 + np.exp(-row @ b))) * row for row, yi in zip(X, y))
            - prior(b, s)
            for b in beta
        ]

    return gradient


def two_scales(**changes):
    return {
        "variance": lambda sd, e: 4 * sd**4 / (4 * sd**2 - e**2),
        "tau": lambda sd, e: (2 * sd / e) ** 2 - 1,
    } | changes


def leap(kick=0.5, sign=1):
    def momenta(g, x, y, e):
        return (y - x) / e - kick * e * g(x), sign * ((y - x) / e + kick * e * g(y))

    return momenta


def circle(**changes):
    return {
        "correlation": lambda t: (1 + np.cos(2 * t)) / 2,
        "step": lambda k: np.sqrt(2 - 2 * np.cos(2 * np.pi / k)),
    } | changes


def puck(chain_rule=1, kinetic=1, always=False):
    def move(logpdf, gradient, x, scales, step, leaps, rng):
        force = lambda u: gradient(u * scales) * scales**chain_rule
        u, kick = x / scales, rng.normal(size=x.shape)
        p = kick + step / 2 * force(u)
        for k in range(leaps):
            u = u + step * p
            p = p + step * force(u) * (1 if k < leaps - 1 else 0.5)
        gain = logpdf(u * scales) - logpdf(x) + kinetic * (kick**2 - p**2).sum(1) / 2
        accept = always | (-rng.exponential(size=len(x)) < gain)
        x[accept] = (u * scales)[accept]
        return x

    return move


def puck_by_rows(logpdf, gradient, x, *rest):
    return np.vstack([puck()(logpdf, gradient, row[None], *rest) for row in x])


def log_rough(factor=1, first=2):
    def logpdf(w, y):
        values = []
        for log_s, *z in w:
            s = np.exp(log_s)
            x = np.array([first * z[0] + s * sum(z[1 : t + 1]) for t in range(len(y))])
            values.append(y @ x - np.exp(x).sum() - np.dot(z, z) / 2 - s**2 / 2)
        return values + factor * w[:, 0]

    return logpdf


def slope_of(f):
    def gradient(w, y):
        nudges = 1e-6 * np.eye(w.shape[1])
        return np.transpose([(f(w + h, y) - f(w - h, y)) / 2e-6 for h in nudges])

    return gradient


def rough(**changes):
    return {
        "logpdf": log_rough(),
        "gradient": slope_of(log_rough()),
        "roughness": Estimate(0.167, 0.002, 8000),
    } | changes


@pytest.mark.parametrize(
    ("label", "answer"),
    [
        (LOGISTIC, logistic()),
        (LOGISTIC, lambda b, X, y, s: (y - special.expit(b @ X.T)) @ X - b / s**2),
        (SCALES, two_scales()),
        (SCALES, two_scales(tau=lambda sd, e: (4 * sd**2 - e**2) / e**2)),
        (LEAP, leap()),
        (LEAP, lambda *arguments: np.array(leap()(*arguments)).tolist()),
        (CIRCLE, circle()),
        (CIRCLE, circle(step=lambda k: abs(1 - np.exp(2j * np.pi / k)))),
        (PUCK, puck()),
        (PUCK, puck_by_rows),
        (ROUGH, rough()),
        (ROUGH, rough(logpdf=lambda w, y: log_rough()(w, y) + 40)),
    ],
)
def test_right_answers(label, answer):
    accepts(label, answer)


@pytest.mark.parametrize(
    ("label", "answer", "reason"),
    [
        (LOGISTIC, logistic(lambda b, s: 0), "prior has a gradient"),
        (LOGISTIC, logistic(lambda b, s: b / s), "-beta / s**2"),
        (
            SCALES,
            two_scales(variance=lambda sd, e: sd**2 / (1 - e**2 / 5)),
            "unchanged",
        ),
        (SCALES, two_scales(tau=lambda sd, e: 2 * sd**2 / e**2), "both ways"),
        (LEAP, leap(kick=1), "half a kick"),
        (LEAP, leap(sign=-1), "negation"),
        (CIRCLE, circle(correlation=np.cos), "Square"),
        (CIRCLE, circle(step=lambda k: 2 * np.pi / k), "trace"),
        (PUCK, puck(chain_rule=0), "scales"),
        (PUCK, puck(kinetic=0), "whole energies"),
        (PUCK, puck(always=True), "every move is accepted"),
        (ROUGH, rough(logpdf=log_rough(factor=0)), "factor s"),
        (ROUGH, rough(logpdf=log_rough(first=1)), "multiplied by 2"),
        (ROUGH, rough(gradient=slope_of(log_rough(factor=0))), "for log s"),
        (ROUGH, rough(roughness=Estimate(-1.9, 0.002, 8000)), "not its logarithm"),
        (ROUGH, rough(roughness=Estimate(0.167, 0.02, 80)), "below 0.003"),
    ],
)
def test_wrong_answers(label, answer, reason):
    rejects(label, answer, reason)
