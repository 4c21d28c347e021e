"""Patterns for column headers, in English and other western and northern European languages.

Words are patterns, written as `headers.squash` leaves them and set apart by spaces. Each meaning's
patterns run from best to worst.
"""

import re

from .headers import Vocabulary, one_of, phrase

_DATE = "date datum dato day dag tag jour pvm paiva(?:maara)? fecha data dia giorno"
_TIME = (
    "time times?tamp zeit(?:punkt|stempel)? uhrzeit heure tijd(?:stip)? tid(?:s?punkt)? aika "
    "h?ora(?:rio)?"
)
_WHEN = (
    f"{_DATE} {_TIME} klokkeslett klo at on of de du des der la van for et and und en s dt ts "
    "y e di del(?:la)? da do hour stunde uur local lokal[et]? utc gmt cest cet iso ept [ecmp][sd]t"
)
_SESSION = (
    "session sessie sitzung transaction transactie transaktion event ev vehicle car cable parking "
    "okt sesjon actual sesion sessione sessao transaccion transazione transacao"
)
_CHARGE = (
    "charge charging recharge lade laden ladung ladevorgangs? laad lading laddning lataus "
    "latauksen opladning (?:re)?carga (?:ri)?carica carregamento"
)
_START = (
    "start(?:ed|et|ad|ar)? begin(?:ning|n|s)? anfang gestartet debut gestart aanvang borjan "
    "paborjad demarrage demarree? inicio inizio comienzo avvio "
    "alku alkoi aloitus alkamis"
)
_END = (
    "end(?:ed|ing|e|s)? stop(?:ped|p|pet)? finish(?:ed)? beendet fin einde? gestopt beeindigd "
    "slutt? sluttet avslutt?(?:et|ad) afsluttet loppu paattyi lopetus paattymis "
    "arret final(?:izacion)? fine fim termin[eo]"
)
_FROM = "from von ab vanaf van fra fran desde dal(?:le)?"
_TO = "to until till? bis tot hasta ate alle"
_PLUG_IN = (
    "arrival arrived? plug(?:ged)?in connect(?:ed|ion)? entry checkin timein ankunfts? einfahrt "
    "eingesteckt arrivee branchement connexion aankomst ankomst tilkoblet inkopplad saapumis "
    "llegada conexion entrada arrivo connessione ingresso chegada conexao ligacao"
)
_PLUG_OUT = (
    "departure depart(?:ed)? plug(?:ged)?out unplug(?:ged)? disconnect(?:ed|ion)? exit checkout "
    "timeout leave abfahrts? ausfahrt abgesteckt ausgesteckt debranchement deconnexion vertrek "
    "avreise afgang avgang avresa frakoblet urkopplad lahto salida desconexion partenza uscita "
    "disconnessione partida saida desconexao"
)
_DECLARED = "declared requested planned expected estimated announced booked geplante?r?"
_ENERGY = "energy energie energia? [km]?wh (?:kilo)?watthours?"
_USED = (
    "consum(?:ption|ed)? usage volume verbrauch lademenge strommenge consommation verbruik "
    "forbruk forbrug forbrukning kulutus consumo"
)
_DELIVERED = (
    f"{_ENERGY} {_USED} {_CHARGE} session transaction totale?t? totaal gesamte? delivered charged "
    "supplied dispensed used added provided transferred amount quantity menge geladene? "
    "abgegebene? bezogene? delivree consommee chargee fournie geleverde? ladet levert laddad "
    "ladattu sum net electricity strom el in en de d l i of entregada suministrada consumida "
    "cargada erogata caricata consumata prelevata fornecida entregue carregada"
)
_NOT_DELIVERED = (
    "pri[cjsx] preis [ck]ost tari rate fee per pro eur usd gbp cent ct limit max min batt acc?u "
    "akku car vehicle arriv initial start end stop remain discharg export solar pv green loss"
)
_UNITS = (
    "in en i hhmm(?:ss)? h hrs? hours? std stunden m mins? minute[snr]? minutter s secs? seconds? "
    "sek sekunden timer timmar uur uren days? horas? ore minut(?:os|i) segundos secondi"
)
_DURATION = (
    "duration dauer duree duur varighet varighed varaktighet kesto length duracion durata duracao"
)
_PARKED = (
    "(?:connected|connection|plugin|plugged(?:in)?|parking|parked|dwell|stay|session|total)"
    "(?:time|duration) stay dwell (?:stand|park|steck|anschluss)(?:zeit|dauer)"
)
_ID = "id no nr number nummer numero ref uuid code name naam navn namn nom de du la"
_RECORD = "session sessie transaction transactie transaktions? cdr event vorgangs?"
_DRIVER = (
    "owner user driver customer nutzer benutzer kunde fahrer utilisateur gebruiker bruker bruger "
    "anvandare kayttaja usuario utente utilizador cliente"
)
_SITE = (
    "site location garage carpark facility standort lieu locatie lokasjon anlegg plats sted "
    "ubicacion emplazamiento sito sede localizacao"
)
_STATION = (
    "station charger chargepoint chargingstation chargebox cp evse ladestation ladepunkt "
    "ladesaule borne pdc laadpaal laadpunt lader ladestasjon laddare chargingpoint cargador "
    "estacion puntode(?:re)?carga colonnina stazione carregador posto"
)
_PLUG = "plug port connector outlet socket stecker anschluss prise connecteur conn?et?c?tore?"
_POWER = "power leistung puissance vermogen effekt potencia potenza"
_SOC = "soc stateofcharge ladestand batterylevel"
_SHARE = "pct percent(?:age)? prozent share at on in"
_METER = "meter zahlerstand meterstand compteur contador contatore"
_CAPACITY = "capacity kapazitat capacite capaciteit kapasitet kapacitet capacidade? capacita"
_ZONE = "timezone tz zeitzone fuseau(?:horaire)? tijdzone tidss?one tidszone? utcoffset"
_UNIT = "unit uom einheit unite eenheid enhet unidad unita unidade"


