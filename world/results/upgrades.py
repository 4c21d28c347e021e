"""What a run saved by an earlier release lacks, filled in with what held for every such run."""

from typing import Any

import pyarrow as pa

_COLUMNS: dict[str, dict[str, Any]] = {"visits": {"allows_v2g": True, "waited_h": 0.0}}


def upgrade_summary(summary: dict[str, Any]) -> None:
    """Add the figures that came later."""
    for name in ("stayed_away", "queued", "diverted"):
        summary["sessions"].setdefault(name, 0)
    summary.setdefault("mean_wait_h", 0.0)
    for part in (summary, *summary["lots"].values()):
        part["energy_kwh"].setdefault("stayed_away", 0.0)


def upgraded_table(name: str, table: pa.Table) -> pa.Table:
    """A table with the columns that came later."""
    for column, value in _COLUMNS.get(name, {}).items():
        if column not in table.column_names:
            table = table.append_column(column, pa.repeat(value, len(table)))
    return table
