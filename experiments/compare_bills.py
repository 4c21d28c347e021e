"""Compare yearly bills on random URDB records with NREL's System Advisor Model (SAM).

It needs `pip install nrel-pysam`, which parkwatt does not depend on. Run it as
`python experiments/compare_bills.py [RECORDS] [FIRST_SEED]`. docs/bills.md explains the results.
"""

import contextlib
import copy
import io
import json
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from PySAM import Utilityrate5
from PySAM.UtilityRateTools import URDBv8_to_ElectricityRates

from parkwatt.grid.basics.arrays import Floats
from parkwatt.world import Scenario, run

Record = dict[str, Any]

HOURS = 8760
START = "2018-01-01"  # SAM's year starts on a Monday and has no leap day
NO_KNOWN_DIFFERENCE = "none"
RULES = ("Net Metering", "Net Billing Instantaneous", "Net Billing Hourly")


def random_site(rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Draw a year's hourly load and solar output in kW. Some sites export more than they import."""
    hour, season = np.arange(HOURS) % 24, -np.cos(np.arange(HOURS) * 2 * np.pi / HOURS)
    load_kw = (20 + 30 * ((hour > 7) & (hour < 19))) * rng.uniform(0.7, 1.3, HOURS)
    load_kw[rng.integers(HOURS, size=3)] *= rng.uniform(2, 5)
    daylight = np.sin((hour - 6) * np.pi / 12).clip(0) * (1 + 0.5 * season)
    return load_kw, daylight * rng.uniform(0.3, 1, HOURS) * rng.choice([0, 80, 140, 220])


def random_record(rng: np.random.Generator) -> Record:
    """Draw a tariff with periods, tiers, demand charges, a ratchet, export rules and a minimum."""
    periods = int(rng.choice([1, 1, 1, 2, 2, 4]))
    kind = rng.choice(["none", "kWh", "kWh daily", "kWh/kW", "nested"])
    sell = rng.choice([0, rng.uniform(0, 0.05)])
    record: Record = {
        "energyratestructure": [_energy_tiers(rng, kind, sell) for _ in range(periods)],
        **_schedules(rng, "energy", periods),
        "dgrules": str(rng.choice(RULES)),
        "fixedchargefirstmeter": rng.uniform(0, 20),
        "fixedchargeunits": str(rng.choice(["$/day", "$/month", "$/year"])),
    }
    end_kw = float(rng.choice([0, 40, 70]))  # SAM needs the same tiers in every period
    if rng.random() < 0.7:
        record["flatdemandstructure"] = [_demand_tiers(rng, end_kw) for _ in range(2)]
        record["flatdemandmonths"] = rng.integers(2, size=12).tolist()
        if rng.random() < 0.5:
            record["lookbackpercent"] = rng.uniform(0.4, 0.95)
            record["lookbackrange"] = int(rng.integers(1, 12))
    if rng.random() < (0.15 if "lookbackpercent" in record else 0.6):
        record["demandratestructure"] = [_demand_tiers(rng, end_kw) for _ in range(2)]
        record |= _schedules(rng, "demand", 2)
    if rng.random() < 0.3:
        unit, size = [("$/day", 100), ("$/month", 3000), ("$/year", 36_000)][rng.integers(3)]
        record |= {"mincharge": rng.uniform(0.2, 1) * size, "minchargeunits": unit}
    return record


def _energy_tiers(rng: np.random.Generator, kind: str, sell: float) -> list[Record]:
    ends: list[tuple[float | None, str]] = {
        "none": [(None, "kWh")],
        "kWh": [(3000, "kWh"), (12_000, "kWh"), (None, "kWh")],
        "kWh daily": [(250, kind), (None, kind)],
        "kWh/kW": [(80, kind), (200, kind), (None, kind)],
        "nested": [(150, "kWh/kW"), (2000, "kWh"), (9000, "kWh"), (1e38, "kWh"), (None, "kWh/kW")],
    }[kind]  # type: ignore[assignment]
    return [
        {
            "rate": rng.uniform(0.05, 0.3),
            "adj": rng.uniform(-0.01, 0.02),
            "sell": sell,
            "unit": unit,
        }
        | ({"max": end} if end else {})
        for end, unit in ends
    ]


def _demand_tiers(rng: np.random.Generator, end_kw: float) -> list[Record]:
    first = [{"rate": rng.uniform(0, 20), "max": end_kw}] * (end_kw > 0)
    return [*first, {"rate": rng.uniform(0, 20)}]


def _schedules(rng: np.random.Generator, kind: str, periods: int) -> Record:
    """Draw an off-peak and a peak period. With four periods, summer has its own pair."""
    first, last = rng.integers(7, 13), rng.integers(15, 22)
    weekday, weekend = np.zeros((2, 12, 24), int)
    weekday[:, first:last] = periods > 1
    for days in (weekday, weekend):
        days[5:9] += 2 * (periods == 4)
    return {f"{kind}weekdayschedule": weekday.tolist(), f"{kind}weekendschedule": weekend.tolist()}


def sam_bill(record: Record, load_kw: Floats, solar_kw: Floats) -> float:
    """Return the yearly bill from SAM. Inputs that its URDB converter omits are set here."""
    with contextlib.redirect_stdout(io.StringIO()):
        rates = URDBv8_to_ElectricityRates(copy.deepcopy(record))
    rates |= {"rate_escalation": [0], "ur_yearzero_usage_peaks": [0] * 12}
    rates["ur_nm_yearend_sell_rate"] = record["energyratestructure"][0][0]["sell"]
    if "lookbackpercent" in record:
        # The converter clears the flag that bills a month's own peak in full.
        share = 100 * record["lookbackpercent"]
        rates["ur_billing_demand_lookback_percentages"] = [[share, 1]] * 12
    model = Utilityrate5.new()
    model.ElectricityRates.assign(rates)
    model.Lifetime.assign(
        {"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0}
    )
    model.SystemOutput.assign({"gen": solar_kw.tolist(), "degradation": [0]})
    model.Load.load = load_kw.tolist()
    model.execute()
    return float(sum(model.Outputs.year1_monthly_utility_bill_w_sys))


def own_summary(record: Record, load_kw: Floats, solar_kw: Floats) -> Any:
    """Return the summary of parkwatt's run of a year with the same inputs."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "tariff.json")).write_text(json.dumps(record), "utf-8")
        lot = {"building": {"kw": load_kw.tolist()}, "solar": {"kw": solar_kw.tolist()}}
        scenario = Scenario(
            start=START, tz="UTC", horizon_h=HOURS, lots=lot, prices={"urdb": str(path)}
        )
        return run(scenario).summary


def known_difference(record: Record, summary: Any) -> str:
    """Name the first rule of this bill on which SAM is known to differ. SAM's bill is not used."""
    energy, rule, lines = record["energyratestructure"], record["dgrules"], summary["lines"]
    topped_up, exports = bool(lines.get("minimum_charge")), summary["energy_kwh"]["exported"] > 0
    by_day = "$/day" in (record["fixedchargeunits"], record.get("minchargeunits"))
    causes = {
        "Ratchet with time-of-use demand": {"lookbackpercent", "demandratestructure"} <= {*record},
        "Tiers in several periods, net billing": (
            rule != "Net Metering" and len(energy) > 1 and len(energy[0]) > 1
        ),
        "Surplus in several periods, net metering": (
            rule == "Net Metering"
            and len(energy) > 1
            and bool(lines.get("netting"))
            and (len(energy) > 2 or energy[0][0]["sell"] > 0)
        ),
        "Minimum with a daily charge": by_day and topped_up,
        "Minimum with exports, net billing": rule != "Net Metering" and topped_up and exports,
    }
    return next((cause for cause, holds in causes.items() if holds), NO_KNOWN_DIFFERENCE)


def main(records: int = 200, first_seed: int = 0) -> int:
    """Print the differences by cause. The exit status is 1 if one has no known cause."""
    found = defaultdict(list)
    for seed in range(first_seed, first_seed + records):
        rng = np.random.default_rng(seed)
        record, site = random_record(rng), random_site(rng)
        summary, theirs = own_summary(record, *site), sam_bill(record, *site)
        gap = summary["bill"]["total"] - theirs
        found[known_difference(record, summary)].append((seed, gap))
    print(
        "| Known difference | Records | Equal to the cent | Largest difference |\n|---|---|---|---|"
    )
    for cause, rows in sorted(found.items(), key=lambda item: -len(item[1])):
        sizes = np.abs([difference for _, difference in rows])
        print(f"| {cause} | {len(rows)} | {(sizes < 0.01).sum()} | {sizes.max():,.2f} |")
    unexplained = [seed for seed, gap in found[NO_KNOWN_DIFFERENCE] if abs(gap) >= 0.01]
    print(f"Seeds with an unexplained difference: {unexplained or 'none'}")
    return int(bool(unexplained))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
