"""Owners, parking lots and the grid operator, with their policies and contracts."""

# Mesa inspects the call stack as it loads, which takes half a second from deep among imports.
import mesa  # noqa: F401

from .contracts import Contract
from .hardware.site import Site
from .policies import Briefing, Decision, Policy, PriorityPolicy, Scores
from .policies.view import LotView
from .records.events import Payment, Reading
from .records.visit import Booking, Usage, Vehicle, Visit

__all__ = [
    "Booking",
    "Briefing",
    "Contract",
    "Decision",
    "LotView",
    "Payment",
    "Policy",
    "PriorityPolicy",
    "Reading",
    "Scores",
    "Site",
    "Usage",
    "Vehicle",
    "Visit",
]
