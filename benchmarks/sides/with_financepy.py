"""FinancePy's compiled pricer: antithetic paths and a fitted geometric control."""

from financepy.models.equity_asian_option_mc import equity_asian_value_mc_fast_cv_numba
from financepy.utils.global_types import OptionTypes

from benchmarks.problems import ASIAN, geometric_asian


def asian(n: int, seed: int, cores: int) -> float:
    # EquityAsianOption hands this kernel a geometric price for slightly different
    # fixings, a bias that no number of paths removes. So it is given the exact one.
    return equity_asian_value_mc_fast_cv_numba(
        t0=0.0,
        t=float(ASIAN.maturity),
        tau=float(ASIAN.maturity),
        k=ASIAN.strike,
        n=ASIAN.count,
        opt_type=OptionTypes.EUROPEAN_CALL.value,
        stock_price=ASIAN.spot,
        interest_rate=ASIAN.rate,
        dividend_yield=0.0,
        volatility=ASIAN.vol,
        num_paths=n,
        seed=seed,
        accrued_average=0.0,
        v_g_exact=geometric_asian(),
    )
