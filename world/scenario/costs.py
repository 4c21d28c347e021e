"""The [costs] table of a scenario."""

from ...grid.basics.settings import Settings, setting


class Existing(Settings):
    """What each lot has already. It is part of every option, and is not paid for again."""

    connection_kw: float | None = setting(
        None,
        "kW",
        "The grid connection. Unset: `lots.import_limit_kw`, or else the building's peak.",
        ge=0,
    )
    chargers: int | None = setting(
        None, "", "Unset: as many as a log shows in use, and none without a log.", ge=0
    )
    solar_kw: float = setting(0.0, "kW", "Solar panels, with the output of `lots.solar`.", ge=0)
    battery_kwh: float = setting(0.0, "kWh", "A battery's capacity.", ge=0)
    battery_kw: float | None = setting(None, "kW", "Its power. Unset: half its capacity.", ge=0)


class Costs(Settings):
    """What equipment costs and how long it lasts, with installation. The defaults are assumed."""

    connection_per_kw: float = setting(150.0, "money/kW", "A larger grid connection.", ge=0)
    connection_years: int = setting(30, "years", "Its life.", ge=1, le=100)
    charger_each: float | None = setting(
        None, "money", "One charger. Unset: 1,000, and 300 for each kW of its power.", ge=0
    )
    charger_years: int = setting(10, "years", "Its life.", ge=1, le=100)
    smart_per_charger: float = setting(
        0.0, "money/year", "The yearly fee for smart charging, for each charger.", ge=0
    )
    solar_per_kw: float = setting(1200.0, "money/kW", "Solar panels.", ge=0)
    solar_years: int = setting(25, "years", "Their life.", ge=1, le=100)
    solar_loss: float = setting(0.005, "share", "The output that they lose each year.", ge=0, lt=1)
    max_solar_kw: float | None = setting(
        None,
        "kW",
        "The largest array that fits. Unset: one that makes as much in a year as the lot uses.",
        ge=0,
    )
    battery_per_kwh: float = setting(250.0, "money/kWh", "A battery's capacity.", ge=0)
    battery_per_kw: float = setting(300.0, "money/kW", "Its power, which is paid as well.", ge=0)
    battery_years: int = setting(12, "years", "Its life, if it is little used.", ge=1, le=100)
    battery_cycles: float = setting(5000.0, "", "The full cycles that wear it out.", gt=0)
    battery_end_capacity: float = setting(
        0.8, "share", "The capacity that is left when it is replaced.", gt=0, le=1
    )
    battery_efficiency: float = setting(
        0.95,
        "share",
        "Its efficiency each way, unless `lots.battery` has losses of its own.",
        gt=0,
        le=1,
    )
    max_battery_kwh: float | None = setting(
        None, "kWh", "The largest battery that fits. Unset: a day of the lot's use.", ge=0
    )
    upkeep: float = setting(
        0.01, "share", "The yearly upkeep of chargers, solar and a battery, by price.", ge=0, le=1
    )
    connection_grant: float = setting(
        0.0, "share", "The part of a connection's price that is paid back after a year.", ge=0, le=1
    )
    charger_grant: float = setting(0.0, "share", "The same for chargers.", ge=0, le=1)
    solar_grant: float = setting(0.0, "share", "The same for solar panels.", ge=0, le=1)
    battery_grant: float = setting(0.0, "share", "The same for a battery.", ge=0, le=1)
    discount_rate: float = setting(0.05, "share", "The yearly cost of capital.", ge=0, le=1)
    price_growth: float = setting(0.0, "share", "The yearly rise of the bill.", gt=-1, le=1)
    upkeep_growth: float = setting(0.0, "share", "The yearly rise of upkeep and fees.", gt=-1, le=1)
    years: int | None = setting(
        None,
        "years",
        "The span of the cash flows. Unset: `solar_years` if solar is an option, or else "
        "`battery_years`.",
        ge=1,
        le=100,
    )
    existing: Existing = setting(Existing(), "", "What each lot has already.")
