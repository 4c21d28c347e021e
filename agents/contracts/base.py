"""What a contract is: the payments that follow from a visit."""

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
    """The `name` field, which each built-in contract declares again to give it its own default."""
    return setting(default, "", "A built-in contract, or your own as FILE.py:Class.")


class Contract(Settings):
    """The terms between a lot and its owners. The grid agent bills the lot's meter itself.

    A contract holds settings and no state. Override the methods that apply.
    """

    name: str = name_setting("")

    def on_booking(self, booking: Booking) -> Iterable[Payment]:
        """What is paid when a booking is made."""
        return ()

    def for_stay(self, visit: Visit, site: Site, market: Market) -> Iterable[Payment]:
        """Fees and fines that no schedule could change. Called for every outcome."""
        return ()

    def for_energy(self, visit: Visit, site: Site, market: Market) -> Iterable[Payment]:
        """What depends on the charging. Called only for cars that were served."""
        return ()

    def on_reading(self, reading: Reading) -> Iterable[Payment]:
        """What the lot and the grid pay each other beyond the price of the metered energy."""
        return ()

    def tally(self, visit: Visit, site: Site, market: Market) -> Mapping[str, float]:
        """Amounts that move no money, to be summed over the cars that were served."""
        return {}

    def report(self, tallies: Mapping[str, float], summary: Mapping[str, Any]) -> Mapping[str, Any]:
        """The numbers under `contract` in a run's summary, given the sums of `tally`."""
        return tallies

    def plan_terms(self, model: "PlanModel") -> None:
        """Tell a planner what `for_energy` and `on_reading` will be worth to the lot."""
        kind = type(self)
        if (kind.for_energy, kind.on_reading) != (Contract.for_energy, Contract.on_reading):
            raise InputError(
                f"planners cannot run under the contract {kind.__name__}, "
                "because it does not define plan_terms."
            )

    def settle(self, visit: Visit, site: Site, market: Market) -> list[Payment]:
        """The whole bill of a closed booking."""
        bill = stay_bill(self, visit, site, market)
        if visit.outcome == "served":
            bill += self.for_energy(visit, site, market)
        return bill


def stay_bill(contract: Contract, visit: Visit, site: Site, market: Market) -> list[Payment]:
    """The part of a closed booking's bill that no schedule could change."""
    bill = list(contract.for_stay(visit, site, market))
    if site.entry_fee and visit.outcome == "served":
        bill.append(Payment("owner", "lot", "parking_fees", site.entry_fee, "entry fee"))
    return bill


def energy_sale(energy_kwh: float, per_kwh: float) -> Payment:
    """The owner pays for energy that they leave with."""
    working, figures = "{:.3f} kWh gained × {:.5g}", (energy_kwh, per_kwh)
    return Payment("owner", "lot", "owner_energy_sales", energy_kwh * per_kwh, working, figures)


def energy_purchase(energy_kwh: float, per_kwh: float) -> Payment:
    """The lot pays for energy that the owner leaves without."""
    working, figures = "{:.3f} kWh lost × {:.5g}", (energy_kwh, per_kwh)
    return Payment("lot", "owner", "owner_energy_purchases", energy_kwh * per_kwh, working, figures)


def shortfall(promised_kwh: float, final_kwh: float, per_kwh: float) -> Payment:
    """The lot compensates an owner for each kWh short of its promise."""
    amount = max(promised_kwh - final_kwh, 0.0) * per_kwh
    working = "({:.3f} kWh promised − {:.3f} kWh on leaving) × {:.5g}"
    figures = (promised_kwh, final_kwh, per_kwh)
    return Payment("lot", "owner", "shortfall_compensation", amount, working, figures)
