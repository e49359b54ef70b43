"""The comparisons behind `verify` and the graders.

Each returns a `Verdict`. A statistical one rejects a true claim with probability
about `alpha` or less: exactly so for proportions and laws, and up to the error of a
corrected large-sample approximation for moments and frequencies.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from mclib import _arguments, _laws
from mclib._engine import Estimate, JointEstimate
from mclib._types import Array, Floats, Function, Ints, Law, Sample

FALSE_ALARM = 1e-7
_ROUNDING = 1e-12  # relative; lets a sample with no spread match its exact value
_SMALLEST_SAMPLE = 10
# Cells are pooled up to an expected count at which the chi-square law can be trusted:
_SMALLEST_CELL = 20  # as far out as the false-alarm rate
_SMALLEST_SHOWN_CELL = 5  # for a p-value of ordinary size


class Verdict(NamedTuple):
    """Whether a claim stood, and the numbers that say why."""

    passed: bool
    detail: str


_NOT_FINITE = Verdict(False, "some values are NaN or infinite")


def close(actual: ArrayLike, expected: ArrayLike, rtol: float, atol: float) -> Verdict:
    """Compare numbers, or arrays of one shape, or an array with one number."""
    rtol = _arguments.real("rtol", rtol, at_least=0)
    atol = _arguments.real("atol", atol, at_least=0)
    a, e = _numbers(actual), _numbers(expected)
    if a.size == 0 or (e.ndim and a.shape != e.shape and a.size * e.size != 1):
        return Verdict(False, f"shape {a.shape} against {e.shape}")
    a, e = (x.ravel() for x in np.broadcast_arrays(a, e))
    agree = np.isclose(a, e, rtol=rtol, atol=atol)
    with np.errstate(invalid="ignore"):
        gaps = np.where(a == e, 0, np.abs(a - e))
    worst = np.argmax(gaps if agree.all() else np.where(agree, -1, gaps))
    if a.size > 1 and agree.all():
        return Verdict(True, f"{a.size:,} values, largest gap {gaps[worst]:.2g}")
    where = f" at entry {worst}" if a.size > 1 else ""
    digits = 7 if agree.all() or gaps[worst] > 1e-5 * abs(e[worst]) else 16
    detail = f"{a[worst]:.{digits}g} against {e[worst]:.{digits}g}{where}"
    return Verdict(bool(agree.all()), detail)


def estimate(
    found: Estimate,
    exact: ArrayLike | Estimate,
    slack: float,
    alpha: float = FALSE_ALARM,
) -> Verdict:
    """Compare an estimate with a number, or with an independent estimate."""
    if not isinstance(found, Estimate):
        raise TypeError(f"estimate must be an Estimate, got {found!r}")
    slack = _arguments.real("slack", slack, at_least=0)
    if isinstance(found, JointEstimate):
        return _several(found, exact, slack, alpha)
    exact = exact if isinstance(exact, Estimate) else float(np.asarray(exact).item())
    both = [found, exact] if isinstance(exact, Estimate) else [found]
    stderr = math.hypot(*(each.stderr for each in both))
    if not math.isfinite(stderr):
        return Verdict(False, "an infinite error bar supports no claim")
    # Adding Student half-widths in quadrature is conservative (Banerjee's interval).
    limit = math.hypot(*(each.half_width(1 - alpha) for each in both))
    target = exact._digits() if isinstance(exact, Estimate) else f"{float(exact):.7g}"
    gap = abs(found.value - float(exact))
    if not math.isfinite(gap):
        return _NOT_FINITE
    passed = gap <= limit + slack + _ROUNDING * abs(found.value)
    detail = f"{found._digits()} against {target}"
    if slack:
        detail += f", allowing {slack:.2g} for bias or rounding"
    return Verdict(
        passed, detail + _distance(max(gap - slack, 0), stderr, limit, passed)
    )


def _several(
    found: JointEstimate, exact: ArrayLike | Estimate, slack: float, alpha: float
) -> Verdict:
    """Compare each of several means, and report the worst."""
    k = len(found)
    targets = list(exact if isinstance(exact, JointEstimate) else np.ravel(exact))  # type: ignore[arg-type]
    if len(targets) != k:
        raise ValueError(f"exact must give {k} values, one for each mean")
    pairs = list(zip(found, targets, strict=True))
    verdicts = [estimate(part, target, slack, alpha / k) for part, target in pairs]
    off = [abs(part.value - float(to)) / (part.stderr or 1) for part, to in pairs]
    j = max(range(k), key=lambda i: (not verdicts[i].passed, off[i]))
    return Verdict(verdicts[j].passed, f"the worst of {k} is {verdicts[j].detail}")


def mean(samples: ArrayLike, exact: ArrayLike, alpha: float = FALSE_ALARM) -> Verdict:
    """Compare the mean of independent draws, or of each column, with its value."""
    x = _columns(samples)
    return _means(x, _per_column(exact, x), 0.0, alpha)


def variance(
    samples: ArrayLike, exact: ArrayLike, alpha: float = FALSE_ALARM
) -> Verdict:
    """Compare the variance of independent draws, or of each column, with its value."""
    x = _columns(samples)
    each = np.arange(x.shape[1])
    return _products(x, each, each, _per_column(exact, x), alpha)


def covariance(
    samples: ArrayLike, exact: ArrayLike, alpha: float = FALSE_ALARM
) -> Verdict:
    """Compare every entry of a sample covariance matrix with its value."""
    x, matrix = _columns(samples), np.atleast_2d(np.asarray(exact, dtype=float))
    d = x.shape[1]
    if matrix.shape != (d, d):
        raise ValueError(f"samples have {d} columns but exact has shape {matrix.shape}")
    if not np.isfinite(matrix).all():
        return _NOT_FINITE
    if not np.allclose(matrix, matrix.T, atol=1e-9 * np.abs(matrix).max()):
        return Verdict(False, "the exact matrix is not symmetric")
    rows, columns = np.triu_indices(d)
    return _products(x, rows, columns, matrix[rows, columns], alpha)


def proportion(hits: float, n: int, p: float, alpha: float = FALSE_ALARM) -> Verdict:
    """Compare a count with the binomial law, by its exact tails."""
    if math.isnan(hits) or math.isnan(p):
        return _NOT_FINITE
    n, hits = _arguments.count("n", n), _arguments.count("hits", hits, 0)
    p = _arguments.real("p", p, at_least=0)
    if hits > n or p > 1 + _ROUNDING:
        raise ValueError(f"need hits <= n and p <= 1, got {hits=}, {n=}, {p=}")
    p_value = float(_binomial_p_value(np.float64(hits), n, min(p, 1.0)))
    detail = f"{hits:,} of {n:,} is {hits / n:.5g}, against {p:.5g}"
    return Verdict(p_value >= alpha, detail + _chance(p_value, alpha))


def law(
    samples: ArrayLike, exact: Function | Law, alpha: float = FALSE_ALARM
) -> Verdict:
    """Compare draws with a cdf by the Dvoretzky-Kiefer-Wolfowitz inequality.

    The inequality holds for every law, with or without atoms, at every sample size.
    """
    x = _columns(samples)
    if x.shape[1] != 1:
        raise ValueError(f"samples must have one dimension, got shape {x.shape}")
    if not np.isfinite(x).all():
        return _NOT_FINITE
    points, counts = np.unique(x, return_counts=True)
    cdf = _laws.as_cdf(exact)
    at = np.asarray(cdf(points), dtype=float)
    possible = np.ones(len(points), dtype=bool)
    if _laws.is_discrete(exact):
        mass = _laws.as_density(exact)(points)
        before, possible = at - mass, mass > 0
    elif _laws.has(exact, "support"):
        low, high = _laws.support(exact)
        margin = _ROUNDING * np.abs(points)
        before, possible = at, (low <= points + margin) & (points - margin <= high)
    else:
        before = np.asarray(cdf(np.nextafter(points, -np.inf)), dtype=float)
    if not possible.all():
        return Verdict(False, f"the law cannot take the value {points[~possible][0]:g}")
    n, reached = len(x), np.cumsum(counts)
    gap = np.abs([reached / n - at, (reached - counts) / n - before]).max()
    limit = math.sqrt(math.log(2 / alpha) / (2 * n))
    detail = f"{n:,} draws, largest gap between the cdfs {gap:.2g} (limit {limit:.2g})"
    return Verdict(bool(gap <= limit), detail)


def frequencies(
    counts: ArrayLike, probs: ArrayLike, alpha: float = FALSE_ALARM
) -> Verdict:
    """Compare counts with a multinomial law, cell by cell and as a whole."""
    seen, p = np.asarray(counts, dtype=float), np.asarray(probs, dtype=float)
    if seen.shape != p.shape:
        raise ValueError(f"counts has shape {seen.shape} but probs has {p.shape}")
    if not (np.isfinite(seen).all() and np.isfinite(p).all()):
        return _NOT_FINITE
    if (seen < 0).any() or (seen % 1).any() or not seen.any():
        raise ValueError(f"counts must be whole numbers, not all zero; got {counts!r}")
    p = np.where(np.abs(p) < 1e-15, np.abs(p), p)  # a last cell written as 1 - sum
    seen, p = seen.ravel(), _arguments.probabilities("probs", p.ravel())
    n = int(seen.sum())
    gap = np.abs(seen / n - p).max()
    detail = f"{n:,} draws in {len(p):,} cells, largest gap in frequency {gap:.2g}"
    # Each of the two tests may raise half of the false alarms.
    by_cell = _binomial_p_value(seen, n, p)
    if by_cell[j := by_cell.argmin()] < alpha / 2 / len(p):
        detail += f"; cell {j} holds {seen[j]:,.0f} against {n * p[j]:,.5g} expected"
        return Verdict(False, detail + _chance(by_cell[j], alpha / 2 / len(p)))
    whole = _likelihood_ratio_p_value(seen, n * p, _SMALLEST_CELL)
    if whole is not None and whole < alpha / 2:
        return Verdict(False, detail + _chance(whole, alpha / 2))
    shown = _likelihood_ratio_p_value(seen, n * p, _SMALLEST_SHOWN_CELL)
    return Verdict(True, detail + ("" if shown is None else _chance(shown, alpha / 2)))


def _likelihood_ratio_p_value(
    seen: Floats, expected: Floats, smallest: int
) -> float | None:
    """Run the G-test, whose far tail is nearer to chi-square than Pearson's is."""
    cells = [np.zeros(2)]
    for pair in np.column_stack([seen, expected]):
        if cells[-1][1] >= smallest:
            cells.append(np.zeros(2))
        cells[-1] += pair
    if len(cells) > 1 and cells[-1][1] < smallest:
        last = cells.pop()
        cells[-1] += last
    if len(cells) == 1:
        return None
    seen, expected = np.transpose(cells)
    df = len(cells) - 1
    williams = 1 + ((1 / expected).sum() - 1 / expected.sum()) / (6 * df)
    statistic = 2 * special.kl_div(seen, expected).sum() / williams
    return float(special.chdtrc(df, max(statistic, 0.0)))


