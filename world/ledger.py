"""Who earned what and who left short, summed from the log and from nothing else."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from ..agents.events import Reading, lot_account
from ..agents.visit import Visit

LINES = (
    *("grid_sales", "parking_fees", "owner_energy_sales", "schedule_fines", "grid_purchases"),
    *("owner_energy_purchases", "shortfall_compensation", "profit_share", "no_show_fees"),
    *("initial_charge_fines", "lost_opportunity", "grid_reward"),
)
# No schedule changes these lines, so leaving them out shows what a policy really earned.
FEES_AND_FINES = ("parking_fees", "schedule_fines", "no_show_fees", "initial_charge_fines")
_METERED = ("imported", "exported", "v2v", "bought", "sold", "island")
_OF_VISITS = ("charged", "discharged", "delivered", "unmet", "turned_away")
_ROLES = {"o": "owners", "l": "lots", "g": "grid"}  # by the first letter of an account


class Ledger:
    """Running totals, to which the log is added piece by piece."""

    def __init__(self, lots: Sequence[str]) -> None:
        self._lots = list(lots)
        self._lines: dict[str, dict[str, float]] = {lot_account(name): {} for name in lots}
        self._energy_kwh = {name: dict.fromkeys(_METERED + _OF_VISITS, 0.0) for name in lots}
        self._balances = dict.fromkeys(_ROLES, 0.0)
        self._outcomes = {"served": 0, "turned_away": 0, "no_show": 0}
        self._peaks_kw = {name: [0.0, 0.0] for name in lots}
        self._joint_peaks_kw = [0.0, 0.0]

    def add(
        self,
        events: Sequence[tuple[Any, ...]],
        readings: Sequence[Reading],
        visits: Sequence[Visit],
    ) -> None:
        """Count a piece of the log that ends at a step boundary."""
        self._add_payments(events)
        self._add_readings(readings)
        self._add_visits(visits)

    def _add_payments(self, events: Sequence[tuple[Any, ...]]) -> None:
        balances, lots = self._balances, self._lines
        for event in events:
            if event[1] == "payment":
                amount, payer, payee, line = event[6:10]
                balances[payer[0]] -= amount
                balances[payee[0]] += amount
                if (lines := lots.get(payer)) is not None:
                    lines[line] = lines.get(line, 0.0) - amount
                if (lines := lots.get(payee)) is not None:
                    lines[line] = lines.get(line, 0.0) + amount

    def _add_readings(self, readings: Sequence[Reading]) -> None:
        joint_kw: dict[float, list[float]] = defaultdict(lambda: [0.0, 0.0])
        for reading in readings:
            energy_kwh = self._energy_kwh[reading.lot]
            for name, amount in zip(_METERED, reading[6:12], strict=True):
                if amount:
                    energy_kwh[name] += amount
            peaks, joint = self._peaks_kw[reading.lot], joint_kw[reading.start_h]
            peaks[:] = max(peaks[0], reading.import_kw), max(peaks[1], reading.export_kw)
            joint[0] += reading.import_kw
            joint[1] += reading.export_kw
        self._joint_peaks_kw = [*map(max, self._joint_peaks_kw, [0.0, 0.0], *joint_kw.values())]

    def _add_visits(self, visits: Sequence[Visit]) -> None:
        for booking, car, outcome, _, _, final_kwh, usage, _ in visits:
            self._outcomes[outcome] += 1
            energy_kwh = self._energy_kwh[booking.lot]
            if outcome == "served":
                energy_kwh["charged"] += usage.charged_kwh
                energy_kwh["discharged"] += usage.discharged_kwh
                energy_kwh["delivered"] += final_kwh - car.arrival_kwh
                energy_kwh["unmet"] += max(car.target_kwh - final_kwh, 0.0)
            elif outcome == "turned_away":
                energy_kwh["turned_away"] += max(car.target_kwh - car.arrival_kwh, 0.0)

    def summary(self) -> dict[str, Any]:
        """The totals, with lines signed from the lots' side."""
        names = dict.fromkeys([*LINES, *(line for lot in self._lines.values() for line in lot)])
        lots = {name: self._lot(name, list(names)) for name in self._lots}
        lines = {line: sum(lot["lines"][line] for lot in lots.values()) for line in names}
        energy_kwh = {
            name: sum(lot[name] for lot in self._energy_kwh.values())
            for name in _METERED + _OF_VISITS
        }
        energy_kwh["traded"] = energy_kwh.pop("bought")
        del energy_kwh["sold"]
        profit = sum(lines.values())
        return {
            "profit": profit,
            "energy_margin": profit - sum(lines[line] for line in FEES_AND_FINES),
            "owners_cost": 0.0 - self._balances["o"],
            "lines": lines,
            "balances": {role: self._balances[letter] for letter, role in _ROLES.items()},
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
            "energy_kwh": dict(self._energy_kwh[name]),
            **_peaks(self._peaks_kw[name]),
        }


def _peaks(peaks_kw: Sequence[float]) -> dict[str, float]:
    # A sum of powers that was cut to a limit can come out a few last digits above it.
    return {"peak_import_kw": round(peaks_kw[0], 9), "peak_export_kw": round(peaks_kw[1], 9)}
