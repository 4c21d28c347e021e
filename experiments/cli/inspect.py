"""The command `parkwatt inspect`, which shows how input files are read."""

import os
import shlex
from calendar import month_abbr
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

from ...grid.basics.errors import InputError, collect_missing_settings
from .arguments import matching
from .options import Json, Series, Sets, Zone

if TYPE_CHECKING:
    from ...grid.market.tariff import TariffHours
    from ...world.readers.columns.report import ReadingReport
    from ...world.readers.urdb import Tariff


KINDS = ("sessions", "prices", "load", "solar", "carbon", "tariff")
# The prefixes that the same options have in a scenario are accepted too.
_IN_SCENARIOS = {"lots.building.": "load.", "lots.solar.": "solar.", "meter.": "load."}
_LABELS = {
    "total_kwh": "Energy (kWh)",
    "peak_kw": "Peak (kW)",
    "first_arrival": "First arrival",
    "last_departure": "Last departure",
    "intervals": "Intervals",
    "minutes": "Interval (minutes)",
    "mean": "Mean {}",
    "min": "Lowest {}",
    "max": "Highest {}",
    "currency": "Currency",
    "first_start": "First start",
    "last_start": "Last start",
    "last_end": "Last end",
    "tz": "Time zone",
}


def _known_kind(kind: str) -> str:
    """Check the first argument early, so that `inspect FILE` does not report a missing file."""
    if kind not in KINDS:
        file = shlex.quote(kind) if os.path.exists(kind) else "FILE"
        raise InputError(
            f"The first argument of inspect must be one of {', '.join(KINDS)}, not {kind!r}. Try "
            f"parkwatt inspect sessions {file}, or parkwatt inspect prices {file}."
        )
    return kind


def inspect(
    kind: Annotated[
        str, Argument(metavar="KIND", callback=_known_kind, help=f"One of {', '.join(KINDS)}.")
    ],
    files: Annotated[list[str], Argument(metavar="FILE...", help="The files to read together.")],
    tz: Zone = None,
    series: Series = None,
    sets: Sets = None,
    as_json: Json = False,
) -> None:
    """Show how files are read: what was recognised, assumed and skipped."""
    from ...world.scenario.overrides import apply_overrides
    from .console import print_json

    if series and kind in ("sessions", "tariff"):
        option = "sessions.site" if kind == "sessions" else "prices.urdb_label"
        raise InputError(f"--series does not apply to {kind}. Choose with --set {option}=NAME.")
    table = "prices" if kind == "tariff" else kind
    changes = {"tz": tz, "prices.series": series} | _given(sets or (), table)
    if series and kind != "prices":
        changes[f"{kind}.channels"] = series

    def read(trial: Mapping[str, Any]) -> Any:
        values = apply_overrides({}, {**changes, **trial})
        zone = None if values.get("tz") is None else str(values["tz"])
        return _read(kind, matching(files), values.get(table, {}), zone)

    found = collect_missing_settings(read)
    if as_json:
        print_json(found.summary())
    elif kind == "tariff":
        _show_tariff(found)
    else:
        _show(found.summary(), found.report, _typical_day(kind, found, changes["tz"]))


def _given(sets: Sequence[str], table: str) -> dict[str, Any]:
    from ...world.scenario.overrides import parse_assignment

    given = {}
    for key, value in map(parse_assignment, sets):
        for prefix, own in _IN_SCENARIOS.items():
            key = own + key.removeprefix(prefix) if key.startswith(prefix) else key
        if key != "tz" and not key.startswith(f"{table}."):
            raise InputError(
                f"--set {key} does not apply here. Use only keys like {table}.day_first."
            )
        given[key] = value
    return given


def _read(kind: str, files: list[str], values: dict[str, Any], tz: str | None) -> Any:
    from ...grid.basics.file_options import SeriesFile
    from ...world.readers.columns.options import PriceFiles, SessionFiles
    from ...world.readers.prices.reader import read_prices
    from ...world.readers.series.reader import read_series
    from ...world.readers.sessions.reader import read_sessions
    from ...world.readers.urdb import read_tariff
    from ...world.scenario.carbon import CarbonSettings

    if kind == "tariff":
        if len(files) > 1 or values.keys() - {"urdb_label", "series"}:
            raise InputError(
                "inspect tariff takes one file, and the only setting is prices.urdb_label."
            )
        return read_tariff(files[0], values.get("urdb_label") and str(values["urdb_label"]))
    tables: dict[str, Any] = {
        "sessions": SessionFiles,
        "prices": PriceFiles,
        "carbon": CarbonSettings,
    }
    key = "files" if kind in ("sessions", "prices") else "file"
    try:
        options = tables.get(kind, SeriesFile)(**{key: files} | values)
    except InputError as error:
        raise InputError(f"{kind}: {error}") from None
    if key == "file":
        return read_series(options.file, options, tz, kind)
    return read_sessions(options, tz) if kind == "sessions" else read_prices(options, tz)


