"""Charging logs. Every file here is made up, in the manner of some publisher."""

import gzip
import io
import json
import zipfile
from datetime import datetime, time, timedelta

import openpyxl
import pandas as pd
import pytest

from parkwatt.grid.basics.errors import InputError
from parkwatt.world.readers.columns.options import SessionFiles
from parkwatt.world.readers.sessions.reader import read_sessions

HEAD = "arrival,departure,energy_kwh\n"
PLAIN = HEAD + "2024-03-14 08:05,2024-03-14 17:35,12.5\n"


@pytest.fixture
def read(tmp_path):
    def read(*contents, tz=None, **options):
        files = [tmp_path / f"log{n}" for n in range(len(contents))]
        for file, content in zip(files, contents, strict=True):
            file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_sessions(SessionFiles(files=files, **options), tz)

    return read


def stays(log):
    rows = log.table[["arrival", "departure", "energy_kwh"]].itertuples(index=False)
    return [(f"{a:%Y-%m-%d %H:%M}", f"{d:%Y-%m-%d %H:%M}", kwh) for a, d, kwh in rows]


THE_STAY = [("2024-03-14 08:05", "2024-03-14 17:35", 12.5)]

SPELLINGS = """
 ARRIVAL , Departure ,Energy_kWh,,|2024-03-14T08:05:00 , 2024-03-14T17:35:00 , 12.5 ,,
Startzeit;Endzeit;Energiemenge (kWh);Kosten|14.03.2024 08:05;14.03.2024 17:35;12,5;4,10 €
Ladebeginn;Ladeende;Geladene Energie [Wh]|14.03.24 08:05 Uhr;14.03.24 17:35 Uhr;12.500,0
Datum;Von;Bis;Verbrauch|14. März 2024;08:05;17:35;12,5 kWh
Date de début;Date de fin;Énergie délivrée (kWh)|14/03/2024 08h05;14/03/2024 17h35;12,5
Début de la charge;Durée (min);Consommation (Wh)|14 mars 2024 à 08:05;570;12 500
Startdatum;Starttijd;Einddatum;Eindtijd;Verbruik (kWh)|14-3-2024;8:05;14-3-2024;17:35;12,5
Starttid;Sluttid;Forbruk (kWh)|14.03.2024 08.05;14.03.2024 17.35;12,5
Aloitusaika;Lopetusaika;Energia (kWh)|14.3.2024 klo 8.05;14.3.2024 klo 17.35;12,5
ChargingEvent,CPID,StartDate,StartTime,EndDate,EndTime,Energy,PluginDuration|1,A,2024-03-14,08:05:00,2024-03-14,17:35:00,12.5,9.5
Start Date,End Date,Energy (kWh),Fee|3/14/2024 8:05 AM,3/14/2024 5:35 PM,12.5,$1.00
Session Start,Session End,Energy Delivered|"Thursday, March 14, 2024 8:05 am","Mar 14, 2024, 5:35 p.m.",12500 Wh
createdAt,startedAt,stoppedAt,cablePluggedInAt,consumedKwh,kwhLimit|2024-03-14T07:00Z,2024-03-14T09:00Z,2024-03-14T17:35Z,2024-03-14T08:05Z,12.5,40
carConnected,carDisconnected,kiloWattHours,pricePerKwh|2024-03-14T09:05+01:00,2024-03-14T18:35+0100,12.5,0.3
Date,Connected Time,Disconnected Time,Charge Duration (min),Energy Provided (kWh)|03/14/2024,08:05:00,17:35:00,30,12.5
Start,Charging Time (hh:mm:ss),Total Duration (hh:mm:ss),kWh|2024/03/14 08:05,2:00:00,9:30:00,12.5
Date,Time,Duration,Consumption (kWh)|14-Mar-2024,08:05,9h 30m,12.5
timestamp,duration,energy|20240314T080500,PT9H30M,12.5
start_timestamp,stop_timestamp,meter_start,meter_stop|1710403500,1710437700000,1000000,1012500
start,end,energy,unit|45365.33680556,45365.73263889,12500,Wh
arrival,departure,energy_kwh|2024-03-14 08:05,2024-03-14 17:35,1.25E+01
Created,Start Date,Start Time,End Date,End Time,Completed,Bezug (kWh)|2024-03-13 10:00,2024-03-14,08:05,2024-03-14,17:35,2024-03-15 10:00,12.5
start,end,energy|,,kWh|2024-03-14 08:05,2024-03-14 17:35,12.5
Report, site 4, March, by A. N. Other||sep=;|arrival;departure;energy_kwh|;;|2024-03-14 08:05;2024-03-14 17:35;12.5
"arrival", "departure", "energy_kwh"|"2024-03-14 08:05", "2024-03-14 17:35", "12,5"
arrival,departure,energy_kwh,note|2024-03-14 08:05,2024-03-14 17:35,12.5,"two|lines"
arrival,departure,energy_kwh|Thu Mar 14 08:05:00 UTC 2024,Thu Mar 14 2024 18:35:00 GMT+0100 (Central European Standard Time),12.5
{"data": {"sessions": [{"start": "2024-03-14 08:05", "end": "2024-03-14 17:35", "energy": {"kwh": 12.5}}]}}
{"arrival": "2024-03-14 08:05", "departure": "2024-03-14 17:35", "energy_kwh": 12.5}
[["arrival", "departure", "energy_kwh"], ["2024-03-14 08:05", "2024-03-14 17:35", 12.5]]
[{"charger": "A", "sessions": [{"start": "2024-03-14 08:05", "end": "2024-03-14 17:35", "kwh": 12.5}]}]
"""  # noqa: E501


