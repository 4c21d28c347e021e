"""Whatever a file holds, the answer is a sound result or an InputError."""

import contextlib
import gzip
import io
import json
import os
import random
import re
from datetime import datetime, timedelta
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from parkwatt.grid.basics.errors import InputError
from parkwatt.world.readers.columns.options import LoadFiles, PriceFiles, SessionFiles
from parkwatt.world.readers.occupancy import read_occupancy
from parkwatt.world.readers.prices.reader import read_prices
from parkwatt.world.readers.series.reader import read_load
from parkwatt.world.readers.sessions.reader import read_sessions

pytestmark = pytest.mark.filterwarnings("error")

ROUNDS = int(os.environ.get("PARKWATT_FUZZ_ROUNDS", "15"))

SEEDS = {
    "sessions": [
        "id,arrival,departure,energy_kwh,declared_departure,battery_kwh,arrival_kwh,max_kw\n"
        "1,2024-10-27 01:05,2024-10-27 02:35,12.5,2024-10-27 09:00,60,20,11\n"
        "2,2024-10-27 08:00,2024-10-28 09:00,3,,,,\n",
        "Datum;Von;Bis;Dauer;Energie (Wh);Standort\n14.03.2024;08:05;17:35;9:30;12.500,5;Süd\n"
        "15.03.2024;22:05;07:35;9:30;900;Nord\n",
        "Start,Time Zone,Duration (min),Meter start,Meter stop\n3/14/2024 8:05 AM,PDT,55,0,9000\n"
        "3/15/2024 8:05 PM,PDT,95,9000,19000\n",
        "2024-03-14 08:00,2024-03-14 09:00,5\n2024-03-15 08:00,2024-03-15 09:00,6\n",
        "Fecha,Hora inicio,Hora fin,Start Wh,End Wh,Total Wh,Cargador\n"
        "2024-03-14,8,17.5,0,9000,9000,A\n2024-03-15,8,17,9000,9500,500,A\n",
    ],
    "prices": [
        "start,end,price_per_mwh\n2024-10-27T00:00Z,2024-10-27T01:00Z,5\n"
        "2024-10-27T01:00Z,2024-10-27T02:00Z,-5\n",
        "MTU (CET/CEST),Price [EUR/MWh],Currency,Area\n"
        + "27.10.2024 02:00 - 27.10.2024 03:00,1.5,EUR,A\n" * 2,
        "Date,Hour Ending,Interval,Price (ct/kWh)\n2024-03-31,1,1,5\n2024-03-31,24,4,6\n",
        "Date,Hours,€/MWh\n31-03-2024,01 - 02,5\n31-03-2024,03 - 04,6\n",
        "Date,Hour Ending,LMP\n03/31/2024,01:00,5\n03/31/2024,24:00,6\n",
        "1741824000000;1741827600000;80.5;c€/kWh\n1741827600000;1741831200000;60.5;c€/kWh\n",
    ],
    "load": [
        "start,kWh\n2024-10-27 01:00,5\n2024-10-27 02:00,6\n2024-10-27 02:00,2\n",
        "time,Import T1 kWh,Import T2 kWh,Export kWh\n"
        + "".join(
            f"2024-10-26 {h:02}:00,{8000 + h - 2 * (h == 5)},{h % 9 + 9000 * (h < 9)},3\n"
            for h in range(14)
        ),
        "Meter;Register;Read end time;Value;Unit\n"
        + "".join(
            f"7;{r};27.10.2024 0{h}:00;1,5;kWh\n" for h in (1, 2, 2, 3) for r in ("L1", "L2", "L3")
        ),
        "MPAN,Date,"
        + ",".join(f"kWh_{n}" for n in range(1, 26))
        + "\n"
        + "1,2024-10-26"
        + ",1" * 24
        + ",\n1,2024-10-27"
        + ",2" * 25,
        "Date,Unit,"
        + ",".join(f"{h % 24}:00" for h in range(1, 25))
        + "\n2024-03-31,MJ"
        + ",1" * 24,
        "# Units: time in UTC, power in kW\ntime,power\n20240314:0800,1\n20240314:0900,2\n",
        "Date/Time,Electricity:Facility [J]\n 01/01  23:00:00,36e6\n 01/01  24:00:00,36e6\n",
        "100,NEM12\n200,6001234567,E1,1,E1,N1,7,kWh,480\n300,20240314,1,2,3,A\n900\n",
    ],
    "occupancy": ["name,time,count,capacity\nA,2024-03-14 08:00,5,10\nA,2024-03-14 09:00,12,10\n"],
}
NASTY = [
    *["", " ", '"', "\n", ",", ";", "-", "NA", "0", "-1", "1e308", "-1e308", "1e-320", "inf"],
    *["9" * 30, "1,234", "1.234", "٣", "²", "\x00", "\x1b[31m", "İ", "{", "[", "(", "*", "\\"],
    *["0001-01-01", "9999-12-31 23:59", "99999-01-01 00:00", "1970-01-01 00:00", "24:00", "25"],
    *["2024-02-30 10:00", "2024-03-31 02:30", "2024-03-14T08:00+14:00", "01/02/03", "45365.5"],
    *["1710403500", "99999999999:00", "9" * 20 + "h", "CET", "Europe/Oslo", "5 kWh", "$5", "end"],
]


