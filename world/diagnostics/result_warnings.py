"""Warnings that depend on the totals of a finished run."""

from collections.abc import Iterator, Mapping
from typing import Any

from ...agents.hardware.premises import PremisesProfiles
from ...grid.basics.errors import WarningNote
from ...grid.market.prices import Market


def result_warnings(
    summary: Mapping[str, Any],
    market: Market,
    profiles: Mapping[str, PremisesProfiles],
    one_price: bool,
) -> Iterator[WarningNote]:
    """Warn of a building load above the import limit, and of exports with an assumed value."""
    for name, lot in summary["lots"].items():
        if over_kwh := lot["energy_kwh"]["over_limit"]:
            peak_kw = profiles[name].building_kw.max()
            yield WarningNote(
                f"The building of the lot {name!r} alone exceeds the import limit, by "
                f"{over_kwh:,.1f} kWh in all. Its own peak is {peak_kw:,.1f} kW. "
                "The building was still served in full, and the cars imported nothing at those "
                "times. Check the building's load, or raise lots.import_limit_kw."
            )
    energy_kwh, earned = summary["energy_kwh"], summary["lines"]["grid_sales"]
    billing = market.billing
    net_metered = billing and billing.charges.netting == "month"
    surplus_kwh = energy_kwh["exported"] - energy_kwh["imported"]
    if billing and billing.charges.carries_credit and surplus_kwh > 0 and len(billing.months) < 12:
        yield WarningNote(
            f"Exports exceed imports by {surplus_kwh:,.0f} kWh. The credit is settled when the run "
            "ends, although later months might use it. Run a whole year to value the exports."
        )
    if (
        one_price
        and not (net_metered and surplus_kwh <= 0)
        and energy_kwh["solar"]
        and energy_kwh["exported"] > 0.01 * energy_kwh["solar"]
    ):
        yield WarningNote(
            f"Exports earn the full price of energy, {earned:,.2f} in all, because no export "
            "price is set. Give the real export price, as in --set prices.sell_per_kwh=0.04"
        )
