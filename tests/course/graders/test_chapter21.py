import numpy as np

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

    def one_at_a_time(draw, blocks, size, seed, pool):
        streams = new(seed).spawn(blocks)
        return np.mean([pool.submit(draw, size, each).result() for each in streams])

    rejects(label, one_at_a_time, "only one worker")