def _moment(own: str, plain: str, loose: str, last: str) -> list[str]:
    """Rank the headers for one end of a stay: plugging, then the session, then charging."""
    return [
        phrase(own, f"{_WHEN} {_SESSION}"),
        phrase(plain, f"{_WHEN} {_SESSION} plug(?:in|out)? connect(?:ion)?"),
        phrase(plain, f"{_WHEN} {_SESSION} {_CHARGE}"),
        phrase(loose, f"{_WHEN} {_SESSION} {_CHARGE}"),
        phrase(last, f"{_WHEN} {_SESSION}"),
    ]


def _reading(end: str) -> list[str]:
    value = "value reading index register [km]?wh lectura lettura leitura"
    bare = f"{one_of(end)}{one_of(value)}{{1,2}}|{one_of(value)}{{1,2}}{one_of(end)}(?:[km]?wh)?"
    return [f"(?=.*{one_of(end)}){phrase(_METER, f'{end} {value} de')}", bare]


SESSIONS = Vocabulary(
    ["arrival moment", "departure duration", "energy meter_stop"],
    arrival=_moment(_PLUG_IN, _START, _FROM, "created opened"),
    departure=_moment(_PLUG_OUT, _END, _TO, "completed closed"),
    moment=[phrase(f"{_DATE} {_TIME} hour stunde uur", f"{_WHEN} {_CHARGE} session transaction")],
    arrival_zone=[phrase(_ZONE, f"{_START} {_PLUG_IN} {_DATE}"), phrase(_ZONE, "site local")],
    departure_zone=[phrase(_ZONE, f"{_END} {_PLUG_OUT} {_DATE}")],
    duration=[
        phrase(_PARKED, f"{_UNITS} total"),
        phrase(_DURATION, f"{_UNITS} {_SESSION} total gesamt totale de la of di della da"),
        phrase(_DURATION, f"{_UNITS} {_CHARGE} total de la di della da do"),
        f"(?:total)?{one_of(_CHARGE)}{one_of(_TIME)}{one_of(_UNITS)}{{0,2}}",
    ],
    energy=[
        "energykwh",
        phrase(f"{_ENERGY} {_USED}", _DELIVERED),
        phrase("charged geladen ladet laddat ladattu", "total"),
        f"(?!.*{one_of(f'{_DECLARED} {_METER} {_CAPACITY} {_NOT_DELIVERED}')}).*kwh",
    ],
    energy_unit=[phrase(_UNIT, "energy")],
    meter_start=_reading(f"{_START} initial[e]? inicial iniziale"),
    meter_stop=_reading(f"{_END} finale?"),
    declared_departure=[phrase(_DECLARED, f"{_PLUG_OUT} {_END} {_WHEN}")],
    declared_energy=[phrase(_DECLARED, _ENERGY)],
    battery_kwh=[
        phrase("battery batterie accu batteri akku", f"{_CAPACITY} size [km]?wh estimated"),
        f"(?:estimated|usable|vehicle|ev)?{one_of(_CAPACITY)}k?wh",
    ],
    arrival_soc=[phrase(_SOC, f"{_START} {_PLUG_IN} {_SHARE} initial")],
    departure_soc=[phrase(_SOC, f"{_END} {_PLUG_OUT} {_SHARE} final")],
    arrival_kwh=["arrivalkwh", "(?:arrival|initial)energykwh"],
    max_kw=[
        phrase("ma(?:x(?:imum|imale|ima)?|ssima)", f"k?w {_POWER} {_CHARGE} session demand"),
        phrase("pmax peak", f"k?w {_POWER} {_CHARGE} session demand"),
    ],
    charger_kw=[
        one_of(f"{_STATION} {_PLUG}")
        + phrase(f"k?w {_POWER} rating", "k?w max(?:imum)? rated nominal"),
        f"(?:rated|nominal|nenn){one_of(f'k?w {_POWER}')}{{1,2}}|ratingk?w",
    ],
    model=[phrase("model modell modele", _STATION)],
    plug_type=[
        phrase(f"(?:{one_of(f'{_PLUG} {_STATION} current strom')})(?:type?|art)", "ac dc"),
        "acdc",
    ],
    charging_time=[
        f"(?:total|active)?{one_of(_CHARGE)}{one_of(f'{_TIME} {_DURATION}')}"
        f"{one_of(_UNITS)}{{0,2}}",
        phrase("done(?:charging)? charg(?:e|ing)(?:end|done|complete)", _WHEN),
    ],
    charger=["charger", phrase("space", _ID)],
    connector=[phrase(_PLUG, _ID)],
    id=[
        f"{one_of(_CHARGE)}?{one_of(_RECORD)}{one_of(_ID)}",
        f"chargeid|chargingevent|id(?:dela|de)?{one_of(_RECORD)}",
        "id|uuid|session|ladevorgang",
    ],
    owner=[
        phrase(_DRIVER, _ID),
        phrase(
            "vehicle rfid card idtag token badge startcard auth",
            f"{_ID} tag card key uid karte kaart pas",
        ),
    ],
    lot=["lot"],
    site=[phrase(f"{_SITE} installation", _ID)],
    station=[phrase(_STATION, _ID)],
)

