"""The grid agent: it posts prices, connects the lots, and bills and rewards them."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import mesa

from ..grid.prices import Market
from .base import Agent
from .events import Journal, Payment, Reading
from .forward import Forward
from .lot import ParkingLot
from .timeline import Timeline
from .trade import Trade, match, totals_kw, tradable_kw
from .view import Offer

if TYPE_CHECKING:
    from .control_room import ControlRoom

_PER_KWH = "{:.3f} kWh × {:.5g}"


class GridOperator(Agent):
    """The other side of every lot's meter.

    `published` holds the prices announced before the run, and `market` those really charged.
    They differ when the spot price is uncertain.
    """

    def __init__(
        self,
        model: mesa.Model,
        timeline: Timeline,
        journal: Journal,
        market: Market,
        published: Market,
        forward: Forward | None = None,
    ) -> None:
        super().__init__(model)
        self.timeline, self.journal = timeline, journal
        self.market, self.published, self.forward = market, published, forward
        self.lots: list[ParkingLot] = []
        self.control: ControlRoom | None = None  # present if the feeder can fail
        self.reprice: Callable[[int], None] | None = None  # sets a step's prices as it starts
        self.offer = Offer(-1, 0.0, 0.0, 0.0, 0.0)
        self.trades: list[Trade] = []
        self.net_import_kwh = 0.0  # of all lots so far
        self._v2v_kwh: dict[str, float] = {}

    def __repr__(self) -> str:
        return f"<GridOperator: buy {self.offer.buy_per_kwh:g}, sell {self.offer.sell_per_kwh:g}>"

    def post(self, step: int) -> None:
        """Announce the prices of the step that starts now."""
        if self.reprice:
            self.reprice(step)
        market, before = self.market, self.offer
        buy, sell = market.buy_per_kwh.item(step), market.sell_per_kwh.item(step)
        self.offer = Offer(
            step, market.edges_h.item(step), market.edges_h.item(step + 1), buy, sell
        )
        if step == 0 or (buy, sell) != (before.buy_per_kwh, before.sell_per_kwh):
            self.journal.note("price", None, None, "buy {:.5g}, sell {:.5g} per kWh", (buy, sell))

    def dispatch(self, lots: Sequence[ParkingLot]) -> None:
        """Start power flowing in `lots`, which have been metered up to now."""
        if self.timeline.now_h >= self.offer.end_h:
            return  # the next step's decision is about to do it
        possible_kw = [lot.prepare() for lot in lots]
        if self.market.between_lots_per_kwh is not None:
            live = [(lot, kw) for lot, kw in zip(lots, possible_kw, strict=True) if not lot.dark]
            orders = [
                Trade(seller, lot.name, power_kw)
                for lot, _ in live
                for seller, power_kw in (lot.decision.buy_from_kw or {}).items()
            ]
            tradable = {lot.name: tradable_kw(kw, lot.site.nets) for lot, kw in live}
            self.trades = match(orders, tradable)
        bought_kw, sold_kw = totals_kw(self.trades) if self.trades else ({}, {})
        for lot in lots:
            if not lot.dark:
                lot.switch_on(bought_kw.get(lot.name, 0.0), sold_kw.get(lot.name, 0.0))
        if self.control:
            self.control.hold_islands()

    def interrupt(self) -> list[ParkingLot]:
        """Meter the lots whose flows hang together, so that they can be dispatched afresh."""
        lots = [lot for lot in self.lots if lot.interval and lot.interval.coupled]
        for lot in lots:
            lot.meter()
        return lots

    def bill(self, lot: ParkingLot, reading: Reading) -> None:
        """Settle one meter reading."""
        step, hours = self.offer.step, reading.end_h - reading.start_h
        imported_kwh, exported_kwh = reading.imported_kwh, reading.exported_kwh
        self.net_import_kwh += imported_kwh - exported_kwh
        payments = list(lot.contract.on_reading(reading))
        if (reward := self.market.reward_per_kwh.item(step)) and not lot.dark:
            spared_kwh = self.market.import_cap_kw.item(step) * hours - imported_kwh + exported_kwh
            figures = (spared_kwh, reward)
            payments.append(
                Payment("grid", "lot", "grid_reward", spared_kwh * reward, _PER_KWH, figures)
            )
        if reading.island_kwh and self.control:
            figures = (reading.island_kwh, self.control.support_per_kwh)
            amount = figures[0] * figures[1]
            payments.append(Payment("grid", "lot", "island_support", amount, _PER_KWH, figures))
        if self.forward:
            payment, imported_kwh, exported_kwh = self.forward.settle(reading, step)
            payments.append(payment)
        if imported_kwh:
            figures = (imported_kwh, reading.buy_per_kwh)
            cost = imported_kwh * reading.buy_per_kwh
            payments.append(Payment("lot", "grid", "grid_purchases", cost, _PER_KWH, figures))
        if exported_kwh:
            figures = (exported_kwh, reading.sell_per_kwh)
            income = exported_kwh * reading.sell_per_kwh
            payments.append(Payment("grid", "lot", "grid_sales", income, _PER_KWH, figures))
        for payment in payments:
            self.journal.pay(payment, lot.accounts, lot.name)
        if reading.bought_kwh:
            self._settle_trades(lot, hours)

    def _settle_trades(self, buyer: ParkingLot, hours: float) -> None:
        price = self.market.between_lots_per_kwh or 0.0
        for trade in self.trades:
            if trade.buyer == buyer.name:
                energy_kwh = trade.power_kw * hours
                self.journal.note("trade", trade.seller, peer=trade.buyer, energy_kwh=energy_kwh)
                self.journal.pay_lot(
                    buyer.name, trade.seller, energy_kwh * price, _PER_KWH, (energy_kwh, price)
                )

    def credit_v2v(self, owner: str, energy_kwh: float) -> float:
        """Add to what an owner has given to other cars. Returns their total before this."""
        earlier_kwh = self._v2v_kwh.get(owner, 0.0)
        if energy_kwh:
            self._v2v_kwh[owner] = earlier_kwh + energy_kwh
        return earlier_kwh
