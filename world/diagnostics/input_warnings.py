"""Settings that are possible, but more likely a slip than meant."""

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

# By a setting's name, or else its unit: the most that is likely, and what a larger one may be in.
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
    """Warnings on unlikely sizes and lists, and a note on distributions that are often clipped."""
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
            most, other = _LIKELY_MAXIMUM.get(key.rpartition(".")[2]) or _LIKELY_MAXIMUM.get(
                unit, (0, "")
            )
            if most and (size := median_of(value)) > most:
                yield WarningNote(
                    f"{key} is taken as {size:g} {unit}, which is a lot. Is it in {other}?"
                )
    if clipped:
        yield f"Draws are cut to their min or max in about {', '.join(clipped)}."
    if scenario.step_minutes < 1:
        yield WarningNote(f"A step is {60 * scenario.step_minutes:g} s. Is step_minutes in hours?")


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
                "and leave short whatever the limit. If drivers take only what these chargers can "
                f"give, add --set population.max_kw={charger_kw:g}"
            )


def _given_settings(table: Settings, prefix: str) -> Iterator[tuple[str, Any, str]]:
    """Each setting that was given, with its dotted key and its unit."""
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
    """A list is read by the hour, unless `prices.list_minutes` says otherwise."""
    adjustable = key.startswith("prices.")
    if adjustable and scenario.prices.list_minutes:
        return
    day_of_steps = length * scenario.step_minutes % 1440 == 0 and scenario.step_minutes < 60
    if length > 24 and (day_of_steps or (length in (48, 96, 288) and length > calendar.horizon_h)):
        minutes = scenario.step_minutes if day_of_steps else 1440 / length
        mend = f"add --set prices.list_minutes={minutes:g}" if adjustable else "give hourly means"
        yield WarningNote(
            f"The {length} values of {key} are read as {length} hours. If each is for "
            f"{minutes:g} minutes, {mend}"
        )
    elif length < calendar.horizon_h and length % 24 and 24 % length:
        yield WarningNote(
            f"{key} has {length} values, so it repeats every {length} h, and not daily."
        )


def circuit_warnings(sites: Sequence[Site], log: DriverTable | None) -> Iterator[WarningNote]:
    """Circuits that feed no known charger, and chargers whose phase is a guess."""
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
                    "nothing. Match its names to lots.chargers, or to the log's charger column."
                )
        in_amps = [circuit for circuit in site.circuits if circuit.limit_a is not None]
        unknown = [n for n in names if not site.group_of(n) and any(c.has(n) for c in in_amps)]
        if unknown == [""] and listed:
            yield WarningNote(
                f"Cars beyond the {len(listed)} chargers that the lot {site.name!r} lists are "
                "taken to be on phase A, and only on circuits of `*`. "
                f"Set lots.spaces={len(listed)}."
            )
        elif unknown:
            yield WarningNote(
                f"Chargers of the lot {site.name!r} that lots.chargers does not list"
                f"{f', such as {unknown[-1]!r},' * bool(unknown[-1])} "
                "are all taken to be on phase A."
            )
