"""The summary tables of a comparison, for a terminal, a notebook or the report."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ...world.outputs.ledger import UNDELIVERED
from ...world.outputs.overview import BY_CHOICE, number
from ...world.outputs.page import Table
from .metric_arrays import SHARE

_UNMET, _BILL, _TURNED_AWAY = "energy_kwh.unmet", "bill.total", "sessions.turned_away"
_DELIVERED = "energy_kwh.delivered"
_PAIRED = ("profit", "owners_cost", _UNMET)
_HEADERS = {
    "profit": "profit",
    "energy_margin": "energy margin",
    "owners_cost": "owners' cost",
    _DELIVERED: "delivered kWh",
    _UNMET: "unmet kWh",
    SHARE: "share delivered",
    _BILL: "grid bill",
    "peak_import_kw": "instantaneous peak kW",
    "solver_gap": "optimality gap",
    **{f"sessions.{key}": key.replace("_", " ") for key in ("served", "turned_away", *BY_CHOICE)},
    "mean_wait_h": "mean wait h",
}
# A policy is marked if its unmet energy exceeds the lowest by this share of the energy wanted.
UNDERDELIVERY_SHARE = 0.005

_Point = Mapping[str, Any]  # an entry of `sweep` in `Comparison.to_dict`
_Estimate = Mapping[str, float]


def heading(summary: Mapping[str, Any]) -> str:
    """Describe what was run. `summary` is the result of `Comparison.to_dict`."""
    name, runs, seed = summary["scenario"], summary["runs"], summary["seed"]
    if runs == 1:
        return f"{name}: one run of each policy, with seed {seed}"
    found = (f for point in summary.get("sweep") or [summary] for f in point["policies"].values())
    varies = any(estimate["ci95"] != 0 for f in found for estimate in f.values())
    spread = "means ± 95% confidence intervals" if varies else "every run gave the same result"
    return f"{name}: {runs:,} runs of each policy from seed {seed}; {spread}"


def overview(summary: Mapping[str, Any]) -> Iterator[Table]:
    """Yield the tables of money, energy, paired differences, shares of the optimum and gaps."""
    points = summary.get("sweep") or [{"settings": {}, **summary}]
    unit = f" ({summary['currency']})" if summary["currency"] else ""
    marked = "; * delivers less energy than another policy" * any(map(_underdelivering, points))
    against = f"Difference from {summary['baseline']}, on the same drivers"
    tables = [
        (f"Money{unit}{marked}", "policies", ("profit", "energy_margin", "owners_cost")),
        ("Energy", "policies", (_DELIVERED, _UNMET, "peak_import_kw")),
        (f"Service and grid bill{unit}", "policies", (SHARE, _TURNED_AWAY, _BILL)),
        ("Owners", "policies", _choices(summary["policies"])),
        (against, "differences", _PAIRED),
        (_share_title(points), "shares", ("profit", "energy_margin")),
        ("Solver", "policies", ("solver_gap",)),
    ]
    for title, kind, metrics in tables:
        if metrics and (rows := _rows(points, kind, metrics)):
            yield Table(title, ["", *(_HEADERS[metric] for metric in metrics)], rows)
    for key, first in points[0]["settings"].items():
        along = [{**p, "differences": p["sweep_differences"].get(key, {})} for p in points]
        if rows := _rows(along, "differences", _PAIRED):
            title = f"Difference from {key}={first}, on the same seeds"
            yield Table(title, ["", *(_HEADERS[metric] for metric in _PAIRED)], rows)


def _choices(by_policy: Mapping[str, Mapping[str, _Estimate]]) -> tuple[str, ...]:
    """Return the metrics of the owners' choices, if any queued, diverted or stayed away."""
    keys = [*(f"sessions.{key}" for key in BY_CHOICE), "mean_wait_h"]
    seen = [k for k in keys if any(k in f and f[k]["mean"] for f in by_policy.values())]
    return ("sessions.served", *seen) if seen else ()


def _share_title(points: Sequence[_Point]) -> str:
    shares = [s["mean"] for p in points for found in p["shares"].values() for s in found.values()]
    undefined = " (n/a where the optimum is not positive)" if any(map(math.isnan, shares)) else ""
    return f"Share of the optimum{undefined}"


def _underdelivering(point: _Point) -> set[str]:
    found = point["policies"]
    keys = {f"energy_kwh.{key}" for key in UNDELIVERED}
    unmet_kwh = {
        p: sum(f[key]["mean"] for key in sorted(keys & f.keys())) for p, f in found.items()
    }
    if not unmet_kwh:
        return set()
    fullest = min(unmet_kwh, key=unmet_kwh.__getitem__)
    wanted_kwh = max(found[fullest][_DELIVERED]["mean"], 0.0) + unmet_kwh[fullest]
    allowed_kwh = unmet_kwh[fullest] + max(UNDERDELIVERY_SHARE * wanted_kwh, 0.05)
    return {policy for policy, kwh in unmet_kwh.items() if kwh > allowed_kwh}


def _rows(points: Sequence[_Point], kind: str, metrics: Sequence[str]) -> list[list[str]]:
    """Make a row for each policy, grouped under the points of the sweep."""
    lines: list[tuple[str, Mapping[str, _Estimate]]] = []
    for point in points:
        found = {name: f for name, f in point[kind].items() if f.keys() >= set(metrics)}
        lines += [(f"{key}={value}", {}) for key, value in point["settings"].items() if found]
        indent, underdelivering = "  " * bool(point["settings"]), _underdelivering(point)
        lines += [
            (indent + name + " *" * (name in underdelivering), f) for name, f in found.items()
        ]
    columns = [_column([f.get(metric) for _, f in lines], kind, metric) for metric in metrics]
    return [[name, *cells] for (name, _), *cells in zip(lines, *columns, strict=True)]


def _column(estimates: Sequence[_Estimate | None], kind: str, metric: str) -> list[str]:
    """Format a column with equal decimal places and aligned ± signs."""
    percent = kind == "shares" or metric in ("solver_gap", SHARE)
    scale, unit = (100, "%") if percent else (1, "")
    known = [e for e in estimates if e and math.isfinite(e["mean"])]
    largest = max((abs(e["mean"]) * scale for e in known), default=0.0)
    coarse = kind == "shares" or metric.endswith(("_kw", SHARE, _TURNED_AWAY)) or "_kwh" in metric
    digits = 0 if largest >= 1e5 else 1 if coarse else 2
    varies = any(e["ci95"] * scale >= 0.5 / 10**digits for e in known)
    width = max((len(number(e["ci95"] * scale, digits)) for e in known if varies), default=0)

    def cell(estimate: _Estimate | None) -> str:
        if estimate is None or estimate not in known:
            return "n/a" if estimate else ""
        mean = number(estimate["mean"] * scale, digits)
        sign = "+" if kind == "differences" and round(estimate["mean"], digits) > 0 else ""
        spread = f" ± {number(estimate['ci95'] * scale, digits):>{width}}" if varies else ""
        return f"{sign}{mean}{unit}{spread.replace('nan', 'n/a')}"

    return list(map(cell, estimates))
