"""How prices move, under the measure that makes a price an expectation (chapter 8).

A model is a frozen record of checked parameters. Rates and dividend yields are
continuously compounded, and share their unit of time with the option's maturity.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mclib import _arguments
from mclib._types import Floats


def store(record: object, **values: Any) -> None:
    """Set fields of a frozen record; arrays become tuples, so that it can be hashed."""
    for name, value in values.items():
        object.__setattr__(record, name, _frozen(value))


def _frozen(value: Any) -> Any:
    if not isinstance(value, np.ndarray | np.generic):
        return value
    return tuple(map(_frozen, np.asarray(value))) if value.ndim else float(value)


@dataclass(frozen=True, kw_only=True)
class BlackScholes:
    """Geometric Brownian motion, ``dS = (rate - dividend) S dt + vol S dW``.

    Parameters
    ----------
    spot : float or sequence
        Today's price; one per asset if there are several.
    rate : float
        The interest rate, which may be negative.
    vol, dividend : float or sequence
        Volatility and dividend yield. One number serves for all assets.
    corr : float or matrix, optional
        Correlations of the assets' Brownian motions; one number serves for all
        pairs. By default they are independent.

    Examples
    --------
    >>> from mclib import finance
    >>> model = finance.BlackScholes(spot=[100, 96], rate=0.1, vol=0.2, corr=0.5)
    >>> model.assets, model.vol
    (2, (0.2, 0.2))
    """

    spot: Any
    rate: float
    vol: Any
    dividend: Any = 0.0
    corr: Any = None

    def __post_init__(self) -> None:
        """Check the parameters, and give each asset its own."""
        given = {
            "spot": _arguments.floats("spot", self.spot, above=0),
            "vol": _arguments.floats("vol", self.vol, at_least=0),
            "dividend": _arguments.floats("dividend", self.dividend),
        }
        assets = max(1, *(array.size for array in given.values()))
        for name, array in given.items():
            if array.shape not in ((), (assets,)):
                raise ValueError(
                    f"{name} must be one number, or one for each of the {assets} "
                    f"assets, got shape {array.shape}"
                )
            each = np.broadcast_to(array, assets)
            store(self, **{name: each if assets > 1 else each[0]})
        store(self, rate=_arguments.real("rate", self.rate))
        if self.corr is not None:
            store(self, corr=_correlations(self.corr, assets))

    @property
    def assets(self) -> int:
        """The number of assets."""
        return int(np.size(self.spot))

    @property
    def covariance(self) -> Floats:
        """The covariance matrix of the log prices, per unit of time."""
        corr = np.eye(self.assets) if self.corr is None else np.array(self.corr)
        return np.asarray(np.outer(self.vol, self.vol) * corr)


def _correlations(corr: Any, assets: int) -> Floats:
    matrix = _arguments.floats("corr", corr)
    if matrix.ndim == 0:
        _arguments.real("corr", corr, at_least=-1, at_most=1)
        matrix = np.where(np.eye(assets), 1.0, matrix)
    if matrix.shape != (assets, assets):
        raise ValueError(
            f"corr must be one number or a {assets} by {assets} matrix, "
            f"got shape {matrix.shape}"
        )
    if max(abs(matrix - matrix.T).max(), abs(matrix.diagonal() - 1).max()) > 1e-10:
        raise ValueError(f"corr must be symmetric with 1 on its diagonal, got {corr}")
    if (lowest := np.linalg.eigvalsh(matrix)[0]) < -1e-10:
        raise ValueError(
            "corr must be positive semi-definite, but it is indefinite, with an "
            f"eigenvalue of {lowest:.3g}"
        )
    return matrix


@dataclass(frozen=True, kw_only=True)
class Heston:
    """A price whose variance follows ``dv = kappa (theta - v) dt + xi sqrt(v) dB``.

    Parameters
    ----------
    spot, rate, dividend : float
        As in `BlackScholes`, for one asset.
    v0, theta : float
        The variance today and in the long run.
    kappa : float
        The speed at which it reverts to `theta`.
    xi : float
        Its volatility. Feller's condition ``xi**2 <= 2 kappa theta`` is not needed.
    rho : float
        The correlation of ``B`` with the Brownian motion that drives the price.

    Examples
    --------
    >>> from mclib import finance
    >>> model = finance.Heston(spot=100, rate=0, v0=0.09, kappa=4, theta=0.09, xi=0.4)
    >>> call = finance.European(kind="call", strike=100, maturity=0.5)
    >>> round(finance.closed_form(call, model), 3)
    8.359
    """

    spot: float
    rate: float
    v0: float
    kappa: float
    theta: float
    xi: float
    rho: float = 0.0
    dividend: float = 0.0

    def __post_init__(self) -> None:
        """Check the parameters."""
        limits: dict[str, dict[str, float]] = {
            "spot": {"above": 0},
            "rho": {"at_least": -1, "at_most": 1},
            "rate": {},
            "dividend": {},
        }
        for name, value in list(vars(self).items()):
            limit = limits.get(name, {"at_least": 0})
            store(self, **{name: _arguments.real(name, value, **limit)})
