"""Parse the units of energy, power and carbon intensity in headers and cells."""

import re
from typing import NamedTuple

_WATTS = re.compile(
    r"(?i)(?:(?<![a-z/])|(?<=power/)|(?<=nergy/)|(?<=ergie/)|(?<=stung/)|"
    r"(?-i:(?<=[a-z])(?=[kKM]Wh?$)))"
    r"(?:(?P<prefix>[kmg]|kilo|mega)[ _]?)?(?:watts?|w)"
    r"(?P<hours>[ _·-]?(?:hours?|stunden?|heures?|hs?))?"
    r"(?:(?P<hourly>/h)|/hh|/interval|/\d+ ?min)?(?![a-z/])"
)
_JOULES = re.compile(r"(?:^|(?<=[(\[_ ]))(?P<prefix>[kMG])?(?:J|[jJ]oules?)(?=$|[)\]])")
_CARBON = re.compile(
    r"(?i)(?<![a-z])(g|kg|t|lb)s?(?:[ _-]?co[2₂](?:[ -]?eq?)?)?(?: ?/ ?|[ _]per[ _]|_)([km])wh"
)
_KILO = {"": 1e-3, "k": 1.0, "m": 1e3, "g": 1e6}  # by a prefix's first letter
_GRAMS = {"g": 1.0, "kg": 1e3, "t": 1e6, "lb": 453.592_37}


class Unit(NamedTuple):
    """The factor that turns a number into kWh if it is an energy, or else into kW or g/kWh."""

    scale: float
    is_energy: bool


def energy_unit(text: str) -> Unit | None:
    """Find a unit of energy or power, such as `[J]`, `kW` or `kilowatt-hours`."""
    if watts := _WATTS.search(text):
        scale = _KILO[(watts["prefix"] or "")[:1].lower()]
        return Unit(scale, bool(watts["hours"]) and not watts["hourly"])
    if joules := _JOULES.search(text):
        return Unit(_KILO[(joules["prefix"] or "").lower()] / 3600, True)
    return None


def carbon_unit(text: str) -> Unit | None:
    """Find a unit of carbon intensity, such as `gCO₂eq/kWh`."""
    found = _CARBON.search(text)
    return Unit(_GRAMS[found[1].lower()] / _KILO[found[2].lower()], False) if found else None


def unit_in_title(title: str) -> Unit | None:
    """Find the unit in the text above a table, if that text mentions a unit and names only one."""
    if not re.search(r"(?i)\b(?:unit[sée]?|uom|einheit|eenheid|enhe[td])\b", title):
        return None
    units = {energy_unit(word) for word in title.split()[:2000]} - {None}
    return units.pop() if len(units) == 1 else None
