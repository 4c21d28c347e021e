"""The manual names all that authors of policies and contracts can import, and are handed."""

import dataclasses
import re
from pathlib import Path

import pytest

from parkwatt import agents, grid

DOCS = Path(__file__).parents[2] / "docs"
RECORDS = ["Booking", "Briefing", "Decision", "Payment", "Reading", "Usage", "Vehicle", "Visit"]
RECORDS += ["GridView", "Outlook", "Terms", "Trip"]


def names_in_code(text):
    return set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", text))))


def test_every_export_is_in_the_manual():
    manual = "\n".join(page.read_text("utf-8") for page in DOCS.glob("*.md"))
    assert {*agents.__all__, *grid.__all__} <= names_in_code(manual)


@pytest.mark.parametrize("kind", [*(getattr(agents, name) for name in RECORDS), grid.Market])
def test_every_field_of_a_record_is_in_its_table(kind):
    page, name = "\n".join(path.read_text("utf-8") for path in DOCS.glob("*.md")), kind.__name__
    table = re.search(rf"(?s)(### {name}\n|\| `{name}` field).*?\|---(.*?)(\n\n|$)", page)[2]
    fields = getattr(kind, "_fields", None) or [field.name for field in dataclasses.fields(kind)]
    assert {name for name in fields if not name.startswith("_")} <= names_in_code(table)
