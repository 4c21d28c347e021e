"""A building, solar panels and a stationary battery, which share a lot's meter with its cars."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...grid.basics.arrays import Floats
from ...grid.market.prices import Market
from ..records.terms import Offer
from .battery import DUST_KW, Power
from .equipment import Battery
from .flow import Behind
from .register import Register
from .storage_rule import StorageRule

NO_BATTERY = Battery(kwh=0.0)


class Profiles(NamedTuple):
    """The mean power of a lot's building and of its panels, in each step of the run."""

    building_kw: Floats
    solar_kw: Floats

    @property
    def own_kw(self) -> Floats:
        """The building less the sun."""
        return self.building_kw - self.solar_kw


class PremisesView(NamedTuple):
    """What else is behind a lot's meter, as a decision is due. What the lot lacks is 0.

    Attributes:
        building_kw, solar_kw: What the building wants in this step, and what the sun offers.
        stored_kwh: The stationary battery's charge.
        can_charge_kw, can_discharge_kw: The most that it can take and give until the step ends.
    """

    building_kw: float = 0.0
    solar_kw: float = 0.0
    stored_kwh: float = 0.0
    can_charge_kw: float = 0.0
    can_discharge_kw: float = 0.0

    @property
    def own_kw(self) -> float:
        """The building less the sun."""
        return self.building_kw - self.solar_kw


class Premises:
    """Shares a connection out: the building first, then the cars, then the battery.

    Attributes:
        stored_kwh: What the battery held when it was last metered.
        seen: The profiles in the steps so far, and 0 in the rest. Forecasts are made from it.
    """

    def __init__(
        self, profiles: Profiles, battery: Battery | None, market: Market, register: Register | None
    ) -> None:
        self.profiles, self.battery = profiles, battery or NO_BATTERY
        self.stored_kwh = self.battery.start_kwh
        self.seen = Profiles(*np.zeros_like(profiles))
        self._rule = StorageRule(self.battery, market, register) if self.battery.kwh else None

    def at(self, step: int) -> tuple[float, float]:
        """What the building wants in a step, and what the sun offers."""
        building_kw = self.seen.building_kw[step] = self.profiles.building_kw.item(step)
        solar_kw = self.seen.solar_kw[step] = self.profiles.solar_kw.item(step)
        return building_kw, solar_kw

    def reach_kw(self, hours: float) -> tuple[float, float]:
        """The most that the battery can take, and give, steadily for some hours."""
        battery, power_kw = self.battery, self.battery.power_kw
        room_kwh = (battery.kwh - self.stored_kwh) / battery.charge_efficiency
        spare_kwh = self.stored_kwh * battery.discharge_efficiency
        return min(room_kwh / hours, power_kw), min(spare_kwh / hours, power_kw)

    def view(self, step: int, hours: float) -> PremisesView:
        """What can be measured now."""
        return PremisesView(*self.at(step), self.stored_kwh, *self.reach_kw(hours))

    def share(
        self,
        offer: Offer,
        hours: float,
        limits_kw: tuple[float, float],
        cars_want_kw: float,
        battery_kw: float | None,
        cut_cars: Callable[[float, float], Power],
    ) -> tuple[Power, Behind]:
        """The power of the cars and of all else. `cut_cars` is given their room each way."""
        import_kw, export_kw = limits_kw
        building_kw, solar_kw = self.at(offer.step)
        own_kw, steered = building_kw - solar_kw, battery_kw is not None
        if self._rule is None:
            battery_kw = 0.0
        else:
            if battery_kw is None:
                load_kw = own_kw + cars_want_kw
                battery_kw = self._rule.power_kw(
                    offer.step, hours, load_kw, import_kw, self.stored_kwh
                )
            if own_kw > import_kw:  # whoever steers it, it protects the connection
                battery_kw = min(battery_kw, import_kw - own_kw)
            up_kw, down_kw = self.reach_kw(hours)
            battery_kw = min(max(battery_kw, -down_kw), up_kw)
        power = cut_cars(
            import_kw - own_kw - min(battery_kw, 0.0),
            export_kw + building_kw + max(battery_kw, 0.0),
        )
        net_kw = own_kw + power.charging_kw - power.discharging_kw
        may_give_kw = net_kw + (export_kw + solar_kw) if steered else net_kw
        battery_kw = min(max(battery_kw, min(-may_give_kw, 0.0)), max(import_kw - net_kw, 0.0))
        battery_kw = battery_kw if abs(battery_kw) > DUST_KW else 0.0
        spare_kw = -(net_kw + battery_kw) - (export_kw if offer.sell_per_kwh >= 0 else 0.0)
        curtailed_kw = min(spare_kw, solar_kw) if spare_kw > DUST_KW else 0.0
        return power, Behind(building_kw, solar_kw - curtailed_kw, battery_kw, curtailed_kw)

    def stored_after(self, battery_kw: float, hours: float) -> float:
        """What the battery holds after some hours at a steady power."""
        battery = self.battery
        share = battery.charge_efficiency if battery_kw > 0 else 1 / battery.discharge_efficiency
        return min(max(self.stored_kwh + battery_kw * hours * share, 0.0), battery.kwh)
