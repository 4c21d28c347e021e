"""A stretch of steady power in one lot, and the metering of it."""

from collections.abc import Iterator

import numpy as np

from ..grid.prices import Floats
from . import bays
from .limits import total
from .view import Offer


class Interval:
    """The power flowing at each plug since `start_h`, and where it comes from or goes.

    Each charging car takes the same mix of sources, and each discharging car feeds the same
    mix of uses.
    """

    def __init__(
        self,
        start_h: float,
        offer: Offer,
        charge_kw: Floats,
        discharge_kw: Floats | None,
        gone: list[int],
        *,
        nets: bool = False,
        bought_kw: float = 0.0,
        sold_kw: float = 0.0,
        trade_per_kwh: float = 0.0,
        dark: bool = False,
    ) -> None:
        self.start_h, self.offer, self.dark = start_h, offer, dark
        self.charge_kw, self.discharge_kw = charge_kw, discharge_kw
        self.bought_kw, self.sold_kw, self._trade_per_kwh = bought_kw, sold_kw, trade_per_kwh
        self.charging_kw = total(charge_kw)
        self.discharging_kw = 0.0 if discharge_kw is None else total(discharge_kw)
        self.v2v_kw = min(self.charging_kw, self.discharging_kw) if nets else 0.0
        self.island_kw = self.discharging_kw if dark else 0.0
        self.import_kw = _rest(self.charging_kw - self.v2v_kw - bought_kw)
        self.export_kw = _rest(self.discharging_kw - self.v2v_kw - sold_kw - self.island_kw)
        self.end_h = np.empty(len(charge_kw))
        self.end_h.fill(offer.end_h)
        if gone:
            self.end_h[gone] = start_h
        self.cars = len(charge_kw) - len(gone)
        # Whether cars depend on one another, so that one's leaving changes the rest.
        self.coupled = bool(self.v2v_kw or bought_kw or sold_kw or dark)

    @property
    def power_kw(self) -> Floats:
        """Each car's power, positive when charging."""
        return self.charge_kw if self.discharge_kw is None else self.charge_kw - self.discharge_kw

    def unplug(self, position: int, entry: list[float], now_h: float) -> None:
        """Meter one car early into `entry`, a copy of its column. Not for coupled intervals."""
        self.end_h[position] = now_h
        hours = now_h - self.start_h
        if charged_kwh := self.charge_kw.item(position) * hours:
            stored_kwh = entry[bays.STORED] + charged_kwh * entry[bays.CHARGE_EFFICIENCY]
            entry[bays.STORED] = min(stored_kwh, entry[bays.CEILING])
            entry[bays.CHARGED] += charged_kwh
            entry[bays.GRID_COST] += charged_kwh * self.offer.buy_per_kwh
        elif self.discharge_kw is not None and (given := self.discharge_kw.item(position) * hours):
            stored_kwh = entry[bays.STORED] - given / entry[bays.DISCHARGE_EFFICIENCY]
            entry[bays.STORED] = max(stored_kwh, entry[bays.FLOOR])
            entry[bays.DISCHARGED] += given
            entry[bays.GRID_VALUE] += given * self.offer.sell_per_kwh

    def close(self, cars: Floats, now_h: float) -> tuple[float, float]:
        """Meter every car into the table. Returns the kWh charged and discharged in all."""
        if now_h < self.offer.end_h:
            np.minimum(self.end_h, now_h, out=self.end_h)
        if not (self.charging_kw or self.discharging_kw):
            return 0.0, 0.0
        hours = self.end_h - self.start_h
        charged_kwh = self._charge(cars, self.charge_kw * hours) if self.charging_kw else 0.0
        if self.discharge_kw is None or not self.discharging_kw:
            return charged_kwh, 0.0
        return charged_kwh, self._discharge(cars, self.discharge_kw * hours)

    def _charge(self, cars: Floats, energy_kwh: Floats) -> float:
        before = cars[bays.STORED]
        after = before + energy_kwh * cars[bays.CHARGE_EFFICIENCY]
        # Rounding must not overfill a battery, nor the clamp drain one that came in overfull.
        np.minimum(after, np.maximum(cars[bays.CEILING], before), out=before)
        cars[bays.CHARGED] += energy_kwh
        price = self.offer.buy_per_kwh
        for row, rate in (
            (bays.GRID_COST, self.import_kw * price),
            (bays.V2V_COST, self.v2v_kw * price),
            (bays.TRADE_COST, self.bought_kw * self._trade_per_kwh),
        ):
            if rate:
                cars[row] += energy_kwh * (rate / self.charging_kw)
        return total(energy_kwh)

    def _discharge(self, cars: Floats, energy_kwh: Floats) -> float:
        before = cars[bays.STORED]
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
        return total(energy_kwh)

    def pairs(self) -> Iterator[tuple[int, int, float]]:
        """Who supplies whom, as (giver, taker, kW), matching the two queues in order."""
        if self.discharge_kw is None or not self.v2v_kw:
            return
        given = (self.discharge_kw * (self.v2v_kw / self.discharging_kw)).cumsum()
        taken = (self.charge_kw * (self.v2v_kw / self.charging_kw)).cumsum()
        cuts = np.unique(np.concatenate([[0.0], given, taken]))
        sizes = np.diff(cuts)
        middles = (cuts[:-1] + sizes / 2)[sizes > bays.DUST_KW]
        givers, takers = given.searchsorted(middles), taken.searchsorted(middles)
        sizes = sizes[sizes > bays.DUST_KW]
        yield from zip(givers.tolist(), takers.tolist(), sizes.tolist(), strict=True)


def _rest(power_kw: float) -> float:
    return power_kw if power_kw > bays.DUST_KW else 0.0
