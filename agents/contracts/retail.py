"""The contract of an ordinary car park."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...grid.basics.settings import setting
from ...grid.market.prices import Market
from ..records.payment import Payment
from ..records.visit import Visit
from ..settings.site import Site
from .base import Contract, energy_purchase, energy_sale, name_setting, shortfall

if TYPE_CHECKING:
    from ..planning.model.plan_model import PlanModel


class Retail(Contract):
    """Owners pay a flat price for the energy that they asked for and received.

    payment = price × (min(final charge, target) − charge on arrival) / charging efficiency

    The lot thus bears the cost of cycling a battery, and of charging it above its target.
    """

    name: str = name_setting("retail")
    price_per_kwh: float = setting(
        0.30,
        "money/kWh",
        "The price of the energy that a car gains, up to its target. If a car leaves with less "
        "charge than on arrival, the lot pays this price for the difference.",
        ge=0,
    )
    parking_per_h: float = setting(0.0, "money/h", "The parking fee.", ge=0)
    shortfall_per_kwh: float = setting(
        0.0, "money/kWh", "Compensation for each kWh by which a car misses its target.", ge=0
    )
    no_show_fee: float = setting(0.0, "money", "The fee for a booking that is not used.", ge=0)

    def for_stay(self, visit: Visit, site: Site, market: Market) -> Sequence[Payment]:
        if visit.outcome == "no_show":
            return [Payment("owner", "lot", "no_show_fees", self.no_show_fee, "flat fee")]
        if not (per_h := self.parking_per_h):
            return ()
        hours = visit.departure_h - visit.arrival_h
        working, figures = "{:.3f} h × {:.5g}", (hours, per_h)
        return [Payment("owner", "lot", "parking_fees", hours * per_h, working, figures)]

    def for_energy(self, visit: Visit, site: Site, market: Market) -> Sequence[Payment]:
        car, final_kwh = visit.vehicle, visit.final_kwh
        billed_to_kwh = min(final_kwh, max(car.target_kwh, car.arrival_kwh))
        gain_kwh = (billed_to_kwh - car.arrival_kwh) / car.charge_efficiency
        if gain_kwh >= 0:
            bill = [energy_sale(gain_kwh, self.price_per_kwh)]
        else:
            bill = [energy_purchase(-gain_kwh, self.price_per_kwh)]
        if self.shortfall_per_kwh:
            bill.append(shortfall(car.target_kwh, final_kwh, self.shortfall_per_kwh))
        return bill

    def plan_terms(self, model: "PlanModel") -> None:
        cars = model.cars
        full_kwh = np.maximum(cars.target_kwh, cars.arrival_kwh)
        per_kwh = self.price_per_kwh / cars.charge_efficiency
        model.earn(per_kwh * (full_kwh - cars.arrival_kwh))
        model.pay_positive(full_kwh - model.final_kwh, per_kwh)
        model.pay_positive(cars.target_kwh - model.final_kwh, self.shortfall_per_kwh)
