"""Find one record in a file of OpenEI's Utility Rate Database, with the API's field names."""

import re
from typing import Any

from ...grid.basics import input_limits
from ...grid.basics.errors import InputError, MissingSettingError
from .columns.report import listed
from .files.json_text import load_json
from .files.text import decode, read_bytes

Fields = dict[str, Any]

_STRUCTURES = ("energyratestructure", "flatdemandstructure", "demandratestructure")
# The bulk download has other names than the API. Besides these, it shortens two endings.
_API_NAMES = {
    "_id": "label",
    "ratename": "name",
    "utilityname": "utility",
    "effectivedate": "startdate",
    "sourcereference": "source",
    "flatdemandunits": "flatdemandunit",
    "demandrateunits": "demandrateunit",
    "coincidentrateunits": "coincidentrateunit",
    "demandreactpwrcharge": "demandreactivepowercharge",
    "demandmin": "peakkwcapacitymin",
    "demandmax": "peakkwcapacitymax",
    "demandhist": "peakkwcapacityhistory",
    "energymin": "peakkwhusagemin",
    "energymax": "peakkwhusagemax",
    "energyhist": "peakkwhusagehistory",
    "voltagemin": "voltageminimum",
    "voltagemax": "voltagemaximum",
}
_API_ENDINGS = {"strux": "structure", "sched": "schedule"}


def read_record(path: str, label: str | None) -> Fields:
    """Return the fields of the file's only tariff, or of the tariff with this label or name."""
    records = _records(path)
    named = [r for r in records if label in (None, r.get("label"), r.get("name"))]
    if len(named) == 1:
        return {name: _plain(value) for name, value in named[0].items()}
    choices = listed((f"{r.get('label', '')}: {r.get('name', '')}" for r in records), 10)
    problem = f"contains {len(named)} tariffs" + f" called {label!r}" * bool(label)
    raise MissingSettingError(
        f"{path} {problem}. Choose one with --set prices.urdb_label=LABEL from {choices}.",
        {"prices.urdb_label": str(records[0].get("label"))},
    )


def _records(path: str) -> list[Fields]:
    text = decode(read_bytes(path, input_limits.MAX_FILE_BYTES), path)
    if not re.match(r'\s*(?:"(?:\s|\\[nrt])*)?[{\[]', text):
        raise InputError(
            f"{path} is not JSON. A tariff must be a JSON record from OpenEI's Utility Rate "
            "Database. For a file of prices over time, use --prices."
        )
    found = load_json(text, path)
    if isinstance(found, str):  # saved as JSON twice
        found = load_json(found, path)
    if isinstance(found, dict):
        found = _renamed(found).get("items", [found])
    listed_records = found if isinstance(found, list) else ()
    records = [_renamed(record) for record in listed_records if isinstance(record, dict)]
    if not (rates := [record for record in records if record.keys() & _STRUCTURES]):
        raise InputError(
            f"{path} has no energyratestructure, so it is not a tariff from OpenEI's Utility Rate "
            "Database. Download the tariff from the API with detail=full."
        )
    return [record | {"label": _plain(record.get("label", ""))} for record in rates]


def _renamed(fields: Fields) -> Fields:
    return {_api_name(name): value for name, value in fields.items()}


def _api_name(name: str) -> str:
    name = name.strip().lower()
    for short, full in _API_ENDINGS.items():
        if name.endswith(short):
            return name.removesuffix(short) + full
    return _API_NAMES.get(name, name)


def _plain(value: Any) -> Any:
    """Remove the bulk download's wrappers, such as {"$oid": …} and {"…Tiers": […]}."""
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if not isinstance(value, dict):
        return value.strip() if isinstance(value, str) else value
    fields = {name: _plain(item) for name, item in _renamed(value).items()}
    if len(fields) == 1:
        ((name, inner),) = fields.items()
        if name.startswith("$") or name.endswith("tiers"):
            return inner
    return fields
