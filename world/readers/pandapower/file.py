"""Read the file that `pandapower.to_json` writes. It is read as data, and no code is run."""

from pathlib import Path
from typing import Any

import pandas as pd

from ..files.json_text import load_json
from ..files.text import check_size, decode, reporting_damage


def is_pandapower(data: bytes) -> bool:
    """Return whether a file holds a pandapower network, in any key order and any encoding."""
    return b"pandapowerNet" in data.replace(b"\0", b"")


def read_tables(data: bytes, path: Path) -> dict[str, Any]:
    """Read the entries of a network, with each table as a DataFrame."""
    name = str(path)
    with reporting_damage(name, "pandapower", ValueError, KeyError, TypeError, AttributeError):
        net = load_json(decode(data, name), name)["_object"]
        net = load_json(net, name) if isinstance(net, str) else net
        texts = {
            key: entry["_object"]
            for key, entry in net.items()
            if isinstance(entry, dict) and entry.get("_class") in ("DataFrame", "GeoDataFrame")
        }
        # Each table is JSON inside a string. As one document, they share one limit on size.
        tables = load_json(f"[{','.join(texts.values())}]", name)
        for key, table in zip(texts, tables, strict=True):
            net[key] = _frame(table, f"{name}: {key}")
    return {**net, "name": net.get("name") or path.stem}


def _frame(table: dict[str, Any], name: str) -> pd.DataFrame:
    if "features" in table:  # GeoJSON, which only places the elements on a map
        return pd.DataFrame()
    if "data" in table:
        check_size(name, len(table["data"]), len(table["columns"]))
        return pd.DataFrame(table["data"], table["index"], table["columns"], dtype=object)
    check_size(name, len({row for column in table.values() for row in column}), len(table))
    frame = pd.DataFrame(table, dtype=object)
    return frame.rename(index=lambda row: int(row) if row.isdecimal() else row)
