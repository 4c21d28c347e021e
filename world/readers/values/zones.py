"""Find time zones from their names, their abbreviations and column headers."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from ....grid.basics.calendar import zone_names

# A zone that stands for each family, its winter offset, and its winter and summer abbreviations.
_FAMILIES = [
    ("Europe/Brussels", 1, "cet mez", "cest mesz"),
    ("Europe/Helsinki", 2, "eet", "eest"),
    ("Europe/Lisbon", 0, "wet", "west"),
    ("Europe/London", 0, "", "bst"),
    ("America/Halifax", -4, "ast", "adt"),
    ("America/New_York", -5, "est", "edt"),
    ("America/Chicago", -6, "cst", "cdt"),
    ("America/Denver", -7, "mst", "mdt"),
    ("America/Los_Angeles", -8, "pst", "pdt"),
    ("America/Anchorage", -9, "akst", "akdt"),
    ("Pacific/Honolulu", -10, "hst", ""),
    ("Australia/Perth", 8, "awst", ""),
    ("Australia/Adelaide", 9.5, "acst", "acdt"),
    ("Australia/Sydney", 10, "aest", "aedt"),
    ("Pacific/Auckland", 12, "nzst", "nzdt"),
    ("Asia/Tokyo", 9, "jst", ""),
]
_ABBREVIATIONS: dict[str, tuple[float, str | None]] = {
    word: (offset + summer, zone)
    for zone, offset, *seasons in _FAMILIES
    for summer, words in enumerate(seasons)
    for word in words.split()
} | dict.fromkeys(["z", "utc", "gmt"], (0, None))

_IN_HEADERS = {
    "gmt/bst|uk time": "Europe/London",
    "cet|cest|mez|mesz": "Europe/Brussels",
    "eet|eest": "Europe/Helsinki",
    "wet/west": "Europe/Lisbon",
    "ept|eastern (?:prevailing )?time|est/edt": "America/New_York",
    "cpt|central (?:prevailing )?time|cst/cdt": "America/Chicago",
    "mpt|mountain time|mst/mdt": "America/Denver",
    "ppt|pacific (?:prevailing )?time|pst/pdt": "America/Los_Angeles",
}


def fixed(offset_h: float) -> tzinfo:
    return timezone(timedelta(hours=offset_h))


def from_label(label: str, tz: str | None) -> tuple[tzinfo | None, str | None]:
    """Return the clock of a label such as PDT, +01:00 or Europe/Oslo, and the zone it suggests.

    Abbreviations are not unique (CST is Chicago and Shanghai), so those of `tz` come first.
    """
    word = label.strip().lower()
    if offset := re.match(r"\(?(?:utc|gmt)? ?([-+])(1[0-4]|0?\d):?([0-5]\d)?\)?$", word):
        return fixed(int(offset[1] + "1") * (int(offset[2]) + int(offset[3] or 0) / 60)), None
    for month in (1, 7) if tz else ():
        then = datetime(2024, month, 15, tzinfo=ZoneInfo(tz or "UTC"))
        if (then.tzname() or "").lower() == word:
            return timezone(then.utcoffset() or timedelta()), tz
    if word in _ABBREVIATIONS:
        offset_h, place = _ABBREVIATIONS[word]
        return fixed(offset_h), place
    named = zone_names().get(word) or next(
        (zone for words, zone in _IN_HEADERS.items() if re.fullmatch(words, word)), None
    )
    return (ZoneInfo(named), named) if named else (None, None)


def suggested_zone(labels: Iterable[str]) -> str | None:
    """Return the time zone that all the labels suggest, or None if they suggest none or several."""
    places = {from_label(label, None)[1] for label in labels} - {None}
    return places.pop() if len(places) == 1 else None


def from_header(header: str) -> tzinfo | None:
    """Find the time zone in a header such as "MTU (CET/CEST)" or "UTCTransactionStart"."""
    text = header.lower()
    for name in re.findall(r"[a-z]+/[a-z_]+", text):
        if name in zone_names():
            return ZoneInfo(zone_names()[name])
    if offset := re.search(r"(?:utc|gmt) ?[-+]\d\d?(?::?\d\d)?", text):
        return from_label(offset[0], None)[0]
    for words, zone in _IN_HEADERS.items():
        if re.search(rf"(?<![a-z])(?:{words})(?![a-z])", text.replace("_", " ")):
            return ZoneInfo(zone)
    if re.search(r"(?<![a-z])(utc|gmt)|(utc|gmt)(?![a-z])", text):
        return fixed(0)
    if word := re.search(r"[(\[_ ](a?e[sd]t|[cmp][sd]t)[)\]]?$", text):
        return from_label(word[1], None)[0]
    return None
