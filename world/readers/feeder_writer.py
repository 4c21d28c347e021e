"""Write a feeder as the folder that `load_feeder` reads."""

import csv
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ...grid.basics.errors import InputError
from ...grid.feeder.radial_feeder import Feeder

_FILES = ("sections.csv", "loads.csv", "hourly_load.csv")


def write_feeder(feeder: Feeder, folder: Path, overwrite: bool = False) -> list[Path]:
    """Write the tables of a built-in feeder for a user to edit, and return their paths."""
    paths = [folder / name for name in _FILES]
    if folder.is_file():
        raise InputError(f"{folder} is a file. Name a folder to write the feeder to.")
    if not overwrite and (present := [path for path in paths if path.exists()]):
        raise InputError(f"{present[0]} exists. Name another folder, or add --overwrite.")
    folder.mkdir(parents=True, exist_ok=True)
    _write_table(paths[0], (_row(section, "section") for section in feeder.sections.values()))
    _write_table(paths[1], (_row(load, "load_point") for load in feeder.loads.values()))
    if feeder.demand.period_h == 1:
        paths.pop().unlink(missing_ok=True)
        return paths
    shapes = {name: load.shape for name, load in feeder.loads.items()}
    if len(set(shapes.values())) == 1:
        shapes = {"all": shapes.popitem()[1]}
    hours = (
        {"hour": hour} | {name: shape[hour % len(shape)] for name, shape in shapes.items()}
        for hour in range(feeder.demand.period_h)
    )
    _write_table(paths[2], hours)
    return paths


def _row(item: object, name_column: str) -> dict[str, Any]:
    fields = {key: value for key, value in vars(item).items() if key != "shape"}
    return {name_column: fields.pop("name"), **fields}


def _write_table(path: Path, records: Iterable[Mapping[str, Any]]) -> None:
    """Write rows as CSV, without the columns for power flow that no row uses."""
    rows = list(records)
    used = [key for key in rows[0] if key == "protection" or any(r[key] is not None for r in rows)]
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(used)
        writer.writerows([_cell(row[key]) for key in used] for row in rows)


def _cell(value: Any) -> Any:
    return f"{value:.15g}" if isinstance(value, int | float) else value