@pytest.mark.parametrize("text", SPELLINGS.strip().splitlines(), ids=lambda text: text[:30])
def test_one_stay_as_many_publishers_write_it(read, text):
    log = read(text.replace("|", "\n"))
    assert stays(log) == THE_STAY
    assert log.report.rows == 1


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac_roman", "cp850"]
)
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings(read, encoding, newline):
    text = f"Début\tFin\tÉnergie\tLot{newline}2024-03-14 08:05\t2024-03-14 17:35\t12,5\tSüd"
    log = read(text.encode(encoding))
    assert stays(log) == THE_STAY
    assert log.table.lot[0] == "Süd"


def test_a_stray_byte_does_not_spoil_utf8(read):
    text = "Début,Fin,Énergie,Lot\n2024-03-14 08:05,2024-03-14 17:35,12.5,Caf"
    assert read(text.encode() + b"\xe9").table.lot[0] == "Café"


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def test_containers(read):
    frame = pd.read_csv(io.StringIO(PLAIN), parse_dates=[0, 1])
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as packed:
        packed.writestr("log.csv", PLAIN)
    sheet = [
        ["Monthly report"],
        [],
        ["Start date", "Start time", "Duration", "kWh"],
        [datetime(2024, 3, 14), time(8, 5), timedelta(hours=9.5), 12.5],
    ]
    orients = ["records", "columns", "split", "table"]
    for content in [
        gzip.compress(PLAIN.encode()),
        archive.getvalue(),
        frame.to_parquet(),
        workbook(Summary=[["Made by", "us"]], Sessions=sheet),
        *(frame.to_json(orient=orient, date_format="iso") for orient in orients),
    ]:
        assert stays(read(content)) == THE_STAY


def test_sheets_alike_are_joined_and_others_must_be_chosen(read):
    rows = [line.split(",") for line in PLAIN.splitlines()]
    assert stays(read(workbook(March=rows, April=rows))) == THE_STAY * 2
    with pytest.raises(InputError, match=r"sessions\.sheet"):
        read(workbook(March=[["start", "end", "kWh"], *rows[1:]], April=rows))
    assert stays(read(workbook(March=rows, April=rows), sheet="April")) == THE_STAY


def test_parquet_keeps_its_zone(read):
    frame = pd.read_csv(io.StringIO(PLAIN), parse_dates=[0, 1])
    for name in ("arrival", "departure"):
        frame[name] = frame[name].dt.tz_localize("UTC").dt.tz_convert("Europe/Oslo")
    log = read(frame.to_parquet())
    assert (stays(log), log.tz) == (THE_STAY, "Europe/Oslo")


def test_acn_takes_the_first_declaration(read):
    def said(at, leave, kwh):
        day = "Thu, 14 Mar 2024"
        return {
            "modifiedAt": f"{day} {at} GMT",
            "requestedDeparture": f"{day} {leave} GMT",
            "kWhRequested": kwh,
        }

    item = {
        "sessionID": "a",
        "connectionTime": "Thu, 14 Mar 2024 08:05:00 GMT",
        "disconnectTime": "Thu, 14 Mar 2024 17:35:00 GMT",
        "doneChargingTime": "Thu, 14 Mar 2024 10:00:00 GMT",
        "kWhDelivered": 12.5,
        "timezone": "America/Los_Angeles",
        "userInputs": [said("15:00:00", "17:30:00", 13), said("08:06:00", "12:00:00", 20)],
    }
    log = read(json.dumps({"_items": [item, item | {"sessionID": "b", "userInputs": None}]}))
    first, second = log.table.itertuples()
    assert (first.declared_departure.hour, first.declared_energy_kwh) == (12, 20)
    assert pd.isna(second.declared_departure) and second.owner is None
    assert (stays(log), log.tz) == (THE_STAY * 2, "America/Los_Angeles")


