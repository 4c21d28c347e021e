"""Warnings that only a run's totals can show to be needed."""

from collections.abc import Iterator, Mapping
from typing import Any

from ...grid.basics.errors import Caveat
from ..inputs.prepared import Inputs


def afterthoughts(summary: Mapping[str, Any], inputs: Inputs) -> Iterator[Caveat]:
    """A building that is too big for its connection, and exports at a price that nobody gave."""
    for name, lot in summary["lots"].items():
        if over_kwh := lot["energy_kwh"]["over_limit"]:
            peak_kw = inputs.profiles[name].building_kw.max()
            yield Caveat(
                f"The building of the lot {name!r} alone exceeds the import limit, by "
                f"{over_kwh:,.1f} kWh in all. Its own peak is {peak_kw:,.1f} kW. "
                "It was served all the same, and the cars imported nothing then."
            )
    energy_kwh, earned = summary["energy_kwh"], summary["lines"]["grid_sales"]
    billing = inputs.market.billing
    net_metered = billing and billing.charges.netting == "month"
    if (
        inputs.one_price
        and not (net_metered and energy_kwh["exported"] <= energy_kwh["imported"])
        and energy_kwh["solar"]
        and energy_kwh["exported"] > 0.01 * energy_kwh["solar"]
    ):
        yield Caveat(
            f"Exports earn the full price of energy, {earned:,.2f} in all. Give the real rate, as "
            "in --set prices.sell_per_kwh=0.04"
        )
