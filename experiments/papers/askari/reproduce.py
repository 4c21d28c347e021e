"""Askari and Khoshkholgh (2021): a lot on the forward and spot markets."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from ....grid.basics.arrays import Floats
from ....world.scenario.loading import load_scenario
from ..reproduction import Reproduction, Row, Status, mean_row
from . import figures
from .claims import add_claims
from .days import BASE_KWH, DAYS, EFFICIENCIES, UNCERTAINTY, USES, Days, simulate

# The paper's numbers, by our case and quantity.
PAPER: dict[str, dict[str, float]] = {
    "weekday": {"vehicles": 152},
    "weekend": {"vehicles": 106},
    "weekday, genetic": {"total": 20.43, "exchange": 17.12, "storage": 3.13},
    "weekend, genetic": {"total": 15.3, "storage": 2.9},
    "restaurant": {"forward_kwh": 1213.69, "total": 32.67},
    "cinema": {"forward_kwh": 1212.62, "total": 34.46},
    "office": {"forward_kwh": 1166.67, "total": 36.54},
}
MONEY = {
    "total": "profit",
    "exchange": "exchange profit",
    "storage": "storage profit",
    "share": "owners' share of it",
}
OTHERS = {
    "vehicles": "vehicles",
    "forward_kwh": "forward kWh",
    "gap_percent": "gap to the optimum (%)",
}
NOTES = (
    "The paper gives its presence and price curves only as figures, and gives no charger power. "
    "Our inputs are assumed and not fitted, so the amounts are not comparable and only the claims "
    "are tested.",
    "Profits are before the owners' share, at the expected spot price. Cases marked genetic use "
    "the genetic algorithm, on the first seeds only; all others use the exact optimum.",
)


def reproduce(seed: int = 0, runs: int = 5, workers: int | None = None) -> Reproduction:
    """Reproduce both days, the efficiency sweeps, the levels of uncertainty and the three uses."""
    prices, days = _prices(), simulate(seed, runs, workers)
    unit = BASE_KWH * float(prices["forward"].mean())
    outcome = Reproduction("askari", seed, runs, notes=list(NOTES))
    outcome.rows += [Row("Eq. 22", "base", "$ in 1 p.u.", 1.024, unit, "given"), *_rows(days, unit)]
    add_claims(outcome, days, prices["spot"], unit)
    outcome.figures = {
        "inputs": partial(figures.inputs, days, prices),
        "markets": partial(figures.markets, days),
        "efficiency": partial(figures.efficiency, days),
        "uncertainty": partial(figures.uncertainty, days),
        "uses": partial(figures.uses, days, prices["spot"]),
    }
    outcome.tables["hours"] = pd.concat(
        pd.DataFrame(
            {"case": case, "hour": range(24)}
            | {name: runs.mean(axis=0) for name, runs in days[case].items() if runs.ndim == 2}
        )
        for case in (*DAYS, *USES)
    )
    return outcome


def _prices() -> dict[str, Floats]:
    settings = load_scenario("askari-weekday").model_dump()
    return {
        "spot": np.array(settings["prices"]["per_kwh"]),
        "forward": np.array(settings["forward"]["per_kwh"]),
        "owners pay": np.array(settings["contract"]["sale_per_kwh"]),
        "owners get": np.array(settings["contract"]["purchase_per_kwh"]),
    }


def _rows(days: Days, unit: float) -> Iterator[Row]:
    def rows(table: str, cases: list[str], *keys: str, per_unit: bool = True) -> Iterator[Row]:
        for case in cases:
            for key in keys:
                scale = unit if per_unit and key in MONEY else 1.0
                name = OTHERS.get(key) or f"{MONEY[key]} ({'p.u.' if per_unit else '$'})"
                status: Status = "given" if key == "vehicles" else "not comparable"
                paper = PAPER.get(case, {}).get(key)
                yield mean_row(table, case, name, paper, days[case][key] / scale, status)

    parts = ("total", "exchange", "storage")
    for day in DAYS:
        yield from rows("Section 5", [f"{day}, genetic"], *parts, "gap_percent")
        yield from rows("Section 5", [day], "vehicles", "forward_kwh", *parts, "share")
    for table, way in (("Fig. 15", "discharge"), ("Fig. 16", "charge")):
        yield from rows(table, [f"{way} {efficiency:.0%}" for efficiency in EFFICIENCIES], *parts)
    levels = [f"{level}, {against}" for against in ("mean", "each") for level in UNCERTAINTY]
    yield from rows("Figs. 17 and 18", levels, "forward_kwh", "total")
    yield from rows("Table 3", list(USES), "forward_kwh", "total", per_unit=False)
