"""The built-in kinds of owner and price rules, written as a user would write their own."""

from ...grid.basics.registry import Registry
from ..owner import Owner
from ..pricing.rule import PriceRule

OWNERS = Registry(
    "owner",
    Owner,
    __name__,
    {
        "plain": "..owner:Owner",
        "price-shy": ".price_shy:PriceShy",
        "learning": ".learning:Learning",
        "copying": ".copying:Copying",
    },
)
PRICE_RULES = Registry(
    "price rule",
    PriceRule,
    __name__,
    {
        "load": ".price_rules:LoadFollowingRule",
        "demand-response": ".price_rules:DemandResponseRule",
        "voltage": ".voltage_rule:VoltageRule",
    },
)
