"""Time-of-use tariffs: prices by season, weekday and hour of the local clock."""

from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from typing import Annotated, Any, Literal, get_args
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import Field, field_validator

from ..basics.arrays import Flags, Floats, Ints, interval_of
from ..basics.calendar import in_daily_window, weekday_of
from ..basics.errors import InputError
from ..basics.settings import Settings, setting

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]

_WEEKDAYS = get_args(Weekday)
_DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY_S = 86_400
_QUARTER_S = 900
"""Clocks change on a quarter hour of UTC, everywhere."""


def day_names(value: Any) -> Any:
    """Convert a day, a range of days or a list of them to a tuple of short day names."""
    items = [value] if isinstance(value, str) else value
    if not isinstance(items, list | tuple):
        return value
    return tuple(day for item in items for day in _days(item))


Months = tuple[Annotated[int, Field(ge=1, le=12)], ...]


class TariffHours(Settings):
    """Some months, days and hours of the local clock. A holiday counts as a Sunday."""

    months: Months = setting((), "", "A list of the months that apply, from 1 to 12. Unset: all.")
    weekdays: tuple[Weekday, ...] = setting(
        (), "", 'The days that apply, such as ["sat", "sun"] or "mon-fri". Unset: all.'
    )
    hours: tuple[float, float] | None = setting(
        None, "h", 'The local start and end, as [22, 6.5] or ["22:00", "06:30"]. Unset: all day.'
    )

    _day_names = field_validator("weekdays", mode="before")(day_names)

    @field_validator("hours")
    @classmethod
    def _within_a_day(cls, hours: tuple[float, float] | None) -> tuple[float, float] | None:
        if hours and (hours[0] == hours[1] or not (0 <= hours[0] < 24 and 0 <= hours[1] <= 24)):
            raise ValueError(
                "the start and end must be different hours from 0 to 24, as in [22, 6]."
            )
        return hours

    def contains(self, clock_s: Floats, holidays: Sequence[date] = ()) -> Flags:
        """Mark the times, in seconds since 1970 on the local clock, that are within these hours."""
        day = (clock_s // _DAY_S).astype(int)
        inside = np.ones(len(day), dtype=bool)
        if self.months:
            inside &= np.isin(months_since_1970(clock_s) % 12 + 1, self.months)
        if self.weekdays:
            is_holiday = np.isin(day, np.array(holidays, "datetime64[D]").astype(int))
            weekday = np.where(is_holiday, _WEEKDAYS.index("sun"), weekday_of(day))
            inside &= np.isin(weekday, [_WEEKDAYS.index(name) for name in self.weekdays])
        if self.hours:
            inside &= in_daily_window(clock_s % _DAY_S / 3600, *self.hours)
        return inside


class EnergyTier(Settings):
    """A price that applies once a month's import exceeds some amount."""

    above_kwh: float = setting(..., "kWh a month", "The import at which the tier starts.", gt=0)
    price_per_kwh: float = setting(..., "money/kWh", "The price of import above that amount.")
    per: Literal["month", "day", "kw", "kw-day"] = setting(
        "month",
        "",
        "The basis of `above_kwh`: the whole `month`, each `day` of the month, each `kw` of the "
        "billing demand, or each kW and day (`kw-day`).",
    )


class TariffPeriod(TariffHours):
    """A price and the times at which it applies. Where periods overlap, the first one applies.

    A period with no conditions covers all remaining times, wherever it is in the list.
    """

    price_per_kwh: float = setting(..., "money/kWh", "The price of imported energy.")
    sell_per_kwh: float | None = setting(
        None, "money/kWh", "The price of exported energy. Unset: the same as for imports."
    )
    tiers: tuple[EnergyTier, ...] = setting(
        (),
        "",
        "Prices for higher monthly imports, in rising order of import. The import of all periods "
        "counts. If tiers in kWh per kW divide the energy into blocks, a tier in kWh applies only "
        "inside the block in which it is listed.",
    )


def months_since_1970(clock_s: Floats) -> Ints:
    """Return the calendar month of each time, with January 1970 as 0."""
    days = (clock_s // _DAY_S).astype(int).astype("datetime64[D]")
    return days.astype("datetime64[M]").astype(np.intp)


def period_at(periods: Sequence[TariffPeriod], clock_s: Floats, holidays: Sequence[date]) -> Ints:
    """Return the index of the tariff period that applies at each time, or -1."""
    chosen = np.full(len(clock_s), -1)
    catch_all = [not (p.months or p.weekdays or p.hours) for p in periods]
    for at in np.argsort(catch_all, kind="stable"):
        chosen[(chosen < 0) & periods[at].contains(clock_s, holidays)] = at
    return chosen


def _days(item: Any) -> list[str]:
    """Return the days that a text such as "Monday", "mon" or "fri-mon" names."""
    ends = []
    for word in str(item).lower().split("-", 1):
        named = [at for at, name in enumerate(_DAY_NAMES) if name.startswith(word.strip())]
        if len(named) != 1:
            raise ValueError(f'{item!r} is not a day. Write names, such as "sat" or "mon-fri".')
        ends += named
    return [_WEEKDAYS[(ends[0] + i) % 7] for i in range((ends[-1] - ends[0]) % 7 + 1)]


def tariff_prices(
    periods: Sequence[TariffPeriod],
    start: datetime,
    tz: str,
    horizon_h: float,
    holidays: Sequence[date] = (),
) -> tuple[Floats, Floats, Floats]:
    """Return `(edges_h, buy_per_kwh, sell_per_kwh)` from `start` until `horizon_h` hours later.

    Price `i` applies from `edges_h[i]` to `edges_h[i + 1]`. Months, weekdays and hours are those
    of the clock in `tz` at each instant, so a Friday's [22, 6] covers Friday before 06:00 and
    after 22:00, and an hour that the clock repeats is priced alike both times.
    """
    zone = ZoneInfo(tz)
    start_s = start.replace(tzinfo=start.tzinfo or UTC).timestamp()
    edges_s, clock_s = _pieces(periods, zone, start_s, start_s + horizon_h * 3600)
    chosen = period_at(periods, clock_s, holidays)
    if (chosen < 0).any():
        when = datetime.fromtimestamp(edges_s[np.argmax(chosen < 0)], zone)
        raise InputError(
            f"prices.tariff: no period covers {when:%A %Y-%m-%d %H:%M} ({tz}). Add a period "
            "for that time, or a period with only a price, which covers all remaining times."
        )
    changes = np.flatnonzero(np.diff(chosen, prepend=-1))
    buy = np.array([p.price_per_kwh for p in periods])
    sell = np.array(
        [p.price_per_kwh if p.sell_per_kwh is None else p.sell_per_kwh for p in periods]
    )
    edges_h = np.append((edges_s[changes] - start_s) / 3600, horizon_h)
    return edges_h, buy[chosen[changes]], sell[chosen[changes]]


def _pieces(
    periods: Sequence[TariffPeriod], zone: ZoneInfo, start_s: float, end_s: float
) -> tuple[Floats, Floats]:
    """Split time where prices can change. Return the edges and the local time of each middle."""

    def offset_s(at_s: float) -> float:
        return (datetime.fromtimestamp(at_s, zone).utcoffset() or timedelta()).total_seconds()

    days_s = np.arange(start_s // _DAY_S - 1, end_s // _DAY_S + 3) * _DAY_S
    daily = np.array([offset_s(day) for day in days_s])
    changing = days_s[:-1][np.diff(daily) != 0]
    known_s = np.union1d(days_s, changing[:, None] + np.arange(0, _DAY_S, _QUARTER_S))
    offsets = np.array([offset_s(at) for at in known_s])
    marks_s = np.round([0, *(hour * 3600 for p in periods for hour in p.hours or ())])
    cuts = days_s[:, None, None] + marks_s[:, None] - np.unique(offsets)
    cuts = np.union1d(cuts, known_s)
    edges = np.concatenate([[start_s], cuts[(cuts > start_s) & (cuts < end_s)], [end_s]])
    middle = (edges[:-1] + edges[1:]) / 2
    return edges[:-1], middle + offsets[interval_of(known_s, middle)]
