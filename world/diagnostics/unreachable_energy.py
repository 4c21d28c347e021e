"""Energy that a run's own assumptions put out of reach, whatever the policy and the limits."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...agents.settings.site import Site
from ...grid.basics.arrays import Floats
from ...grid.basics.errors import WarningNote
from ...grid.market.prices import Market
from ..populations.drivers import DriverTable
from ..populations.logged_power import STANDARD_KW, min_power_kw, need_kwh, ratings_kw

WORTH_A_WORD = 0.01  # of all the energy wanted


def out_of_reach(
    drivers: DriverTable, sites: Sequence[Site], market: Market, logged: bool, step_mend: str
) -> Iterator[WarningNote]:
    """A warning if over 1% is missed by waiting for steps or, in a log, by too little power.

    In a drawn population, a stay that is too short for its charger is the scenario's own doing.
    """
    wanted_kwh = need_kwh(drivers) * ~drivers.no_show
    rating_kw = ratings_kw(drivers, sites)
    stay_h = drivers.departure_h - drivers.arrival_h
    at_once_kwh = np.minimum(wanted_kwh, rating_kw * stay_h)
    missed: dict[str, float] = {}
    if not market.between_steps:
        in_steps_kwh = _in_steps_kwh(drivers, wanted_kwh, rating_kw, market)
        why = f"because power changes only at step boundaries ({step_mend})"
        missed[why] = (at_once_kwh - in_steps_kwh).sum()
    if logged:
        cut = (drivers.arrival_h == 0) | (drivers.departure_h == market.end_h)
        short_kwh = wanted_kwh - at_once_kwh
        void = min_power_kw(drivers) > STANDARD_KW[-1]
        causes = {
            "because the chargers or cars are slower than the log's were (--charger-kw log takes "
            "their power from it)": ~cut & ~void,
            "in sessions that cannot have happened (mend their times or energy)": ~cut & void,
            "in stays that the run's start or end cuts short (widen start and horizon_h)": cut,
        }
        missed |= {why: short_kwh[rows].sum() for why, rows in causes.items()}
    total_kwh, all_kwh = sum(missed.values()), wanted_kwh.sum()
    if total_kwh > WORTH_A_WORD * all_kwh:
        parts = [
            f"{part_kwh:,.1f} kWh {why}"
            for why, part_kwh in sorted(missed.items(), key=lambda part: -part[1])
            if part_kwh > total_kwh / 100
        ]
        yield WarningNote(
            f"{total_kwh / all_kwh:.1%} of the energy wanted is missed whatever the policy or the "
            f"limit: {'; '.join(parts)}."
        )


def _in_steps_kwh(
    drivers: DriverTable, wanted_kwh: Floats, rating_kw: Floats, market: Market
) -> Floats:
    """What full power gives from each car's first boundary, its last top-up spread over a step."""
    step_h = market.step_h[0]
    hours = np.maximum(drivers.departure_h - market.next_boundary_h(drivers.arrival_h), 0.0)
    full_h = wanted_kwh // np.maximum(rating_kw * step_h, 1e-12) * step_h
    top_up_kwh = (wanted_kwh - rating_kw * full_h) * ((hours - full_h) / step_h).clip(0, 1)
    return rating_kw * np.minimum(hours, full_h) + top_up_kwh
