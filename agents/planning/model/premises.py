"""Buildings, solar panels and stationary batteries in the planning model.

This is the linear form of the rules in `hardware/connection.py`.
"""

import numpy as np

from ....grid.basics.arrays import Flags, Floats, Ints, interval_of
from ...hardware.car_batteries import NEGLIGIBLE_KW
from ...hardware.connection import base_load_kw, export_pays
from ...settings.equipment import Battery
from .algebra import LinearExpression
from .meters import LotPowerVariables
from .problem import PlanningProblem
from .programme import LinearProgramme


class ConnectionVariables:
    """The flows at each lot's grid connection, in the periods of `LotPowerVariables`.

    Attributes:
        imported_kwh, exported_kwh: The import and the export of the whole site.
        refills: For each battery, its lot's index and the energy that restores its initial charge.
        reserves_battery: Whether a battery is kept charged for a building above the import limit.
            Another policy need not do that, and may earn more.
    """

    def __init__(
        self, problem: PlanningProblem, programme: LinearProgramme, meters: LotPowerVariables
    ) -> None:
        self._problem, self._programme, self._meters = problem, programme, meters
        self._batteries: dict[str, tuple[Ints, Ints]] = {}
        self.refills: list[tuple[int, LinearExpression]] = []
        self.reserves_battery = False
        self._import_limit_kw, export_limit_kw = problem.limits_kw[meters.lot, :, meters.step].T
        if problem.may_trade:  # without trade they cannot be negative
            programme.require(meters.import_kw, low=0.0)
            programme.require(meters.export_kw, low=0.0)
        if problem.has_premises:  # and then no car leaves within a period
            import_kw, export_kw = self._with_premises(export_limit_kw)
            self.imported_kwh = import_kw * meters.hours
            self.exported_kwh = export_kw * meters.hours
        else:
            programme.require(meters.import_kw, high=self._import_limit_kw)
            programme.require(meters.export_kw, high=export_limit_kw)
            self.imported_kwh, self.exported_kwh = meters.imported_kwh, meters.exported_kwh

    def _with_premises(self, export_limit_kw: Floats) -> tuple[LinearExpression, LinearExpression]:
        """Return the import and the export of each site."""
        problem, programme, meters = self._problem, self._programme, self._meters
        base_kw, solar_kw = np.zeros((2, len(meters.lot)))
        battery_kw = LinearExpression.fixed(np.zeros(len(meters.lot)))
        for lot, (site, conditions) in enumerate(
            zip(problem.sites, problem.lot_conditions, strict=True)
        ):
            own = meters.lot == lot
            if conditions.profiles:
                ahead = meters.step[own] - problem.step
                building_kw, solar_kw[own] = np.array(conditions.profiles)[:, ahead]
                base_kw[own] = base_load_kw(building_kw, solar_kw[own], site.gross)
            if site.battery and site.has_battery:
                battery_kw += self._battery(lot, site.battery, self._import_limit_kw - base_kw)
        # In a lot with nothing but chargers, `LotPowerVariables` has done all the netting already.
        apart = np.array([site.gross or not site.has_premises for site in problem.sites])
        separate = apart[meters.lot].astype(float)
        load_kw = base_kw + meters.import_kw - meters.export_kw * (1 - separate) + battery_kw
        import_kw, surplus_kw = programme.split(load_kw)
        self._limit_import(import_kw, base_kw)
        surplus_kw += (meters.export_kw + solar_kw) * separate
        return import_kw, self._export_kw(surplus_kw, solar_kw, export_limit_kw)

    def _limit_import(self, import_kw: LinearExpression, base_kw: Floats) -> None:
        """Let only the base load exceed the limit, and only while the cars import nothing."""
        programme, limit_kw = self._programme, self._import_limit_kw
        over = base_kw > limit_kw + NEGLIGIBLE_KW
        overload_kw = LinearExpression.of(programme.variables(0.0, (base_kw - limit_kw)[over]))
        programme.require(import_kw - overload_kw.placed(over), high=limit_kw)
        programme.exclude_values(overload_kw, self._meters.import_kw.where(over))

    def _export_kw(
        self, surplus_kw: LinearExpression, solar_kw: Floats, limit_kw: Floats
    ) -> LinearExpression:
        """Return the surplus that is left after curtailment."""
        programme, meters = self._programme, self._meters
        reward_per_kwh = self._problem.market.reward_per_kwh[meters.step]
        pays = export_pays(meters.sell_per_kwh, reward_per_kwh)
        curtails = (solar_kw > 0) & (programme.most(surplus_kw) > np.where(pays, limit_kw, 0.0))
        curtailed_kw = LinearExpression.of(programme.variables(0.0, solar_kw[curtails])).placed(
            curtails
        )
        export_kw = surplus_kw - curtailed_kw
        programme.require(export_kw, np.where(curtails, 0.0, -np.inf), limit_kw)
        # Curtailment follows the simulation's rule, except where exports have no value anyway.
        matters = curtails & ((meters.sell_per_kwh != 0) | (reward_per_kwh != 0))
        last, first = matters & pays, matters & ~pays
        programme.exclude_values(curtailed_kw.where(last), limit_kw[last] - export_kw.where(last))
        programme.exclude_values(export_kw.where(first), (solar_kw - curtailed_kw).where(first))
        return export_kw

    def _battery(self, lot: int, battery: Battery, room_kw: Floats) -> LinearExpression:
        """Add a stationary battery, and return its power (positive is charging).

        The power may change only when the cars' power may. `room_kw` is the import limit less the
        base load.
        """
        problem, programme, meters = self._problem, self._programme, self._meters
        own, hours = meters.lot == lot, np.diff(problem.edges_h)
        room_kw = room_kw[own][meters.start_h[own].searchsorted(problem.edges_h[:-1])]
        now_kwh, overloaded = problem.lot_conditions[lot].battery_kwh, room_kw < -NEGLIGIBLE_KW
        least_kw, empty = np.zeros(len(hours)), np.zeros(len(hours), bool)
        if overloaded.any() and not problem.for_bound:
            least_kw, empty = _overload_discharge(battery, now_kwh, room_kw, hours)
            self.reserves_battery = True
        charge = programme.variables(0.0, battery.power_kw * ~overloaded)
        discharge = programme.variables(least_kw, np.full(len(hours), battery.power_kw))
        programme.exclude(charge, discharge)
        self._batteries[problem.sites[lot].name] = charge, discharge
        stored = programme.variables(
            np.append(now_kwh, np.zeros(len(hours))), np.append(now_kwh, battery.kwh * ~empty)
        )
        in_kw = LinearExpression.of(charge) * battery.charge_efficiency
        out_kw = LinearExpression.of(discharge) * (1 / battery.discharge_efficiency)
        change_kwh = LinearExpression.of(stored[1:]) - LinearExpression.of(stored[:-1])
        programme.require(change_kwh - (in_kw - out_kw) * hours, 0.0, 0.0)
        short_kwh = (battery.start_kwh - LinearExpression.of(stored[-1:])) * (
            1 / battery.charge_efficiency
        )
        self.refills.append((lot, short_kwh))
        edge = interval_of(problem.edges_h, meters.start_h[own])
        return (LinearExpression.of(charge[edge]) - LinearExpression.of(discharge[edge])).placed(
            own
        )

    def battery_kw(self, values: Floats) -> dict[str, Floats]:
        """Return each battery's power in a solution, at each of the problem's edges."""
        return {name: values[into] - values[out] for name, (into, out) in self._batteries.items()}


def _overload_discharge(
    battery: Battery, stored_kwh: float, room_kw: Floats, hours: Floats
) -> tuple[Floats, Flags]:
    """Return a battery's discharge into an overloaded connection if it recharges when it can.

    Also return the periods in which the battery runs empty even so. No schedule leaves less
    overload. The simulation never overrules a plan that discharges as much and is empty as often.
    """
    discharge_kw, empty = np.zeros(len(hours)), np.zeros(len(hours), bool)
    wanted_kw = room_kw.clip(-battery.power_kw, battery.power_kw).tolist()
    for period, (power_kw, length_h) in enumerate(zip(wanted_kw, hours.tolist(), strict=True)):
        if power_kw >= -NEGLIGIBLE_KW:
            gain_kwh = max(power_kw, 0.0) * length_h * battery.charge_efficiency
            stored_kwh = min(stored_kwh + gain_kwh, battery.kwh)
            continue
        most_kw = stored_kwh * battery.discharge_efficiency / length_h
        discharge_kw[period], empty[period] = min(-power_kw, most_kw), most_kw < -power_kw
        used_kwh = discharge_kw.item(period) * length_h / battery.discharge_efficiency
        stored_kwh = max(stored_kwh - used_kwh, 0.0)
    return discharge_kw, empty
