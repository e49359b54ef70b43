import numpy as np
import pytest
from scipy import optimize, special, stats

from mclib import sampling
from tests.course.graders.harness import accepts, rejects


def test_two_loans():
    label = "ex-joint-default"
    right = {"both": 0.0043, "given_first": 0.43, "greatest": 0.492}
    low, high = sampling.correlation_range([0.99, 0.01], [0.96, 0.04])
    both = sampling.correlated_table([0.99, 0.01], [0.96, 0.04], 0.2)[1, 1]
    accepts(label, right)
    accepts(label, {"both": both, "given_first": both / 0.01, "greatest": high})
    rejects(label, right | {"both": 0.0039}, "pq plus")
    rejects(label, right | {"given_first": both / 0.04}, "that of the first")
    rejects(label, right | {"greatest": 1}, "rarer")
    rejects(label, right | {"greatest": low}, "rarer")


def weights(b):
    areas = b / np.arange(1, b.size + 1)
    return areas / areas.sum()


def test_polynomial_mixture():
    def by_powers(b, size, rng):
        return rng.random(size) ** (1 / (1 + rng.choice(b.size, size, p=weights(b))))

    def by_betas(b, size, rng):
        parts = [stats.beta(j + 1, 1) for j in range(b.size)]
        return sampling.composition(weights(b), parts, size, rng)

    def averaged(b, size, rng):
        return rng.beta(np.arange(1, b.size + 1), 1, (size, b.size)) @ weights(b)

    def grouped(b, size, rng):
        powers = np.repeat(np.arange(b.size), rng.multinomial(size, weights(b)))
        return rng.random(size) ** (1 / (1 + powers))

    def one_by_one(b, size, rng):
        out, edges = [], weights(b).cumsum()
        for _ in range(size):
            u, j = rng.random(), 0
            while j < len(b) - 1 and u > edges[j]:
                j += 1
            out.append(max(rng.random() for _ in range(j + 1)))
        return out

    label = "ex-polynomial-mixture"
    accepts(label, {"weights": weights, "sample": one_by_one})
    rejects(label, {"weights": weights, "sample": grouped}, "grouped")
    accepts(label, {"weights": weights, "sample": by_powers})
    accepts(label, {"weights": weights, "sample": by_betas})
    rejects(label, {"weights": lambda b: b / b.sum(), "sample": by_powers}, "area")
    rejects(label, {"weights": weights, "sample": averaged}, "one component")


def correlation(r, s, t):
    return np.expm1(r * s * t) / np.sqrt(np.expm1(s * s) * np.expm1(t * t))


def test_lognormal_correlation():
    def formula(rho, s, t):
        return np.log1p(rho * np.sqrt(np.expm1(s * s) * np.expm1(t * t))) / (s * t)

    def search(rho, s, t):
        return optimize.brentq(lambda r: correlation(r, s, t) - rho, -2, 2)

    label = "ex-lognormal-correlation"
    right = {"correlation": correlation, "gaussian_correlation": formula}
    accepts(label, right)
    accepts(label, right | {"gaussian_correlation": search})
    rejects(label, right | {"correlation": lambda r, s, t: r}, "of the logarithms")
    rejects(
        label, right | {"correlation": lambda r, s, t: np.expm1(r * s * t)}, "divide"
    )
    rejects(label, right | {"gaussian_correlation": correlation}, "Solve")


def student(shared, rescaled):
    def returns(cov, df, size, rng):
        z = rng.multivariate_normal(np.zeros(len(cov)), cov, size)
        v = rng.chisquare(df, (size, 1) if shared else z.shape)
        return z * np.sqrt((df - 2 * rescaled) / v)

    return returns


def test_student_returns():
    def by_scipy(cov, df, size, rng):
        return stats.multivariate_t(shape=cov * (1 - 2 / df), df=df).rvs(size, rng)

    accepts("ex-student-returns", student(shared=True, rescaled=True))
    accepts("ex-student-returns", by_scipy)
    rejects("ex-student-returns", student(shared=True, rescaled=False), "scale matrix")
    rejects("ex-student-returns", student(shared=False, rescaled=True), "share one")


