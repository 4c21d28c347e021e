"""The short scenario file that `init` writes for a site without a log."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from ...grid.basics.settings import Settings
from .loading import load_scenario
from .settings import Scenario
from .toml_writer import toml_value

SITE_TYPES = ("workplace", "apartments", "public", "fast-charging")


class _Question(NamedTuple):
    """A prompt for the user, with the settings that answer it and an example of each."""

    text: str
    examples: dict[str, str]


_TARIFF = """[
  { price_per_kwh = 0.16, hours = ["22:00", "06:00"] },
  { price_per_kwh = 0.24 },
]"""
_QUESTIONS = (
    _Question(
        "The site's name in reports, and your currency symbol.", {"name": "", "currency": '"€"'}
    ),
    _Question(
        "The charging demand: the number of cars that charge only here, and the km that each "
        "drives a day.",
        {"population.cars": "40", "population.km_per_day": "45"},
    ),
    _Question(
        "Or instead: the mean number of sessions a day, over all seven days, and their mean "
        "energy.",
        {"population.sessions_per_day": "25", "population.mean_kwh": "14"},
    ),
    _Question("The mean time that a car is plugged in, in hours.", {"population.mean_stay_h": "7"}),
    _Question(
        "The power of a charger, and the highest power that a car can take, in kW.",
        {"lots.charger_kw": "11", "population.max_kw": "11"},
    ),
    _Question(
        "From your bill, before VAT: the price of a kWh at night, and at all other times.",
        {"prices.tariff": _TARIFF},
    ),
    _Question(
        "The demand charge for each kW of a month's peak, the fixed monthly charge, and VAT.",
        {"prices.demand_per_kw": "9", "prices.fixed_per_month": "50", "prices.vat": '"25%"'},
    ),
    _Question(
        "Your existing grid connection, and the load of any building on the same meter, in kW.",
        {"lots.import_limit_kw": "100", "lots.building": "{ kw = 30, weekend_kw = 10 }"},
    ),
    _Question(
        "For solar panels: your latitude, the yearly kWh from 1 kW of panels, and the export "
        "price.",
        {
            "lots.solar": "{ kwp = 1, latitude = 52, kwh_per_kwp = 1000 }",
            "prices.sell_per_kwh": "0.05",
        },
    ),
    _Question(
        "Your quoted prices for equipment (otherwise assumed), and the largest solar array that "
        "fits.",
        {
            "costs.charger_each": "2500",
            "costs.connection_per_kw": "150",
            "costs.solar_per_kw": "1200",
            "costs.max_solar_kw": "50",
        },
    ),
)


def short_toml(site_type: str, scenario: Scenario) -> str:
    """Return a short file that extends a site type, with its main settings as examples.

    A change that `extends` cannot express, such as an unset value, needs the file with every key.
    """
    base = load_scenario(site_type)
    changes = {"name": scenario.name, **dict(_differences(base, scenario))}
    if base.changed(changes) != scenario:
        return scenario.to_toml()
    lines = [
        "# A line that starts with # is not used. Remove the # where it applies, and put in your",
        f"# own figures. `parkwatt init {site_type} --full` shows every setting.",
        f"format_version = {scenario.format_version}",
        f"extends = {toml_value(site_type)}",
    ]
    for text, examples in _QUESTIONS:
        lines += ["", f"## {text}"]
        for key, example in examples.items():
            if key in changes:
                lines.append(f"{key} = {toml_value(changes.pop(key))}")
            else:
                lines += [f"# {line}" for line in f"{key} = {example}".splitlines()]
    if changes:
        lines += ["", *(f"{key} = {toml_value(value)}" for key, value in changes.items())]
    return "\n".join(lines) + "\n"


def _differences(base: Settings, changed: Settings, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each setting that has another value, by its dotted key."""
    for name in type(changed).model_fields:
        before, after = getattr(base, name), getattr(changed, name)
        if after is None or after == before:
            continue
        if name in ("lots", "population") and len(before) == len(after) == 1:
            (before,), (after,) = before, after
        if isinstance(after, Settings) and type(after) is type(before):
            yield from _differences(before, after, f"{prefix}{name}.")
        else:
            yield prefix + name, after
