from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from parkwatt.grid.basics.errors import InputError
from parkwatt.grid.market.tariff import TariffPeriod, tariff_prices

PERIODS = [
    TariffPeriod(price_per_kwh=1),
    TariffPeriod(price_per_kwh=2, sell_per_kwh=0.5, hours=("22:00", "02:30")),
    TariffPeriod(price_per_kwh=3, months=(4, 10, 11), weekdays="Fri-Sun", hours=(1, 17.75)),
]


def by_the_clock(time):
    hour = time.hour + time.minute / 60
    if hour >= 22 or hour < 2.5:
        return 2
    return 3 if time.month in (4, 10, 11) and time.weekday() >= 4 and hour < 17.75 else 1


@pytest.mark.parametrize("tz", ["Europe/Oslo", "America/Denver", "Australia/Lord_Howe"])
def test_every_quarter_hour_of_a_year_agrees_with_the_clock(tz):
    start = datetime(2024, 1, 1, 5, 10, tzinfo=UTC)
    edges_h, buy, sell = tariff_prices(PERIODS, start, tz, 8784)
    at_h = np.arange(0.01, 8784, 0.25)
    expected = [by_the_clock((start + timedelta(hours=h)).astimezone(ZoneInfo(tz))) for h in at_h]
    assert list(buy[edges_h.searchsorted(at_h) - 1]) == expected
    assert (edges_h[0], edges_h[-1]) == (0, 8784)
    assert set(zip(buy, sell, strict=True)) == {(1, 1), (2, 0.5), (3, 3)}


def test_an_uncovered_time_is_named():
    weekdays = [TariffPeriod(price_per_kwh=1, weekdays="mon-fri")]
    with pytest.raises(InputError, match="Saturday 2024-01-06 00:00"):
        tariff_prices(weekdays, datetime(2024, 1, 1, tzinfo=UTC), "Europe/Oslo", 200)


@pytest.mark.parametrize("bad", [{"hours": (6, 6)}, {"weekdays": [1]}, {"months": [0]}])
def test_bad_periods(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        TariffPeriod(price_per_kwh=1, **bad)
