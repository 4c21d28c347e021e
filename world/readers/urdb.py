"""Tariffs of OpenEI's Utility Rate Database, as the settings of a scenario's prices."""

import json
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import groupby
from typing import Any, NamedTuple

from ...grid.basics.errors import Caveat, InputError, Question
from ...grid.market.charges import Charges
from ...grid.market.tariff import Period
from .columns.report import listed
from .files.text import read_text

# The fields that only describe a tariff, or say who may have it.
_ABOUT = (
    "label", "uri", "revisions", "approved", "is_default", "utility", "eiaid", "name", "startdate",
    "enddate", "supersedes", "supercedes", "sector", "servicetype", "description", "source",
    "sourceparent", "country", "voltagecategory", "phasewiring", "voltageminimum", "voltagemaximum",
    "demandunits", "latest_update", "isdefault", "peakkwcapacitymin", "peakkwcapacitymax",
    "peakkwcapacityhistory", "peakkwhusagemin", "peakkwhusagemax", "peakkwhusagehistory",
    "fixedchargeeaaddl", "coincidentrateunit",
)  # fmt: skip
_TIER_KEYS = {"max", "rate", "adj", "unit", "sell"}
_TIER_UNITS = {"kwh": "month", "kwh daily": "day", "kwh/kw": "kw", "kwh/kw daily": "kw-day"}
_DAYS = {"weekday": "mon-fri", "weekend": "sat-sun"}
_MONTHS_IN = {"$/month": 1.0, "$/year": 12.0, "$/day": 12 / 365}


@dataclass(frozen=True)
class Tariff:
    """One record, as settings.

    Attributes:
        one_price: Whether exports earn the price of energy.
        not_modelled: Its fields that could change a bill and are left out, each with its value.
    """

    name: str
    periods: tuple[Period, ...]
    charges: Charges
    one_price: bool
    not_modelled: dict[str, str]
    assumed: tuple[str, ...]

    def notes(self) -> list[str]:
        """What a run should say about it."""
        notes = [f"tariff: {text}" for text in (self.name, *self.assumed)]
        if left_out := "; ".join(f"{key} ({value})" for key, value in self.not_modelled.items()):
            warning = f"The tariff has terms that are not modelled, and not billed: {left_out}."
            notes.append(Caveat(warning))
        return notes

    def summary(self) -> dict[str, Any]:
        """What `parkwatt inspect tariff --json` prints."""
        return {
            "name": self.name,
            "tariff": [period.model_dump(exclude_defaults=True) for period in self.periods],
            **self.charges.model_dump(exclude_defaults=True),
            "not_modelled": self.not_modelled,
            "assumed": list(self.assumed),
        }


def read_tariff(path: str, label: str | None = None) -> Tariff:
    """The tariff in a file as the database or its API gives it. `label` chooses among several."""
    record = _Record(_chosen(_records(path), label, path))
    try:
        return record.tariff()
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (TypeError, ValueError, AttributeError, OverflowError, OSError) as error:
        raise InputError(
            f"{path}: the field {record.latest!r} is not as the database writes it ({error}). "
            "Fetch the tariff again."
        ) from None


def _records(path: str) -> list[dict[str, Any]]:
    try:
        found = json.loads(read_text(path))
        found = json.loads(found) if isinstance(found, str) else found  # saved as JSON twice
    except (ValueError, RecursionError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"{path} is not JSON ({error}). A tariff is a record of OpenEI's Utility Rate "
            "Database; a file of prices goes with --prices."
        ) from None
    found = found.get("items", [found]) if isinstance(found, dict) else found
    records = [
        {str(key).lower(): value for key, value in record.items()}
        for record in (found if isinstance(found, list) else ())
        if isinstance(record, dict)
    ]
    structures = {"energyratestructure", "flatdemandstructure", "demandratestructure"}
    if not (rates := [record for record in records if structures & record.keys()]):
        raise InputError(
            f"{path} has no energyratestructure, so it is no tariff of OpenEI's Utility Rate "
            "Database. Fetch it from the API with detail=full."
        )
    return rates


def _chosen(records: list[dict[str, Any]], label: str | None, path: str) -> dict[str, Any]:
    named = [r for r in records if label in (None, r.get("label"), r.get("name"))]
    if len(named) == 1:
        return named[0]
    choices = listed((f"{r.get('label', '')}: {r.get('name', '')}" for r in records), 10)
    problem = f"holds {len(named)} tariffs" + f" called {label!r}" * bool(label)
    raise Question(
        f"{path} {problem}. Choose with --set prices.urdb_label=LABEL among {choices}.",
        {"prices.urdb_label": str(records[0].get("label"))},
    )


class _Tier(NamedTuple):
    """Where a tier starts, its rate, and the record of the tier before, which has the unit."""

    above: float
    rate: float
    before: Mapping[str, Any]


_FREE = _Tier(0.0, 0.0, {})