def mutated(text, rng):
    mark = ";" if ";" in text else ","
    rows = [line.split(mark) for line in text.splitlines()]
    for _ in range(rng.randint(1, 3)):
        row = rng.choice(rows[1:] * 3 + rows)
        at, move = rng.randrange(len(row)), rng.random()
        if move < 0.5:
            row[at] = rng.choice(NASTY)
        elif move < 0.7:
            cut = rng.randint(0, len(row[at]))
            row[at] = row[at][:cut] + rng.choice([*NASTY, *"0123456789"]) + row[at][cut + 1 :]
        elif move < 0.85:
            value = rng.choice(NASTY)
            for other in rows[1:]:
                other[at : at + 1] = [value]
        else:
            rows.insert(rng.randint(0, len(rows)), list(row))
    return rows, mark


def saved(rows, mark, rng):
    form = rng.choice(["csv"] * 6 + ["json", "gzip", "parquet", "xlsx"])
    data = "\n".join(mark.join(row) for row in rows).encode(rng.choice(["utf-8", "utf-16"]))
    records = [dict(zip(rows[0], row, strict=False)) for row in rows[1:]]
    if form == "json":
        odd = rng.choice([None, [], {}, [[1]], {"a": [{"b": 1}]}, True, "\ud800"])
        data = json.dumps({"data": [*records, {rng.choice(rows[0]): odd}], "x": odd}).encode()
    elif form == "gzip":
        data = gzip.compress(data, mtime=0)
    elif form == "parquet":
        data = pd.DataFrame(records).to_parquet()
    elif form == "xlsx":
        file = io.BytesIO()
        sheet = pd.DataFrame([dict(enumerate(repr(cell)[1:-1] for cell in row)) for row in rows])
        sheet.to_excel(file, index=False, header=False)
        data = file.getvalue()
    if rng.random() < 0.15:
        at = rng.randrange(len(data))
        data = data[:at] + rng.randbytes(2) + data[at + rng.choice([2, len(data)]) :]
    return data


def check_sessions(file, tz):
    log = read_sessions(SessionFiles(files=file), tz)
    table = log.table
    assert len(table) == log.summary()["used"] and table.id.is_unique
    assert table.arrival.is_monotonic_increasing and (table.departure > table.arrival).all()
    assert (table.energy_kwh >= 0).all() and not (table.arrival_kwh > table.battery_kwh).any()


def check_prices(file, tz):
    log = read_prices(PriceFiles(files=file), tz)
    table = log.table
    assert len(table) == log.summary()["used"] and table.price_per_kwh.notna().all()
    assert (table.end > table.start).all() and not (table.start < table.end.shift()).any()


def check_load(file, tz):
    log = read_load(LoadFiles(files=file), tz)
    table, summary = log.table, log.summary()
    assert table.energy_kwh.notna().all() and not (table.start < table.end.shift()).any()
    assert (table.end > table.start).all() and 0 < summary["used"] <= summary["rows"]


def check_occupancy(file, tz):
    log = read_occupancy(file, tz=tz)
    assert len(log.table) == log.report.used and (log.table["count"] >= 0).all()


