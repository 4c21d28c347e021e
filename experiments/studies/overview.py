"""A comparison arranged for reading, in a terminal or a notebook."""

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from ...world.overview import Block, number

if TYPE_CHECKING:
    from .comparison import Comparison

_MONEY = {"profit": "profit", "energy_margin": "energy margin", "owners_cost": "owners' cost"}
_UNMET = "energy_kwh.unmet"
_ENERGY = {
    "energy_kwh.delivered": "delivered kWh",
    _UNMET: "unmet kWh",
    "peak_import_kw": "peak kW",
}
_PAIRED = {"profit": "profit", "owners_cost": "owners' cost", _UNMET: "unmet kWh"}
_EMPTIER = "*"
_Estimates = Mapping[str, Mapping[str, Mapping[str, float]]]  # by policy and metric


def heading(comparison: "Comparison") -> str:
    """What was run."""
    if comparison.runs == 1:
        return f"{comparison.name}: one run of each policy, with seed {comparison.seed}"
    runs = f"{comparison.runs:,} runs of each policy from seed {comparison.seed}"
    return f"{comparison.name}: {runs}; means ± 95% intervals"


def overview(comparison: "Comparison") -> Iterator[Block]:
    """Money, energy, paired differences and shares of the optimum, for all sweep points."""
    whole = comparison.to_dict()
    points = whole.get("sweep") or [{"settings": {}, **whole}]
    unit = f" ({comparison.currency})" if comparison.currency else ""
    against = f"Difference from {whole['baseline']}, on the same drivers"
    tables = [
        (f"Money{unit}", "policies", _MONEY),
        ("Energy", "policies", _ENERGY),
        (against, "differences", _PAIRED),
        ("Share of the optimum", "shares", {m: _MONEY[m] for m in ("profit", "energy_margin")}),
        ("Solver", "policies", {"solver_gap": "gap"}),
    ]
    for title, kind, metrics in tables:
        rows = [row for point in points for row in _rows(point, kind, metrics)]
        if rows:
            yield Block(
                title, [*(["sweep"] if comparison.sweep else []), "policy", *metrics.values()], rows
            )


def _rows(point: Mapping[str, Any], kind: str, metrics: Mapping[str, str]) -> Iterator[list[str]]:
    for policy, found in point[kind].items():
        if all(metric in found for metric in metrics):
            setting = [", ".join(map(str, point["settings"].values()))] if point["settings"] else []
            yield [*setting, policy, *(_cell(**found[metric]) for metric in metrics)]


def _cell(mean: float, ci95: float) -> str:
    return number(mean) + ("" if math.isnan(ci95) else f" ± {number(ci95)}")
