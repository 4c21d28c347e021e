"""Convert a tariff from OpenEI's Utility Rate Database (URDB) to a scenario's price settings."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import groupby, pairwise
from typing import Any, NamedTuple

from ...grid.basics.errors import InputError, WarningNote
from ...grid.market.charge_settings import Charges
from ...grid.market.tariff import TariffPeriod
from .urdb_files import read_record

# The fields that only describe a tariff, or say who may have it.
_DESCRIPTIVE_FIELDS = (
    "label", "uri", "revisions", "approved", "is_default", "utility", "eiaid", "name", "startdate",
    "enddate", "supersedes", "supercedes", "sector", "servicetype", "description", "source",
    "sourceparent", "country", "voltagecategory", "phasewiring", "voltageminimum", "voltagemaximum",
    "demandunits", "latest_update", "isdefault", "peakkwcapacitymin", "peakkwcapacitymax",
    "peakkwcapacityhistory", "peakkwhusagemin", "peakkwhusagemax", "peakkwhusagehistory",
    "fixedchargeeaaddl", "coincidentrateunit", "servicemax",
)  # fmt: skip
_TIER_KEYS = {"max", "rate", "adj", "unit", "sell"}
_DAYS = {"weekday": "mon-fri", "weekend": "sat-sun"}
_SPANS = {"$/day": "day", "$/month": "month", "$/year": "year"}
_KW_IN = {"kw": 1.0, "kva": 1.0, "hp": 0.7457}
_NETTING = {
    "net metering": {"netting": "month", "export_credit": "kwh"},
    "net billing hourly": {"netting": "hour"},
    "net billing instantaneous": {},
    "buy all sell all": {},
}
_NO_LIMIT = 1e30


@dataclass(frozen=True)
class Tariff:
    """One tariff of the database, as settings.

    Attributes:
        not_modelled: The fields that could change a bill but are left out, with their values.
        gross: Whether all generation is sold through a separate meter (Buy All Sell All).
    """

    name: str
    periods: tuple[TariffPeriod, ...]
    charges: Charges
    not_modelled: dict[str, str]
    assumed: tuple[str, ...]
    gross: bool = False

    def notes(self, with_exports: bool = True) -> list[str]:
        """Return the notes for a run, with or without the assumptions about exports."""
        assumed = [text for text in self.assumed if with_exports or "exports" not in text]
        notes = [f"tariff: {text}" for text in (self.name, *assumed)]
        if left_out := "; ".join(f"{key} ({value})" for key, value in self.not_modelled.items()):
            warning = f"The tariff has terms that are not modelled, and not billed: {left_out}."
            notes.append(WarningNote(warning))
        return notes

    def summary(self) -> dict[str, Any]:
        """Return what `parkwatt inspect tariff --json` prints."""
        return {
            "name": self.name,
            "tariff": [period.model_dump(exclude_defaults=True) for period in self.periods],
            **self.charges.model_dump(exclude_defaults=True),
            **({"metering": "gross"} if self.gross else {}),
            "not_modelled": self.not_modelled,
            "assumed": list(self.assumed),
        }


def read_tariff(path: str, label: str | None = None) -> Tariff:
    """Read a tariff from the database's site, API or bulk download. `label` chooses one."""
    record = _TariffRecord(read_record(path, label))
    try:
        return record.tariff()
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (TypeError, ValueError, AttributeError, OverflowError, OSError) as error:
        raise InputError(
            f"{path}: the field {record.last_field!r} is not in the database's format ({error}). "
            "Download the tariff again."
        ) from None


class _Tier(NamedTuple):
    """A rate that applies up to `end`, in some unit. The last tier's end is infinite."""

    rate: float
    end: float
    unit: str


_FREE = _Tier(0.0, math.inf, "")


