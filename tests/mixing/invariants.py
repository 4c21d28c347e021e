"""What must hold in any run, checked from its log alone."""

import re
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from parkwatt.agents.settings.site import Site
from parkwatt.world import stories

EPS = 1e-6
# The words of a warning, and the causes that `explain` must then name. None stands for any.
WARNED_CAUSES = {
    "because the chargers or cars are slower": ["stay_too_short"],
    "because drivers left earlier": ["left_early", "arrived_late", "arrived_emptier"],
    "in sessions that cannot have happened": ["stay_too_short"],
    "in stays that the run's start or end cuts short": ["stay_too_short", "run_ended"],
    "because the power is too low for the length": None,
    "because power changes only at step boundaries": None,
}


def close(first, second):
    return np.allclose(first, second, rtol=0, atol=EPS)


def check_run(result):
    assert result.events.time_h.is_monotonic_increasing
    check_money(result)
    check_causes(result)
    if result.record["scenario"]["log"] != "events":
        check_cars(result)
        for site in result.record["lots"]:
            check_lot(result, Site(**site))
    assert close(result.meter.bought_kwh.sum(), result.meter.sold_kwh.sum())


def check_money(result):
    summary, payments = result.summary, result.payments
    assert np.isfinite(payments.amount).all()
    assert close(sum(summary["balances"].values()), 0)
    for role, prefix in (("owners", "owner:"), ("lots", "lot:"), ("grid", "grid")):
        side = payments.payee.str.startswith(prefix) * 1 - payments.payer.str.startswith(prefix)
        assert close(summary["balances"][role], payments.amount @ side)
    for parts in (summary["lines"].values(), [lot["profit"] for lot in summary["lots"].values()]):
        assert close(sum(parts), summary["balances"]["lots"])


def check_cars(result):
    """Each battery holds what flowed into it, and keeps to its limits and its charging curve."""
    sites = {site["name"]: Site(**site) for site in result.record["lots"]}
    for car in result.visits.query("outcome == 'served'").itertuples():
        own, site = result.flows[result.flows.ev == car.ev], sites[car.lot]
        power_kw, energy_kwh = own.power_kw.to_numpy(), own.energy_kwh.to_numpy()
        assert (own.start_h >= car.arrival_h).all() and (own.end_h <= car.departure_h).all()
        rating_kw = min(car.charger_kw, car.max_kw) * (not car.parking_only)
        assert (power_kw <= rating_kw + EPS).all()
        assert (-power_kw <= rating_kw * site.v2g * car.allows_v2g + EPS).all()
        into_kwh, out_kwh = energy_kwh.clip(0), (-energy_kwh).clip(0)
        assert close([into_kwh.sum(), out_kwh.sum()], [car.charged_kwh, car.discharged_kwh])
        assert car.charged_kwh <= car.max_intake_kwh + EPS
        gain_kwh = into_kwh * car.charge_efficiency - out_kwh / car.discharge_efficiency
        stored_kwh = car.arrival_kwh + gain_kwh.cumsum()
        assert close(own.stored_kwh, stored_kwh)
        assert close(car.final_kwh, car.arrival_kwh + gain_kwh.sum())
        assert (stored_kwh[into_kwh > 0] <= min(car.max_kwh, car.battery_kwh) + EPS).all()
        assert (stored_kwh[out_kwh > 0] >= car.min_kwh - EPS).all()
        before_kwh = pd.Series(stored_kwh - gain_kwh)
        if not result.between_steps:  # the car holds its curve's mean power over the whole step
            step = result.calendar.edges_h.searchsorted(own.start_h, "right")
            before_kwh = before_kwh.groupby(step).cummin()
        for kw, soc in zip(power_kw, before_kwh / car.battery_kwh, strict=True):
            stairs = site.curve.shares[min(int(20 * soc + EPS), 19) :]
            assert kw <= car.taper_kw * (stairs[0] if result.between_steps else stairs.max()) + EPS


def check_lot(result, site):
    """Energy balances in each meter reading, and the lot's limits hold as each begins."""
    meter, flows = (table[table.lot == site.name] for table in (result.meter, result.flows))
    start_h, hours = meter.start_h.to_numpy(), (meter.end_h - meter.start_h).to_numpy()
    assert close(hours.sum(), result.calendar.horizon_h)
    within = flows.start_h.to_numpy() == start_h[:, None]
    used_kwh = within @ flows.energy_kwh.to_numpy() + meter.building_kwh + meter.battery_kwh
    sent_kwh = meter.exported_kwh + meter.sold_kwh + meter.island_kwh
    assert close(meter.imported_kwh + meter.bought_kwh + meter.solar_kwh - sent_kwh, used_kwh)

    import_kw, export_kw = meter.import_kw.to_numpy(), meter.export_kw.to_numpy()
    assert (meter.imported_kwh <= import_kw * hours + EPS).all()
    assert (meter.exported_kwh <= export_kw * hours + EPS).all()
    assert (import_kw <= np.maximum(meter.import_limit_kw, meter.building_kwh / hours) + EPS).all()
    assert (export_kw <= meter.export_limit_kw + EPS).all()
    for key in ("import_limit_kw", "export_limit_kw"):
        assert getattr(site, key) is None or (meter[key] <= getattr(site, key)).all()

    chargers = flows.ev.map(result.visits.set_index("ev").charger)
    for circuit in site.circuits:
        power_kw = flows.power_kw.to_numpy() * np.array([circuit.has(name) for name in chargers])
        assert (np.abs(within @ power_kw) <= (circuit.limit_kw or np.inf) + EPS).all()
    if battery := site.battery:
        taken_kwh = meter.battery_kwh.to_numpy()
        share = np.where(taken_kwh > 0, battery.charge_efficiency, 1 / battery.discharge_efficiency)
        assert close(meter.battery_stored_kwh, battery.start_kwh + (taken_kwh * share).cumsum())
        assert (np.abs(taken_kwh) <= battery.power_kw * hours + EPS).all()

    events = result.events[result.events.lot == site.name]
    parked = events.kind.map({"arrive": 1, "depart": -1}).fillna(0).cumsum()
    assert (parked <= (site.spaces or np.inf)).all()
    if site.v2v:
        assert close(events.energy_kwh[events.kind == "v2v"].sum(), meter.v2v_kwh.sum())


