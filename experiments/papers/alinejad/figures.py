"""The figures of Alinejad et al. (2022), from our runs. Each function fills an empty figure."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ....grid.basics.arrays import Floats
from ...plots.style import (
    BLUE,
    GREEN,
    INK,
    MARKERS,
    ORANGE,
    PALETTE,
    heading,
    literal,
    panels,
)
from ...workers.confidence_intervals import mean_ci95
from .days import Day, Days, column

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ENERGY = {
    "bought": "owner_energy_sales",
    "sold": "owner_energy_purchases",
    "discount": "v2v_discounts",
}
_FINES = {
    "lost opportunity": "lost_opportunity",
    "time fine": "schedule_fines",
    "shortfall": "shortfall_compensation",
    "charge fine": "initial_charge_fines",
}


def _in_use(day: Day) -> tuple[Any, Floats]:
    """Return the meter readings until the last car leaves, and the edges of their intervals."""
    meter = day.meter.loc[: day.meter["plugged"].to_numpy().nonzero()[0].max()]
    return meter, np.append(meter["start_h"], meter["end_h"].iloc[-1])


def _stack(ax: "Axes", at: Any, parts: Mapping[str, Any], width: float) -> dict[str, "Artist"]:
    """Draw stacked bars, with positive parts above zero and negative parts below."""
    tops, key = np.zeros((2, len(at))), {}
    for (label, part), colour in zip(parts.items(), PALETTE, strict=False):
        values = np.asarray(part, float)
        if values.any():
            bottom = np.where(values > 0, *tops)
            key[label] = ax.bar(at, values, width, bottom=bottom, color=colour)[0]
            tops += [values.clip(0), values.clip(None, 0)]
    ax.use_sticky_edges = False
    return dict(key)


def cars_and_prices(day: Day, figure: "Figure") -> None:
    """Draw Figures 2 and 4: the number of parked cars, and the price."""
    cars, prices = panels(figure, 2, 1, 1.8, sharex=True)
    meter, edges_h = _in_use(day)
    cars.stairs(meter["plugged"], edges_h, fill=True, color=BLUE)
    cars.set_ylabel("cars")
    heading(cars, "Cars in the lot")
    prices.stairs(meter["buy_per_kwh"], edges_h, baseline=None, color=INK)
    prices.set(xlabel="hours from midnight", ylabel=literal("$ per kWh"), ylim=(0, None))
    heading(prices, "The assumed price")


def owners(day: Day, title: str, figure: "Figure") -> None:
    """Draw Figures 5 to 7, 9 to 11 or 13 to 15: what each owner receives (+) or pays (−)."""
    energy, fines, total = panels(figure, 3, 1, 2.1, sharex=True)
    lines = [*_ENERGY.values(), *_FINES.values()]
    receipts = day.receipts.reindex(columns=lines, fill_value=0.0)
    at = receipts.index.astype(int)
    for ax, name, parts in ((energy, "energy", _ENERGY), (fines, "fines and compensation", _FINES)):
        key = _stack(ax, at, {label: receipts[line] for label, line in parts.items()}, 0.8)
        heading(ax, f"{title}: {name}", key)
    total.bar(at, receipts.sum(axis=1), 0.8, color=INK)
    total.set_xlabel("vehicle")
    heading(total, f"{title}: total, without no-show fees")
    for ax in figure.axes:
        ax.set_ylabel(literal("$ to the owner"))


def exchange(day: Day, title: str, figure: "Figure") -> None:
    """Draw Figure 8, 12 or 16: the money and power exchanged with the grid."""
    money, power = panels(figure, 2, 1, 2.3, sharex=True)
    meter, edges_h = _in_use(day)
    at, hours = edges_h[:-1] + np.diff(edges_h) / 2, np.diff(edges_h)
    income = meter["imported_kwh"] * meter["buy_per_kwh"]
    outlay = -meter["exported_kwh"] * meter["sell_per_kwh"]
    key = _stack(money, at, {"sold to the lot": income, "bought from the lot": outlay}, 0.85)
    (key["net"],) = money.plot(at, income + outlay, ".-", color=INK)
    money.set_ylabel(literal("$ to the grid"))
    heading(money, f"{title}: the grid's energy account", key)
    flows = {"imported": meter["imported_kwh"], "exported": -meter["exported_kwh"]}
    flows["between cars"] = meter["v2v_kwh"]
    key = _stack(power, at, {label: kwh / hours for label, kwh in flows.items()}, 0.85)
    power.set(xlabel="hours from midnight", ylabel="kW")
    heading(power, f"{title}: power", key)


def _intervals(
    ax: "Axes", at: Sequence[float], runs: Sequence[Sequence[Day]], name: str, **style: Any
) -> "Artist":
    means, half_widths = np.array([mean_ci95(column(days, name)) for days in runs]).T
    return ax.errorbar(at, means, half_widths, capsize=3, markersize=5, **style)[0]


def faulty_share(
    by_share: Mapping[float, Sequence[Day]], quantities: Mapping[str, str], figure: "Figure"
) -> None:
    """Plot means and 95% intervals against the share of faulty owners."""
    percent = [100 * share for share in by_share]
    for ax, (label, name) in zip(panels(figure, 2, 2, 1.8), quantities.items(), strict=True):
        ax.set(xlabel="faulty owners, %", xticks=percent)
        _intervals(ax, percent, list(by_share.values()), name, color=BLUE, marker="o")
        heading(ax, f"Scenario 3: {label}")


def site_limit(by_limit: Mapping[int, Days], figure: "Figure") -> None:
    """Plot the means and 95% intervals of the three scenarios against the site limit."""
    quantities = {
        "Energy margin, $": "energy_margin",
        "Shortfall penalty, $": "shortfall_penalty",
        "Transaction profit, $": "transaction_profit",
        "Exchange with the grid, kWh": "exchange_kwh",
    }
    for ax, (label, name) in zip(panels(figure, 2, 2, 2.0), quantities.items(), strict=True):
        key = {}
        for number, colour in {1: BLUE, 2: ORANGE, 3: GREEN}.items():
            at = [place + 0.08 * (number - 2) for place in range(len(by_limit))]
            runs = [days[number] for days in by_limit.values()]
            style = {"color": colour, "marker": MARKERS[number - 1], "linewidth": 1}
            key[f"scenario {number}"] = _intervals(ax, at, runs, name, **style)
        ax.set_xticks(range(len(by_limit)), [f"{kw:,}" for kw in by_limit])
        ax.set_xlabel("site limit, kW")
        heading(ax, label, key)
