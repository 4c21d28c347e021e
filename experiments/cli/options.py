"""Command-line options that several commands and scripts share."""

import functools
import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from ...grid.basics.errors import InputError

if TYPE_CHECKING:
    from ...world.scenario.settings import Scenario

_NUMBERS = re.compile(r"[-+.\d]+(, *[-+.\d]+)+")

Seed = Annotated[int, Option(min=0, metavar="N", help="The random seed.")]
PolicyName = Annotated[
    str | None,
    Option(
        "--policy",
        metavar="P",
        help="The charging policy: a built-in name or FILE.py:Class. Default: the scenario's "
        "policy.",
    ),
]
Out = Annotated[Path | None, Option(metavar="DIR", help="Save the results in this new folder.")]
Overwrite = Annotated[
    bool, Option("--overwrite", help="Replace earlier results at the --out path.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object instead of tables.")]
Sets = Annotated[
    list[str] | None,
    Option(
        "--set", metavar="KEY=VALUE", help="Change a setting, such as lots.v2g=true. Repeatable."
    ),
]
Sessions = Annotated[
    list[str] | None, Option(metavar="FILE", help="A charging log to replay. Repeatable.")
]
Prices = Annotated[
    list[str] | None, Option(metavar="FILE", help="A file of energy prices. Repeatable.")
]
Zone = Annotated[
    str | None, Option("--tz", metavar="ZONE", help="The site's time zone, such as Europe/Oslo.")
]
Series = Annotated[
    str | None,
    Option(metavar="NAME", help="The price zone or node to use, if the price file has several."),
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")
]
Workers = Annotated[
    int | None,
    Option(min=1, metavar="N", help="The number of worker processes. Default: one per core."),
]
Replications = Annotated[int, Option(min=2, metavar="N", help="The number of runs of each case.")]
ReportOut = Annotated[
    Path | None, Option(metavar="DIR", help="Save the results and report.html in this folder.")
]
LotRuns = Annotated[
    int | None,
    Option(min=1, metavar="N", help="The number of runs of the lots. Default: 30, or 1 for a log."),
]
LowestVoltage = Annotated[
    float, Option(metavar="PU", help="The lowest voltage that is allowed, in per unit.")
]


def scenario_from(
    scenario: Annotated[
        str,
        Argument(
            metavar="SCENARIO", help="A built-in scenario (see parkwatt list) or a TOML file."
        ),
    ],
    sets: Sets = None,
    sessions: Sessions = None,
    prices: Prices = None,
    meter: Annotated[
        list[str] | None,
        Option(metavar="FILE", help="A file of the site's measured load, to compare with the run."),
    ] = None,
    tariff: Annotated[
        str | None,
        Option(
            metavar="FILE",
            help="A tariff, as a JSON file from OpenEI's Utility Rate Database (URDB).",
        ),
    ] = None,
    building: Annotated[
        list[str] | None,
        Option(metavar="FILE", help="A file of the building's load behind each lot's meter."),
    ] = None,
    solar: Annotated[
        list[str] | None,
        Option(metavar="FILE", help="A file of the output of each lot's solar panels."),
    ] = None,
    carbon: Annotated[
        list[str] | None, Option(metavar="FILE", help="A file of the grid's CO₂ emissions per kWh.")
    ] = None,
    tz: Zone = None,
    series: Series = None,
    spaces: Annotated[
        int | None, Option(metavar="N", help="The number of spaces in each lot.")
    ] = None,
    limit_kw: Annotated[
        float | None, Option(metavar="KW", help="Each lot's import limit and export limit, in kW.")
    ] = None,
    charger_kw: Annotated[
        str | None,
        Option(
            metavar="KW",
            help="Each charger's power in kW, or 'log' to estimate it from the charging log.",
        ),
    ] = None,
    step_minutes: Annotated[
        float | None,
        Option(metavar="MIN", help="The time between the policy's decisions, in minutes."),
    ] = None,
) -> "Scenario":
    """Load the scenario, and apply the command-line options to it."""
    from ...world.scenario.loading import load_scenario
    from ...world.scenario.overrides import parse_assignment, parse_value

    shortcuts = {
        "sessions.files": sessions or None,
        "prices.files": prices or None,
        "tz": tz,
        "prices.series": series,
        "lots.spaces": spaces,
        "lots.import_limit_kw": limit_kw,
        "lots.export_limit_kw": limit_kw,
        "lots.charger_kw": charger_kw and parse_value(charger_kw),
        "meter.files": meter or None,
        "prices.urdb": tariff,
        "lots.building.file": building or None,
        "lots.solar.file": solar or None,
        "carbon.file": carbon or None,
        "step_minutes": step_minutes,
    }
    changes: dict[str, Any] = {key: value for key, value in shortcuts.items() if value is not None}
    if sessions:  # the log's dates set the period of the run, unless --set overrides them
        changes |= {"horizon_h": None, "start": None}
    changes |= dict(map(parse_assignment, sets or ()))
    try:
        return load_scenario(scenario, changes)
    except InputError as error:
        for key, value in changes.items():
            if isinstance(value, str) and _NUMBERS.fullmatch(value) and repr(value) in str(error):
                hint = (
                    "Write decimal numbers with a point, and put a list in brackets: --set "
                    f"'{key}=[{value}]'"
                )
                raise InputError(f"{error} {hint}") from None
        raise


def takes_scenario(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's first parameter, the scenario, with the options of `scenario_from`."""
    shared = inspect.signature(scenario_from).parameters
    first, *rest = shared.values()
    own = list(inspect.signature(command).parameters.values())[1:]

    @functools.wraps(command)
    def wrapper(**values: Any) -> None:
        command(scenario_from(**{name: values.pop(name) for name in shared}), **values)

    parameters = [p.replace(kind=inspect.Parameter.KEYWORD_ONLY) for p in (first, *own, *rest)]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {p.name: p.annotation for p in parameters}
    return wrapper


def share_from(text: str) -> float:
    """Parse the value of `--deliver`, which may be written as 0.99 or as 99%."""
    try:
        return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        raise InputError(f"--deliver takes a share such as 0.99 or 99%, not {text!r}.") from None
