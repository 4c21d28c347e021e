"""Prices on the steps of a run, and the windows in which to charge and discharge."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..basics.arrays import Flags, Floats, interval_of
from .billing import Billing


@dataclass(frozen=True)
class Market:
    """The grid's prices and terms for each step of a run. The arrays are read-only.

    Attributes:
        edges_h: The step boundaries in hours from the start; one more than there are steps.
        clock_h: The local clock at the start of each step, in hours from the first midnight.
        buy_per_kwh: What a lot pays for energy from the grid.
        sell_per_kwh: What a lot is paid for energy it sends to the grid. Under net metering, it
            is what one more exported kWh is expected to be worth once the bill is settled.
        import_cap_kw: Each lot's cap during a demand-response event, else infinite.
        reward_per_kwh: Paid for each kWh by which a lot's net import stays under that cap.
        between_lots_per_kwh: The price of energy traded between lots; None if they may not.
        between_steps: Whether power may change between the boundaries, as cars arrive or fill.
        billing: What the monthly bills add to the price of energy, if anything.
        carbon_g_per_kwh: The CO₂ of each imported kWh, if it is known.
        surplus_per_kwh: Under net metering, the price of exports that cancel no import.
        in_surplus: Under net metering, the steps whose exports are expected to cancel no import.
    """

    edges_h: Floats
    clock_h: Floats
    buy_per_kwh: Floats
    sell_per_kwh: Floats
    import_cap_kw: Floats
    reward_per_kwh: Floats
    between_lots_per_kwh: float | None = None
    between_steps: bool = False
    billing: Billing | None = None
    carbon_g_per_kwh: Floats | None = None
    surplus_per_kwh: Floats | None = None
    in_surplus: Flags | None = None

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    @property
    def steps(self) -> int:
        """The number of steps in the run."""
        return len(self.buy_per_kwh)

    @property
    def export_per_kwh(self) -> Floats:
        """The price of exports that cancel no import."""
        return self.sell_per_kwh if self.surplus_per_kwh is None else self.surplus_per_kwh

    @cached_property
    def end_h(self) -> float:
        """When the run ends."""
        return self.edges_h.item(-1)

    @cached_property
    def step_h(self) -> Floats:
        """The length of each step. The last is shorter if the run ends within it."""
        return np.diff(self.edges_h)

    @cached_property
    def discharge_window(self) -> Flags:
        """The steps that Jozi's median rule assigns to discharging, day by day."""
        midnights = np.flatnonzero(np.diff(self.clock_h // 24)) + 1
        return np.concatenate([above_median(day) for day in np.split(self.buy_per_kwh, midnights)])

    @cached_property
    def _charging_h(self) -> Floats:
        return np.concatenate([[0.0], np.cumsum(self.step_h * ~self.discharge_window)])

    @cached_property
    def refill_per_kwh(self) -> float:
        """The price of restoring a stationary battery's initial charge at the end of the run.

        It is the run's highest price, plus the demand charges for drawing a kWh evenly over the
        run.
        """
        per_kwh = max(float(self.buy_per_kwh.max()), float(self.sell_per_kwh.max()), 0.0)
        if billing := self.billing:
            per_kw = sum(max(peak.price.slope(0.0), 0.0) for peak in billing.peaks)
            per_kwh += per_kw * (1 + billing.charges.vat) / self.end_h
        return per_kwh

    def with_levies(self) -> "Market":
        """Return a copy whose buying prices include fees, tax and VAT.

        Under net metering an export cancels an import, so it is published at the buying price.
        """
        if self.billing is None:
            return self
        buy, export = self.billing.with_levies(self.buy_per_kwh), self.sell_per_kwh
        if self.billing.charges.netting != "month":
            return replace(self, buy_per_kwh=buy)
        sell = self.netted_sell_per_kwh(buy, export)
        return replace(self, buy_per_kwh=buy, sell_per_kwh=sell, surplus_per_kwh=export)

    def netted_sell_per_kwh(self, buy: Any, export: Any, step: Any = slice(None)) -> Any:
        """Return the value of one more exported kWh under net metering, given the two prices."""
        return buy if self.in_surplus is None else np.where(self.in_surplus[step], export, buy)

    def with_prices(self, step: int, buy_per_kwh: float, sell_per_kwh: float) -> "Market":
        """Return a copy with the actual prices of one step."""
        if (self.buy_per_kwh[step], self.sell_per_kwh[step]) == (buy_per_kwh, sell_per_kwh):
            return self
        buy, sell = self.buy_per_kwh.copy(), self.sell_per_kwh.copy()
        buy[step], sell[step] = buy_per_kwh, sell_per_kwh
        return replace(self, buy_per_kwh=buy, sell_per_kwh=sell)

    def charging_hours(self, start_h: Floats | float, end_h: Floats | float) -> Floats:
        """Return how many hours between two times lie in charging windows."""
        until_end = np.interp(end_h, self.edges_h, self._charging_h)
        return np.maximum(until_end - np.interp(start_h, self.edges_h, self._charging_h), 0.0)

    def next_boundary_h(self, time_h: Floats | float) -> Floats:
        """Return when a car that arrives at `time_h` first takes part in a decision."""
        if self.between_steps:
            return np.minimum(time_h, self.end_h)
        return self.edges_h[np.minimum(self.edges_h.searchsorted(time_h), self.steps)]

    def midnight_h(self, step: int) -> float:
        """Return the time of the local midnight before a step."""
        return float(self.edges_h[step] - self.clock_h[step] % 24)

    def powered_hours(self, arrival_h: float, departure_h: float) -> tuple[slice, Floats]:
        """Return the steps of a stay, and the hours for which the car can have power in each."""
        start_h = float(self.next_boundary_h(arrival_h))
        steps = self.steps_during(start_h, departure_h)
        return steps, np.diff(self.edges_h[steps.start : steps.stop + 1].clip(start_h, departure_h))

    def steps_during(self, start_h: float, end_h: float) -> slice:
        """Return the steps that overlap a span of time. There is always at least one."""
        first = int(interval_of(self.edges_h, start_h))
        first = min(max(first, 0), self.steps - 1)
        return slice(first, min(max(int(self.edges_h.searchsorted(end_h)), first + 1), self.steps))


def above_median(prices: Floats) -> Flags:
    """Mark the discharging steps of a day by the median rule of Jozi et al. (section 2.4).

    The threshold is the lowest price that leaves more steps for charging than for discharging.
    Steps that tie with it charge, so a day of flat prices has no discharging window.
    """
    return prices > np.sort(prices)[len(prices) // 2]


def step_means(edges_h: Floats, values: Floats, step_edges_h: Floats) -> Floats:
    """Return the time-weighted mean in each step of a series that is constant between `edges_h`."""
    area = np.concatenate([[0.0], np.cumsum(values * np.diff(edges_h))])
    means = np.diff(np.interp(step_edges_h, edges_h, area)) / np.diff(step_edges_h)
    # A step inside one interval takes its price exactly: rounding must not break the ties
    # that the median rule depends on.
    first = (edges_h.searchsorted(step_edges_h[:-1] + 1e-9) - 1).clip(0, len(values) - 1)
    last = (edges_h.searchsorted(step_edges_h[1:] - 1e-9) - 1).clip(0, len(values) - 1)
    return np.where(first == last, values[first], means.round(10))
