"""The sessions of a real log as drivers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...agents.site import Site
from ...grid.errors import InputError, did_you_mean
from ...grid.prices import Floats
from ..calendar import Calendar
from .drivers import Drivers, Names


def replayed(
    table: pd.DataFrame, calendar: Calendar, sites: Sequence[Site], battery_kwh: float | None
) -> tuple[Drivers, list[str]]:
    """Drivers who come and go as logged and need what they were given, and what was assumed."""

    def column(name: str) -> Floats:
        return table[name].to_numpy(float, na_value=np.nan)

    need_kwh, stored_kwh = column("energy_kwh"), column("arrival_kwh")
    size_kwh = _filled(column("battery_kwh"), np.nan if battery_kwh is None else battery_kwh)
    notes = _assumptions(table, size_kwh, stored_kwh)
    # Where the log is silent, a car leaves full, and its battery holds just what is known of it.
    stored_kwh = _filled(stored_kwh, np.fmax(size_kwh - need_kwh, 0.0))
    size_kwh = np.fmax(size_kwh, stored_kwh + need_kwh)
    ev = table["id"].to_numpy(object)
    drivers = Drivers.of(
        ev=ev,
        owner=np.where(table["owner"].isna(), ev, table["owner"].to_numpy(object)),
        lot=_lots(ev, table["lot"], sites, notes),
        arrival_h=calendar.hours(table["arrival"]),
        departure_h=calendar.hours(table["departure"]),
        battery_kwh=size_kwh,
        arrival_kwh=stored_kwh,
        target_kwh=stored_kwh + need_kwh,
        max_kw=_filled(column("max_kw"), np.inf),
        declared_departure_h=calendar.hours(table["declared_departure"]),
        declared_target_kwh=stored_kwh + _filled(column("declared_energy_kwh"), need_kwh),
    )
    return drivers, notes


def _filled(values: Floats, fallback: Any) -> Floats:
    return np.where(np.isnan(values), fallback, values)


def _lots(ev: Names, names: pd.Series, sites: Sequence[Site], notes: list[str]) -> Names:
    known = [site.name for site in sites]
    if names.isna().all():
        if len(known) > 1:
            notes.append("The log names no lots, so its sessions go to each lot in turn.")
        return np.resize(np.array(known, dtype=object), len(names))
    if len(known) == 1:
        return np.full(len(names), known[0], dtype=object)
    if not (listed := names.isin(known)).all():
        name = names[~listed].iloc[0]
        which = "no lot" if pd.isna(name) else f"the lot {name!r}, which is not in the scenario"
        raise InputError(
            f"the session {ev[~listed][0]!r} names {which}. {did_you_mean(str(name), known)}"
        )
    return names.to_numpy(object)


def _assumptions(table: pd.DataFrame, size_kwh: Floats, stored_kwh: Floats) -> list[str]:
    silences = {
        "no battery size: each holds just the energy it was given": np.isnan(size_kwh),
        "no charge on arrival: each arrives short of full by the energy it was given": (
            np.isnan(stored_kwh) & ~np.isnan(size_kwh)
        ),
        "no power limit: each takes what the charger gives": table["max_kw"].isna(),
        "no declared departure": table["declared_departure"].isna(),
    }
    return [
        f"{count:,} of {len(table):,} sessions have {what}."
        for what, silent in silences.items()
        if (count := int(silent.sum()))
    ]