@pytest.mark.parametrize(
    ("arrival", "departure", "hours"),
    [
        ("2024-03-30 22:00", "2024-03-31 06:00", 7),
        ("2024-10-26 22:00", "2024-10-27 06:00", 9),
        ("2024-10-27 02:45", "2024-10-27 02:15", 0.5),
        ("2024-03-31 02:30", "2024-03-31 05:00", 1.5),
    ],
)
def test_stays_across_clock_changes(read, arrival, departure, hours):
    table = read(f"{HEAD}{arrival},{departure},1", tz="Europe/Oslo").table
    assert table.departure[0] - table.arrival[0] == timedelta(hours=hours)


def test_where_the_zone_comes_from(read):
    def hour(log):
        return log.table.arrival[0].hour, log.tz, log.naive

    assert hour(read(PLAIN)) == (8, None, True)
    assert hour(read(PLAIN, tz="europe/oslo")) == (7, "Europe/Oslo", False)
    assert hour(read(PLAIN, tz="Europe/Oslo", written_in="UTC")) == (8, "Europe/Oslo", False)
    zoned = "start,end,kwh,Time Zone\n2024-03-14 08:05,2024-03-14 17:35,1,"
    assert hour(read(zoned + "PDT")) == (15, "America/Los_Angeles", False)
    assert hour(read(zoned + "CST", tz="Asia/Shanghai")) == (0, "Asia/Shanghai", False)
    assert "used as written" in read(zoned + "MST").report.notes()[1]
    assert hour(read(zoned + "+02:00")) == (6, None, False)


def test_a_departure_without_a_date_may_be_days_later(read):
    text = (
        "Date,Start,End,Duration,kWh\n2024-03-14,22:00,06:00,8:00,1\n2024-03-15,22:00,06:00,32:00,1"
    )
    assert [stay[1] for stay in stays(read(text))] == ["2024-03-15 06:00", "2024-03-17 06:00"]


QUESTIONS = [
    (HEAD + "01/02/2024 08:00,01/02/2024 09:00,5", "day_first", True),
    (HEAD + "2/13/24 8:00,2/13/24 9:00,5\n14/2/24 8:00,14/2/24 9:00,5", "day_first", True),
    (PLAIN.replace("12.5", "12500"), "energy_unit", "Wh"),
    ('start,end,Wh\n2024-03-14 08:05,2024-03-14 17:35,"12,500"', "decimal", "point"),
    ("start,duration,kwh\n2024-03-14 08:05,570,5", "duration_unit", "min"),
    (PLAIN + "2024-03-14 09:00,2204-03-14 10:00,5", "longest_stay_h", 100),
    (PLAIN + "2024-03-14 09:00,2025-03-14 10:00,5", "longest_stay_h", 100),
    (PLAIN + "2204-03-14 09:00,2204-03-14 10:00,5", "last_day", "2024-12-31"),
    (PLAIN + "2042-03-14 09:00,2042-03-14 10:00,5", "last_day", "2024-12-31"),
    (PLAIN + "0024-03-14 09:00,0024-03-14 10:00,5", "first_day", "2024-01-01"),
    (PLAIN.replace(":05", ":05 XYZ").replace(":35", ":35 XYZ"), "written_in", "UTC"),
    (PLAIN.replace("energy_kwh", "juice"), "columns.energy", "juice"),
    (PLAIN.replace("arrival", "hello"), "columns.arrival", "hello"),
    (PLAIN.replace("energy_kwh", "kWh,kWh used").replace(".5", ",5"), "columns.energy", "kWh"),
    ("start,end,dwell,kwh\n2024-03-14 8:00,2024-03-19 9:00,1:00,5", "columns.duration", "dwell"),
    ("start,clock,duration,kwh\n2024-03-14,08:05,1:00,5", "columns.arrival_time", "clock"),
]  # fmt: skip


@pytest.mark.parametrize(("text", "option", "answer"), QUESTIONS)
def test_a_doubt_names_the_option_that_settles_it(read, text, option, answer):
    with pytest.raises(InputError, match=rf"log0.*sessions\.{option}"):
        read(text)
    table, _, key = option.partition(".")
    assert len(read(text, **{table: {key: answer} if key else answer}).table) == 1


def test_a_mistyped_year_names_its_row(read):
    with pytest.raises(InputError, match=r"row 3.*2042"):
        read(PLAIN + "2042-03-14 09:00,2042-03-14 10:00,5\n" + PLAIN.removeprefix(HEAD))


def test_zones_on_some_times_only_need_tz(read):
    text = PLAIN + "2024-03-15T08:00Z,2024-03-15T09:00Z,5"
    for contents in [[text], [PLAIN, HEAD + text.splitlines()[-1]], [PLAIN.replace(":35", ":35Z")]]:
        with pytest.raises(InputError, match="--tz"):
            read(*contents)


