"""Made-up files in the layouts of utilities, home meters, inverters and simulators.

Each holds two days from 14 January 2030, in which hour n of the day has `KWH[n]`.
"""

import json

import pandas as pd
import pytest

from parkwatt.grid import InputError
from parkwatt.grid.basics.errors import warnings_first
from parkwatt.grid.basics.file_options import SeriesOptions
from parkwatt.world.readers.series.reader import read_series

KWH = [2, 1, 1, 2, 1, 3, 5, 4, 8, 6, 9, 7, 9, 5, 6, 4, 7, 8, 5, 6, 3, 4, 2, 3]
HOURS = pd.date_range("2030-01-14", periods=49, freq="h")
DAYS = HOURS[:48:24]


def rows(head, *forms, readings=False, foot=""):
    """Fill in each form for each hour: its start `s`, end `e`, `kwh`, `wh` and running `total`."""
    lines, total, night = [head], 5000, 3000
    for s in HOURS[: 48 + readings]:
        kwh, is_day = KWH[s.hour], 7 <= s.hour < 22
        values = {"s": s, "e": s + pd.Timedelta(hours=1), "last": s + pd.Timedelta(minutes=59)}
        values |= {"kwh": kwh, "wh": 1000 * kwh, "half": kwh / 2, "quarter": kwh / 4}
        values |= {"total": total, "night": night, "day": total - night, "unix": s.value // 10**9}
        values |= {"rate": "Dag" if is_day else "Nacht", "n": s.hour + 1, "j": 3.6e6 * kwh}
        lines += [form.format(**values) for form in forms]
        total, night = total + kwh, night + kwh * (not is_day)
    return "\n".join([*lines, foot])


def days(head, headers, *forms):
    cells = ",".join(map(str, KWH))
    lines = [form.format(d=day, kwh=cells, other="1," * 23 + "1") for day in DAYS for form in forms]
    return "\n".join([head.format(",".join(headers)), *lines])


def as_json(**keys):
    return [
        {k: form.format(s=s, wh=1000 * KWH[s.hour]) for k, form in keys.items()} for s in HOURS[:48]
    ]


def green_button():
    """Write a block for each day, of export (flow direction 19) and of import (1)."""
    feed = '<feed xmlns="http://naesb.org/espi">'
    for flow in (19, 1):
        feed += f'<entry><link rel="related" href="/{flow}/blocks"/>'
        feed += f'<link rel="related" href="/{flow}"/></entry>'
        feed += f'<entry><link rel="self" href="/{flow}"/><ReadingType><uom>72</uom>'
        feed += f"<flowDirection>{flow}</flowDirection></ReadingType></entry>"
        for day in DAYS:
            feed += f'<entry><link rel="up" href="/{flow}/blocks"/>'
            for hour, kwh in enumerate(KWH):
                start = f"<start>{day.value // 10**9 + 3600 * hour}</start>"
                feed += f"<IntervalReading><timePeriod><duration>3600</duration>{start}"
                feed += f"</timePeriod><value>{1000 * kwh // flow}</value></IntervalReading>"
            feed += "</entry>"
    return feed + "</feed>"


T = "{s:%Y-%m-%d %H:%M}"
LOADS = {
    "Green Button": green_button(),
    "PG&E": rows(
        "Name,A\nAccount Number,1\n\nTYPE,DATE,START TIME,END TIME,USAGE,UNITS,COST,NOTES",
        "Electric usage,{s:%Y-%m-%d,%H:%M},{last:%H:%M},{kwh},kWh,$0.31,",
    ),
    "PG&E with solar": rows(
        "TYPE,DATE,START TIME,END TIME,IMPORT (kWh),EXPORT (kWh),COST,NOTES",
        "Electric usage,{s:%Y-%m-%d,%H:%M},{last:%H:%M},{kwh},0.5,$0.31,",
    ),
    "SCE": rows(
        "Energy Usage Information\nFor location: A\n\nData for period starting: 2030-01-14 00:00:00"
        "\nEnergy consumption time period,Usage(Real energy in kilowatt-hours),Reading quality",
        '"{s}\xa0to\xa0{e}","{kwh}",""',
        foot="Data for period starting: 2030-01-16 00:00:00  for 24 hours\n"
        "Energy consumption time period,Usage(Real energy in kilowatt-hours),Reading quality",
    ),
    "SDG&E": rows(
        "Name,A\nReading Start,1/14/2030 00:00\nTotal Usage,222\nUOM,kWh\n"
        "Meter Number,Date,Start Time,Duration,Consumption,Generation,Net",
        "0654,{s:%m/%d/%Y,%I:%M %p},60,{kwh},,{kwh}",
    ),
    "Texas": rows(
        "ESIID,USAGE_DATE,REVISION_DATE,USAGE_START_TIME,USAGE_END_TIME,USAGE_KWH,"
        "ESTIMATED_ACTUAL,CONSUMPTION_SURPLUSGENERATION",
        "'1044,{s:%m/%d/%Y},01/17/2030 07:31:12,{s:%H:%M},{e:%H:%M},{kwh},A,Consumption",
        "'1044,{s:%m/%d/%Y},01/17/2030 07:31:12,{s:%H:%M},{e:%H:%M},0.2,A,Surplus Generation",
    ),
    "a day in each row, by ends": days(
        "Account,Date,Units,{},Total",
        [f"{t:%I:%M %p}" for t in HOURS[1:25]],
        "7,{d:%m/%d/%Y},kWh,{kwh},111",
    ),
    "a day in each row, with kvarh": days(
        "MPAN,Date,Type,{}",
        [f"{t:%H:%M}" for t in HOURS[:24]],
        "12,{d:%d/%m/%Y},kWh,{kwh}",
        "12,{d:%d/%m/%Y},kVArh,{other}",
    ),
    "a day in each row, by ranges": days(
        "Unit: kWh\nDatum,{}", [f"{h:02}:00-{h + 1:02}:00" for h in range(24)], "{d:%d.%m.%Y},{kwh}"
    ),
    "a day in each row, by numbers": days(
        "Reading date,Unit,{},Max", [f"HE{h}" for h in range(1, 25)], "{d:%Y%m%d},kWh,{kwh},9"
    ),
    "Octopus": rows(
        "Consumption (kWh), Estimated Cost Inc. Tax (p), Start, End",
        "{kwh}, 30.1, {s:%Y-%m-%dT%H:%M}:00+00:00, {e:%Y-%m-%dT%H:%M}:00+00:00",
    ),
    "Glow": rows("epochTimestamp,kWh,dateTime", "{unix},{kwh},{s:%Y-%m-%dT%H:%M}:00Z"),
    "ESB": rows(
        "MPRN,Meter Serial Number,Read Value,Read Type,Read Date and End Time",
        "100,0034,{kwh},Active Import Interval (kW),{e:%d-%m-%Y %H:%M}",
        "100,0034,0.1,Active Export Interval (kW),{e:%d-%m-%Y %H:%M}",
    ),
    "Eloverblik": rows(
        "Målepunkt id;Fra dato;Til dato;Mængde;Måleenhed;Kvalitet;Type",
        "571313;{s:%d-%m-%Y %H:%M:%S};{e:%d-%m-%Y %H:%M:%S};{kwh},0;KWH;Målt;Tidsserie",
    ),
    "Fingrid": rows(
        "Mittauspisteen tunnus;Tuotteen tyyppi;Resoluutio;Yksikkötyyppi;Alkuaika;Määrä;Laatu",
        "6430;8716867000030;PT1H;kWh;{s:%Y-%m-%dT%H:%M}:00Z;{kwh},000000;OK",
    ),
    "OBIS in columns": rows(
        "Messzeitpunkt;1-0:1.8.0 [kWh];1-0:2.8.0 [kWh]",
        "{s:%d.%m.%Y %H:%M};{total};17",
        readings=True,
    ),
    "OBIS in rows": rows(
        "Datum;Uhrzeit;OBIS;Wert;Einheit;Status",
        "{s:%d.%m.%Y;%H:%M};1-1:1.29.0;{kwh};kWh;W",
        "{s:%d.%m.%Y;%H:%M};1-1:2.29.0;0,5;kWh;W",
        "{s:%d.%m.%Y;%H:%M};1-1:5.29.0;0,7;kvarh;W",
    ),
    "Fluvius": rows(
        "Van (datum);Van (tijdstip);Tot (datum);Tot (tijdstip);EAN-code;Meter;Metertype;Register;"
        "Volume;Eenheid;Validatiestatus",
        "{s:%d-%m-%Y;%H:%M:%S};{e:%d-%m-%Y;%H:%M:%S};5414;1SAG;Digitale meter;Afname {rate};{kwh},000;kWh;Uitgelezen",  # noqa: E501
        "{s:%d-%m-%Y;%H:%M:%S};{e:%d-%m-%Y;%H:%M:%S};5414;1SAG;Digitale meter;Injectie {rate};0,100;kWh;Uitgelezen",  # noqa: E501
    ),
    "P1": rows(
        "time,Import T1 kWh,Import T2 kWh,Export T1 kWh,Export T2 kWh,L1 max W,Total gas m3",
        T + ",{night},{day},10,20,{wh},700",
        readings=True,
    ),
    "Enedis": rows(
        "Identifiant PRM;Type de donnees;Date de debut;Date de fin;Grandeur physique;Unite\n"
        "1234;Courbe de charge;14/01/2030;16/01/2030;Energie active;W\nHorodate;Valeur",
        "{e:%Y-%m-%dT%H:%M}:00+00:00;{wh}",
    ),
    "Datadis": rows(
        "CUPS;Fecha;Hora;Consumo_kWh;Metodo_obtencion", "ES01;{s:%d/%m/%Y};{n};{kwh};R"
    ),
    "Home Assistant's energy page": "\n".join(
        [
            "entity_id,type,unit," + ",".join(f"{t:%Y-%m-%dT%H:%M}:00.000Z" for t in HOURS[:48]),
            "sensor.grid_in,grid_consumption,kWh," + ",".join(map(str, KWH * 2)),
            "sensor.grid_out,grid_return,kWh" + ",1" * 48,
            "sensor.boiler,gas_consumption,m³" + ",2" * 48,
        ]
    ),
    "Shelly": rows(
        "Date/time UTC,Active energy Wh (A),Returned energy Wh (A),Active energy Wh (B),"
        "Returned energy Wh (B),Active energy Wh (C),Returned energy Wh (C),Min V",
        T + ",{quarter}e3,1,{quarter}e3,1,{half}e3,1,229",
    ),
    "phases and their total": rows(
        "time,L1 (kW),L2 (kW),L3 (kW),Total (kW)", T + ",{half},{quarter},{quarter},{kwh}"
    ),
    "energy beside power": rows("time,kWh,kW,kVAh", T + ",{kwh},12,13"),
    "an end use": rows("time,Total HVAC kW,Building kW", T + ",1,{kwh}"),
    "the clock first": rows("Time,Power/kW", "{s:%H:%M %d/%m/%Y},{kwh}"),
    "a clock with no colon": rows("Date,Time,kW", "{s:%Y%m%d,%H%M},{kwh}"),
    "a date and an hour in ten digits": rows("time,kW", "{s:%Y%m%d%H},{kwh}"),
    "hours and minutes": rows("Date,Hour,Minute,kWh", "{s:%F},{s.hour},0,{kwh}"),
    "a day in each column": "Unit: kWh\nTime,14/01/2030,15/01/2030\n"
    + "".join(f"{h:02}:00,{kwh},{kwh}\n" for h, kwh in enumerate(KWH)),
    "pairs": json.dumps({"unit": "kW", "data": [[str(t), KWH[t.hour]] for t in HOURS[:48]]}),
    "times as keys": json.dumps({"unit": "kW", "data": {str(t): KWH[t.hour] for t in HOURS[:48]}}),
    "joules": rows("time,Gas [MJ],Electricity [J]", T + ",3,{j}"),
    "Tibber": json.dumps(
        {
            "nodes": as_json(
                **{"from": "{s}", "consumption": "{wh}", "consumptionUnit": "Wh", "cost": "1"}
            )
        }
    ),
}
SOLAR = {
    "Fronius": rows(
        "Date and time,Energy | Symo (1),Specific yield | Symo (1),PV production,Consumption"
        "\n[dd.MM.yyyy HH:mm],[Wh],[kWh/kWp],[Wh],[Wh]",
        "{s:%d.%m.%Y %H:%M},{wh},0.1,{wh},40",
    ),
    "SMA": rows(
        "sep=;\nVersion CSV1|Tool SE|Linebreaks CR/LF|Delimiter semicolon\n\n;SN: 21;SN: 21\n"
        ";STP 10;STP 10\n;Total yield;Power\n;Counter;Analog\ndd.MM.yyyy HH:mm:ss;kWh;kW",
        "{s:%d.%m.%Y %H:%M:%S};{total},000;1,500",
        readings=True,
    ),
    "Enphase": rows(
        "Date/Time,Energy Produced (Wh),Energy Consumed (Wh),Exported to Grid (Wh)",
        "{s} +0000,{wh},300,200",
        foot='Total,"222,000",14400,9600',
    ),
    "SolarEdge": rows(
        "Time,Consumption (W),System Production (W)", '{s:%d/%m/%Y %H:%M},"5","{wh}"'
    ),
    "SolarEdge's meters": json.dumps(
        {
            "energyDetails": {
                "timeUnit": "HOUR",
                "unit": "Wh",
                "meters": [
                    {"type": "Production", "values": as_json(date="{s}", value="{wh}")},
                    {"type": "FeedIn", "values": as_json(date="{s}", value="5")},
                ],
            }
        }
    ),
    "ninja": rows(
        "# Units: time in UTC, local_time in Asia/Tokyo, electricity in kW\n"
        "time,local_time,electricity",
        T + ",2030-01-14 09:00,{kwh}",
    ),
}
HISTORY = rows(
    "entity_id,state,last_changed",
    "sensor.house,{total},{s:%Y-%m-%dT%H:%M}:00.000Z",
    "sensor.garage,{night},{s:%Y-%m-%dT%H}:20:07.000Z",
    readings=True,
    foot="sensor.house,unavailable,2030-01-15T03:30:00.000Z",
)
NEM12 = "\n".join(
    ["100,NEM12,203001170000,A,B"]
    + [
        line
        for suffix, unit, values in [
            ("B1", "kWh", [1] * 24),
            ("E1", "kWh", KWH),
            ("Q1", "kvarh", KWH),
        ]
        for line in [
            f"200,6001234567,E1B1Q1,1,{suffix},N1,77,{unit},30,",
            *(f"300,{d:%Y%m%d},{','.join(f'{v / 2},{v / 2}' for v in values)},A,,,," for d in DAYS),
        ]
    ]
    + ["900"]
)


@pytest.fixture
def read(tmp_path):
    def read(*texts, key="load", tz="UTC", **options):
        files = [tmp_path / f"export{n}" for n in range(len(texts))]
        for file, text in zip(files, texts, strict=True):
            file.write_text(text, "utf-8")
        return read_series(list(map(str, files)), SeriesOptions(**options), tz, key)

    return read


def assert_the_two_days(log):
    assert list(log.table.start.dt.tz_localize(None)) == list(HOURS[:48])
    assert list(log.table.energy_kwh) == pytest.approx(KWH * 2)


@pytest.mark.parametrize("name", [*LOADS, *SOLAR])
def test_an_export_needs_no_option(read, name):
    assert_the_two_days(read((LOADS | SOLAR)[name], key="load" if name in LOADS else "solar"))


@pytest.mark.parametrize("separator", [",", ";", ", "])
def test_nem12_is_in_market_time(read, separator):
    table = read(NEM12.replace(",", separator), tz="Australia/Sydney").table
    assert table.start[0] == pd.Timestamp("2030-01-14T00:00+10:00")
    assert list(table.energy_kwh[::2] * 2) == KWH * 2


def test_sensors_that_report_at_different_times_are_channels(read):
    with pytest.raises(InputError, match=r"2 channels, 'sensor.garage', 'sensor.house'"):
        read(HISTORY)
    assert_the_two_days(read(HISTORY, channels="house", unit="kWh"))
    both = read(HISTORY, channels="all", unit="kWh")
    assert both.table.energy_kwh.sum() == pytest.approx(2 * sum(KWH) + 2 * sum(KWH[:7] + KWH[22:]))
    assert "counts as zero" in str(both.report.notes())


@pytest.mark.parametrize("names", [("Site A", "Depot"), ("Total Motors", "Shop"), ("1", "2")])
def test_a_meter_is_never_chosen_by_its_name(read, names):
    with pytest.raises(InputError, match="2 channels"):
        read(rows("time,Meter,kWh", *(f"{T},{name},{{kwh}}" for name in names)))


def test_a_meter_that_replaces_another_follows_on(read):
    old, new = (rows("", f"{T},{meter},{{kwh}}").splitlines() for meter in ("old", "new"))
    assert_the_two_days(read("\n".join(["time,Meter,kWh", *old[1:20], *new[20:]])))


def test_a_running_total_carries_on_from_one_file_to_the_next(read):
    head, *lines = LOADS["P1"].splitlines()
    assert_the_two_days(read(*("\n".join([head, *part]) for part in (lines[22:], lines[:24]))))


def test_each_channel_has_its_own_repeated_hour(read):
    hours = pd.date_range("2030-10-27", periods=25, freq="h", tz="Europe/Oslo")
    lines = [f"{t:%F %H:%M},{m},{KWH[n % 24] * m}" for n, t in enumerate(hours) for m in (1, 2)]
    table = read("\n".join(["time,meter,kWh", *lines]), tz="Europe/Oslo", channels="all").table
    assert list(table.start) == list(hours)
    assert list(table.energy_kwh) == [3 * kwh for kwh in [*KWH, KWH[0]]]


@pytest.mark.parametrize("day", ["2030-03-31", "2030-10-27"])
@pytest.mark.parametrize("minutes", [15, 60])
def test_an_end_at_the_change_may_be_on_either_clock(read, day, minutes):
    step = pd.Timedelta(minutes=minutes)
    starts = pd.date_range(day, periods=20, freq=step, tz="Europe/Lisbon")
    for ends in (starts + step, starts.tz_localize(None) + step):
        text = "end,kW\n" + "".join(f"{t:%F %H:%M},{KWH[n]}\n" for n, t in enumerate(ends))
        assert list(read(text, tz="Europe/Lisbon").table.start) == list(starts)


def test_short_and_long_days_in_rows(read):
    head = "Date," + ",".join(f"kWh_{n}" for n in range(1, 51))
    for day, count in [("2030-03-31", 46), ("2030-06-01", 48), ("2030-10-27", 50)]:
        log = read(f"{head}\n{day}" + ",1" * count + "," * (50 - count), tz="Europe/London")
        assert list(log.table.start) == list(
            pd.date_range(day, periods=count, freq="30min", tz="Europe/London")
        )


def test_customers_in_rows_of_days_are_channels(read):
    headers = [f"{h}:00" for h in range(24)]
    text = days("Customer,Date,{}", headers, "1,{d:%F},{other}", "2,{d:%F},{kwh}")
    assert_the_two_days(read(text, channels="2", unit="kWh"))


def test_an_export_that_is_read_as_a_load_gets_a_warning(read):
    notes = read(rows("time,Export kWh", T + ",{kwh}")).report.notes()
    assert "may be an export" in warnings_first(notes)["warnings"][0]


def test_a_charging_log_is_no_load(read):
    with pytest.raises(InputError, match="no column for the date and time"):
        read(rows("arrival,departure,energy_kwh", "{s},{e},{kwh}"))


def test_export_is_not_taken_for_solar_output(read):
    with pytest.raises(InputError, match="2 channels"):
        read(rows("time,Import kWh,Export kWh", T + ",1,{kwh}"), key="solar")


def test_numbered_meters_are_not_hours(read):
    head = "time," + ",".join(f"Flat {n} kWh" for n in range(1, 25))
    assert_the_two_days(read(rows(head, T + ",{kwh}" * 24), channels="Flat 7"))


@pytest.mark.parametrize("cell", ["14 Janu@ry 3am", "2030-02-30 03:00", "", "soon"])
def test_a_value_with_no_readable_time_is_an_error(read, cell):
    with pytest.raises(InputError, match=r"row 5.*cannot be read as a time"):
        read(rows("time,kWh", T + ",{kwh}").replace("2030-01-14 03:00", cell))


@pytest.mark.parametrize("form", ["%Y|%j|%H", "%y%m%d%H%M00W", "%Y%m%d%H00000"])
def test_a_year_of_unreadable_times_is_not_counted_from_january(read, form):
    hours = pd.date_range("2030-07-01", periods=8760, freq="h").strftime(form)
    with pytest.raises(InputError, match="'time'"):
        read("time,kW\n" + ",1\n".join(hours) + ",1")


def test_a_logger_whose_clock_wanders_leaves_no_gaps(read):
    seconds = [10 * n + (n % 7 == 3) for n in range(361)]
    text = "time,W\n" + "".join(
        f"{HOURS[0] + pd.Timedelta(seconds=s)},1000\n" for s in seconds[:-1]
    )
    assert read(text).table.energy_kwh.sum() == pytest.approx(1)


def total_file(values, header="kWh"):
    return f"time,{header}\n" + "".join(f"{t},{v}\n" for t, v in zip(HOURS, values, strict=False))


SO_FAR = [sum((KWH * 2)[:n]) for n in range(49)]


@pytest.mark.parametrize(
    "damage",
    [
        lambda n, value: value,
        lambda n, value: 0 if n in (10, 11, 30) else value,  # the logger lost the meter
        lambda n, value: 99_999 if n == 20 else value,
        lambda n, value: value - 100 if n in (20, 21) else value,
        lambda n, value: value - 8000 - SO_FAR[29] if n >= 30 else value,  # a new meter
    ],
)
def test_a_damaged_running_total_keeps_its_energy(read, damage):
    table = read(total_file([damage(n, 8000 + kwh) for n, kwh in enumerate(SO_FAR)])).table
    assert table.energy_kwh.sum() == pytest.approx(2 * sum(KWH))
    assert 0 < table.energy_kwh.min() <= table.energy_kwh.max() <= max(KWH)


def test_a_total_that_starts_again_each_day(read):
    values = [0, *SO_FAR[1:25], *SO_FAR[1:25]]
    with pytest.raises(InputError, match=r"load.running_total=true"):
        read(total_file(values))
    assert_the_two_days(read(total_file(values), running_total=True))
    assert_the_two_days(read(total_file(values, "Energy today (kWh)")))
    assert read(total_file(values), running_total=False).table.energy_kwh.sum() == sum(values)


def test_a_net_meter_runs_backwards(read):
    text = total_file([8000 + kwh - 5 * n for n, kwh in enumerate(SO_FAR)])
    with pytest.raises(InputError, match="running_total"):
        read(text)
    assert list(read(text, running_total=True).table.energy_kwh) == [kwh - 5 for kwh in KWH * 2]


@pytest.mark.parametrize(
    "day", [[0, 3, 7, 7, 0, 0] * 4, [0] * 6 + [1, 2, 4, 6, 8, 9, 8, 6, 4, 2, 1] + [0] * 7, [5] * 24]
)
def test_ordinary_loads_are_no_totals(read, day):
    assert list(read(total_file(day * 2, "Total kWh")).table.energy_kwh) == day * 2
