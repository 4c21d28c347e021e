"""Patterns for the names of channels. They match text after `plain_words` has simplified it."""

import re


def _any(patterns: str) -> re.Pattern[str]:
    """Match any of some patterns at the start of a word. `_` stands for a space."""
    return re.compile(rf"\b(?:{'|'.join(patterns.split()).replace('_', ' ')})")


# OBIS codes (IEC 62056-61) begin with 1 for import, 2 for export and 3 to 8 for reactive energy.
_OBIS = r"_(?:5|7|8|9|29)_\d\b"
_USE = r"load demand usage consum \w*verbrauch \w*verbruik forbru forbrukning conso\b kulutus"
_IMPORT = rf"import \w*bezug afname levering deliver purchas soutir fwd forward 1{_OBIS}"
_PRODUCTION = r"solar pv yield generat produ[ckz] \w*erzeug \w*ertrag opwek tuotanto"
_EXPORT = (
    r"export return ret\b receiv rev\b reverse feed_?in surplus "
    rf"\w*einspeis inje[ck]t terug 2{_OBIS}"
)
_WHOLE = r"total whole net\b gesamt totaal site_(?:load|demand|consum|usage|power|energy|k?w)"

CARBON = re.compile("(?i)co[2₂]|carbon|intensity|moer")
OUTWARD = _any(f"{_EXPORT} {_PRODUCTION}")
NOT_ELECTRIC = _any(
    r"(?:natural|erd|aard)?ga[sz](?:\b|verbr) therms?\b m3\b ccf\b steam district_(?:heat|cool) "
    r"fernwarme (?:water|wasser)\b(?!_(?:heat|pump|system)) not_electric"
)
NOT_ACTIVE_ENERGY = _any(
    rf"k?va(?:r|rh|h)?\b rea[ck]t(?:i|\b) blind(?:l|e|a) apparent [3-8]{_OBIS} volt(?:s|age)?\b "
    r"current\b(?!_(?:power|usage)) power_factor frequen temp(?:\b|erat) \w*temperatu irradia "
    r"(?:costs?|price|prijs|preis|kosten|eur|usd|gbp|duration|quality|status|flag|percent|soc)\b"
)
IDENTIFIER = _any(r"id\b number nr\b serial code\b account ean\b")
AMOUNT = _any(
    rf"{_USE} {_IMPORT} {_PRODUCTION} {_EXPORT} energ electri power leistung val[eu] wert waarde "
    r"volum read(?:ing)?\b state quantity amount m(?:ae|e)ngd?e maara \w*stand\b index"
)
DESCRIPTION_HEADER = _any(
    r"\w*type?\b \w*units?\b uom \w*einheit unite eenheid \w*enhe[td] yksikko direction flow "
    r"richtung commodity fuel service energieart measure"
)
RUNNING_TOTAL = _any(
    r"running_total cumul kumul lifetime counter (?:zahler|zaehler|meter|maler|matar)sta "
    r"index\b today daily_(?:yield|energy) day_yield tagesertrag meter_reading [12]_8_\d\b"
)
PER_INTERVAL = _any(r"per_interval")

# For each quantity, what the right channel is called among several. The best come first.
PREFERRED = {
    "load": [
        _any(r"^electricity_facility(?!.*monthly) facility_total_electric"),
        _any(_WHOLE),
        _any(rf"^(?!.*\b(?:self|eigen|direct|direkt)).*\b(?:{'|'.join(_USE.split())})"),
        _any(_IMPORT),
    ],
    "solar": [
        _any(r"ac\b system_(?:output|power)"),
        _any(f"^p$ {_PRODUCTION}"),
        _any(_WHOLE),
        _any("inverter"),
        _any(r"dc\b array"),
    ],
    "carbon": [_any(w) for w in ("direct", "actual", "carbon_intensity g?co2 moer", "intensity")],
    # A meter beside a run should hold the chargers alone, which no name can show.
    "meter": [],
}
_EXTREME = _any(r"m(?:ax|in)(?:imum)?\b")
_END_USE = _any(r"(?:hvac|cooling|heating|lights|lighting|fans|pumps|equipment)\b")
UNLIKELY = {
    "load": [OUTWARD, _EXTREME, _END_USE],
    "solar": [_any(f"{_USE} import purchas \\w*bezug export"), _EXTREME],
    "carbon": [],
    "meter": [OUTWARD, _EXTREME],
}

PHASE = _any(r"(?:l|p|(?:ph|f)ase_?l?)[123]\b (?:ph|f)ase_[abc]\b")
REGISTER = _any(
    r"(?:t|tarif+_?|tarief_?|rate_?)[1-4]\b 1_8_[1-9]\b (?:(?:super_)?(?:off|on|mid)_?)?peak\b "
    r"(?:day|night|dag|nacht|natt?|tag|jour|nuit|ht|nt|hp|hc|normaa?l|laag|hoog|dal|piek|high|low"
    r"|shoulder|pleines|creuses)\b"
)
# Words that do not change what a channel measures.
FILLER = _any(
    r"(?:[kmg]_?)?(?:wh?|j)\b \d+_min\b 1_8_0\b column_\d+ "
    r"(?:energ(?:y|ie)|power|leistung|demand|usage|total"
    r"|running|per|interval|value|yield|act|active|consumption|average|mean)\b"
)
