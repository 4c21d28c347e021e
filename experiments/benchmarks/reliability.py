"""Measure the reliability methods' speed, the benefit of Jozi's lot, and the methods' agreement.

python experiments/benchmark_reliability.py [speed] [benefit] [live]
"""

import sys
import time
from collections.abc import Callable
from dataclasses import replace

from ...grid import Feeder, IslandRule, LoadPoint, Section, analyse
from ...grid.feeder.faults import YEAR_H
from ...grid.reliability.monte_carlo import simulate_years
from ...world import load_feeder
from ...world.scenario.loading import load_scenario
from ..cli.console import show_table
from ..reliability.assessment import lot_states
from ..workers.confidence_intervals import mean_ci95
from ..workers.replications import replicate


def long_feeder(sections: int) -> Feeder:
    """Build a main line with switches at each section's ends, fused laterals, and a few ties."""
    lines, loads = [], []
    for n in range(sections // 2):
        above = f"N{n - 1}" if n else "SOURCE"
        main = Section(f"M{n}", above, f"N{n}", failure_rate_per_yr=0.02, repair_h=5.0)
        lateral = replace(main, name=f"L{n}", from_node=f"N{n}", to_node=f"P{n}", protection="fuse")
        lines.append(replace(main, disconnect_at_from=True, disconnect_at_to=True))
        lines.append(replace(lateral, transformer_rate_per_yr=0.015, transformer_repair_h=200))
        loads.append(LoadPoint(f"P{n}", 10, 20))
        if n % 50 == 49:
            lines.append(Section(f"T{n}", f"N{n}", "SOURCE", normally_open=True))
    return Feeder(lines, loads)


def cpu_s(job: Callable[[], object]) -> float:
    started = time.process_time()
    job()
    return time.process_time() - started


def speed() -> None:
    """Print the speed of each method, in CPU time on one core."""
    bus2, lots = load_feeder("rbts-bus2"), lot_states("jozi")
    rows = [
        ["RBTS Bus 2", f"{100_000 / cpu_s(lambda: simulate_years(bus2, 100_000)):,.0f} years/s"],
        ["abc with Jozi's lot", f"{10_000 / cpu_s(lambda: lots.simulate(10_000)):,.0f} years/s"],
        [
            "2,000 sections, built and analysed",
            f"{cpu_s(lambda: analyse(long_feeder(2000))):.1f} s",
        ],
    ]
    show_table("Speed", ["", ""], rows)


def benefit() -> None:
    """Print how Jozi's lot changes the indices, by the paper's formulas and by simulation."""
    lots, years = lot_states("jozi", runs=100), 20_000
    base, hourly = analyse(lots.feeder), lots.hourly().mean()
    alone = simulate_years(lots.feeder, years)
    indices = {"saifi": 4, "saidi": 4, "ens_kwh": 1, "lot_ens_kwh": 1}
    exact = list(indices.items())[:3]
    rows = [
        ["no lot", *(f"{getattr(base, i):.{n}f}" for i, n in exact), ""],
        [
            "Jozi's formulas",
            *(f"{getattr(hourly, i) - getattr(base, i):+.{n}f}" for i, n in exact),
            "",
        ],
    ]
    rules = {
        "islands": IslandRule(),
        "formed in 1 minute": IslandRule(transfer_minutes=1),
        "whole load points only": IslandRule(shedding=False),
        "owners keep their target": IslandRule(reserve="target"),
    }
    for name, rule in rules.items():
        scenario = load_scenario("jozi", {"feeder.island": rule})
        simulated = lot_states(scenario, runs=100).simulate(years)
        changes = [(simulated.change_from(alone, index), n) for index, n in indices.items()]
        rows.append([name, *(f"{x.mean:+.{n}f} ± {x.ci95:.{n}f}" for x, n in changes)])
    show_table("Jozi's lot on C, strategy 3: change from no lot", ["", *indices], rows)


def live_and_sampled(
    runs: int, years: int, days: int = 14, rate_factor: float = 100
) -> dict[str, tuple[float, float, float, float]]:
    """Return each index's mean and interval from outages during runs, then from Monte Carlo."""
    horizon_h = 24 * (days + 1)
    changes = {
        "population.days": days,
        "lots.spaces": None,
        "horizon_h": horizon_h,
        "log": "events",
    }
    feeder = {"random_outages": True, "rate_factor": rate_factor, "repeat_h": horizon_h}
    scenario = load_scenario("jozi", changes | {"feeder": feeder})
    customers = load_feeder("abc").customers.sum()
    keys = {
        "saifi": ("feeder.customer_interruptions", customers),
        "saidi": ("feeder.customer_hours", customers),
        "ens_kwh": ("feeder.ens_kwh", 1),
        "island_kwh": ("energy_kwh.island", 1),
    }
    found: list[dict[str, float]]
    found = replicate({"live": (scenario, None)}, runs, workers=1)["live"]
    sampled = lot_states(scenario, runs=10, workers=1).simulate(years)
    return {
        index: (*mean_ci95([x[key] / per * YEAR_H / horizon_h for x in found]), *sampled[index])
        for index, (key, per) in keys.items()
    }


def live() -> None:
    """Compare outages during runs with the Monte Carlo, at 100 times the real failure rates."""
    rows = [
        [index, "{:,.1f} ± {:,.1f}".format(*figures[:2]), "{:,.1f} ± {:,.1f}".format(*figures[2:])]
        for index, figures in live_and_sampled(runs=600, years=200).items()
    ]
    show_table("abc with Jozi's lot, rates × 100", ["", "live", "Monte Carlo"], rows)


def main() -> None:
    """Print the parts named on the command line, or all."""
    parts = {"speed": speed, "benefit": benefit, "live": live}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    for part in sys.argv[1:] or parts:
        parts[part]()
