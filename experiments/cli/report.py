"""The command `parkwatt report`, which writes the HTML report of saved results."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def report(
    folder: Annotated[
        Path, Argument(metavar="DIR", help="The folder of a saved run, comparison or study.")
    ],
    out: Annotated[
        Path | None, Option(metavar="FILE", help="The file to write. Default: DIR/report.html.")
    ] = None,
    from_h: Annotated[
        float | None,
        Option(
            metavar="H",
            help="Start the replay at this hour. Use it if the run is too long for one page.",
        ),
    ] = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace the file even if it is not an earlier report.")
    ] = False,
) -> None:
    """Write saved results as one HTML page that works offline."""
    from ..report.page import write_report
    from .console import say

    path = write_report(folder, out, from_h=from_h, overwrite=overwrite)
    say(f"Wrote {path}. Open it in a browser: {path.resolve().as_uri()}")
