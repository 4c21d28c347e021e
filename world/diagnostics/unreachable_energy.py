"""A warning about energy that no policy can deliver, because of the run's own assumptions."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...agents.settings.site import Site
from ...grid.basics.arrays import Floats
from ...grid.basics.errors import WarningNote
from ...grid.market.prices import Market
from ..populations.drivers import DriverTable
from ..populations.logged_power import STANDARD_KW, min_power_kw, need_kwh, ratings_kw

WARNING_SHARE = 0.01  # of all the energy that drivers want


def booked_stay_h(visits: Any, end_h: float) -> tuple[Floats, Floats]:
    """Return each stay with the time lost by leaving early, and also with that lost by coming late.

    `visits` has arrays of the true and the declared times. A stay that only moved, and lasted as
    long as booked, lost nothing. A car that stays until the run ends, at `end_h`, is not early.
    """
    stay_h = np.fmax(visits.departure_h - visits.arrival_h, 0.0)
    late_h = np.fmax(visits.arrival_h - visits.declared_arrival_h, 0.0)
    early_h = np.fmax(visits.declared_departure_h - visits.departure_h, 0.0)
    early_h = early_h * (visits.departure_h < end_h)
    lost_h = np.maximum(visits.declared_departure_h - visits.declared_arrival_h - stay_h, 0.0)
    return stay_h + np.fmin(early_h, lost_h), stay_h + np.fmin(early_h + late_h, lost_h)


def unreachable_energy_warning(
    drivers: DriverTable,
    sites: Sequence[Site],
    market: Market,
    logged: bool,
    books_as_drawn: bool,
    step_fix: str,
) -> Iterator[WarningNote]:
    """Warn if over 1% of the energy is lost by waiting for steps or, in a log, by low power.

    In a drawn population, a stay that is too short for its charger is what the user asked for.
    Unless `books_as_drawn`, owners choose their own bookings, so no loss is traced to a booking.
    """
    ceiling_kwh = np.minimum(drivers.max_kwh, drivers.battery_kwh)
    room_kwh = (ceiling_kwh - drivers.arrival_kwh) / drivers.charge_efficiency
    room_kwh = room_kwh.clip(0, drivers.max_intake_kwh)
    wanted_kwh = np.minimum(need_kwh(drivers), room_kwh) * ~drivers.no_show
    rating_kw = _highest_ratings_kw(drivers, sites)
    stay_h = drivers.departure_h - drivers.arrival_h
    missed: dict[str, float] = {}
    if not market.between_steps:
        lost_kwh = np.minimum(wanted_kwh, rating_kw * stay_h)
        lost_kwh -= np.minimum(wanted_kwh, _in_steps_kwh(drivers, room_kwh, rating_kw, market))
        missed[f"because power changes only at step boundaries ({step_fix})"] = lost_kwh.sum()
    if logged and not books_as_drawn:
        missed[
            "because the power is too low for the length of the stays (--charger-kw log takes the "
            "power from the log)"
        ] = (wanted_kwh - rating_kw * stay_h).clip(0).sum()
    elif logged:
        # These are the causes of `explain`, in the same order.
        emptier_kwh = (drivers.declared_arrival_kwh - drivers.arrival_kwh).clip(0)
        as_booked_kwh = rating_kw * booked_stay_h(drivers, market.end_h)[1]
        short_kwh = (wanted_kwh - as_booked_kwh - emptier_kwh / drivers.charge_efficiency).clip(0)
        deviation_kwh = (wanted_kwh - rating_kw * stay_h).clip(0) - short_kwh
        missed[
            "because drivers left earlier than booked, or deviated in another way, and the power "
            "is too low for the stay that remains (--charger-kw log takes the power from the log)"
        ] = deviation_kwh.sum()
        cut = (drivers.arrival_h == 0) | (drivers.departure_h == market.end_h)
        impossible = min_power_kw(drivers) > STANDARD_KW[-1]
        causes = {
            "because the chargers or cars are slower than those in the log, so the stays are too "
            "short (--charger-kw log takes the power from the log)": ~cut & ~impossible,
            "in sessions that cannot have happened (correct their times or their energy)": (
                ~cut & impossible
            ),
            "in stays that the run's start or end cuts short (set an earlier start or a longer "
            "horizon_h)": cut,
        }
        missed |= {cause: short_kwh[rows].sum() for cause, rows in causes.items()}
    total_kwh, all_kwh = sum(missed.values()), wanted_kwh.sum()
    if total_kwh > WARNING_SHARE * all_kwh:
        parts = [
            f"{part_kwh:,.1f} kWh {cause}"
            for cause, part_kwh in sorted(missed.items(), key=lambda part: -part[1])
            if part_kwh > total_kwh / 100
        ]
        yield WarningNote(
            f"{total_kwh / all_kwh:.1%} of the energy wanted is missed whatever the policy or the "
            f"limit: {'; '.join(parts)}."
        )


def _highest_ratings_kw(drivers: DriverTable, sites: Sequence[Site]) -> Floats:
    """Return each car's power. A car that names no charger may get the fastest one of its lot."""
    rating_kw = ratings_kw(drivers, sites)
    for site in sites:
        if fastest_kw := max((group.kw or 0.0 for group in site.chargers), default=0.0):
            may_get = (drivers.lot == site.name) & (drivers.charger == "") & ~drivers.parking_only
            rating_kw = np.maximum(rating_kw, np.minimum(fastest_kw, drivers.max_kw) * may_get)
    return rating_kw


def _in_steps_kwh(
    drivers: DriverTable, room_kwh: Floats, rating_kw: Floats, market: Market
) -> Floats:
    """Return the energy at full power from each car's first step boundary.

    In the step that fills a battery, the remaining energy is spread over the whole step.
    """
    step_h, first_h = market.step_h[0], market.next_boundary_h(drivers.arrival_h)
    hours = np.maximum(drivers.departure_h - first_h, 0.0)
    full_h = room_kwh // np.maximum(rating_kw * step_h, 1e-12) * step_h
    last_step_h = (market.end_h - first_h - full_h).clip(1e-12, step_h)  # the run may end in it
    top_up_kw = np.minimum((room_kwh - rating_kw * full_h) / last_step_h, rating_kw)
    return rating_kw * np.minimum(hours, full_h) + top_up_kw * (hours - full_h).clip(0, last_step_h)
