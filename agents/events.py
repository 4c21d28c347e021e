"""The events that agents emit, and the journal they write them to."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from ..grid.prices import Floats
from .timeline import Timeline
from .visit import Visit

Party = Literal["owner", "lot", "grid"]
GRID = "grid"


def lot_account(name: str) -> str:
    """How a lot appears as a payer or payee."""
    return "lot:" + name


def owner_account(name: str) -> str:
    """How an owner appears as a payer or payee."""
    return "owner:" + name


class Payment(NamedTuple):
    """Money that a contract moves. A negative amount, as at negative prices, flows backwards.

    `working` is the arithmetic behind the amount, as a `str.format` template for `figures`.
    It is filled in only if somebody reads the log.
    """

    payer: Party
    payee: Party
    line: str
    amount: float
    working: str = ""
    figures: tuple[Any, ...] = ()


class Event(NamedTuple):
    """One row of the log's `events` table. The journal holds these as bare tuples, for speed."""

    time_h: float
    kind: str
    lot: str | None
    ev: str | None
    peer: str | None
    energy_kwh: float
    amount: float
    payer: str | None
    payee: str | None
    line: str | None
    detail: str
    figures: tuple[Any, ...]


class Reading(NamedTuple):
    """One lot's meter over one interval: a step, or a part of one if its flows changed midway.

    `import_kw` and `export_kw` hold at the start, and are the interval's peaks.
    """

    start_h: float
    end_h: float
    lot: str
    plugged: int
    import_kw: float
    export_kw: float
    imported_kwh: float
    exported_kwh: float
    v2v_kwh: float
    bought_kwh: float
    sold_kwh: float
    island_kwh: float
    buy_per_kwh: float
    sell_per_kwh: float
    import_limit_kw: float
    export_limit_kw: float


class Flows(NamedTuple):
    """What each plugged car did over one interval, as arrays with one entry a car.

    Power is positive when charging. `cars` holds the rows of `bays.LOGGED` at the interval's end.
    """

    start_h: float
    lot: str
    dark: bool
    cars: Floats
    end_h: Floats
    scores: Floats | None
    requested_kw: Floats
    possible_kw: Floats
    power_kw: Floats


class SupplyChange(NamedTuple):
    """One row of the log's `supply` table: the new state of something on the feeder."""

    time_h: float
    kind: str
    name: str
    status: str
    dark_share: float
    power_kw: float


class Journal:
    """Where agents write. The log takes the entries away and makes tables of them."""

    def __init__(self, timeline: Timeline, keep_flows: bool = True) -> None:
        self._timeline = timeline
        self.keep_flows, self.flow_rows = keep_flows, 0
        self.events: list[tuple[Any, ...]] = []
        self.readings: list[Reading] = []
        self.flows: list[Flows] = []
        self.visits: list[Visit] = []
        self.supply: list[SupplyChange] = []
        self.names: list[str] = []  # the `ev` of each ticket in `Flows.cars`
        self.tallies: Counter[str] = Counter()  # the contract's own sums, over the whole run

    def clear(self) -> None:
        """Forget the entries, once they are safe elsewhere."""
        for entries in (self.events, self.readings, self.flows, self.visits, self.supply):
            entries.clear()
        self.flow_rows = 0

    def add_flows(self, flows: Flows) -> None:
        """Record what a lot's cars did over an interval."""
        self.flows.append(flows)
        self.flow_rows += len(flows.end_h)

    def note(
        self,
        kind: str,
        lot: str | None = None,
        ev: str | None = None,
        detail: str = "",
        figures: tuple[Any, ...] = (),
        peer: str | None = None,
        energy_kwh: float = math.nan,
    ) -> None:
        """Record that something happened now. With `figures`, `detail` is a format template."""
        now_h, nan = self._timeline.now_h, math.nan
        self.events.append(
            (now_h, kind, lot, ev, peer, energy_kwh, nan, None, None, None, detail, figures)
        )

    def pay(
        self, payment: Payment, accounts: Mapping[str, str], lot: str, ev: str | None = None
    ) -> None:
        """Record a payment between the `accounts` of its two parties, unless it is nothing."""
        payer, payee, line, amount, working, figures = payment
        if amount:
            head = (self._timeline.now_h, "payment", lot, ev, None, math.nan, amount)
            self.events.append((*head, accounts[payer], accounts[payee], line, working, figures))

    def pay_lot(
        self, buyer: str, seller: str, amount: float, working: str, figures: tuple[Any, ...]
    ) -> None:
        """Record one lot's payment to another."""
        head = (self._timeline.now_h, "payment", buyer, None, seller, math.nan, amount)
        parties = lot_account(buyer), lot_account(seller)
        self.events.append((*head, *parties, "lot_trade", working, figures))
