"""The totals of a run's money, energy and sessions, computed only from the log."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ...agents.records.events import Event, Reading
from ...agents.records.payment import DEMAND_LINES, FINES, FIXED_LINES, lot_account
from ...agents.records.visit import Visit
from ...agents.settings.site import Site
from ...grid.basics.arrays import interval_of, weighted_sum
from ...grid.market.prices import Market
from ..inputs.meter_fit import MeasuredLoad
from .combined_load import MeterComparison, joint_peaks_kw
from .v2g import V2GValue

LINES = (
    "grid_sales", "parking_fees", "owner_energy_sales", "schedule_fines", "grid_purchases",
    "owner_energy_purchases", "shortfall_compensation", "profit_share", "no_show_fees",
    "initial_charge_fines", "lost_opportunity", "grid_reward",
)  # fmt: skip
# These lines do not depend on the charging schedule. The energy margin leaves them out, to show the
# effect of the policy.
FEES_AND_FINES = ("parking_fees", *FINES)
UNDELIVERED = ("unmet", "turned_away", "stayed_away")
"""The keys of the energy that was wanted but not delivered."""
_REWARDS = ("grid_reward", "island_support")  # the grid pays these separately from the bill
ROLES = {"o": "owners", "l": "lots", "g": "grid"}  # by the first letter of an account


@dataclass
class _LotEnergy:
    """One lot's totals in kWh."""

    imported: float = 0.0
    exported: float = 0.0
    v2v: float = 0.0
    bought: float = 0.0
    sold: float = 0.0
    island: float = 0.0
    charged: float = 0.0
    discharged: float = 0.0
    delivered: float = 0.0
    unmet: float = 0.0
    turned_away: float = 0.0
    stayed_away: float = 0.0
    building: float = 0.0
    building_unserved: float = 0.0
    over_limit: float = 0.0
    solar: float = 0.0
    curtailed: float = 0.0
    battery_in: float = 0.0
    battery_out: float = 0.0

    def add_premises(self, reading: Reading) -> None:
        self.building += reading.building_kwh
        self.building_unserved += reading.unserved_kwh
        self.solar += reading.solar_kwh
        self.curtailed += reading.curtailed_kwh
        self.battery_in += max(reading.battery_kwh, 0.0)
        self.battery_out += max(-reading.battery_kwh, 0.0)
        if (over_kw := reading.import_kw - reading.import_limit_kw) > 1e-6:
            self.over_limit += over_kw * (reading.end_h - reading.start_h)


class _Peaks:
    """The highest import and export, in kW."""

    def __init__(self) -> None:
        self.import_kw = self.export_kw = 0.0

    def add(self, import_kw: float, export_kw: float) -> None:
        if import_kw > self.import_kw:
            self.import_kw = import_kw
        if export_kw > self.export_kw:
            self.export_kw = export_kw

    def summary(self) -> dict[str, float]:
        # Rounding can put a sum of powers slightly above the limit that it was cut to.
        return {
            "peak_import_kw": round(self.import_kw, 9),
            "peak_export_kw": round(self.export_kw, 9),
        }


def bill_of(grid_balance: float, lines: Mapping[str, float]) -> dict[str, float]:
    """Split what the lots pay the grid, minus export income, into the parts of the bill."""
    total = grid_balance + sum(lines.get(line, 0.0) for line in _REWARDS)
    demand, fixed = (
        0.0 - sum(lines.get(x, 0.0) for x in part) for part in (DEMAND_LINES, FIXED_LINES)
    )
    return {"energy": total - demand - fixed, "demand": demand, "fixed": fixed, "total": total}


