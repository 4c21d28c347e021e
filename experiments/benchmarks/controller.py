"""Score the rules, `mpc` and `oracle` on months of real sites, and print the manual's tables.

    python experiments/benchmark_controller.py DATA [--parts sites,jpl,battery]

DATA is a folder with the public files that docs/controller.md lists.
"""

import csv
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from ...world import load_scenario, run
from ...world.inputs.reading import read_inputs
from ...world.inputs.run_inputs import Inputs

RULES = ("uncontrolled", "llf", "edf")
# These months were set aside while the controller was designed, and seen before its last tuning.
SET_ASIDE = ("jpl-2021-07", "elaadnl-2019-03", "norway-2020-01")
# These played no part in any choice. Each is another month of a listed site.
UNSEEN = {
    "gatech-2015-06": ("gatech-2015-09", "2015-06-01", "2015-06-30"),
    "elaadnl-2019-02": ("elaadnl-2019-03", "2019-02-01", "2019-02-28"),
    "norway-2019-12": ("norway-2019-11", "2019-12-01", "2019-12-31"),
}
TIGHT_SHARE = 0.4  # of the unmanaged peak
# Southern California Edison's TOU-EV-4 in winter.
TOU_EV_4 = {
    "prices.tariff": [
        {"price_per_kwh": 0.0869, "weekdays": "mon-fri", "hours": [12, 18]},
        {"price_per_kwh": 0.07492, "weekdays": "mon-fri", "hours": [8, 23]},
        {"price_per_kwh": 0.06087},
    ],
    "prices.demand_per_kw": 15.51,
}
Row = list[str]


class PolicyScore(NamedTuple):
    """What one policy achieved in one case."""

    delivered: float
    bill: float
    demand: float
    cpu_s: float

    def __str__(self) -> str:
        return f"{self.delivered:.2%}, {self.bill:,.0f}"


def score(inputs: Inputs, policy: str) -> PolicyScore:
    """Run one policy."""
    started = time.process_time()
    summary = run(inputs, policy).summary
    bill, cpu_s = summary["bill"], time.process_time() - started
    return PolicyScore(summary["delivered_share"], bill["total"], bill["demand"], cpu_s)


def _inputs(base: str | Path, changes: Mapping[str, Any]) -> Inputs:
    return read_inputs(load_scenario(base, {"log": "events", **changes}))


def site_months(data: Path) -> Iterator[Row]:
    """Run each month under a demand charge, and then under a tight limit."""
    yield ["Month", "Rules", "`mpc`", "`oracle`", "`mpc` above the optimum"] + [
        f"Tight limit: {name}" for name in ("best rule", "`mpc`", "`oracle`")
    ]
    with (data / "site-months.csv").open(encoding="utf-8") as file:
        months = {month["name"]: month for month in csv.DictReader(file)}
    scores = []
    for name, month in months.items():
        row, *figures = _site_month(data, month)
        scores.append(figures)
        yield [name + " (set aside)" * (name in SET_ASIDE), *row]
    delivered, excess = map(fmean, zip(*scores, strict=True))
    yield ["Mean", "", f"{delivered:.2%}", "", f"{excess:.1%}", "", "", ""]
    for name, (like, first_day, last_day) in UNSEEN.items():
        month = {key: months[like][key] for key in ("files", "tz")}
        row, *_ = _site_month(data, month | {"first_day": first_day, "last_day": last_day})
        yield [f"{name} (unseen)", *row]


def _site_month(data: Path, month: Mapping[str, str]) -> tuple[Row, float, float]:
    """Return a month's cells, the share that `mpc` delivered, and its bill above the optimum."""
    base = data / "site-months.toml"
    site: dict[str, Any] = {f"sessions.{key}": month[key] for key in ("first_day", "last_day")}
    site["sessions.files"] = [str(data / "sessions" / name) for name in month["files"].split()]
    site["tz"] = month["tz"]
    charged = _inputs(base, site | {"prices.demand_per_kw": 15})
    # With no limit, all the rules charge at once.
    rules, mpc, oracle = (score(charged, name) for name in ("uncontrolled", "mpc", "oracle"))
    limit_kw = float(month.get("tight_limit_kw", round(TIGHT_SHARE * rules.demand / 15)))
    limited = _inputs(base, site | {"lots.import_limit_kw": limit_kw})
    tight = [score(limited, name).delivered for name in (*RULES, "mpc", "oracle")]
    excess = mpc.bill / float(month.get("optimal_bill", oracle.bill)) - 1
    shares = (f"{share:.2%}" for share in (max(tight[:-2]), *tight[-2:]))
    return [*map(str, (rules, mpc, oracle)), f"{excess:.1%}", *shares], mpc.delivered, excess


def jpl(data: Path) -> Iterator[Row]:
    """Run March 2019 at JPL under limits, a demand charge, solar panels and a battery."""
    files = [str(data / f"sessions/acn_jpl_2019-{part}.json") for part in ("02", "03a", "03b")]
    site = {"sessions.files": files, "sessions.first_day": "2019-03-01", "lots.charger_kw": 7}
    spot = {"prices.files": str(data / "prices/caiso_dam_lmp_sp26_2019-03.csv")}
    spot["prices.gaps"] = "repeat"
    cases: dict[str, Mapping[str, Any]] = {
        "150 kW limit": {**spot, "lots.import_limit_kw": 150},
        "100 kW limit": {**spot, "lots.import_limit_kw": 100},
        "Demand charge": TOU_EV_4,
        "and 100 kW of solar": TOU_EV_4 | {"lots.solar": {"kwp": 100, "latitude": 34}},
        "or a battery of 100 kWh, 50 kW": TOU_EV_4 | {"lots.battery": {"kwh": 100, "kw": 50}},
    }
    yield ["Case", "`llf`", "`mpc`", "`oracle`", "CPU time of `mpc` over `llf`"]
    for name, changes in cases.items():
        inputs = _inputs("replay", {**site, **changes})
        llf, mpc, oracle = (score(inputs, policy) for policy in ("llf", "mpc", "oracle"))
        yield [name, *map(str, (llf, mpc, oracle)), f"{mpc.cpu_s / llf.cpu_s:.1f}"]


def battery(data: Path) -> Iterator[Row]:
    """Run an office's year with lossless batteries, under a charge of 1 a kW and flat prices."""
    site: dict[str, Any] = {
        "lots.building.file": str(data / "site/load/derived_office_2018_utc-8.csv")
    }
    site |= {"tz": "Etc/GMT+8", "lots.charger_kw": 7}
    prices = {"prices.per_kwh": 0.1, "prices.demand_per_kw": 1}
    peaks_kw = score(_inputs("replay", {**site, **prices}), "idle").demand
    yield ["Battery", "Cut by the default rule", "Cut by `oracle`", "Share"]
    for kwh, kw in ((100, 50), (400, 100), (1000, 250)):
        inputs = _inputs("replay", {**site, **prices, "lots.battery": {"kwh": kwh, "kw": kw}})
        rule, best = (peaks_kw - score(inputs, policy).demand for policy in ("idle", "oracle"))
        yield [f"{kwh:,} kWh, {kw} kW", f"{rule:,.0f} kW", f"{best:,.0f} kW", f"{rule / best:.0%}"]


def main(data: Path, parts: str = "sites,jpl,battery") -> None:
    """Print a Markdown table for each part."""
    tables = {"sites": site_months, "jpl": jpl, "battery": battery}
    for part in parts.split(","):
        for number, row in enumerate(tables[part](data)):
            print("|", " | ".join(row), "|", flush=True)
            if number == 0:
                print("|---" * len(row) + "|")
        print()
