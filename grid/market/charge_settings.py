"""The settings of all that a bill holds besides the price of energy."""

from collections.abc import Mapping
from datetime import date
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from ..basics.settings import Hourly, Settings, setting
from .tariff import Months, TariffHours


class DemandTier(Settings):
    """Another rate, for the part of a peak above some power."""

    above_kw: float = setting(..., "kW", "The power at which it starts.", gt=0)
    per_kw: float = setting(..., "money/kW", "The rate from there on.")


class DemandBand(Settings):
    """A fixed amount for any billed power in one band, as in a stepped capacity tariff."""

    above_kw: float = setting(..., "kW", "The band holds above this power, up to the next.", ge=0)
    amount: float = setting(..., "money", "What the month or year costs in this band.", ge=0)


class DemandCharge(Settings):
    """A charge on the peak import of each calendar month or year. Several add up."""

    per_kw: float = setting(0.0, "money/kW", "The rate. A negative one is a discount.")
    tiers: tuple[DemandTier, ...] = setting((), "", "Later rates, in rising order.")
    bands: tuple[DemandBand, ...] = setting((), "", "Stepped amounts, in rising order.")
    per: Literal["month", "year"] = setting("month", "", "How often it is charged.")
    daily_rate: bool = setting(False, "", "Whether the prices are for each day of the month.")
    months: Months = setting((), "", "The months in which it is charged. Unset: all.")
    during: tuple[TariffHours, ...] = setting((), "", "When the peak is looked for. Unset: always.")
    peak_days: int = setting(
        1, "days", "The peak is the mean of this many highest daily peaks.", ge=1, le=366
    )
    minimum_kw: float = setting(0.0, "kW", "A lower peak counts as this much.", ge=0)
    mean_months: int = setting(
        1, "months", "The mean peak of this many latest months is billed.", ge=1, le=120
    )
    ratchet: float = setting(
        0.0, "share", "A month pays for at least this share of an earlier one's peak.", ge=0, le=1
    )
    ratchet_months: int = setting(11, "months", "How far back the ratchet looks.", ge=1, le=120)
    ratchet_from: Months = setting((), "", "The months whose peaks it looks at. Unset: all.")
    earlier_peaks_kw: tuple[Annotated[float, Field(ge=0)], ...] = setting(
        (), "kW", "The peaks of the months before the run, oldest first, for a ratchet or a mean."
    )

    @field_validator("during", mode="before")
    @classmethod
    def _one_or_more(cls, value: Any) -> Any:
        return [value] if isinstance(value, Mapping | TariffHours) else value

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name, steps in (("tier", self.tiers), ("band", self.bands)):
            if any(low >= high for low, high in pairwise(step.above_kw for step in steps)):
                raise ValueError(f"each {name}'s above_kw must be above that of the {name} before.")
        if any(low.amount > high.amount for low, high in pairwise(self.bands)):
            raise ValueError("a band's amount is its whole price, so it cannot be below the last.")
        if self.per == "year" and (self.ratchet or self.months):
            raise ValueError("a yearly charge has no months and no ratchet. Use during.months.")
        if self.per == "year" and (self.mean_months > 1 or self.daily_rate):
            raise ValueError('mean_months and daily_rate need per = "month".')
        if self.earlier_peaks_kw and not (self.ratchet or self.mean_months > 1):
            raise ValueError("earlier_peaks_kw is used only by a ratchet or by mean_months.")
        return self


class Charges(Settings):
    """Demand charges, fixed charges, fees and taxes. Each lot has its own meter and bill."""

    demand_per_kw: float = setting(
        0.0, "money/kW", "A charge on each calendar month's highest mean import.", ge=0
    )
    demand: tuple[DemandCharge, ...] = setting((), "", "Other demand charges and capacity tariffs.")
    demand_minutes: int = setting(15, "min", "The length of those means.", ge=1, le=60)
    fixed_per_month: float = setting(0.0, "money", "A fixed charge for each month.")
    fixed_per_day: float = setting(0.0, "money", "A fixed charge for each day.")
    minimum_per_month: float = setting(
        0.0, "money", "The least that a month's bill comes to, before VAT.", ge=0
    )
    minimum_per_day: float = setting(0.0, "money", "The same, for each of its days.", ge=0)
    minimum_per_year: float = setting(0.0, "money", "The same, for a year's bills.", ge=0)
    netting: Literal["instant", "interval", "hour", "month"] | None = setting(
        None,
        "",
        "Within what time exports cancel imports: a demand `interval`, a clock `hour`, or each "
        "tariff period of a `month` (net metering). With `instant` they are billed apart. "
        "Unset: as in `urdb`, or else `instant`.",
    )
    export_credit: Literal["paid", "kwh", "money"] | None = setting(
        None,
        "",
        "What becomes of the exports that are left. They are `paid` at once; or carried forward as "
        "`kwh`, and paid at the settlement; or carried as `money` that pays only for energy, and "
        "lapses at the settlement. Unset: as in `urdb`, or else `paid`.",
    )
    settlement_month: int = setting(
        12,
        "",
        "The last month of the billing year, for credit and `minimum_per_year`.",
        ge=1,
        le=12,
    )
    fee_per_kwh: Hourly = setting(
        0.0,
        "money/kWh",
        "A grid fee on imports: one value, 24 hourly ones, or a list like `per_kwh`.",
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
    def nets(self) -> bool:
        """Whether exports cancel imports."""
        return self.netting == "month" or self.nets_within_hours

    @property
    def carries_credit(self) -> bool:
        """Whether export credit passes from month to month."""
        return self.export_credit in ("kwh", "money")

    @property
    def nets_within_hours(self) -> bool:
        """Whether exports cancel imports, but only those of the same hour or less."""
        return self.netting in ("interval", "hour")

    @property
    def has_floor(self) -> bool:
        """Whether a minimum charge, or credit that is not paid out, limits how low a bill is."""
        minimum = self.minimum_per_month or self.minimum_per_day or self.minimum_per_year
        return bool(minimum) or self.export_credit == "money"

    @property
    def all_demand_charges(self) -> tuple[DemandCharge, ...]:
        """`demand`, with `demand_per_kw` as one more."""
        simple = [DemandCharge(per_kw=self.demand_per_kw)] if self.demand_per_kw else []
        return (*simple, *self.demand)
