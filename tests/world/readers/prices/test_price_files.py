"""Price files. Every file here is made up, in the manner of some publisher."""

import pandas as pd
import pytest

from parkwatt.grid.basics.errors import InputError
from parkwatt.world.readers.columns.options import PriceFiles
from parkwatt.world.readers.prices.reader import read_prices

HEAD = "start,price_per_mwh\n"


@pytest.fixture
def read(tmp_path):
    def read(*texts, tz=None, **options):
        files = [tmp_path / f"prices{n}" for n in range(len(texts))]
        for file, text in zip(files, texts, strict=True):
            file.write_text(text.replace("¶", "\n"), encoding="utf-8")
        return read_prices(PriceFiles(files=files, **options), tz)

    return read


def intervals(log):
    return [
        (f"{start:%H:%M}", (end - start) / pd.Timedelta(minutes=1), round(price * 1000, 6))
        for start, end, price in log.table.itertuples(index=False)
    ]


# Each has 50 and then -5 per MWh, for the two hours from 10:00 UTC on 14 January 2024.
SPELLINGS = """
start,price_per_kwh¶2024-01-14T10:00Z,0.05¶2024-01-14T11:00Z,-0.005
Zeit;Preis (ct/kWh)¶14.01.2024 12:00;−0,5¶14.01.2024 11:00;5,0
Datum;von;Zeitzone von;bis;Zeitzone bis;Spotmarktpreis in ct/kWh¶14.01.2024;10:00;UTC;11:00;UTC;5,000¶14.01.2024;11:00;UTC;12:00;UTC;-0,500
Datum (MEZ),Day Ahead Auktion (DE-LU)¶,"Preis (EUR/MWh, EUR/tCO2)"¶2024-01-14T11:00+01:00,50¶2024-01-14T12:00+01:00,-5
Date,Heure,Prix (€/MWh)¶14/01/2024,11:00 - 12:00,50¶14/01/2024,12:00 - 13:00,-5
datum;prijs_excl_belastingen¶2024-01-14 11:00:00;0,050000¶2024-01-14 12:00:00;-0,005000
Dato;Time;Pris (øre/kWh)¶14.01.2024;11-12;5¶14.01.2024;12-13;-0,5
Elspot Prices in EUR/MWh¶,Hours,AREA1,AREA2¶14-01-2024,11\xa0-\xa012,50,1¶14-01-2024,12\xa0-\xa013,-5,1
Delivery Start (CET);Delivery End (CET);AREA1 Price (EUR/MWh);AREA2 Price (EUR/MWh)¶14.01.2024 11:00:00;14.01.2024 12:00:00;50;1¶14.01.2024 12:00:00;14.01.2024 13:00:00;-5;1
HourUTC;HourDK;PriceArea;SpotPriceEUR¶2024-01-14 10:00;2024-01-14 11:00;AREA1;50,000000¶2024-01-14 11:00;2024-01-14 12:00;AREA1;-5,000000¶2024-01-14 11:00;2024-01-14 12:00;AREA2;1,000000
,0¶2024-01-14 11:00:00+01:00,0.05¶2024-01-14 12:00:00+01:00,-0.005
datetime_beginning_utc,datetime_beginning_ept,pnode_id,pnode_name,type,system_energy_price_da,total_lmp_da,congestion_price_da¶1/14/2024 10:00:00 AM,1/14/2024 5:00:00 AM,1,X,ZONE,49,50,1¶1/14/2024 11:00:00 AM,1/14/2024 6:00:00 AM,1,X,ZONE,-6,-5,1
Time Stamp,Name,PTID,LBMP ($/MWHr),Marginal Cost Losses ($/MWHr),Marginal Cost Congestion ($/MWHr)¶01/14/2024 05:00,AREA1,1,50,1,0¶01/14/2024 05:00,AREA2,2,9,1,0¶01/14/2024 06:00,AREA1,1,-5,1,0
DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice,DSTFlag¶01/14/2024,05:00,HB_X,50,N¶01/14/2024,06:00,HB_X,-5,N
REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE¶X1,2024/01/14 21:00:00,7000,50,TRADE¶X1,2024/01/14 22:00:00,7000,-5,TRADE
Date,Hour Ending,Price ($/MWh)¶2024-01-14,12,50¶2024-01-14,13,(5.00)
period,price¶2024-01-14T10:00Z/2024-01-14T11:00Z,5 ct/kWh¶2024-01-14T11:00Z/2024-01-14T12:00Z,-0.5 ct/kWh
from,to,EUR/MWh¶2024-01-14 11:00,2024-01-14 11:59,50¶2024-01-14 12:00,2024-01-14 12:59,-5
{"data": [{"start_timestamp": 1705226400000, "end_timestamp": 1705230000000, "marketprice": 50, "unit": "Eur/MWh"}, {"start_timestamp": 1705230000000, "end_timestamp": 1705233600000, "marketprice": -5, "unit": "Eur/MWh"}]}
{"unix_seconds": [1705226400, 1705230000], "price": [50, -5], "unit": "EUR / MWh"}
{"results": [{"value_inc_vat": -0.5, "valid_from": "2024-01-14T11:00:00Z", "valid_to": "2024-01-14T12:00:00Z"}, {"value_inc_vat": 5, "valid_from": "2024-01-14T10:00:00Z", "valid_to": "2024-01-14T11:00:00Z"}]}
[{"NOK_per_kWh": 0.05, "EXR": 11.3, "time_start": "2024-01-14T11:00:00+01:00"}, {"NOK_per_kWh": -0.005, "EXR": 11.3, "time_start": "2024-01-14T12:00:00+01:00"}]
"""  # noqa: E501


