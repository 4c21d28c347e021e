"""The options that several commands share."""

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
        "--policy", metavar="P", help="A built-in policy or FILE.py:Class; else the scenario's."
    ),
]
Out = Annotated[Path | None, Option(metavar="DIR", help="Save the results in this new folder.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace earlier results in --out.")]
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
Zone = Annotated[str | None, Option("--tz", metavar="ZONE", help="The site's time zone.")]
Series = Annotated[
    str | None, Option(metavar="NAME", help="The zone or node, in a price file with several.")
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")
]
Workers = Annotated[int | None, Option(min=1, metavar="N", help="Processes; else all cores.")]


def scenario_from(
    scenario: Annotated[
        str, Argument(metavar="SCENARIO", help="A built-in name (see list) or a TOML file.")
    ],
    sets: Sets = None,
    sessions: Sessions = None,
    prices: Prices = None,
    meter: Annotated[
        list[str] | None, Option(metavar="FILE", help="The measured load, to set the run beside.")
    ] = None,
    tariff: Annotated[
        str | None, Option(metavar="FILE", help="A whole tariff, as JSON from OpenEI's URDB.")
    ] = None,
    building: Annotated[
        list[str] | None, Option(metavar="FILE", help="Other load behind each lot's meter.")
    ] = None,
    solar: Annotated[
        list[str] | None, Option(metavar="FILE", help="The output of each lot's solar panels.")
    ] = None,
    carbon: Annotated[
        list[str] | None, Option(metavar="FILE", help="The grid's CO₂ for each kWh.")
    ] = None,
    tz: Zone = None,
    series: Series = None,
    spaces: Annotated[int | None, Option(metavar="N", help="Spaces in each lot.")] = None,
    limit_kw: Annotated[
        float | None, Option(metavar="KW", help="Each lot's limit on import and on export.")
    ] = None,
    charger_kw: Annotated[
        str | None, Option(metavar="KW", help="Each charger's power, or log to take it from that.")
    ] = None,
    step_minutes: Annotated[
        float | None, Option(metavar="MIN", help="The time between decisions.")
    ] = None,
) -> "Scenario":
    """The scenario that the command line describes."""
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
    if sessions:  # the log brings its own span, unless --set says otherwise
        changes |= {"horizon_h": None, "start": None}
    changes |= dict(map(parse_assignment, sets or ()))
    try:
        return load_scenario(scenario, changes)
    except InputError as error:
        for key, value in changes.items():
            if isinstance(value, str) and _NUMBERS.fullmatch(value) and repr(value) in str(error):
                hint = f"Decimals take a point, and a list takes brackets: --set '{key}=[{value}]'"
                raise InputError(f"{error} {hint}") from None
        raise


def takes_scenario(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the parameters of `scenario_from`, in place of its first, the scenario."""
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
    """Return the share that `--deliver` gives, as 0.99 or as 99%."""
    try:
        return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        raise InputError(f"--deliver takes a share such as 0.99 or 99%, not {text!r}.") from None