_INTERVAL = "interval period[eo]? delivery valid(?:ity)? settlement trading opr mtu hour price slot"
_HOUR = "hours? hr he stunde heures? uur timer? timme tunti horas? or[ae]"
_PRICE = "price preis prix prijs pris hinta tariff? tarief lb?mp precio prezzo preco pun"
_MONEY = "eur(?:os?)? usd gbp chf [dns][oek]k pln czk aud cad kr cents? ct pence ore"
_PER = f"{_MONEY} p c per pro par in [km]whe?"
_NO_PRICE = "congestion loss volume type unit$ status"
_SERIES = (
    "series node pnode zone area region country location hub market settlementpoint name "
    "sequence gebiet land omrade mapcode bzn product provider resolution price(?:area|zone)"
)

PRICES = Vocabulary(
    ["start end hour", "end start hour", "price"],
    start=[
        phrase(f"{_START} {_FROM}", f"{_WHEN} {_INTERVAL}"),
        phrase(
            f"{_DATE} {_TIME} {_HOUR} mtu period[eo]? interval zeitraum unixseconds horodat[a-z]+",
            f"{_WHEN} {_INTERVAL} dk operating market",
        ),
        "index|indexlevel0|unnamed0|column[12]|utc|gmt",
    ],
    end=[phrase(f"{_END} {_TO}", f"{_WHEN} {_INTERVAL} he")],
    hour=[phrase(f"{_HOUR} {_TIME} period[eo]? ptu isp", f"{_INTERVAL} {_WHEN} {_END} number")],
    repeated=["(?:is)?(?:dst|repeatedhour|summertime)(?:flag)?"],
    quarter=["(?:delivery|opr)?interval|quarter|minute"],
    zone=[phrase(_ZONE, f"{_START} {_FROM}")],
    price=[
        "totallmp(?:da|rt)?",
        f"(?!.*{one_of(_NO_PRICE)}).*(?:{one_of(_PRICE)}|{one_of(_MONEY)}(?:per)?[km]wh).*",
        phrase(
            "rrp rate value wert valeur valore? waarde cost spot total dayahead prc [km]wh",
            f"{_PER} unit (?:inc|exc)l?vat",
        ),
        phrase(_MONEY, _PER),
    ],
    series=[phrase(_SERIES, "id name bidding delivery run code data")],
    component=["lmptype"],
    currency=["(?:currency|wahrung|devise|valuta|moneda|moeda)(?:code|unit)?"],
    unit=[phrase(_UNIT, "price of measure")],
    other=[
        ".*(?:volume|demand|load|quantity|congestion|loss|consumption|year|month|week|flag).*|.*id"
    ],
)

# The header of a column that names each row's meter, sensor or register.
CHANNEL_HEADER = re.compile(
    r"(?i)^(?:group\.)?(?:meter(?:ing)?(?:.?point)?|z[äa]hl(?:er|punkt)|m[åa]le(?:r|punkt)|compteur"
    r"|mpan|mprn?|nmi|ean|esiid|cups|prm|pdl|entity|statistic|sensor|device|inverter|channel|kanal"
    r"|register|obis|phase)(?:.?(?:id|no|nr|number|nummer|name|code|serial(?:.?number)?))?\.?$"
)

_SPACES = "spaces places platze stellplatze plaatsen plazas posti lugares"
_TAKEN = (
    "occupancy occupied count vehicles cars parked present belegt belegung occupees? occupation "
    "bezet bezetting opptatt optaget upptagna ocupad[ao]s ocupacion ocupacao occupati"
)

OCCUPANCY = Vocabulary(
    ["time", "count free"],
    time=[phrase(f"{_DATE} {_TIME} {_HOUR} updated? measured", f"{_WHEN} last")],
    count=[phrase(_TAKEN, f"{_SPACES} vehicle number of current total")],
    free=[
        phrase(
            "free available vacant freie? libres? disponibles? vrije? liberi livres ledig[ea]?",
            _SPACES,
        )
    ],
    capacity=[phrase(f"{_CAPACITY} {_SPACES}", "total max")],
    car_park=[phrase(f"{_SITE} parking parkhaus lot system name", _ID)],
)
