"""The measurements at a lot's meter that the controllers use."""

from typing import NamedTuple

from ...grid.market.prices import Market


class SiteState(NamedTuple):
    """A lot's meter, prices and battery as a decision is due.

    Attributes:
        market: The prices as published.
        hours: For how long the decision will hold at most.
        limit_kw: The most that the meter may import.
        own_kw: The building's load less the solar output.
        stored_kwh: The stationary battery's charge.
    """

    market: Market
    step: int
    now_h: float
    hours: float
    buy_per_kwh: float
    sell_per_kwh: float
    limit_kw: float
    own_kw: float
    stored_kwh: float
