"""Green Button meter data (NAESB's ESPI), as columns of text."""

from datetime import UTC, datetime
from xml.etree.ElementTree import Element

from ....grid.basics.errors import InputError
from .xml import parsed, text_of

_UNITS = {"72": "Wh", "38": "W"}  # by ESPI's numbers
_RECEIVED = "19"  # energy that the customer sent to the grid


def is_green_button(text: str) -> bool:
    """Whether some XML holds such readings."""
    return "naesb.org/espi" in text[:20_000] and "IntervalReading" in text


def green_button_columns(text: str, name: str) -> tuple[dict[str, list[str]], list[str]]:
    """A row for each reading of the electricity that was drawn, and notes on any others."""
    document = parsed(text, name)
    entries = document.findall("{*}entry") or [document]
    rows: dict[str, list[tuple[str, str, str]]] = {}
    left_out = 0
    for entry in entries:
        if not (readings := entry.findall(".//{*}IntervalReading")):
            continue
        kind = _reading_type(entry, entries, name)
        unit = _UNITS.get(text_of(kind, "uom"))
        if unit is None or text_of(kind, "flowDirection") == _RECEIVED:
            left_out += len(readings)
            continue
        try:
            scale = 10.0 ** int(text_of(kind, "powerOfTenMultiplier") or 0)
            rows.setdefault(unit, []).extend(_row(reading, scale) for reading in readings)
        except (ValueError, OverflowError, OSError) as error:
            raise InputError(f"{name}: this XML is damaged ({error}). Fetch it again.") from None
    if not rows:
        raise InputError(f"{name}: none of its readings is of electricity drawn, in Wh or W.")
    unit = "Wh" if "Wh" in rows else "W"
    left_out += sum(len(found) for other, found in rows.items() if other != unit)
    note = f"{left_out:,} readings of exports or of other quantities are left out"
    columns = map(list, zip(*rows[unit], strict=True))
    table = dict(zip(("start", "end", f"value ({unit})"), columns, strict=True))
    return table, [note] if left_out else []


def _links(entry: Element, relation: str) -> set[str]:
    links = entry.iterfind("{*}link")
    return {link.get("href", "").rstrip("/") for link in links if link.get("rel") == relation}


def _reading_type(block: Element, entries: list[Element], name: str) -> Element:
    """A block belongs to a meter reading, and that names its type."""
    kinds = [
        (entry, kind) for entry in entries if (kind := entry.find(".//{*}ReadingType")) is not None
    ]
    if len(kinds) > 1:
        related = (_links(entry, "related") for entry in entries)
        named = {link for links in related if links & _links(block, "up") for link in links}
        kinds = [(entry, kind) for entry, kind in kinds if _links(entry, "self") & named]
    if len(kinds) != 1:
        raise InputError(f"{name}: its readings do not say what unit they are in. Fetch it again.")
    return kinds[0][1]


def _row(reading: Element, scale: float) -> tuple[str, str, str]:
    start_s, length_s = (
        int(text_of(reading, f"timePeriod/{{*}}{tag}")) for tag in ("start", "duration")
    )
    start, end = (datetime.fromtimestamp(s, UTC).isoformat() for s in (start_s, start_s + length_s))
    value = text_of(reading, "value")
    return start, end, value and repr(float(value) * scale)
