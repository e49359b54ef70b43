"""The data sets agree with what their sources say of them."""

import numpy as np
import pytest
from scipy import stats

from mclib.course import datasets


def test_the_nile_gives_the_known_likelihood_of_the_local_level_model():
    # Every flow enters this figure, so one wrong digit changes it.
    years, flows = datasets.nile()
    assert years.tolist() == list(range(1871, 1971))
    noise, drift = 15099.0, 1469.1
    level, variance, total = flows[0], noise, 0.0
    for flow in flows[1:]:
        variance += drift
        total += stats.norm.logpdf(flow, level, np.sqrt(variance + noise))
        gain = variance / (variance + noise)
        level, variance = level + gain * (flow - level), (1 - gain) * variance
    assert total == pytest.approx(-632.5456251156737, abs=1e-8)


def test_the_eight_schools_give_the_known_posterior_mean():
    # mu ~ N(0, 5²) is integrated out exactly, and tau ~ half-Cauchy(5) by midpoints.
    schools, y, sigma = datasets.eight_schools()
    assert "".join(schools) == "ABCDEFGH"
    tau = stats.halfcauchy(scale=5).ppf((np.arange(20_000) + 0.5) / 20_000)
    weights = 1 / (sigma**2 + tau[:, None] ** 2)
    precision = weights.sum(axis=1) + 1 / 25
    mu = weights @ y / precision
    likelihood = np.sqrt(weights.prod(axis=1) / precision) * np.exp(
        (precision * mu**2 - weights @ y**2) / 2
    )
    assert np.average(mu, weights=likelihood) == pytest.approx(4.3968207, abs=1e-6)


def test_the_coal_record_has_the_span_and_size_that_its_source_states():
    dates, years, counts = datasets.coal_disasters()
    span = np.datetime64("1962-03-22") - np.datetime64("1851-03-15")
    assert (dates[-1] - dates[0]) * 365.25 == pytest.approx(span.astype(int), abs=0.01)
    assert len(dates) == 191
    assert np.all(np.diff(dates) >= 0)
    assert np.count_nonzero(np.diff(dates) == 0) == 1
    assert years.tolist() == list(range(1851, 1963))
    assert counts.tolist() == np.histogram(dates, np.arange(1851, 1964))[0].tolist()


def test_the_rates_cover_the_working_days_of_ten_years():
    dates, currencies, rates = datasets.exchange_rates()
    assert currencies == ("USD", "GBP", "JPY", "CHF", "AUD", "CAD")
    assert (str(dates[0]), str(dates[-1])) == ("2008-01-02", "2017-12-29")
    assert np.is_busday(dates).all()
    assert set(np.diff(dates).astype(int)) <= {1, 2, 3, 4, 5}
    assert rates.shape == (len(dates), 6)
    assert np.all(rates > 0)


@pytest.mark.parametrize(
    ("currency", "day"), [("CHF", "2015-01-15"), ("GBP", "2016-06-24")]
)
def test_the_largest_move_falls_on_the_day_of_the_news(currency, day):
    data = datasets.exchange_rates(currency)
    assert str(data.dates[1 + np.abs(data.log_returns).argmax()]) == day


def test_currencies_and_years_are_chosen_in_the_order_given():
    whole = datasets.exchange_rates()
    part = datasets.exchange_rates("JPY", "USD", first=2010, last=2011)
    rows = (whole.dates >= np.datetime64("2010")) & (
        whole.dates < np.datetime64("2012")
    )
    assert part.currencies == ("JPY", "USD")
    assert np.array_equal(part.dates, whole.dates[rows])
    assert np.array_equal(part.rates, whole.rates[rows][:, [2, 0]])
    assert np.allclose(part.rates[:-1] * np.exp(part.log_returns), part.rates[1:])


@pytest.mark.parametrize("currency", ["EUR", "usd", "date", ["USD", "GBP"], 2015])
def test_an_unknown_currency_is_refused(currency):
    with pytest.raises(ValueError, match="one of USD, GBP"):
        datasets.exchange_rates(currency)


@pytest.mark.parametrize(
    ("first", "last"), [(2007, 2010), (2010, 2018), (2012, 2011), ("2010", 2011)]
)
def test_years_outside_the_record_are_refused(first, last):
    with pytest.raises(ValueError, match="from 2008 to 2017"):
        datasets.exchange_rates(first=first, last=last)


def test_changing_a_result_does_not_change_the_next():
    datasets.nile().flows[:] = 0
    assert datasets.nile().flows[0] == 1120
