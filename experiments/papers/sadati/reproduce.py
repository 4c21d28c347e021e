"""Reproduce Sadati et al.: three lots that charge, sell to the grid, and trade."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from ....world.scenario.loading import load_scenario
from ...workers.confidence_intervals import mean_ci95
from ...workers.replications import replicate
from ..reproduction import Reproduction, Row, mean_row
from . import figures
from .tables import LOTS, printed, read_day

Books = Mapping[int, pd.DataFrame]  # for each mode, a row per run and a column per lot and quantity
# The sensitivity studies run on lots a tenth of the size, and their results are scaled up.
VEHICLES, SHRINK = 700, 10
# Each study's setting, its values as shown, and the factor that converts them to the setting's
# unit.
STUDIES = {
    "price between lots ($/MWh)": ("prices.between_lots_per_kwh", (65, 75, 85, 94), 1e-3),
    "charger power (kW)": ("lots.charger_kw", (6, 8, 10, 12), 1),
    "import limit (MW a lot)": ("lots.import_limit_kw", (2.5, 4, 5.5, 7), 1000 / SHRINK),
}


def reproduce(seed: int = 0, runs: int = 4, workers: int | None = None) -> Reproduction:
    """Reproduce Tables 2 to 8, the owners' costs, and the three sensitivity studies.

    Each replication is one of the paper's scenarios of drivers, all equally likely.
    """
    changes = {"population.vehicles": VEHICLES, "log": "events"}
    cases = {mode: (load_scenario(f"sadati-{mode}", changes), None) for mode in (3, 2, 1)}
    days = replicate(cases, runs, seed=seed, measure=read_day, workers=workers)
    books = {mode: pd.DataFrame([pd.Series(day.books) for day in days[mode]]) for mode in (1, 2, 3)}
    outcome = Reproduction("sadati", seed, runs)
    for table, mode, lot, quantity, paper in printed():
        values = books[mode][lot, quantity]
        outcome.rows.append(mean_row(table, f"Mode {mode}, {lot}", quantity, paper, values))
    for mode, book in books.items():
        for quantity, values in book["owners"].items():
            outcome.rows.append(mean_row("Owners", f"Mode {mode}", quantity, None, values))
    _add_claims(outcome, books)
    _add_sensitivity(outcome, workers)
    outcome.figures |= {
        "stays": partial(figures.draw_stays, stays=days[1][0].stays),
        "power": partial(figures.draw_power, meters={m: days[m][0].meter for m in books}),
        "modes": partial(figures.draw_modes, books=books),
    }
    gap = books[3]["all lots", "gap"].max()
    outcome.notes.append(
        f"Nothing is fitted. Mode 3's plans are proven to be within {gap:.2%} of the optimum. Many "
        "ways of splitting the total profit among the lots are equally good, so compare only the "
        "total, and not the single lines of Tables 4 to 8."
    )
    return outcome


def _add_claims(outcome: Reproduction, books: Books) -> None:
    profit = {
        mode: np.array([b[lot, "profit"].mean() for lot in LOTS]) for mode, b in books.items()
    }
    ratios, gains = profit[2] / profit[1], profit[3] - profit[2]
    outcome.claim(
        "Selling to the grid multiplies each lot's profit by four to six, when rounded.",
        ((ratios.round() >= 4) & (ratios.round() <= 6)).all(),
        "The factors are " + ", ".join(f"{ratio:.2f}" for ratio in ratios) + ".",
    )
    gained = "The lots gain " + ", ".join(f"${gain:,.0f}" for gain in gains) + "."
    outcome.claim("Every lot earns more by trading with the others.", (gains > 0).all(), gained)
    outcome.claim("The second lot gains least from trading.", gains.argmin() == 1, gained)
    paid = [books[mode]["owners", "paid per car ($)"].mean() for mode in (1, 2, 3)]
    outcome.claim(
        "V2G pays for an owner, through the share of sales and the payment for battery wear.",
        max(paid[1:]) < paid[0],
        "For the same charge, an owner pays ${:.2f} in mode 1, ${:.2f} in mode 2 and ${:.2f} in "
        "mode 3.".format(*paid),
    )


def _add_sensitivity(outcome: Reproduction, workers: int | None) -> None:
    base = load_scenario("sadati-3", {"population.vehicles": VEHICLES // SHRINK})
    # With weak chargers or a tight limit, proving the usual 2% takes minutes.
    base = base.changed({"policy_options.sadati.gap": 0.05})
    cases = {
        (study, value): (base.changed({key: value * unit}), None)
        for study, (key, values, unit) in STUDIES.items()
        for value in values
    }
    found = replicate(cases, outcome.runs, seed=outcome.seed, workers=workers)
    table = pd.DataFrame(
        [(*case, *mean_ci95([run["profit"] * SHRINK for run in found[case]])) for case in cases],
        columns=["study", "value", "profit", "ci95"],
    )
    for study, rows in table.groupby("study", sort=False):
        for _, value, profit, ci95 in rows.itertuples(index=False):
            quantity = f"profit of all lots at {value:g}"
            outcome.rows.append(
                Row("Figures 16 to 18", study, quantity, None, profit, "not comparable", ci95)
            )
        outcome.claim(
            f"Profit rises with the {study.partition(' (')[0]}.",
            (rows["profit"].diff().dropna() > 0).all(),
            "The profits are " + ", ".join(f"${profit:,.0f}" for profit in rows["profit"]) + ".",
        )
    outcome.tables["sensitivity"] = table
    outcome.figures["sensitivity"] = partial(figures.draw_sensitivity, table=table)
    gap = max(run["solver_gap"] for runs in found.values() for run in runs)
    outcome.notes.append(
        f"The sensitivity studies use lots of 1/{SHRINK} of the size, and scale up the results. "
        f"Their plans are proven to be within {gap:.1%} of the optimum."
    )