def _binomial_p_value(hits: Sample, n: int, p: Sample) -> Floats:
    at_least = np.where(
        hits > 0, special.betainc(np.maximum(hits, 1), n - hits + 1, p), 1
    )
    at_most = np.where(
        hits < n, special.betaincc(hits + 1, np.maximum(n - hits, 1), p), 1
    )
    return np.asarray(np.minimum(1, 2 * np.minimum(at_least, at_most)))


def _products(
    x: Floats, left: Ints, right: Ints, exact: Floats, alpha: float
) -> Verdict:
    """Check covariances as the means of products of centred columns."""
    if not np.isfinite(x).all():
        return _NOT_FINITE
    n = len(x)
    centred = (x - x.mean(axis=0)) * math.sqrt(n / (n - 1))
    sd = centred.std(axis=0) + _ROUNDING * np.abs(x).max(axis=0)
    # Centring on the sample mean costs a term of order 1/n, which is all the error
    # there is when the products are constant, as they are for a fair coin.
    centring = special.ndtri(alpha / (4 * len(exact))) ** 2 * sd[left] * sd[right] / n
    return _means(centred[:, left] * centred[:, right], exact, centring, alpha)


def _means(x: Floats, exact: Floats, slack: Sample, alpha: float) -> Verdict:
    if not (np.isfinite(x).all() and np.isfinite(exact).all()):
        return _NOT_FINITE
    n, columns = x.shape
    value = np.asfortranarray(x).mean(axis=0)  # contiguous columns are summed pairwise
    scale = np.maximum(np.abs(x - value).max(axis=0), np.finfo(float).tiny)
    centred = (x - value) / scale
    squares = centred * centred
    second, third = squares.mean(axis=0), (squares * centred).mean(axis=0)
    stderr = scale * np.sqrt(second / (n - 1))
    skew = np.abs(third) / np.where(second > 0, second, 1) ** 1.5
    # Skewness fattens one tail of Student's statistic. This is twice the Cornish-Fisher
    # term, since a sample that misses the long tail also understates its skewness.
    q = -special.stdtrit(n - 1, alpha / (2 * columns))
    limit = (q + skew * (2 * q**2 + 1) / (3 * math.sqrt(n))) * stderr + slack
    gap, allowed = np.abs(value - exact), limit + _ROUNDING * np.abs(value)
    passed = bool((gap <= allowed).all())
    j = np.argmax(gap / np.maximum(np.maximum(allowed, 1e-300 * gap), 1e-300))
    detail = f"{Estimate(value[j], stderr[j], n)._digits()} against {exact[j]:.7g}"
    if columns > 1:
        detail = f"the worst of {columns} is {detail}"
    return Verdict(passed, detail + _distance(gap[j], stderr[j], limit[j], passed))


