"""Which column of a series holds its amount, and in what unit."""

import re

from ....grid.basics.errors import Question
from ..columns.headers import Columns
from ..columns.report import Report, Sieve, listed
from ..values.numbers import numeric_share

_POWER = re.compile(
    r"(?i)(?<![a-z/])(?:[km][ _]?)?w(?:[ _·-]?h)?(?![a-z/])|(?-i:(?<=[a-z])[kKM]Wh?$)"
)
UNIT = re.compile(_POWER.pattern + "|co[2₂]|carbon|intensity")
_SCALES = {"k": 1.0, "m": 1e3, "w": 1e-3}  # by a unit's first letter
_CARBON = re.compile(
    r"(?i)(?<![a-z])(g|kg|t|lb)s?(?:[ _-]?co[2₂](?:[ -]?eq?)?)?(?: ?/ ?|[ _]per[ _]|_)([km])wh"
)
_GRAMS = {"g": 1.0, "kg": 1e3, "t": 1e6, "lb": 453.592_37}
# For each quantity, what its header holds among several with a unit. The best come first.
_LIKELY = {
    "solar": (
        r"\bac\b|system (?:output|power)|inverter",
        r"^p$|solar|pv|yield|generat|produ[ck]|erzeug|ertrag",
        r"\bdc\b|array",
    ),
    "carbon": (r"direct", r"actual", r"carbon intensity|co[2₂]|moer", r"intensity"),
    "load": (
        r"^electricity:facility(?!.*monthly)",
        r"total|whole|site|net\b",
        r"^(?!.*(?:gas|reactive|export)).*(?:load|demand|usage|consum|import|verbrauch|bezug)",
    ),
}


def amount_column(columns: Columns, timed: set[str], report: Report) -> str:
    """The column that the user named, or the only one, or the likeliest."""
    if given := columns.given.get("load"):
        return given
    numeric = [
        h for h in columns.table.cells if h not in timed and numeric_share(columns.sample(h)) > 0.5
    ]
    quantity = report.kind.rpartition(".")[2]
    found = [header for header in numeric if UNIT.search(header)] or numeric
    # A meter set beside a run should hold the chargers alone, which no header's words can show.
    for pattern in () if quantity == "meter" else _LIKELY.get(quantity, _LIKELY["load"]):
        if len(found) > 1 and (likely := [h for h in found if re.search(pattern, h, re.I)]):
            if len(likely) == 1:
                others = listed([header for header in found if header not in likely], 3)
                report.assume(f"read {likely[0]!r}, not {others} ({report.kind}.columns.load)")
            found = likely
    if len(found) > 1:
        raise Question(
            f"{columns.table.name}: any of {listed(found)} could be the "
            f"{'load' if quantity == 'meter' else quantity}. "
            f"Choose with --set {report.kind}.columns.load=HEADER.",
            {f"{report.kind}.columns.load": found[0]},
        )
    if not found:
        raise columns.missing(
            "load", "the intensity" if quantity == "carbon" else "the energy or the power"
        )
    if quantity == "solar" and re.search(r"(?i)\bdc\b", found[0]):
        report.assume(f"DC power is taken as AC; {report.kind}.scale can allow for the inverter")
    return found[0]


def scale_of(header: str, unit: str | None, sieve: Sieve) -> tuple[float, bool]:
    """What turns a column into kW, kWh or g/kWh, and whether it is the energy of each interval."""
    key, name = sieve.report.kind, sieve.table.name
    if key == "carbon":
        if not (named := _CARBON.search(unit or header)):
            raise Question(
                f"{name}: {header!r} names no unit. Pass --set carbon.unit=g/kWh, or another.",
                {"carbon.unit": "g/kWh"},
            )
        return _GRAMS[named[1].lower()] / _SCALES[named[2].lower()], False
    if not (named := _POWER.search(unit or header)):
        raise Question(
            f"{name}: {header!r} names no unit. Pass --set {key}.unit=kWh for the "
            f"energy in each interval, or --set {key}.unit=kW for its mean power.",
            {f"{key}.unit": "kWh"},
        )
    return _SCALES[named[0][0].lower()], named[0].lower().endswith("h")
