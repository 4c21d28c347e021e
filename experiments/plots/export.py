"""Writing tables as CSV files and figures as PNG files."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from .style import quiet_fonts

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ...world.outputs.logged_run import LoggedRun

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")


def _as_text(cell: Any) -> Any:
    return "'" + cell if isinstance(cell, str) and _FORMULA.match(cell) else cell


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write a table. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    _safe(frame).to_csv(path, index=False, encoding="utf-8")


def _safe(frame: pd.DataFrame) -> pd.DataFrame:
    safe = frame.rename(columns=_as_text)
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind == "O":
            safe.isetitem(position, frame.iloc[:, position].astype(object).map(_as_text))
    return safe


@contextmanager
def png_figure(path: Path, size: tuple[float, float], dpi: int = 130) -> Iterator["Figure"]:
    """Yield an empty figure of `size` inches, and save it when the `with` block ends."""
    from matplotlib.figure import Figure

    figure = Figure(size, dpi=dpi, layout="constrained")
    with quiet_fonts():
        yield figure
        figure.savefig(path, dpi=dpi)


def write_run_extras(result: "LoggedRun", folder: Path) -> None:
    """Write a run's summary and visits as CSV, and its power plot as PNG, in its folder."""
    from .meter import plot_meter
    from .power import plot_power

    write_csv(
        pd.DataFrame(result.metrics.items(), columns=["metric", "value"]), folder / "summary.csv"
    )
    # A year has 365,000 visits, which Arrow writes several times faster than pandas.
    visits = pa.Table.from_pandas(_safe(result.visits), preserve_index=False)
    pyarrow.csv.write_csv(visits, folder / "visits.csv")
    with png_figure(folder / "power.png", (9, 4)) as figure:
        plot_power(result, ax=figure.add_subplot())
    if "measured" in result.record:
        with png_figure(folder / "meter.png", (9, 4)) as figure:
            plot_meter(result, ax=figure.add_subplot())
