"""Mapping of a scenario's prices onto the steps of a run."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from ...grid.basics.arrays import Floats, weighted_sum
from ...grid.basics.calendar import ANY_DAY, Calendar
from ...grid.basics.errors import InputError, MissingSettingError, WarningNote
from ...grid.basics.settings import Hourly
from ...grid.market.prices import Market, step_means
from ...grid.market.tariff import TariffPeriod, tariff_prices
from ..populations.drivers import DriverTable
from ..scenario.prices import DEFAULT_PER_KWH, Prices
from .series import describe_gaps, find_gaps, hold_and_average, repeat_series


def build_market(
    prices: Prices, calendar: Calendar, from_file: Floats | None, holidays: Sequence[date] = ()
) -> Market:
    """Build the prices of each step. `from_file` is the result of `file_prices`."""
    edges_h = calendar.edges_h
    if from_file is not None:
        buy = sell = from_file
    elif prices.tariff:
        buy, sell = _tariff(prices.tariff, calendar, holidays)
    else:
        listed = DEFAULT_PER_KWH if prices.per_kwh is None else prices.per_kwh
        buy = sell = cycle_on_steps(listed, calendar, prices.list_minutes)
    if prices.sell_per_kwh is not None:
        sell = cycle_on_steps(prices.sell_per_kwh, calendar, prices.list_minutes)
    return Market(
        edges_h=edges_h,
        clock_h=calendar.clock_h(edges_h[:-1]),
        buy_per_kwh=buy,
        sell_per_kwh=sell,
        import_cap_kw=np.full(len(buy), math.inf),
        reward_per_kwh=np.zeros(len(buy)),
        between_lots_per_kwh=prices.between_lots_per_kwh,
    )


def cycle_on_steps(values: Hourly, calendar: Calendar, minutes: int | None = None) -> Floats:
    """Return the mean in each step of a constant, or of values that repeat by the local clock."""
    cycle = np.atleast_1d(np.array(values, dtype=float))
    if len(cycle) == 1:
        return np.full(len(calendar.edges_h) - 1, cycle[0])
    minutes = minutes or 60
    piece_h = math.gcd(minutes, 60) / 60  # within this, neither the value nor the clock changes
    past_h = calendar.clock_h(np.zeros(1))[0] % piece_h
    edges_h = np.arange(math.ceil(calendar.horizon_h / piece_h) + 2) * piece_h - past_h
    place = np.floor(calendar.clock_h(edges_h[:-1] + piece_h / 2) * 60 / minutes).astype(int)
    return step_means(edges_h, cycle[place % len(cycle)], calendar.edges_h)


def _tariff(
    periods: tuple[TariffPeriod, ...], calendar: Calendar, holidays: Sequence[date]
) -> tuple[Floats, Floats]:
    start, tz = calendar.start, calendar.tz
    if start is None:
        if any(period.months or period.weekdays for period in periods):
            raise InputError(
                "prices.tariff depends on the month or weekday, but the run has no date. "
                "Give one, as in --set start=2025-01-06."
            )
        start, tz = ANY_DAY, "UTC"
    edges_h, buy, sell = tariff_prices(periods, start, tz, calendar.horizon_h, holidays)
    return step_means(edges_h, buy, calendar.edges_h), step_means(edges_h, sell, calendar.edges_h)


def file_prices(
    prices: Prices,
    table: pd.DataFrame,
    calendar: Calendar,
    needed_h: tuple[float, float],
    log: DriverTable | None = None,
) -> tuple[Floats, list[str]]:
    """Map a price file onto the steps, with a warning if gaps within `needed_h` were filled."""
    start_h, end_h = calendar.hours(table["start"]), calendar.hours(table["end"])
    values = table["price_per_kwh"].to_numpy(float)
    notes: list[str] = []
    if gaps := find_gaps(start_h, end_h, *needed_h):
        missing = describe_gaps(gaps, calendar)
        if prices.gaps == "error":
            covered = f"{calendar.describe(start_h[0])} to {calendar.describe(end_h[-1])}"
            trim = _advice_on_priced_days(log, calendar, gaps) if log else ""
            raise MissingSettingError(
                f"{', '.join(prices.files)}: there are no prices from {missing} (the prices run "
                f"from {covered}). {trim or 'Add the missing prices'}, or keep the last price "
                "with --set prices.gaps=hold, or repeat the series with --set prices.gaps=repeat.",
                {"prices.gaps": "hold"},
            )
        inside = any(start_h[0] < begin < end_h[-1] for begin, _ in gaps)
        how = "The last price is held" if prices.gaps == "hold" else "The series is repeated"
        if prices.gaps == "repeat" and inside:
            how = (
                "The last price is held inside the series, and the series is repeated beyond its "
                "ends,"
            )
        notes.append(WarningNote(f"There are no prices from {missing}. {how} to fill the gap."))
        if prices.gaps == "repeat":
            start_h, values = repeat_series(start_h, end_h[-1], values, calendar.horizon_h)
    return hold_and_average(start_h, values, calendar.edges_h), notes


def _advice_on_priced_days(
    log: DriverTable, calendar: Calendar, gaps: list[tuple[float, float]]
) -> str:
    """Suggest the run of consecutive days that has the most sessions and no gap in the prices."""
    opens_h, closes_h = np.array(gaps).T
    unpriced = opens_h.searchsorted(log.departure_h) > closes_h.searchsorted(log.arrival_h, "right")
    sessions = pd.DataFrame({"unpriced": unpriced, "from": opens_h.searchsorted(log.departure_h)})
    days = sessions.groupby(calendar.times(log.arrival_h).date).agg(
        bad=("unpriced", "any"), first=("from", "min"), last=("from", "max"), count=("from", "size")
    )
    days["bad"] |= days["first"] != days["last"]
    spans = [span for _, span in days[~days.bad].groupby([days.bad.cumsum(), "first"])]
    if not spans:
        return ""
    best = max(spans, key=lambda span: span["count"].sum())
    return (
        f"Keep the {best['count'].sum():,} sessions that have prices with --set "
        f"sessions.first_day={best.index[0]} --set sessions.last_day={best.index[-1]}"
    )


def draw_spot_prices(
    prices: Prices, market: Market, rng: np.random.Generator
) -> tuple[Market, Market]:
    """Draw the spot prices that are charged. Also return their expectation, which is published."""
    if not prices.spot:
        return market, market
    factors, chances = np.array([(s.factor, s.probability) for s in prices.spot]).T
    drawn = rng.choice(factors, p=chances / chances.sum())
    return _scaled(market, drawn), _scaled(market, float(weighted_sum(factors, chances)))


def _scaled(market: Market, factor: float) -> Market:
    buy, sell = market.buy_per_kwh * factor, market.sell_per_kwh * factor
    return replace(market, buy_per_kwh=buy, sell_per_kwh=sell)
