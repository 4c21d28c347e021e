"""Format the state of an owner's agent as table rows."""

from collections.abc import Iterator
from typing import Any

from ...agents.owner import Owner
from ...agents.records.visit import Visit
from ..explanations.formatting import kwh
from ..outputs.overview import number

VISITS_SHOWN = 3
# What every owner has, and what Mesa gives every agent.
_COMMON = {*dir(Owner), "name", "options", "timeline", "lots", "past_visits", "trips"}
_COMMON |= {"model", "unique_id", "pos"}


def owner_rows(owner: Owner) -> Iterator[tuple[str, str]]:
    """Yield rows for an owner's class, status, latest visits, and the subclass's own attributes."""
    visits = owner.past_visits
    yield "owner", f"{owner.name} ({type(owner).__name__}), {owner.status}"
    yield "past visits", str(len(visits))
    for visit in visits[-VISITS_SHOWN:]:
        yield f"  car {visit.booking.ev}", _visit_summary(visit)
    for name, value in _subclass_attributes(owner).items():
        yield name, f"{value:.4g}" if isinstance(value, float) else f"{value!r:.60}"


def _subclass_attributes(owner: Owner) -> dict[str, Any]:
    """Return the attributes that a subclass of `Owner` has added to the class or the agent."""
    found: dict[str, Any] = {}
    for holder in (*reversed(type(owner).__mro__), owner):
        found |= vars(holder)
    return {
        name: value
        for name, value in found.items()
        if not (name in _COMMON or name.startswith("_") or hasattr(value, "__get__"))
    }


def _visit_summary(visit: Visit) -> str:
    facts = [visit.outcome.replace("_", " "), f"paid {number(visit.paid)}"]
    if abs(visit.fines) >= 0.005:
        facts.append(f"fined {number(visit.fines)}")
    if visit.unmet_kwh >= 0.005:
        facts.append(f"{kwh(visit.unmet_kwh)} short")
    return ", ".join(facts)
