"""`parkwatt inspect`."""

import os
import shlex
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

from ...grid.basics.errors import InputError, asking_once
from .arguments import matching
from .options import Json, Series, Sets, Zone

if TYPE_CHECKING:
    from ...world.readers.columns.report import Report


def _known_kind(kind: str) -> str:
    """Checked as it is parsed, so that a file given alone is not reported as a missing one."""
    if kind not in ("sessions", "prices"):
        file = shlex.quote(kind) if os.path.exists(kind) else "FILE"
        raise InputError(
            f"inspect takes sessions or prices first, not {kind!r}. Try parkwatt inspect "
            f"sessions {file}, or parkwatt inspect prices {file}."
        )
    return kind


_LABELS = {
    "total_kwh": "Energy (kWh)",
    "first_arrival": "First arrival",
    "last_departure": "Last departure",
    "intervals": "Intervals",
    "mean": "Mean per MWh",
    "min": "Lowest per MWh",
    "max": "Highest per MWh",
    "currency": "Currency",
    "first_start": "From",
    "last_end": "Until",
    "tz": "Local zone",
}


def inspect(
    kind: Annotated[
        str, Argument(metavar="sessions|prices", callback=_known_kind, help="What the files hold.")
    ],
    files: Annotated[list[str], Argument(metavar="FILE...", help="Read as one log or series.")],
    tz: Zone = None,
    series: Series = None,
    sets: Sets = None,
    as_json: Json = False,
) -> None:
    """Show how files are read: what was recognised, assumed and skipped."""
    from ...world.readers.columns.options import PriceFiles, SessionFiles
    from ...world.readers.prices.reader import read_prices
    from ...world.readers.sessions.reader import read_sessions
    from ...world.scenario.overrides import apply_overrides, parse_assignment
    from .console import print_json

    if series and kind == "sessions":
        raise InputError("--series is for prices. Choose a site with --set sessions.site=NAME.")
    given = dict(map(parse_assignment, sets or ()))
    for key in given:
        if key != "tz" and not key.startswith(f"{kind}."):
            raise InputError(f"--set {key}: inspect {kind} takes only keys like {kind}.day_first.")
    changes = {f"{kind}.files": matching(files), "tz": tz, "prices.series": series} | given

    def read(trial: Mapping[str, Any]) -> Any:
        values = apply_overrides({}, {**changes, **trial})
        zone = None if values.get("tz") is None else str(values["tz"])
        try:
            options = (SessionFiles if kind == "sessions" else PriceFiles)(**values[kind])
        except InputError as error:
            raise InputError(f"{kind}: {error}") from None
        if isinstance(options, SessionFiles):
            return read_sessions(options, zone)
        return read_prices(options, zone)

    log = asking_once(read)
    if as_json:
        print_json(log.summary())
    else:
        _show(log.summary(), log.report)


def _show(summary: dict[str, Any], report: "Report") -> None:
    from .console import show_list, show_table

    totals = [(label, _text(summary[key])) for key, label in _LABELS.items() if key in summary]
    show_table(f"Used {report.used:,} of {report.rows:,} rows", ("", ""), totals, 2)
    for file, headers in report.recognised.items():
        rows = [(meaning.replace("_", " "), header) for meaning, header in headers.items()]
        show_table(f"Recognised in {file}", ("Meaning", "Column"), rows, 2)
    if report.assumed:
        show_list("Assumed", report.assumed)
    for reason, number in report.skipped.items():
        show_list(f"Skipped {number:,}: {reason.replace('_', ' ')}", report.examples[reason])


def _text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.2f}"
    return f"{value:,}" if isinstance(value, int) else value or "not given"
