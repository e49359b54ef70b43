"""Published prices as options and models.

Each record of published_prices.json credits the work that printed the figure
(`source`) and the secondary copy in which it was read (`read_in`). Its `tolerance` is
how far the figure itself can be trusted. published_values.json does the same, in its
`source`, for pairs that take the general route.
"""

import json
from dataclasses import fields
from pathlib import Path

from mclib import finance

RECORDS = json.loads(
    Path(__file__).with_name("published_prices.json").read_text(encoding="utf-8")
)
VALUES = json.loads(
    Path(__file__).with_name("published_values.json").read_text(encoding="utf-8")
)
OPTIONS = {
    "european": finance.European,
    "heston": finance.European,
    "asian_geometric": finance.Asian,
    "asian_arithmetic": finance.Asian,
    "basket": finance.Basket,
    "lookback_fixed": finance.Lookback,
    "barrier": finance.Barrier,
    "bermudan": finance.Bermudan,
}


def contract(record):
    """Return the option and the model of a record."""
    terms = dict(record)
    terms["average"] = record["product"].removeprefix("asian_")
    terms["exercises"] = record.get("exercises_per_year", 0) * record["maturity"]
    model = finance.Heston if record["product"] == "heston" else finance.BlackScholes
    return tuple(
        kind(**{f.name: terms[f.name] for f in fields(kind) if f.name in terms})
        for kind in (OPTIONS[record["product"]], model)
    )


def records(*products):
    """Return the records of these products."""
    return [record for record in RECORDS if record["product"] in products]


def values(topic):
    """Return the published values on this topic."""
    return [record for record in VALUES if record["topic"] == topic]


def best(prices):
    """Return the highest price in each row."""
    return prices.max(axis=1)


def max_call(record):
    """Return the option and the model of a record on the best of several shares."""
    given = record["inputs"]
    terms = {name: given[name] for name in ("strike", "maturity")}
    market = {name: given[name] for name in ("rate", "vol", "dividend")}
    return (
        finance.Bermudan(kind="call", exercises=9, underlying=best, **terms),
        finance.BlackScholes(spot=[given["spot"]] * given["assets"], **market),
    )
