"""Parse the unit of a price: a currency, or its hundredth, per amount of energy."""

import re
import unicodedata
from itertools import takewhile
from typing import NamedTuple

SYMBOLS = {"EUR": "€", "USD": "$", "GBP": "£"}
PER_KWH = {"per_kwh": 1.0, "cents_per_kwh": 100.0, "per_mwh": 1000.0}
"""The divisor that converts each value of `prices.unit` to whole currency units per kWh."""

_CODES = "eur usd gbp chf dkk nok sek pln czk huf ron bgn jpy aud cad nzd brl mxn inr cny zar"
# Each word for money, with the currency that it names, if it names one.
_WHOLE: dict[str, str | None] = {
    **{code: code.upper() for code in _CODES.split()},
    **{"€": "EUR", "euro": "EUR", "euros": "EUR", "£": "GBP", "$": "USD", "zł": "PLN"},
    **{"kč": "CZK", "ft": "HUF", "lei": "RON", "₹": "INR", "r$": "BRL", "us$": "USD"},
    **{"a$": "AUD", "au$": "AUD", "nz$": "NZD", "ca$": "CAD"},
    **dict.fromkeys(["kr", "kroner", "kronor", "dollar", "dollars", "fr", "rs", "¥", "currency"]),
}
_HUNDREDTHS: dict[str, str | None] = {
    **{"p": "GBP", "pence": "GBP", "gbx": "GBP", "¢": "USD", "rp": "CHF", "rappen": "CHF"},
    **dict.fromkeys(["gr", "groszy"], "PLN"),
    **dict.fromkeys(["c", "ct", "cts", "cent", "cents", "centime", "centimes"]),
    **dict.fromkeys(["céntimos", "centesimi", "cêntimos"]),
    **dict.fromkeys(["cént", "centavos", "centimos", "snt", "sentti", "øre", "öre", "ore"]),
}
_ANY = "|".join(map(re.escape, sorted([*_WHOLE, *_HUNDREDTHS], key=len, reverse=True)))
_MONEY = re.compile(f"(?:price|preis|prix|pris)?({_ANY})({_ANY})?")
_SHORT = {"c", "p", "gr", "fr", "ft", "rs", "lei"}  # money only beside the energy
_ENERGY = re.compile(r"(?:(?<![0-9])(10+) ?)?(?:([kmg])wh|(?<![a-z])wh(?![a-z])|(kilo|mega)watt)")
_KWH = {"k": 1.0, "kilo": 1.0, "m": 1e3, "mega": 1e3, "g": 1e6, None: 1e-3}
_NO_ENERGY = re.compile(r"/ ?([kmg]w|[mg]j|therm|m3|mmbtu)(?![a-z])(?![ .·-]h)")
_WORD = re.compile(r"(?:[^\W\d]|[€$£¢¥₹])+")
_NO_MONEY = re.compile("pri[cjsx]|preis|pre[cçz]|[ck]ost|tarif|rate|fee|spot|valu|unit|net|vat")


class PriceUnit(NamedTuple):
    """The currency and the unit that a text gives for a price.

    Attributes:
        per_kwh: The divisor to whole currency units per kWh, or None if no unit is given.
        unknown_part: A part of the unit that is not understood.
    """

    currency: str | None = None
    per_kwh: float | None = None
    unknown_part: str = ""


def price_unit(text: str) -> PriceUnit:
    """Parse a unit such as c€/kWh, price_eur_per_mwh or Öre pro kWh."""
    plain = unicodedata.normalize("NFKC", text[:2000]).replace("GBp", "gbx").replace("_", " ")
    plain = re.sub(r"(?<=[a-z])(?=Per[A-Z]|[kM]Wh|[A-Z][a-z]{2})", " ", plain).lower()
    plain = re.sub(r"\b([kmg]) ?w[ .·-]?h\b", r"\1wh", plain)
    energy = _ENERGY.search(plain)
    before = (
        re.sub(r" ?(?:/|per|pro|par|por|pr\.?)? ?$", "", plain[: energy.start()]) if energy else ""
    )
    beside = list(takewhile(_MONEY.fullmatch, reversed(_WORD.findall(before))))
    currency, cents = None, False
    for word in [*beside, *(w for w in _WORD.findall(plain) if w not in _SHORT)]:
        if money := _MONEY.fullmatch(word):
            parts = list(filter(None, money.groups()))
            if word in beside or parts[0] not in _SHORT or parts[1:] in (["€"], ["eur"], ["$"]):
                named = [_WHOLE.get(part) for part in parts] + [_HUNDREDTHS.get(p) for p in parts]
                currency = currency or next(filter(None, named), None)
                cents |= any(part in _HUNDREDTHS for part in parts)
    if not energy:
        other = _NO_ENERGY.search(plain)
        unknown_part = other[1] if other else "/" * bool(re.search("[€$£] ?/", plain))
        return PriceUnit(currency, 100.0 if cents else None, unknown_part)
    kwh = _KWH[energy[2] or energy[3]] * float(energy[1] or 1)
    unknown = _unknown_money(plain[: energy.start()])
    if unknown and len(unknown) == 3 and unknown.upper() in text:  # a currency's code
        currency, unknown = unknown.upper(), ""
    return PriceUnit(currency, kwh * (100 if cents else 1), unknown)


def _unknown_money(before: str) -> str:
    """Return the word before the slash if it seems to be an unknown currency, or else ""."""
    word = re.search(rf"([(\[] ?)?({_WORD.pattern})\.? ?/ ?$", before)
    if not word or _MONEY.fullmatch(word[2]) or _NO_MONEY.search(word[2]):
        return ""
    symbol = re.search("[€$£¢¥₹]", word[2])
    return word[2] if len(word[2]) <= 3 or word[1] or symbol else ""


def without_money(header: str) -> str:
    """Remove the currency codes and symbols from a header."""
    return " ".join(re.sub(f"(?:{'|'.join(_CODES.split())}|[€$£])", "", header.lower()).split())
