"""Reproduce Jozi et al. (2022), and the conference paper before it."""

from collections.abc import Iterable, Mapping
from functools import partial
from itertools import pairwise
from typing import Any

import pandas as pd

from ....world.inputs.reading import read_inputs
from ....world.result import Result
from ....world.scenario.loading import load_scenario
from ....world.scenario.settings import Scenario
from ...workers.confidence_intervals import mean_ci95
from ...workers.replications import replicate
from ..reproduction import Reproduction, Row, Status, mean_row
from . import figures, tables
from .reliability import add_reliability, lot_day
from .tables import money_lines

Runs = Mapping[str, pd.DataFrame]  # for each case, a row per replication and a column per symbol
QUARTER_HOUR = "Strategy 1, 15 min"
# The conference paper numbers its strategies differently.
CONFERENCE_POLICIES = {"Strategy 1": "jozi-4", "Strategy 2": "jozi-2", "Strategy 3": "jozi-3"}


def reproduce(seed: int = 0, runs: int = 100, workers: int | None = None) -> Reproduction:
    """Reproduce the journal paper's Tables 5 and 7, its 15-minute study, and its claims."""
    jozi, booked = (load_scenario(name, {"log": "moving"}) for name in ("jozi", "jozi-booked"))
    cases = {
        "Interaction 1": (jozi.changed({"population.interactions": (1, 0, 0)}), "idle"),
        **{f"Strategy {n}": (jozi, f"jozi-{n}") for n in range(1, 5)},
        "Strategy 5": (booked, "jozi-5"),
        QUARTER_HOUR: (jozi.changed(step_minutes=15), "jozi-1"),
    }

    def measure(result: Result) -> tuple[dict[str, float], Any]:
        in_table_7 = result.policy != "idle" and result.calendar.step_minutes == 60
        return money_lines(result.metrics), lot_day(result) if in_table_7 else None

    found = replicate(cases, runs, seed=seed, measure=measure, workers=workers)
    money = {case: pd.DataFrame(lines for lines, _ in found[case]) for case in cases}
    outcome = Reproduction("jozi", seed, runs)
    _add_table(outcome, "Table 5", tables.TABLE_5, money)
    _add_quarter_hour(outcome, money)
    _add_journal_claims(outcome, money, jozi)
    days = {f"jozi-{n}": [day for _, day in found[f"Strategy {n}"]] for n in range(1, 6)}
    add_reliability(outcome, days)
    outcome.figures["figure-2"] = partial(
        figures.draw_step_lengths, hourly=money["Strategy 1"], quarterly=money[QUARTER_HOUR]
    )
    outcome.notes.append(
        "The paper gives neither its drivers nor the parameter d0. The script "
        "experiments/fit_jozi.py fits them to strategy 3's column of Table 5, and fits the fine "
        "for leaving early, r_A, to B_pen. The chargers are 3.2 kW, as in the conference paper, "
        "and not the 2 kW of Table 4."
    )
    return outcome


def reproduce_conference(
    seed: int = 0, runs: int = 100, workers: int | None = None
) -> Reproduction:
    """Reproduce the conference paper's Table 4, and its trace of one car in Table 3."""
    scenario = load_scenario("jozi-conference")
    cases = {case: (scenario, policy) for case, policy in CONFERENCE_POLICIES.items()}
    found = replicate(cases, runs, seed=seed, workers=workers)
    money = {case: pd.DataFrame(map(money_lines, found[case])) for case in cases}
    outcome = Reproduction("jozi-conference", seed, runs)
    _add_table(outcome, "Table 4", tables.CONFERENCE_TABLE_4, money)
    _add_trace(outcome, scenario, workers)
    _add_ranking(outcome, money, ["Strategy 3", "Strategy 2", "Strategy 1"])
    outcome.notes.append(
        "The drivers are those fitted to the journal paper's strategy 3, with the journal paper's "
        "eq. 16. The conference paper's eq. 8 promises only the charge that a car can reach, "
        "which should lower the compensation C_mcs, yet both papers print the same column. The "
        "paper's Table 3 is from one run, and ours is the median of all runs."
    )
    return outcome


def _status(case: str, symbol: str) -> Status:
    if symbol == "B_pen":
        return "fitted" if case == "Strategy 5" else "predicted"
    # Every case has the same stays, so the fit to strategy 3 fixes the parking fees in all cases.
    # These fees are three quarters of every total. Strategy 5's total also has the fitted fines.
    return "fitted" if case == "Strategy 3" or symbol in ("B_park", "W_total") else "predicted"


def _add_table(
    outcome: Reproduction, table: str, printed: Mapping[str, Mapping[str, float]], money: Runs
) -> None:
    for case, column in printed.items():
        for symbol, paper in column.items():
            values, status = money[case][symbol], _status(case, symbol)
            outcome.rows.append(mean_row(table, case, symbol, paper, values, status))
        if case != "Interaction 1":
            outcome.rows.append(_margin_row(table, case, column, money[case]))
    rows = [row for row in outcome.rows if row.table == table]
    outcome.figures[table.lower().replace(" ", "-")] = partial(figures.draw_lines, rows=rows)
    outcome.tables["replications"] = pd.concat(money, names=["case", "run"]).reset_index()


