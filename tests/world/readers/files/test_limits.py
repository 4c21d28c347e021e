"""Every reader refuses input beyond the shared limits, and names the limit."""

import gzip
import json

import pytest

from parkwatt.grid import InputError
from parkwatt.grid.basics import input_limits
from parkwatt.world.readers.columns.options import LoadFiles
from parkwatt.world.readers.files.json_text import load_json
from parkwatt.world.readers.files.xml import parse_xml
from parkwatt.world.readers.series.reader import read_load


@pytest.mark.parametrize("depth", [33, 600, 100_000])
def test_deep_nesting_is_refused(depth):
    with pytest.raises(InputError, match="limit of 32 levels deep"):
        load_json('{"a":' * depth + "1" + "}" * depth, "file")
    with pytest.raises(InputError, match="limit of 32 levels deep"):
        parse_xml("<a>" * depth + "</a>" * depth, "file")


def test_brackets_and_quotes_inside_strings_are_not_nesting():
    value = ["\\", '"[' * 50, "{" * 50]
    for _ in range(31):
        value = [value]
    assert load_json(json.dumps(value), "file") == value


def test_values_count_also_in_json_that_is_saved_inside_json(monkeypatch):
    monkeypatch.setattr(input_limits, "MAX_JSON_VALUES", 100)
    with pytest.raises(InputError, match="100 JSON values"):
        load_json(json.dumps({"table": json.dumps([0] * 101)}), "file")


@pytest.mark.parametrize("text", ["", "[1,", "9" * 5000])
def test_damaged_json_is_an_input_error(text):
    with pytest.raises(InputError, match="file"):
        load_json(text, "file")


@pytest.mark.parametrize("line_end", [b"\n", b"\r"])
def test_a_compressed_column_of_too_many_rows_is_refused(tmp_path, line_end):
    (file := tmp_path / "load.gz").write_bytes(gzip.compress((b"1" + line_end) * 5_000_010, 1))
    with pytest.raises(InputError, match="5,000,000 rows"):
        read_load(LoadFiles(files=file))
