"""The warning for a run in which `mpc` delivers less energy than its goal."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...control.service_control import DeliveryGoal, ServiceControl

_CAUSES = {
    "spaces": "drivers found no free space, or stayed away",
    "reach": "some stays were too short for the chargers' power",
    "limits": "the import limit, the circuits or an outage left too little power",
    "level": "mpc limited the import to lower the demand charge, and drivers needed more energy "
    "or left sooner than on past days. A higher policy_options.mpc.deliver leaves more margin",
    "waiting": "cars waited for cheaper hours and left sooner than forecast. A higher "
    "policy_options.mpc.deliver leaves more margin",
    "contract": "this contract puts its own price on unmet energy, which mpc follows until you "
    "set the goal yourself, as in --set policy_options.mpc.deliver=0.99",
}
_NO_HISTORY = (
    " The policy knew too few past visits to tell which cars were urgent, so it shared power "
    "evenly. Set sessions.first_day so that it learns from the days before, or try the policy llf."
)


def missed_goal(
    summary: Mapping[str, Any],
    goal: DeliveryGoal,
    services: Sequence[ServiceControl],
    withheld_kwh: Mapping[str, float],
) -> str:
    """Say by how much a run missed its goal, and name the cause that lost the most energy.

    Args:
        withheld_kwh: What the controller withheld from urgent cars, by cause. It divides the unmet
            energy that the cars could have taken. It is empty if a solver made the decisions.
    """
    energy_kwh, delivered = summary["energy_kwh"], summary["delivered_share"]
    lost_kwh = {"spaces": energy_kwh["turned_away"] + energy_kwh["stayed_away"]}
    missing_kwh = lost_kwh["spaces"] + energy_kwh["unmet"]
    if solved := not withheld_kwh:
        withheld_kwh = {_cause_in_plans(summary, goal, services): energy_kwh["unmet"]}
    # What the controller did not withhold was out of reach, even if the lot could not see that.
    total_kwh = sum(withheld_kwh.values())
    avoidable_kwh = min(energy_kwh["unmet"] - sum(map(_out_of_reach_kwh, services)), total_kwh)
    lost_kwh["reach"] = energy_kwh["unmet"] - avoidable_kwh
    for cause, kwh in withheld_kwh.items():
        lost_kwh[cause] = avoidable_kwh * kwh / (total_kwh or 1.0)
    short, cause = goal.deliver - delivered, max(lost_kwh, key=lost_kwh.__getitem__)
    no_history = cause == "limits" and any(service.calibration is None for service in services)
    return (
        f"The policy mpc delivered {delivered:.2%} of the energy, which is {100 * short:.2f} "
        f"percentage points ({missing_kwh * short / (1 - delivered):,.1f} kWh) short of its goal "
        f"of {100 * goal.deliver:g}%. The main cause is that {_CAUSES[cause]}."
        + _NO_HISTORY
        * (no_history and not solved)
    )


def _out_of_reach_kwh(service: ServiceControl) -> float:
    """Return the unmet energy of cars that would have been short even at full power throughout."""
    visits = service.forecaster.visits.of_this_run
    return float((visits.needed_kwh - visits.rating_kw * visits.stay_h).clip(0).sum())


def _cause_in_plans(
    summary: Mapping[str, Any], goal: DeliveryGoal, services: Sequence[ServiceControl]
) -> str:
    if goal.unmet_per_kwh is not None:
        return "contract"
    at_limit = any(
        summary["lots"][service.site.name]["peak_import_kw"] >= service.level.limits_kw.min() - 1e-6
        for service in services
    )
    had_outage = summary.get("feeder", {}).get("faults")
    return "limits" if at_limit or had_outage else "waiting"
