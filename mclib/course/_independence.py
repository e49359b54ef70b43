"""Look for signs that a sampler's output is not independent draws.

Nothing is assumed of the law. Independent draws are exchangeable, so each test asks
whether a shuffle could have produced the pattern seen. Most of them first cut the
draws into a low and a high half, whose counts have known laws under shuffling,
however heavy the tails and however many the ties.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

_FALSE_ALARM = 1e-9  # of each test; together they stay below the graders' 1e-7
_STRETCHES = 16
_FEWEST_FOR_PEARSON = 16
_ATOM = 0.05  # a value this common may move from call to call, if a control is fitted

ALL_EQUAL = (
    "are all equal. Is `size=` missing from a call to rng, or is one number repeated "
    "where draws are asked for?"
)


def fault(sample: Floats, calls: Floats) -> str:
    """Describe what is wrong with a sampler's output, or return an empty string.

    Parameters
    ----------
    sample : ndarray, shape (n, d)
        The draws of one call.
    calls : ndarray, shape (k, m, d)
        The draws of `k` further calls.
    """
    varying = np.flatnonzero(np.ptp(sample, axis=0) > 0)
    if varying.size == 0:
        return ALL_EQUAL
    for j in sorted({varying[0], varying[len(varying) // 2], varying[-1]}):
        x, others = sample[:, j], calls[:, :, j]
        found = (
            _same_every_call(others)
            or _ordered(x)
            or _repeated(x, others.ravel())
            or _misleading_spread(others)
        )
        if found:
            return found
    return ""


def _same_every_call(calls: Floats) -> str:
    high = _high(calls[0])
    if min(high.sum(), (~high).sum()) > 0 and (calls == calls[0]).all():
        return (
            "are the same on every call. Draw from the rng that is passed in, and do "
            "not seed a generator inside the function"
        )
    return ""


def _ordered(x: Floats) -> str:
    high = _high(x)
    length = len(x) // _STRETCHES
    counts = high[: length * _STRETCHES].reshape(_STRETCHES, length).sum(axis=1)
    _, too_uneven = _chances_of_counts(counts, length)
    if min(_chance_of_runs(high), too_uneven) >= _FALSE_ALARM:
        return ""
    steps = np.diff(x)
    if (steps >= 0).all() or (steps <= 0).all():
        return "are sorted, and independent draws come in no order"
    return (
        "depend on their neighbours, so they are not independent. Are they grouped "
        "by kind, or does one random number serve several draws?"
    )


def _repeated(x: Floats, others: Floats) -> str:
    """Ask whether half a call's values recur more in its other half than elsewhere."""
    first, second = np.array_split(np.random.default_rng(0).permutation(x), 2)
    values, counts = np.unique(first, return_counts=True)
    seen = values[counts <= _ATOM * len(first)]
    inside, outside = np.isin(second, seen).sum(), np.isin(others, seen).sum()
    total = len(second) + len(others)
    chance = stats.hypergeom.sf(inside - 1, total, inside + outside, len(second))
    if _periodic(_high(x)) or (chance < _FALSE_ALARM and inside > 0.1 * len(second)):
        return "repeat the same values: each draw needs random numbers of its own"
    return ""


def _periodic(high: Flags) -> bool:
    """Look for a pattern that recurs exactly, which shows even among few values."""
    rare = (high if high.mean() < 0.5 else ~high).astype(float)
    n, totals = len(rare), np.cumsum(rare)
    lags = np.arange(1, n // 2 + 1)
    shared = np.fft.irfft(np.abs(np.fft.rfft(rare, 2 * n)) ** 2)[lags].round()
    early, late = totals[n - 1 - lags], totals[-1] - totals[lags - 1]
    exact = (shared == early) & (shared == late)
    arrangements = special.comb(n - lags[exact], early[exact])
    return bool(np.any(arrangements > n / _FALSE_ALARM))


def _misleading_spread(calls: Floats) -> str:
    """Compare the scatter of the calls' means with the error bar that each claims."""
    m = calls.shape[1]
    if np.ptp(calls) == 0:
        return ""
    scaled = (calls - calls.mean()) / np.ptp(calls)
    between, within = m * scaled.mean(axis=1).var(ddof=1), scaled.var(1, ddof=1).mean()
    too_even, too_uneven = _chances_of_counts(_high(calls).sum(axis=1), m)
    if between > 2 * within and too_uneven < _FALSE_ALARM:
        return (
            "vary less within a call than between calls, so their error bar would be "
            "too narrow. Are they shrunk toward their mean, or do they share a random "
            "number?"
        )
    if between < 0.1 * within or (between < 0.5 * within and too_even < _FALSE_ALARM):
        return (
            "are more even than independent draws can be. Do not centre, mirror or "
            "stratify them; an antithetic pair counts as one draw, its average"
        )
    return ""


def _high(x: Floats) -> Flags:
    """Cut the draws as nearly in half as their ties allow."""
    median = np.median(x)
    return min(x > median, x >= median, key=lambda high: abs(high.mean() - 0.5))


def _chances_of_counts(counts: NDArray[np.int_], size: int) -> tuple[float, float]:
    """Return the chances that shuffling makes equal groups so even, and so uneven."""
    groups, highs = len(counts), counts.sum()
    if highs in (0, groups * size):
        return 1.0, 1.0
    law = stats.hypergeom(groups * size, highs, size)
    worst = 2 * groups * min(law.cdf(counts.min()), law.sf(counts.max() - 1))
    share = counts.mean() / size
    if size * min(share, 1 - share) < _FEWEST_FOR_PEARSON:
        return 1.0, worst
    statistic = np.sum((counts - counts.mean()) ** 2) / (size * share * (1 - share))
    even, uneven = (
        special.chdtr(groups - 1, statistic),
        special.chdtrc(groups - 1, statistic),
    )
    return even, min(uneven, worst)


def _chance_of_runs(high: Flags) -> float:
    """Test the number of runs of high draws, which is hypergeometric when shuffled."""
    n, highs = len(high), int(high.sum())
    runs = int(high[0]) + int(np.sum(high[1:] & ~high[:-1]))
    law = stats.hypergeom(n, n - highs + 1, highs)
    return float(2 * min(law.cdf(runs), law.sf(runs - 1)))
