"""The power of the chargers and cars in a log, as logged or as implied by its sessions."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ...agents.settings.site import USUAL_KW, Site
from ...grid.basics.arrays import Flags, Floats
from ..readers.columns.options import SessionFiles
from .drivers import DriverTable

# The standard ratings of chargers. No session draws more than the last, unless the log records a
# higher power.
STANDARD_KW = np.array([USUAL_KW, 7.4, 11, 22, 43, 50, 75, 100, 150, 175, 250, 350, 400])
FASTEST_AC_KW = 43.0
SLOWEST_CAR_KW, FASTEST_USUAL_CAR_KW = 3.6, 11.0  # 16 A on one phase, and on three
USUAL_SHARE = 0.9  # an inferred rating is enough for this share of a charger's sessions
TOO_FAST = 1.5  # a session that needs over this multiple of its charger's rating is suspect
_MARGIN = 1 + 1e-9  # lets a car that needs its whole stay finish despite rounding errors


def need_kwh(drivers: DriverTable) -> Floats:
    """Return the energy that each car needs, measured at the plug."""
    return np.maximum(drivers.target_kwh - drivers.arrival_kwh, 0.0) / drivers.charge_efficiency


def min_power_kw(drivers: DriverTable) -> Floats:
    """Return the lowest constant power that delivers each car's energy within its stay."""
    return need_kwh(drivers) / np.maximum(drivers.departure_h - drivers.arrival_h, 1e-9) * _MARGIN


def ratings_kw(drivers: DriverTable, sites: Sequence[Site]) -> Floats:
    """Return the lower of each car's own power limit and its charger's rating."""
    usual_kw = pd.Series(drivers.lot).map({site.name: site.charger_kw for site in sites})
    charger_kw = np.where(drivers.charger_kw > 0, drivers.charger_kw, usual_kw.to_numpy(float))
    return np.minimum(charger_kw, drivers.max_kw) * ~drivers.parking_only


def impossible_sessions(drivers: DriverTable, table: pd.DataFrame) -> Flags:
    """Flag the sessions whose energy no charger could deliver within their stay."""
    logged_kw = table[["charger_kw", "max_kw"]].max(axis=1).to_numpy(float)
    return min_power_kw(drivers) > np.fmax(1.1 * logged_kw, STANDARD_KW[-1])


def too_fast_sessions(drivers: DriverTable, table: pd.DataFrame, sites: Sequence[Site]) -> Flags:
    """Flag the sessions that need far more power than their charger's given or inferred rating."""
    listed_kw, _ = _listed_chargers(drivers, sites, [])
    own_kw = {site.name: site.charger_kw for site in sites if not takes_power_from_log(site)}
    lot_kw = pd.Series(drivers.lot).map(own_kw).to_numpy(float)
    rating_kw = np.where(np.isnan(lot_kw), _logged_rating_kw(drivers, table), lot_kw)
    return min_power_kw(drivers) > TOO_FAST * np.where(listed_kw > 0, listed_kw, rating_kw)


def assign_powers(
    drivers: DriverTable,
    table: pd.DataFrame,
    sites: tuple[Site, ...],
    options: SessionFiles,
    notes: list[str],
) -> tuple[DriverTable, tuple[Site, ...]]:
    """Set the power of each session's charger and car, and each lot's usual charger rating."""
    listed_kw, listed_dc = _listed_chargers(drivers, sites, notes)
    from_log = np.isin(drivers.lot, [site.name for site in sites if takes_power_from_log(site)])
    drivers = replace(drivers, charger_kw=listed_kw)
    if (chosen := from_log & (listed_kw == 0)).any():
        drivers = _chargers_from_log(drivers, table, chosen, notes)
    if count := int((impossible := impossible_sessions(drivers, table)).sum()):
        notes.append(
            f"{count:,} sessions ({need_kwh(drivers)[impossible].sum():,.0f} kWh) are impossible "
            f"as logged: their energy would need more than {STANDARD_KW[-1]:g} kW for their whole "
            "stay. They receive only what their charger can deliver."
        )
    by_lot = pd.Series(drivers.charger_kw).where(chosen).groupby(drivers.lot)
    usual_kw = by_lot.quantile(0.5, "lower").dropna()
    sites = tuple(with_charger_rating(site, usual_kw.get(site.name, USUAL_KW)) for site in sites)
    if options.car_power == "estimate":
        drivers = _estimate_car_powers(drivers, table, sites, notes)
    if options.taper != "none":
        drivers = _apply_taper(drivers, table, sites, listed_dc | (options.taper == "all"), notes)
    return replace(drivers, declared_max_kw=drivers.max_kw), sites


def takes_power_from_log(site: Site) -> bool:
    """Return whether a lot's charger rating is to be taken from the log."""
    return isinstance(site.charger_kw, str)


