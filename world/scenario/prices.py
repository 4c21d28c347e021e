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
    """One possible outcome of the spot market."""

    factor: float = setting(..., "", "A factor that multiplies every price.")
    probability: float = setting(..., "share", "The probability of this outcome.", ge=0, le=1)


class Prices(Charges, PriceFiles):
    """Energy prices, from the first of `files`, `urdb`, `tariff` and `per_kwh` that is set."""

    per_kwh: Hourly | None = setting(
        None,
        "money/kWh",
        "The import price: one value, or a repeating list with one value for each hour from "
        f"midnight. Unset: {DEFAULT_PER_KWH}.",
    )
    sell_per_kwh: Hourly | None = setting(
        None,
        "money/kWh",
        "The export price, in the same form as `per_kwh`. Unset: the import price.",
    )
    list_minutes: int | None = setting(
        None,
        "min",
        "How long each value in a list of prices or fees applies. Unset: 60.",
        ge=1,
        le=1440,
    )
    tariff: tuple[TariffPeriod, ...] = setting((), "", "A time-of-use tariff.")
    urdb: str | None = setting(
        None,
        "",
        "A complete tariff, as a JSON file from OpenEI's Utility Rate Database. Demand charges "
        "and fixed charges set in this table are added to those of the tariff.",
    )
    urdb_label: str | None = setting(
        None, "", "The tariff's label or name, in a file with several."
    )
    known_at_h: float | None = setting(
        None,
        "h of day",
        "The time at which the next day's prices are published. Until then, policies see the "
        "prices of the last known day. Unset: all prices are known from the start.",
        ge=0,
        le=24,
    )
    between_lots_per_kwh: float | None = setting(
        None,
        "money/kWh",
        "The price at which lots trade with one another. Unset: lots do not trade.",
    )
    spot: tuple[Spot, ...] = setting(
        (),
        "",
        "The possible outcomes of the spot market. Each run draws one, and policies plan with "
        "their mean.",
    )
    demand_response: tuple[DemandResponse, ...] = setting((), "", "Demand-response events.")
    rule: ClassOrName[PriceRule] | None = setting(
        None,
        "",
        "The grid operator's price rule, which is applied after all other price settings: `load`, "
        "`demand-response`, `voltage`, or your own as FILE.py:Class.",
    )
    rule_options: dict[str, Any] = setting({}, "", "The options of the price rule.")

    @model_validator(mode="after")
    def _probabilities_sum_to_one(self) -> Self:
        total = sum(outcome.probability for outcome in self.spot)
        if self.spot and not math.isclose(total, 1.0, abs_tol=1e-6):
            raise ValueError(f"the probabilities in spot sum to {total:g}, not 1.")
        return self

    def unused(self) -> list[str]:
        """Return notes on the settings that have no effect."""
        given = [
            key for key in ("files", "tariff", "per_kwh") if getattr(self, key) not in (None, ())
        ]
        notes = [
            f"prices.{key} is not used, because prices.{given[0]} is set." for key in given[1:]
        ]
        if self.series and not self.files:
            notes.append("--series is not used, because there is no price file (--prices).")
        if self.rule_options and not self.rule:
            notes.append("prices.rule_options is not used, because prices.rule is not set.")
        return notes

    @property
    def one_price(self) -> bool:
        """Whether the export price always equals the import price."""
        sells = [period.sell_per_kwh for period in self.tariff if not self.files]
        return all(price is None for price in [self.sell_per_kwh, *sells])
