"""Read Green Button meter data (NAESB's ESPI) as columns of text."""

from datetime import UTC, datetime
from xml.etree.ElementTree import Element

from ....grid.basics.errors import InputError
from .text import reporting_damage
from .xml import parse_xml, text_of

# The keys are ESPI's codes.
_UNITS = {"72": "Wh", "38": "W", "31": "J", "169": "therms", "42": "m3", "73": "varh"}
_DIRECTIONS = {"19": "export", "4": "net"}
_COMMODITIES = dict.fromkeys(["", "0", "1", "2"], "electricity") | {"7": "gas", "9": "water"}
_SERVICES = {"": "electricity", "0": "electricity", "1": "gas", "2": "water"}
_ACCUMULATION = {"4": " per interval"} | dict.fromkeys(["1", "2", "3", "9"], " running total")
_HEADERS = ("meter", "commodity", "direction", "unit", "register", "start", "end", "value")


def is_green_button(text: str) -> bool:
    """Return whether XML text contains Green Button readings."""
    return "naesb.org/espi" in text[:20_000] and "IntervalReading" in text


def green_button_columns(text: str, name: str) -> dict[str, list[str]]:
    """Make a row for each reading, with the meter and the kind of reading that it belongs to."""
    document = parse_xml(text, name)
    entries = document.findall("{*}entry") or [document]
    kinds, points = (_entries_with(entries, tag) for tag in ("ReadingType", "UsagePoint"))
    kind_at = {link: kind for entry, kind in kinds for link in _links(entry, "self")}
    parents = {link: entry for entry in entries for link in _links(entry, "related")}

    def parent(entry: Element) -> Element:
        return next((parents[link] for link in _links(entry, "up") if link in parents), entry)

    numbers = {entry: str(number) for number, (entry, _) in enumerate(points, 1)}
    rows: list[tuple[str, ...]] = []
    for block, _ in _entries_with(entries, "IntervalReading"):
        # A block belongs to a meter reading, which names its type and belongs to a usage point.
        own = [kind_at[link] for link in _links(parent(block), "related") if link in kind_at]
        if not own and len(kinds) != 1:
            raise InputError(
                f"{name}: the readings have no unit (ReadingType). Download the file again."
            )
        kind = own[0] if own else kinds[0][1]
        point = points[0][0] if len(points) == 1 else parent(parent(block))
        service = point.findtext(".//{*}ServiceCategory/{*}kind", "") if point in numbers else ""
        with reporting_damage(name, "XML", ValueError, OverflowError, OSError):
            scale = 10.0 ** int(text_of(kind, "powerOfTenMultiplier") or 0)
            channel = (numbers.get(point, "1"), *_description(kind, service.strip()))
            readings = block.iterfind(".//{*}IntervalReading")
            rows += [(*channel, *_row(reading, scale)) for reading in readings]
    return dict(zip(_HEADERS, map(list, zip(*rows, strict=True)), strict=False))


def _entries_with(entries: list[Element], tag: str) -> list[tuple[Element, Element]]:
    found = ((entry, entry.find(f".//{{*}}{tag}")) for entry in entries)
    return [(entry, element) for entry, element in found if element is not None]


def _links(entry: Element, relation: str) -> list[str]:
    links = entry.iterfind("{*}link")
    return [link.get("href", "").rstrip("/") for link in links if link.get("rel") == relation]


def _description(kind: Element, service: str) -> tuple[str, str, str, str]:
    """Put a reading type's commodity, direction, unit and interval into words."""
    commodity = _COMMODITIES.get(text_of(kind, "commodity"), "not electric")
    if commodity == "electricity":
        commodity = _SERVICES.get(service, "not electric")
    unit = _UNITS.get(text_of(kind, "uom"), f"unit {text_of(kind, 'uom')}")
    unit += _ACCUMULATION.get(text_of(kind, "accumulationBehaviour"), "")
    direction = _DIRECTIONS.get(text_of(kind, "flowDirection"), "import")
    return commodity, direction, unit, f"{int(text_of(kind, 'intervalLength') or 0) // 60} min"


def _row(reading: Element, scale: float) -> tuple[str, str, str]:
    start_s, length_s = (
        int(text_of(reading, f"timePeriod/{{*}}{tag}")) for tag in ("start", "duration")
    )
    start, end = (datetime.fromtimestamp(s, UTC).isoformat() for s in (start_s, start_s + length_s))
    value = text_of(reading, "value")
    return start, end, value and repr(float(value) * scale)
