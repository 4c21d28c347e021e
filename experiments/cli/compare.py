"""The command `parkwatt compare`, which compares policies over many seeds."""

import inspect
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Context, Exit, Option

from ...grid.basics.errors import InputError
from .options import Json, Overwrite, Scheduler, Seed, Workers, scenario_from, takes_scenario

if TYPE_CHECKING:
    from ...world.scenario.settings import Scenario

Policies = Annotated[
    list[str] | None,
    Option(
        metavar="A,B",
        help="The policies to compare: built-in names or FILE.py:Class. The first is the "
        "baseline. Default: uncontrolled and the scenario's policy.",
    ),
]
Runs = Annotated[int, Option(min=1, metavar="N", help="The number of runs of each policy.")]
Sweeps = Annotated[
    list[str] | None,
    Option(
        metavar="KEY=V1,V2",
        help="Repeat the comparison for each value of a setting. Give the option several times to "
        "try all combinations.",
    ),
]
Folder = Annotated[
    Path | None,
    Option(
        metavar="DIR",
        help="Save each run in this folder as it finishes. To resume a stopped study, repeat the "
        "command.",
    ),
]
_PIECES = re.compile(r"""(?<![\w.])(?:"(?:\\.|[^"\\])*"|'[^']*')|.""", re.DOTALL)


@takes_scenario
def compare(
    scenario: "Scenario",
    context: Context,
    policies: Policies = None,
    runs: Runs = 20,
    seed: Seed = 0,
    sweep: Sweeps = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Folder = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Compare policies over many runs with the same drivers."""
    from ..comparison.overview import heading, overview
    from ..comparison.study import Study
    from ..workers.jobs import ReplicationError
    from ..workers.replications import checked_seeds
    from .console import print_json, print_notes, redirect_user_prints, show_tables, warn

    names = [name.strip() for text in policies or () for name in text.split(",") if name.strip()]
    if not policies:
        names = list(dict.fromkeys(["uncontrolled", scenario.policy]))
    seeds = checked_seeds(runs, seed, workers, scheduler)
    with redirect_user_prints(as_json):
        study = Study(scenario, names, seeds, parse_sweeps(sweep or ()), list(_arguments(context)))
    kept = f"The finished runs are saved in {out}. Repeat the same command to resume."
    try:
        with redirect_user_prints(as_json):
            comparison = study.run(workers, scheduler, out, overwrite, progress=True)
    except KeyboardInterrupt:
        warn(f"Stopped. {kept if out else 'To be able to resume a study, run it with --out DIR.'}")
        raise Exit(130) from None
    except ReplicationError as error:
        for line in (*getattr(error, "__notes__", ()), f"Error: {error}"):
            warn(line)
        if out:
            warn(kept)
        raise Exit(1) from None
    except OSError:
        if out:
            warn(kept)
        raise
    summary = comparison.to_dict()
    if as_json:
        print_json(summary)
        print_notes(summary)
    else:
        show_tables(heading(summary), overview(summary), summary)
    if out:
        warn(f"The tables and figures are saved in {out}.")


def parse_sweeps(texts: Sequence[str]) -> dict[str, list[Any]]:
    """Parse each `KEY=V1,V2` into a key and its values, which are read as for `--set`."""
    from ...world.scenario.overrides import parse_value

    sweep: dict[str, list[Any]] = {}
    for text in texts:
        key, _, listed = map(str.strip, text.partition("="))
        values = [value.strip() for value in _split(listed)]
        if not (key and all(values)):
            raise InputError(
                f"--sweep {text!r} does not have the form KEY=V1,V2. An example is --sweep "
                "lots.spaces=50,100."
            )
        if key in sweep:
            raise InputError(
                f"the setting {key} is swept twice. Give all its values in one --sweep option."
            )
        sweep[key] = list(map(parse_value, values))
    return sweep


def _split(text: str) -> list[str]:
    """Split text at the commas that are outside quotes, lists and tables."""
    values, depth = [""], 0
    for piece in _PIECES.findall(text):
        depth += (piece in ("[", "{")) - (piece in ("]", "}"))
        if piece == "," and not depth:
            values.append("")
        else:
            values[-1] += piece
    return values


def _arguments(context: Context) -> Iterator[str]:
    """Yield the command-line arguments that define the scenario."""
    yield context.params["scenario"]
    shared = inspect.signature(scenario_from).parameters.keys() - {"scenario"}
    for option in context.command.params:
        given = context.params.get(option.name or "")
        if option.name in shared and given is not None:
            for value in given if isinstance(given, list | tuple) else [given]:
                yield from (option.opts[0], str(value))