class _Record:
    """Fields are struck off as they are used, so that whatever is left can be named."""

    def __init__(self, fields: dict[str, Any]) -> None:
        self._left, self._all, self.latest = dict(fields), fields, ""
        self._assumed: list[str] = []

    def _take(self, field: str, default: Any = None) -> Any:
        self.latest = field
        self._left.pop(field, None)
        return default if self._all.get(field) in (None, "") else self._all[field]

    def tariff(self) -> Tariff:
        rule = str(
            self._all.get("dgrules") or "Net Metering" * (self._take("usenetmetering") is True)
        )
        sells = any(
            "sell" in tier for tiers in self._take("energyratestructure", ()) for tier in tiers
        )
        if one_price := rule == "Net Metering" and not sells:
            self._assumed.append(
                "under net metering, exports earn the price of their hour, with no cap"
            )
        elif not sells:
            self._assumed.append("it names no export rate, so exports earn nothing")
        if rule != "Buy All Sell All":
            self._take("dgrules")
        periods = tuple(self._periods(one_price))
        charges = Charges(
            demand=[*self._flat_demand(), *self._timed_demand()],
            demand_minutes=self._minutes(),
            **self._fixed(),
        )
        name = ", ".join(str(self._all[key]) for key in ("name", "utility") if self._all.get(key))
        self._assumed += self._limits()
        assumed = tuple(dict.fromkeys(self._assumed))
        return Tariff(name or "unnamed", periods, charges, one_price, self._rest(), assumed)

    def _rest(self) -> dict[str, str]:
        def says_something(value: Any) -> bool:
            parts = value.values() if isinstance(value, dict) else value
            return (
                any(map(says_something, parts)) if isinstance(value, list | dict) else bool(value)
            )

        return {
            field: "a table" if isinstance(value, list | dict) else str(value)[:40]
            for field, value in self._left.items()
            if field not in _ABOUT and not field.endswith("comments") and says_something(value)
        }

    def _limits(self) -> Iterator[str]:
        if self._all.get("description") or any(field.endswith("comments") for field in self._all):
            yield "terms that stand only in its description or comments are not read"
        for field, words in (("peakkwcapacitymin", "at least"), ("peakkwcapacitymax", "at most")):
            if self._all.get(field):
                yield f"it is meant for peaks of {words} {self._all[field]} kW ({field})"
        if isinstance(end := self._all.get("enddate"), int):
            yield f"it ended on {datetime.fromtimestamp(end, UTC):%Y-%m-%d}, but is used"

    # Rates and schedules

    def _structure(self, field: str) -> list[list[_Tier]]:
        """The tiers of each period."""
        periods = []
        for tiers in self._take(field, ()):
            below: list[Mapping[str, Any]] = [{"max": 0}, *tiers[:-1]]
            reached = [
                _Tier(float(before["max"]), _rate(tier), before)
                for tier, before in zip(tiers, below, strict=False)
                if before.get("max") is not None and float(before["max"]) < 1e30
            ]
            periods.append(reached or [_FREE])
            if any(tier.get("max") is None for tier in tiers[:-1]):
                self._left[f"{field}: tiers after one with no max"] = True
            if any(tier.get("rate") is None and tier.get("adj") is None for tier in tiers):
                self._assumed.append(f"a tier of {field} has no rate, and is taken to cost nothing")
            for key in {key for tier in tiers for key in tier} - _TIER_KEYS:
                self._left[f"{field}.{key}"] = [tier.get(key) for tier in tiers]
        return periods

    def _times(self, kind: str, count: int) -> dict[int, list[dict[str, Any]]]:
        """When each period holds. Months with the same hours are joined."""
        months: dict[tuple[int, str, int, int], list[int]] = defaultdict(list)
        for days, weekdays in _DAYS.items():
            field = f"{kind}{days}schedule"
            schedule = self._take(field, [[0] * 24] * 12 if count == 1 else None)
            if not (schedule and len(schedule) == 12 and all(len(row) == 24 for row in schedule)):
                raise InputError(
                    f"{field} must have 12 months of 24 hours. Fetch the tariff again."
                )
            for month, row in enumerate(schedule, 1):
                for period, run in groupby(range(24), row.__getitem__):
                    hours = list(run)
                    window = _period(period, count, field), weekdays, hours[0], hours[-1] + 1
                    months[window].append(month)
        found = defaultdict(list)
        for (period, weekdays, first, last), those in months.items():
            found[period].append({"months": those, "weekdays": weekdays, "hours": (first, last)})
        return found

    def _periods(self, one_price: bool) -> Iterator[Period]:
        if not (structure := self._structure("energyratestructure")):
            self._assumed.append("it has no price for energy")
            yield Period(price_per_kwh=0.0)
            return
        for period, windows in self._times("energy", len(structure)).items():
            (_, price, _), *later = structure[period]
            sells = [
                float(tier.get("sell") or 0) for tier in self._all["energyratestructure"][period]
            ]
            if len(set(sells)) > 1:
                self._left["energyratestructure.sell of later tiers"] = sells
            tiers = [
                {"above_kwh": above, "price_per_kwh": rate, "per": _tier_unit(before)}
                for above, rate, before in later
            ]
            terms = {"sell_per_kwh": None if one_price else [*sells, 0.0][0], "tiers": tiers}
            yield from (Period(price_per_kwh=price, **terms, **window) for window in windows)

    def _demand(self, field: str, unit_field: str) -> list[dict[str, Any]]:
        structure = self._structure(field)
        unit = str(self._take(unit_field, "kW"))
        if structure and unit.lower() == "kva":
            self._assumed.append("a kVA of demand is taken as a kW")
        elif structure and unit.lower() != "kw":
            self._left[f"{field}, in {unit}"] = True
            structure = [[_FREE] for _ in structure]
        return [
            {
                "per_kw": first.rate,
                "tiers": [{"above_kw": a, "per_kw": rate} for a, rate, _ in later],
            }
            for first, *later in structure
        ]

    def _timed_demand(self) -> Iterator[dict[str, Any]]:
        rates = self._demand("demandratestructure", "demandrateunit")
        for period, windows in self._times("demand", len(rates) or 1).items() if rates else ():
            if rates[period]["per_kw"] or rates[period]["tiers"]:
                yield rates[period] | {"during": windows}
        self._take("demandweekdayschedule")
        self._take("demandweekendschedule")

    def _flat_demand(self) -> Iterator[dict[str, Any]]:
        rates = self._demand("flatdemandstructure", "flatdemandunit")
        periods = self._take("flatdemandmonths", [0] * 12 if len(rates) < 2 else ())
        if not rates:
            return
        if len(periods) != 12:
            raise InputError("flatdemandmonths must have 12 months. Fetch the tariff again.")
        shares, lookback = self._ratchet()
        months = defaultdict(list)
        for month, (period, share) in enumerate(zip(periods, shares, strict=True), 1):
            months[_period(period, len(rates), "flatdemandmonths"), share].append(month)
        for (period, share), those in months.items():
            if rates[period]["per_kw"] or rates[period]["tiers"]:
                terms = {"months": those * (len(those) < 12), "ratchet": share}
                yield rates[period] | terms | (lookback if share else {})

    def _ratchet(self) -> tuple[list[float], dict[str, Any]]:
        """The share of earlier peaks that each month pays for, and which those are."""
        shares = self._take("demandratchetpercentage") or [0] * 12
        percent = self._take("lookbackpercent")
        span = int(self._take("lookbackrange", 0))
        counted = [month for month, on in enumerate(self._take("lookbackmonths", ()), 1) if on]
        shares = [float(percent or share or 0) for share in shares]
        if any(shares):
            self._assumed.append("its ratchet knows no peak from before the run")
        lookback = (
            {"ratchet_months": span} if span else {"ratchet_from": counted * (len(counted) < 12)}
        )
        return [share / 100 if share > 1 else share for share in shares], lookback

    def _minutes(self) -> int:
        minutes = float(self._all.get("demandwindow") or 15)
        if not (1 <= minutes <= 60 and 60 % minutes == 0 and minutes.is_integer()):
            return 15
        self._take("demandwindow")
        return int(minutes)

    def _fixed(self) -> dict[str, float]:
        fixed = float(self._take("fixedchargefirstmeter", 0))
        unit = str(self._take("fixedchargeunits", "$/month"))
        least = float(self._take("mincharge", 0))
        least_unit = str(self._take("minchargeunits", "$/month"))
        for amount, given in ((fixed, unit), (least, least_unit)):
            if given not in _MONTHS_IN or not math.isfinite(amount):
                raise InputError(
                    f"a charge of {amount} is in {given!r}, which is not a known unit."
                )
        if least_unit == "$/year":  # settled over a year, which a monthly minimum would overstate
            self._left["mincharge, by the year"], least = least, 0.0
        monthly, least_monthly = (
            float(self._take(f"{x}monthlycharge", 0)) for x in ("fixed", "min")
        )
        daily = unit == "$/day"
        return {
            "fixed_per_day": fixed * daily,
            "fixed_per_month": (not daily) * fixed / _MONTHS_IN[unit] if fixed else monthly,
            "minimum_per_month": least / _MONTHS_IN[least_unit] or least_monthly,
        }


def _rate(tier: Mapping[str, Any]) -> float:
    return float(tier.get("rate") or 0) + float(tier.get("adj") or 0)


def _period(number: Any, count: int, field: str) -> int:
    if number not in range(count) and number not in map(str, range(count)):
        raise InputError(f"{field} names the period {number!r}, but there are only {count}.")
    return int(number)


def _tier_unit(tier: Mapping[str, Any]) -> str:
    if (unit := str(tier.get("unit") or "kWh").lower().replace("kva", "kw")) not in _TIER_UNITS:
        raise InputError(f"an energy tier is in {tier['unit']!r}, which is not modelled.")
    return _TIER_UNITS[unit]
