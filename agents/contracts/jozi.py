"""The contract of Jozi et al. (2022), with the eight payments of section 2.1."""

import math
from collections.abc import Iterator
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


class Jozi(Contract):
    """A rising parking fee, flat energy rates, compensation and a share of the V2G profit.

    Owners who only park (interaction 1) pay the fee alone. Those who declare a departure
    (interaction 3) park more cheaply than those who don't (2), and are fined for missing it.
    """

    name: str = name_setting("jozi")
    parking_per_h: float = setting(0.0658, "money/h", "The parking fee (a).", ge=0)
    booked_parking_per_h: float = setting(
        0.0611, "money/h", "The fee for owners who declare their departure (r).", ge=0
    )
    flat_h: float = setting(10.0, "h", "How long the fee stays flat (d₀).", ge=0)
    fee_growth: float = setting(0.2, "share", "The fee's rise in each later hour (b).", ge=0)
    sale_per_kwh: float = setting(0.073, "money/kWh", "The price of charge gained (r₁).", ge=0)
    purchase_per_kwh: float = setting(
        0.03, "money/kWh", "The price that the lot pays for charge that a car loses (r₂).", ge=0
    )
    shortfall_per_kwh: float = setting(
        0.03, "money/kWh", "Compensation for each kWh by which a car misses its target (r₃).", ge=0
    )
    profit_share: float = setting(
        0.1, "share", "The owner's share of the lot's V2G profit on the car (K).", ge=0, le=1
    )
    early_per_kwh: float = setting(
        0.08,
        "money/kWh",
        "The fine for leaving early is this rate × the hours early × the charger's power (r_A).",
        ge=0,
    )
    promise_reachable: bool = setting(
        False,
        "",
        "Whether the lot compensates only for energy that the stay's charging hours could supply "
        "(conference paper, eq. 8).",
    )

    def fee_hours(self, stay_h: float) -> float:
        """Return the billed hours of eq. 7. The sum is in closed form, to allow part hours."""
        extra_h = max(stay_h - self.flat_h, 0.0)
        return stay_h + self.fee_growth * extra_h * (extra_h + 1) / 2

    def for_stay(self, visit: Visit, site: Site, market: Market) -> Iterator[Payment]:
        if visit.outcome != "served":
            return
        booking, stay_h = visit.booking, visit.departure_h - visit.arrival_h
        booked = not (booking.parking_only or math.isnan(booking.departure_h))
        rate = self.booked_parking_per_h if booked else self.parking_per_h
        hours = self.fee_hours(stay_h)
        working = "({:.3f} h parked + {:.3f} h surcharge) × {:.5g}"
        figures = (stay_h, hours - stay_h, rate)
        yield Payment("owner", "lot", "parking_fees", hours * rate, working, figures)
        if booked:
            booked_h = booking.departure_h - booking.arrival_h
            yield self._fine(stay_h, booked_h, visit.vehicle.charger_kw or site.charger_kw)

    def _fine(self, stay_h: float, booked_h: float, charger_kw: float) -> Payment:
        """Return B_pen: eq. 65 for leaving early, or eq. 66 (lost discount) for leaving late."""
        figures: tuple[float, ...]
        if stay_h < booked_h:
            working = "{:.3f} h early × {:.4g} kW × {:.5g}"
            figures = (booked_h - stay_h, charger_kw, self.early_per_kwh)
        else:
            working = "{:.3f} fee-hours late × {:.5g} discount withdrawn"
            discount = max(self.parking_per_h - self.booked_parking_per_h, 0.0)
            figures = (self.fee_hours(stay_h) - self.fee_hours(booked_h), discount)
        return Payment("owner", "lot", "schedule_fines", math.prod(figures), working, figures)

    def promised_kwh(self, visit: Visit, site: Site, market: Market) -> float:
        """Return SoC_mcs, or the reachable charge if that is lower and `promise_reachable`."""
        car = visit.vehicle
        if not self.promise_reachable:
            return car.target_kwh
        hours = market.charging_hours(market.next_boundary_h(visit.arrival_h), visit.departure_h)
        power_kw, _ = site.ratings_kw(car, visit.booking.parking_only)
        return min(
            car.target_kwh, car.arrival_kwh + power_kw * car.charge_efficiency * hours.item()
        )

    def for_energy(self, visit: Visit, site: Site, market: Market) -> Iterator[Payment]:
        """Yield the payments of eqs. 9, 14, 16 and 18, none of which is ever negative."""
        gain_kwh, usage = visit.final_kwh - visit.vehicle.arrival_kwh, visit.usage
        yield energy_sale(max(gain_kwh, 0.0), self.sale_per_kwh)
        yield energy_purchase(max(-gain_kwh, 0.0), self.purchase_per_kwh)
        promised_kwh = self.promised_kwh(visit, site, market)
        yield shortfall(promised_kwh, visit.final_kwh, self.shortfall_per_kwh)
        share = self.profit_share * max(usage.value - usage.cost, 0.0)
        working = "{:.3g} × ({:.4f} sold − {:.4f} bought)"
        figures = (self.profit_share, usage.value, usage.cost)
        yield Payment("lot", "owner", "profit_share", share, working, figures)

    def plan_terms(self, model: "PlanModel") -> None:
        gain_kwh = model.final_kwh - model.cars.arrival_kwh
        model.earn(gain_kwh * self.sale_per_kwh)
        model.pay_positive(-gain_kwh, self.purchase_per_kwh - self.sale_per_kwh)
        promised_kwh = np.array(model.for_each_visit(self.promised_kwh))
        model.pay_positive(promised_kwh - model.final_kwh, self.shortfall_per_kwh)
        model.pay_positive(model.least_profit_on_car(), self.profit_share)