def _distance(gap: float, stderr: float, limit: float, passed: bool) -> str:
    if stderr == 0 or (passed and gap > limit):
        return ", equal up to rounding" if passed else ", with no spread to explain it"
    return f", {gap / stderr:.1f} standard errors off (limit {limit / stderr:.1f})"


def _chance(p_value: float, alpha: float) -> str:
    return f", p-value {p_value:.2g} (limit {alpha:.2g})"


def _numbers(value: ArrayLike) -> Array:
    array = np.asarray(value)
    return array if array.dtype.kind == "c" else array.astype(float)


def _columns(samples: ArrayLike) -> Floats:
    x = np.asarray(samples, dtype=float)
    if x.ndim not in (1, 2) or len(x) < _SMALLEST_SAMPLE or x.size == 0:
        raise ValueError(
            f"samples must have shape (n,) or (n, d) with n at least "
            f"{_SMALLEST_SAMPLE}, got shape {x.shape}"
        )
    return x.reshape(len(x), -1)


def _per_column(exact: ArrayLike, x: Floats) -> Floats:
    values = np.asarray(exact, dtype=float)
    if values.shape not in ((), x.shape[1:]):
        raise ValueError(
            f"exact must be a number, or one for each of {x.shape[1]} columns; "
            f"got shape {values.shape}"
        )
    return np.broadcast_to(values, x.shape[1:])
