"""Buildings, solar panels and stationary batteries in a plan."""

import numpy as np

from ...grid.basics.arrays import Floats, Ints, interval_of
from ..hardware.equipment import Battery
from .algebra import Linear
from .meters import Meters
from .problem import Problem
from .programme import Programme


class Connections:
    """What each lot's meter sees, with an entry for each lot and period of `Meters`.

    Attributes:
        imported_kwh, exported_kwh: Of the whole site.
        overload_kwh: What a building draws beyond the import limit.
        refills: For each battery, its lot's position and the charge that it ends short by.
    """

    def __init__(self, problem: Problem, programme: Programme, meters: Meters) -> None:
        self._problem, self._programme, self._meters = problem, programme, meters
        self._batteries: dict[str, tuple[Ints, Ints]] = {}
        self.refills: list[tuple[int, Linear]] = []
        import_kw, export_kw = meters.import_kw, meters.export_kw
        self.imported_kwh, self.exported_kwh = meters.imported_kwh, meters.exported_kwh
        import_limit_kw, export_limit_kw = problem.limits_kw[meters.lot, :, meters.step].T
        overload_kw = Linear.fixed(np.zeros(len(meters.lot)))
        if problem.has_premises:  # and then no car leaves within a period
            import_kw, export_kw, overload_kw = self._with_premises(import_limit_kw)
            self.imported_kwh = import_kw * meters.hours
            self.exported_kwh = export_kw * meters.hours
        self.overload_kwh = overload_kw * meters.hours
        low = 0.0 if problem.may_trade else -np.inf  # without trade it cannot be negative
        programme.require(import_kw - overload_kw, low, import_limit_kw)
        programme.require(export_kw, low, export_limit_kw)

    def _with_premises(self, limit_kw: Floats) -> tuple[Linear, Linear, Linear]:
        problem, programme, meters = self._problem, self._programme, self._meters
        building_kw, solar_kw = profiles_kw = np.zeros((2, len(meters.lot)))
        for lot, standing in enumerate(problem.standing):
            if standing.profiles:
                own = meters.lot == lot
                ahead = meters.step[own] - problem.step
                profiles_kw[:, own] = np.array(standing.profiles)[:, ahead]
        curtailed = programme.variables(0.0, solar_kw)
        load_kw = meters.import_kw + building_kw
        supply_kw = meters.export_kw + solar_kw - Linear.of(curtailed)
        for lot, site in enumerate(problem.sites):
            if site.battery and site.battery.kwh:
                in_kw, out_kw = self._battery(lot, site.battery)
                load_kw, supply_kw = load_kw + in_kw, supply_kw + out_kw
        shared = np.array([site.has_premises for site in problem.sites])[meters.lot]
        inside_kw = programme.lesser(load_kw, supply_kw, shared)
        import_kw = load_kw - inside_kw
        # The site never wastes the sun while it imports, though a negative price would pay for it.
        tempted = (meters.buy_per_kwh < 0) & (solar_kw > 0)
        drawn = programme.variables(0.0, programme.most(import_kw)[tempted])
        programme.require(import_kw.where(tempted) - Linear.of(drawn), 0.0, 0.0)
        programme.exclude(drawn, curtailed[tempted])
        overload = programme.variables(0.0, (building_kw - solar_kw - limit_kw).clip(0))
        return import_kw, supply_kw - inside_kw, Linear.of(overload)

    def _battery(self, lot: int, battery: Battery) -> tuple[Linear, Linear]:
        """Its power in and out. It may change only when the cars' may."""
        problem, programme, meters = self._problem, self._programme, self._meters
        hours, now_kwh = np.diff(problem.edges_h), problem.standing[lot].battery_kwh
        most_kw = np.full(len(hours), battery.power_kw)
        charge, discharge = programme.variables(0.0, most_kw), programme.variables(0.0, most_kw)
        programme.exclude(charge, discharge)
        self._batteries[problem.sites[lot].name] = charge, discharge
        stored = programme.variables(
            np.append(now_kwh, np.zeros(len(hours))),
            np.append(now_kwh, np.full(len(hours), battery.kwh)),
        )
        in_kw = Linear.of(charge) * battery.charge_efficiency
        out_kw = Linear.of(discharge) * (1 / battery.discharge_efficiency)
        change_kwh = Linear.of(stored[1:]) - Linear.of(stored[:-1])
        programme.require(change_kwh - (in_kw - out_kw) * hours, 0.0, 0.0)
        short_kwh = (battery.start_kwh - Linear.of(stored[-1:])) * (1 / battery.charge_efficiency)
        self.refills.append((lot, short_kwh))
        entries = np.flatnonzero(meters.lot == lot)
        edge = interval_of(problem.edges_h, meters.start_h[entries])
        size = len(meters.lot)
        charge_kw, discharge_kw = Linear.of(charge[edge]), Linear.of(discharge[edge])
        return charge_kw.summed(entries, size), discharge_kw.summed(entries, size)

    def battery_kw(self, values: Floats) -> dict[str, Floats]:
        """Each battery's power in a solution, at each of the problem's edges."""
        return {name: values[into] - values[out] for name, (into, out) in self._batteries.items()}
