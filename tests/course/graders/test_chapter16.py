import numpy as np
import pytest
from scipy import integrate, special, stats

from mclib import variance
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
        (RUIN, {"draws": lambda m, a, n, rng: np.zeros(n)}, "all zero"),
        (
            RUIN,
            {"draws": lambda m, a, n, rng: np.full(n, stats.gamma(m).sf(m * a))},
            "all equal",
        ),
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


def test_the_right_chance_repeated_is_not_draws():
    def formula(d, a, size, rng):
        return np.full(size, -np.expm1(d * stats.norm.logcdf(a)))

    rejects("ex-weakest-link", formula, "all equal")


def test_price_of_a_shift():
    def formula(a, theta, tail=stats.norm.sf):
        return np.exp(theta**2) * tail(a + theta) / tail(a) ** 2 - 1

    def by_quadrature(a, theta):
        z = np.linspace(a, a + 10, 20_001)
        ideal = stats.norm.pdf(z) / stats.norm.sf(a)
        return integrate.simpson(ideal**2 / stats.norm.pdf(z, theta), x=z) - 1

    def by_subtraction(a, theta):
        return formula(a, theta, lambda x: 1 - stats.norm.cdf(x))

    label, right = "ex-price-of-a-shift", {"variance": formula, "draws": 260_000}
    accepts(label, right)
    accepts(label, {"variance": by_quadrature, "draws": 38_416 * by_quadrature(6, 6)})
    rejects(label, right | {"variance": lambda a, t: formula(a, t) + 1}, "subtract 1")
    rejects(label, right | {"variance": by_subtraction}, "use sf")
    rejects(label, right | {"draws": 69_000}, "1.96")


def weighted_mean(x, log_w, shift=np.max, power=2):
    w = normalised(np.exp(log_w - shift(log_w)))
    return w @ x, np.sqrt(w**power @ (x - w @ x) ** 2)


def quantile_by_loop(x, log_w, p):
    total = 0
    for value, share in sorted(zip(x, special.softmax(log_w))):
        total += share
        if total >= p:
            return value


SAMPLE = {
    "mean": weighted_mean,
    "quantile": quantile_by_loop,
    "log_constant": lambda log_w: np.logaddexp.reduce(log_w) - np.log(len(log_w)),
}


def test_right_weighted_samples():
    def by_numpy(x, log_w, p):
        return np.quantile(x, p, weights=special.softmax(log_w), method="inverted_cdf")

    accepts("ex-one-weighted-sample", SAMPLE)
    accepts("ex-one-weighted-sample", SAMPLE | {"quantile": by_numpy})


@pytest.mark.parametrize(
    ("part", "wrong", "reason"),
    [
        ("mean", lambda x, w: weighted_mean(x, w, shift=lambda w: 0), "largest log"),
        ("mean", lambda x, w: weighted_mean(x, w, power=1), "Square the weights"),
        ("mean", lambda x, w: (variance.normalised_weights(w) @ x, 1), "variance"),
        ("quantile", lambda x, w, p: quantile_by_loop(np.sort(x), w, p), "along with"),
        ("log_constant", special.logsumexp, "mean weight"),
        ("log_constant", lambda w: np.log(np.mean(np.exp(w))), "largest log"),
    ],
)
def test_wrong_weighted_samples(part, wrong, reason):
    rejects("ex-one-weighted-sample", SAMPLE | {part: wrong}, reason)


def bisected(history, m, level):
    low, high = 0, 1000
    for _ in range(30):
        theta = (low + high) / 2
        too_far = m * np.average(history, weights=np.exp(theta * history)) > level
        low, high = (low, theta) if too_far else (theta, high)
    return theta


def month(average=np.mean, tilt=bisected):
    def draws(history, m, level, size, rng):
        theta = tilt(history, m, level)
        factors = np.exp(theta * history)
        days = rng.choice(len(history), (size, m), p=normalised(factors))
        weights = np.prod(average(factors) / factors[days], axis=1)
        return weights * (history[days].sum(axis=1) > level)

    return draws


def test_tilted_history():
    def month_by_month(history, m, level, size, rng):
        theta = bisected(history, m, level)
        factors = np.exp(theta * history)
        edges, scale, out = normalised(factors).cumsum(), factors.mean() ** m, []
        for _ in range(size):
            total = history[edges.searchsorted(rng.random(m))].sum()
            out.append(scale * np.exp(-theta * total) if total > level else 0)
        return out

    def as_if_normal(history, m, level):
        return (level / m - history.mean()) / history.var()

    label, right = "ex-tilted-history", {"tilt": bisected, "draws": month()}
    accepts(label, right)
    accepts(label, right | {"draws": month_by_month})
    rejects(label, right | {"tilt": as_if_normal}, "normal law's")
    rejects(label, right | {"draws": month(np.sum)}, "not its sum")
    rejects(label, right | {"draws": month(tilt=lambda *given: 0)}, "all zero")


def path_by_path(premium=lambda c: 1, weighed=lambda loss, b: loss):
    def draws(b, c, size, rng):
        out = []
        for _ in range(size):
            loss = 0
            while loss <= b:
                loss += rng.exponential(c) - rng.exponential(premium(c))
            out.append(np.exp((1 / c - 1) * weighed(loss, b)))
        return out

    return draws


def test_eventual_ruin():
    def first_crossings(b, c, size, rng):
        steps = rng.exponential(c, (size, 300)) - rng.exponential(1, (size, 300))
        loss = steps.cumsum(axis=1)
        return np.exp((1 / c - 1) * loss[range(size), (loss > b).argmax(axis=1)])

    label = "ex-eventual-ruin"
    right = {"tilt": lambda c: (c - 1) / c, "draws": path_by_path()}
    accepts(label, right)
    accepts(label, right | {"draws": first_crossings})
    rejects(label, right | {"tilt": lambda c: 0}, "positive root")
    rejects(label, right | {"draws": path_by_path(weighed=min)}, "all equal")
    rejects(label, right | {"draws": path_by_path(weighed=min)}, "overshoot included")
    overshoot = path_by_path(weighed=lambda loss, b: loss - b)
    rejects(label, right | {"draws": overshoot}, "its loss at that moment")
