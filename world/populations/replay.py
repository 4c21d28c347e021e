"""Conversion of the sessions in a charging log to drivers."""

from typing import Any

import numpy as np
import pandas as pd

from ...agents.settings.site import Site
from ...grid.basics.arrays import Floats
from ...grid.basics.calendar import Calendar
from ...grid.basics.errors import InputError, did_you_mean
from ..readers.columns.headers import caseless
from ..readers.columns.options import SessionFiles
from .drivers import DriverTable, Names


def drivers_from_log(
    table: pd.DataFrame, calendar: Calendar, lot: Names, options: SessionFiles
) -> tuple[DriverTable, list[str]]:
    """Build drivers with the logged times and energies, with notes on what was assumed."""

    def column(name: str) -> Floats:
        return table[name].to_numpy(float, na_value=np.nan)

    # The logged energy is measured at the plug, so the battery gains less.
    efficiency = options.charge_efficiency
    need_kwh = column("energy_kwh") * efficiency
    asked_kwh = _filled(column("declared_energy_kwh") * efficiency, need_kwh)
    risen = column("departure_soc") - column("arrival_soc")
    size_kwh = _filled(column("battery_kwh"), need_kwh / np.where(risen > 0, risen, np.nan))
    size_kwh = _filled(size_kwh, options.battery_kwh or np.nan)
    stored_kwh = _filled(column("arrival_kwh"), column("arrival_soc") * size_kwh)
    notes = _missing_value_notes(table, size_kwh, stored_kwh)
    says_charge = ~np.isnan(stored_kwh)
    # Where the log has no figures, a car leaves full, and its battery is just large enough.
    stored_kwh = _filled(stored_kwh, np.fmax(size_kwh - need_kwh, 0.0))
    size_kwh = np.fmax(size_kwh, stored_kwh + need_kwh)
    ev = table["id"].to_numpy(object)
    drivers = DriverTable.of(
        ev=ev,
        owner=np.where(table["owner"].isna(), ev, table["owner"].to_numpy(object)),
        lot=lot,
        excuse="as in the log",
        arrival_h=calendar.hours(table["arrival"]),
        departure_h=calendar.hours(table["departure"]),
        battery_kwh=size_kwh,
        arrival_kwh=stored_kwh,
        target_kwh=stored_kwh + need_kwh,
        max_kw=_filled(column("max_kw"), np.inf),
        declared_departure_h=calendar.hours(table["declared_departure"]),
        declared_target_kwh=stored_kwh + asked_kwh,
        min_kwh=options.min_soc * size_kwh,
        # A lot that does not know the energy needed charges until the car stops.
        max_kwh=stored_kwh + need_kwh if options.lot_knows == "declared" else np.inf,
        says_energy=table["declared_energy_kwh"].notna().to_numpy(),
        says_charge=says_charge,
        charge_efficiency=efficiency,
        discharge_efficiency=options.discharge_efficiency,
        charger=table["charger"].fillna("").to_numpy(object),
    )
    return drivers, notes


def _filled(values: Floats, fallback: Any) -> Floats:
    return np.where(np.isnan(values), fallback, values)


def assign_lots(
    table: pd.DataFrame, sites: tuple[Site, ...], notes: list[str]
) -> tuple[tuple[Site, ...], Names]:
    """Return the lots of a replay, and the name of each session's lot.

    If the scenario has one lot, it is copied for each lot that the log names.
    """
    names, known = table["lot"], [site.name for site in sites]
    if names.isna().all():
        if len(sites) > 1:
            notes.append(
                "The log names no lots, so its sessions are assigned to the scenario's lots in "
                "turn."
            )
        return sites, np.resize(np.array(known, dtype=object), len(names))
    names = _unify_letter_case(names, known, notes)
    if len(sites) == 1:
        if blank := int(names.isna().sum()):
            notes.append(
                f"{blank:,} sessions name no lot. They are put in a separate lot, {known[0]!r}."
            )
        names = names.fillna(known[0])
        if (count := names.nunique()) > 1:
            notes.append(
                f"The log names {count} lots. Each is simulated separately, with the spaces and "
                "power limits of the scenario's lot."
            )
        sites = tuple(sites[0].model_copy(update={"name": n}) for n in sorted(names.unique()))
    elif len(unknown := table[~names.isin(known)]):
        ev, name = unknown.iloc[0][["id", "lot"]]
        which = "no lot" if pd.isna(name) else f"the lot {name!r}, which is not in the scenario"
        raise InputError(f"the session {ev!r} names {which}. {did_you_mean(str(name), known)}")
    return sites, names.to_numpy(object)


def _unify_letter_case(names: pd.Series, known: list[str], notes: list[str]) -> pd.Series:
    """Merge lot names that differ only in letter case, unless the scenario has both."""
    logged = list(names.value_counts(sort=False).sort_values(ascending=False, kind="stable").index)
    # The spelling kept is the scenario's, or else the log's commonest.
    usual = {caseless(name): name for name in reversed([*known, *logged])}
    respelt = {n: usual[caseless(n)] for n in logged if n not in known and n != usual[caseless(n)]}
    if respelt:
        pairs = ", ".join(f"{old!r} is read as {new!r}" for old, new in list(respelt.items())[:5])
        more = ", …" * (len(respelt) > 5)
        notes.append(f"Letter case is ignored in the names of lots: {pairs}{more}.")
    return names.replace(respelt)


def _missing_value_notes(table: pd.DataFrame, size_kwh: Floats, stored_kwh: Floats) -> list[str]:
    gaps = {
        (
            "no battery size, so each battery is assumed to be just large enough for the "
            "session's energy"
        ): np.isnan(size_kwh),
        (
            "no state of charge on arrival, so each car is assumed to be full once it has the "
            "logged energy"
        ): (np.isnan(stored_kwh) & ~np.isnan(size_kwh)),
        "no logged power limit for the car": table["max_kw"].isna(),
        "no declared departure time": table["declared_departure"].isna(),
    }
    return [
        f"{count:,} of {len(table):,} sessions have {what}."
        for what, missing in gaps.items()
        if (count := int(missing.sum()))
    ]
