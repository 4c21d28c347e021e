"""Layouts, units and languages that exports come in."""

import json
from pathlib import Path

import pytest

from parkwatt.world import InputError, PriceFiles, SessionFiles, read_prices, read_sessions
from parkwatt.world.readers.columns.options import LoadFiles
from parkwatt.world.readers.prices.units import price_unit
from parkwatt.world.readers.series.reader import read_load

CASES = Path(__file__).parents[2] / "cases"
HOURS = [f"2025-03-13T0{hour}:00:00Z" for hour in range(4)]
ROWS = [{"start": hour, "price_per_mwh": 10 * n} for n, hour in enumerate(HOURS, 1)]
STAYS = [{"start": HOURS[n], "end": HOURS[n + 1], "kwh": n + 1} for n in range(3)]


@pytest.fixture
def saved(tmp_path):
    def write(*contents):
        files = [tmp_path / f"file-{number}" for number in range(len(contents))]
        for file, content in zip(files, contents, strict=True):
            file.write_text(content if isinstance(content, str) else json.dumps(content), "utf-8")
        return files

    return write


def per_mwh(files, **options):
    return pytest.approx(
        list(1000 * read_prices(PriceFiles(files=files, **options)).table.price_per_kwh)
    )


def energies(files, **options):
    return pytest.approx(list(read_sessions(SessionFiles(files=files, **options)).table.energy_kwh))


@pytest.mark.parametrize(
    ("text", "currency", "per_kwh"),
    [
        ("Prix (c€/kWh)", "EUR", 100),
        ("€c/kWh", "EUR", 100),
        ("Prix (C€/K Wh)", "EUR", 100),
        ("cEUR/kWh", "EUR", 100),
        ("Precio (cént./kWh)", None, 100),
        ("eurocent per kWh", "EUR", 100),
        ("GBp/kWh", "GBP", 100),
        ("GBP/kWh", "GBP", 1),
        ("öre/kWh", None, 100),
        ("gr/kWh", "PLN", 100),
        ("price_eur_per_mwh", "EUR", 1000),
        ("centsPerKwh", None, 100),
        ("SpotPriceEUR", "EUR", None),
        ("Price ($/MWHr)", "USD", 1000),
        ("EUR/100 kWh", "EUR", 100),
        ("EUR/Wh", "EUR", 0.001),
        ("Price (THB/kWh)", "THB", 1),
        ("Zone C price/kWh", None, 1),
    ],
)
def test_units(text, currency, per_kwh):
    assert price_unit(text) == (currency, per_kwh, "")


@pytest.mark.parametrize(
    ("header", "cell"),
    [("Price (mills/kWh)", ""), ("Price (€/GJ)", ""), ("k€/MWh", ""), ("€/MWh,unit", ",ct/kWh")],
)
def test_a_unit_in_doubt_is_a_question(saved, header, cell):
    files = saved(f"start,{header}\n{HOURS[0]},0.5{cell}")
    with pytest.raises(InputError, match=r"prices\.unit=per_mwh"):
        per_mwh(files)
    assert per_mwh(files, unit="per_mwh") == [0.5]


@pytest.mark.parametrize(
    "content",
    [
        {"yesterday": ROWS[:1], "today": ROWS[1:3], "tomorrow": ROWS[3:], "later": []},
        [{"date": HOURS[0], "meanPrice": 25, "hours": rows} for rows in (ROWS[:2], ROWS[2:])],
        [{"at": HOURS[0], "today": ROWS[:3], "tomorrow": ROWS[3:]}],
        {"homes": [{"plan": {"days": [{"rows": ROWS[:1]}, {"rows": ROWS[1:]}]}}]},
        {"prices": ROWS, "areas": [{"code": code} for code in "abcdefg"]},
        [ROWS[:2], ROWS[2:]],
    ],
)
def test_json_prices_are_never_cut_short(saved, content):
    assert per_mwh(saved(content)) == [10, 20, 30, 40]


@pytest.mark.parametrize(
    "content",
    [
        {"active": STAYS[:1], "finished": STAYS[1:]},
        [{"charger": "a", "seen": HOURS[0], "sessions": STAYS[:2]}, {"sessions": STAYS[2:]}],
        [stay | {"samples": [{"time": hour, "kwh": 9} for hour in HOURS]} for stay in STAYS],
    ],
)
def test_json_sessions_are_never_cut_short(saved, content):
    assert energies(saved(content)) == [1, 2, 3]


