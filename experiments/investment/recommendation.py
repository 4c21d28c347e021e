"""A plan's recommendation and tables, in words that need no manual."""

from collections.abc import Callable, Mapping, Sequence

from ...world.outputs.overview import money
from ...world.outputs.page import Table
from ..costs.equipment import EquipmentSizes
from .options import LABELS, Option

GROWTH_HEADER = ["Cars", "Energy delivered", "Drivers in 100 short", "Chargers", "Peak"]
_NONE = "–"
_AS_RIVAL = {
    "unmanaged": "unmanaged charging",
    "limited": "a fixed limit alone",
    "smart": "smart charging alone",
}
_VARIED = {"prices": "Energy prices", "costs": "Equipment costs", "demand": "Charging demand"}


def rounded_money(amount: float, currency: str) -> str:
    """Return an amount to three significant digits, which is all that an estimate deserves."""
    return money(float(f"{amount:.3g}"), currency, 0)


def advice(
    options: Sequence[Option],
    name: str,
    existing: EquipmentSizes,
    includes_solar: bool,
    currency: str,
) -> str:
    """Return what to do, and then what it is worth."""
    by_name = {option.name: option for option in options}
    best, equipment = by_name[name], _equipment(by_name[name], existing)
    nothing = "no solar or battery" if includes_solar else "no battery"
    first = f"{_action(best, existing)}, and buy {equipment or nothing}."
    share = f", and drivers get {best.delivered_share:.1%} of the energy that they want"
    share *= bool(best.chargers)
    if name == "unmanaged":
        return f"{first} No other option is worth its cost{share}."
    rival = by_name[best.compared_with]
    against = _AS_RIVAL[rival.name] if best.chargers else "the site as it is"
    if not equipment:
        saving = rounded_money(rival.yearly_cost - best.yearly_cost, currency)
        return f"{first} This costs {saving} a year less than {against}{share}."
    extra = rounded_money(best.capital - rival.capital, currency)
    cut = rounded_money(rival.yearly_bill - best.yearly_bill, currency)
    if not best.payback_years or best.yearly_bill >= rival.yearly_bill:
        saving = rounded_money(rival.yearly_cost - best.yearly_cost, currency)
        return (
            f"{first} Including its purchase price, this costs {saving} a year less than {against}."
        )
    return (
        f"{first} Compared with {against}, it costs {extra} more to build and cuts the bill by "
        f"{cut} a year, so it pays back in {best.payback_years:.1f} years."
    )


def _action(option: Option, existing: EquipmentSizes) -> str:
    """Say how to charge the cars, and which connection that needs."""
    power, is_enough = (
        f"{option.import_limit_kw:,g} kW",
        option.import_limit_kw <= existing.connection_kw,
    )
    if not option.chargers:
        return "Keep the present connection" if is_enough else f"Order a connection of {power}"
    connection = f"{power} of the present connection" if is_enough else f"a connection of {power}"
    return {
        "unmanaged": f"Let cars charge at full power, on {connection}",
        "limited": f"Charge the most urgent cars first, on {connection}",
    }.get(option.name, f"Use smart charging, on {connection}")


def _equipment(option: Option, existing: EquipmentSizes) -> str:
    solar_kw, battery_kwh, battery_kw = (
        getattr(option, key) - getattr(existing, key) for key in EquipmentSizes._fields[1:]
    )
    parts = [f"{solar_kw:,g} kW of solar"] * bool(solar_kw)
    if battery_kwh or battery_kw:
        parts.append(f"a battery of {battery_kwh:,g} kWh and {battery_kw:,g} kW")
    return " and ".join(parts)


def options_table(options: Sequence[Option], currency: str, years: int) -> Table:
    """Return the options side by side."""

    def amount(value: float | None) -> str:
        return _NONE if value is None else money(value, currency, 0)

    def against(text: Callable[[Option], str]) -> Callable[[Option], str]:
        return lambda option: text(option) if any(option.cash_flows) else _NONE

    rows: dict[str, Callable[[Option], str]] = {
        "Grid connection": lambda o: f"{o.import_limit_kw:,g} kW",
        "Chargers": lambda o: f"{o.chargers:,}",
        "Solar": lambda o: f"{o.solar_kw:,g} kW" if o.solar_kw else _NONE,
        "Battery": lambda o: (
            f"{o.battery_kwh:,g} kWh, {o.battery_kw:,g} kW" if o.battery_kwh else _NONE
        ),
        "Energy delivered": lambda o: f"{o.delivered_share:.1%}" + " (too little)" * (not o.serves),
        "  on the worst day": lambda o: f"{o.worst_day['delivered_share']:.0%}",
        "Drivers in 100 who leave short": lambda o: f"{o.short_per_100:.1f}",
        "Capital": lambda o: amount(o.capital),
        "Yearly bill": lambda o: amount(o.yearly_bill),
        "  at best, knowing the future": lambda o: amount(o.yearly_bill_bound),
        "Yearly cost, with capital": lambda o: amount(o.yearly_cost),
        "Compared with": against(lambda o: LABELS[o.compared_with]),
        f"  net present value, {years} years": against(lambda o: amount(o.npv)),
        "  pays back": against(_payback),
        "  rate of return": against(lambda o: _NONE if o.irr is None else f"{o.irr:.1%}"),
    }
    cells = [[label, *map(text, options)] for label, text in rows.items()]
    return Table("The options", ["", *(option.label for option in options)], cells)


def _payback(option: Option) -> str:
    if option.payback_years is None:
        return "never"
    return f"in {option.payback_years:.1f} years" if option.payback_years else "no extra capital"


def sensitivity_table(
    cases: Sequence[tuple[str, Mapping[str, float], str]], best: Option, currency: str
) -> Table:
    """Return the recommended option's yearly saving in each case, and any option that beats it.

    Each case is what was varied, the options' yearly costs, and the name of the cheapest.
    """
    rows: dict[str, list[str]] = {}
    for what, costs, cheapest in cases:
        saving = costs[best.compared_with] - costs[best.name]
        text = f"{'saves' if saving >= 0 else 'loses'} {rounded_money(abs(saving), currency)}"
        verdict = "still best" if cheapest == best.name else f"{LABELS[cheapest].lower()} is best"
        cell = verdict if best.name == "unmanaged" else f"{text} a year; {verdict}"
        rows.setdefault(what, [_VARIED[what]]).append(cell)
    header = ["", "20% lower", "20% higher"]
    return Table("The recommended option, if an assumption is wrong", header, list(rows.values()))


def growth_row(
    factor: float, delivered_share: float, short_per_100: float, chargers: int, peak_kw: float
) -> list[str]:
    """Return the cells under `GROWTH_HEADER`."""
    cells = f"{delivered_share:.1%}", f"{short_per_100:.1f}", f"{chargers:,}", f"{peak_kw:,.0f} kW"
    return [f"{factor - 1:.0%} more", *cells]
