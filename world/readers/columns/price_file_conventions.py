"""The conventions that publishers of prices follow but do not state in their files."""

import re
from typing import NamedTuple

from ....grid.basics.calendar import zone_names
from ..files.tables import RawTable
from .headers import squash


class PriceFileConventions(NamedTuple):
    """One publisher's conventions. They apply only where the file and the options say nothing.

    Attributes:
        signature: A pattern that matches its squashed title and sorted headers.
        unit: The unit of its prices.
        end_stamp_minutes: Times mark the ends of intervals that are at most this long.
        intervals_per_hour: The numbered intervals in an hour. Hours are then numbered from 1.
    """

    name: str = ""
    signature: str = ""
    zone: str | None = None
    unit: str | None = None
    currency: str | None = None
    day_first: bool | None = None
    end_stamp_minutes: int = 0
    intervals_per_hour: int = 0


_MWH = "per_mwh"
_SMARD = "(?:original|berechnete|calculated)(?:auflosungen|resolutions)"
PUBLISHERS = (
    PriceFileConventions("AEMO", r"\brrp\b", "Etc/GMT-10", _MWH, "AUD", end_stamp_minutes=60),
    PriceFileConventions("CAISO", r"\blmptype\b", None, _MWH, "USD"),
    PriceFileConventions("Energinet", r"\b(?:spot|dayahead)price(?:eur|dkk)\b", None, _MWH),
    PriceFileConventions(
        "ERCOT", "settlementpointprice", "America/Chicago", _MWH, "USD", False, intervals_per_hour=4
    ),
    PriceFileConventions("Nord Pool", "elspotprices", "Europe/Oslo", day_first=True),
    PriceFileConventions(
        "Nord Pool", r"deliveryendce[st]+ .*deliverystartce", None, _MWH, day_first=True
    ),
    PriceFileConventions(
        "NYISO", "lbmp.*ptid", "America/New_York", _MWH, "USD", False, end_stamp_minutes=15
    ),
    PriceFileConventions("Octopus", r"\bvalue(?:inc|exc)vat\b", None, "cents_per_kwh", "GBP"),
    PriceFileConventions("OMIE", "^omie", "Europe/Madrid", _MWH, "EUR", day_first=True),
    PriceFileConventions("SMARD", _SMARD, "Europe/Berlin"),
    PriceFileConventions("US markets", r"\b(?:total)?lb?mp(?:da|rt)?\b", None, _MWH, "USD"),
)
_STATED_ZONE = re.compile(
    r"(?i)\b(?:time(?:stamp)?s? (?:are )?in|time.?zone:?) (utc|\w+/\w+)(?![-+\w])"
)


def publisher_of(table: RawTable) -> PriceFileConventions:
    """Identify a table's publisher. If that gives no time zone, use one that the title states."""
    text = " ".join([squash(table.title), *sorted(map(squash, table.cells))])
    found = next(
        (known for known in PUBLISHERS if re.search(known.signature, text)), PriceFileConventions()
    )
    stated = _STATED_ZONE.search(table.title)
    return found._replace(zone=found.zone or (stated and zone_names().get(stated[1].lower())))
