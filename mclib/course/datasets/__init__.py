"""Four small sets of real data, shipped with the course.

Each function reads a CSV file that lies beside this one, and returns fresh arrays.
The first lines of each file give its source and its terms.
"""

from __future__ import annotations

from importlib.resources import files
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

__all__ = [
    "CoalDisasters",
    "EightSchools",
    "ExchangeRates",
    "Nile",
    "coal_disasters",
    "eight_schools",
    "exchange_rates",
    "nile",
]


class Nile(NamedTuple):
    """The years, and the flow of the Nile in each."""

    years: NDArray[np.int64]
    flows: NDArray[np.float64]


class EightSchools(NamedTuple):
    """The schools' letters, the estimated effects, and their standard errors."""

    schools: tuple[str, ...]
    effects: NDArray[np.float64]
    stderrs: NDArray[np.float64]


class CoalDisasters(NamedTuple):
    """The dates of the disasters, the calendar years, and the count in each year."""

    dates: NDArray[np.float64]
    years: NDArray[np.int64]
    counts: NDArray[np.int64]


class ExchangeRates(NamedTuple):
    """The dates, the currencies, and the rates: a row a date, a column a currency."""

    dates: NDArray[np.datetime64]
    currencies: tuple[str, ...]
    rates: NDArray[np.float64]

    @property
    def log_returns(self) -> NDArray[np.float64]:
        """Changes in the log of the rates; row ``i`` ends on ``dates[i + 1]``."""
        return np.diff(np.log(self.rates), axis=0)


def _columns(name: str) -> dict[str, NDArray[np.str_]]:
    """Return the columns of a file as text, by their headings."""
    lines = files(__name__).joinpath(name).read_text(encoding="utf-8").splitlines()
    headings, *rows = (line.split(",") for line in lines if not line.startswith("#"))
    return dict(zip(headings, np.array(rows).T))


def nile() -> Nile:
    """Return the annual flow of the Nile at Aswan, 1871 to 1970.

    The series was analysed by Cobb (1978), and is in the public domain. Its level
    drops after 1898.

    Returns
    -------
    Nile
        ``years`` and ``flows``, 100 of each. The unit of flow is 10⁸ cubic metres.

    Examples
    --------
    >>> years, flows = nile()
    >>> print(years[0], flows[0], flows.mean())
    1871 1120.0 919.35
    """
    columns = _columns("nile.csv")
    return Nile(columns["year"].astype(np.int64), columns["flow"].astype(np.float64))


def eight_schools() -> EightSchools:
    """Return the effect of coaching on test scores in eight schools (Rubin 1981).

    Returns
    -------
    EightSchools
        ``schools``, the letters A to H; ``effects``, the estimated gain in points at
        each; and ``stderrs``, the standard errors of those estimates.

    Examples
    --------
    >>> data = eight_schools()
    >>> print(data.schools[0], data.effects[0], data.stderrs[0])
    A 28.0 15.0
    """
    columns = _columns("eight_schools.csv")
    return EightSchools(
        tuple(columns["school"].tolist()),
        columns["effect"].astype(np.float64),
        columns["stderr"].astype(np.float64),
    )


def coal_disasters() -> CoalDisasters:
    """Return the coal-mine explosions that killed ten or more (Jarrett 1979).

    The record runs from 15 March 1851 to 22 March 1962, the days of its first and
    last explosions. So its first and last calendar years are incomplete.

    Returns
    -------
    CoalDisasters
        ``dates``, the 191 dates in order, in years with a fraction (two are equal);
        ``years``, the 112 years from 1851 to 1962; and ``counts``, the number of
        explosions in each.

    Examples
    --------
    >>> data = coal_disasters()
    >>> print(data.dates[0].round(2), data.counts[:5], data.counts.sum())
    1851.2 [4 5 4 1 0] 191
    """
    dates = _columns("coal_disasters.csv")["date"].astype(np.float64)
    year_of = dates.astype(np.int64)
    years = np.arange(year_of[0], year_of[-1] + 1)
    return CoalDisasters(dates, years, np.bincount(year_of - year_of[0]))


def exchange_rates(
    *currencies: str, first: int = 2008, last: int = 2017
) -> ExchangeRates:
    """Return the price of one euro in other currencies, on each working day.

    These are the reference rates of the European Central Bank, from whose website
    they may be had free of charge. Whoever reproduces them must do so accurately,
    cite the Bank, and state any change, such as taking returns.

    Parameters
    ----------
    *currencies : str
        Any of "USD", "GBP", "JPY", "CHF", "AUD" and "CAD". By default, all six.
    first, last : int
        The first and last years, both included, from 2008 to 2017.

    Returns
    -------
    ExchangeRates
        ``dates``, of type ``datetime64[D]``; ``currencies``; and ``rates``, of shape
        (dates, currencies). Its ``log_returns`` have one row fewer. A rate falls when
        the currency gains on the euro.

    Examples
    --------
    >>> franc = exchange_rates("CHF", first=2015, last=2015)
    >>> worst = franc.log_returns[:, 0].argmin()
    >>> print(franc.dates[worst + 1], franc.rates[worst : worst + 2, 0])
    2015-01-15 [1.201 1.028]
    """
    columns = _columns("exchange_rates.csv")
    dates = columns.pop("date").astype("datetime64[D]")
    years = dates.astype("datetime64[Y]").astype(np.int64) + 1970
    for currency in currencies:
        if not isinstance(currency, str) or currency not in columns:
            raise ValueError(
                f"each currency must be one of {', '.join(columns)}, given as an "
                f"argument of its own; got {currency!r}"
            )
    covered = range(years[0], years[-1] + 1)
    if first not in covered or last not in covered or first > last:
        raise ValueError(
            f"first and last must be years from {covered[0]} to {covered[-1]}, in "
            f"order; got {first!r} and {last!r}"
        )
    currencies = currencies or tuple(columns)
    rates = np.column_stack([columns[name] for name in currencies]).astype(np.float64)
    wanted = (first <= years) & (years <= last)
    return ExchangeRates(dates[wanted], currencies, rates[wanted])
