"""Reproduce Alinejad et al. (2022)."""

from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from ....world.scenario.loading import load_scenario
from ....world.scenario.settings import Scenario
from ...workers.replications import replicate
from ..reproduction import Reproduction, Status, mean_row
from . import figures as draw
from .days import EFFECTS, Day, Days, column, read_day
from .declarations import Files, fines_on_log

TABLES = {1: "Table 2", 2: "Table 3", 3: "Table 5"}
# Each line's metric, and the paper's amounts in its three scenarios. Table 5 prints 439.2 for the
# time fine PTFP, although the text says that the fine is unchanged.
LINES = {
    "no-show fees": ("lines.no_show_fees", 1000, 1000, 1000),
    "LOC": ("lines.lost_opportunity", -4.2, -2.7, -2.2),
    "FSOCFP": ("lines.shortfall_compensation", -4933.7, -1573.1, -4883.5),
    "PTFP": ("lines.schedule_fines", 4309.2, 4309.2, 4309.2),
    "ISOCFP": ("lines.initial_charge_fines", 1852.2, 1852.2, 1852.2),
    "transaction profit": ("transaction_profit", 3275.4, 2481.9, 2481.9),
    "grid reward": ("lines.grid_reward", None, None, 1793.3),
    "total profit": ("profit", 5498.9, 8067.5, 6500.4),
}
LIMITS_KW = (125, 250, 500, 1000)
FAULTY_SHARES = (0.0, 0.25, 0.5, 0.75)
SWEPT = {
    "profit, $": "profit",
    "fines, $": "fines",
    "energy margin, $": "energy_margin",
    "unmet energy, kWh": "energy_kwh.unmet",
}
# No time limit, so that a busy machine changes no result. The solver stops at its first plan.
_SWARM = {"decides": "daily", "solver": "swarm", "time_limit_s": 3600}
_SOLVER = {**_SWARM, "solver": "exact", "gap": 2}

Case = tuple[Scenario, str]


def reproduce(
    seed: int = 0, runs: int = 10, workers: int | None = None, sessions: Files | None = None
) -> Reproduction:
    """Reproduce Tables 2, 3 and 5 and the claims, and measure the swarm's optimality gap.

    Args:
        runs: Replications with the HiGHS solver. The slower particle swarm runs 30% of them.
        sessions: An ACN-Data file, or another log with declared departures, to apply the fines to.
    """
    real = fines_on_log(sessions) if sessions else None  # first, as the file may be refused
    limit_kw = load_scenario("alinejad-1").lots[0].import_limit_kw
    solved, searched = (
        replicate(cases, count, seed=seed, measure=read_day, workers=workers)
        for cases, count in ((_solver_cases(), runs), (_swarm_cases(), max(round(0.3 * runs), 2)))
    )
    by_limit = {kw: {n: solved[kw, n] for n in TABLES} for kw in LIMITS_KW}
    by_share = {share: solved["faulty", share] for share in FAULTY_SHARES}
    days = {n: solved[limit_kw, n] for n in TABLES}
    swarm = {n: searched[n] for n in TABLES}

    outcome = Reproduction("alinejad", seed, runs)
    _add_tables(outcome, {"HiGHS": days, f"swarm, {len(swarm[1])} runs": swarm})
    plans = {f"swarm, scenario {n}": swarm[n] for n in TABLES}
    plans |= {"swarm over powers, scenario 1": searched["powers"], "HiGHS, scenario 1": days[1]}
    plans["annealing, scenario 1"] = searched["anneal"]
    _add_gaps(outcome, plans)
    _add_sweep(outcome, by_share)
    _add_fixed_claims(outcome, days)
    _add_effects(outcome, days, swarm, by_limit)
    _add_figures(outcome, swarm, by_limit, by_share)
    outcome.notes.append(
        "The claims are tested on plans from the HiGHS solver, because the particle swarm's "
        "random variation is larger than most of the effects. A claim holds if its whole paired "
        "95% confidence interval is on the claimed side of zero."
    )
    outcome.notes.append(
        "The paper's prices, drivers and site limit are not available, and its amounts imply "
        "about $10 per kWh. Our inputs are assumed and nothing is fitted, so only the claims can "
        "be compared. Table 5 prints the time fine PTFP as 439.2. Even with 4,309.2 in its place, "
        "the table's lines differ from its total by 50.5."
    )
    if real:
        outcome.rows += real.rows
        outcome.tables |= real.tables
        outcome.notes += real.notes
    else:
        outcome.notes.append(
            "To apply the fines to real drivers' declarations, give an ACN-Data file with "
            "--sessions."
        )
    return outcome


def _case(number: int, options: Mapping[str, object], changes: Mapping[str, float]) -> Case:
    planner = {"policy_options.alinejad": options, "log": "events"}
    return load_scenario(f"alinejad-{number}", {**planner, **changes}), "alinejad"


def _swarm_cases() -> dict[Hashable, Case]:
    cases: dict[Hashable, Case] = {n: _case(n, _SWARM, {}) for n in TABLES}
    cases["anneal"] = _case(1, {**_SWARM, "solver": "anneal"}, {})
    return {**cases, "powers": _case(1, {**_SWARM, "particle": "powers"}, {})}


