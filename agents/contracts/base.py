"""The interface of a contract, and the payments that several contracts share."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from ...grid.basics.errors import InputError
from ...grid.basics.settings import Settings, setting
from ...grid.market.prices import Market
from ..records.booking import Booking
from ..records.events import Reading
from ..records.payment import Payment
from ..records.visit import Visit
from ..settings.site import Site

if TYPE_CHECKING:
    from ..planning.model.plan_model import PlanModel


def name_setting(default: str) -> Any:
    """Return the `name` field, which each built-in contract declares with its own default."""
    return setting(default, "", "A built-in contract, or your own as FILE.py:Class.")


class Contract(Settings):
    """The terms between a lot and its owners. The grid agent bills the lot's meter itself.

    A contract holds settings and no state. Override the methods that apply.
    """

    name: str = name_setting("")

    def on_booking(self, booking: Booking) -> Iterable[Payment]:
        """Return the payments that are due when a booking is made."""
        return ()

    def for_stay(self, visit: Visit, site: Site, market: Market) -> Iterable[Payment]:
        """Return the fees and fines that do not depend on charging, for a visit of any outcome."""
        return ()

    def for_energy(self, visit: Visit, site: Site, market: Market) -> Iterable[Payment]:
        """Return the payments that depend on charging, for a car that was served."""
        return ()

    def on_reading(self, reading: Reading) -> Iterable[Payment]:
        """Return the payments between the lot and the grid, beyond the price of metered energy."""
        return ()

    def tally(self, visit: Visit, site: Site, market: Market) -> Mapping[str, float]:
        """Return figures that are not payments, to be summed over the cars that were served."""
        return {}

    def report(self, tallies: Mapping[str, float], summary: Mapping[str, Any]) -> Mapping[str, Any]:
        """Return the figures under `contract` in a run's summary, given the sums of `tally`."""
        return tallies

    def plan_terms(self, model: "PlanModel") -> None:
        """Add the payments of `for_energy` and `on_reading` to a planner's model."""
        kind = type(self)
        if (kind.for_energy, kind.on_reading) != (Contract.for_energy, Contract.on_reading):
            raise InputError(
                f"an optimising policy such as oracle cannot use the contract {kind.__name__}, "
                "because it does not define plan_terms. Add that method, or use a rule such as llf."
            )

    def settle(self, visit: Visit, site: Site, market: Market) -> list[Payment]:
        """Return all the payments of a closed booking."""
        bill = stay_bill(self, visit, site, market)
        if visit.outcome == "served":
            bill += self.for_energy(visit, site, market)
        return bill


def stay_bill(contract: Contract, visit: Visit, site: Site, market: Market) -> list[Payment]:
    """Return the payments of a closed booking that do not depend on charging."""
    bill = list(contract.for_stay(visit, site, market))
    if site.entry_fee and visit.outcome == "served":
        bill.append(Payment("owner", "lot", "parking_fees", site.entry_fee, "entry fee"))
    return bill


def energy_sale(energy_kwh: float, per_kwh: float) -> Payment:
    """Return an owner's payment for the energy that the car gained."""
    working, figures = "{:.3f} kWh gained × {:.5g}", (energy_kwh, per_kwh)
    return Payment("owner", "lot", "owner_energy_sales", energy_kwh * per_kwh, working, figures)


def energy_purchase(energy_kwh: float, per_kwh: float) -> Payment:
    """Return the lot's payment for the energy that a car lost."""
    working, figures = "{:.3f} kWh lost × {:.5g}", (energy_kwh, per_kwh)
    return Payment("lot", "owner", "owner_energy_purchases", energy_kwh * per_kwh, working, figures)


def shortfall(promised_kwh: float, final_kwh: float, per_kwh: float) -> Payment:
    """Return the lot's compensation for each kWh by which a car misses the promised charge."""
    amount = max(promised_kwh - final_kwh, 0.0) * per_kwh
    working = "({:.3f} kWh promised − {:.3f} kWh on leaving) × {:.5g}"
    figures = (promised_kwh, final_kwh, per_kwh)
    return Payment("lot", "owner", "shortfall_compensation", amount, working, figures)
