"""A stretch of steady power in one lot, and the metering of it."""

from collections.abc import Iterator

import numpy as np

from ...grid.basics.arrays import Floats
from ..policies.view import Offer
from . import bays
from .bays import CEILING, CHARGE_EFFICIENCY, CHARGED, DUST_KW, GRID_COST, STORED, scalar
from .limits import Power, total


class Interval:
    """The power flowing at each plug since `start_h`, and where it comes from or goes.

    Each charging car takes the same mix of sources, and each discharging car feeds the same
    mix of uses. At first that is the grid alone.

    Attributes:
        coupled: Whether cars depend on one another, so that one's leaving changes the rest.
        left_h: When each car that is not there to the end left, by its column.
    """

    def __init__(self, start_h: float, offer: Offer, power: Power, gone: list[int]) -> None:
        self.start_h, self.offer = start_h, offer
        self.charge_kw, self.discharge_kw, self.charging_kw, self.discharging_kw = power
        self.import_kw, self.export_kw = self.charging_kw, self.discharging_kw
        self.v2v_kw = self.bought_kw = self.sold_kw = self.island_kw = self._trade_per_kwh = 0.0
        self.dark = self.coupled = False
        self.cars = len(self.charge_kw) - len(gone)
        self.left_h: dict[int, float] = dict.fromkeys(gone, start_h) if gone else {}

    def share(self, nets: bool, bought_kw: float, sold_kw: float, trade_per_kwh: float) -> None:
        """Let power pass between cars, if the lot `nets`, and to and from other lots."""
        self.bought_kw, self.sold_kw, self._trade_per_kwh = bought_kw, sold_kw, trade_per_kwh
        self.v2v_kw = min(self.charging_kw, self.discharging_kw) if nets else 0.0
        self.import_kw = _rest(self.charging_kw - self.v2v_kw - bought_kw)
        self.export_kw = _rest(self.discharging_kw - self.v2v_kw - sold_kw)
        self.coupled = bool(self.v2v_kw or bought_kw or sold_kw)

    def island(self) -> None:
        """Send what is discharged to an island, and not to the grid."""
        self.island_kw, self.export_kw = self.discharging_kw, 0.0
        self.dark = self.coupled = True

    @property
    def power_kw(self) -> Floats:
        """Each car's power, positive when charging."""
        return self.charge_kw if self.discharge_kw is None else self.charge_kw - self.discharge_kw

    def unplug(self, position: int, entry: list[float], now_h: float) -> None:
        """Meter one car early into `entry`, a copy of its column. Not for coupled intervals."""
        if now_h < self.offer.end_h:
            self.left_h[position] = now_h
        hours = now_h - self.start_h
        if charged_kwh := self.charge_kw.item(position) * hours:
            stored_kwh = entry[STORED] + charged_kwh * entry[CHARGE_EFFICIENCY]
            entry[STORED] = stored_kwh if stored_kwh < entry[CEILING] else entry[CEILING]
            entry[CHARGED] += charged_kwh
            entry[GRID_COST] += charged_kwh * self.offer.buy_per_kwh
        elif self.discharge_kw is not None and (given := self.discharge_kw.item(position) * hours):
            stored_kwh = entry[STORED] - given / entry[bays.DISCHARGE_EFFICIENCY]
            entry[STORED] = max(stored_kwh, entry[bays.FLOOR])
            entry[bays.DISCHARGED] += given
            entry[bays.GRID_VALUE] += given * self.offer.sell_per_kwh

    def close(self, cars: Floats, now_h: float, plain: bool) -> tuple[float, float]:
        """Meter every car into the table. Returns the kWh charged and discharged in all."""
        charged_kwh = discharged_kwh = 0.0
        if self.charging_kw:
            energy_kwh, charged_kwh = self._energy_kwh(self.charge_kw, self.charging_kw, now_h)
            self._charge(cars, energy_kwh, plain)
        if self.discharge_kw is not None and self.discharging_kw:
            energy_kwh, discharged_kwh = self._energy_kwh(
                self.discharge_kw, self.discharging_kw, now_h
            )
            self._discharge(cars, energy_kwh)
        return charged_kwh, discharged_kwh

    def _energy_kwh(self, power_kw: Floats, sum_kw: float, now_h: float) -> tuple[Floats, float]:
        """What each car has moved by now, and the sum of that."""
        hours = now_h - self.start_h
        energy_kwh = power_kw * scalar(hours)
        if not self.left_h:
            return energy_kwh, sum_kw * hours
        for position, left_h in self.left_h.items():
            if left_h < now_h:
                energy_kwh[position] = power_kw.item(position) * (left_h - self.start_h)
        return energy_kwh, total(energy_kwh)

    def _charge(self, cars: Floats, energy_kwh: Floats, plain: bool) -> None:
        stored_kwh, ceiling_kwh, gain_kwh = cars[STORED], cars[CEILING], energy_kwh
        if not plain:
            gain_kwh = energy_kwh * cars[CHARGE_EFFICIENCY]
            ceiling_kwh = np.maximum(ceiling_kwh, stored_kwh)  # or it would drain an overfull car
        np.minimum(stored_kwh + gain_kwh, ceiling_kwh, out=stored_kwh)  # rounding must not overfill
        charged_kwh, grid_cost = cars[CHARGED], cars[GRID_COST]
        charged_kwh += energy_kwh
        price, charging_kw = self.offer.buy_per_kwh, self.charging_kw
        if self.import_kw:
            grid_cost += energy_kwh * scalar(price * (self.import_kw / charging_kw))
        if self.v2v_kw:
            cars[bays.V2V_COST] += energy_kwh * (self.v2v_kw * price / charging_kw)
        if self.bought_kw:
            rate = self.bought_kw * self._trade_per_kwh / charging_kw
            cars[bays.TRADE_COST] += energy_kwh * rate

    def _discharge(self, cars: Floats, energy_kwh: Floats) -> None:
        before = cars[STORED]
        after = before - energy_kwh / cars[bays.DISCHARGE_EFFICIENCY]
        np.maximum(after, np.minimum(cars[bays.FLOOR], before), out=before)
        cars[bays.DISCHARGED] += energy_kwh
        for row, rate in (
            (bays.GRID_VALUE, self.export_kw * self.offer.sell_per_kwh),
            (bays.V2V_VALUE, self.v2v_kw * self.offer.buy_per_kwh),
            (bays.TRADE_VALUE, self.sold_kw * self._trade_per_kwh),
            (bays.V2V_OUT, self.v2v_kw),
            (bays.ISLAND, self.island_kw),
        ):
            if rate:
                cars[row] += energy_kwh * (rate / self.discharging_kw)

    def pairs(self) -> Iterator[tuple[int, int, float]]:
        """Who supplies whom, as (giver, taker, kW), matching the two queues in order."""
        if self.discharge_kw is None or not self.v2v_kw:
            return
        given, taken = self.discharge_kw.cumsum(), self.charge_kw.cumsum()
        if not (given[-1] and taken[-1]):  # a limit of next to nothing
            return
        given, taken = given * (self.v2v_kw / given[-1]), taken * (self.v2v_kw / taken[-1])
        cuts = np.unique(np.concatenate([[0.0], given, taken]))
        sizes = np.diff(cuts)
        middles = (cuts[:-1] + sizes / 2)[sizes > DUST_KW]
        givers, takers = given.searchsorted(middles), taken.searchsorted(middles)
        sizes = sizes[sizes > DUST_KW]
        yield from zip(givers.tolist(), takers.tolist(), sizes.tolist(), strict=True)


def _rest(power_kw: float) -> float:
    return power_kw if power_kw > DUST_KW else 0.0
