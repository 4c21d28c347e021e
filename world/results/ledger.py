"""Who earned what and who left short, summed from the log and from nothing else."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import compress
from typing import Any

from ...agents.records.events import Events, Reading, lot_account
from ...agents.records.visit import Visit

LINES = (
    "grid_sales", "parking_fees", "owner_energy_sales", "schedule_fines", "grid_purchases",
    "owner_energy_purchases", "shortfall_compensation", "profit_share", "no_show_fees",
    "initial_charge_fines", "lost_opportunity", "grid_reward",
)  # fmt: skip
# No schedule changes these lines, so leaving them out shows what a policy really earned.
FEES_AND_FINES = ("parking_fees", "schedule_fines", "no_show_fees", "initial_charge_fines")
ROLES = {"o": "owners", "l": "lots", "g": "grid"}  # by the first letter of an account


class _Energy:
    """One lot's totals in kWh. They are attributes because those add up fastest."""

    def __init__(self) -> None:
        self.imported = self.exported = self.v2v = self.bought = self.sold = self.island = 0.0
        self.charged = self.discharged = self.delivered = self.unmet = self.turned_away = 0.0


class Ledger:
    """Running totals, to which the log is added piece by piece."""

    def __init__(self, lots: Sequence[str]) -> None:
        self._lines: dict[str, dict[str, float]] = {
            lot_account(name): defaultdict(float) for name in lots
        }
        self._energy_kwh = {name: _Energy() for name in lots}
        self._balances = dict.fromkeys(ROLES, 0.0)
        self._outcomes = {"served": 0, "turned_away": 0, "no_show": 0}
        self._peaks_kw = {name: [0.0, 0.0] for name in lots}
        self._joint_peaks_kw = [0.0, 0.0]

    def add(self, events: Events, readings: Sequence[Reading], visits: Sequence[Visit]) -> None:
        """Count a piece of the log that ends at a step boundary."""
        self._add_payments(events)
        self._add_readings(readings)
        self._add_visits(visits)

    def _add_payments(self, events: Events) -> None:
        balances, lots = self._balances, self._lines
        amounts, payers, payees, lines = map(events.column, ("amount", "payer", "payee", "line"))
        rows = zip(amounts, payers, payees, lines, strict=True)
        for amount, payer, payee, line in compress(rows, payers):  # only payments have a payer
            balances[payer[0]] -= amount
            balances[payee[0]] += amount
            if payer in lots:
                lots[payer][line] -= amount
            if payee in lots:
                lots[payee][line] += amount

    def _add_readings(self, readings: Sequence[Reading]) -> None:
        imports_kw: dict[float, float] = {}  # of all lots together, by time
        exports_kw: dict[float, float] = {}
        for reading in readings:
            start_h, _, lot, _, import_kw, export_kw = reading[:6]
            imported, exported, v2v, bought, sold, island = reading[6:12]
            energy_kwh, peaks_kw = self._energy_kwh[lot], self._peaks_kw[lot]
            energy_kwh.imported += imported
            energy_kwh.exported += exported
            energy_kwh.v2v += v2v
            energy_kwh.bought += bought
            energy_kwh.sold += sold
            energy_kwh.island += island
            if import_kw > peaks_kw[0]:
                peaks_kw[0] = import_kw
            if export_kw > peaks_kw[1]:
                peaks_kw[1] = export_kw
            imports_kw[start_h] = imports_kw.get(start_h, 0.0) + import_kw
            exports_kw[start_h] = exports_kw.get(start_h, 0.0) + export_kw
        joint_kw = zip(self._joint_peaks_kw, (imports_kw, exports_kw), strict=True)
        self._joint_peaks_kw = [max([peak_kw, *kw.values()]) for peak_kw, kw in joint_kw]

    def _add_visits(self, visits: Sequence[Visit]) -> None:
        for booking, car, outcome, _, _, final_kwh, usage, _ in visits:
            self._outcomes[outcome] += 1
            energy_kwh = self._energy_kwh[booking.lot]
            if outcome == "served":
                energy_kwh.charged += usage.charged_kwh
                energy_kwh.discharged += usage.discharged_kwh
                energy_kwh.delivered += final_kwh - car.arrival_kwh
                if car.target_kwh > final_kwh:
                    energy_kwh.unmet += car.target_kwh - final_kwh
            elif outcome == "turned_away":
                energy_kwh.turned_away += max(car.target_kwh - car.arrival_kwh, 0.0)

    def summary(self) -> dict[str, Any]:
        """The totals, with lines signed from the lots' side."""
        names = dict.fromkeys([*LINES, *(line for lot in self._lines.values() for line in lot)])
        lots = {name: self._lot(name, list(names)) for name in self._energy_kwh}
        lines = {line: sum(lot["lines"][line] for lot in lots.values()) for line in names}
        energy_kwh = {
            name: sum(lot["energy_kwh"][name] for lot in lots.values()) for name in vars(_Energy())
        }
        energy_kwh["traded"] = energy_kwh.pop("bought")
        del energy_kwh["sold"]
        profit = sum(lines.values())
        return {
            "profit": profit,
            "energy_margin": profit - sum(lines[line] for line in FEES_AND_FINES),
            "owners_cost": 0.0 - self._balances["o"],
            "lines": lines,
            "balances": {role: self._balances[letter] for letter, role in ROLES.items()},
            "lots": lots,
            "sessions": {"total": sum(self._outcomes.values()), **self._outcomes},
            "energy_kwh": energy_kwh,
            **_peaks(self._joint_peaks_kw),
        }

    def _lot(self, name: str, line_names: list[str]) -> dict[str, Any]:
        lines = {line: self._lines[lot_account(name)].get(line, 0.0) for line in line_names}
        return {
            "profit": sum(lines.values()),
            "lines": lines,
            "energy_kwh": dict(vars(self._energy_kwh[name])),
            **_peaks(self._peaks_kw[name]),
        }


def _peaks(peaks_kw: Sequence[float]) -> dict[str, float]:
    # A sum of powers that was cut to a limit can come out a few last digits above it.
    return {"peak_import_kw": round(peaks_kw[0], 9), "peak_export_kw": round(peaks_kw[1], 9)}