def test_two_levels_that_both_look_like_sessions_are_a_question(saved):
    files = saved([{"start": HOURS[0], "end": HOURS[3], "kwh": 6, "phases": STAYS}])
    with pytest.raises(InputError, match=r"sessions\.sheet=NAME"):
        energies(files)
    assert (energies(files, sheet="top"), energies(files, sheet="phases")) == ([6], [1, 2, 3])


def test_declarations_survive_pandas():
    table = read_sessions(SessionFiles(files=CASES / "acn-through-pandas.csv")).table
    assert table.declared_energy_kwh.tolist()[1:] == [20, 20]
    assert table.declared_departure.dt.hour.tolist()[1:] == [20, 21]


def test_a_flag_orders_the_repeated_hour():
    assert per_mwh(CASES / "ercot-repeated-hour.csv") == [124, 125, 126, 127, 128]


def entsoe(*series, head=""):
    parts = (
        "<TimeSeries><currency_Unit.name>EUR</currency_Unit.name><curveType>A03</curveType>"
        "<price_Measure_Unit.name>MWH</price_Measure_Unit.name><Period><timeInterval>"
        f"<start>{HOURS[0]}</start><end>{HOURS[3]}</end></timeInterval>"
        f"<resolution>{resolution}</resolution>"
        + "".join(
            f"<Point><position>{at}</position><price.amount>{price}</price.amount></Point>"
            for at, price in points.items()
        )
        + "</Period></TimeSeries>"
        for resolution, points in series
    )
    root = "Publication_MarketDocument"
    return f'<?xml version="1.0"?>{head}<{root} xmlns="urn:x">{"".join(parts)}</{root}>'


def test_entsoe_xml_repeats_the_points_that_it_leaves_out(saved):
    files = saved(entsoe(("PT60M", {1: 50, 3: -5}), ("PT30M", {1: 7})))
    with pytest.raises(InputError, match="--series NAME from 'PT30M', 'PT60M'"):
        per_mwh(files)
    assert per_mwh(files, series="PT60M") == [50, 50, -5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (entsoe(("PT60M", {1: "&a;"}), head='<!DOCTYPE x [<!ENTITY a "1">]>'), "DOCTYPE"),
        (entsoe(("PT60M", {4: 1})), "positions do not fit"),
        (entsoe(("PT60M", {1: 1}))[:-9], "damaged"),
        (entsoe(), "has no prices"),
    ],
)
def test_bad_xml_is_refused(saved, text, message):
    with pytest.raises(InputError, match=message):
        per_mwh(saved(text))


@pytest.mark.parametrize(
    "text",
    [
        "Fecha de inicio;Fecha de fin;Energía (kWh)\n13/03/2025 08:30;13/03/2025 17:00;7,5",
        "Data inizio;Ora inizio;Data fine;Ora fine;Energia erogata (kWh)\n"
        "13/03/2025;08:30;13/03/2025;17:00;7,5",
        "Início da sessão;Duração (min);Consumo (kWh)\n13 de março de 2025 08:30;510;7,5",
        "Date demarrage;Date arrêt;Consommation (Wh)\n13/03/2025 08:30;13/03/2025 17:00;7500",
        "Date,Start hour,End hour,kWh\n2025-03-13,8.5,17,7.5",
        "Date,Hour,Duration (h),kWh\n2025-03-13,8.5,8.5,7.5",
        "2025-03-13 08:30,2025-03-13 17:00,7.5",
        "Export\n\n2025-03-13 08:30,2025-03-13 17:00,7.5\n2025-03-14 08:30,2025-03-14 17:00,",
        "13.03.2025;08:30;13.03.2025;17:00;7,5",
    ],
)
def test_one_session_in_many_forms(saved, text):
    row = read_sessions(SessionFiles(files=saved(text))).table.iloc[0]
    assert (
        f"{row.arrival:%F %R} {row.departure:%R} {row.energy_kwh}" == "2025-03-13 08:30 17:00 7.5"
    )