def swapped_log(stay):
    def written(time):
        return f"{time:%Y-%d-%m %H:%M}" if time.day <= 12 else f"{time:%Y-%m-%d %H:%M}"

    starts = [datetime(2023, 11, day, 20) for day in range(1, 30)]
    return HEAD + "".join(f"{written(start)},{written(start + stay)},5\n" for start in starts)


def test_dates_swapped_by_a_spreadsheet(read):
    overnight = read(swapped_log(timedelta(hours=10)))
    assert list(overnight.table.arrival.dt.day) == list(range(1, 30))
    assert "swapped" in overnight.report.notes()[1]
    with pytest.raises(InputError, match="swapped_dates"):
        read(swapped_log(timedelta(hours=1)))
    assert set(
        read(swapped_log(timedelta(hours=1)), swapped_dates=True).table.arrival.dt.month
    ) == {11}


def test_every_skipped_row_has_a_reason_and_an_example(read):
    start, end = "2024-03-14 08:00", "2024-03-14 09:00"
    rows = {
        "no_arrival": f",{end},1",
        "unreadable_arrival": f"2023-02-29 08:00,{end},1",
        "no_departure": f"{start},NA,1",
        "unreadable_departure": f"{start},2024-03-14 25:00,1",
        "departure_not_after_arrival": f"{start},{start},1",
        "no_energy": f"{start},{end}",
        "unreadable_energy": f"{start},{end},inf",
        "negative_energy": f"{start},{end},-1",
        "energy_too_large": f"{start},{end},1e9",
        "more_cells_than_headers": f"{start},{end},1,5",
    }
    report = read(PLAIN + "\n".join(rows.values()) + f"\n\n{start},{end},0").report
    assert report.skipped == dict.fromkeys(rows, 1)
    assert (report.rows, report.used) == (12, 2)
    for row, reason in enumerate(rows, 3):
        assert f"row {row}" in report.examples[reason][0]


def test_an_open_quote_does_not_swallow_rows(read):
    row = "2024-03-14 08:05,2024-03-14 17:35,1,"
    for rest in [f'{row}b"\n{row}c\n', f"{row}b\n"]:
        with pytest.raises(InputError, match=r"row 2.*quotation mark"):
            read(f'arrival,departure,energy_kwh,note\n{row}"a\n{rest}')


def test_impossible_optional_values_are_ignored_aloud(read):
    log = read(
        "arrival,departure,energy_kwh,battery_kwh,arrival_kwh,max_kw,declared_departure\n"
        "2024-03-14 08:00,2024-03-14 09:00,5,40,50,0,2024-03-14 07:00\n"
        "2024-03-14 10:00,2024-03-14 11:00,5,40,10,11,2024-03-14 12:00\n"
    )
    optional = log.table[["arrival_kwh", "max_kw", "declared_departure"]]
    assert optional.isna().to_numpy().tolist() == [[True] * 3, [False] * 3]
    assert sum("ignored" in note and "row 2" in note for note in log.report.notes()) == 3


def test_a_misspelt_optional_column_is_pointed_out(read):
    log = read(PLAIN.replace("energy_kwh", "energy_kwh,batery_kwh").replace("12.5", "12.5,50"))
    assert "Did you mean 'battery_kwh'?" in " ".join(log.report.notes())


def test_overlapping_files_count_once_but_twin_cars_twice(read):
    twins = PLAIN + PLAIN.removeprefix(HEAD)
    assert list(read(twins).table.id) == ["1", "2"]
    assert read(twins, twins, PLAIN).report.skipped == {"duplicate": 3}
    head = "id," + HEAD
    log = read(
        head + "7,2024-03-14 08:05,2024-03-14 09:00,3", head + "7," + PLAIN.removeprefix(HEAD)
    )
    assert (stays(log), log.report.skipped) == (THE_STAY, {"duplicate": 1})


def test_ids_are_unique_and_the_files_own_come_first(read):
    rows = [f"{id},2024-03-14 0{h}:00,2024-03-14 17:00,1" for h, id in enumerate(["", 1, 1, "1-2"])]
    ids = read("id," + HEAD + "\n".join(rows)).table.id
    assert ids.is_unique and ids[1] == "1"


def test_choosing_a_site_and_days(read):
    rows = [
        f"{site},2024-03-{day} 00:30,2024-03-{day} 09:00,1"
        for site in ("North 1", "North 2", "South")
        for day in (14, 15, 16)
    ]
    text = "Site," + HEAD + "\n".join(rows)
    log = read(text, site="north*", first_day="2024-03-15", last_day="2024-03-15", tz="Europe/Oslo")
    assert [stay[0] for stay in stays(log)] == ["2024-03-14 23:30"] * 2
    assert log.report.skipped == {"other_site": 3, "outside_the_days": 4}
    with pytest.raises(InputError, match="'South'"):
        read(text, site="East")
