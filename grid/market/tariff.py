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
    """One name or span of days, or a list of them, as each day's short name."""
    items = [value] if isinstance(value, str) else value
    if not isinstance(items, list | tuple):
        return value
    return tuple(day for item in items for day in _days(item))


Months = tuple[Annotated[int, Field(ge=1, le=12)], ...]


class TariffHours(Settings):
    """Some months, days and hours of the local clock. A holiday counts as a Sunday."""

    months: Months = setting((), "", "Months in which it holds, each listed, 1 to 12. Unset: all.")
    weekdays: tuple[Weekday, ...] = setting(
        (), "", 'Days on which it holds, such as ["sat", "sun"] or "mon-fri". Unset: all.'
    )
    hours: tuple[float, float] | None = setting(
        None, "h", 'From and until on the local clock: [22, 6.5] or ["22:00", "06:30"]. Unset: all.'
    )

    _day_names = field_validator("weekdays", mode="before")(day_names)

    @field_validator("hours")
    @classmethod
    def _within_a_day(cls, hours: tuple[float, float] | None) -> tuple[float, float] | None:
        if hours and (hours[0] == hours[1] or not (0 <= hours[0] < 24 and 0 <= hours[1] <= 24)):
            raise ValueError("give two different hours from 0 to 24, such as [22, 6].")
        return hours

    def contains(self, clock_s: Floats, holidays: Sequence[date] = ()) -> Flags:
        """Which moments are among these, given as seconds since 1970 on the local clock."""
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
    """Another price, once a month's import has passed some amount."""

    above_kwh: float = setting(..., "kWh a month", "The import at which it starts.", gt=0)
    price_per_kwh: float = setting(..., "money/kWh", "The price from there on.")
    per: Literal["month", "day", "kw", "kw-day"] = setting(
        "month",
        "",
        "`above_kwh` is for the `month`, for each `day` of it, for each `kw` of its billing "
        "demand, or for each `kw-day`.",
    )


class TariffPeriod(TariffHours):
    """A price and when it holds. Where periods overlap, the first wins.

    A period with no condition covers whatever the others leave, wherever it stands in the list.
    """

    price_per_kwh: float = setting(..., "money/kWh", "What the lot pays for energy.")
    sell_per_kwh: float | None = setting(
        None, "money/kWh", "What the lot is paid for energy. Unset: the same as it pays."
    )
    tiers: tuple[EnergyTier, ...] = setting(
        (),
        "",
        "Later prices, in rising order. They count the import of all periods. Tiers in kWh stay "
        "between their neighbours that are sized by the peak.",
    )


def months_since_1970(clock_s: Floats) -> Ints:
    """The calendar month of each moment, with January 1970 as 0."""
    days = (clock_s // _DAY_S).astype(int).astype("datetime64[D]")
    return days.astype("datetime64[M]").astype(np.intp)


def period_at(periods: Sequence[TariffPeriod], clock_s: Floats, holidays: Sequence[date]) -> Ints:
    """The position of the period that holds at each moment, or -1."""
    chosen = np.full(len(clock_s), -1)
    catch_all = [not (p.months or p.weekdays or p.hours) for p in periods]
    for at in np.argsort(catch_all, kind="stable"):
        chosen[(chosen < 0) & periods[at].contains(clock_s, holidays)] = at
    return chosen


def _days(item: Any) -> list[str]:
    """The days in "Monday", "mon" or "fri-mon"."""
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
    """The tariff as `(edges_h, buy_per_kwh, sell_per_kwh)`, from 0 to `horizon_h` after `start`.

    Price `i` holds from `edges_h[i]` to `edges_h[i + 1]`. Months, weekdays and hours are those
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
            f"prices.tariff: no period covers {when:%A %Y-%m-%d %H:%M} ({tz}). Add one that "
            "does, or one with only a price, which covers all other times."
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
    """Cut time wherever a price could change: each piece's start, and the clock in its middle."""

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
