"""The logged reasons for the battery's power, the import level and the cars that wait."""

from math import inf, nan

from ..records.reasons import Reason, reason

_KEPT_FOR = (
    "for the next {horizon_h:g} h, to keep the import at its level, to replace more expensive "
    "energy (up to {highest_per_kwh:.4g} a kWh), and to end the run with its initial charge."
)
_BATTERY = {
    "holds the level": "The load of {load_kw:.1f} kW is above the {ceiling_kw:.1f} kW that the "
    "site should import, so the battery is asked to supply the other {size_kw:.1f} kW.",
    "saves on energy": "Energy costs {buy_per_kwh:.4g} a kWh now, and the battery needs to keep "
    "only {floor_kwh:.1f} kWh for later. So the battery is asked to supply {size_kw:.1f} kW of the "
    "load of {load_kw:.1f} kW.",
    "charges for later": "The battery is asked to charge at {size_kw:.1f} kW while energy costs "
    "{buy_per_kwh:.4g} a kWh. It needs {from_grid_kwh:.1f} kWh " + _KEPT_FOR,
    "charges within the level": "The battery is asked to charge at {size_kw:.1f} kW, which raises "
    "the import from {load_kw:.1f} kW to the allowed {ceiling_kw:.1f} kW. It needs "
    "{from_grid_kwh:.1f} kWh " + _KEPT_FOR,
    "stores solar": "The battery is asked to store {size_kw:.1f} kW of a solar surplus of "
    "{surplus_kw:.1f} kW. That energy is worth more later than the export price of "
    "{sell_per_kwh:.4g} a kWh.",
    "avoids curtailment": "The battery is asked to store {size_kw:.1f} kW of a solar surplus of "
    "{surplus_kw:.1f} kW, which the export limit would otherwise curtail.",
    "no load to serve": "The site imports nothing, and has a solar surplus of {surplus_kw:.1f} kW. "
    "The battery already holds the {from_solar_kwh:.1f} kWh that are worth storing.",
    "no import headroom": "The battery needs {from_grid_kwh:.1f} kWh but cannot charge, because "
    "the load of {load_kw:.1f} kW uses all of the {ceiling_kw:.1f} kW that the site should import.",
    "not worth charging": "The battery is empty. By the forecast for the next {horizon_h:g} h, "
    "charging it now at {buy_per_kwh:.4g} a kWh would save nothing. The grid supplies the load of "
    "{load_kw:.1f} kW.",
    "keeps its charge": "The grid supplies the load of {load_kw:.1f} kW, at {buy_per_kwh:.4g} a "
    "kWh. The battery keeps up to {floor_kwh:.1f} kWh " + _KEPT_FOR,
}
_HELD = "The import level (the target for peak shaving) is {level_kw:.1f} kW. "
_LEVEL = {
    "no demand charge": "No demand charge applies now, so the site does no peak shaving.",
    "connection limit": "The import is kept within the site's limit of {ceiling_kw:.1f} kW. No "
    "demand charge requires a lower level.",
    "peak so far": _HELD + "This is the month's peak so far, so import up to this level adds "
    "nothing to the demand charge.",
    "first day": _HELD + "No past day is known yet, so this is a guess from the load so far.",
    "past load": _HELD + "This level would have cost least under the load of the last {days:g} "
    "day(s).",
    "delivery goal": _HELD + "In replays of {days:g} past day(s), this level best balanced the "
    "bill against the risk of delivering less than {deliver:.1%} of the cars' energy.",
    "unmet energy": _HELD + "In replays of {days:g} past day(s), this level best balanced the bill "
    "against unmet energy, valued at {unmet_per_kwh:.4g} a kWh.",
    "raised": _HELD + "The level was raised by {raised_kw:.1f} kW, because the battery could not "
    "hold a lower one through the load that is forecast for today.",
}
_QUIET_START = (
    " The import was lower earlier in this demand interval, so {ceiling_kw:.1f} kW may be drawn "
    "now."
)
_SHARED = "The most urgent cars go first, and this car's urgency is {urgency:.2g} out of 1."
_CAR = {
    "waits for lower price": "The car waits for cheaper hours, which should save "
    "{saving_per_kwh:.4f} a kWh. The expected cost of leaving before it is charged is lower: "
    "{risk_per_kwh:.4f} a kWh, at an urgency of {urgency:.2g} out of 1.",
    "takes solar surplus": "The car takes only surplus solar output, and waits for cheaper hours "
    "for the rest. Waiting should save {saving_per_kwh:.4f} a kWh, and the expected cost of "
    "leaving too early is {risk_per_kwh:.4f} a kWh.",
    "held by import level": "The cars ask for {asked_kw:.1f} kW, but the import level leaves them "
    "{room_kw:.1f} kW. " + _SHARED,
    "held by import limit": "The cars ask for {asked_kw:.1f} kW, but the import limit leaves them "
    "{room_kw:.1f} kW. " + _SHARED,
    "held by its wiring": "A circuit's limit does not allow every car to charge. " + _SHARED,
    "below minimum current": "There is not enough power to give every car the chargers' minimum "
    "current. " + _SHARED,
}


def battery_reason(cause: str, power_kw: float, **figures: float) -> Reason:
    """Return why the controller asks the battery for some power."""
    figures |= {"size_kw": abs(power_kw), "surplus_kw": max(-figures["load_kw"], 0.0)}
    return reason("battery", cause, _BATTERY[cause], figures, power_kw + 0.0)


def level_reason(cause: str, level_kw: float, ceiling_kw: float, **figures: float) -> Reason:
    """Return why the meter should draw at most `ceiling_kw`."""
    if ceiling_kw == inf:
        return reason("level", "no demand charge", _LEVEL["no demand charge"], {}, nan)
    if ceiling_kw < level_kw - 1e-6:
        cause, figures = "connection limit", {}
    else:
        figures["level_kw"] = level_kw
    text = _LEVEL[cause] + _QUIET_START * (ceiling_kw > level_kw + 0.05)
    return reason("level", cause, text, {**figures, "ceiling_kw": ceiling_kw}, ceiling_kw)


def car_reason(ev: str, cause: str, **figures: float) -> Reason:
    """Return why a car gets less power than it could take."""
    return reason("charging", cause, _CAR[cause], figures)._replace(name=ev)
