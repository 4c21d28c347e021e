import pytest

from parkwatt.grid import InputError
from parkwatt.world.readers.columns.options import LoadFiles
from parkwatt.world.readers.series.reader import read_load


@pytest.fixture
def read(tmp_path):
    def build(text, **options):
        (file := tmp_path / "meter.csv").write_text(text, "utf-8")
        return read_load(LoadFiles(files=[file], **options), "Europe/Oslo")

    return build


@pytest.mark.parametrize(
    "text",
    [
        "start,kWh\n2025-03-10 08:00,1.5\n2025-03-10 08:30,2",
        "Time,Power (kW)\n2025-03-10 08:30,4\n2025-03-10 08:00,3",
        "end,Load [W]\n2025-03-10T07:30Z,3000\n2025-03-10T08:00Z,4000",
        "Fra;Til;KWH 30 Forbruk\n10.03.2025 08:00;10.03.2025 08:30;1,5\n"
        "10.03.2025 08:30;10.03.2025 09:00;2,0",
    ],
)
def test_layouts_and_units_agree(read, text):
    table = read(text, day_first=True).table
    assert table.energy_kwh.tolist() == pytest.approx([1.5, 2])
    assert table.start.dt.strftime("%H:%M").tolist() == ["07:00", "07:30"]


def test_a_running_total_is_differenced(read):
    load = read("time,kWh\n" + "".join(f"2025-03-10 {h:02}:00,{900 + h * h}\n" for h in range(13)))
    assert load.table.energy_kwh.tolist() == list(range(1, 24, 2))
    assert "running total" in " ".join(load.report.notes())


@pytest.mark.parametrize(
    ("header", "cells", "advice", "option"),
    [
        ("value", "2", "meter.unit=kWh", {"unit": "kWh"}),
        ("L1 kWh,L2 kWh", "2,3", "meter.columns.load", {"columns": {"load": "L1 kWh"}}),
    ],
)
def test_a_doubt_is_a_question_whose_answer_works(read, header, cells, advice, option):
    text = f"time,{header}\n2025-03-10 08:00,{cells}\n2025-03-10 09:00,{cells}"
    with pytest.raises(InputError, match=advice):
        read(text)
    assert read(text, **option).table.energy_kwh.sum() == 4


def test_rows_that_cannot_be_read_are_counted(read):
    load = read("time,kWh\n2025-03-10 08:00,1\n2025-03-10 09:00,\n2025-03-10 10:00,2")
    assert (load.report.rows, load.report.used) == (3, 2)


@pytest.mark.parametrize(
    ("unit", "total_kwh"), [("K W", 4), ("kW h", 8), ("K Wh", 8), ("kW·h", 8), ("W", 0.004)]
)
def test_a_unit_may_be_spaced_out(read, unit, total_kwh):
    rows = [f"2025-03-13 {time},2" for time in ("00:00", "00:30", "01:00", "01:30")]
    load = read("\n".join([f"time,Load ({unit})", *rows]))
    assert load.table.energy_kwh.sum() == pytest.approx(total_kwh)
