"""Warnings about settings that are valid but probably a mistake."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import attrgetter
from typing import Any

from ...agents.settings.site import Site
from ...grid.basics.calendar import Calendar
from ...grid.basics.errors import WarningNote
from ...grid.basics.settings import Settings, unit_of
from ..populations.distributions import Distribution, median_of
from ..populations.drivers import DriverTable
from ..populations.logged_power import with_charger_rating
from ..populations.site_type import MAX_CHARGING_SHARE, SiteType
from ..scenario.settings import Scenario

# By a setting's name, or else its unit: the highest likely value, and the unit that a higher
# value was probably written in.
_LIKELY_MAXIMUM = {
    "kW": (2_000, "W"),
    "kWh": (2_000, "Wh"),
    "money/kWh": (10, "cents, or per MWh"),
    "import_limit_kw": (20_000, "W"),
    "export_limit_kw": (20_000, "W"),
    "limit_kw": (20_000, "W"),
    "kwh": (50_000, "Wh"),
    "kwp": (20_000, "W"),
    "arrival_h": (99, "the form 830 for 08:30"),
    "departure_h": (400, "the form 1730 for 17:30"),
    "stay_h": (200, "minutes"),
    "mean_stay_h": (24, "minutes"),
    "patience_h": (9, "minutes"),
    "factor": (20, "percent"),
}
_CURRENCIES_WITH_CENTS = (
    "",
    "€",
    "$",
    "£",
    "EUR",
    "USD",
    "GBP",
    "CHF",
)  # in which a kWh costs under 1


def input_warnings(scenario: Scenario, calendar: Calendar, currency: str) -> Iterator[str]:
    """Yield warnings about unlikely values and lists, and a note about clipped distributions."""
    yield from _dropped_settings_warnings(scenario)
    yield from _site_type_warnings(scenario)
    clipped = []
    for key, value, unit in _given_settings(scenario, ""):
        if key.startswith("population") and scenario.sessions.files:
            continue
        if isinstance(value, Distribution) and (share := value.clipped_share()) >= 0.01:
            clipped.append(f"{share:.0%} of {key}")
        if isinstance(value, tuple) and unit == "money/kWh":
            yield from _list_length_warnings(key, len(value), scenario, calendar)
            value = sorted(value)[len(value) // 2]
        if isinstance(value, float | Distribution) and (
            unit != "money/kWh" or currency in _CURRENCIES_WITH_CENTS
        ):
            highest, other = _LIKELY_MAXIMUM.get(key.rpartition(".")[2]) or _LIKELY_MAXIMUM.get(
                unit, (0, "")
            )
            if highest and (size := median_of(value)) > highest:
                yield WarningNote(
                    f"{key} is taken as {size:g} {unit}, which is unusually high. "
                    f"Was the value written in {other}?"
                )
    if clipped:
        yield f"Random draws are clipped to their min or max in about {', '.join(clipped)}."
    if scenario.step_minutes < 1:
        yield WarningNote(
            f"A step is only {60 * scenario.step_minutes:g} s long. Check that step_minutes is in "
            "minutes, and not in hours."
        )


def _dropped_settings_warnings(scenario: Scenario) -> Iterator[WarningNote]:
    """Name the settings that a `[[table]]` removed from the file that it extends."""
    for (table, base), lost in groupby(scenario.dropped, attrgetter("table", "base")):
        if table != "population" or not scenario.sessions.files:
            yield WarningNote(
                f"[[{table}]] replaces the {table} of {base!r}, so these settings are dropped: "
                f"{', '.join(map(str, lost))}. To keep them, write [{table}] with single brackets, "
                "or give them again."
            )


def _site_type_warnings(scenario: Scenario) -> Iterator[WarningNote]:
    """Warn if a site type's sessions are drawn for faster chargers than its lot has."""
    for group in () if scenario.sessions.files else scenario.population:
        lots = [site for site in scenario.lots if group.lot in (None, site.name)]
        charger_kw = min(
            (with_charger_rating(x).charger_kw for x in lots if not x.chargers), default=None
        )
        max_kw = math.inf if group.max_kw is None else median_of(group.max_kw)
        if isinstance(group, SiteType) and charger_kw and charger_kw < MAX_CHARGING_SHARE * max_kw:
            yield WarningNote(
                f"Some of the site type's sessions need more than the chargers' {charger_kw:g} kW, "
                "so they have unmet energy under any limit. If drivers take only what these "
                f"chargers can supply, add --set population.max_kw={charger_kw:g}"
            )


