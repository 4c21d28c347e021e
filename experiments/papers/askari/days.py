"""The cases of Askari and Khoshkholgh (2021), section 5, and the results kept from each run."""

from typing import Any

import numpy as np

from ....grid.basics.arrays import Floats
from ....world.inputs.market import cycle_on_steps
from ....world.result import Result
from ....world.scenario.loading import load_scenario
from ....world.scenario.settings import Scenario
from ...workers.replications import replicate

DAYS = ("weekday", "weekend")
USES = ("restaurant", "cinema", "office")
EFFICIENCIES = (0.80, 0.85, 0.90, 0.95)  # the range of Table 1
MEAN_EFFICIENCY = 0.88
UNCERTAINTY = {"a": 0.05, "b": 0.10, "c": 0.15, "d": 0.20}  # Table 2: the chance of A, and of C
BASE_KWH = 22.5  # eq. 22
GENETIC_RUNS = 3

# For each case, each quantity with a row for each run.
Days = dict[str, dict[str, Floats]]


def cases() -> dict[str, Scenario]:
    """Return every case. All are solved exactly, so that no difference is due to the search."""
    exact = {"policy_options.askari.method": "exact", "log": "events"}
    found = {day: load_scenario(f"askari-{day}", exact) for day in DAYS}
    changes: dict[str, dict[str, Any]] = {use: {"population.shape": use} for use in USES}
    for way, other in (("charge", "discharge"), ("discharge", "charge")):
        for efficiency in EFFICIENCIES:
            changes[f"{way} {efficiency:.0%}"] = {
                f"population.{way}_efficiency": efficiency,
                f"population.{other}_efficiency": MEAN_EFFICIENCY,
            }
    for level, chance in UNCERTAINTY.items():
        outcomes = ((1.1, chance), (1.0, 1 - 2 * chance), (0.9, chance))
        spot = [{"factor": factor, "probability": p} for factor, p in outcomes]
        for against in ("mean", "each"):
            changes[f"{level}, {against}"] = {"prices.spot": spot, "forward.against": against}
    changes["no forward market"] = {"forward": None}
    changes["bigger batteries"] = {
        "population.battery_kwh.min": 22.5,
        "population.battery_kwh.max": 45,
    }
    changes["more spaces"] = {
        "lots.spaces": 75,
        "population.spaces": 75,
        "population.vehicles": 228,
    }
    return found | {name: found["weekday"].changed(change) for name, change in changes.items()}


def simulate(seed: int, runs: int, workers: int | None) -> Days:
    """Run every case, and run the heuristic searches on the first few seeds of both days."""
    unhurried = {"policy_options.askari.time_limit_s": 3600}  # so a busy machine changes nothing
    searched = {
        f"{day}, {method}": load_scenario(
            f"askari-{day}", {**unhurried, "policy_options.askari.method": method}
        )
        for day in DAYS
        for method in ("genetic", "anneal")
    }
    days: Days = {}
    for scenarios, count in ((searched, min(runs, GENETIC_RUNS)), (cases(), runs)):
        jobs = {name: (scenario, None) for name, scenario in scenarios.items()}
        for name, rows in replicate(
            jobs, count, seed=seed, measure=read_day, workers=workers
        ).items():
            days[name] = {key: np.array([row[key] for row in rows]) for key in rows[0]}
    return days


def read_day(result: Result) -> dict[str, Any]:
    """Return one run's results. Profits are before the owners' share, at the expected spot price.

    All spot trades scale with the price factor that the run drew. Dividing by that factor gives the
    mean over outcomes, without the noise of the draw.
    """
    summary, scenario, meter = result.summary, result.scenario, result.meter
    assert scenario.prices.per_kwh is not None
    factor = meter["buy_per_kwh"].mean() / np.mean(scenario.prices.per_kwh)
    spot = summary["lines"]["grid_sales"] + summary["lines"]["grid_purchases"]
    total = sum(summary["contract"].values()) - spot + spot / factor
    storage = summary["contract"]["storage_profit"] / factor
    forward_kwh = np.zeros(len(meter))
    if scenario.forward:
        paid = result.payments.query("line == 'forward_purchases'")
        forward_kwh[paid["time_h"].to_numpy(int) - 1] = paid["amount"]  # billed as the hour ends
        forward_kwh /= cycle_on_steps(scenario.forward.per_kwh, result.calendar)
    visits = result.visits
    return {
        "total": total,
        "storage": storage,
        "exchange": total - storage,
        "share": -summary["lines"]["profit_share"] / factor,
        "spot": spot / factor,
        "forward_kwh": forward_kwh.sum(),
        "vehicles": summary["sessions"]["served"],
        "discharged_kwh": summary["energy_kwh"]["discharged"],
        "owners_pay": summary["lines"]["owner_energy_sales"],
        "miss_kwh": (visits["final_kwh"] - visits["target_kwh"]).abs().max(),
        "cuts": int((result.flows["limit"] != "").sum()),
        "gap_percent": 100 * summary["solver_gap"],
        "presence": meter["plugged"].to_numpy(),
        "forward_curve_kwh": forward_kwh,
        "spot_sales_kwh": forward_kwh + (meter["exported_kwh"] - meter["imported_kwh"]).to_numpy(),
    }
