"""Statistical comparisons for the tests, in standard errors."""

SIGMAS = 5  # a right estimator fails about one comparison in a million


def agrees(estimate, exact):
    """Say whether an estimate lies within its own error bar of the exact value."""
    return abs(estimate.value - exact) <= SIGMAS * estimate.stderr


def variance_per_evaluation(estimate):
    """Return the variance that one evaluation of an equally good plain run has."""
    return estimate.stderr**2 * estimate.n
