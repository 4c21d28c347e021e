"""A building, solar panels and a stationary battery, which share a lot's meter with its cars."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...grid.basics.arrays import Floats
from ..records.reasons import Reason
from ..settings.equipment import Battery
from ..settings.site import Site
from .battery_reasons import battery_state, limit_on_request
from .car_batteries import CarPower
from .connection import Connection, base_load_kw
from .power_limits import PowerRequests
from .steady_flow import SitePower

NO_BATTERY = Battery(kwh=0.0)


class PremisesProfiles(NamedTuple):
    """The mean building load and solar output of a lot, in each step of the run."""

    building_kw: Floats
    solar_kw: Floats

    @property
    def own_kw(self) -> Floats:
        """The building load less the solar output."""
        return self.building_kw - self.solar_kw


class PremisesView(NamedTuple):
    """The building, solar panels and battery of a lot at a decision. Absent parts are 0.

    Attributes:
        building_kw, solar_kw: The building load and the available solar output in this step.
        stored_kwh: The stationary battery's charge.
        can_charge_kw, can_discharge_kw: Its highest steady power until the step ends.
        gross: Whether the panels feed a separate export meter.
    """

    building_kw: float = 0.0
    solar_kw: float = 0.0
    stored_kwh: float = 0.0
    can_charge_kw: float = 0.0
    can_discharge_kw: float = 0.0
    gross: bool = False

    @property
    def own_kw(self) -> float:
        """The building's load, less the solar output unless that is metered separately."""
        return base_load_kw(self.building_kw, self.solar_kw, self.gross)


class Premises:
    """A lot's building, solar panels and battery. Priority goes to building, cars, battery.

    Attributes:
        stored_kwh: The battery's stored energy at the last meter reading.
        measured: The profiles in the steps so far, and 0 in later steps. Forecasts use them.
        default_rule: Gives the battery's power from the hours that it will flow, the connection
            and the cars' power. The lot sets it if there is a battery.
        asked_kw: What the policy or that rule last asked of the battery.
    """

    def __init__(self, profiles: PremisesProfiles, site: Site) -> None:
        self.profiles, self.battery, self._gross = profiles, site.battery or NO_BATTERY, site.gross
        self.stored_kwh = self.battery.start_kwh
        self.measured = PremisesProfiles(*np.zeros_like(profiles))
        self.default_rule: Callable[[float, Connection, float], float] | None = None
        self.asked_kw = 0.0

    def at(self, step: int) -> tuple[float, float]:
        """Return the building load and the available solar output of a step, and record them."""
        building_kw = self.measured.building_kw[step] = self.profiles.building_kw.item(step)
        solar_kw = self.measured.solar_kw[step] = self.profiles.solar_kw.item(step)
        return building_kw, solar_kw

    def bounds_kw(self, hours: float) -> tuple[float, float]:
        """Return the highest steady power at which the battery can charge and discharge."""
        battery, power_kw = self.battery, self.battery.power_kw
        room_kwh = (battery.kwh - self.stored_kwh) / battery.charge_efficiency
        spare_kwh = self.stored_kwh * battery.discharge_efficiency
        return min(room_kwh / hours, power_kw), min(spare_kwh / hours, power_kw)

    def view(self, step: int, hours: float) -> PremisesView:
        """Return what the policy can measure now."""
        return PremisesView(*self.at(step), self.stored_kwh, *self.bounds_kw(hours), self._gross)

    def share(
        self,
        hours: float,
        connection: Connection,
        cars: PowerRequests,
        battery_kw: float | None,
    ) -> tuple[CarPower, SitePower]:
        """Return the power of the cars and of the rest of the site.

        `battery_kw` is the policy's request, or None to follow the battery's own rule.
        """
        steered = battery_kw is not None
        if self.default_rule is None:
            battery_kw = 0.0
        elif battery_kw is None:
            wanted_kw = connection.load_kw(cars.wanted_kw) - connection.load_kw()
            battery_kw = self.default_rule(hours, connection, wanted_kw)
        self.asked_kw = battery_kw
        up_kw, down_kw = self.bounds_kw(hours)
        battery_kw = min(max(connection.overruled_battery_kw(battery_kw), -down_kw), up_kw)
        power = cars.to(*connection.room_for_cars_kw(battery_kw))
        cars_kw = cars.exchanged_kw(power.charging_kw, power.discharging_kw)
        battery_kw = connection.allowed_battery_kw(battery_kw, cars_kw, may_export=steered)
        curtailed_kw = connection.curtailed_kw(battery_kw, cars_kw)
        solar_kw = connection.solar_kw - curtailed_kw
        return power, SitePower(
            connection.building_kw, solar_kw, battery_kw, curtailed_kw, gross=connection.gross
        )

    def reason(
        self, power_kw: float, hours: float, connection: Connection, steered: bool
    ) -> Reason:
        """Return why the battery has the power that `share` has just given it."""
        asked_kw, rating_kw = self.asked_kw, self.battery.power_kw
        bounds_kw = self.bounds_kw(hours)
        cause, because = limit_on_request(asked_kw, bounds_kw, power_kw, rating_kw, connection)
        return battery_state(
            power_kw,
            cause,
            because or ("The policy asked for this power." if steered else ""),
            stored_kwh=self.stored_kwh,
            capacity_kwh=self.battery.kwh,
            asked_kw=asked_kw,
            asked_size_kw=abs(asked_kw),
            rating_kw=rating_kw,
            import_limit_kw=connection.import_kw,
        )

    def outage_reason(self, site: SitePower, island_kw: float) -> Reason:
        """Return the reason for the battery's power while the lot has no grid supply."""
        return battery_state(
            site.battery_kw,
            "outage",
            "The lot is cut off from the grid, so the battery serves as backup. The building "
            "gets {building_kw:.1f} kW and an island gets {island_kw:.1f} kW. Solar output "
            "supplies {solar_kw:.1f} kW of that.",
            stored_kwh=self.stored_kwh,
            capacity_kwh=self.battery.kwh,
            building_kw=site.building_kw,
            island_kw=island_kw,
            solar_kw=site.solar_kw,
        )

    def stored_after(self, battery_kw: float, hours: float) -> float:
        """Return the battery's stored energy after some hours at a steady power."""
        battery = self.battery
        share = battery.charge_efficiency if battery_kw > 0 else 1 / battery.discharge_efficiency
        return min(max(self.stored_kwh + battery_kw * hours * share, 0.0), battery.kwh)
