"""Logged reasons for a stationary battery's power, including the limit that cut a request."""

from ..records.reasons import Reason, reason
from .connection import Connection

_ROUNDING_KW = 1e-6
_CUTS = {
    "import limit": "but it must keep the import within the limit of {import_limit_kw:.1f} kW",
    "rating": "but its rating is {rating_kw:.1f} kW",
    "full": "but it is full, or will be by the end of this step",
    "empty": "but it is empty, or will be by the end of this step",
    "no room": "but the building and the cars leave no more headroom under the import limit of "
    "{import_limit_kw:.1f} kW",
    "no load": "but the site has no more load, and the battery may not export the rest",
}


def battery_state(power_kw: float, cause: str, because: str, **figures: float | str) -> Reason:
    """Return the reason that states the battery's power. `because` follows that statement."""
    figures = {"power_kw": power_kw, "size_kw": abs(power_kw), **figures}
    state = "The battery is idle"
    if power_kw:
        state = f"The battery {'charges' if power_kw > 0 else 'discharges'} at {{size_kw:.1f}} kW"
    text = f"{state}, with {{stored_kwh:.1f}} of {{capacity_kwh:g}} kWh stored. {because}"
    return reason("battery", cause, text.rstrip(), figures, power_kw)


def limit_on_request(
    asked_kw: float,
    bounds_kw: tuple[float, float],
    power_kw: float,
    rating_kw: float,
    connection: Connection,
) -> tuple[str, str]:
    """Return the limit that cut a request to the battery's power, and a sentence that names it.

    Args:
        bounds_kw: The battery's highest charging and discharging power.
    """
    protected_kw = connection.overruled_battery_kw(asked_kw)
    if abs(power_kw - asked_kw) <= _ROUNDING_KW:
        return "as asked", ""
    if power_kw < min(asked_kw, 0.0):
        cause = "import limit"
    elif abs(power_kw) < min(abs(protected_kw), bounds_kw[protected_kw < 0]) - _ROUNDING_KW:
        cause = "no room" if protected_kw > 0 else "no load"
    elif abs(power_kw) >= rating_kw - _ROUNDING_KW:
        cause = "rating"
    else:
        cause = "full" if protected_kw > 0 else "empty"
    request = "charge at {asked_size_kw:.1f} kW" if asked_kw > 0 else "stay idle"
    request = "discharge at {asked_size_kw:.1f} kW" if asked_kw < 0 else request
    return cause, f"It was asked to {request}, {_CUTS[cause]}."
