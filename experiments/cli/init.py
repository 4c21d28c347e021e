"""`parkwatt init`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ...grid.basics.errors import InputError
from .options import Overwrite, takes_scenario

if TYPE_CHECKING:
    from ...world.scenario.settings import Scenario


@takes_scenario
def init(
    scenario: "Scenario",
    out: Annotated[Path | None, Option(metavar="FILE", help="Write it to this new file.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Print a commented scenario file to start from, or write it."""
    from ...world.scenario.loading import portable
    from .console import warn

    if out is None:
        # TOML is UTF-8 whatever the terminal's encoding.
        sys.stdout.buffer.write(scenario.to_toml().encode())
        return
    if out.is_dir():
        raise InputError(f"{out} is a folder. Name a file, such as --out {out / 'mine.toml'}.")
    if out.exists() and not overwrite:
        raise InputError(f"{out} exists. Name another file, or replace it with --overwrite.")
    if out.resolve().parent != Path.cwd().resolve():  # a file's paths count from its own folder
        scenario = portable(scenario)
    out.parent.mkdir(parents=True, exist_ok=True)
    out.write_bytes(scenario.to_toml().encode())
    warn(f"Wrote {out}. Next: parkwatt run {out}")
