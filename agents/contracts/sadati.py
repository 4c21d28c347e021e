"""The contract of Sadati et al., eqs. 4–7."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ...grid.basics.settings import setting
from ...grid.market.prices import Market
from ..records.payment import Payment
from ..records.visit import Visit
from ..settings.site import Site
from .base import Contract, name_setting, shortfall

if TYPE_CHECKING:
    from ..planning.model.plan_model import PlanModel


class Sadati(Contract):
    """Owners buy energy at a mark-up, and are paid for battery wear and a share of any resale.

    Owners pay for all energy that enters the battery, even if the lot takes it out again. Energy
    for a car in the same lot, which the paper does not have, counts as a sale to another lot.
    """

    name: str = name_setting("sadati")
    markup: float = setting(0.15, "share", "The mark-up on the lot's own energy price.", ge=0)
    grid_share: float = setting(
        0.5, "share", "The owner's share of sales to the grid (α).", ge=0, le=1
    )
    trade_share: float = setting(
        0.5, "share", "The owner's share of sales to other lots (β).", ge=0, le=1
    )
    depreciation_per_kwh: float = setting(
        0.02, "money/kWh", "Paid to owners for each kWh discharged (C_cd).", ge=0
    )
    shortfall_per_kwh: float = setting(
        0.0, "money/kWh", "Compensation for each kWh by which a car misses its target.", ge=0
    )

    def for_energy(self, visit: Visit, site: Site, market: Market) -> Iterator[Payment]:
        usage, factor = visit.usage, 1 + self.markup
        working = "{:.3f} kWh that cost the lot {:.4f}, × {:.4g}"
        figures = (usage.charged_kwh, usage.cost, factor)
        yield Payment("owner", "lot", "owner_energy_sales", usage.cost * factor, working, figures)
        for share, value, buyer in (
            (self.grid_share, usage.grid_value, "the grid"),
            (self.trade_share, usage.trade_value + usage.v2v_value, "other cars"),
        ):
            working = "{:.3g} × {:.4f} sold to " + buyer
            yield Payment("lot", "owner", "profit_share", share * value, working, (share, value))
        wear = (usage.discharged_kwh, self.depreciation_per_kwh)
        working = "{:.3f} kWh discharged × {:.5g}"
        yield Payment("lot", "owner", "battery_depreciation", wear[0] * wear[1], working, wear)
        yield shortfall(visit.vehicle.target_kwh, visit.final_kwh, self.shortfall_per_kwh)

    def plan_terms(self, model: "PlanModel") -> None:
        # The terms are the same for every owner, so they can be summed at the lot's meter.
        meters, between_lots = model.meters, model.market.between_lots_per_kwh or 0.0
        inside = meters.v2v_kwh * meters.buy_per_kwh
        cost = meters.imported_kwh * meters.buy_per_kwh + meters.bought_kwh * between_lots + inside
        model.earn_on_meter(cost * (1 + self.markup))
        model.earn_on_meter(meters.exported_kwh * meters.sell_per_kwh * -self.grid_share)
        model.earn_on_meter((meters.sold_kwh * between_lots + inside) * -self.trade_share)
        discharged_kwh = meters.exported_kwh + meters.sold_kwh + meters.v2v_kwh
        model.earn_on_meter(discharged_kwh * -self.depreciation_per_kwh)
        model.pay_positive(model.cars.target_kwh - model.final_kwh, self.shortfall_per_kwh)
