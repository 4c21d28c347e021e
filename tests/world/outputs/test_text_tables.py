"""Tables as text."""

from parkwatt.world.outputs.overview import money
from parkwatt.world.outputs.page import Table, table_lines


def test_columns_are_aligned_by_their_width_on_the_screen():
    table = Table("", ["lot", "profit"], [["駐車場", money(5, "NOK", 0)], ["a\x1b", "7"]])
    assert list(table_lines(table)) == [
        "  lot     profit",
        "  駐車場   NOK\N{NO-BREAK SPACE}5",
        "  a\\x1b        7",
    ]


def test_a_wide_table_wraps_its_headings_and_keeps_its_row_names():
    table = Table("", ["", "energy margin", "unmet energy"], [["llf", "1.00", "2.00"]])
    assert [line.split() for line in table_lines(table, 22)] == [
        ["energy", "unmet"],
        ["margin", "energy"],
        ["llf", "1.00", "2.00"],
    ]
