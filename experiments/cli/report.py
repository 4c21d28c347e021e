"""`parkwatt report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def report(
    folder: Annotated[Path, Argument(metavar="DIR", help="A saved run, comparison or study.")],
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Where to write it; else DIR/report.html.")
    ] = None,
    from_h: Annotated[
        float | None,
        Option(metavar="H", help="The hour at which the slider starts, for a very long run."),
    ] = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace a file that is not an earlier report.")
    ] = False,
) -> None:
    """Write one HTML page that needs no network."""
    from ..report.page import write_report
    from .console import say

    path = write_report(folder, out, from_h=from_h, overwrite=overwrite)
    say(f"Wrote {path}. Open it in a browser: {path.resolve().as_uri()}")
