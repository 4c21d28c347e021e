"""The settings of a bill's demand charges, fixed charges, netting, fees and taxes."""

from collections.abc import Mapping
from datetime import date
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from ..basics.settings import Hourly, Settings, setting
from .tariff import Months, TariffHours


class DemandTier(Settings):
    """A rate that applies to the part of a peak above some power."""

    above_kw: float = setting(..., "kW", "The power at which the tier starts.", gt=0)
    per_kw: float = setting(..., "money/kW", "The rate for the power above that level.")


class DemandBand(Settings):
    """A fixed amount for any billed power in one band, as in a stepped capacity tariff."""

    above_kw: float = setting(..., "kW", "The power above which the band applies.", ge=0)
    amount: float = setting(..., "money", "The month's or year's charge in this band.", ge=0)


class DemandCharge(Settings):
    """A charge on the peak import of each calendar month or year. Several add up."""

    per_kw: float = setting(0.0, "money/kW", "The rate. A negative rate is a discount.")
    tiers: tuple[DemandTier, ...] = setting(
        (), "", "Rates for higher peaks, in rising order of kW."
    )
    bands: tuple[DemandBand, ...] = setting((), "", "Capacity bands, in rising order of kW.")
    per: Literal["month", "year"] = setting("month", "", "How often the charge is billed.")
    daily_rate: bool = setting(False, "", "Whether the rates are per day, and not per month.")
    months: Months = setting((), "", "The months in which the charge is billed. Unset: all.")
    during: tuple[TariffHours, ...] = setting(
        (), "", "The times in which the peak is measured. Unset: always."
    )
    peak_days: int = setting(
        1, "days", "The peak is the mean of this many highest daily peaks.", ge=1, le=366
    )
    minimum_kw: float = setting(0.0, "kW", "The lowest peak that is billed.", ge=0)
    mean_months: int = setting(
        1, "months", "The bill uses the mean peak of this many recent months.", ge=1, le=120
    )
    ratchet: float = setting(
        0.0,
        "share",
        "A month is billed for at least this share of the peak of earlier months.",
        ge=0,
        le=1,
    )
    ratchet_months: int = setting(11, "months", "How far back the ratchet looks.", ge=1, le=120)
    ratchet_from: Months = setting((), "", "The months whose peaks the ratchet uses. Unset: all.")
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
                raise ValueError(f"list the {name}s in rising order of above_kw, with no repeats.")
        if any(low.amount > high.amount for low, high in pairwise(self.bands)):
            raise ValueError(
                "a higher band cannot cost less than a lower one. Give each band's whole "
                "charge as its amount, and not the increase."
            )
        if self.per == "year" and (self.ratchet or self.months):
            raise ValueError(
                "a yearly charge cannot have months or a ratchet. "
                "To measure its peak only in some months, set during.months."
            )
        if self.per == "year" and (self.mean_months > 1 or self.daily_rate):
            raise ValueError('mean_months and daily_rate need per = "month".')
        if self.earlier_peaks_kw and not (self.ratchet or self.mean_months > 1):
            raise ValueError("earlier_peaks_kw needs a ratchet, or mean_months above 1.")
        return self


class Charges(Settings):
    """Demand charges, fixed charges, fees and taxes. Each lot has its own meter and bill."""

    demand_per_kw: float = setting(
        0.0,
        "money/kW",
        "A charge on the highest mean import of any demand interval in each month.",
        ge=0,
    )
    demand: tuple[DemandCharge, ...] = setting((), "", "Other demand charges and capacity tariffs.")
    demand_minutes: int = setting(15, "min", "The length of a demand interval.", ge=1, le=60)
    fixed_per_month: float = setting(0.0, "money", "A fixed charge for each month.")
    fixed_per_day: float = setting(0.0, "money", "A fixed charge for each day.")
    minimum_per_month: float = setting(
        0.0, "money", "The minimum bill for a month, before VAT.", ge=0
    )
    minimum_per_day: float = setting(
        0.0, "money", "The monthly minimum bill, stated per day.", ge=0
    )
    minimum_per_year: float = setting(0.0, "money", "The minimum total of a year's bills.", ge=0)
    netting: Literal["instant", "interval", "hour", "month"] | None = setting(
        None,
        "",
        "The time within which exports cancel imports: a demand `interval`, a clock `hour`, or "
        "each tariff period of a `month` (net metering). `instant` bills them separately. "
        "Unset: as in `urdb`, or else `instant`.",
    )
    export_credit: Literal["paid", "kwh", "money"] | None = setting(
        None,
        "",
        "How exports that remain after netting are credited. `paid` pays for them at once. `kwh` "
        "carries the energy forward, and pays for the rest in `settlement_month`. `money` carries "
        "a credit that offsets only energy charges, and expires in that month. Unset: as in "
        "`urdb`, or else `paid`.",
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
    vat: float = setting(0.0, "share", "VAT on all charges, but not on exports.", ge=0, le=1)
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
            raise ValueError("the demand interval must divide 60 minutes exactly, as 15 and 30 do.")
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
        """All demand charges: `demand_per_kw`, if it is set, and those in `demand`."""
        simple = [DemandCharge(per_kw=self.demand_per_kw)] if self.demand_per_kw else []
        return (*simple, *self.demand)
