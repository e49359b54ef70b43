import math

import numpy as np
from scipy import stats

import mclib
from tests.course.graders.harness import accepts, rejects


def merged(cross=3, cubic=1):
    def merge(a, b):
        n, gap = a[0] + b[0], b[1] - a[1]
        third = a[3] + b[3] + cross * gap * (a[0] * b[2] - b[0] * a[2]) / n
        third += cubic * a[0] * b[0] * (a[0] - b[0]) * gap**3 / n**2
        return n, a[1] + gap * b[0] / n, a[2] + b[2] + gap**2 * a[0] * b[0] / n, third

    return merge


def by_power_sums(a, b):
    def powers(n, m, scatter, third):
        return np.array(
            [n, n * m, scatter + n * m**2, third + 3 * m * scatter + n * m**3]
        )

    n, s1, s2, s3 = powers(*a) + powers(*b)
    m = s1 / n
    return n, m, s2 - n * m**2, s3 - 3 * m * s2 + 2 * n * m**3


def test_merge_third_moment():
    label = "ex-merge-third-moment"
    accepts(label, merged())
    accepts(label, by_power_sums)
    rejects(label, merged(cross=0), "δM")
    rejects(label, merged(cubic=-1), "δ³")


def scores(looks, size, rng):
    sums = rng.standard_normal((size, looks)).cumsum(axis=1)
    return sums / np.sqrt(np.arange(1, looks + 1))


def from_single_draws(looks, size, rng):
    sums = rng.standard_normal((size, looks, 100)).sum(axis=2).cumsum(axis=1)
    n = 100 * np.arange(1, looks + 1)
    return (np.abs(sums / n) > 1.96 / np.sqrt(n)).any(axis=1)


def test_peeking():
    label = "ex-peeking"
    accepts(label, lambda *given: np.abs(scores(*given)).max(axis=1) > 1.96)
    accepts(label, from_single_draws)
    rejects(label, lambda *given: np.abs(scores(*given))[:, -1] > 1.96, "any look")
    rejects(label, lambda *given: scores(*given).max(axis=1) > 1.96, "either side")


def with_streams(streams):
    def parallel_mean(draw, blocks, size, seed, pool):
        return np.mean(list(pool.map(draw, [size] * blocks, streams(seed, blocks))))

    return parallel_mean


def test_same_bits():
    label, new = "ex-same-bits", np.random.default_rng
    accepts(label, with_streams(lambda seed, k: new(seed).spawn(k)))
    accepts(label, with_streams(lambda seed, k: [new([seed, i]) for i in range(k)]))
    rejects(label, with_streams(lambda seed, k: map(new, [seed] * k)), "share")
    rejects(label, with_streams(lambda seed, k: [new(seed)] * k), "different results")
    rejects(label, with_streams(lambda seed, k: new(0).spawn(k)), "another seed")
    counting_up = with_streams(lambda seed, k: map(new, range(seed, seed + k)))
    rejects(label, counting_up, "neighbouring")
    spaced = with_streams(lambda seed, k: [new(seed + 1000 * i) for i in range(k)])
    rejects(label, spaced, "other arithmetic")
    scaled = with_streams(lambda seed, k: [new(seed * (i + 1)) for i in range(k)])
    rejects(label, scaled, "spawn")

    for stride in (1000, 10**6):
        strided = with_streams(
            lambda s, k, m=stride: [new(s * m + i) for i in range(k)]
        )
        rejects(label, strided, "pawn")
    accepts(label, with_streams(lambda s, k: [new(s * 2**64 + i) for i in range(k)]))
    accepts(label, with_streams(lambda s, k: map(new, new(s).integers(2**62, size=k))))
    short = with_streams(lambda s, k: map(new, new(s).integers(2**31, size=k)))
    rejects(label, short, "32 bits")

    def one_at_a_time(draw, blocks, size, seed, pool):
        streams = new(seed).spawn(blocks)
        return np.mean([pool.submit(draw, size, each).result() for each in streams])

    rejects(label, one_at_a_time, "only one worker")


