"""Workbooks with a sheet for each month, which are rarely laid out exactly alike."""

import openpyxl
import pytest

from parkwatt.grid.basics.errors import InputError, warnings_first
from parkwatt.world import SessionFiles, read_sessions

HEADER = ["arrival", "departure", "energy_kwh"]
JANUARY = ["2025-01-14 08:00", "2025-01-14 12:00", 5]
FEBRUARY = ["2025-02-14 08:00", "2025-02-14 10:00", 7]


def read(tmp_path, january, february):
    book = openpyxl.Workbook()
    for name, rows in {"Jan": january, "Feb": february}.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "log.xlsx")
    return read_sessions(SessionFiles(files=[tmp_path / "log.xlsx"]))


@pytest.mark.parametrize(
    "february",
    [
        [HEADER[::-1], FEBRUARY[::-1]],
        [["remark", *HEADER], ["paid", *FEBRUARY]],
        [[], [None, *HEADER], [None, *FEBRUARY]],
    ],
    ids=["reordered", "extra column", "shifted"],
)
def test_sheets_are_joined_by_their_headers(tmp_path, february):
    table = read(tmp_path, [HEADER, JANUARY], february).table
    assert table.energy_kwh.tolist() == [5, 7]
    assert table.departure.dt.hour.tolist() == [12, 10]


def test_a_similar_sheet_that_is_left_out_gets_a_warning(tmp_path):
    log = read(tmp_path, [HEADER, JANUARY], [[*HEADER, "owner"], [*FEBRUARY, "A"]])
    (warning,) = warnings_first(log.report.notes())["warnings"]
    assert "'Feb' is read, and not 'Jan'" in warning


def test_sheets_with_different_columns_are_not_joined(tmp_path):
    with pytest.raises(InputError, match=r"sessions\.sheet=NAME"):
        read(tmp_path, [HEADER, JANUARY], [["start", "end", "kWh"], FEBRUARY])
