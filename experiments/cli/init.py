"""The command `parkwatt init`, which writes a scenario file or a feeder folder to edit."""

import functools
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ...grid.basics.errors import InputError
from .options import Overwrite, scenario_from, takes_scenario

if TYPE_CHECKING:
    from ...world.scenario.settings import Scenario


def _parameters(
    scenario: "Scenario",
    out: Annotated[
        Path | None, Option(metavar="PATH", help="The file to write, or the folder for a feeder.")
    ] = None,
    overwrite: Overwrite = False,
    full: Annotated[
        bool,
        Option("--full", help="For a site type, list all settings and not only the main ones."),
    ] = False,
) -> None:
    """Print or write a commented scenario file to start from.

    For a site type, such as workplace, the file has only the settings that `plan` needs. If
    SCENARIO is the name of a built-in feeder, its tables are written to the folder given by --out.
    """


@functools.wraps(takes_scenario(_parameters))
def init(scenario: str, out: Path | None, overwrite: bool, full: bool, **options: Any) -> None:
    from ...grid.feeder.published_feeders import FEEDERS
    from ...world.scenario.starter_file import SITE_TYPES

    if scenario in FEEDERS:
        _init_feeder(scenario, out, overwrite, **options)
    else:
        site_type = scenario.lower() if scenario.lower() in SITE_TYPES and not full else None
        _init_scenario(scenario_from(scenario, **options), site_type, out, overwrite)


def _init_scenario(
    scenario: "Scenario", site_type: str | None, out: Path | None, overwrite: bool
) -> None:
    from ...world.scenario.loading import portable
    from ...world.scenario.starter_file import short_toml
    from .console import warn

    # A scenario's relative paths start from the folder of its file.
    if out and out.resolve().parent != Path.cwd().resolve():
        scenario = portable(scenario)
    # TOML is UTF-8 whatever the terminal's encoding.
    text = (short_toml(site_type, scenario) if site_type else scenario.to_toml()).encode()
    if out is None:
        sys.stdout.buffer.write(text)
        return
    if out.is_dir():
        raise InputError(f"{out} is a folder. Give --out a file name, such as {out / 'mine.toml'}.")
    if out.exists() and not overwrite:
        raise InputError(
            f"{out} already exists. Choose another file name, or add --overwrite to replace it."
        )
    out.parent.mkdir(parents=True, exist_ok=True)
    out.write_bytes(text)
    if site_type:
        warn(
            f"Wrote {out}. Enter your site's figures in it, and then run: parkwatt plan {out} "
            "--out plan"
        )
    else:
        warn(f"Wrote {out}. Next: parkwatt run {out}")


def _init_feeder(
    name: str, out: Path | None, overwrite: bool, sets: list[str] | None, **others: Any
) -> None:
    from ...world.readers.feeder_writer import write_feeder
    from .console import warn
    from .feeder_options import feeder_from

    if out is None:
        raise InputError(
            f"a feeder is written as a folder of tables. Name the folder, as in --out my-{name}."
        )
    if any(value is not None and value != [] for value in others.values()):
        raise InputError(
            f"{name!r} is a feeder with no lot, so the only options that apply are --out, "
            "--overwrite and --set. Remove the others."
        )
    feeder = feeder_from(name, sets or ())
    if feeder.replace_transformers:
        raise InputError(
            "the setting feeder.replace_transformers cannot be saved in a feeder folder. Remove "
            "it here, and set it when you run a study."
        )
    paths = write_feeder(feeder, out, overwrite)
    for warning in feeder.warnings:
        warn(f"Warning: {warning}")
    command = "reliability" if feeder.failures else "powerflow"
    folder = f"./{out}" if str(out) == name else out
    warn(f"Wrote {', '.join(map(str, paths))}. Next: parkwatt {command} {folder}")