def test_planning_a_run():
    label, right = "ex-planning-a-run", {"draws": 2.4e9, "gigabytes": 19, "minutes": 5}
    accepts(label, right)
    accepts(label, {"draws": 49_000**2, "gigabytes": 19.208, "minutes": 5.002})
    rejects(label, right | {"draws": 490**2}, "Recover σ")
    rejects(label, right | {"minutes": 80}, "16 cores")


def welford(draw, n, block, rng):
    count = mean = scatter = 0
    for start in range(0, n, block):
        for y in draw(min(block, n - start), rng):
            count, gap = count + 1, y - mean
            mean += gap / count
            scatter += gap * (y - mean)
    return mean, math.sqrt(scatter / (n - 1) / n)


def from_blocks(stderr):
    def answer(draw, n, block, rng):
        x = np.concatenate([draw(min(block, n - k), rng) for k in range(0, n, block)])
        return x.mean(), stderr(x)

    return answer


def test_streamed_estimate():
    label = "ex-streamed-estimate"
    accepts(label, welford)
    rejects(label, from_blocks(stats.sem), "keep the draws")
    rejects(label, from_blocks(lambda x: stats.sem(x, ddof=0)), "n − 1")
    squares = from_blocks(
        lambda x: abs((x @ x / len(x) - x.mean() ** 2) / (len(x) - 1)) ** 0.5
    )
    rejects(label, squares, "cancels")
    rejects(
        label, lambda d, n, b, rng: welford(d, max(n // b * b, 2), b, rng), "shorter"
    )
    rejects(label, lambda d, n, b, rng: welford(d, n, n, rng), "at most")


def crossings(reserve, size, rng, columns=60):
    return (rng.uniform(size=(size, columns)).cumsum(axis=1) <= reserve).sum(axis=1) + 1


def test_loop_to_arrays():
    def by_rounds(reserve, size, rng):
        totals, counts = np.zeros(size), np.zeros(size)
        while (totals <= reserve).any():
            counts += totals <= reserve
            totals += rng.random(size)
        return list(counts)

    label = "ex-loop-to-arrays"
    accepts(label, crossings)
    accepts(label, by_rounds)
    rejects(label, lambda *given: crossings(*given) - 1, "crosses the reserve")
    rejects(label, lambda *given: crossings(*given, columns=20), "reserve of 10")
    rejects(
        label,
        lambda r, size, rng: [crossings(r, 1, rng)[0] for _ in range(size)],
        "200 times",
    )


def growing(step, z=1.96, capped=True):
    def answer(draw, tolerance, first, budget, rng):
        x = list(draw(first, rng))
        while (half := z * stats.sem(x)) > tolerance and len(x) < budget:
            more = math.ceil(step(len(x), half / tolerance))
            x += list(draw(min(more, budget - len(x)) if capped else more, rng))
        return np.mean(x), half, len(x)

    return answer


def test_run_to_tolerance():
    label = "ex-run-to-tolerance"
    accepts(label, growing(lambda n, ratio: n * (1.1 * ratio**2 - 1)))
    accepts(label, growing(lambda n, ratio: n / 4))
    rejects(label, growing(lambda n, ratio: n), "would do")
    rejects(label, growing(lambda n, ratio: 100), "too many calls")
    rejects(label, growing(lambda n, ratio: n / 4, z=1), "1.96")
    rejects(label, growing(lambda n, ratio: n / 4, capped=False), "past the budget")
    rejects(label, lambda draw, t, first, b, rng: mclib.estimate(draw, atol=t), "mclib")


def stein(quantile=lambda df: stats.t.ppf(0.975, df), ddof=1, skip=0):
    def answer(draw, tolerance, first, rng):
        x = list(draw(first, rng))
        bound = quantile(first - 1) * np.std(x, ddof=ddof)
        while bound / math.sqrt(len(x)) > tolerance:
            x.append(draw(1, rng)[0])
        return np.mean(x[skip:]), len(x)

    return answer


def test_two_stage_rule():
    label = "ex-two-stage-rule"
    accepts(label, stein())
    accepts(label, stein(lambda df: stats.t.interval(0.95, df)[1]))
    rejects(label, stein(lambda df: 1.96), "Student")
    rejects(label, stein(ddof=0), "degrees of freedom")
    rejects(label, stein(skip=2), "both stages")