class _TariffRecord:
    """A tariff's fields. Each is removed when it is used, so that the rest can be reported."""

    def __init__(self, fields: dict[str, Any]) -> None:
        self._unused, self._all, self.last_field = dict(fields), fields, ""
        self._assumed: list[str] = []

    def _take(self, field: str, default: Any = None) -> Any:
        self.last_field = field
        self._unused.pop(field, None)
        return default if self._all.get(field) in (None, "") else self._all[field]

    def tariff(self) -> Tariff:
        netting = self._netting()
        periods = tuple(self._periods())
        charges = Charges(
            demand=[*self._flat_demand(periods), *self._timed_demand()],
            demand_minutes=self._minutes(),
            **self._fixed(),
            **netting,
        )
        name = ", ".join(str(self._all[key]) for key in ("name", "utility") if self._all.get(key))
        self._assumed += self._limits()
        assumed = tuple(dict.fromkeys(self._assumed))
        gross = str(self._all.get("dgrules")).lower() == "buy all sell all"
        return Tariff(name or "unnamed", periods, charges, self._not_modelled(), assumed, gross)

    def _netting(self) -> dict[str, Any]:
        in_old_form = str(self._take("usenetmetering")).lower() in ("true", "1")
        rule = str(self._all.get("dgrules") or "net metering" * in_old_form).lower()
        if rule in _NETTING:
            self._take("dgrules")
        tiers = [tier for period in self._take("energyratestructure", ()) for tier in period]
        sells = any(_number(tier.get("sell")) for tier in tiers)
        if rule == "net metering":
            self._assumed.append(
                "Under net metering, exports cancel the month's imports. A surplus is carried "
                f"forward to the yearly settlement, where it {'is sold' if sells else 'expires'}."
            )
        elif not sells:
            self._assumed.append("The tariff has no export rate, so exports earn nothing.")
        return _NETTING.get(rule, {})

    def _not_modelled(self) -> dict[str, str]:
        def has_content(value: Any) -> bool:
            parts = value.values() if isinstance(value, dict) else value
            return any(map(has_content, parts)) if isinstance(value, list | dict) else bool(value)

        return {
            field: "a table" if isinstance(value, list | dict) else str(value)[:40]
            for field, value in self._unused.items()
            if field not in _DESCRIPTIVE_FIELDS
            and not field.endswith("comments")
            and has_content(value)
        }

    def _limits(self) -> Iterator[str]:
        if self._all.get("description") or any(field.endswith("comments") for field in self._all):
            yield "Terms that appear only in the tariff's description or comments are not read."
        for field, words in (("peakkwcapacitymin", "at least"), ("peakkwcapacitymax", "at most")):
            if self._all.get(field):
                yield f"The tariff is meant for peaks of {words} {self._all[field]} kW ({field})."
        if end := self._take("enddate"):
            yield f"The tariff ends on {_day(end)}, but is applied on any date."

    # Rates and schedules

    def _structure(self, field: str) -> list[list[_Tier]]:
        """Return the tiers of each period."""
        periods = []
        for tiers in self._take(field, ()):
            periods.append([_tier(tier) for tier in tiers] or [_FREE])
            if any(tier.get("rate") in (None, "") for tier in tiers):
                self._assumed.append(f"A tier of {field} has no rate, so its rate is taken as 0.")
            for key in {key for tier in tiers for key in tier} - _TIER_KEYS:
                self._unused[f"{field}.{key}"] = [tier.get(key) for tier in tiers]
        return periods

    def _times(self, kind: str, count: int) -> dict[int, list[dict[str, Any]]]:
        """Return the times at which each period applies. Months with the same hours are joined."""
        months: dict[tuple[int, str, int, int], list[int]] = defaultdict(list)
        for days, weekdays in _DAYS.items():
            field = f"{kind}{days}schedule"
            schedule = self._take(field, [[0] * 24] * 12 if count == 1 else None)
            if not (schedule and len(schedule) == 12 and all(len(row) == 24 for row in schedule)):
                raise InputError(
                    f"{field} must have 12 months of 24 hours. Download the tariff again."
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

    def _reachable_tiers(self, tiers: list[_Tier], field: str) -> list[_Tier]:
        """Return the tiers up to the first that has no upper limit."""
        count = next((at for at, tier in enumerate(tiers, 1) if tier.end == math.inf), len(tiers))
        if any(tier.rate != tiers[count - 1].rate for tier in tiers[count:]):
            self._unused[f"{field}: tiers after one with no max"] = True
        return tiers[:count]

    def _periods(self) -> Iterator[TariffPeriod]:
        if not (structure := self._structure("energyratestructure")):
            self._assumed.append("The tariff has no price for energy.")
            yield TariffPeriod(price_per_kwh=0.0)
            return
        for period, windows in self._times("energy", len(structure)).items():
            sells = [_number(tier.get("sell")) for tier in self._all["energyratestructure"][period]]
            if len(set(sells)) > 1:
                self._unused["energyratestructure.sell of later tiers"] = sells
            tiers = self._reachable_tiers(_unnested(structure[period]), "energyratestructure")
            terms = {
                "price_per_kwh": tiers[0].rate,
                "sell_per_kwh": [*sells, 0.0][0],
                "tiers": [self._energy_tier(*pair) for pair in pairwise(tiers)],
            }
            yield from (TariffPeriod(**terms, **window) for window in windows)

    def _energy_tier(self, before: _Tier, tier: _Tier) -> dict[str, Any]:
        energy, _, daily = (before.unit or "kwh").partition(" ")
        kwh, _, power = energy.partition("/")
        if kwh != "kwh" or power not in ("", *_KW_IN) or daily not in ("", "daily"):
            raise InputError(f"an energy tier has the unit {before.unit!r}, which is not modelled.")
        per = ("kw-day" if daily else "kw") if power else ("day" if daily else "month")
        above_kwh = before.end / self._kw_in(power or "kw")
        return {"above_kwh": above_kwh, "price_per_kwh": tier.rate, "per": per}

    def _kw_in(self, unit: str) -> float:
        if unit == "kva":
            self._assumed.append("Demand in kVA is billed as the same number of kW.")
        return _KW_IN[unit]

    def _demand(self, field: str, unit_field: str) -> list[dict[str, Any]]:
        """Return the demand price of each period, which is empty if the period costs nothing."""
        usual = str(self._take(unit_field) or self._all.get("demandunits") or "kW").lower()
        prices: list[dict[str, Any]] = []
        for listed in self._structure(field):
            tiers, unit = self._reachable_tiers(listed, field), listed[0].unit or usual
            power, _, daily = unit.partition(" ")
            prices.append({})
            if power not in _KW_IN or daily not in ("", "daily"):
                self._unused[f"{field}, in {unit}"] = True
            elif any(tier.rate for tier in tiers):
                kw = self._kw_in(power)
                later = [
                    {"above_kw": a.end * kw, "per_kw": b.rate / kw} for a, b in pairwise(tiers)
                ]
                prices[-1] = {
                    "per_kw": tiers[0].rate / kw,
                    "tiers": later,
                    "daily_rate": bool(daily),
                }
        return prices

    def _timed_demand(self) -> Iterator[dict[str, Any]]:
        rates = self._demand("demandratestructure", "demandrateunit")
        for period, windows in self._times("demand", len(rates) or 1).items() if rates else ():
            if rates[period]:
                yield rates[period] | {"during": windows}
        self._take("demandweekdayschedule")
        self._take("demandweekendschedule")

    def _flat_demand(self, energy: Sequence[TariffPeriod]) -> Iterator[dict[str, Any]]:
        """Yield the flat demand charges. One with no price only gives the tiers their ratchet."""
        rates = self._demand("flatdemandstructure", "flatdemandunit")
        periods = self._take("flatdemandmonths", [0] * 12 if len(rates) < 2 else ())
        if not rates:
            rates, periods = [{}], [0] * 12
        if len(periods) != 12:
            raise InputError("flatdemandmonths must have 12 months. Download the tariff again.")
        sizes_tiers = any(tier.per.startswith("kw") for period in energy for tier in period.tiers)
        shares, lookback = self._ratchet(sizes_tiers or any(rates))
        months = defaultdict(list)
        for month, (period, share) in enumerate(zip(periods, shares, strict=True), 1):
            months[_period(period, len(rates), "flatdemandmonths"), share].append(month)
        for (period, share), those in months.items():
            if rates[period] or (share and sizes_tiers):
                terms = {"months": those * (len(those) < 12), "ratchet": share}
                yield rates[period] | terms | (lookback if share else {})

    def _ratchet(self, is_used: bool) -> tuple[list[float], dict[str, Any]]:
        """Return the share of earlier peaks that each month pays for, and which months count."""
        monthly = self._take("demandratchetpercentage") or [0] * 12
        percent = _number(self._take("lookbackpercent"))
        shares = [percent or _number(share) for share in monthly]
        shares = [share / 100 if share > 1 else share for share in shares]
        span = int(_number(self._take("lookbackrange")))
        flags = enumerate(self._take("lookbackmonths", ()), 1)
        counted = [month for month, on in flags if str(on).lower() in ("true", "1")]
        if any(shares) and not is_used:
            term = "a ratchet, with no flat demand charge or kWh/kW tier to act on"
            self._unused[term] = max(shares)
        elif any(shares):
            self._assumed.append("The demand ratchet does not include peaks from before the run.")
            if any(tier.rate for tiers in self._structure("demandratestructure") for tier in tiers):
                self._unused["a ratchet on the time-of-use demand charges"] = max(shares)
        return shares, {"ratchet_months": span or 11, "ratchet_from": counted * (len(counted) < 12)}

    def _minutes(self) -> int:
        minutes = float(self._all.get("demandwindow") or 15)
        if not (1 <= minutes <= 60 and 60 % minutes == 0 and minutes.is_integer()):
            return 15
        self._take("demandwindow")
        return int(minutes)

    def _fixed(self) -> dict[str, float]:
        fixed, fixed_span = self._amount("fixedchargefirstmeter", "fixedchargeunits")
        minimum, minimum_span = self._amount("mincharge", "minchargeunits")
        if fixed_span == "year":
            fixed, fixed_span = fixed / 12, "month"
        # Older versions of the database have a field for each span.
        charges = {
            "fixed_per_month": _number(self._take("fixedmonthlycharge")) * (not fixed),
            "minimum_per_month": _number(self._take("minmonthlycharge")),
            "minimum_per_year": _number(self._take("annualmincharge")),
        }
        charges |= {f"fixed_per_{fixed_span}": fixed} if fixed else {}
        return charges | ({f"minimum_per_{minimum_span}": minimum} if minimum > 0 else {})

    def _amount(self, field: str, unit_field: str) -> tuple[float, str]:
        """Return an amount of money, and whether it is for a day, a month or a year."""
        amount, unit = _number(self._take(field)), str(self._take(unit_field, "$/month"))
        if amount and unit.lower() not in _SPANS:
            raise InputError(f"a charge of {amount} has the unknown unit {unit!r}.")
        return amount, _SPANS.get(unit.lower(), "month")


def _number(value: Any) -> float:
    if not math.isfinite(number := float(value or 0)):
        raise ValueError(f"{value} is not a finite number")
    return number


def _day(value: Any) -> str:
    """Return the date of a time in ISO 8601, or in seconds or milliseconds since 1970."""
    if isinstance(value, str) and not value.isdigit():
        return value[:10]
    seconds = float(value) / (1000 if float(value) > 1e11 else 1)
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%d}"


