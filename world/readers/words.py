"""What headers are called in English, German, French, Dutch and the Nordic languages.

Words are written as `headers.squash` leaves them. Each meaning's patterns run from best to worst.
"""

from .headers import Vocabulary, phrase

_DATE = "date datum dato day dag tag jour pvm paiva(?:maara)?"
_TIME = "time times?tamp zeit(?:punkt|stempel)? uhrzeit heure tijd(?:stip)? tid(?:s?punkt)? aika"
_WHEN = (
    f"{_DATE} {_TIME} klokkeslett klo at on of de du des der la van for et and und en s dt ts "
    "local lokal[et]? utc gmt cest cet iso ept [ecmp][sd]t"
)
_SESSION = (
    "session sessie sitzung transaction transactie transaktion event ev vehicle car parking "
    "okt sesjon actual"
)
_CHARGE = "charge charging recharge lade laden ladung ladevorgangs? laad lading laddning lataus latauksen opladning"  # noqa: E501
_START = (
    "start(?:ed|et|ad|ar)? begin(?:ning|n|s)? anfang gestartet debut gestart aanvang borjan "
    "alku alkoi aloitus alkamis"
)
_END = (
    "end(?:ed|ing|e|s)? stop(?:ped|p|pet)? finish(?:ed)? beendet fin einde? gestopt beeindigd "
    "slutt? sluttet avslutt?(?:et|ad) afsluttet loppu paattyi lopetus paattymis"
)
_FROM, _TO = "from von ab vanaf van fra fran", "to until till? bis tot"
_PLUG_IN = (
    "arrival arrived? plug(?:ged)?in connect(?:ed|ion)? entry checkin timein ankunfts? einfahrt "
    "eingesteckt arrivee branchement connexion aankomst ankomst tilkoblet inkopplad saapumis"
)
_PLUG_OUT = (
    "departure depart(?:ed)? plug(?:ged)?out unplug(?:ged)? disconnect(?:ed|ion)? exit checkout "
    "timeout leave abfahrts? ausfahrt abgesteckt ausgesteckt debranchement deconnexion vertrek "
    "avreise afgang avgang avresa frakoblet urkopplad lahto"
)
_DECLARED = "declared requested planned expected estimated announced booked geplante?r?"
_ENERGY = "energy energie energia? [km]?wh"
_USED = (
    "consumption consumed usage volume verbrauch lademenge strommenge consommation verbruik "
    "forbruk forbrug forbrukning kulutus"
)
_DELIVERED = (
    f"{_ENERGY} {_USED} {_CHARGE} {_SESSION} total totale?t? totaal gesamte? sum delivered charged "
    "supplied dispensed used added provided transferred amount quantity menge geladene? "
    "abgegebene? bezogene? delivree consommee chargee fournie geleverde? ladet levert laddad "
    "ladattu electricity el in en de d l i of"
)
_UNITS = "in en i hhmm(?:ss)? h hrs? hours? std stunden m mins? minute[sn]? s secs? seconds? sek sekunden timer timmar uur uren minutter minuter days?"  # noqa: E501
_DURATION = "duration dauer duree duur varighet varighed varaktighet kesto length"
_ID = "id no nr number nummer numero ref uuid code name naam navn namn nom de du la"
_ZONE = "timezone tz zeitzone fuseau(?:horaire)? tijdzone tidss?one tidszone? utcoffset"


def _moment(own: str, plain: str, loose: str, last: str) -> list[str]:
    """Plugging in or out beats the session's own start or end, which beats that of charging."""
    return [
        phrase(own, f"{_WHEN} {_SESSION} {plain}"),
        phrase(plain, f"{_WHEN} {_SESSION}"),
        phrase(plain, f"{_WHEN} {_SESSION} {_CHARGE}"),
        phrase(loose, f"{_WHEN} {_SESSION} {_CHARGE}"),
        phrase(last, f"{_WHEN} {_SESSION}"),
    ]


