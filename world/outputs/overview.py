"""The tables that present a run's summary in a terminal, a notebook or a report."""

from collections.abc import Iterator, Mapping
from typing import Any

from .page import Table

_ENERGY = {
    "imported": "imported",
    "exported": "exported",
    "building": "used by the building",
    "building_unserved": "building load not supplied in outages",
    "over_limit": "building load above the import limit",
    "solar": "solar output",
    "curtailed": "solar output curtailed",
    "battery_in": "charged into the site's battery",
    "battery_out": "discharged from the site's battery",
    "v2v": "transferred from car to car",
    "traded": "traded between lots",
    "island": "supplied to islands in outages",
    "delivered": "delivered to cars",
    "unmet": "unmet at departure",
    "turned_away": "wanted by cars turned away",
    "stayed_away": "wanted by owners who stayed away",
}
_ALWAYS = ("imported", "delivered", "unmet")
BY_CHOICE = ("stayed_away", "queued", "diverted")
_BILL = {
    "energy": ("energy charges, minus export income", 2),
    "demand": ("demand charges", 2),
    "fixed": ("fixed and minimum charges", 2),
    "total": ("total", 2),
}
_FEEDER = {
    "faults": ("faults", 0),
    "customer_interruptions": ("customer interruptions", 0),
    "momentary_interruptions": ("momentary interruptions (counted separately)", 0),
    "customer_hours": ("customer hours without supply", 1),
    "ens_kwh": ("energy not supplied (kWh)", 1),
}
_POWER_FLOW = {
    "min_v_pu": ("lowest voltage (pu)", 4),
    "max_v_pu": ("highest voltage (pu)", 4),
    "undervoltage_h": ("hours under 0.90 pu", 2),
    "max_loading": ("highest loading (share of rating)", 3),
    "overload_h": ("hours with an overload", 2),
    "loss_kwh": ("losses (kWh)", 1),
    "unsolved_h": ("hours in which the power flow did not converge", 2),
}
_V2G = {
    "discharged_kwh": ("discharged (kWh)", 1),
    "lost_kwh": ("round-trip losses (kWh)", 1),
    "sales": ("value of the discharged energy", 2),
    "refill_cost": ("cost of recharging that energy", 2),
    "wear_cost": ("battery wear", 2),
    "net_worth": ("net value", 2),
}
_METER = {
    "rmse_kw": ("error, root mean square (kW)", 2),
    "held_out_rmse_kw": ("error on days left out of the fit (kW)", 2),
    "run_kwh": ("energy simulated (kWh)", 1),
    "measured_kwh": ("energy measured (kWh)", 1),
    "run_daily_peak_kw": ("mean daily peak simulated (kW)", 1),
    "measured_daily_peak_kw": ("mean daily peak measured (kW)", 1),
}
_SOLVER = {
    "planned_profit": "planned profit",
    "profit_bound": "upper bound on any policy's profit",
    "search_objective": "margin of the first plan, by heuristic search",
    "exact_objective": "margin of the first plan, solved exactly",
    "planned_shortfall_kwh": "planned unmet energy (kWh)",
}


def number(value: float, digits: int = 2) -> str:
    """Format a number with thousands separators, and no minus sign on a zero."""
    return f"{round(value, digits) + 0.0:,.{digits}f}"


def money(amount: float, currency: str, digits: int = 2) -> str:
    """Format an amount with its currency in front."""
    gap = "\N{NO-BREAK SPACE}" * currency[-1:].isalpha()
    return f"{'−' if round(amount, digits) < 0 else ''}{currency}{gap}{number(abs(amount), digits)}"


def routine_notes(summary: Mapping[str, Any]) -> list[str]:
    """Return the notes that are not warnings."""
    return [note for note in summary["notes"] if note not in summary["warnings"]]