def with_charger_rating(site: Site, charger_kw: float = USUAL_KW) -> Site:
    """Return the lot with this charger rating, unless it has a rating of its own."""
    if takes_power_from_log(site):
        return site.model_copy(update={"charger_kw": float(charger_kw)})
    return site


def _listed_chargers(
    drivers: DriverTable, sites: Sequence[Site], notes: list[str]
) -> tuple[Floats, Flags]:
    """Return each session's rating in `lots.chargers`, or 0, and whether that charger is DC."""
    rating_kw, dc = np.zeros(len(drivers)), np.zeros(len(drivers), bool)
    listing = {site.name: site for site in sites if site.chargers}
    places = pd.DataFrame({"lot": drivers.lot, "charger": drivers.charger})
    unlisted = []
    for (lot, name), rows in places.groupby(["lot", "charger"]).indices.items() if listing else ():
        if lot in listing and (group := listing[lot].group_of(name)):
            rating_kw[rows], dc[rows] = group.kw or 0.0, group.dc
        elif lot in listing and name:
            unlisted.append(name)
    if unlisted:
        some = ", ".join(unlisted[:5]) + ", …" * (len(unlisted) > 5)
        notes.append(
            "These chargers in the log are not in lots.chargers, so their rating comes from "
            f"lots.charger_kw: {some}."
        )
    if listing and not drivers.charger.any():
        notes.append(
            "The log names no chargers, so each car uses the first free charger in lots.chargers."
        )
    return rating_kw, dc


def _drawn_kw(drivers: DriverTable, table: pd.DataFrame) -> Floats:
    """Return each session's mean power over its logged charging time, or else over its stay."""
    charging_h = table["charging_h"].where(table["charging_h"] > 0).to_numpy(float)
    return np.fmax(min_power_kw(drivers), need_kwh(drivers) / charging_h)


def _logged_rating_kw(drivers: DriverTable, table: pd.DataFrame) -> Floats:
    """Return the logged rating, or else the lowest standard one that suits the sessions."""
    rated_kw, peak_kw = (table[name].to_numpy(float) for name in ("charger_kw", "max_kw"))
    possible = ~impossible_sessions(drivers, table)
    seen_kw = pd.Series(np.where(np.isnan(peak_kw), _drawn_kw(drivers, table), peak_kw))
    by_charger = seen_kw.where(possible & (seen_kw > 0)).groupby([drivers.lot, drivers.charger])
    usual_kw = by_charger.transform("quantile", USUAL_SHARE).to_numpy(float)
    return np.where(np.isnan(rated_kw), _standard_kw(np.fmax(usual_kw, peak_kw)), rated_kw)


def _chargers_from_log(
    drivers: DriverTable, table: pd.DataFrame, chosen: Flags, notes: list[str]
) -> DriverTable:
    """Give the chosen sessions their charger's rating, or more where their energy needs it."""
    rated_kw, peak_kw = (table[name].to_numpy(float) for name in ("charger_kw", "max_kw"))
    possible, needed_kw = ~impossible_sessions(drivers, table), min_power_kw(drivers)
    given_kw = _logged_rating_kw(drivers, table)
    # The logged energy is trusted most, so a session gets the power that this energy needs.
    raised = chosen & possible & (needed_kw > np.minimum(given_kw, drivers.max_kw))
    charger_kw = np.where(raised, np.maximum(given_kw, needed_kw), given_kw)
    notes += _rating_notes(given_kw, rated_kw, peak_kw, chosen, raised)
    return replace(
        drivers,
        charger_kw=np.where(chosen, charger_kw, drivers.charger_kw),
        max_kw=np.where(raised, np.maximum(drivers.max_kw, needed_kw), drivers.max_kw),
    )


def _standard_kw(power_kw: Floats) -> Floats:
    place = STANDARD_KW.searchsorted(np.nan_to_num(power_kw) - 1e-6)
    return np.where(place < len(STANDARD_KW), STANDARD_KW.take(place, mode="clip"), power_kw)


def _rating_notes(
    given_kw: Floats, rated_kw: Floats, peak_kw: Floats, chosen: Flags, raised: Flags
) -> Iterator[str]:
    rated, peaked = ~np.isnan(rated_kw), ~np.isnan(peak_kw)
    sources = {
        "the ratings in the log": chosen & rated,
        "the peak power in the log": chosen & ~rated & peaked,
        "the energy and duration of the sessions": chosen & ~rated & ~peaked,
    }
    parts = [
        f"{_format_range_kw(given_kw[rows])} for {rows.sum():,} sessions, based on {source}"
        for source, rows in sources.items()
        if rows.any()
    ]
    yield f"No charger rating was given (--charger-kw). The run assumes {'; '.join(parts)}."
    if raised.any():
        yield (
            f"{raised.sum():,} sessions have more energy than their charger's rating, or their "
            "logged peak power, could deliver during their stay. Their power is raised just "
            "enough to deliver the logged energy."
        )


