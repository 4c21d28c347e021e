"""Migration of runs that earlier releases saved: newer keys and columns get default values."""

import math
from typing import Any

import pyarrow as pa

from ...agents.records.events import Reading
from .ledger import bill_of

_ENERGIES = (
    "stayed_away", "building", "building_unserved", "over_limit", "solar", "curtailed",
    "battery_in", "battery_out",
)  # fmt: skip
_COLUMNS: dict[str, dict[str, Any]] = {
    "visits": {
        "allows_v2g": True,
        "waited_h": 0.0,
        "charger": "",
        "wear_cost": 0.0,
        "taper_kw": math.inf,
    },
    "meter": dict(Reading._field_defaults),
    "flows": {"circuit": ""},
}


def upgrade_summary(summary: dict[str, Any]) -> None:
    """Add the figures that later releases introduced to a saved summary."""
    for name in ("stayed_away", "queued", "diverted"):
        summary["sessions"].setdefault(name, 0)
    summary.setdefault("mean_wait_h", 0.0)
    summary.setdefault("warnings", [])
    for part in (summary, *summary["lots"].values()):
        for name in _ENERGIES:
            part["energy_kwh"].setdefault(name, 0.0)
    summary.setdefault("bill", bill_of(summary["balances"]["grid"], summary["lines"]))


def upgraded_table(name: str, table: pa.Table, lots: list[dict[str, Any]]) -> pa.Table:
    """Return a saved table with the columns that later releases introduced."""
    for column, value in _COLUMNS.get(name, {}).items():
        if column not in table.column_names:
            table = table.append_column(column, pa.repeat(value, len(table)))
    if name == "visits" and "charger_kw" not in table.column_names:
        usual_kw = {lot["name"]: lot["charger_kw"] for lot in lots}
        charger_kw = [usual_kw[lot] for lot in table["lot"].to_pylist()]
        table = table.append_column("charger_kw", pa.array(charger_kw, pa.float64()))
    return table
