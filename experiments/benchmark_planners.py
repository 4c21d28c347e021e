"""Measure the CPU time of the planners, alone or beside another version of parkwatt.

    python experiments/benchmark_planners.py DATA [--beside FOLDER] [--jobs NAME ...]

DATA is the folder of public reference files. FOLDER holds the other version, as
`pip install --no-deps --target FOLDER` leaves it. Each job runs in a fresh process, which runs
this file with that version, so the file imports only what every version offers.
"""

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from parkwatt.experiments.league import league
from parkwatt.world import Scenario, load_scenario, run

_DEMAND = {"prices.demand_per_kw": 15}


def jpl_month(policy: str, changes: dict[str, Any], data: Path) -> float:
    """Run March 2019 at JPL, with 1,399 sessions. Return the bill."""
    files = [str(data / f"sessions/acn_jpl_2019-03{half}.json") for half in "ab"]
    changes = changes | {"sessions.files": files, "lots.charger_kw": 7, "log": "events"}
    return run(load_scenario(data / "site-months.toml", changes), policy).summary["bill"]["total"]


def jpl_month_with_solar(changes: dict[str, Any], data: Path) -> float:
    """Run the same month under a demand charge, with 220 kW of solar panels."""
    solar = {"file": str(data / "site/solar/sam_jpl_220kwdc_30min.csv")}
    return jpl_month("oracle", _DEMAND | {"lots.solar": solar} | changes, data)


def office_year(battery_kwh: float, step_minutes: int, data: Path) -> float:
    """Run an office's year with a battery and no cars, under PG&E's tariff A-10."""
    building = {"file": str(data / "site/load/derived_office_2018_utc-8.csv")}
    settings: dict[str, Any] = {
        "lots": {"building": building, "battery": {"kwh": battery_kwh}},
        "prices": {"urdb": str(data / "site/tariffs/urdb_pge_a10_tou.json")},
    }
    scenario = Scenario(tz="Etc/GMT+8", step_minutes=step_minutes, log="events", **settings)
    return run(scenario, "oracle").summary["bill"]["total"]


def league_once(data: Path) -> float:
    """Run one of the league's five replications. Return the policies' mean energy margin."""
    summary = league(runs=1, workers=1).summary
    return float(summary["mean"][summary["metric"] == "energy_margin"].mean())


JOBS: dict[str, Callable[[Path], float]] = {
    "jpl-demand": partial(jpl_month, "oracle", _DEMAND),
    "jpl-solar": partial(jpl_month_with_solar, {}),
    "jpl-solar-unpaid": partial(jpl_month_with_solar, {"prices.sell_per_kwh": 0}),
    "office-400": partial(office_year, 400, 15),
    "office-200-hourly": partial(office_year, 200, 60),
    "jpl-alinejad": partial(jpl_month, "alinejad", {}),
    "league": league_once,
}


def measure(job: str, data: Path, version: Path | None) -> tuple[float, float]:
    """Return a job's CPU seconds and its result, from this version or the one in a folder."""
    environment = os.environ | ({"PYTHONPATH": str(version)} if version else {})
    command = [sys.executable, "-P", __file__, str(data), "--here", job]
    seconds, result = subprocess.check_output(command, env=environment, text=True).split()[-2:]
    return float(seconds), float(result)


def main(arguments: Sequence[str] | None = None) -> None:
    """Print a Markdown table."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder of public reference files")
    parser.add_argument("--beside", type=Path, help="a folder that holds another parkwatt")
    parser.add_argument("--jobs", nargs="+", choices=JOBS, default=list(JOBS))
    parser.add_argument("--here", choices=JOBS, help="run one job in this process")
    options = parser.parse_args(arguments)
    if options.here:
        started = time.process_time()
        result = JOBS[options.here](options.data)
        print(time.process_time() - started, result)
        return
    header = ["Job", "CPU s", "Result"]
    header += ["Other CPU s", "Other result", "Ratio"] if options.beside else []
    print(f"| {' | '.join(header)} |\n|---{'|---:' * (len(header) - 1)}|")
    for job in options.jobs:
        seconds, result = measure(job, options.data, None)
        row = [job, f"{seconds:.1f}", f"{result:,.2f}"]
        if options.beside:
            other_s, other = measure(job, options.data, options.beside)
            row += [f"{other_s:.1f}", f"{other:,.2f}", f"{other_s / seconds:.1f}×"]
        print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
