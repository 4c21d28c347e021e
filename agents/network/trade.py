"""Match the energy that lots buy from and sell to each other."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...grid.basics.arrays import Floats
from ..hardware.car_batteries import NEGLIGIBLE_KW


class Trade(NamedTuple):
    """Steady power from one lot's cars to another's."""

    seller: str
    buyer: str
    power_kw: float


def tradable_kw(power_kw: Floats, nets: bool) -> tuple[float, float]:
    """Return the most power that a lot could buy and could sell, given its cars' power."""
    charging = float(np.maximum(power_kw, 0.0).sum())
    discharging = float(np.maximum(-power_kw, 0.0).sum())
    inside = min(charging, discharging) if nets else 0.0
    return charging - inside, discharging - inside


def match_trades(orders: list[Trade], tradable: Mapping[str, tuple[float, float]]) -> list[Trade]:
    """Scale down orders until no lot buys more than it charges or sells more than it discharges."""
    orders = [
        order._replace(power_kw=min(order.power_kw, tradable[order.buyer][0]))
        for order in orders
        if order.power_kw > 0 and order.seller != order.buyer and order.seller in tradable
    ]
    buying, selling = totals_kw(orders)
    trades = []
    for seller, buyer, power_kw in orders:
        if power_kw > NEGLIGIBLE_KW:
            share = min(tradable[buyer][0] / buying[buyer], tradable[seller][1] / selling[seller])
            trades.append(Trade(seller, buyer, power_kw * min(share, 1.0)))
    return [trade for trade in trades if trade.power_kw > NEGLIGIBLE_KW]


def totals_kw(trades: list[Trade]) -> tuple[Mapping[str, float], Mapping[str, float]]:
    """Return the total power that each lot buys, and the total that each lot sells."""
    bought: dict[str, float] = defaultdict(float)
    sold: dict[str, float] = defaultdict(float)
    for seller, buyer, power_kw in trades:
        bought[buyer] += power_kw
        sold[seller] += power_kw
    return bought, sold