def _given_settings(table: Settings, prefix: str) -> Iterator[tuple[str, Any, str]]:
    """Yield the dotted key, the value and the unit of each setting that the user gave."""
    for name, field in type(table).model_fields.items():
        value = getattr(table, name)
        if name not in table.model_fields_set or value == field.default:
            continue
        entries = value if isinstance(value, tuple) else (value,)
        if inner := [e for e in entries if isinstance(e, Settings) and type(e) is not Distribution]:
            for number, entry in enumerate(inner):
                yield from _given_settings(
                    entry, f"{prefix}{name}." + f"{number}." * (len(inner) > 1)
                )
        elif value != ():
            yield prefix + name, value, unit_of(field)


def _list_length_warnings(
    key: str, length: int, scenario: Scenario, calendar: Calendar
) -> Iterator[WarningNote]:
    """Warn if a list that is read as hourly values seems to have another interval."""
    adjustable = key.startswith("prices.")
    if adjustable and scenario.prices.list_minutes:
        return
    day_of_steps = length * scenario.step_minutes % 1440 == 0 and scenario.step_minutes < 60
    if length > 24 and (day_of_steps or (length in (48, 96, 288) and length > calendar.horizon_h)):
        minutes = scenario.step_minutes if day_of_steps else 1440 / length
        advice = f"add --set prices.list_minutes={minutes:g}" if adjustable else "give hourly means"
        yield WarningNote(
            f"The {length} values of {key} are read as {length} hours. If each value is for "
            f"{minutes:g} minutes, {advice}"
        )
    elif length < calendar.horizon_h and length % 24 and 24 % length:
        yield WarningNote(
            f"{key} has {length} values, so it repeats every {length} h, and not daily."
        )


def circuit_warnings(sites: Sequence[Site], log: DriverTable | None) -> Iterator[WarningNote]:
    """Warn of circuits that feed no known charger, and of chargers whose phase is assumed."""
    for site in (site for site in sites if site.circuits):
        listed = [name for group in site.chargers for name in group.listed]
        logged = set(log.charger[log.lot == site.name].tolist()) if log else {""}
        # A car that names no charger takes a listed one, for as long as there is one free.
        in_use = logged | {*listed} if "" in logged else logged
        if listed and (site.spaces or math.inf) <= len(listed):
            in_use -= {""}
        names = sorted(in_use)
        for circuit in site.circuits:
            if not any(map(circuit.has, names)):
                yield WarningNote(
                    f"The circuit {circuit.name!r} feeds no charger that is in use, so it limits "
                    "nothing. Match its charger names to lots.chargers, or to the log's charger "
                    "column."
                )
        in_amps = [circuit for circuit in site.circuits if circuit.limit_a is not None]
        unknown = [n for n in names if not site.group_of(n) and any(c.has(n) for c in in_amps)]
        if unknown == [""] and listed:
            yield WarningNote(
                f"Cars beyond the {len(listed)} chargers that the lot {site.name!r} lists are "
                "assumed to be on phase A, and only on circuits whose chargers are `*`. "
                f"Set lots.spaces={len(listed)}."
            )
        elif unknown:
            yield WarningNote(
                f"Chargers of the lot {site.name!r} that lots.chargers does not list"
                f"{f', such as {unknown[-1]!r},' * bool(unknown[-1])} "
                "are all assumed to be on phase A. List them with their phases."
            )
