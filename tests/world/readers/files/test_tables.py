"""Files as cells and numbers, and the limits on them."""

import gzip
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from parkwatt.grid.basics import input_limits
from parkwatt.grid.basics.errors import InputError
from parkwatt.world.readers.files.tables import read_table
from parkwatt.world.readers.files.text import read_text
from parkwatt.world.readers.occupancy import read_occupancy


@pytest.fixture
def saved(tmp_path):
    def saved(content):
        file = tmp_path / "file"
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return file

    return saved


def test_rows_keep_the_numbers_that_a_spreadsheet_shows(saved):
    table = read_table(saved('Title\n\nname,size,size\na,1,2\n\n"b\nc",3\n,,\nd,5,6,\n'))
    assert table.title == "Title"
    assert list(table.cells) == ["name", "size", "size (column 3)"]
    assert table.cells.T.to_dict("list") == {
        4: ["a", "1", "2"],
        6: ["b\nc", "3", ""],
        8: ["d", "5", "6"],
    }


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        ("1.234|0.5", [1.234, 0.5]),
        ("1.234|0,5", [1234, 0.5]),
        ("1,234|0.5", [1234, 0.5]),
        ("1,234|12,25", [1.234, 12.25]),
        ("1.234,567|1,234,567.5|1.234.567", [1234.567, 1234567.5, 1234567]),
        ("1 234,5|1'234.5|1\u202f234\u202f567", [1234.5, 1234.5, 1234567]),
        ("−5|(5.5)|5-|-$5|€ 5,5|1e3", [-5, -5.5, -5, -5, 5.5, 1000]),
        ("n/a|1.2.3|about 5|1e999|1 2|12,34.5", [np.nan] * 6),
    ],
)
def test_numbers(saved, cells, numbers):
    table = read_table(saved("name\tvalue\n" + "".join(f"a\t{c}\n" for c in cells.split("|"))))
    np.testing.assert_array_equal(table.numbers("value"), numbers)


def test_a_number_that_could_be_either_is_a_question(saved):
    table = read_table(saved("name;value\na;1.234\n"))
    with pytest.raises(InputError, match=r"row 2.*1\.234 or 1234"):
        table.numbers("value")
    assert table.numbers("value", below=100) == table.numbers("value", "point") == 1.234


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_text(saved, encoding):
    assert read_text(saved('name\xa0= "Süd €"\r\n'.encode(encoding))) == 'name = "Süd €"\n'


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("1,2\n3,4", "no header"),
        ("a,b\n1,2,3", "row 2: this row has more cells"),
        ("<html>", "web page"),
        ('{"a": [{"b": 1}', "line 1: this is not valid JSON"),
        (b"PAR1 and no more", "Parquet"),
        (gzip.compress(b"a,b\n" * 100)[:20], "compressed file is damaged"),
        ("[" * 100_000, "nested more than the limit"),
        ("[" + '{"a":' * 40 + "1" + "}" * 40 + "]", "nested more than the limit"),
        ("a," * 3000 + "\n" + "1," * 3000, "2,000 columns"),
        ("a,b" + "\n" * 5_000_002, "5,000,000 rows"),
    ],
    ids=range(11),
)
def test_refusals(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_table(saved(content))


def test_a_file_that_unpacks_too_large_is_never_held(saved, monkeypatch):
    monkeypatch.setattr(input_limits, "MAX_FILE_BYTES", 2**25)
    file = saved(gzip.compress(bytes(2**20)) * 100)
    tracemalloc.start()
    with pytest.raises(InputError, match=r"32 MiB \(after decompression\)"):
        read_table(file)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 2**23


def test_repeated_text_in_parquet_counts_in_full(saved, monkeypatch):
    monkeypatch.setattr(input_limits, "MAX_FILE_BYTES", 100_000)
    with pytest.raises(InputError, match="after decompression"):
        read_table(saved(pd.DataFrame({"a": ["x" * 1000] * 1000}).to_parquet()))


def test_damaged_text_in_parquet(saved):
    whole = pd.DataFrame({"a": ["needle"]}).to_parquet(compression=None)
    with pytest.raises(InputError, match="Parquet file is damaged"):
        read_table(saved(whole.replace(b"needle", b"nee\xffle")))


def test_occupancy(saved):
    rows = ["A;10:00;1.300", "A;08:00;5", "A;08:00;5", "A;09:00;-2", "B;08:00;1"]
    file = saved(
        "Parkhaus;Zeit;Belegt;Kapazität\n"
        + "".join(row.replace(";", ";14.03.2024 ", 1) + ";1.200\n" for row in rows)
    )
    with pytest.raises(InputError, match=r"car_park.*'A', 'B'"):
        read_occupancy(file)
    log = read_occupancy(file, "a")
    assert list(log.table.time.dt.hour) == [8, 10]
    assert list(log.table["count"]) == [5, 1200]
    assert log.report.skipped == {"other_car_park": 1, "negative_count": 1, "duplicate": 1}


def test_a_car_park_that_the_file_cannot_tell_apart_gets_a_note(saved):
    log = read_occupancy(saved("time,count\n2024-03-14 08:00,5\n"), "North")
    assert any("all counts are used for 'North'" in note for note in log.report.notes())


@pytest.mark.parametrize("wanted", [None, "North", "north"])
def test_a_car_park_in_two_letter_cases_is_one(saved, wanted):
    text = "car_park,time,count\nNorth,2024-03-14 08:00,5\nNORTH,2024-03-14 09:00,6\n"
    log = read_occupancy(saved(text + "Nor-th,2024-03-14 10:00,7\n" * bool(wanted)), wanted)
    assert list(log.table["count"]) == [5, 6]
    assert "'North', 'NORTH' are treated as one car park" in " ".join(log.report.notes())
