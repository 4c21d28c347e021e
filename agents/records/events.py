"""The events that agents emit, and the journal they write them to."""

from collections import Counter
from collections.abc import Iterable, Mapping
from math import nan
from typing import Any, Literal, NamedTuple

from ...grid.basics.arrays import Floats
from ..engine.timeline import Timeline
from .visit import Booking, Visit, record

Party = Literal["owner", "lot", "grid"]
GRID = "grid"
_PER_KWH = "{:.3f} kWh × {:.5g}"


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


def per_kwh(payer: Party, payee: Party, line: str, energy_kwh: float, rate: float) -> Payment:
    """A payment for some energy at a rate."""
    return record(Payment, (payer, payee, line, energy_kwh * rate, _PER_KWH, (energy_kwh, rate)))


class Event(NamedTuple):
    """One row of the log's `events` table."""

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


class Events(list[Any]):
    """The fields of one `Event` after another, which spares a run an object for each event."""

    WIDTH = len(Event._fields)

    @property
    def rows(self) -> int:
        """How many events there are."""
        return len(self) // self.WIDTH

    def column(self, name: str) -> list[Any]:
        """One field of every event."""
        return self[Event._fields.index(name) :: self.WIDTH]

    def row(self, number: int) -> Event:
        """One event."""
        return Event._make(self[number * self.WIDTH : (number + 1) * self.WIDTH])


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

    Power is positive when charging. `stored_kwh` holds at the interval's end, and `left_h` says
    when the cars that were not there to the end left, by their place in the arrays. Unless
    the request was known to suit every car, `cut` holds what they could do and `bays.RATINGS`.
    """

    start_h: float
    end_h: float
    lot: str
    dark: bool
    left_h: Mapping[int, float]
    tickets: Floats
    stored_kwh: Floats
    scores: Floats | None
    requested_kw: Floats
    cut: tuple[Floats, Floats] | None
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

    def __init__(self, timeline: Timeline, lots: Iterable[str], keep_flows: bool = True) -> None:
        self._timeline = timeline
        self._accounts = {name: {"lot": lot_account(name), "grid": GRID} for name in lots}
        self.keep_flows, self.flow_rows = keep_flows, 0
        self.events = Events()
        self.readings: list[Reading] = []
        self.flows: list[Flows] = []
        self.visits: list[Visit] = []
        self.supply: list[SupplyChange] = []
        self.names: list[str] = []  # the `ev` of each ticket in `Flows`
        self.tallies: Counter[str] = Counter()  # the contract's own sums, over the whole run

    def clear(self) -> None:
        """Forget the entries, once they are safe elsewhere."""
        self.events = Events()  # a finished run's result shares the old list
        for entries in (self.readings, self.flows, self.visits, self.supply):
            entries.clear()
        self.flow_rows = 0

    def move(self, now_h: float, kind: str, lot: str, ev: str, stored_kwh: float = nan) -> None:
        """Record that a car books, comes or goes."""
        self.events.extend((now_h, kind, lot, ev, None, stored_kwh, nan, None, None, None, "", ()))

    def note(
        self,
        kind: str,
        lot: str | None = None,
        ev: str | None = None,
        detail: str = "",
        figures: tuple[Any, ...] = (),
        peer: str | None = None,
        energy_kwh: float = nan,
    ) -> None:
        """Record that something happened now. With `figures`, `detail` is a format template."""
        now_h = self._timeline.now_h
        self.events.extend(
            (now_h, kind, lot, ev, peer, energy_kwh, nan, None, None, None, detail, figures)
        )

    def pay(
        self, now_h: float, payments: Iterable[Payment], lot: str, booking: Booking | None = None
    ) -> None:
        """Record payments among a lot, the grid and a booking's owner, except those of nothing."""
        accounts, ev = self._accounts[lot], None
        if booking:
            ev, accounts["owner"] = booking.ev, owner_account(booking.owner)
        for payer, payee, line, amount, working, figures in payments:
            if amount:
                self.events.extend((
                    now_h, "payment", lot, ev, None, nan,
                    amount, accounts[payer], accounts[payee], line, working, figures,
                ))  # fmt: skip

    def trade(self, seller: str, buyer: str, energy_kwh: float, price: float) -> None:
        """Record the energy that one lot sold to another, and the payment for it."""
        self.note("trade", seller, peer=buyer, energy_kwh=energy_kwh)
        self.events.extend((
            self._timeline.now_h, "payment", buyer, None, seller, nan, energy_kwh * price,
            lot_account(buyer), lot_account(seller), "lot_trade", _PER_KWH, (energy_kwh, price),
        ))  # fmt: skip
