"""The grid agent, which posts prices, connects the lots, and bills and rewards them."""

from collections.abc import Iterator, Sequence
from math import inf

import mesa

from ..grid.feeder.state import FeederState
from ..grid.market.prices import Market
from .contracts.base import Contract
from .hardware.car_batteries import NEGLIGIBLE_KWH
from .hardware.premises import PremisesProfiles
from .hardware.switchboard import Switchboard
from .network.control_room import ControlRoom
from .network.network import Network
from .pricing.account import GridAccount
from .pricing.price_list import PriceList
from .pricing.publisher import PricePublisher
from .pricing.reasons import PriceReasons
from .pricing.rule import GridView, Outlook, PriceRule
from .records.decisions import GridOffer
from .records.events import Reading
from .records.forward_purchase import ForwardAccount, ForwardPurchase
from .records.payment import Payment, per_kwh
from .records.reasons import Reason
from .settings.site import Site


class GridOperator(mesa.Agent):
    """The grid agent: the supplier and network operator of all lots.

    Attributes:
        published: The terms announced so far. Prices include fees, tax and VAT.
        market: The terms that are charged. They differ from `published` if the spot price is
            uncertain, or if a price rule reacts to the lots.
        rules: The price rules that are asked at each step.
        control: The control room that handles outages, if the feeder can fail.
        net_import_kwh: The energy that all lots have imported so far, less their exports.
    """

    def __init__(
        self,
        model: mesa.Model,
        prices: PriceList,
        outlook: Outlook,
        rules: Sequence[PriceRule],
        contract: Contract,
        forward: ForwardPurchase | None,
        known_at_h: float | None,
    ) -> None:
        super().__init__(model)
        self.journal = model.journal
        self.prices, self.outlook, self.contract, self.forward = prices, outlook, contract, forward
        self.market: Market = prices.market
        expected = outlook.market.with_levies()
        self._publisher = PricePublisher(expected, known_at_h)
        notes = [note for rule in rules for note in rule.published_notes]
        self._reasons = PriceReasons(expected, notes) if self.journal.reasons.kept else None
        self.published: Market = self._publisher.at(0)
        self.rules = [rule for rule in rules if rule.reacts]
        self.network = Network(model.timeline, self.journal, self.market, self.bill)
        self.control: ControlRoom | None = None
        self.net_import_kwh = self._net_import_at_post_kwh = 0.0
        self._readings: dict[str, list[Reading]] = {}
        self._accounts: dict[Switchboard, GridAccount] = {}
        months = self.market.billing.months if self.market.billing else []
        self._month_ends_h = [month.end_h for month in months]
        self._forward_account = ForwardAccount(forward) if forward else None
        self._v2v_kwh: dict[str, float] = {}
        bills_readings = type(contract).on_reading is not Contract.on_reading
        self._reads_idle_meters = bool(self.rules or forward or bills_readings)

    def __repr__(self) -> str:
        return f"<GridOperator: buy {self.offer.buy_per_kwh:g}, sell {self.offer.sell_per_kwh:g}>"

    @property
    def offer(self) -> GridOffer:
        """The prices, caps and rewards of the current step."""
        return self.network.offer

    def connect(self, site: Site, profiles: PremisesProfiles | None) -> Switchboard:
        """Give a lot a meter, and an account if there are monthly bills."""
        board = self.network.connect(site, profiles)
        if board.demand_meter:
            self._accounts[board] = GridAccount(board.demand_meter, self.market)
        return board

    # Prices

    def post(self, step: int) -> None:
        """Announce the prices, caps and rewards of the step that starts now."""
        before, offer = self.offer, self.prices.offer(step)
        self.published = self._publisher.at(step)
        if explained := self._reasons:
            explained.start(offer)
        for rule in self.rules:
            notes: list[Reason] | None = [] if explained else None
            offer = self.prices.amended(offer, rule.post(self._view(offer, notes)), rule)
            if explained:
                explained.add(type(rule).__name__, offer, notes or ())
        if explained:
            self.journal.reasons.give("grid", explained.reasons())
        self._net_import_at_post_kwh = self.net_import_kwh
        prices = offer.buy_per_kwh, offer.sell_per_kwh
        if step == 0 or prices != (before.buy_per_kwh, before.sell_per_kwh):
            self.journal.note("price", detail="buy {:.5g}, sell {:.5g} per kWh", figures=prices)
        self.network.open_step(
            offer, include_idle=self._reads_idle_meters or offer.reward_per_kwh > 0
        )

    def _view(self, offer: GridOffer, notes: list[Reason] | None) -> GridView:
        boards, last_h = self.network.boards, self.offer.end_h - self.offer.start_h
        drawn_kwh = self.net_import_kwh - self._net_import_at_post_kwh
        return GridView(
            step=offer.step,
            time_h=offer.start_h,
            buy_per_kwh=self.prices.without_levies(offer.buy_per_kwh, offer.step),
            sell_per_kwh=self.market.export_per_kwh.item(offer.step),
            lots_kw=drawn_kwh / last_h if last_h else 0.0,
            readings={board.name: self._readings.get(board.name, ()) for board in boards},
            dark_lots=tuple(board.name for board in boards if board.dark),
            feeder_state=self.control.state_now() if self.control else FeederState(),
            outlook=self.outlook,
            _notes=notes,
        )

    # Bills

    def bill(self, board: Switchboard, reading: Reading) -> None:
        """Record the payments for one meter reading."""
        self.net_import_kwh += reading.imported_kwh - reading.exported_kwh
        if self.rules:
            self._readings.setdefault(board.name, []).append(reading)
        self.journal.pay(self._payments(board, reading), board.name)
        if reading.bought_kwh:
            hours = reading.end_h - reading.start_h
            price = self.market.between_lots_per_kwh or 0.0
            for trade in self.network.trades:
                if trade.buyer == board.name:
                    self.journal.trade(trade.seller, trade.buyer, trade.power_kw * hours, price)

    def _payments(self, board: Switchboard, reading: Reading) -> Iterator[Payment]:
        offer, imported_kwh, exported_kwh = self.offer, reading.imported_kwh, reading.exported_kwh
        yield from self.contract.on_reading(reading)
        if offer.reward_per_kwh and not board.dark and (cap_kw := offer.cap_kw(board.name)) < inf:
            under_cap_kwh = cap_kw * (reading.end_h - reading.start_h) - imported_kwh + exported_kwh
            yield per_kwh("grid", "lot", "grid_reward", under_cap_kwh, offer.reward_per_kwh)
        if self.control and reading.island_kwh:
            rate = self.control.support_per_kwh
            yield per_kwh("grid", "lot", "island_support", reading.island_kwh, rate)
        forward_cost = 0.0
        if self._forward_account:
            payment, imported_kwh, exported_kwh = self._forward_account.settle(reading, offer)
            forward_cost = payment.amount
            yield payment
        price = reading.buy_per_kwh
        if account := self._accounts.get(board):
            price = self.prices.without_levies(price, offer.step)
            account.enter(reading, offer.step, forward_cost + imported_kwh * price, exported_kwh)
        if imported_kwh:
            yield per_kwh("lot", "grid", "grid_purchases", imported_kwh, price)
        if exported_kwh:
            yield per_kwh("grid", "lot", "grid_sales", exported_kwh, reading.sell_per_kwh)

    def send_bills(self, now_h: float) -> None:
        """Bill the months that have ended. The meters must have been read."""
        while self._month_ends_h and self._month_ends_h[0] <= now_h:
            del self._month_ends_h[0]
            for board, account in self._accounts.items():
                self.journal.pay(account.close_month(), board.name)

    def close_accounts(self) -> None:
        """Send the last bills, and charge each lot for the net energy that its battery has used."""
        self.send_bills(self.market.end_h)
        for board in self.network.boards:
            if premises := board.premises:
                battery, price = premises.battery, self.market.refill_per_kwh
                lost_kwh = (battery.start_kwh - premises.stored_kwh) / battery.charge_efficiency
                if lost_kwh > NEGLIGIBLE_KWH:
                    refill = per_kwh("lot", "grid", "battery_refill", lost_kwh, price)
                    self.journal.pay([refill], board.name)
        self.journal.reasons.close()

    def credit_v2v(self, owner: str, energy_kwh: float) -> float:
        """Add to the energy that an owner has supplied to other cars. Return the earlier total."""
        earlier_kwh = self._v2v_kwh.get(owner, 0.0)
        if energy_kwh:
            self._v2v_kwh[owner] = earlier_kwh + energy_kwh
        return earlier_kwh