SESSIONS = Vocabulary(
    arrival=_moment(_PLUG_IN, _START, _FROM, "created opened"),
    departure=_moment(_PLUG_OUT, _END, _TO, "completed closed"),
    moment=[phrase(f"{_DATE} {_TIME}", f"{_WHEN} {_CHARGE} session")],
    arrival_zone=[phrase(_ZONE, f"{_START} {_PLUG_IN} {_DATE}"), phrase(_ZONE, "site local")],
    departure_zone=[phrase(_ZONE, f"{_END} {_PLUG_OUT} {_DATE}")],
    duration=[
        phrase(
            f"(?:connected|connection|plugin|plugged(?:in)?|parking|parked|dwell|stay|session|total)"
            f"(?:time|duration) stay dwell (?:stand|park|steck|anschluss)(?:zeit|dauer)",
            f"{_UNITS} total",
        ),
        phrase(_DURATION, f"{_UNITS} {_SESSION} total gesamt totale de la of"),
        phrase(f"{_DURATION} {_TIME}", f"{_UNITS} {_CHARGE} total de la"),
    ],
    energy=[
        "energykwh",
        phrase(f"{_ENERGY} {_USED}", _DELIVERED),
        phrase("charged geladen ladet laddat ladattu", "total"),
    ],
    meter_start=[phrase("meter zahlerstand meterstand", f"{_START} value reading [km]?wh")],
    meter_stop=[phrase("meter zahlerstand meterstand", f"{_END} value reading [km]?wh")],
    declared_departure=[phrase(_DECLARED, f"{_PLUG_OUT} {_END} {_WHEN}")],
    declared_energy=[phrase(_DECLARED, _ENERGY)],
    battery_kwh=[phrase("battery batterie accu batteri akku", "capacity size kapazitat capacite capaciteit kapasitet [km]?wh")],  # noqa: E501
    arrival_kwh=["arrivalkwh", "(?:arrival|initial)energykwh"],
    max_kw=[phrase("max(?:imum|imale)?", f"k?w power leistung puissance vermogen effekt {_CHARGE}")],
    id=[
        f"(?:{_CHARGE.replace(' ', '|')})?(?:session|sessie|transaction|transactie|transaktions?|cdr|event|vorgangs?)(?:{_ID.replace(' ', '|')})",  # noqa: E501
        "chargeid|chargingevent|id(?:dela|de)?(?:session|transaction)",
        "id|uuid|session|ladevorgang",
    ],
    owner=[
        phrase("owner user driver customer nutzer benutzer kunde fahrer utilisateur gebruiker bruker bruger anvandare kayttaja", _ID),  # noqa: E501
        phrase("vehicle rfid card idtag token badge startcard auth", f"{_ID} tag"),
    ],
    lot=["lot"],
    site=[
        phrase("site location garage carpark facility standort lieu locatie lokasjon anlegg plats sted installation", _ID),  # noqa: E501
    ],
    station=[
        phrase("station charger chargepoint chargingstation chargebox cp evse ladestation ladepunkt ladesaule borne pdc laadpaal laadpunt lader ladestasjon laddare", _ID),  # noqa: E501
    ],
    energy_unit=[phrase("unit uom einheit unite eenheid enhet", "energy")],
)  # fmt: skip

_INTERVAL = "interval period[eo]? delivery valid(?:ity)? settlement trading opr mtu hour price slot"
_HOUR = "hours? hr he stunde heures? uur timer? timme tunti"
_PRICE = "prices? preis prix prijs pris hinta tariff? tarief rate"
_MONEY = "eur(?:os?)? usd gbp chf [dns][oek]k pln czk aud cad kr cents? ct pence p c ore"
_PER = f"{_MONEY} per pro par in [km]whe?"

PRICES = Vocabulary(
    start=[
        phrase(f"{_START} {_FROM}", f"{_WHEN} {_INTERVAL}"),
        phrase(
            f"{_DATE} {_TIME} mtu period[eo]? interval zeitraum {_HOUR} unixseconds horodat(?:ag)?e",
            f"{_WHEN} {_INTERVAL} dk operating market",
        ),
        r"index|indexlevel0|unnamed0|column[12]|utc|gmt",
    ],
    end=[phrase(f"{_END} {_TO}", f"{_WHEN} {_INTERVAL} he")],
    hour=[phrase(f"{_HOUR} {_TIME} period[eo]? ptu isp", f"{_INTERVAL} {_WHEN} {_END} {_START} {_FROM} number")],  # noqa: E501
    quarter=["(?:delivery|opr)?interval|quarter"],
    zone=[phrase(_ZONE, "start")],
    price=[
        "totallmp(?:da|rt)?",
        f"(?!.*(?:congestion|loss|volume|type|area|zone|name|unit$|pnode|status))"
        f".*(?:{'|'.join(_PRICE.split()[:-1])}|lb?mp|{'(?:' + '|'.join(_MONEY.split()[:-3]) + ')'}(?:per)?[km]wh).*",  # noqa: E501
        phrase("rrp rate value wert valeur waarde cost spot total dayahead prc [km]wh", f"{_PER} unit (?:inc|exc)l?vat"),  # noqa: E501
        phrase(_MONEY, _PER),
    ],
    series=[
        phrase(
            "series node pnode zone area region country location hub market settlementpoint name "
            "sequence gebiet land omrade mapcode bzn product provider resolution",
            "id name price bidding delivery run code data",
        )
    ],
    component=["lmptype"],
    currency=["(?:currency|wahrung|devise|valuta)(?:code|unit)?"],
    unit=[phrase("unit uom einheit unite eenheid enhet", "price of measure")],
    other=[".*(?:volume|demand|load|quantity|congestion|loss|consumption|year|month|week|flag).*", ".*id"],  # noqa: E501
)  # fmt: skip

OCCUPANCY = Vocabulary(
    time=[phrase(f"{_DATE} {_TIME} updated? measured", f"{_WHEN} last")],
    count=[
        phrase(
            "occupancy occupied count vehicles cars parked present belegt belegung occupees? "
            "occupation bezet bezetting opptatt optaget upptagna",
            "spaces places platze plaatsen vehicle number of current total",
        )
    ],
    free=[phrase("free available vacant freie? libres? disponibles? vrije? ledige?a?", "spaces places platze plaatsen")],  # noqa: E501
    capacity=[phrase("capacity kapazitat capacite capaciteit kapasitet kapacitet spaces stellplatze", "total max")],  # noqa: E501
    car_park=[phrase("carpark garage parking parkhaus lot site location system name", f"{_ID} code")],
)  # fmt: skip