@pytest.mark.parametrize(
    ("kind", "seed"), [(kind, n) for kind in SEEDS for n in range(len(SEEDS[kind]))]
)
def test_damaged_files_give_a_result_or_a_message(tmp_path, kind, seed):
    file, check = tmp_path / "file", globals()[f"check_{kind}"]
    file.write_text(SEEDS[kind][seed], encoding="utf-8")
    check(file, "Europe/Oslo")
    for number in range(ROUNDS):
        rng = random.Random(f"{kind} {seed} {number}")
        file.write_bytes(saved(*mutated(SEEDS[kind][seed], rng), rng))
        with contextlib.suppress(InputError):
            check(file, rng.choice([None, "Europe/Oslo"]))


CASES = Path(__file__).parents[2] / "cases"
XML = (
    "<Publication_MarketDocument><TimeSeries><price_Measure_Unit.name>MWH</price_Measure_Unit.name>"
    "<curveType>A03</curveType><Period><timeInterval><start>2025-03-13T00:00Z</start>"
    "<end>2025-03-13T02:00Z</end></timeInterval><resolution>PT15M</resolution>"
    "<Point><position>1</position><price.amount>5</price.amount></Point>"
    "</Period></TimeSeries></Publication_MarketDocument>"
)
STRUCTURED = {
    "xml": check_prices,
    "nested-prices.json": check_prices,
    "today-tomorrow.json": check_prices,
    "two-price-lists.json": check_prices,
    "omie.txt": check_prices,
    "ercot-repeated-hour.csv": check_prices,
    "nyiso-five-minutes.csv": check_prices,
    "files/entsoe-two-markets.xml": check_prices,
    "files/green-button-register.xml": check_load,
    "files/green-button-two-meters.xml": check_load,
    "files/solaredge-zone.json": check_load,
    "files/zaptec-utc.json": check_sessions,
    "one-record.json": check_sessions,
    "acn-through-pandas.csv": check_sessions,
}


@pytest.mark.parametrize("name", STRUCTURED)
def test_damaged_values_inside_a_structure(tmp_path, name):
    text = XML if name == "xml" else (CASES / name).read_text("cp1252")
    for number in range(ROUNDS):
        rng, parts = random.Random(f"{name} {number}"), re.split(r'(["<>;,])', text)
        for _ in range(rng.randint(1, 2)):
            odd = rng.choice([*NASTY, *parts, ":[],", ":[[{}]],", ":null,"])
            parts[rng.randrange(0, len(parts), 2)] = odd
        (file := tmp_path / "file").write_text("".join(parts), "utf-8")
        with contextlib.suppress(InputError):
            STRUCTURED[name](file, rng.choice([None, "Europe/Oslo"]))


@settings(max_examples=20)
@given(
    stays=st.lists(
        st.tuples(st.integers(0, 500_000), st.integers(1, 5000), st.integers(0, 99_999)),
        min_size=1,
        max_size=8,
        unique_by=lambda stay: stay[0],
    ),
    style=st.sampled_from(
        ["%Y-%m-%dT%H:%M:%S", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p", "%a, %d %b %Y %H:%M"]
    ),
    marks=st.sampled_from([",.", ";,", "\t.", "\t,", ";.", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    title=st.sampled_from(["", "Export für März\n\n"]),
)
def test_a_log_survives_any_way_of_saving(tmp_path_factory, stays, style, marks, encoding, title):
    start, minute = datetime(2024, 1, 1), timedelta(minutes=1)
    truth = [
        (start + a * minute, start + (a + b) * minute, wh / 1000) for a, b, wh in sorted(stays)
    ]
    frame = pd.DataFrame(truth, columns=["arrival", "departure", "energy_kwh"])
    text = frame.to_csv(index=False, sep=marks[0], decimal=marks[1], date_format=style)
    file = tmp_path_factory.mktemp("log") / "log.csv"
    file.write_bytes((title + text).encode(encoding))
    options = SessionFiles(files=file, day_first=not style.startswith("%m"))
    table = read_sessions(options).table
    for name in ("arrival", "departure"):
        assert list(table[name].dt.tz_localize(None)) == list(frame[name])
    assert list(table.energy_kwh) == list(frame.energy_kwh)
