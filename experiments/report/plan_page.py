"""A plan as one page for a manager, which prints on two sheets."""

from datetime import date
from functools import partial
from typing import Any

from ...grid.basics.errors import warnings_first
from ..investment.figures import plot_cash_flow, plot_planned_day
from ..investment.recommendation import rounded_money
from ..investment.result import Plan
from .parts import picture

_CASH_FLOW = (
    "A dip is the replacement of equipment. The last year also counts the remaining value of both "
    "options' connection and equipment."
)


def plan_contents(plan: Plan) -> dict[str, Any]:
    """Return the variables of plan.html."""
    options, sensitivity, *growth = plan.blocks()
    grown = [f"{plan.growth:g} times today's cars"] * (plan.growth != 1)
    days = {"typical": "The mean of Monday to Friday.", "worst": _worst_day(plan)}
    return {
        "title": plan.name,
        "description": plan.answer,
        "facts": ["A plan for charging cars", f"simulated from {plan.span}", *grown],
        "cautions": plan.cautions,
        "options": options,
        "recommended": [option.name for option in plan.options].index(plan.recommended),
        "buys_nothing": not any(plan["equipped"].cash_flows),
        "cash_flow": picture(partial(plot_cash_flow, plan), 2.5, _CASH_FLOW, 9.0),
        "days": [
            picture(partial(plot_planned_day, plan, day), 2.3, caption, 4.6)
            for day, caption in days.items()
        ],
        "sensitivity": sensitivity,
        "growth": growth,
        "assumptions": [
            (text, rounded_money(effect, plan.currency) if effect >= 1 else "–")
            for text, effect in plan.assumptions
        ],
        **dict.fromkeys(("tiles", "warnings", "notes", "pictures", "blocks"), ()),
        "remarks": warnings_first(plan.notes),
    }


def _worst_day(plan: Plan) -> str:
    worst = plan[plan.recommended].worst_day
    day = date.fromisoformat(worst["day"])
    if not plan[plan.recommended].chargers:
        return f"The import is highest on {day.day} {day:%B}."
    text = f"On {day.day} {day:%B}, drivers get {worst['delivered_share']:.0%} of their energy"
    if plan.recommended == "unmanaged":
        text += " with unmanaged charging"
    return f"{text}, and {worst['short_drivers'] or 'none'} of them leave short."
