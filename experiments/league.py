"""Compare all policies on the same drivers, prices and contract, with honest and faulty owners.

python experiments/league.py [--runs N] [--out DIR]

It takes several minutes. With --out, a study that was interrupted resumes.
"""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from parkwatt.agents.policies import POLICIES
from parkwatt.experiments import Comparison, compare
from parkwatt.experiments.cli import run_script
from parkwatt.experiments.cli.console import show_table
from parkwatt.experiments.cli.options import Out, Seed, Workers
from parkwatt.experiments.plots import style
from parkwatt.experiments.plots.export import png_figure
from parkwatt.world import load_scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FAULTY = "behaviour.faulty_share"
OWNERS = {0.0: "honest", 0.5: "half faulty"}
METRICS = {"energy_margin": "Energy margin (€)", "energy_kwh.unmet": "Unmet energy (kWh)"}


def league(
    runs: int = 5, seed: int = 0, workers: int | None = None, out: Out = None, vehicles: int = 100
) -> Comparison:
    """Compare all policies on Jozi's lot, booked a day ahead so that planners can take part.

    Faulty owners declare a wrong departure, while the stays themselves are the same throughout.
    """
    changes = {"population.notice_h": 24, "population.vehicles": vehicles}
    scenario = load_scenario("jozi-booked", changes)
    sweep = {FAULTY: list(OWNERS)}
    return compare(scenario, [*POLICIES.names], runs, seed, sweep=sweep, workers=workers, out=out)


def standings(comparison: Comparison) -> pd.DataFrame:
    """Return a row for each policy, best first, and columns (mean or ci95, metric, share)."""
    table = comparison.summary.pivot(index="policy", columns=["metric", FAULTY])
    return table.sort_index(axis=1).sort_values(("mean", "energy_margin", 0.0), ascending=False)


def draw(figure: "Figure", table: pd.DataFrame) -> None:
    """Plot the energy margin beside the unmet energy, as a high margin can mean empty cars."""
    at = np.arange(len(table))
    for ax, (metric, title) in zip(
        figure.subplots(1, 2, sharey=True), METRICS.items(), strict=True
    ):
        style.axes(ax, grid="x")
        marks = {}
        for place, (share, owners) in enumerate(OWNERS.items()):
            mean, ci95 = (table[part, metric, share] for part in ("mean", "ci95"))
            look = {"fmt": style.MARKERS[place], "color": style.PALETTE[place]}
            marks[owners] = ax.errorbar(mean, at + (place - 0.5) / 3, xerr=ci95, **look)[0]
        ax.set(yticks=at, yticklabels=table.index, ylim=(len(at) - 0.4, -0.6))
        ax.set_xlabel(f"{title}, with 95% intervals")
        style.heading(ax, title.partition(" (")[0], marks)


def main(runs: int = 5, seed: Seed = 0, workers: Workers = None, out: Out = None) -> None:
    """Print the table, and with --out save the study and league.png."""
    table = standings(league(runs, seed, workers, out))
    columns = [(metric, share) for metric in (*METRICS, "owners_cost") for share in OWNERS]
    header = [f"{metric.rpartition('.')[2]}, {OWNERS[share]}" for metric, share in columns]
    rows = [
        [policy, *(f"{row['mean', *c]:,.1f} ± {row['ci95', *c]:.1f}" for c in columns)]
        for policy, row in table.iterrows()
    ]
    show_table(f"Means of {runs} replications", ["policy", *header], rows)
    if out:
        with png_figure(out / "league.png", (9, 5.5), dpi=110) as figure:
            draw(figure, table)


if __name__ == "__main__":
    run_script(main)
