"""The [costs] table of a scenario."""

from ...grid.basics.settings import Settings, setting


class Existing(Settings):
    """The equipment that each lot already has. Every option includes it at no cost."""

    connection_kw: float | None = setting(
        None,
        "kW",
        "The capacity of the grid connection. Unset: `lots.import_limit_kw`, or else the "
        "building's peak load.",
        ge=0,
    )
    chargers: int | None = setting(
        None,
        "",
        "The number of chargers. Unset: as many as the log shows in use, or none without a log.",
        ge=0,
    )
    solar_kw: float = setting(
        0.0, "kW", "The size of the solar array. `lots.solar` describes its output.", ge=0
    )
    battery_kwh: float = setting(0.0, "kWh", "The capacity of the battery.", ge=0)
    battery_kw: float | None = setting(
        None, "kW", "The battery's power. Unset: `battery_kwh` divided by 2 hours.", ge=0
    )


class Costs(Settings):
    """The installed prices and the lifetimes of equipment. The defaults are assumptions."""

    connection_per_kw: float = setting(
        150.0, "money/kW", "The price of added grid connection capacity.", ge=0
    )
    connection_years: int = setting(
        30, "years", "The lifetime of the grid connection.", ge=1, le=100
    )
    charger_each: float | None = setting(
        None,
        "money",
        "The price of one charger. Unset: 1,000, plus 300 for each kW of its power.",
        ge=0,
    )
    charger_years: int = setting(10, "years", "The lifetime of a charger.", ge=1, le=100)
    smart_per_charger: float = setting(
        0.0, "money/year", "The yearly fee for smart charging, for each charger.", ge=0
    )
    solar_per_kw: float = setting(1200.0, "money/kW", "The price of solar panels.", ge=0)
    solar_years: int = setting(25, "years", "The lifetime of solar panels.", ge=1, le=100)
    solar_loss: float = setting(
        0.005, "share", "The output that solar panels lose each year.", ge=0, lt=1
    )
    max_solar_kw: float | None = setting(
        None,
        "kW",
        "The largest solar array that fits. Unset: the array whose yearly output equals the lot's "
        "yearly use.",
        ge=0,
    )
    battery_per_kwh: float = setting(250.0, "money/kWh", "The price of a battery's capacity.", ge=0)
    battery_per_kw: float = setting(
        300.0,
        "money/kW",
        "The price of a battery's power, which is added to the price of its capacity.",
        ge=0,
    )
    battery_years: int = setting(12, "years", "The calendar lifetime of a battery.", ge=1, le=100)
    battery_cycles: float = setting(
        5000.0, "", "The number of full cycles after which a battery must be replaced.", gt=0
    )
    battery_end_capacity: float = setting(
        0.8, "share", "The capacity that a battery has left when it is replaced.", gt=0, le=1
    )
    battery_efficiency: float = setting(
        0.95,
        "share",
        "A battery's efficiency in each direction, unless `lots.battery` sets its own losses.",
        gt=0,
        le=1,
    )
    max_battery_kwh: float | None = setting(
        None,
        "kWh",
        "The largest battery that fits. Unset: the energy that the lot uses in a day.",
        ge=0,
    )
    upkeep: float = setting(
        0.01,
        "share",
        "The yearly maintenance cost of chargers, solar panels and batteries, as a share of their "
        "price.",
        ge=0,
        le=1,
    )
    connection_grant: float = setting(
        0.0,
        "share",
        "The share of a grid connection's price that a grant pays back after one year.",
        ge=0,
        le=1,
    )
    charger_grant: float = setting(
        0.0,
        "share",
        "The share of the chargers' price that a grant pays back after one year.",
        ge=0,
        le=1,
    )
    solar_grant: float = setting(
        0.0,
        "share",
        "The share of the solar panels' price that a grant pays back after one year.",
        ge=0,
        le=1,
    )
    battery_grant: float = setting(
        0.0,
        "share",
        "The share of a battery's price that a grant pays back after one year.",
        ge=0,
        le=1,
    )
    discount_rate: float = setting(
        0.05, "share", "The yearly rate at which future cash flows are discounted.", ge=0, le=1
    )
    price_growth: float = setting(
        0.0, "share", "The yearly rise of the electricity bill.", gt=-1, le=1
    )
    upkeep_growth: float = setting(
        0.0, "share", "The yearly rise of maintenance costs and fees.", gt=-1, le=1
    )
    years: int | None = setting(
        None,
        "years",
        "The period of the cash-flow analysis. Unset: `solar_years` if solar is an option, or "
        "else `battery_years`.",
        ge=1,
        le=100,
    )
    existing: Existing = setting(Existing(), "", "The equipment that each lot already has.")
