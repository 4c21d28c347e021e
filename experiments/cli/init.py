"""`parkwatt init`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ...grid.basics.errors import InputError
from .options import takes_scenario

if TYPE_CHECKING:
    from ...world.scenario.settings import Scenario


@takes_scenario
def init(
    scenario: "Scenario",
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write it to this new file; else print it.")
    ] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace the file in --out.")] = False,
) -> None:
    """Write a commented scenario file to start from."""
    from .console import say

    # TOML is UTF-8 whatever the terminal's encoding.
    content = scenario.to_toml().encode()
    if out is None:
        sys.stdout.buffer.write(content)
        return
    if out.is_dir():
        raise InputError(f"{out} is a folder. Name a file, such as --out {out / 'mine.toml'}.")
    if out.exists() and not overwrite:
        raise InputError(f"{out} exists already. Add --overwrite to replace it.")
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        out.write_bytes(content)
    except OSError as error:
        raise InputError(f"Cannot write {out}: {error.strerror}. Choose another --out.") from None
    say(f"Wrote {out}.")