def _format_range_kw(power_kw: Floats) -> str:
    low, high = f"{power_kw.min():.3g}", f"{power_kw.max():.3g}"
    return f"{low} kW" if low == high else f"{low} to {high} kW"


def _estimate_car_powers(
    drivers: DriverTable, table: pd.DataFrame, sites: Sequence[Site], notes: list[str]
) -> DriverTable:
    """Estimate the power of each owner's car from that owner's sessions.

    The mean power of a session is a lower bound on the car's power. The highest mean may be a
    logging error, so the second highest is used. If that is below the power of any real car, the
    car was idle for part of every stay, and its power is a guess. No session gets less than its own
    mean power.
    """
    rating_kw = ratings_kw(drivers, sites)
    timed = (table["charging_h"] > 0).to_numpy()
    drawn_kw = pd.Series(_drawn_kw(drivers, table)).where(~impossible_sessions(drivers, table))
    on_ac = rating_kw <= FASTEST_AC_KW
    by_car = drawn_kw.groupby([drivers.owner, on_ac])
    shown_kw = by_car.transform(lambda own: own.nlargest(2).min()).to_numpy(float)
    idled = ~timed & (shown_kw < 0.9 * SLOWEST_CAR_KW)
    guess_kw = (SLOWEST_CAR_KW + np.minimum(rating_kw, FASTEST_USUAL_CAR_KW)) / 2
    car_kw = np.fmax(np.where(idled, guess_kw, shown_kw), drawn_kw.to_numpy(float))
    # Without a charging time, an estimate needs the owner's other sessions.
    known = np.isinf(drivers.max_kw) & (timed | (table["owner"].notna().to_numpy() & on_ac))
    known &= ~np.isnan(car_kw)
    max_kw = np.where(known, np.minimum(car_kw.clip(SLOWEST_CAR_KW), rating_kw), drivers.max_kw)
    if known.any():
        notes.append(
            f"The cars' maximum charging power is estimated for {known.sum():,} sessions, at "
            f"{_format_range_kw(max_kw[known])}. For {(known & idled).sum():,} of them it is only "
            "a guess, because all the owner's stays are much longer than charging would take."
        )
    elif np.isinf(drivers.max_kw).any():
        notes.append("No car's power could be estimated: the log has no owners or charging times.")
    return replace(drivers, max_kw=max_kw)


def _apply_taper(
    drivers: DriverTable,
    table: pd.DataFrame,
    sites: Sequence[Site],
    forced: Flags,
    notes: list[str],
) -> DriverTable:
    """Apply the charging curve to DC cars with a logged state of charge, scaled to their rating."""
    rating_kw = ratings_kw(drivers, sites)
    on_dc = np.where(table["dc"].isna(), rating_kw > FASTEST_AC_KW, table["dc"] == 1)
    # Without a logged state of charge, a car's position on the curve is unknown.
    in_kwh = table["arrival_kwh"].notna() & table["battery_kwh"].notna()
    logged = (table["arrival_soc"].notna() | in_kwh).to_numpy()
    holds_more = drivers.battery_kwh > need_kwh(drivers) * drivers.charge_efficiency
    tapers = (on_dc | forced) & logged & holds_more
    taper_kw = np.full(len(drivers), np.inf)
    for site in sites:
        rows = np.flatnonzero(tapers & (drivers.lot == site.name))
        taper_kw[rows] = _fitting_peak_kw(drivers[rows], rating_kw[rows], site)
    if tapers.any():
        notes.append(
            f"{tapers.sum():,} cars follow the charging curve, so their power falls as the "
            f"battery fills (sessions.taper). For {(taper_kw > rating_kw)[tapers].sum():,} of "
            "them the curve is scaled up, so that they can take the logged energy within their "
            "stay."
        )
    return replace(drivers, taper_kw=taper_kw)


def _fitting_peak_kw(cars: DriverTable, rating_kw: Floats, site: Site) -> Floats:
    """Find the lowest curve peak, from the rating up, that charges each car in time."""
    stay_h = (cars.departure_h - cars.arrival_h) / _MARGIN

    def fits(peak_kw: Floats) -> Flags:
        tried = replace(cars, taper_kw=peak_kw)
        return site.curve.hours(tried, cars.arrival_kwh, cars.target_kwh, rating_kw) <= stay_h

    # at the upper end, the curve never limits the power
    low_kw, high_kw = rating_kw, rating_kw / site.curve.shares.min()
    for _ in range(20):
        enough = fits(middle_kw := (low_kw + high_kw) / 2)
        low_kw, high_kw = np.where(enough, low_kw, middle_kw), np.where(enough, middle_kw, high_kw)
    return np.where(fits(rating_kw), rating_kw, high_kw)
