"""Every reader refuses input beyond the shared limits, and names the limit."""

import json

import pytest

from parkwatt.grid import InputError
from parkwatt.grid.basics import limits
from parkwatt.world.readers.files.json_text import load_json
from parkwatt.world.readers.files.xml import parsed


@pytest.mark.parametrize("depth", [33, 600, 100_000])
def test_deep_nesting_is_refused(depth):
    with pytest.raises(InputError, match="limit of 32 deep"):
        load_json('{"a":' * depth + "1" + "}" * depth, "file")
    with pytest.raises(InputError, match="limit of 32 deep"):
        parsed("<a>" * depth + "</a>" * depth, "file")


def test_brackets_and_quotes_inside_strings_are_not_nesting():
    value = ["\\", '"[' * 50, "{" * 50]
    for _ in range(31):
        value = [value]
    assert load_json(json.dumps(value), "file") == value


def test_values_count_also_in_json_that_is_saved_inside_json(monkeypatch):
    monkeypatch.setattr(limits, "MAX_JSON_VALUES", 100)
    with pytest.raises(InputError, match="100 JSON values"):
        load_json(json.dumps({"table": json.dumps([0] * 101)}), "file")


@pytest.mark.parametrize("text", ["", "[1,", "9" * 5000])
def test_damaged_json_is_an_input_error(text):
    with pytest.raises(InputError, match="file"):
        load_json(text, "file")