def overlaps(p, q):
    ends = np.minimum.outer(p.cumsum(), q.cumsum())
    return np.maximum(ends - np.maximum.outer(p.cumsum() - p, q.cumsum() - q), 0)


def greedy(p, q):
    table = np.zeros((p.size, q.size))
    for i, j in np.ndindex(table.shape):
        table[i, j] = min(p[i] - table[i].sum(), q[j] - table[:, j].sum())
    return table


@pytest.mark.parametrize("answer", [overlaps, greedy])
def test_extreme_table(answer):
    accepts("ex-extreme-table", answer)


def test_wrong_extreme_tables():
    rejects("ex-extreme-table", np.outer, "greater correlation")
    rejects("ex-extreme-table", np.minimum.outer, "row sums")


def test_an_extreme_table_from_a_solver_is_told_to_build_it():
    def by_library(p, q):
        return sampling.correlated_table(p, q, sampling.correlation_range(p, q)[1])

    rejects("ex-extreme-table", by_library, "correlated_table")


def clayton(w, u, theta):
    return ((w * u ** (theta + 1)) ** (-theta / (theta + 1)) - u**-theta + 1) ** (
        -1 / theta
    )


def test_clayton_copula():
    def one_by_one(theta, size, rng):
        firsts = [rng.random() for _ in range(size)]
        return [(u, clayton(rng.random(), u, theta)) for u in firsts]

    def by_a_shared_gamma(theta, size, rng):
        shared = rng.gamma(1 / theta, size=(size, 1))
        return (1 + rng.exponential(size=(size, 2)) / shared) ** (-1 / theta)

    def one_uniform(theta, size, rng):
        u = rng.random(size)
        return np.column_stack([u, clayton(u, u, theta)])

    label = "ex-clayton-copula"
    right = {"quantile": clayton, "pairs": one_by_one, "tail": lambda t: 0.5 ** (1 / t)}
    accepts(label, right)
    right["pairs"] = by_a_shared_gamma
    accepts(label, right)
    rejects(label, right | {"quantile": lambda w, u, t: clayton(u, w, t)}, "first arg")
    rejects(label, right | {"pairs": one_uniform}, "fresh uniform")
    rejects(label, right | {"pairs": lambda t, n, rng: rng.random((n, 2))}, "given")
    rejects(label, right | {"tail": lambda t: 0}, "divide by t")


def simulator(rho_of="sine", cdf=stats.t.cdf, degrees=None):
    def new_days(history, df, size, rng):
        tau, df = stats.kendalltau(*history.T).statistic, degrees or df
        rho = {
            "sine": np.sin(np.pi * tau / 2),
            "tau": tau,
            "pearson": np.corrcoef(history.T)[0, 1],
        }[rho_of]
        pairs = stats.multivariate_t(shape=[[1, rho], [rho, 1]], df=df).rvs(size, rng)
        u = cdf(pairs, df)
        return np.column_stack([np.quantile(history[:, j], u[:, j]) for j in (0, 1)])

    return new_days


def day_by_day(history, df, size, rng):
    rho = np.sin(np.pi / 2 * stats.kendalltau(*history.T).statistic)
    first, second, out = sorted(history[:, 0]), sorted(history[:, 1]), []
    for _ in range(size):
        a, b, scale = rng.normal(), rng.normal(), (df / rng.chisquare(df)) ** 0.5
        u = special.stdtr(df, scale * a)
        v = special.stdtr(df, scale * (rho * a + (1 - rho**2) ** 0.5 * b))
        out.append([first[int(u * len(first))], second[int(v * len(second))]])
    return out


@pytest.mark.parametrize("answer", [simulator(), day_by_day])
def test_right_currency_simulators(answer):
    accepts("ex-currency-simulator", answer)


@pytest.mark.parametrize(
    ("answer", "reason"),
    [
        (simulator("tau"), "sin(πτ/2)"),
        (simulator("pearson"), "Pearson"),
        (simulator(cdf=lambda x, df: stats.norm.cdf(x)), "Student's cdf"),
        (simulator(degrees=1000), "must be Student's"),
        (lambda days, df, size, rng: rng.choice(days, size), "must be Student's"),
    ],
)
def test_wrong_currency_simulators(answer, reason):
    rejects("ex-currency-simulator", answer, reason)
