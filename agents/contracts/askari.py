"""The contract of Askari and Khoshkholgh (2021), section 3.1."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...grid.basics.arrays import Floats
from ...grid.basics.settings import Hourly, setting
from ...grid.market.prices import Market
from ..records.payment import Payment
from ..records.visit import Visit
from ..settings.site import Site
from .base import Contract, name_setting, shortfall

if TYPE_CHECKING:
    from ..planning.model.plan_model import PlanModel

_DUST_KWH = 1e-6


class Quote(NamedTuple):
    """The terms of one stay, which no schedule can change. Rates are per kWh in the battery.

    Attributes:
        asked_kwh: The change of charge that the owner wants, as far as the stay allows it.
        sale_per_kwh: What the owner pays for charge gained.
        purchase_per_kwh: What the owner is paid for charge lost.
        shortfall_per_kwh: What the owner is paid for charge short of the promise.
        direct_value: The grid's payment for only that change, if it is made in the best hours.
        marginal_per_kwh: The grid's price for the last kWh of that change.
    """

    asked_kwh: float
    sale_per_kwh: float
    purchase_per_kwh: float
    shortfall_per_kwh: float
    direct_value: float
    marginal_per_kwh: float

    def without_storage(self, gain_kwh: Any) -> Any:
        """Return `direct_value`, with any deviation from the request at the marginal price.

        This is a tangent to the best value of each gain, so a car that moves energy only in the
        requested direction can never exceed it. It is linear, so a plan needs no binaries for it.
        """
        return (self.asked_kwh - gain_kwh) * self.marginal_per_kwh + self.direct_value


class Askari(Contract):
    """Owners buy at their stay's lowest prices, sell at its highest, and share the V2G profit.

    The rate is the mean price of the best hours that the request needs (eqs. 12–16), no matter when
    the lot moves the energy. It is paid on the charge that was really gained or lost.
    """

    name: str = name_setting("askari")
    sale_per_kwh: Hourly | None = setting(
        None,
        "money/kWh",
        "The price that owners pay (Pr_SV): one price, or one for each hour from midnight. "
        "Unset: the grid's price plus the margin.",
    )
    purchase_per_kwh: Hourly | None = setting(
        None,
        "money/kWh",
        "The price paid to owners (Pr_BV), in the same form. Unset: the grid's price minus the "
        "margin.",
    )
    margin: float = setting(0.25, "share", "The lot's margin where a price is unset.", ge=0)
    shortfall_per_kwh: float | None = setting(
        None,
        "money/kWh",
        "Compensation for each kWh by which a car misses a target that its stay allowed. "
        "Unset: the highest grid price during the stay.",
        ge=0,
    )
    profit_share: float = setting(
        0.2, "share", "The owner's share of the storage profit on the car.", ge=0, le=1
    )

    def quote(self, visit: Visit, site: Site, market: Market) -> Quote:
        """Return the rates of eqs. 12–16, over the hours of the stay in which power can flow."""
        car = visit.vehicle
        steps, hours = market.powered_hours(visit.arrival_h, visit.departure_h)
        up_kw, down_kw = site.ratings_kw(car, visit.booking.parking_only, visit.booking.allows_v2g)
        into, out_of = car.charge_efficiency, car.discharge_efficiency
        up_kwh, down_kwh = hours * (up_kw * into), hours * (down_kw / out_of)
        wanted_kwh = min(car.target_kwh, car.ceiling_kwh) - car.arrival_kwh
        buys_kwh = max(min(wanted_kwh, float(up_kwh.sum()), car.max_intake_kwh * into), 0.0)
        spare_kwh = car.arrival_kwh - max(car.target_kwh, car.min_kwh)
        sells_kwh = max(min(spare_kwh, float(down_kwh.sum())), 0.0)

        buy, sell = market.buy_per_kwh[steps], market.sell_per_kwh[steps]
        sale = buy + self.margin * np.abs(buy)
        purchase = sell - self.margin * np.abs(sell)
        if self.sale_per_kwh is not None:
            sale = _on_steps(self.sale_per_kwh, market, steps)
        if self.purchase_per_kwh is not None:
            purchase = _on_steps(self.purchase_per_kwh, market, steps)
        sale_rate = _cheapest_prices(sale / into, up_kwh, buys_kwh)[0]
        purchase_rate = -_cheapest_prices(purchase * -out_of, down_kwh, sells_kwh)[0]
        if sells_kwh:
            mean, marginal = (
                -price for price in _cheapest_prices(sell * -out_of, down_kwh, sells_kwh)
            )
        else:
            mean, marginal = _cheapest_prices(buy / into, up_kwh, buys_kwh)
            # An owner who offered nothing gets at least what it would cost them to put it back.
            purchase_rate = max(purchase_rate, sale_rate)
        short_rate = self.shortfall_per_kwh
        if short_rate is None:
            short_rate = max(float(buy.max()), float(sell.max()), 0.0) / into
        asked_kwh = buys_kwh - sells_kwh
        return Quote(asked_kwh, sale_rate, purchase_rate, short_rate, -asked_kwh * mean, marginal)

    def for_energy(self, visit: Visit, site: Site, market: Market) -> Iterator[Payment]:
        car, usage, quote = visit.vehicle, visit.usage, self.quote(visit, site, market)
        gain_kwh = visit.final_kwh - car.arrival_kwh
        buys_kwh = max(quote.asked_kwh, 0.0)
        figures: tuple[float, ...]
        if gain_kwh > 0:
            billed_kwh, into = min(gain_kwh, buys_kwh), car.charge_efficiency
            working = "{:.3f} kWh gained ÷ {:.3f} efficiency × {:.5g} at the stay's cheapest hours"
            figures = (billed_kwh, into, quote.sale_per_kwh * into)
            amount = billed_kwh * quote.sale_per_kwh
            yield Payment("owner", "lot", "owner_energy_sales", amount, working, figures)
        else:
            out_of = car.discharge_efficiency
            working = "{:.3f} kWh lost × {:.3f} efficiency × {:.5g} at the stay's best hours"
            figures = (-gain_kwh, out_of, quote.purchase_per_kwh / out_of)
            amount = -gain_kwh * quote.purchase_per_kwh
            yield Payment("lot", "owner", "owner_energy_purchases", amount, working, figures)
        promised_kwh = min(car.target_kwh, car.arrival_kwh + buys_kwh)
        if promised_kwh > visit.final_kwh + _DUST_KWH:
            yield shortfall(promised_kwh, visit.final_kwh, quote.shortfall_per_kwh)
        direct_value = quote.without_storage(gain_kwh)
        if (surplus := usage.value - usage.cost - direct_value) > 1e-9:
            working = "{:.3g} × ({:.4f} sold − {:.4f} bought − ({:.4f} without storage))"
            figures = (self.profit_share, usage.value, usage.cost, direct_value)
            amount = self.profit_share * surplus
            yield Payment("lot", "owner", "profit_share", amount, working, figures)

    def tally(self, visit: Visit, site: Site, market: Market) -> Mapping[str, float]:
        """Return a car's storage profit, which is 0 unless energy moved against the request."""
        quote, usage = self.quote(visit, site, market), visit.usage
        direct_value = quote.without_storage(visit.final_kwh - visit.vehicle.arrival_kwh)
        surplus = usage.value - usage.cost - direct_value
        against_kwh = usage.charged_kwh if quote.asked_kwh < 0 else usage.discharged_kwh
        return {"storage_profit": surplus if against_kwh > _DUST_KWH else 0.0}

    def report(self, tallies: Mapping[str, float], summary: Mapping[str, Any]) -> Mapping[str, Any]:
        """Split the profit before the owners' share into exchange and storage (section 5)."""
        storage = tallies.get("storage_profit", 0.0)
        total = summary["profit"] - summary["lines"]["profit_share"]
        return {"exchange_profit": total - storage, "storage_profit": storage}

    def plan_terms(self, model: "PlanModel") -> None:
        quotes = np.array(model.for_each_visit(self.quote), float).reshape(-1, len(Quote._fields))
        quote: Any = Quote(*quotes.T)
        cars, gain_kwh = model.cars, model.final_kwh - model.cars.arrival_kwh
        buys_kwh = np.maximum(quote.asked_kwh, 0.0)
        sale_per_kwh = np.where(buys_kwh > 0, quote.sale_per_kwh, 0.0)
        model.earn(buys_kwh * sale_per_kwh)
        model.pay_positive(buys_kwh - gain_kwh, sale_per_kwh)
        model.pay_positive(-gain_kwh, quote.purchase_per_kwh - sale_per_kwh)
        promised_kwh = np.minimum(cars.target_kwh, cars.arrival_kwh + buys_kwh)
        model.pay_positive(promised_kwh - model.final_kwh, quote.shortfall_per_kwh)
        if self.profit_share:
            surplus = model.least_profit_on_car() - quote.without_storage(gain_kwh)
            model.pay_positive(surplus, self.profit_share)


def _cheapest_prices(prices: Floats, room_kwh: Floats, energy_kwh: float) -> tuple[float, float]:
    """Return the mean and the marginal price of energy that fills the cheapest steps first."""
    cost, left_kwh = 0.0, energy_kwh
    for price, step_kwh in sorted(zip(prices.tolist(), room_kwh.tolist(), strict=True)):
        cost += price * min(step_kwh, left_kwh)
        if (left_kwh := left_kwh - step_kwh) <= 1e-9:
            break
    return cost / energy_kwh if energy_kwh > 1e-9 else price, price


def _on_steps(hourly: Hourly, market: Market, steps: slice) -> Floats:
    """Return the mean, in each of some steps, of prices that repeat by the hour of the clock."""
    cycle, step_h = np.array(hourly, float, ndmin=1), market.step_h[steps]
    area = np.concatenate([[0.0], cycle.cumsum()])
    turns, hour = np.divmod(market.clock_h[steps] + step_h * [[0], [1]], len(cycle))
    start, end = turns * area[-1] + np.interp(hour, np.arange(len(area)), area)
    return (end - start) / step_h
