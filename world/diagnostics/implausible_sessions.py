"""A warning for logged sessions that are far too fast for their charger, and that set the peak."""

from collections.abc import Iterator

import numpy as np

from ...agents.settings.site import Site
from ...grid.basics.arrays import Flags, Floats
from ...grid.basics.calendar import Calendar
from ...grid.basics.errors import WarningNote
from ..populations.drivers import DriverTable
from ..populations.logged_power import min_power_kw, need_kwh, ratings_kw

NOTICEABLE_RISE = 0.05
"""The share by which such sessions must raise a month's peak to deserve a warning."""


def too_fast_warning(
    log: DriverTable,
    too_fast: Flags,
    sites: tuple[Site, ...],
    calendar: Calendar,
    demand_per_kw: float,
) -> Iterator[WarningNote]:
    """Warn of the effect of the `too_fast` sessions on the month whose peak they raise most."""
    too_fast = too_fast & (ratings_kw(log, sites) >= min_power_kw(log))  # the others are capped
    if not too_fast.any():
        return
    month = calendar.wall_s(calendar.edges_h[:-1]).astype("datetime64[s]").astype("datetime64[M]")
    months, starts = np.unique(month, return_index=True)
    with_kw, without_kw = (
        np.maximum.reduceat(_uncontrolled_kw(cars, sites, calendar.edges_h), starts)
        for cars in (log, log[~too_fast])
    )
    worst = (with_kw - without_kw).argmax()
    high_kw, low_kw = with_kw[worst], without_kw[worst]
    if high_kw <= (1 + NOTICEABLE_RISE) * low_kw:
        return
    suspects = log[too_fast]
    power_kw = ratings_kw(suspects, sites)
    fastest = power_kw.argmax()
    low, high = (f"{demand_per_kw * kw:,.0f}" for kw in (low_kw, high_kw))
    charge = f", and a full month's demand charge from {low} to {high}" if demand_per_kw else ""
    yield WarningNote(
        f"{len(suspects):,} of {len(log):,} sessions need far more power than their charger seems "
        f"to have, so their times or energy may be wrong. The fastest arrives at "
        f"{calendar.describe(suspects.arrival_h[fastest])} and gets {power_kw[fastest]:.0f} kW. "
        "With uncontrolled charging, they raise the cars' highest "
        f"{calendar.step_minutes:g}-minute demand of {months[worst]} from {low_kw:,.1f} to "
        f"{high_kw:,.1f} kW{charge}. To leave them out, add --set sessions.too_fast=skip"
    )


def _uncontrolled_kw(cars: DriverTable, sites: tuple[Site, ...], edges_h: Floats) -> Floats:
    """Return the mean power in each step, if every car charges at full power from its arrival."""
    power_kw = ratings_kw(cars, sites)
    full_h = cars.arrival_h + need_kwh(cars) / np.maximum(power_kw, 1e-9)
    times_h = np.concatenate([edges_h[:1], cars.arrival_h, np.minimum(full_h, cars.departure_h)])
    order = times_h.argsort()
    load_kw = np.concatenate([[0.0], power_kw, -power_kw])[order].cumsum()
    so_far_kwh = np.append(0.0, (load_kw[:-1] * np.diff(times_h[order])).cumsum())
    return np.diff(np.interp(edges_h, times_h[order], so_far_kwh)) / np.diff(edges_h)
