"""QMCPy on principal components, without the cost of its stopping rules."""

import numpy as np
import qmcpy

from benchmarks.problems import ASIAN, geometric_asian

CHUNK = 2**12  # paths at a time, which is quicker than all at once


def asian(n: int, seed: int, cores: int, control: bool) -> float:
    """Average over one scramble, which is the quickest way but gives no error bar."""
    sampler = qmcpy.DigitalNetB2(ASIAN.count, seed=seed, order="GRAY")
    option = qmcpy.FinancialOption(
        sampler,
        option="ASIAN",
        volatility=ASIAN.vol,
        start_price=ASIAN.spot,
        strike_price=ASIAN.strike,
        interest_rate=ASIAN.rate,
        t_final=ASIAN.maturity,
        decomp_type="PCA",
        asian_mean_quadrature_rule="RIGHT",  # the default would average in the spot
    )
    step, means = min(n, CHUNK), []
    for start in range(0, n, step):
        paths = option.true_measure(n_min=start, n_max=start + step, warn=False)
        payoffs = option.payoff(paths)
        if control:
            payoffs -= option.payoff_asian_geometric_right_call(paths)
        means.append(payoffs.mean())
    known = geometric_asian() if control else 0.0
    return float(option.discount_factor * np.mean(means) + known)