class Ledger:
    """Running totals, to which the log's entries are added as they are written."""

    def __init__(
        self, sites: Sequence[Site], market: Market, measured: MeasuredLoad | None
    ) -> None:
        lots = [site.name for site in sites]
        self._market, self._co2_kg = market, 0.0
        self._with_premises = {site.name for site in sites if site.has_premises}
        self._lines: dict[str, dict[str, float]] = {
            lot_account(name): defaultdict(float) for name in lots
        }
        self._energy_kwh = {name: _LotEnergy() for name in lots}
        self._balances = dict.fromkeys(ROLES, 0.0)
        self._outcomes = {"served": 0, "turned_away": 0, "no_show": 0, "stayed_away": 0}
        self._queued = self._diverted = 0
        self._waited_h = self._wanted_kwh = 0.0
        self._peaks = {name: _Peaks() for name in lots}
        self._joint_peaks = _Peaks()
        self._billed_demand_kw = 0.0
        # Whether power never changes within a reading.
        self._steady = market.between_steps or len(self._with_premises) == len(lots)
        self._open_readings: list[Reading] = []  # not yet counted in the coincident peaks
        self._v2g = V2GValue()
        self.meter_comparison = measured and MeterComparison(measured)

    @property
    def profit(self) -> float:
        """The profit of all lots together."""
        return self._balances["l"]

    @property
    def unmet_kwh(self) -> float:
        """The unmet energy of the cars that have left."""
        return sum(energy_kwh.unmet for energy_kwh in self._energy_kwh.values())

    def add_events(self, events: Iterable[Event]) -> None:
        """Count payments, the billed demand, and the cars that went to another lot."""
        balances, lots = self._balances, self._lines
        for event in events:
            if (payer := event.payer) and (payee := event.payee):
                balances[payer[0]] -= event.amount
                balances[payee[0]] += event.amount
                if payer in lots:
                    lots[payer][event.line or ""] -= event.amount
                if payee in lots:
                    lots[payee][event.line or ""] += event.amount
                if event.line == "demand_charges":  # the event's only figure is the billed kW
                    self._billed_demand_kw = max([self._billed_demand_kw, *event.figures])
            elif event.kind == "divert":
                self._diverted += 1

    def add_readings(self, readings: Sequence[Reading]) -> None:
        """Count energy and peaks at the meters."""
        for reading in readings:
            energy_kwh = self._energy_kwh[reading.lot]
            energy_kwh.imported += reading.imported_kwh
            energy_kwh.exported += reading.exported_kwh
            energy_kwh.v2v += reading.v2v_kwh
            energy_kwh.bought += reading.bought_kwh
            energy_kwh.sold += reading.sold_kwh
            energy_kwh.island += reading.island_kwh
            self._peaks[reading.lot].add(reading.import_kw, reading.export_kw)
            if reading.lot in self._with_premises:
                energy_kwh.add_premises(reading)
        if (g_per_kwh := self._market.carbon_g_per_kwh) is not None and readings:
            start_h, imported_kwh = np.array([(r.start_h, r.imported_kwh) for r in readings]).T
            step = interval_of(self._market.edges_h, start_h)
            self._co2_kg += float(weighted_sum(imported_kwh, g_per_kwh[step])) / 1000
        self._open_readings += readings
        if self.meter_comparison:
            self.meter_comparison.add(readings)

    def close_chunk(self) -> None:
        """Count the peaks of the readings so far, and free them. Call it at a step boundary."""
        self._joint_peaks.add(*joint_peaks_kw(self._open_readings, self._steady))
        self._open_readings = []

    def add_visits(self, visits: Iterable[Visit]) -> None:
        """Count outcomes, waits, and energy at the plugs."""
        for visit in visits:
            car, energy_kwh = visit.vehicle, self._energy_kwh[visit.booking.lot]
            self._outcomes[visit.outcome] += 1
            self._queued += visit.waited_h > 0
            wanted_kwh = max(car.target_kwh - car.arrival_kwh, 0.0) * (visit.outcome != "no_show")
            self._wanted_kwh += wanted_kwh
            if visit.outcome == "served":
                self._waited_h += visit.waited_h
                self._v2g.add(visit)
                energy_kwh.charged += visit.usage.charged_kwh
                energy_kwh.discharged += visit.usage.discharged_kwh
                energy_kwh.delivered += visit.final_kwh - car.arrival_kwh
                energy_kwh.unmet += visit.unmet_kwh
            elif visit.outcome == "turned_away":
                energy_kwh.turned_away += wanted_kwh
            elif visit.outcome == "stayed_away":
                energy_kwh.stayed_away += wanted_kwh

    def summary(self) -> dict[str, Any]:
        """Return the totals. In `lines`, the lots' income is positive and costs are negative."""
        self._joint_peaks.add(*joint_peaks_kw(self._open_readings, self._steady))
        names = dict.fromkeys([*LINES, *(line for lot in self._lines.values() for line in lot)])
        lots = {name: self._lot(name, list(names)) for name in self._energy_kwh}
        lines = {line: sum(lot["lines"][line] for lot in lots.values()) for line in names}
        energy_kwh = {
            field.name: sum(lot["energy_kwh"][field.name] for lot in lots.values())
            for field in fields(_LotEnergy)
        }
        energy_kwh["traded"] = energy_kwh.pop("bought")
        del energy_kwh["sold"]
        profit, outcomes = sum(lines.values()), self._outcomes
        undelivered_kwh = sum(energy_kwh[key] for key in UNDELIVERED)
        bills_demand = self._market.billing and self._market.billing.peaks
        return {
            "profit": profit,
            "energy_margin": profit - sum(lines[line] for line in FEES_AND_FINES),
            "owners_cost": 0.0 - self._balances["o"],
            "delivered_share": max(1 - undelivered_kwh / (self._wanted_kwh or 1.0), 0.0),
            "bill": bill_of(self._balances["g"], lines),
            **({} if self._market.carbon_g_per_kwh is None else {"co2_kg": self._co2_kg}),
            "lines": lines,
            "balances": {role: self._balances[letter] for letter, role in ROLES.items()},
            "lots": lots,
            "sessions": {
                "total": sum(outcomes.values()),
                **outcomes,
                "queued": self._queued,
                "diverted": self._diverted,
            },
            "mean_wait_h": self._waited_h / max(outcomes["served"], 1),
            "energy_kwh": energy_kwh,
            **self._joint_peaks.summary(),
            **({"billed_demand_kw": self._billed_demand_kw} if bills_demand else {}),
            "v2g": self._v2g.summary(),
            **({"meter": self.meter_comparison.summary()} if self.meter_comparison else {}),
        }

    def _lot(self, name: str, line_names: list[str]) -> dict[str, Any]:
        lines = {line: self._lines[lot_account(name)].get(line, 0.0) for line in line_names}
        return {
            "profit": sum(lines.values()),
            "lines": lines,
            "energy_kwh": dict(vars(self._energy_kwh[name])),
            **self._peaks[name].summary(),
        }
