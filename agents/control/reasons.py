"""The controllers' decisions in words: the battery's power, the import level, and who waits."""

from math import inf, nan

from ..records.reasons import Reason, reason

_KEPT_FOR = (
    "for the next {horizon_h:g} h: to hold the import level, to replace energy that costs more "
    "(up to {highest_per_kwh:.4g}), and to end the run with the charge that it began with"
)
_BATTERY = {
    "holds the level": "The load of {load_kw:.1f} kW is above the {ceiling_kw:.1f} kW that the "
    "meter should draw, so the battery is asked for the other {size_kw:.1f} kW.",
    "saves on energy": "A kWh costs {buy_per_kwh:.4g} now, and the battery needs only "
    "{floor_kwh:.1f} kWh for later. So it is asked for {size_kw:.1f} kW of the load of "
    "{load_kw:.1f} kW.",
    "charges for later": "It is asked to take {size_kw:.1f} kW at {buy_per_kwh:.4g} a kWh. It "
    "wants {from_grid_kwh:.1f} kWh " + _KEPT_FOR + ".",
    "charges within the level": "It is asked to take the {size_kw:.1f} kW that the load of "
    "{load_kw:.1f} kW leaves under {ceiling_kw:.1f} kW. It wants {from_grid_kwh:.1f} kWh "
    + _KEPT_FOR
    + ".",
    "stores solar": "It is asked to store {size_kw:.1f} kW of a solar surplus of {surplus_kw:.1f} "
    "kW, which is worth more later than the {sell_per_kwh:.4g} that export earns.",
    "avoids curtailment": "It is asked to store the {size_kw:.1f} kW of a solar surplus of "
    "{surplus_kw:.1f} kW that the export limit would otherwise curtail.",
    "no load to serve": "The site draws nothing, and {surplus_kw:.1f} kW of solar output are left "
    "over. The battery has the {from_solar_kwh:.1f} kWh that are worth storing from that.",
    "no import headroom": "It wants {from_grid_kwh:.1f} kWh, but the load of {load_kw:.1f} kW "
    "leaves no room under the {ceiling_kw:.1f} kW that the meter should draw.",
    "not worth charging": "It is empty, and the forecast of the next {horizon_h:g} h has no need "
    "that makes it worth buying at {buy_per_kwh:.4g} now. The load of {load_kw:.1f} kW is left to "
    "the grid.",
    "keeps its charge": "The load of {load_kw:.1f} kW is left to the grid, at {buy_per_kwh:.4g} a "
    "kWh. The battery keeps up to {floor_kwh:.1f} kWh " + _KEPT_FOR + ".",
}
_HELD = "The import level is {level_kw:.1f} kW"
_LEVEL = {
    "no demand charge": "No demand charge applies now, so there is no import level to hold.",
    "connection limit": "The import is held to its limit of {ceiling_kw:.1f} kW, as no demand "
    "charge asks for less.",
    "peak so far": _HELD + ": the month's peak so far, up to which import adds nothing to the "
    "demand charge.",
    "first day": _HELD + ". No past day is known yet, so it is a guess from the load so far.",
    "past load": _HELD + ": the level that would have cost least under the load of the last "
    "{days:g} day(s).",
    "delivery goal": _HELD + ": in replays of {days:g} past day(s), the best balance of the bill "
    "and the risk of delivering less than {deliver:.1%} of the cars' energy.",
    "unmet energy": _HELD + ": in replays of {days:g} past day(s), the best balance of the bill "
    "and unmet energy at {unmet_per_kwh:.4g} a kWh.",
    "raised": _HELD + ". It is raised by {raised_kw:.1f} kW, as the battery could not hold a "
    "lower one through the load that is forecast for today.",
}
_QUIET_START = " The billing interval began below that, so {ceiling_kw:.1f} kW may be drawn now."
_SHARED = "and the most urgent cars go first. Its urgency is {urgency:.2g}, on a scale to 1."
_CAR = {
    "waits for lower price": "It waits for cheaper hours, which should save {saving_per_kwh:.4f} "
    "a kWh. The risk of leaving short costs less: {risk_per_kwh:.4f} a kWh, at an urgency of "
    "{urgency:.2g}.",
    "takes solar surplus": "It takes only surplus solar output. For the rest it waits for cheaper "
    "hours, which should save {saving_per_kwh:.4f} a kWh against a risk of {risk_per_kwh:.4f}.",
    "held by import level": "The cars ask for {asked_kw:.1f} kW, but the import level leaves them "
    "{room_kw:.1f} kW, " + _SHARED,
    "held by import limit": "The cars ask for {asked_kw:.1f} kW, but the import limit leaves them "
    "{room_kw:.1f} kW, " + _SHARED,
    "held by its wiring": "A circuit's limit or the minimum current leaves too little for every "
    "car, " + _SHARED,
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