def _tier(fields: Mapping[str, Any]) -> _Tier:
    end = float(fields.get("max") or math.inf)
    rate = _number(fields.get("rate")) + _number(fields.get("adj"))
    return _Tier(rate, math.inf if end >= _NO_LIMIT else end, str(fields.get("unit") or "").lower())


def _unnested(tiers: list[_Tier]) -> list[_Tier]:
    """Flatten energy tiers, some of which are steps inside a kWh/kW block, into one sequence.

    The database writes such a block as a tier in kWh/kW whose rate is not used, followed by its
    steps in kWh. The last step then ends with the block. A last block with an end and a price
    of its own is an ordinary tier, as the energy beyond it needs the tiers that follow.
    """
    starts = [at for at, tier in enumerate(tiers) if "/" in tier.unit]
    found = tiers[: starts[0]] if starts else tiers
    for start, stop in pairwise([*starts, len(tiers)]):
        block, *steps = tiers[start:stop]
        if not steps:
            found.append(block)
        elif stop < len(tiers):
            found += [step for step in steps if step.end < math.inf]
            beyond = steps[-1] if steps[-1].end == math.inf else _unnested(tiers[stop:])[0]
            found.append(block._replace(rate=beyond.rate))
        elif block.end == math.inf or (block.rate == 0 and len(steps) > 1):
            found += steps
        else:
            found += [block, *steps]
    return found


def _period(number: Any, count: int, field: str) -> int:
    if number not in range(count) and number not in map(str, range(count)):
        raise InputError(
            f"{field} refers to period {number!r}, but there are only {count} periods."
        )
    return int(number)
