"""`parkwatt init`."""

import functools
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ...grid.basics.errors import InputError
from .options import Overwrite, takes_scenario

if TYPE_CHECKING:
    from ...world.scenario.settings import Scenario


@takes_scenario
def _init_scenario(
    scenario: "Scenario",
    out: Annotated[
        Path | None, Option(metavar="PATH", help="The new file, or a feeder's folder.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Print a commented scenario file to start from, or write it.

    In place of SCENARIO, a built-in feeder is written to the folder --out, to edit.
    """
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


@functools.wraps(_init_scenario)
def init(**values: Any) -> None:
    from ...grid.feeder.published import FEEDERS

    if values["scenario"] in FEEDERS:
        _init_feeder(values.pop("scenario"), **values)
    else:
        _init_scenario(**values)


def _init_feeder(
    name: str, out: Path | None, overwrite: bool, sets: list[str] | None, **others: Any
) -> None:
    from ...world.readers.feeder_writer import write_feeder
    from .console import warn
    from .feeder_options import feeder_from

    if out is None:
        raise InputError(f"a feeder is a folder of tables. Name one, as in --out my-{name}.")
    if any(value is not None and value != [] for value in others.values()):
        raise InputError(f"{name!r} is a feeder with no lot, so it takes no option about lots.")
    feeder = feeder_from(name, sets or ())
    if feeder.replace_transformers:
        raise InputError("a folder does not hold feeder.replace_transformers. Set it in a study.")
    paths = write_feeder(feeder, out, overwrite)
    for warning in feeder.warnings:
        warn(f"Warning: {warning}")
    command = "reliability" if feeder.failures else "powerflow"
    folder = f"./{out}" if str(out) == name else out
    warn(f"Wrote {', '.join(map(str, paths))}. Next: parkwatt {command} {folder}")
