"""A period of steady power in one lot, and its effect on the cars' energy and costs."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...grid.basics.arrays import Flags, Floats, Ints
from ..records.decisions import GridOffer
from . import car_batteries as battery
from .car_batteries import NEGLIGIBLE_KW, CarPower
from .cars import CarTable
from .chargers import Chargers


class FlowResult(NamedTuple):
    """The cars' state after a flow, and the total energy at their plugs."""

    cars: CarTable
    charged_kwh: float
    discharged_kwh: float


class SitePower(NamedTuple):
    """The steady power of the building, the solar panels and the stationary battery.

    Attributes:
        building_kw, solar_kw: The load that is served and the output that is used. They do not
            include `unserved_kw`, which an outage cuts off, or `curtailed_kw`.
        battery_kw: Positive when it charges.
        gross: Whether solar panels and discharging cars feed a separate export meter.
    """

    building_kw: float
    solar_kw: float
    battery_kw: float
    curtailed_kw: float
    unserved_kw: float = 0.0
    gross: bool = False

    def at_meter_kw(self, taken_kw: float, given_kw: float) -> tuple[float, float]:
        """Return the site's import and export while its cars charge and discharge so much."""
        load_kw = self.building_kw + self.battery_kw + taken_kw
        generated_kw = self.solar_kw + given_kw
        if self.gross:
            return _positive_part(load_kw), _positive_part(-load_kw) + generated_kw
        return _positive_part(load_kw - generated_kw), _positive_part(generated_kw - load_kw)


def exchanged_kw(
    charging_kw: float, discharging_kw: float, nets: bool, traded_kw: tuple[float, float]
) -> tuple[float, float]:
    """Return the cars' net charging and discharging, after V2V and trade with other lots."""
    v2v_kw = min(charging_kw, discharging_kw) if nets else 0.0
    bought_kw, sold_kw = traded_kw
    return _positive_part(charging_kw - v2v_kw - bought_kw), _positive_part(
        discharging_kw - v2v_kw - sold_kw
    )