@pytest.mark.parametrize("text", SPELLINGS.strip().splitlines(), ids=lambda text: text[:30])
def test_two_hours_as_many_publishers_write_them(read, text):
    log = read(text, tz="Europe/Berlin", series="area1" if "AREA1" in text else None)
    assert intervals(log) == [("10:00", 60, 50), ("11:00", 60, -5)]
    assert log.table.start[0].date().isoformat() == "2024-01-14"


def day_files(day):
    """One local day in Berlin, priced 0, 1, 2… by the hour, in each way of naming its hours."""
    starts = pd.date_range(day, f"{day} 23:00", freq="h", tz="Europe/Berlin")
    rows = list(enumerate(starts))
    yield [HEAD] + [f"{t:%Y-%m-%d %H:%M},{n}" for n, t in rows]
    yield [HEAD] + [f"{t:%Y-%m-%d %H:%M},{n}" for n, t in rows[::-1]]
    yield [HEAD] + [f"{t:%Y-%m-%d %H:%M %Z},{n}" for n, t in sorted(rows, key=lambda r: r[0] % 5)]
    yield ["date,hours,EUR/MWh"] + [f"{day},{t.hour} - {t.hour + 1},{n}" for n, t in rows]
    yield ["date,hour,EUR/MWh"] + [f"{day},{t.hour},{n}" for n, t in rows]
    yield ["date,hour ending,EUR/MWh"] + [f"{day},{t.hour + 1},{n}" for n, t in rows]
    yield ["date,hour ending,EUR/MWh"] + [f"{day},{t.hour + 1}:00,{n}" for n, t in rows]
    yield ["date,hour ending,EUR/MWh"] + [f"{day},{n + 1},{n}" for n, t in rows]
    yield ["MTU (CET/CEST),EUR/MWh"] + [
        f"{t:%d.%m.%Y %H:%M} - {t.tz_localize(None) + pd.Timedelta(hours=1):%d.%m.%Y %H:%M},{n}"
        for n, t in rows
    ]
    hours = ["1", "2", "3A", "3B", *map(str, range(4, 25))]
    prices = [str(n) for n, _ in rows]
    prices[2 + (len(rows) == 24) : 2 + (len(rows) == 24)] = [""] * (25 - len(rows))
    yield [
        "Prices in EUR/MWh",
        "Delivery day,Hour " + ",Hour ".join(hours),
        ",".join([day, *prices]),
    ]


@pytest.mark.parametrize(
    ("day", "hours"), [("2024-03-31", 23), ("2024-06-14", 24), ("2024-10-27", 25)]
)
def test_short_and_long_days(read, day, hours):
    starts = pd.date_range(day, periods=hours, freq="h", tz="Europe/Berlin")
    for lines in day_files(day):
        log = read("\n".join(lines), tz="Europe/Berlin")
        assert list(log.table.start) == list(starts), lines[0]
        assert [row[1:] for row in intervals(log)] == [(60, n) for n in range(hours)], lines[0]
        assert not any("is shortened" in note for note in log.report.notes())


