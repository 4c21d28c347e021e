"""A lot's meter, which turns a flow into rows of the `meter` and `flows` tables."""

from ...grid.basics.arrays import Floats
from ..records.decisions import Decision
from ..records.events import Flows, Reading
from .steady_flow import FlowResult, SitePower, SteadyFlow

_CHARGERS_ONLY = SitePower(0.0, 0.0, 0.0, 0.0)


def reading(
    lot: str,
    flow: SteadyFlow,
    end_h: float,
    moved: FlowResult,
    limits_kw: tuple[float, float],
    stored_kwh: float,
) -> Reading:
    """Return the meter reading of a flow. `stored_kwh` is the stationary battery's charge."""
    hours = end_h - flow.start_h
    import_kw, export_kw, island_kw = flow.at_meter_kw
    site = flow.site_power or _CHARGERS_ONLY
    imported_kwh, exported_kwh = moved.charged_kwh, moved.discharged_kwh
    if flow.coupled:  # nobody left midway, so power was steady
        imported_kwh, exported_kwh = import_kw * hours, export_kw * hours
    import_limit_kw, export_limit_kw = limits_kw
    return Reading(
        start_h=flow.start_h,
        end_h=end_h,
        lot=lot,
        plugged=flow.plugged,
        import_kw=import_kw,
        export_kw=export_kw,
        imported_kwh=imported_kwh,
        exported_kwh=exported_kwh,
        v2v_kwh=flow.v2v_kw * hours,
        bought_kwh=flow.bought_kw * hours,
        sold_kwh=flow.sold_kw * hours,
        island_kwh=island_kw * hours,
        buy_per_kwh=flow.offer.buy_per_kwh,
        sell_per_kwh=flow.offer.sell_per_kwh,
        import_limit_kw=import_limit_kw,
        export_limit_kw=export_limit_kw,
        building_kwh=site.building_kw * hours,
        solar_kwh=site.solar_kw * hours,
        curtailed_kwh=site.curtailed_kw * hours,
        unserved_kwh=site.unserved_kw * hours,
        battery_kwh=site.battery_kw * hours,
        battery_stored_kwh=stored_kwh,
    )


def flows(
    lot: str,
    flow: SteadyFlow,
    end_h: float,
    moved: FlowResult,
    decision: Decision,
    possible_kw: Floats,
) -> Flows:
    """Return each plug's power. Columns are copied, so that the log does not keep whole tables."""
    cars = moved.cars
    return Flows(
        start_h=flow.start_h,
        end_h=end_h,
        lot=lot,
        dark=flow.dark,
        left_h=flow.left_h,
        tickets=cars.ticket.copy(),
        stored_kwh=cars.stored_kwh.copy(),
        max_charge_kw=cars.max_charge_kw.copy(),
        max_discharge_kw=cars.max_discharge_kw.copy(),
        scores=decision.scores,
        requested_kw=decision.power_kw,
        possible_kw=possible_kw,
        power_kw=flow.power_kw,
        too_low=flow.too_low,
        held_by=flow.held_by,
    )