def check_causes(result):
    """The causes of each shortfall add up to it, and name only things that happened."""
    told = stories(result)
    for car in result.visits.itertuples():
        story = told[car.ev]
        total_kwh = sum(cause.energy_kwh for cause in story.causes)
        assert total_kwh == pytest.approx(story.shortfall_kwh, abs=1e-5), story.headline
        happened = what_happened(result, car) if story.causes else {}
        for cause in story.causes:
            assert happened[cause.name] or cause.energy_kwh < 1e-4, (car.ev, cause)
    check_warning_agrees_with_causes(result, told)


def check_warning_agrees_with_causes(result, told):
    """Energy that a warning puts out of reach was missed, and `explain` gives the same cause."""
    visits, text = result.visits, " ".join(result.summary["warnings"])
    as_drawn = visits.outcome.isin(["served", "no_show"]).all() and not visits.waited_h.any()
    if not as_drawn or (result.events.kind == "divert").any():
        return
    at_plug_kwh = Counter()
    for car in visits.itertuples():
        for cause in told[car.ev].causes:
            at_plug_kwh[cause.name] += cause.energy_kwh / car.charge_efficiency
    for words, causes in WARNED_CAUSES.items():
        if found := re.search(rf"([\d,.]+) kWh {words}", text):
            explained_kwh = sum(at_plug_kwh[name] for name in causes or at_plug_kwh)
            assert float(found[1].replace(",", "")) <= explained_kwh + 0.051, (words, at_plug_kwh)


def what_happened(result, car):
    """Whether the tables show each possible cause of a shortfall."""
    site = next(Site(**site) for site in result.record["lots"] if site["name"] == car.lot)
    meter, flows = result.meter, result.flows[result.flows.ev == car.ev]
    meter = meter[meter.lot == car.lot]
    meter = meter[(meter.end_h > car.arrival_h) & (meter.start_h < car.departure_h)]
    edges_h, log = result.calendar.edges_h, result.record["scenario"]["log"]
    stay_h, need_kwh = car.departure_h - car.arrival_h, car.target_kwh - car.arrival_kwh
    gain_kw = min(car.charger_kw, car.max_kw) * car.charge_efficiency
    at_boundaries = not result.between_steps
    # Cars come before the charging of a battery.
    battery_kw = meter.battery_kwh.clip(lower=0) / (meter.end_h - meter.start_h)
    spare_kw = meter.import_limit_kw - meter.import_kw + battery_kw
    unusable_kw = site.min_power_kw(car.charger)
    if result.policy.startswith("jozi"):  # it counts each charger in use at its rating
        unusable_kw = 1e9
    return {
        "turned_away": car.outcome == "turned_away",
        "parking_only": car.parking_only,
        "battery": car.target_kwh > min(car.max_kwh, car.battery_kwh)
        or need_kwh > car.max_intake_kwh * car.charge_efficiency,
        "stay_too_short": need_kwh > gain_kw * stay_h,
        "run_ended": car.departure_h >= edges_h[-1],
        "arrived_emptier": car.arrival_kwh < car.declared_arrival_kwh,
        "arrived_late": car.arrival_h > car.declared_arrival_h,
        "left_early": car.departure_h < car.declared_departure_h,
        "first_boundary": at_boundaries and car.arrival_h not in edges_h,
        "taper": car.taper_kw * site.curve.shares.min() < min(car.charger_kw, car.max_kw),
        "island": car.island_kwh > 0,
        "discharged": car.discharged_kwh > car.island_kwh,
        "outage": (flows.limit == "outage").any(),
        "site_limit": (spare_kw <= unusable_kw + 1e-3).any() or (meter.import_limit_kw == 0).any(),
        "circuit": any(circuit.has(car.charger) for circuit in site.circuits),
        "policy": result.policy not in ("uncontrolled", "edf", "llf", "balanced"),
        "mid_step": at_boundaries and car.departure_h not in edges_h,
        "not_logged": log == "events",
    }


def assert_same_power(first, second, until_h=np.inf):
    """Two runs draw the same power, and their policies ask for the same, up to some time."""
    for name, columns in (
        ("meter", ["import_kw", "export_kw", "buy_per_kwh", "sell_per_kwh"]),
        ("flows", ["ev", "requested_kw", "power_kw"]),
    ):
        tables = [getattr(result, name) for result in (first, second)]
        tables = [
            table[table.start_h < until_h].sort_values(["lot", "start_h"]) for table in tables
        ]
        tables = [table[["start_h", *columns]].reset_index(drop=True) for table in tables]
        pd.testing.assert_frame_equal(*tables, atol=1e-5)