def test_half_hour_settlement_periods_count_from_local_midnight(read):
    rows = "".join(f"27/10/2024,{n},{n}\n" for n in range(1, 51))
    log = read("Settlement Date,Settlement Period,Price (£/MWh)\n" + rows, tz="Europe/London")
    assert (intervals(log)[0], intervals(log)[-1]) == (("23:00", 30, 1), ("23:30", 30, 50))
    assert log.currency == "£"


def plain(*clocks):
    return HEAD + "".join(f"2024-01-14 {clock},1\n" for clock in clocks)


@pytest.mark.parametrize(
    ("clocks", "minutes"),
    [
        ("00:00 01:00 03:00 04:00", [60] * 4),
        ("00:00 01:00 05:00", [60] * 3),
        ("00:00 00:15 00:30 01:00 01:15", [15] * 5),
        ("00:00 01:00 02:00 03:00 03:15 03:30 03:45", [60] * 3 + [15] * 4),
        ("00:00 07:00 17:00", [420, 600, 600]),
    ],
)
def test_lengths_come_from_the_spacing_and_gaps_stay_gaps(read, clocks, minutes):
    assert [row[1] for row in intervals(read(plain(*clocks.split())))] == minutes


def test_a_blank_price_is_a_gap(read):
    log = read(HEAD + "2024-01-14 00:00,1¶2024-01-14 01:00,-¶2024-01-14 02:00,3")
    assert intervals(log) == [("00:00", 60, 1), ("02:00", 60, 3)]
    assert log.report.skipped == {"no_price": 1}
    assert "1 h, in 1 gap" in log.report.notes()[-1]


def test_files_that_overlap_agree_or_are_refused(read):
    log = read(plain("00:00", "01:00"), plain("01:00", "02:00"))
    assert (len(log.table), log.report.skipped) == (3, {"duplicate": 1})
    with pytest.raises(InputError, match=r"prices0, row 3 and .*prices1, row 2"):
        read(plain("09:00", "10:00"), plain("10:00", "11:00").replace(",1", ",2"))


def test_days_that_follow_on_show_which_part_is_the_day(read):
    rows = "".join(f"03/0{day}/2024 {h}:00,1\n" for day in (1, 2) for h in range(24))
    assert set(read(HEAD + rows).table.start.dt.month) == {3}


T0, T1 = "2024-01-14 10:00", "2024-01-14 11:00"
NODES = "".join(f"2024-01-14 1{h}:00,{n},{h + len(n)}¶" for h in range(6) for n in ("a", "bb"))
QUESTIONS = [
    (f"start,price¶{T0},45¶{T1},50", "prices.unit", {"unit": "per_mwh"}),
    (f"start,EUR/MWh,currency¶{T0},4,EUR¶{T1},5,PLN", "prices.currency", {"currency": "eur"}),
    (f"start,price_per_kwh¶{T0},€0.4¶{T1},$0.5", "prices.currency", {"currency": "€"}),
    (f"HourUTC,SpotPriceDKK,SpotPriceEUR¶{T0},373,50", "prices.currency", {"currency": "EUR"}),
    (f"start,DE [€/MWh],FR [€/MWh]¶{T0},1,2", "--series.*'DE', 'FR'", {"series": "fr"}),
    (f"start,zone,price_per_mwh¶{T0},DE,1¶{T1},FR,2", "--series.*'DE', 'FR'", {"series": "FR"}),
    (f"start,thing,price_per_mwh¶{NODES}", "--series.*'a', 'bb'", {"series": "a"}),
    (f"{HEAD}01/02/2024 10:00,1", "prices.day_first", {"day_first": False}),
    (f"{HEAD}{T0},1¶{T1},1¶2204-01-14 12:00,1", "row 4.*last_day", {"last_day": "2025-01-01"}),
    (plain("00:00", "01:00", "02:00") + "2024-01-14 02:00,2¶2024-01-14 03:00,1", "--tz", None),
    (f"when,price_per_mwh¶{T0},1", "prices.columns.start", {"columns": {"start": "When"}}),
]  # fmt: skip


@pytest.mark.parametrize(("text", "question", "answer"), QUESTIONS)
def test_a_doubt_names_the_option_that_settles_it(read, text, question, answer):
    with pytest.raises(InputError, match=question):
        read(text)
    if answer:
        assert read(text, **answer).report.used


def test_a_series_that_is_not_there_is_refused(read):
    with pytest.raises(InputError, match="no series is called 'DK1'"):
        read(plain("00:00"), series="DK1")
    assert read(f"MTU,Price [EUR/MWh],BZN|DK1¶{T0},1", series="DK1").currency == "€"