def _solver_cases() -> dict[Hashable, Case]:
    cases: dict[Hashable, Case] = {}
    for kw in LIMITS_KW:
        limits = {"lots.import_limit_kw": kw, "lots.export_limit_kw": kw}
        cases |= {(kw, n): _case(n, _SOLVER, limits) for n in TABLES}
    for share in FAULTY_SHARES:
        cases["faulty", share] = _case(3, _SOLVER, {"behaviour.faulty_share": share})
    return cases


def _add_tables(outcome: Reproduction, by_planner: Mapping[str, Days]) -> None:
    for (number, table), (planner, days) in product(TABLES.items(), by_planner.items()):
        for quantity, (figure, *amounts) in LINES.items():
            if (paper := amounts[number - 1]) is not None:
                status: Status = "given" if quantity == "no-show fees" else "not comparable"
                case = f"scenario {number}, {planner}"
                values = column(days[number], str(figure))
                outcome.rows.append(mean_row(table, case, quantity, paper, values, status))


def _add_gaps(outcome: Reproduction, cases: Mapping[str, Sequence[Day]]) -> None:
    for case, days in cases.items():
        quantities = {
            "planned margin, $": column(days, "day_ahead_margin"),
            "below the proven bound, $": column(days, "money_short"),
            "gap, %": 100 * column(days, "solver_gap"),
        }
        outcome.rows += [
            mean_row("Day-ahead plan", case, q, None, v) for q, v in quantities.items()
        ]


def _add_sweep(outcome: Reproduction, by_share: Mapping[float, Sequence[Day]]) -> None:
    outcome.rows += [
        mean_row("Faulty share, scenario 3", f"{share:.0%}", quantity, None, column(days, figure))
        for share, days in by_share.items()
        for quantity, figure in SWEPT.items()
    ]


def _add_fixed_claims(outcome: Reproduction, days: Days) -> None:
    def everywhere(figure: str) -> np.ndarray:
        return np.array([column(runs, figure) for runs in days.values()])

    fees = everywhere("lines.no_show_fees")
    evidence = f"The fees range from ${fees.min():,.2f} to ${fees.max():,.2f} over all runs."
    outcome.claim(
        "No-show fees are 10 × $100", np.allclose(fees, 1000), evidence, by_construction=True
    )
    fines = np.array([everywhere(f"lines.{n}_fines") for n in ("schedule", "initial_charge")])
    spread = np.ptp(fines, axis=1).max()
    outcome.claim(
        "Time and initial-charge fines are equal in all three scenarios",
        spread < 1e-6,
        f"On the same drivers they differ by at most ${spread:.2f}.",
        by_construction=True,
    )
    lost, margin = everywhere("lost_opportunity").mean(), everywhere("transaction_profit").mean()
    outcome.claim(
        "The lost opportunity cost is close to zero (under 5% of the transaction profit)",
        lost < 0.05 * margin,
        f"The cost is {lost / margin:.0%} of the transaction profit.",
    )
    fined, owed = everywhere("fines"), everywhere("shortfall_penalty")
    outcome.claim(
        "Fines pay for most of the compensation for shortfalls",
        (fined > owed / 2).all(),
        f"The fines are ${fined.mean():,.2f}, and the compensation is ${owed.mean():,.2f}.",
    )


def _add_effects(
    outcome: Reproduction, days: Days, swarm: Days, by_limit: Mapping[int, Days]
) -> None:
    records = []
    for effect in EFFECTS:
        verdicts = {kw: effect.verdict(runs) for kw, runs in by_limit.items()}
        records += [
            (effect.claim, kw, *effect.change(runs), effect.unit, verdicts[kw])
            for kw, runs in by_limit.items()
        ]
        ours, swarms = ("{:+,.2f} ± {:,.2f}".format(*effect.change(d)) for d in (days, swarm))
        limits = ", ".join(f"{verdict} at {kw} kW" for kw, verdict in verdicts.items())
        evidence = (
            f"The change is {ours} {effect.unit} (with the swarm: {swarms}). By site limit: "
            f"{limits}."
        )
        outcome.claim(
            effect.claim, effect.verdict(days) == "holds", evidence, effect.by_construction
        )
    columns = ["claim", "limit_kw", "change", "ci95", "unit", "verdict"]
    outcome.tables["claims_by_limit"] = pd.DataFrame(records, columns=columns)


def _add_figures(
    outcome: Reproduction,
    days: Days,
    by_limit: Mapping[int, Days],
    by_share: Mapping[float, Sequence[Day]],
) -> None:
    outcome.figures["figures-2-4-cars-and-prices"] = partial(draw.cars_and_prices, days[1][0])
    for number, first in {1: 5, 2: 9, 3: 13}.items():
        day, title = days[number][0], f"Scenario {number}, seed {outcome.seed}"
        outcome.figures[f"figures-{first}-{first + 2}-owners"] = partial(draw.owners, day, title)
        outcome.figures[f"figure-{first + 3}-grid"] = partial(draw.exchange, day, title)
    outcome.figures["faulty-share"] = partial(draw.faulty_share, by_share, SWEPT)
    outcome.figures["site-limit"] = partial(draw.site_limit, by_limit)