def _show_tariff(tariff: "Tariff") -> None:
    from .console import say, show_list, show_table

    say(f"{tariff.name}\n")
    rows = [[_when(p), _rates(p.price_per_kwh, p.tiers)] for p in tariff.periods]
    show_table("Energy", ("When", "Per kWh"), rows, "<<")
    charges = tariff.charges
    rows = [
        [
            "\n".join(map(_when, c.during)) or _months(c.months) or "always",
            _rates(c.per_kw, c.tiers)
            + " a day" * c.daily_rate
            + f", ratchet {c.ratchet:.0%}" * bool(c.ratchet),
        ]
        for c in charges.demand
    ]
    if rows:
        title = f"Demand charges, on the mean power over {charges.demand_minutes} minutes"
        show_table(title, ("When", "Per kW"), rows, "<<")
    minimums = {f"minimum_per_{period}" for period in ("day", "month", "year")}
    fixed = charges.model_dump(include={"fixed_per_month", "fixed_per_day", *minimums})
    lists = {
        "Other charges": [f"{key.replace('_', ' ')}: {x:g}" for key, x in fixed.items() if x],
        "Assumed": list(tariff.assumed),
        "Not modelled": [f"{field}: {value}" for field, value in tariff.not_modelled.items()],
    }
    for title, items in lists.items():
        if items:
            show_list(title, items)


def _months(months: Sequence[int]) -> str:
    return " ".join(month_abbr[month] for month in months) * (len(months) < 12)


def _when(times: "TariffHours") -> str:
    days = "-".join(times.weekdays[:1] + times.weekdays[1:][-1:])
    hours = "{:g}-{:g} h".format(*times.hours) if times.hours else ""
    return ", ".join(filter(None, [days, hours, _months(times.months)])) or "always"


def _rates(first: float, tiers: Sequence[Any]) -> str:
    later = [[*tier.model_dump().values(), "month"] for tier in tiers]
    return f"{first:g}" + "".join(
        f", {rate:g} above {above:g}" + f" per {per}" * (per != "month")
        for above, rate, per, *_ in later
    )


def _typical_day(kind: str, log: Any, tz: str | None) -> list[str]:
    """Draw a log's typical day on the site's clock, under a title."""
    import numpy as np

    from .typical_day import bar_chart, hourly_means

    table, zone = log.table, "UTC" if log.naive else log.tz or tz or "UTC"
    if kind == "sessions":
        what = "total arrivals in each hour"
        by_hour = np.bincount(table.arrival.dt.tz_convert(zone).dt.hour, minlength=24).astype(float)
    else:
        what = {"prices": "mean price per MWh", "carbon": "mean g/kWh"}.get(kind, "mean kW")
        values = table.price_per_kwh * 1000 if kind == "prices" else log.power_kw
        by_hour = hourly_means(table.start, table.end, values, zone)
    clock = "as written" if log.naive else f"in {zone}"
    return [f"Typical day: {what} (hours {clock})", *bar_chart(by_hour)]


def _show(summary: dict[str, Any], report: "ReadingReport", picture: list[str]) -> None:
    from .console import say, show_list, show_table

    unit = "g/kWh" if report.kind == "carbon" else "per MWh"
    totals = [
        (label.format(unit), _text(summary[key]))
        for key, label in _LABELS.items()
        if key in summary
    ]
    show_table(f"Used {report.used:,} of {report.rows:,} rows", ("", ""), totals, "<<")
    say(picture[0], "bold")
    say("\n".join(picture[1:]) + "\n")
    for file, headers in report.recognised.items():
        rows = [(meaning.replace("_", " "), header) for meaning, header in headers.items()]
        show_table(f"Recognised in {file}", ("Meaning", "Column"), rows, "<<")
    if report.assumed:
        show_list("Assumed", report.assumed)
    for reason, number in report.skipped.items():
        show_list(f"Skipped {number:,}: {reason.replace('_', ' ')}", report.examples[reason])


def _text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.2f}"
    return f"{value:,}" if isinstance(value, int) else value or "not given"