def overview(summary: Mapping[str, Any], currency: str) -> Iterator[Table]:
    """Yield the summary's tables of money, energy and sessions. Most zero rows are left out."""
    unit = f" ({currency})" if currency else ""
    if summary["bill"]["demand"] or summary["bill"]["fixed"]:
        yield _figures(f"Electricity bill{unit}", summary["bill"], _BILL)
    yield _money(summary, f"Income and costs of the lots{unit}")
    if figures := summary.get("contract"):
        rows = [[key.replace("_", " "), number(value)] for key, value in figures.items()]
        yield Table("Figures reported by the contract", ["", ""], rows)
    balances = [[party, number(amount)] for party, amount in summary["balances"].items()]
    yield Table(f"Net income of each party{unit}", ["", ""], balances)
    energy_kwh = summary["energy_kwh"]
    rows = [
        [label, f"{number(energy_kwh[key], 1)} kWh"]
        for key, label in _ENERGY.items()
        if energy_kwh[key] > 1e-6 or key in _ALWAYS
    ]
    if "delivered_share" in summary:
        rows.append(
            ["share of the wanted energy delivered", f"{summary['delivered_share']:.1%}   "]
        )
    for way in ("import", "export"):
        if peak_kw := summary[f"peak_{way}_kw"]:
            rows.append([f"peak {way}, instantaneous", f"{number(peak_kw, 1)} kW "])
    if billed_kw := summary.get("billed_demand_kw"):
        whose = " of one lot" if len(summary["lots"]) > 1 else ""
        rows.append([f"highest billed demand{whose}", f"{number(billed_kw, 1)} kW "])
    if "co2_kg" in summary:
        rows.append(["CO₂ from imported energy", f"{number(summary['co2_kg'], 1)} kg "])
    if forward := summary.get("forward"):
        rows.append(["bought on the forward market", f"{number(forward['bought_kwh'], 1)} kWh"])
    yield Table("Energy", ["", ""], rows)
    sessions = [
        [key.replace("_", " "), f"{count:,}"]
        for key, count in summary["sessions"].items()
        if count or key not in BY_CHOICE
    ]
    if summary["sessions"]["queued"]:
        sessions.append(["mean wait of served cars (min)", number(60 * summary["mean_wait_h"], 1)])
    yield Table("Sessions", ["", ""], sessions)
    if summary.get("v2g", {}).get("discharged_kwh"):
        yield _figures(f"Discharging from cars (V2G){unit}", summary["v2g"], _V2G)
    if meter := summary.get("meter"):
        fitted = ", with the cars' powers fitted to it" * ("held_out_rmse_kw" in meter)
        yield _figures(f"Comparison with the meter{fitted}", meter, _METER)
    if feeder := summary.get("feeder"):
        yield _figures("Feeder", feeder, _FEEDER)
    if flow := summary.get("power_flow"):
        yield _figures(
            "Power flow", {k: x for k, x in flow.items() if x or k == "undervoltage_h"}, _POWER_FLOW
        )
    if summary.get("solver_gap") or any(summary.get(key) for key in _SOLVER):
        rows = [[label, number(summary[key])] for key, label in _SOLVER.items() if key in summary]
        yield Table("Solver", ["", ""], [["optimality gap", f"{summary['solver_gap']:.2%}"], *rows])


def _figures(
    title: str, values: Mapping[str, float], labels: Mapping[str, tuple[str, int]]
) -> Table:
    rows = [[label, number(values[key], n)] for key, (label, n) in labels.items() if key in values]
    return Table(title, ["", ""], rows)


def _money(summary: Mapping[str, Any], title: str) -> Table:
    lots = summary["lots"] if 1 < len(summary["lots"]) <= 6 else {}
    columns = [*lots.values(), summary]
    rows = [
        [line.replace("_", " "), *(number(column["lines"][line]) for column in columns)]
        for line in summary["lines"]
        if any(abs(column["lines"][line]) > 1e-9 for column in columns)
    ]
    rows.append(["profit", *(number(column["profit"]) for column in columns)])
    return Table(title, ["", *lots, "all" if lots else ""], rows)
