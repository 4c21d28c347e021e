"""Preparation of a run's billing: the tariff file, holidays and monthly charges."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from ...grid.basics.calendar import Calendar
from ...grid.basics.errors import InputError, WarningNote
from ...grid.market.billing import Billing
from ...grid.market.charge_settings import Charges
from ..readers.urdb import read_tariff
from ..scenario.prices import Prices
from .market import cycle_on_steps

_ADDITIVE_CHARGES = ("demand", "fixed_per_month", "fixed_per_day")
"""The charges of a scenario that add to those of a tariff file. Any other replaces the file's."""


def with_tariff(prices: Prices, notes: list[str]) -> tuple[Prices, bool]:
    """Merge the URDB tariff into the prices. Also return whether it needs gross metering."""
    if prices.urdb is None:
        return prices, False
    tariff = read_tariff(prices.urdb, prices.urdb_label)
    notes += tariff.notes(with_exports=prices.sell_per_kwh is None and not prices.netting)
    if prices.files:
        notes.append(
            "Energy prices come from prices.files. Only the other charges of the tariff are used."
        )
    elif replaced := [key for key in ("tariff", "per_kwh") if getattr(prices, key)]:
        notes.append(f"prices.{replaced[0]} is not used, because prices.urdb is set.")
    own = tariff.charges
    changes = {key: getattr(own, key) + getattr(prices, key) for key in _ADDITIVE_CHARGES}
    taken = own.model_fields_set - set(_ADDITIVE_CHARGES)
    if prices.netting or prices.files or prices.sell_per_kwh is not None:
        taken -= {"netting", "export_credit"}
        if own.nets and not prices.netting:
            notes.append(
                "The tariff has net metering, but exports are billed separately from imports "
                "because the scenario sets their price. To use net metering, add --set "
                f"prices.netting={own.netting}"
            )
    changes |= {key: getattr(own, key) for key in taken if not _is_given(prices, key)}
    if not prices.files:
        changes |= {"tariff": tariff.periods, "per_kwh": None}
    if gross := tariff.gross and not prices.netting:
        notes.append(
            "The tariff is Buy All Sell All, so every lot has gross metering and sells all its "
            "solar output. To keep the lots' own metering, add --set prices.netting=instant"
        )
    return prices.model_copy(update=changes), gross


def _is_given(prices: Prices, key: str) -> bool:
    return bool(getattr(prices, key) != Charges.model_fields[key].default)


def holiday_dates(prices: Prices, calendar: Calendar) -> tuple[date, ...]:
    """Return the public holidays, which the tariff treats as Sundays."""
    if not isinstance(prices.holidays, str):
        return prices.holidays
    try:
        import holidays
    except ImportError:
        raise InputError(
            "prices.holidays names a country, which needs an extra package. Run pip install "
            '"parkwatt[holidays]", or list the dates.'
        ) from None
    if calendar.start is None:
        raise InputError("prices.holidays needs a run with dates, as in --set start=2025-01-06.")
    first, last = calendar.times(np.array([0.0, calendar.horizon_h])).year
    country, _, region = prices.holidays.strip().partition("-")
    country = country.upper()
    regions = holidays.list_supported_countries().get(country, ())
    region = next((name for name in regions if name.casefold() == region.casefold()), region)
    try:
        return tuple(holidays.country_holidays(country, region or None, range(first, last + 1)))
    except NotImplementedError:
        raise InputError(
            f"prices.holidays: {prices.holidays!r} is not a known country or region. Give a code "
            'such as DE or US-CA, or a list of dates such as ["2025-12-25"].'
        ) from None


def build_billing(
    prices: Prices, calendar: Calendar, holidays: tuple[date, ...], notes: list[str]
) -> Billing | None:
    """Build the monthly billing, or return None if there are only prices per kWh."""
    periods = () if prices.files else prices.tariff
    amounts = ("fixed_per_month", "fixed_per_day", "fee_per_kwh", "tax_per_kwh", "vat")
    if not (
        prices.all_demand_charges
        or prices.has_floor
        or prices.nets
        or prices.carries_credit
        or any(getattr(prices, key) for key in amounts)
        or any(period.tiers for period in periods)
    ):
        return None
    times = [times for charge in prices.demand for times in charge.during]
    dated = any(c.months for c in prices.demand) or any(t.months or t.weekdays for t in times)
    if calendar.start is None and dated:
        raise InputError(
            "prices.demand depends on the month or weekday, but the run has no date. "
            "Give one, as in --set start=2025-01-06."
        )
    if prices.export_credit == "kwh" and prices.netting != "month":
        raise InputError(
            "prices.export_credit = kwh carries a month's surplus forward, so it needs "
            "--set prices.netting=month"
        )
    fee_per_kwh = cycle_on_steps(prices.fee_per_kwh, calendar, _fee_minutes(prices))
    billing = Billing(prices, periods, calendar, holidays, fee_per_kwh)
    notes += [*_part_month_notes(billing, calendar), *_demand_charge_notes(prices)]
    return billing


def _fee_minutes(prices: Prices) -> int | None:
    """Return how long each listed fee lasts. 24 fees are hourly, even beside shorter prices."""
    by_hour = np.size(prices.fee_per_kwh) == 24 and (prices.list_minutes or 60) < 60
    return None if by_hour else prices.list_minutes


def _demand_charge_notes(charges: Charges) -> Iterator[str]:
    for charge in charges.demand:
        if not (charge.per_kw or charge.tiers or charge.bands or charge.ratchet):
            yield "A charge in prices.demand has no per_kw, tiers or bands, so it costs nothing."
        given, needed = len(charge.earlier_peaks_kw), charge.mean_months - 1
        if (missing := needed - given) > 0:
            yield (
                f"The demand charge is on the mean peak of {charge.mean_months} months, so it "
                f"needs the peaks of {needed} months before the run. "
                f"prices.demand.earlier_peaks_kw gives {given}, so {missing} "
                f"{'is' if missing == 1 else 'are'} missing. The mean is taken over the known "
                "months only."
            )


def _part_month_notes(billing: Billing, calendar: Calendar) -> Iterator[str]:
    charges = billing.charges
    monthly = any(charge.per == "month" for charge in charges.all_demand_charges)
    for month in billing.months:
        if month.share > 0.999:
            continue
        name = month.name if calendar.start else "a month of 31 days"
        covered = f"The run covers {month.days:.3g} days of {name}"
        if monthly and charges.part_month == "full":
            yield (WarningNote if month.share < 0.9 else str)(
                f"{covered}, but the demand charge of the whole month is billed. Fixed charges "
                f"are prorated to {month.share:.0%}. To prorate the demand charge too, add --set "
                "prices.part_month=share"
            )
        elif monthly or billing.fixed(month) or billing.minimum(month) or any(billing.tiers):
            yield (
                f"{covered}, so the monthly charges and the tier limits are prorated to "
                f"{month.share:.0%}."
            )
    if (
        any(charge.per == "year" for charge in charges.all_demand_charges)
        and calendar.horizon_h < 8736
    ):
        yield (
            "The run is shorter than a year. The yearly demand charge is billed on the peak of "
            "the run, and prorated to the length of the run."
        )
