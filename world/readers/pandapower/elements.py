"""The rows of a pandapower network's tables, with errors that name the element and the field."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from math import isfinite
from numbers import Real
from typing import Any

import pandas as pd

from ....grid.basics.errors import InputError
from ....grid.feeder.equipment import SOURCE


@dataclass(frozen=True)
class Element:
    """One row of a table. `fields` leaves out the cells that are blank."""

    table: str
    index: Any
    fields: dict[str, Any]

    def __str__(self) -> str:
        return f"{self.table} {self.index}"

    def number(self, field: str, default: float | None = None) -> float:
        """Read a number. Without a default, the field is required."""
        value = self.fields.get(field, default)
        if not isinstance(value, Real) or not isfinite(value):
            found = "missing" if value is None else repr(value)
            raise InputError(f"{self}: {field} is {found}, but a number is needed.")
        return float(value)

    def positive(self, field: str, default: float | None = None) -> float:
        """Read a number that must be above zero."""
        if (value := self.number(field, default)) <= 0:
            raise InputError(f"{self}: {field} is {value:g}. It must be above zero.")
        return value

    def flag(self, field: str, default: bool = False) -> bool:
        """Read true or false."""
        if (value := self.fields.get(field, default)) not in (True, False):
            raise InputError(f"{self}: {field} is {value!r}. Give true or false.")
        return bool(value)

    @property
    def in_service(self) -> bool:
        return self.flag("in_service", True)

    def unsupported(self, field: str, advice: str) -> InputError:
        """Make the error for a field that would change the result and is not modelled."""
        return InputError(f"{self}: {field} = {self.fields[field]} is not modelled. {advice}")


class Network:
    """The tables and the settings of a pandapower network.

    Attributes:
        options: The options of `runpp` that were saved with it.
        warnings: What the reader has had to leave out so far.
    """

    def __init__(self, net: Mapping[str, Any]) -> None:
        self.tables = {
            name: table
            for name, table in net.items()
            if isinstance(table, pd.DataFrame) and not name.startswith(("res_", "_"))
        }
        if "bus" not in self.tables:
            raise InputError("the pandapower network is incomplete: it has no table 'bus'.")
        self.settings = Element("the", "network", dict(net))
        options = net.get("user_pf_options")
        self.options = Element("the", "user_pf_options", options if type(options) is dict else {})
        self.warnings: list[str] = []
        self._rows: dict[str, list[Element]] = {}

    def rows(self, table: str) -> list[Element]:
        """List all the elements of a table, in service or not."""
        if table not in self._rows:
            frame = self.tables.get(table, pd.DataFrame())
            if not (frame.index.is_unique and frame.columns.is_unique):
                raise InputError(f"the table {table!r} has two rows or columns of the same name.")
            cells = frame.astype(object).where(frame.notna(), None).to_dict("index")
            self._rows[table] = [
                Element(table, index, {str(k): v for k, v in row.items() if v is not None})
                for index, row in cells.items()
            ]
        return self._rows[table]

    def active(self, table: str) -> list[Element]:
        """List the elements of a table that are in service, on a bus that is in service."""
        return [row for row in self.rows(table) if row.in_service and self.bus(row).in_service]

    def bus(self, element: Element, field: str = "bus") -> Element:
        """Find the bus that a field of an element refers to."""
        if (index := element.number(field)) not in self._buses:
            raise InputError(f"{element}: {field} is {index:g}, but there is no such bus.")
        return self._buses[index]

    def node(self, bus: Element) -> str:
        """Return the feeder's name for a bus."""
        return self._nodes[bus.index]

    def names(self, table: str, prefix: str) -> dict[Any, str]:
        """Name the elements by their own names if all have different ones, or else by number."""
        own = {row.index: str(row.fields.get("name", "")).strip() for row in self.rows(table)}
        usable = len(set(own.values()) - {"", SOURCE}) == len(own)
        return own if usable else {index: f"{prefix}{index}" for index in own}

    def characteristic(self, element: Element, step: float) -> Element:
        """Find an element's row for one step in the table of characteristics of its kind."""
        table = f"{element.table}_characteristic_table"
        wanted = element.number("id_characteristic_table"), step
        for row in self.rows(table):
            if (row.fields.get("id_characteristic"), row.fields.get("step")) == wanted:
                return row
        raise InputError(
            f"{element}: {table} has no step {step:g} for the characteristic {wanted[0]:g}."
        )

    @cached_property
    def supplies(self) -> list[Element]:
        """The external grids, and the generators that are marked as the slack."""
        return self.active("ext_grid") + [gen for gen in self.active("gen") if gen.flag("slack")]

    @cached_property
    def _buses(self) -> dict[Any, Element]:
        return {bus.index: bus for bus in self.rows("bus")}

    @cached_property
    def _nodes(self) -> dict[Any, str]:
        return self.names("bus", "") | {self.bus(supply).index: SOURCE for supply in self.supplies}
