"""The grid agent: it posts prices, connects the lots, and bills and rewards them."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import mesa

from ..grid.market.prices import Market
from .engine.base import Agent
from .engine.timeline import Timeline
from .lot import ParkingLot
from .network.trade import Trade, match, totals_kw, tradable_kw
from .policies.view import Offer
from .records.events import Journal, Payment, Reading, per_kwh
from .records.forward import Forward
from .records.visit import record

if TYPE_CHECKING:
    from .network.control_room import ControlRoom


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
        self._rewards = bool(market.reward_per_kwh.any())
        self._v2v_kwh: dict[str, float] = {}

    def __repr__(self) -> str:
        return f"<GridOperator: buy {self.offer.buy_per_kwh:g}, sell {self.offer.sell_per_kwh:g}>"

    def post(self, step: int) -> None:
        """Announce the prices of the step that starts now."""
        if self.reprice:
            self.reprice(step)
        market, before = self.market, self.offer
        buy, sell = market.buy_per_kwh.item(step), market.sell_per_kwh.item(step)
        end_h = market.edges_h.item(step + 1)
        self.offer = record(Offer, (step, before.end_h, end_h, buy, sell))
        if step == 0 or buy != before.buy_per_kwh or sell != before.sell_per_kwh:
            self.journal.note("price", None, None, "buy {:.5g}, sell {:.5g} per kWh", (buy, sell))

    def dispatch(self, lots: Sequence[ParkingLot]) -> None:
        """Start power flowing in `lots`, which have been metered up to now."""
        if (now_h := self.timeline.now_h) >= self.offer.end_h:
            return  # the next step's decision is about to do it
        for lot in lots:
            lot.prepare(now_h)
        self.connect(lots, now_h)

    def connect(self, lots: Sequence[ParkingLot], now_h: float) -> None:
        """Match the trades of prepared lots, and switch them on."""
        if self.market.between_lots_per_kwh is not None:
            self._match([lot for lot in lots if not lot.dark])
        for lot in lots:
            if not lot.dark:
                lot.switch_on(now_h)
        if self.control:
            self.control.hold_islands()

    def _match(self, lots: Sequence[ParkingLot]) -> None:
        orders = [
            Trade(seller, lot.name, power_kw)
            for lot in lots
            for seller, power_kw in (lot.decision.buy_from_kw or {}).items()
        ]
        tradable = {lot.name: tradable_kw(lot.possible_kw, lot.site.nets) for lot in lots}
        self.trades = match(orders, tradable)
        bought_kw, sold_kw = totals_kw(self.trades)
        for lot in lots:
            lot.traded_kw = bought_kw.get(lot.name, 0.0), sold_kw.get(lot.name, 0.0)

    def interrupt(self) -> list[ParkingLot]:
        """Meter the lots whose flows hang together, so that they can be dispatched afresh."""
        lots = [lot for lot in self.lots if lot.interval and lot.interval.coupled]
        for lot in lots:
            lot.meter(self.timeline.now_h)
        return lots

    def bill(self, lot: ParkingLot, reading: Reading) -> None:
        """Settle one meter reading."""
        imported_kwh, exported_kwh = reading.imported_kwh, reading.exported_kwh
        self.net_import_kwh += imported_kwh - exported_kwh
        payments = [*lot.contract.on_reading(reading)] if lot.bills_readings else []
        if self._rewards and not lot.dark:
            payments.append(self._reward(reading))
        if self.control and reading.island_kwh:
            rate = self.control.support_per_kwh
            payments.append(per_kwh("grid", "lot", "island_support", reading.island_kwh, rate))
        if self.forward:
            payment, imported_kwh, exported_kwh = self.forward.settle(reading, self.offer.step)
            payments.append(payment)
        if imported_kwh:
            rate = reading.buy_per_kwh
            payments.append(per_kwh("lot", "grid", "grid_purchases", imported_kwh, rate))
        if exported_kwh:
            rate = reading.sell_per_kwh
            payments.append(per_kwh("grid", "lot", "grid_sales", exported_kwh, rate))
        self.journal.pay(reading.end_h, payments, lot.name)
        if self.trades and reading.bought_kwh:
            self._settle_trades(lot, reading.end_h - reading.start_h)

    def _reward(self, reading: Reading) -> Payment:
        step, spared_kwh = self.offer.step, 0.0
        if rate := self.market.reward_per_kwh.item(step):
            cap_kwh = self.market.import_cap_kw.item(step) * (reading.end_h - reading.start_h)
            spared_kwh = cap_kwh - reading.imported_kwh + reading.exported_kwh
        return per_kwh("grid", "lot", "grid_reward", spared_kwh, rate)

    def _settle_trades(self, buyer: ParkingLot, hours: float) -> None:
        price = self.market.between_lots_per_kwh or 0.0
        for trade in self.trades:
            if trade.buyer == buyer.name:
                self.journal.trade(trade.seller, trade.buyer, trade.power_kw * hours, price)

    def credit_v2v(self, owner: str, energy_kwh: float) -> float:
        """Add to what an owner has given to other cars. Returns their total before this."""
        earlier_kwh = self._v2v_kwh.get(owner, 0.0)
        if energy_kwh:
            self._v2v_kwh[owner] = earlier_kwh + energy_kwh
        return earlier_kwh
