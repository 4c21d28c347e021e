"""Read the price documents of ENTSO-E's transparency platform as columns of text."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from xml.etree import ElementTree

from ....grid.basics.errors import InputError
from .table_kind import PART
from .text import check_size, reporting_damage
from .xml import parse_xml, text_of

_OF_SERIES = {
    "area": "in_Domain.mRID",
    "currency": "currency_Unit.name",
    "unit": "price_Measure_Unit.name",
}
_SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"
_MARKETS = {"A01": "day-ahead", "A07": "intraday"}
_MINUTES = {"M": 1, "H": 60, "D": 1440}


def is_entsoe(text: str) -> bool:
    """Return whether XML text is an ENTSO-E market document."""
    return "_MarketDocument" in text[:2000]


def entsoe_columns(text: str, name: str) -> dict[str, list[str]]:
    """Return the columns of a table with one row for each interval."""
    document = parse_xml(text, name)
    columns: dict[str, list[str]] = {
        key: [] for key in ("start", "end", "price", *_OF_SERIES, "market", "sequence", PART)
    }
    with reporting_damage(name, "XML", ValueError, OverflowError):
        for series in document.iterfind("{*}TimeSeries"):
            for period in series.iterfind("{*}Period"):
                about = {key: text_of(series, tag) for key, tag in _OF_SERIES.items()}
                about[PART] = text_of(period, "resolution")
                contract = text_of(series, "contract_MarketAgreement.type")
                about["market"] = _MARKETS.get(contract, contract)
                sequence = text_of(series, _SEQUENCE)
                about["sequence"] = sequence and f"sequence {sequence}"
                about[PART] = f"{about[PART]} {about['sequence']}"
                repeats = text_of(series, "curveType") == "A03"
                for row in _rows(period, repeats, name, len(columns["end"])):
                    for key, value in (row | about).items():
                        columns[key].append(value)
    if not any(columns["price"]):
        reason = text_of(document, "Reason/{*}text")[:200]
        raise InputError(f"{name}: this ENTSO-E document has no prices. {reason}".strip())
    return columns


def _rows(
    period: ElementTree.Element, repeats: bool, name: str, so_far: int
) -> Iterator[dict[str, str]]:
    """Yield a period's intervals. With `repeats`, a missing point has the previous price."""
    start, end = (
        datetime.fromisoformat(text_of(period, f"timeInterval/{{*}}{tag}").removesuffix("Z"))
        for tag in ("start", "end")
    )
    if not (every := re.fullmatch(r"PT?([1-9][0-9]{0,3})([MHD])", text_of(period, "resolution"))):
        raise ValueError(f"unknown resolution {text_of(period, 'resolution')[:20]}")
    step = timedelta(minutes=int(every[1]) * _MINUTES[every[2]])
    count = round((end - start) / step)
    check_size(name, so_far + count, 9)
    points = period.findall("{*}Point")
    prices = {int(text_of(point, "position")): text_of(point, "price.amount") for point in points}
    if len(prices) < len(points) or not all(1 <= position <= count for position in prices):
        raise ValueError(f"the positions do not fit the period from {start}")
    price = ""
    for at in range(count):
        price = prices.get(at + 1, price * repeats)
        first = start + at * step
        yield {
            "start": f"{first.isoformat()}Z",
            "end": f"{(first + step).isoformat()}Z",
            "price": price,
        }
