"""Owners, parking lots and the grid operator, with their policies, contracts and price rules."""

# First, as Mesa inspects the call stack as it loads, which is slow from deep among imports.
from .engine import mesa_import  # noqa: F401

# isort: split
from .contracts import Contract
from .hardware.degradation import wear_per_kwh
from .owner import Owner
from .policies import Briefing, Decision, Policy, PriorityPolicy, Scores
from .policies.view import LotView
from .pricing.rule import GridView, Outlook, PriceRule, Terms
from .records.booking import Booking, Trip, Vehicle
from .records.events import Reading
from .records.payment import Payment
from .records.visit import Usage, Visit
from .settings.site import Site

__all__ = [
    "Booking",
    "Briefing",
    "Contract",
    "Decision",
    "GridView",
    "LotView",
    "Outlook",
    "Owner",
    "Payment",
    "Policy",
    "PriceRule",
    "PriorityPolicy",
    "Reading",
    "Scores",
    "Site",
    "Terms",
    "Trip",
    "Usage",
    "Vehicle",
    "Visit",
    "wear_per_kwh",
]
