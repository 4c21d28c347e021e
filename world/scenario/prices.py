"""The [prices] table of a scenario."""

import math
from typing import Any, Self

from pydantic import model_validator

from ...agents.behaviours.price_rules import DemandResponse
from ...agents.pricing.rule import PriceRule
from ...grid.basics.registry import ClassOrName
from ...grid.basics.settings import Hourly, Settings, setting
from ...grid.market.charge_settings import Charges
from ...grid.market.tariff import TariffPeriod
from ..readers.columns.options import PriceFiles

DEFAULT_PER_KWH = 0.10


class Spot(Settings):
    """One way the spot market may turn out."""

    factor: float = setting(..., "", "Multiplies every price.")
    probability: float = setting(..., "share", "The chance of this outcome.", ge=0, le=1)


class Prices(Charges, PriceFiles):
    """What energy costs: the first given of `files`, `urdb`, `tariff` and `per_kwh`."""

    per_kwh: Hourly | None = setting(
        None,
        "money/kWh",
        f"One price, or one for each hour from midnight, repeated. Unset: {DEFAULT_PER_KWH}.",
    )
    sell_per_kwh: Hourly | None = setting(
        None, "money/kWh", "What exports earn, in the same form. Unset: the buying price."
    )
    list_minutes: int | None = setting(
        None,
        "min",
        "How long each value of a list of prices or fees holds. Unset: 60.",
        ge=1,
        le=1440,
    )
    tariff: tuple[TariffPeriod, ...] = setting((), "", "A time-of-use tariff.")
    urdb: str | None = setting(
        None,
        "",
        "A whole tariff, as a JSON file of OpenEI's Utility Rate Database. What is set here is "
        "added to its charges.",
    )
    urdb_label: str | None = setting(
        None, "", "The tariff's label or name, in a file with several."
    )
    known_at_h: float | None = setting(
        None,
        "h of day",
        "When the next day's prices are published. Until then policies see the last known day's. "
        "Unset: all are known from the start.",
        ge=0,
        le=24,
    )
    between_lots_per_kwh: float | None = setting(
        None, "money/kWh", "The price at which lots trade with one another. Unset: they don't."
    )
    spot: tuple[Spot, ...] = setting(
        (), "", "Outcomes of the spot market. One is drawn; policies plan on their mean."
    )
    demand_response: tuple[DemandResponse, ...] = setting((), "", "Demand-response events.")
    rule: ClassOrName[PriceRule] | None = setting(
        None,
        "",
        "The grid agent's price rule, which has the last word on all these: `load`, "
        "`demand-response`, `voltage`, or your own as FILE.py:Class.",
    )
    rule_options: dict[str, Any] = setting({}, "", "Its options.")

    @model_validator(mode="after")
    def _probabilities_sum_to_one(self) -> Self:
        total = sum(outcome.probability for outcome in self.spot)
        if self.spot and not math.isclose(total, 1.0, abs_tol=1e-6):
            raise ValueError(f"the probabilities in spot sum to {total:g}, not 1.")
        return self

    def unused(self) -> list[str]:
        """Notes on settings that others outrank or leave with nothing to act on."""
        given = [
            key for key in ("files", "tariff", "per_kwh") if getattr(self, key) not in (None, ())
        ]
        notes = [f"prices.{given[0]} takes the place of prices.{key}." for key in given[1:]]
        if self.series and not self.files:
            notes.append("--series is not used, as there is no price file (--prices).")
        if self.rule_options and not self.rule:
            notes.append("prices.rule_options is not used, as there is no prices.rule.")
        return notes

    @property
    def one_price(self) -> bool:
        """Whether exports earn the buying price, whatever that is made."""
        sells = [period.sell_per_kwh for period in self.tariff if not self.files]
        return all(price is None for price in [self.sell_per_kwh, *sells])
