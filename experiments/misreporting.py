"""Study under which policies and fines misreporting spreads, and what it costs honest owners.

python experiments/misreporting.py [--runs N] [--out DIR]

Owners copy neighbours whose last visit cost less. The study varies this assumed behaviour too.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import product
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from parkwatt.agents.behaviours.learning import MIN_MARGIN_H
from parkwatt.experiments import mean_ci95, replicate
from parkwatt.experiments.cli import run_script
from parkwatt.experiments.cli.console import show_table
from parkwatt.experiments.cli.options import Out, Replications, Seed, Workers
from parkwatt.experiments.plots import style
from parkwatt.experiments.plots.export import png_figure, write_csv
from parkwatt.world import Result, Scenario, load_scenario

POLICIES = ("uncontrolled", "edf", "llf")
FINES = (0, 0.03, 0.1, 0.3, 1)  # multiples of the fine of Alinejad et al. (2022), eq. 6
ASSUMPTIONS: dict[str, dict[str, Any]] = {
    "the defaults": {},
    "a missing kWh costs $3": {"owner_options.copying.unmet_per_kwh": 3},
    "copy the best neighbour": {"owner_options.copying.compares_with": "best"},
    "a scale-free graph": {"neighbours.graph": "barabasi_albert"},
    "misreport by only 2 h": {"owner_options.copying.margin_h": 2},
    "40 kW instead of 50": {"lots.import_limit_kw": 40},
}
MEASURES = {
    "misreporting": "Copying owners who misreport (%)",
    "extra_unmet_kwh": "Extra unmet energy of honest owners (kWh per visit)",
}
ALWAYS_HONEST, COPYING = 6, 24  # numbers of owners


def scenario(fine: float, days: int) -> Scenario:
    """Return a lot with Alinejad's prices and contract, and too small a connection for all cars."""
    cars = {
        "days": days,
        "returning": True,
        "battery_kwh": 50,
        "arrival_kwh": {"kind": "uniform", "min": 10, "max": 25},
        "target_kwh": 40,
        "arrival_h": {"mean": 9, "sd": 1.5, "min": 5, "max": 12, "round_to": 1},
        "stay_h": {"mean": 8, "sd": 2, "min": 5, "max": 11, "round_to": 1},
    }
    groups = [cars | {"vehicles": ALWAYS_HONEST}, cars | {"vehicles": COPYING, "owner": "copying"}]
    changes = {
        "population": groups,
        "behaviour": None,
        "neighbours.graph": "watts_strogatz",
        "lots": {"import_limit_kw": 50, "v2g": False},
        # Without the secondary penalty, the fine is all that a false departure costs.
        "contract": {"fine_factor": fine, "secondary_penalty": False},
        "log": "events",
    }
    return load_scenario("alinejad-1", changes)


def misreports(visits: pd.DataFrame) -> pd.Series:
    """Return whether each visit of a copying owner had a false declared departure."""
    copying = visits[visits["owner"].astype(int) > ALWAYS_HONEST]
    return copying["departure_h"] - copying["declared_departure_h"] >= MIN_MARGIN_H


def measure(result: Result, from_h: float) -> dict[str, float]:
    """Return the share who misreport, and the honest owners' unmet energy, from `from_h` on."""
    visits = result.visits[result.visits["arrival_h"] >= from_h]
    honest = visits[visits["owner"].astype(int) <= ALWAYS_HONEST]
    return {
        "misreporting": 100 * misreports(visits).mean(),
        "unmet_kwh": honest["unmet_kwh"].mean(),
    }


def study(
    policies: Sequence[str] = POLICIES,
    fines: Sequence[float] = FINES,
    assumptions: Mapping[str, Mapping[str, Any]] = ASSUMPTIONS,
    *,
    days: int = 30,
    runs: int = 8,
    seed: int = 0,
    workers: int | None = None,
) -> pd.DataFrame:
    """Return the `mean` and `ci95` of each `measure` in each case, over the last half of the days.

    Extra unmet energy is paired with a run of the same trips in which nobody misreports.
    """
    cases: dict[Any, Any] = {}
    for name, policy in product(assumptions, policies):
        truthful = {**assumptions[name], "population.owner": "plain"}
        cases[name, policy] = scenario(0, days).changed(truthful), policy
    grid = list(product(assumptions, policies, fines))
    for name, policy, fine in grid:
        cases[name, policy, fine] = scenario(fine, days).changed(assumptions[name]), policy
    settled = partial(measure, from_h=24.0 * (days // 2))
    found = replicate(cases, runs, seed=seed, measure=settled, workers=workers)
    rows = []
    for name, policy, fine in grid:
        case, baseline = pd.DataFrame(found[name, policy, fine]), pd.DataFrame(found[name, policy])
        case["extra_unmet_kwh"] = case["unmet_kwh"] - baseline["unmet_kwh"]
        rows += [(name, policy, fine, key, *mean_ci95(case[key])) for key in case]
    return pd.DataFrame(rows, columns=["assumed", "policy", "fine", "measure", "mean", "ci95"])


def draw(figure: Figure, table: pd.DataFrame) -> None:
    """Draw each measure against the fine: a column for each policy, a line for each assumption."""
    policies, fines = table["policy"].unique(), table["fine"].unique()
    panels = figure.subplots(len(MEASURES), len(policies), sharey="row", squeeze=False)
    for ax, (key, policy) in zip(panels.flat, product(MEASURES, policies), strict=True):
        style.axes(ax)
        rows = table[(table["measure"] == key) & (table["policy"] == policy)]
        for at, (name, line) in enumerate(rows.groupby("assumed", sort=False)):
            look = {"fmt": f"{style.MARKERS[at]}-", "color": style.PALETTE[at], "ms": 4}
            ax.errorbar(range(len(fines)), line["mean"], line["ci95"], label=name, **look)
        ax.set_xticks(range(len(fines)), [f"{fine:g}×" for fine in fines])
        ax.set(title=policy, xlabel="Fine, as a multiple of the paper's")
        ax.set_ylabel(MEASURES[key].replace(" (", "\n(") if policy == policies[0] else "")
    handles, names = figure.axes[0].get_legend_handles_labels()
    look = {"ncols": 3, "frameon": False, "title": "Assumption (bars are 95% intervals)"}
    figure.legend(handles, map(style.literal, names), loc="outside lower center", **look)


def main(
    runs: Replications = 8,
    seed: Seed = 0,
    workers: Workers = None,
    out: Out = None,
) -> None:
    """Print each measure by assumption, policy and fine. --out saves a table and a figure."""
    table = study(runs=runs, seed=seed, workers=workers)
    for key, title in MEASURES.items():
        cases = table[table["measure"] == key].groupby(["assumed", "policy"], sort=False)
        rows = [
            [", ".join(names), *(f"{x.mean:.1f} ± {x.ci95:.1f}" for x in case.itertuples())]
            for names, case in cases
        ]
        show_table(title, ["assumption, policy", *(f"{fine:g}×" for fine in FINES)], rows)
    if out:
        out.mkdir(parents=True, exist_ok=True)
        write_csv(table, out / "misreporting.csv")
        with png_figure(out / "misreporting.png", (9, 6.5), dpi=100) as figure:
            draw(figure, table)


if __name__ == "__main__":
    run_script(main)
