"""The margins, fines and rewards of Alinejad et al. (2022), section 2."""

import math
import zlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal

import numpy as np
from pydantic import NonNegativeFloat, field_validator

from ...grid.basics.arrays import Floats
from ...grid.basics.settings import setting
from ...grid.market.prices import Market
from ..records.booking import Booking
from ..records.events import Reading
from ..records.payment import Payment
from ..records.visit import Visit
from ..settings.site import Site
from .base import Contract, name_setting, shortfall
from .cheapest_charging import least_payment

if TYPE_CHECKING:
    from ..planning.model.algebra import LinearExpression
    from ..planning.model.plan_model import PlanModel

# Optimal plans lie exactly on a tolerance, so a rounding error must not count as exceeding it.
_ROUNDING = 1e-5
_TABLE_4 = tuple((100.0 * rung, rung / 40) for rung in range(1, 7))


class Alinejad(Contract):
    """Owners trade at the grid's prices plus a margin, and are fined for breaking a booking.

    An owner who deviates from the booking by more than a tolerance is called faulty, and loses the
    right to compensation. The paper calls this the secondary penalty.
    """

    name: str = name_setting("alinejad")
    registration_fee: float = setting(
        100.0, "money", "A deposit on each booking, which is refunded if the owner comes.", ge=0
    )
    fine_factor: float = setting(
        1.0, "", "Multiplies the fines for times (eq. 6) and for charge (eq. 5).", ge=0
    )
    charge_margin: float = setting(0.05, "share", "The lot's margin on charging (B).", ge=0)
    export_margin: float = setting(
        0.05, "share", "The lot's margin on exports, which the grid pays (a).", ge=0
    )
    v2v_margin: float = setting(0.05, "share", "The lot's margin on energy from cars (γ).", ge=0)
    tolerance_h: float = setting(
        2.0, "h", "The tolerance on the sum of the errors in arrival and departure time.", ge=0
    )
    tolerance_kwh: float = setting(
        2.0,
        "kWh",
        "The tolerance on the declared charge on arrival, and on the battery size.",
        ge=0,
    )
    tolerance_kw: float = setting(1.0, "kW", "The tolerance on the declared charging power.", ge=0)
    shortfall_tolerance_kwh: float = setting(
        2.0, "kWh", "The shortfall at departure for which the lot pays no compensation.", ge=0
    )
    fined_times: Literal["late", "any"] = setting(
        "late", "", "Fine only `late` arrivals and departures (eq. 6), or `any` error in time."
    )
    fined_charge: Literal["less", "any"] = setting(
        "less", "", "Fine only `less` charge on arrival than declared (eq. 5), or `any` error."
    )
    secondary_penalty: bool = setting(True, "", "Whether faulty owners lose all compensation.")
    v2v_reward: float = setting(
        0.0, "share", "The grid pays the lot this share of the value of V2V energy.", ge=0
    )
    discounts: bool = setting(False, "", "Whether owners get the discounts in `ladder`.")
    ladder: tuple[tuple[NonNegativeFloat, NonNegativeFloat], ...] = setting(
        _TABLE_4,
        "kWh, share",
        "Pairs of the energy supplied to other cars and the discount earned above it (Table 4).",
    )
    history_kwh: tuple[NonNegativeFloat, ...] = setting(
        (0.0,),
        "kWh",
        "The energy that an owner supplied to other cars before the run. Each owner gets one of "
        "these values, chosen by a hash of the owner's name.",
        min_length=1,
    )

    @field_validator("ladder")
    @classmethod
    def _shares(cls, ladder: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
        if too_big := [share for _, share in ladder if share > 1]:
            raise ValueError(f"a discount is a share, such as 0.05, not {too_big[0]:g}.")
        return ladder

    # Fees and fines for breaking a booking

    def on_booking(self, booking: Booking) -> Iterator[Payment]:
        yield Payment("owner", "lot", "no_show_fees", self.registration_fee, "registration fee")

    def for_stay(self, visit: Visit, site: Site, market: Market) -> Iterator[Payment]:
        if visit.outcome != "no_show":
            working = "registration fee returned"
            yield Payment("lot", "owner", "no_show_fees", self.registration_fee, working)
        if visit.outcome == "served" and not visit.booking.parking_only:
            fines = *self._time_fine(visit, site, market), *self._charge_fine(visit, market)
            yield from map(self._scaled, fines)

    def _scaled(self, fine: Payment) -> Payment:
        if (factor := self.fine_factor) == 1:
            return fine
        return fine._replace(amount=fine.amount * factor, working=f"{fine.working} × {factor:g}")

    def _time_fine(self, visit: Visit, site: Site, market: Market) -> Iterator[Payment]:
        """Yield the fine PTFP (eq. 6): the most that the charger could sell in the lost hours."""
        errors_h = _time_errors_h(visit)
        if _beyond(sum(map(abs, errors_h)), self.tolerance_h):
            hours = [abs(h) if self.fined_times == "any" else max(h, 0.0) for h in errors_h]
            power_kw, _ = site.ratings_kw(visit.vehicle, False)
            price = _highest_price(market.sell_per_kwh, visit, market)
            markup = 1 + self.export_margin
            working = "({:.3f} h off on arriving + {:.3f} h on leaving) × {:.4g} kW × {:.5g} × {:g}"
            amount = sum(hours) * power_kw * price * markup
            figures = (power_kw, price, markup)
            yield Payment("owner", "lot", "schedule_fines", amount, working, (*hours, *figures))

    def _charge_fine(self, visit: Visit, market: Market) -> Iterator[Payment]:
        """Yield the fine ISOCFP of eq. 5, for arriving with another charge than was declared."""
        levels_kwh = visit.booking.vehicle.arrival_kwh, visit.vehicle.arrival_kwh
        missing_kwh = levels_kwh[0] - levels_kwh[1]
        fined_kwh = abs(missing_kwh) if self.fined_charge == "any" else missing_kwh
        if _beyond(fined_kwh, self.tolerance_kwh):
            per_kwh = self._top_price(visit, market)
            working = "|{:.3f} kWh declared − {:.3f} kWh on arriving| × {:.5g}"
            amount, figures = fined_kwh * per_kwh, (*levels_kwh, per_kwh)
            yield Payment("owner", "lot", "initial_charge_fines", amount, working, figures)

    def is_faulty(self, visit: Visit, site: Site) -> bool:
        """Return whether an error in time, charge, battery size or power exceeds its tolerance."""
        declared, car = visit.booking.vehicle, visit.vehicle
        rates_kw = [site.ratings_kw(vehicle, False)[0] for vehicle in (declared, car)]
        return (
            _beyond(sum(map(abs, _time_errors_h(visit))), self.tolerance_h)
            or _beyond(abs(declared.arrival_kwh - car.arrival_kwh), self.tolerance_kwh)
            or _beyond(abs(declared.battery_kwh - car.battery_kwh), self.tolerance_kwh)
            or _beyond(abs(rates_kw[0] - rates_kw[1]), self.tolerance_kw)
        )

    # Payments for energy

    def on_reading(self, reading: Reading) -> Iterator[Payment]:
        figures = (reading.exported_kwh, reading.sell_per_kwh, self.export_margin)
        working = "{:.3f} kWh × {:.5g} × {:g}"
        yield Payment("grid", "lot", "export_margin", math.prod(figures), working, figures)

    def for_energy(self, visit: Visit, site: Site, market: Market) -> Iterator[Payment]:
        yield from self._trades(visit, site, market)
        if self._is_owed(visit, site):
            yield from self._compensation(visit, site, market)
        if site.v2v:
            figures = (visit.usage.v2v_out_kwh, visit.usage.v2v_value, self.v2v_reward)
            working = "{:.3f} kWh given to other cars, worth {:.4f} × {:g}"
            yield Payment("grid", "lot", "grid_reward", figures[1] * figures[2], working, figures)
        if self.discounts:
            yield self._discount(visit)

    def _trades(self, visit: Visit, site: Site, market: Market) -> Iterator[Payment]:
        """Yield eq. 3: the owner buys at each step's price plus a margin, and sells with none."""
        usage = visit.usage
        outside = usage.grid_cost + usage.trade_cost
        markup = 1 + self.charge_margin
        inside_markup = 1 + self._inside_margin(site)
        amount = outside * markup + usage.v2v_cost * inside_markup
        working = "{:.3f} kWh charged: {:.4f} from outside × {:g} + {:.4f} from cars × {:g}"
        figures = (usage.charged_kwh, outside, markup, usage.v2v_cost, inside_markup)
        yield Payment("owner", "lot", "owner_energy_sales", amount, working, figures)
        line, given_kwh = "owner_energy_purchases", usage.discharged_kwh - usage.island_kwh
        working = "{:.3f} kWh given: {:.4f} outside + {:.4f} to cars"
        sold = (given_kwh, usage.value - usage.v2v_value, usage.v2v_value)
        yield Payment("lot", "owner", line, usage.value, working, sold)
        if usage.island_kwh:
            given = usage.island_kwh, _highest_price(market.sell_per_kwh, visit, market)
            working = "{:.3f} kWh given in an outage × {:.5g}"
            yield Payment("lot", "owner", line, math.prod(given), working, given)

    def _paid(self, visit: Visit, site: Site, market: Market) -> float:
        """Return pay_act, the owner's net payment for energy."""
        trades = self._trades(visit, site, market)
        return sum(trade.amount if trade.payer == "owner" else -trade.amount for trade in trades)

    def _compensation(self, visit: Visit, site: Site, market: Market) -> Iterator[Payment]:
        """Yield compensation for a shortfall (FSOCFP, eq. 4) and lost opportunity (LOC, eq. 2)."""
        promised_kwh = _promised_kwh(visit)
        if _beyond(promised_kwh - visit.final_kwh, self.shortfall_tolerance_kwh):
            yield shortfall(promised_kwh, visit.final_kwh, self._top_price(visit, market))
        paid, least = self._paid(visit, site, market), self.least_payment(visit, site, market)
        if paid - least > 1e-9:
            working = "{:.4f} paid − {:.4f} on the owner's cheapest schedule"
            yield Payment("lot", "owner", "lost_opportunity", paid - least, working, (paid, least))

    def least_payment(self, visit: Visit, site: Site, market: Market) -> float:
        """Return pay_exp of eq. 7: the lowest cost of reaching the target with no other cars."""
        car = visit.vehicle
        steps, hours = market.powered_hours(visit.arrival_h, visit.departure_h)
        up_kw, down_kw = site.ratings_kw(car, visit.booking.parking_only, visit.booking.allows_v2g)
        into, out_of = car.charge_efficiency, car.discharge_efficiency
        buy = market.buy_per_kwh[steps] * ((1 + self.charge_margin) / into)
        # Otherwise it would pay to charge and discharge at once, which no car can.
        sell = np.minimum(market.sell_per_kwh[steps] * out_of, buy)
        offers = np.array([buy, hours * (up_kw * into), sell, hours * (down_kw / out_of)])
        limits_kwh = car.min_kwh, car.ceiling_kwh
        return least_payment(offers.T.tolist(), car.arrival_kwh, car.target_kwh, *limits_kwh)

    def _discount(self, visit: Visit) -> Payment:
        """Return the discount of Table 4 on the car's energy from the grid. The grid pays it."""
        choice = zlib.crc32(visit.booking.owner.encode(errors="replace")) % len(self.history_kwh)
        given_kwh = self.history_kwh[choice] + visit.earlier_v2v_kwh
        share = max((share for rung, share in self.ladder if given_kwh > rung), default=0.0)
        figures = (max(visit.usage.grid_cost, 0.0), share, given_kwh)
        working = "{:.4f} from the grid × {:g}, for {:.1f} kWh given to other cars before"
        return Payment("grid", "owner", "v2v_discounts", figures[0] * share, working, figures)

    def _is_owed(self, visit: Visit, site: Site) -> bool:
        if visit.booking.parking_only:
            return False
        return not (self.secondary_penalty and self.is_faulty(visit, site))

    def _inside_margin(self, site: Site) -> float:
        """Return the margin on energy from other cars: the V2V margin if the lot offers V2V."""
        return self.v2v_margin if site.v2v else self.charge_margin

    def _top_price(self, visit: Visit, market: Market) -> float:
        return (1 + self.charge_margin) * _highest_price(market.buy_per_kwh, visit, market)

    # The same terms for planners

    def plan_terms(self, model: "PlanModel") -> None:
        meters, sites = model.meters, model.problem.sites
        inside = [self._inside_margin(site) + self.v2v_reward * site.v2v for site in sites]
        between_lots = model.market.between_lots_per_kwh or 0.0
        outside = meters.imported_kwh * meters.buy_per_kwh + meters.bought_kwh * between_lots
        model.earn_on_meter(outside * (1 + self.charge_margin) - meters.sold_kwh * between_lots)
        # Owners are paid for what their cars give. The margin is on all that the site exports.
        exported_kwh = model.connections.exported_kwh * self.export_margin - meters.exported_kwh
        model.earn_on_meter(exported_kwh * meters.sell_per_kwh)
        model.earn_on_meter(meters.v2v_kwh * (meters.buy_per_kwh * np.take(inside, meters.lot)))

        terms = np.array(model.for_each_visit(self._compensation_terms)).reshape(-1, 5)
        owed, promised_kwh, per_kwh, least, paid = terms.T
        model.pay_beyond(promised_kwh - model.final_kwh, self.shortfall_tolerance_kwh, per_kwh)
        model.pay_positive(self._least_still_to_pay(model) + (paid - least), owed)

    def _compensation_terms(self, visit: Visit, site: Site, market: Market) -> tuple[float, ...]:
        """Return (1 if compensation is owed, promised kWh, shortfall price, pay_exp, pay_act)."""
        paid = self._paid(visit, site, market)
        if not self._is_owed(visit, site):
            return 0.0, 0.0, 0.0, 0.0, paid
        least = self.least_payment(visit, site, market)
        return 1.0, _promised_kwh(visit), self._top_price(visit, market), least, paid

    def _least_still_to_pay(self, model: "PlanModel") -> "LinearExpression":
        """Return a lower bound on eq. 3 for the planned energy, which can only understate LOC.

        A car's share of each source is not linear, so the owner gets the best of their prices.
        """
        market, sites = model.market, model.problem.sites
        costs = [market.buy_per_kwh * (1 + self.charge_margin)]
        values = [market.sell_per_kwh]
        for margin in {self._inside_margin(site) for site in sites if site.v2g and site.nets}:
            costs.append(market.buy_per_kwh * (1 + margin))
            values.append(market.buy_per_kwh)
        if model.problem.may_trade:
            values.append(np.full(market.steps, market.between_lots_per_kwh))
            costs.append(values[-1] * (1 + self.charge_margin))
        if np.ptp(costs, axis=0).any() or np.ptp(values, axis=0).any():
            model.relaxed.append("lost-opportunity compensation assumes each owner's best price")
        return model.charged(np.min(costs, axis=0)) - model.discharged(np.max(values, axis=0))


def _beyond(error: float, tolerance: float) -> bool:
    return error > tolerance + _ROUNDING


def _time_errors_h(visit: Visit) -> tuple[float, float]:
    """Return the hours by which the owner arrived and left late. No declaration counts as 0."""
    late_h = visit.departure_h - visit.booking.departure_h
    return visit.arrival_h - visit.booking.arrival_h, 0.0 if math.isnan(late_h) else late_h


def _promised_kwh(visit: Visit) -> float:
    """Return the booked target, or the owner's later target if that is lower."""
    return min(visit.booking.vehicle.target_kwh, visit.vehicle.target_kwh)


def _highest_price(per_kwh: Floats, visit: Visit, market: Market) -> float:
    """Return the highest price during the stay, but at least 0, so that no fine is negative."""
    return max(per_kwh[market.steps_during(visit.arrival_h, visit.departure_h)].max().item(), 0.0)