def _margin_row(table: str, case: str, printed: Mapping[str, float], ours: pd.DataFrame) -> Row:
    """Make the row of the profit without the fitted fees and fines, which a strategy can change."""
    paper = printed["W_total"] - printed["B_park"] - printed.get("B_pen", 0.0)
    values = ours["W_total"] - ours["B_park"] - ours["B_pen"]
    status = _status(case, "energy margin")
    return mean_row(f"{table}, energy margin", case, "energy margin", paper, values, status)


def _add_quarter_hour(outcome: Reproduction, money: Runs) -> None:
    hourly, quarterly = money["Strategy 1"], money[QUARTER_HOUR]
    change = (quarterly - hourly).drop(columns="B_pen") / hourly["W_total"].mean() * 100
    for symbol in change:
        quantity = f"{symbol} change, % of W_total"
        paper = tables.QUARTER_HOUR.get(symbol)
        outcome.rows.append(mean_row("Section 4.1", QUARTER_HOUR, quantity, paper, change[symbol]))
    ours, ci95 = mean_ci95(change["W_total"])
    outcome.claim(
        "The profit changes by less than 2% with the step length.",
        abs(ours) + ci95 < 2,
        f"With 15-minute steps, the profit W_total changes by {ours:+.2f}% ± {ci95:.2f}.",
    )


def _add_journal_claims(outcome: Reproduction, money: Runs, scenario: Scenario) -> None:
    discharging = int(read_inputs(scenario).market.discharge_window[:24].sum())
    outcome.claim(
        "Dividing the day at the median price gives Table 3's 14 charging and 10 discharging "
        "hours.",
        discharging == 10,
        f"The rule gives {24 - discharging} charging and {discharging} discharging hours.",
    )
    parking_only = money["Interaction 1"]["W_total"].mean()
    for cases, interaction, printed in ((range(1, 5), 2, 0.29), ([5], 3, 0.31)):
        gain = max(money[f"Strategy {n}"]["W_total"].mean() for n in cases) / parking_only - 1
        outcome.claim(
            f"Interaction {interaction} earns up to {printed:.0%} more than parking alone (to "
            "within 2 percentage points).",
            abs(gain - printed) <= 0.02,
            f"In our runs it earns {gain:.1%} more.",
        )
    _add_ranking(outcome, money, [f"Strategy {n}" for n in (5, 3, 2, 1, 4)])
    without_fines = money["Strategy 5"]["W_total"] - money["Strategy 5"]["B_pen"]
    lead, ci95 = mean_ci95(without_fines - money["Strategy 3"]["W_total"])
    outcome.claim(
        "Strategy 5 earns most because it schedules better, so it would also earn most without "
        "its income from fines.",
        lead > ci95,
        f"Without the fines B_pen, its profit differs from strategy 3's by €{lead:+.2f} ± "
        f"{ci95:.2f}.",
    )
    owed = money["Strategy 5"]["C_mcs"].mean()
    outcome.claim("Strategy 5 pays no compensation.", owed < 0.005, f"It pays €{owed:.2f}.")


def _add_ranking(outcome: Reproduction, money: Runs, best_first: Iterable[str]) -> None:
    """Test each step of the paper's ranking. It holds if the paired interval is above zero."""
    for better, worse in pairwise(best_first):
        lead, ci95 = mean_ci95(money[better]["W_total"] - money[worse]["W_total"])
        outcome.claim(
            f"{better} earns more than {worse.lower()}.",
            lead > ci95,
            f"With the same drivers, the difference in profit is €{lead:+.2f} ± {ci95:.2f}.",
        )


def _add_trace(outcome: Reproduction, scenario: Scenario, workers: int | None) -> None:
    """Simulate the paper's car (16.919 kWh on arrival, steps 12 to 26) among 99 others."""
    others = scenario.population[0].model_dump() | {"vehicles": 99}
    car = others | {"vehicles": 1, "arrival_h": 11, "stay_h": 15, "arrival_kwh": 16.919}
    scenario = scenario.changed(population=[car, others])
    traces = replicate(
        {case: (scenario, policy) for case, policy in CONFERENCE_POLICIES.items()},
        outcome.runs,
        seed=outcome.seed,
        measure=lambda result: result.flows.query("ev == '1'").set_index("end_h")["stored_kwh"],
        workers=workers,
    )
    for case, printed in tables.CONFERENCE_TABLE_3.items():
        median_kwh = pd.concat(traces[case], axis=1).median(axis=1)
        for step, paper in printed.items():
            quantity = f"kWh after step {step}"
            outcome.rows.append(
                Row("Table 3", case, quantity, paper, median_kwh[step], "predicted")
            )