class SteadyFlow:
    """The power at each plug since `start_h`, with its sources and uses.

    It lasts until `end_h` at most; to change power sooner, meter it and start another.
    Each charging car takes the same mix of sources, and each discharging car feeds the same
    mix of uses. At first that is the grid alone.

    Attributes:
        cars: The cars as they were at the start.
        plugged: How many of those cars had not left yet.
        cars_coupled: Whether cars feed one another, other lots or an island.
        left_h: The departure time of each car that left before the end, by its row.
        too_low: The cars that were stopped for the minimum current, if the lot has one.
        held_by: The circuit that cut each car, if there are circuits.
        site_power: The building, solar and battery power, which `import_kw` and `export_kw` omit.
    """

    def __init__(
        self, start_h: float, offer: GridOffer, power: CarPower, chargers: Chargers
    ) -> None:
        self.start_h, self.offer, self.power, self.cars = start_h, offer, power, chargers.table
        self.end_h = offer.end_h
        self.import_kw, self.export_kw = power.charging_kw, power.discharging_kw
        self.v2v_kw = self.bought_kw = self.sold_kw = self.island_kw = self._trade_per_kwh = 0.0
        self.dark = self.cars_coupled = False
        self.plugged = len(chargers.cars) - len(chargers.gone)
        self.left_h = dict.fromkeys(chargers.gone, start_h)
        self.too_low: Flags | None = None
        self.held_by: Ints | None = None
        self.site_power: SitePower | None = None
        self._at_end: FlowResult | None = None

    def share(self, nets: bool, bought_kw: float, sold_kw: float, trade_per_kwh: float) -> None:
        """Route power between cars, if the lot `nets` them, and to and from other lots."""
        charging_kw, discharging_kw = self.power.charging_kw, self.power.discharging_kw
        self.bought_kw, self.sold_kw, self._trade_per_kwh = bought_kw, sold_kw, trade_per_kwh
        self.v2v_kw = min(charging_kw, discharging_kw) if nets else 0.0
        self.import_kw, self.export_kw = exchanged_kw(
            charging_kw, discharging_kw, nets, (bought_kw, sold_kw)
        )
        self.cars_coupled = bool(self.v2v_kw or bought_kw or sold_kw)

    def island(self) -> None:
        """Send the discharged power to an island in place of the grid."""
        self.island_kw, self.export_kw = self.power.discharging_kw, 0.0
        self.dark = self.cars_coupled = True

    @property
    def coupled(self) -> bool:
        """Whether a car's departure changes other power than its own, which ends the flow."""
        return self.cars_coupled or self.site_power is not None

    @property
    def at_meter_kw(self) -> tuple[float, float, float]:
        """The whole lot's import, export and supply to an island."""
        if self.site_power is None:
            return self.import_kw, self.export_kw, self.island_kw
        drawn_kw, sent_kw = self.site_power.at_meter_kw(
            self.import_kw, self.export_kw + self.island_kw
        )
        return (0.0, 0.0, sent_kw) if self.dark else (drawn_kw, sent_kw, 0.0)

    @property
    def power_kw(self) -> Floats:
        """Each car's power, positive when charging."""
        power = self.power
        return power.charge_kw - power.discharge_kw

    def stop(self, row: int, now_h: float) -> None:
        """Cut the power of a car that leaves. The flow must not be coupled."""
        if now_h < self.end_h:
            self.left_h[row], self._at_end = now_h, None

    def until(self, time_h: float) -> FlowResult:
        """Return the cars' state and the energy moved by a given time."""
        if time_h < self.end_h:
            return self._until(time_h)
        # Cached, because the meter and every car that leaves at the end of the flow need it.
        self._at_end = self._at_end or self._until(time_h)
        return self._at_end

    def car_until(self, row: int, time_h: float) -> tuple[CarTable, int]:
        """Return a table with one car's state at a given time, and the car's row in it."""
        if time_h >= self.end_h:
            return self.until(time_h).cars, row
        rows, hours = slice(row, row + 1), time_h - self.start_h
        car = self.cars.copy(rows)
        if self.power.charge_kw[row]:
            self._charge(car, self.power.charge_kw[rows] * hours)
        if self.power.discharge_kw[row]:
            self._discharge(car, self.power.discharge_kw[rows] * hours)
        return car, 0

    def _until(self, time_h: float) -> FlowResult:
        if not (self.power.charging_kw or self.power.discharging_kw):
            return FlowResult(self.cars, 0.0, 0.0)
        cars, power, charged_kwh, discharged_kwh = self.cars.copy(), self.power, 0.0, 0.0
        if power.charging_kw:
            energy_kwh, charged_kwh = self._energy_kwh(power.charge_kw, power.charging_kw, time_h)
            self._charge(cars, energy_kwh)
        if power.discharging_kw:
            energy_kwh, discharged_kwh = self._energy_kwh(
                power.discharge_kw, power.discharging_kw, time_h
            )
            self._discharge(cars, energy_kwh)
        return FlowResult(cars.frozen(), charged_kwh, discharged_kwh)

    def _energy_kwh(self, power_kw: Floats, sum_kw: float, time_h: float) -> tuple[Floats, float]:
        """Return each car's energy by a given time, and the total."""
        hours = time_h - self.start_h
        energy_kwh = power_kw * hours
        if not self.left_h:
            return energy_kwh, sum_kw * hours
        for row, left_h in self.left_h.items():
            energy_kwh[row] = power_kw[row] * (min(left_h, time_h) - self.start_h)
        return energy_kwh, float(energy_kwh.sum())

    def _charge(self, cars: CarTable, energy_kwh: Floats) -> None:
        battery.charge(cars, energy_kwh)
        price, charging_kw = self.offer.buy_per_kwh, self.power.charging_kw
        if self.import_kw:
            cars.grid_cost += energy_kwh * (price * (self.import_kw / charging_kw))
        if self.v2v_kw:
            cars.v2v_cost += energy_kwh * (self.v2v_kw * price / charging_kw)
        if self.bought_kw:
            cars.trade_cost += energy_kwh * (self.bought_kw * self._trade_per_kwh / charging_kw)

    def _discharge(self, cars: CarTable, energy_kwh: Floats) -> None:
        battery.discharge(cars, energy_kwh)
        offer, total_kw = self.offer, self.power.discharging_kw
        if self.export_kw:
            cars.grid_value += energy_kwh * (self.export_kw * offer.sell_per_kwh / total_kw)
        if self.v2v_kw:
            cars.v2v_value += energy_kwh * (self.v2v_kw * offer.buy_per_kwh / total_kw)
            cars.v2v_out_kwh += energy_kwh * (self.v2v_kw / total_kw)
        if self.sold_kw:
            cars.trade_value += energy_kwh * (self.sold_kw * self._trade_per_kwh / total_kw)
        if self.island_kw:
            cars.island_kwh += energy_kwh * (self.island_kw / total_kw)

    def pairs(self) -> Iterator[tuple[int, int, float]]:
        """Yield V2V transfers as (discharging row, charging row, kW), matched in row order."""
        given, taken = self.power.discharge_kw.cumsum(), self.power.charge_kw.cumsum()
        if not (given[-1] and taken[-1]):  # a limit cut the power to almost zero
            return
        given, taken = given * (self.v2v_kw / given[-1]), taken * (self.v2v_kw / taken[-1])
        cuts = np.unique(np.concatenate([[0.0], given, taken]))
        sizes = np.diff(cuts)
        middles = (cuts[:-1] + sizes / 2)[sizes > NEGLIGIBLE_KW]
        givers, takers = given.searchsorted(middles), taken.searchsorted(middles)
        sizes = sizes[sizes > NEGLIGIBLE_KW]
        yield from zip(givers.tolist(), takers.tolist(), sizes.tolist(), strict=True)


def _positive_part(power_kw: float) -> float:
    return power_kw if power_kw > NEGLIGIBLE_KW else 0.0
