"""Alinejad's time fine, applied to what real drivers declared."""

import os
from collections.abc import Sequence

from ....agents.contracts.alinejad import Alinejad
from ....grid.basics.errors import InputError
from ....world.model import run
from ....world.scenario.loading import load_scenario
from ..reproduction import Reproduction, Row

Files = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
_CASES = {"late": "late only (eq. 6)", "any": "early or late"}


def fines_on_log(files: Files) -> Reproduction:
    """Replay a log, charging on arrival, under the contract and prices of `alinejad-1`."""
    prices, contract = load_scenario("alinejad-1").prices.per_kwh, Alinejad()
    as_the_paper = {"prices.per_kwh": prices, "lots.charger_kw": 7, "between_steps": "wait"}
    replay = load_scenario("replay", {"sessions.files": files, **as_the_paper})
    results = {
        case: run(replay.changed(contract=Alinejad(fined_times=times), log="events"))  # type: ignore[arg-type]
        for times, case in _CASES.items()
    }
    first = results[_CASES["late"]]
    visits = first.visits.set_index("ev").dropna(subset="declared_departure_h")
    if visits.empty:
        raise InputError(
            f"{', '.join(replay.sessions.files)}: no session has a declared departure, so there "
            "is nothing to fine. Give an ACN-Data file with userInputs, or a table with a "
            "declared_departure column."
        )
    table = visits[["arrival_h", "declared_departure_h", "departure_h"]].copy()
    table["late_h"] = late_h = table["departure_h"] - table["declared_departure_h"]
    outcome = Reproduction("alinejad", first.seed, 1, notes=list(first.summary["notes"]))

    def add(case: str, quantity: str, value: float) -> None:
        row = Row("Fines on real declarations", case, quantity, None, float(value), "predicted")
        outcome.rows.append(row)

    add("log", "sessions", len(first.visits))
    add("log", "with a declared departure", len(visits))
    add("log", "of those, % over 2 h early", 100 * (-late_h > contract.tolerance_h).mean())
    add("log", "of those, % over 2 h late", 100 * (late_h > contract.tolerance_h).mean())
    for case, result in results.items():
        paid = result.payments.pivot_table("amount", "ev", "line", "sum").reindex(
            index=table.index, columns=["owner_energy_sales", "schedule_fines"]
        )
        table["energy_bill"] = bills = paid["owner_energy_sales"].fillna(0.0)
        table[f"fine, {case}"] = fines = paid["schedule_fines"].fillna(0.0)
        add(case, "% fined", 100 * (fines > 0).mean())
        add(case, "% fined more than their energy cost", 100 * (fines > bills).mean())
        add(case, "time fines (PTFP), $", fines.sum())
        add(case, "their energy bills, $", bills.sum())
        add(case, "largest fine, $", fines.max())
    outcome.tables["real_fines"] = table.reset_index()
    outcome.notes.append(
        "The log is billed at the assumed prices of the scenario alinejad-1. It has no declared "
        "arrival time and no declared initial charge, so only departures can be fined."
    )
    return outcome