def test_prices_by_date_and_hour_in_spanish(saved):
    rows = "".join(f"13/03/2025;{hour};{hour},5\n" for hour in range(1, 25))
    assert per_mwh(saved(f"Fecha;Hora;Precio (€/MWh)\n{rows}")) == [h + 0.5 for h in range(1, 25)]


@pytest.mark.parametrize("typed", ["Kr. sand", "Kr.\xa0sand"])
def test_a_no_break_space_in_a_series_name(saved, typed):
    rows = zip(HOURS, ["Kr.\xa0sand", "Kr. sand", "Oslo"], strict=False)
    text = "start,area,EUR/MWh\n" + "".join(f"{hour},{area},5\n" for hour, area in rows)
    assert per_mwh(saved(text), series=typed) == [5, 5]


def test_columns_with_no_header_can_be_named(saved):
    files = saved("7,2025-03-13 08:30,2025-03-13 17:00,4.5")
    with pytest.raises(InputError, match="no header"):
        energies(files)
    assert energies(files, columns={"energy": "column 4"}) == [4.5]


@pytest.mark.parametrize(
    ("second", "expected"),
    [
        (["08:00:41,12:00:09,10.04"], [10.04]),
        (["07:59:41,11:59:39,9.96"], [9.96]),
        (["08:00:41,12:00:09,10.04", "08:00:42,12:00:09,10.04"], [10.04, 10.04]),
        (["08:01:41,12:00:09,10.04"], [10, 10.04]),
        (["08:00:41,12:00:09,12.04"], [10, 12.04]),
    ],
)
def test_exports_that_differ_in_precision(saved, second, expected):
    def log(rows):
        days = (f"2025-03-13 {row}".replace(",", ",2025-03-13 ", 1) for row in rows)
        return "\n".join(["arrival,departure,energy_kwh", *days])

    assert energies(saved(log(["08:00,12:00,10"]), log(second))) == expected
    assert energies(saved(log(second), log(["08:00,12:00,10"]))) == expected


def test_an_energy_column_that_the_meters_contradict_is_a_question(saved):
    rows = [
        f"{HOURS[n]},{HOURS[n + 1]},{100 + 5 * n},{105 + 5 * n},{105 + 5 * n}" for n in range(3)
    ]
    files = saved("\n".join(["start,end,meter start kWh,meter stop kWh,energy kWh", *rows]))
    with pytest.raises(InputError, match=r"sessions\.columns\.energy= "):
        energies(files)
    assert energies(files, columns={"energy": ""}) == [5, 5, 5]
    assert energies(files, columns={"meter_start": ""}) == [105, 110, 115]


def test_one_record_in_an_envelope(saved):
    assert energies(saved({"timestamp": HOURS[0], "data": STAYS[2]})) == [3]


def test_a_duration_beyond_its_stay_is_noted(saved):
    files = saved(f"start,end,Duration (h),kWh\n{HOURS[0]},{HOURS[1]},9,5")
    assert "longer than the time from arrival" in str(
        read_sessions(SessionFiles(files=files)).report.assumed
    )


def test_a_row_of_words_is_the_header_of_rows_that_name_a_unit(saved):
    rows = [f"sensor.grid_energy_kwh,2,{hour}" for hour in HOURS]
    files = saved("\n".join(["entity_id,state,last_changed", *rows]))
    log = read_load(LoadFiles(files=files))
    assert [*log.report.recognised.values()] == [{"start": "last_changed", "load": "state"}]
    assert list(log.table.energy_kwh) == [2] * 4


def test_a_header_with_a_unit_of_energy_is_no_time(saved):
    rows = [f"{hour},{kwh}" for hour, kwh in zip(HOURS, (0, 1, 3, 6), strict=True)]
    files = saved("\n".join(["Time,E-Today(kWh)", *rows]))
    assert list(read_load(LoadFiles(files=files)).table.energy_kwh) == [1, 2, 3]


def test_the_question_about_a_unit_lists_the_small_ones_too(saved):
    files = saved("\n".join(["time,energy", *(f"{hour},5" for hour in HOURS)]))
    with pytest.raises(InputError, match=r"unit=kWh \(or Wh, .* W, kW or MW"):
        read_load(LoadFiles(files=files))
