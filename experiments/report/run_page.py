"""The contents of a run's report."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from ...agents.contracts.retail import Retail
from ...world.explanations.steps import has_flows
from ...world.outputs.logged_run import LoggedRun, place_of
from ...world.outputs.overview import money, number, overview, routine_notes
from ..plots.feeder_layout import figure_size
from ..plots.meter import plot_meter
from ..plots.money import plot_money
from ..plots.outage import plot_outage, plot_voltage
from ..plots.power import plot_power
from ..plots.selection import busiest_h, day_around, lowest_voltage_h, solves_power_flow
from ..plots.site import plot_day, plot_site
from ..plots.stays import plot_charge, plot_stays
from .parts import Picture, Tile, picture, policy_in_words
from .replay import replay_data

_MOST_DAYS = 4  # a longer run is plotted for one day, or its stays would be unreadable
_SHORT_KWH = 0.005  # less would be shown as 0.00


def run_contents(result: LoggedRun, from_h: float | None) -> dict[str, Any]:
    """Return the variables of run.html."""
    calendar, lots = result.calendar, len(result.record["lots"])
    span = f"{calendar.horizon_h:g} h"
    if calendar.start:
        span = f"{calendar.describe(0)} to {calendar.describe(calendar.horizon_h)}"
    facts = [span, f"{calendar.step_minutes:g}-minute steps", f"seed {result.seed}"]
    return {
        "title": f"Charging at {place_of(result.record['scenario'])}",
        "description": _description(result),
        "facts": facts + [f"{lots:,} lots"] * (lots > 1),
        "tiles": list(_run_tiles(result)),
        "warnings": result.summary["warnings"],
        "notes": routine_notes(result.summary),
        "blocks": list(overview(result.summary, result.currency)),
        "replay": replay_data(result, from_h),
        "pictures": list(_run_pictures(result)),
    }


def _description(result: LoggedRun) -> str:
    scenario, visits = result.record["scenario"], result.summary["sessions"]["total"]
    about = scenario.get("description", "").rstrip(".")
    if scenario["name"] == "replay" or not about:
        logged = scenario.get("sessions", {}).get("files")
        about = f"{visits:,} visits" + " from a charging log" * bool(logged)
    return f"{about}. The policy is {policy_in_words(result.policy)}"


def _run_tiles(result: LoggedRun) -> Iterator[Tile]:
    summary, cash = result.summary, partial(money, currency=result.currency)
    sessions, energy_kwh = summary["sessions"], summary["energy_kwh"]
    bill, gained = summary["bill"], f"{number(energy_kwh['delivered'], 0)} kWh delivered"
    parts = [f"{part} {cash(bill[part])}" for part in ("energy", "demand", "fixed") if bill[part]]
    yield Tile(
        "Bill from the grid",
        cash(bill["total"]),
        ", ".join(parts) if len(parts) > 1 else "energy charges minus export income",
    )
    if "delivered_share" in summary:
        yield Tile("Energy delivered", f"{summary['delivered_share']:.1%}", gained)
    # The default contract has an arbitrary price, so its profit is not shown.
    if result.record["scenario"].get("contract") != Retail().model_dump():
        yield Tile("Profit", cash(result.profit), f"energy margin {cash(summary['energy_margin'])}")
        yield Tile("Owners' cost", cash(summary["owners_cost"]), f"for {gained}")
    missed_counts = {"turned away": sessions["turned_away"], "did not arrive": sessions["no_show"]}
    missed = ", ".join(f"{n:,} {outcome}" for outcome, n in missed_counts.items() if n)
    booked = f"of {sessions['total'] - sessions['stayed_away']:,} who booked"
    yield Tile("Served", f"{sessions['served']:,}", f"{booked}; {missed}" if missed else booked)
    if sessions["stayed_away"]:
        wanted = f"they wanted {number(energy_kwh['stayed_away'], 0)} kWh"
        yield Tile("Stayed away", f"{sessions['stayed_away']:,}", wanted)
    if sessions["queued"]:
        wait = f"served cars waited {number(60 * summary['mean_wait_h'], 1)} min on average"
        yield Tile("Queued", f"{sessions['queued']:,}", wait)
    short = (result.visits["unmet_kwh"] >= _SHORT_KWH).sum()
    yield Tile(
        "Left below target", f"{short:,}", f"{number(energy_kwh['unmet'], 1)} kWh of unmet energy"
    )
    imported = f"{number(energy_kwh['imported'], 0)} kWh imported"
    yield Tile("Instantaneous peak import", f"{number(summary['peak_import_kw'], 0)} kW", imported)
    if made_kwh := energy_kwh["solar"]:
        exported, curtailed = (number(energy_kwh[key], 0) for key in ("exported", "curtailed"))
        lost = f"{exported} kWh exported, {curtailed} kWh curtailed"
        yield Tile("Solar", f"{number(made_kwh, 0)} kWh", lost)
    if "co2_kg" in summary:
        yield Tile("CO₂", f"{number(summary['co2_kg'], 0)} kg", "of the imported energy")
    if "min_v_pu" in (flow := summary.get("power_flow", {})):
        yield Tile(
            "Lowest voltage",
            f"{flow['min_v_pu']:.3f} pu",
            f"{number(flow['loss_kwh'], 0)} kWh lost in lines",
        )
    if feeder := summary.get("feeder"):
        island = f"lots supplied {number(energy_kwh['island'], 0)} kWh to islands"
        yield Tile("Energy not supplied", f"{number(feeder['ens_kwh'], 0)} kWh", island)


def _run_pictures(result: LoggedRun) -> Iterator[Picture]:
    caption = "Import from the grid is above zero, and export is below. The price is at the top."
    yield picture(partial(plot_power, result), 4.2, caption)
    day, that_day = None, ""
    if result.calendar.horizon_h > 24 * _MOST_DAYS:
        day = day_around(result, busiest_h(result))
        that_day = " This is the day of the highest load."
        caption = "The mean power at each time of day, from Monday to Friday."
        yield picture(partial(plot_day, result), 3.8, caption)
    parts = ("building", "solar", "battery")
    if any(site.get(part) for site in result.record["lots"] for part in parts):
        caption = f"Consumption is above zero, and generation is below.{that_day}"
        yield picture(partial(plot_site, result, hours=day), 4.0, caption)
    if "measured" in result.record:
        caption = "The simulated load and the measured load."
        yield picture(partial(plot_meter, result), 3.8, caption)
    if len(result.visits):
        caption = (
            "Each bar is a stay. Its colours show where it differs from the booking." + that_day
        )
        yield picture(partial(plot_stays, result, hours=day), 4.8, caption)
    if has_flows(result) and result.summary["sessions"]["served"]:
        caption = "The state of charge of each parked vehicle. Darker means fuller." + that_day
        yield picture(partial(plot_charge, result, hours=day), 4.6, caption)
    if lines := result.payments["line"].nunique():
        caption = "Bars to the right are income, and bars to the left are costs."
        yield picture(partial(plot_money, result), 2.6 + 0.26 * lines, caption)
    if result.feeder is None:
        return
    height_in = figure_size(result.feeder)[1] + 0.8
    if solves_power_flow(result):
        caption = "The lowest voltage anywhere on the feeder."
        yield picture(partial(plot_voltage, result), 3.6, caption)
        caption = "The feeder when its voltage was lowest."
        yield picture(partial(plot_outage, result, lowest_voltage_h(result)), height_in, caption)
    if len(result.supply):
        caption = (
            "The feeder when islands supplied the most power. If no island formed, it is shown "
            "when the outage was largest."
        )
        yield picture(partial(plot_outage, result), height_in, caption)
