"""The settings of all that a bill holds besides the price of energy."""

from collections.abc import Mapping
from datetime import date
from itertools import pairwise
from typing import Any, Literal, Self

from pydantic import field_validator, model_validator

from ..basics.settings import Hourly, Settings, setting
from .tariff import Months, Times


class DemandTier(Settings):
    """Another rate, for the part of a peak above some power."""

    above_kw: float = setting(..., "kW", "The power at which it starts.", gt=0)
    per_kw: float = setting(..., "money/kW", "The rate from there on.", ge=0)


class DemandCharge(Settings):
    """A charge on the highest mean import of each calendar month or year. Several add up."""

    per_kw: float = setting(..., "money/kW", "The rate.", ge=0)
    tiers: tuple[DemandTier, ...] = setting((), "", "Later rates, in rising order.")
    per: Literal["month", "year"] = setting("month", "", "How often it is charged.")
    months: Months = setting((), "", "The months in which it is charged. Unset: all.")
    during: tuple[Times, ...] = setting((), "", "When the peak is looked for. Unset: always.")
    ratchet: float = setting(
        0.0, "share", "A month pays for at least this share of an earlier one's peak.", ge=0, le=1
    )
    ratchet_months: int = setting(11, "months", "How far back the ratchet looks.", ge=1, le=120)
    ratchet_from: Months = setting((), "", "The months whose peaks it looks at. Unset: all.")

    @field_validator("during", mode="before")
    @classmethod
    def _one_or_more(cls, value: Any) -> Any:
        return [value] if isinstance(value, Mapping | Times) else value

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if any(low.above_kw >= high.above_kw for low, high in pairwise(self.tiers)):
            raise ValueError("each tier's above_kw must be above that of the tier before.")
        if self.per == "year" and (self.ratchet or self.months):
            raise ValueError("a yearly charge has no months and no ratchet. Use during.months.")
        return self


class Charges(Settings):
    """Demand charges, fixed charges, fees and taxes. Each lot has its own meter and bill."""

    demand_per_kw: float = setting(
        0.0, "money/kW", "A charge on each calendar month's highest mean import.", ge=0
    )
    demand: tuple[DemandCharge, ...] = setting(
        (), "", "Demand charges by time of use, in tiers, with a ratchet or by the year."
    )
    demand_minutes: int = setting(15, "min", "The length of those means.", ge=1, le=60)
    fixed_per_month: float = setting(0.0, "money", "A fixed charge for each month.", ge=0)
    fixed_per_day: float = setting(0.0, "money", "A fixed charge for each day.", ge=0)
    minimum_per_month: float = setting(
        0.0, "money", "The least that a month's bill comes to, before VAT.", ge=0
    )
    fee_per_kwh: Hourly = setting(
        0.0, "money/kWh", "A grid fee on imports: one value, or one for each hour of the day."
    )
    tax_per_kwh: float = setting(0.0, "money/kWh", "A tax on imports.")
    vat: float = setting(0.0, "share", "Added to all charges, but not to exports.", ge=0, le=1)
    holidays: tuple[date, ...] | str = setting(
        (),
        "",
        "Days that count as Sundays: a list of dates, or a country or region such as `US-CA`, "
        "which needs the extra `holidays`.",
    )
    part_month: Literal["full", "share"] = setting(
        "full",
        "",
        "Whether a month that the run covers in part pays its demand charges in `full`, or only "
        "its `share`.",
    )

    @field_validator("demand", mode="before")
    @classmethod
    def _one_or_more(cls, value: Any) -> Any:
        return [value] if isinstance(value, Mapping | DemandCharge) else value

    @field_validator("demand_minutes")
    @classmethod
    def _within_hours(cls, minutes: int) -> int:
        if 60 % minutes:
            raise ValueError("it must divide an hour, as 15 and 30 do.")
        return minutes

    @property
    def demand_charges(self) -> tuple[DemandCharge, ...]:
        """`demand`, with `demand_per_kw` as one more."""
        simple = [DemandCharge(per_kw=self.demand_per_kw)] if self.demand_per_kw else []
        return (*simple, *self.demand)
