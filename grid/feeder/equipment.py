"""A feeder's equipment: sections of line, and the load points that they supply."""

from dataclasses import KW_ONLY, dataclass
from math import isfinite
from numbers import Real
from typing import Literal

from ..basics.errors import InputError

KM_PER_MILE = 1.609344
SOURCE = "SOURCE"
"""The node that stands for every supply busbar."""


@dataclass(frozen=True)
class Section:
    """A line or cable between two nodes, with its switchgear and any transformer at its end.

    Attributes:
        failure_rate_per_yr: Faults a year on the whole section.
        repair_h: Mean time from a fault to its repair.
        switching_h: Time from a fault here until it is isolated. For a tie, until it closes.
        protection: A breaker or fuse at the from end. It clears faults, and also isolates.
        disconnect_at_from, disconnect_at_to: Switches that isolate but clear no fault.
        normally_open: A tie. It never fails, whatever its rates, and has no capacity limit. With a
            switch at one end only, it stays live from the other end.
        transformer_rate_per_yr: Faults a year of a transformer in series, behind the same fuse.
        length_km: Used by `Feeder.rebuilt`, and for assumed failure rates.
        r_ohm, x_ohm, kv: For power flow: the impedance of one phase, and the voltage line to line.
            A transformer is a section with its impedance as seen from the side that `kv` gives.
            With no impedance it is an ideal switch, and its two ends are solved as one bus.
        rating_kva: The section's thermal rating at that voltage.
        from_rating_kva: The rating at the from end, if that differs, as it does for a transformer
            whose windings are not rated at the nominal voltages.
        shunt_kw, shunt_kvar: The no-load power, as of a transformer's core. A cable has negative
            `shunt_kvar`.
        ratio: A transformer's ratio over its nominal one. Above 1 lowers the voltage beyond it.
    """

    name: str
    from_node: str
    to_node: str
    _: KW_ONLY
    failure_rate_per_yr: float = 0.0
    repair_h: float = 0.0
    switching_h: float = 1.0
    protection: Literal["breaker", "fuse"] | None = None
    disconnect_at_from: bool = False
    disconnect_at_to: bool = False
    normally_open: bool = False
    transformer_rate_per_yr: float = 0.0
    transformer_repair_h: float = 0.0
    transformer_replace_h: float = 0.0
    length_km: float = 0.0
    r_ohm: float | None = None
    x_ohm: float | None = None
    kv: float | None = None
    rating_kva: float | None = None
    shunt_kw: float | None = None
    shunt_kvar: float | None = None
    ratio: float | None = None
    from_rating_kva: float | None = None

    def __post_init__(self) -> None:
        who = f"section {self.name!r}"
        _check_names(self, who, "name", "from_node", "to_node")
        _check_amounts(self, who, *SECTION_AMOUNTS)
        for field in ("disconnect_at_from", "disconnect_at_to", "normally_open"):
            if (value := getattr(self, field)) not in (True, False):
                raise InputError(f"{who}: {field} is {value!r}. Give true or false, unquoted.")
        if self.protection not in ("breaker", "fuse", None):
            raise InputError(
                f"{who}: protection is {self.protection!r}. Use breaker or fuse, or leave it out."
            )
        if self.from_node == self.to_node:
            raise InputError(
                f"{who} is a loop: both its ends are at {self.from_node!r}. Give two different "
                "nodes."
            )
        given = [field for field in ELECTRICAL if getattr(self, field) is not None]
        _check_amounts(self, who, *given)
        if given and not (self.kv and {"r_ohm", "x_ohm"} <= {*given}):
            raise InputError(f"{who} needs all of r_ohm, x_ohm and kv for power flow, or none.")
        if self.ratio == 0:
            raise InputError(f"{who}: the transformer ratio is 0. Give 1, or leave ratio out.")
        if self.normally_open:
            return
        if self.failure_rate_per_yr and not self.repair_h:
            raise InputError(f"{who} has a failure rate but no repair_h. Give its repair time.")
        if self.transformer_rate_per_yr and not (
            self.transformer_repair_h or self.transformer_replace_h
        ):
            raise InputError(
                f"{who} has a transformer failure rate but no time to restore the transformer. "
                "Give its transformer_repair_h or transformer_replace_h."
            )


ELECTRICAL = (
    "r_ohm",
    "x_ohm",
    "kv",
    "rating_kva",
    "shunt_kw",
    "shunt_kvar",
    "ratio",
    "from_rating_kva",
)
LOAD_ELECTRICAL = ("average_kvar", "generation_kw", "shunt_kw", "shunt_kvar")
_SIGNED = ("x_ohm", "shunt_kvar", "average_kvar")
SECTION_AMOUNTS = (
    "failure_rate_per_yr",
    "repair_h",
    "switching_h",
    "transformer_rate_per_yr",
    "transformer_repair_h",
    "transformer_replace_h",
    "length_km",
)


@dataclass(frozen=True)
class LoadPoint:
    """The customers supplied at the node called `name`.

    Attributes:
        shape: The load hour by hour from midnight, repeated for ever: 24 values for a day, 168
            for a week from Monday, 8760 for a year. It is scaled so that its mean is `average_kw`.
        average_kvar: For power flow: the reactive load, which follows the same shape.
        generation_kw: For power flow: the constant generation at this node.
        shunt_kw, shunt_kvar: For power flow: what a constant impedance here draws at 1 pu. A
            capacitor bank has a negative `shunt_kvar`.
    """

    name: str
    customers: int
    average_kw: float
    shape: tuple[float, ...] = (1.0,)
    average_kvar: float | None = None
    generation_kw: float | None = None
    shunt_kw: float | None = None
    shunt_kvar: float | None = None

    def __post_init__(self) -> None:
        who = f"load point {self.name!r}"
        _check_names(self, who, "name")
        given = [x for x in LOAD_ELECTRICAL if getattr(self, x) is not None]
        _check_amounts(self, who, "customers", "average_kw", *given)
        if self.customers != int(self.customers):
            raise InputError(f"{who}: customers is {self.customers}. Give a whole number.")
        object.__setattr__(self, "customers", int(self.customers))
        object.__setattr__(self, "shape", tuple(self.shape))
        if not (self.shape and min(self.shape) >= 0 and 0 < sum(self.shape) < float("inf")):
            raise InputError(f"{who}: its hourly load must be zero or more, and not always zero.")


def _check_names(item: object, who: str, *fields: str) -> None:
    for field in fields:
        value = getattr(item, field)
        if not isinstance(value, str) or not value.strip():
            raise InputError(f"{who}: {field} is {value!r}. Give it a name, as text.")


def _check_amounts(item: object, who: str, *fields: str) -> None:
    for field in fields:
        value = getattr(item, field)
        if not isinstance(value, Real) or not isfinite(value):
            raise InputError(f"{who}: {field} is {value!r}. Give a number.")
        if value < 0 and field not in _SIGNED:
            raise InputError(f"{who}: {field} is negative ({value}). It must be zero or more.")
