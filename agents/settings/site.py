"""The settings of one car park."""

import math
from collections.abc import Collection
from itertools import chain, pairwise
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
from pydantic import Field, field_validator

from ...grid.basics.arrays import Flags, Floats
from ...grid.basics.calendar import in_daily_window
from ...grid.basics.errors import InputError
from ...grid.basics.settings import Settings, setting
from ...grid.market.prices import Market
from ..records.booking import Vehicle
from .charging_curve import ChargingCurve, Points, curve_of
from .equipment import Battery, Building, Solar
from .wiring import ChargerGroup, Circuit

_Hour = Annotated[float, Field(ge=0, le=24)]
Windows = tuple[tuple[_Hour, _Hour], ...]


_Share = Annotated[float, Field(ge=0, le=1)]
USUAL_KW = 7.0

if TYPE_CHECKING:
    _Rating = float  # `log` is replaced by a number before a run uses the site
else:
    _Rating = Annotated[float, Field(gt=0)] | Literal["log"]


class Site(Settings):
    """A car park: its spaces, its chargers and its connection to the grid."""

    name: str = setting("main", "", "The lot's name in results and logs.", min_length=1)
    spaces: int | None = setting(
        None, "cars", "The number of spaces, each with a charger. Unset: no limit.", ge=0
    )
    charger_kw: _Rating = setting(
        USUAL_KW,
        "kW",
        "Each charger's power, in either direction. `log`: take it from the sessions.",
    )
    chargers: tuple[ChargerGroup, ...] = setting(
        (),
        "",
        "Named chargers with their own power or phases. A car that is not given a charger takes "
        "the first free one.",
    )
    circuits: tuple[Circuit, ...] = setting((), "", "Limits on groups of chargers.")
    min_a: float = setting(
        0.0,
        "A",
        "The minimum current of an AC charger, such as 6. A car that would get less is stopped.",
        ge=0,
        le=80,
    )
    volts: float = setting(400.0, "V", "The supply's voltage, line to line.", ge=100, le=1000)
    charging_curve: tuple[tuple[_Share, _Share], ...] | None = setting(
        None,
        "shares",
        "How a car's power falls as its battery fills: pairs of a state of charge and a share "
        "of the car's `taper_kw`. Unset: the median of 293 cars on DC chargers.",
        min_length=2,
    )
    wear_per_kwh: float = setting(
        0.0,
        "money/kWh",
        "The battery wear that the lot pays an owner for each kWh discharged.",
        ge=0,
    )
    building: Building | None = setting(None, "", "Other load behind the same meter.")
    solar: Solar | None = setting(None, "", "Solar panels behind the same meter.")
    battery: Battery | None = setting(None, "", "A stationary battery behind the same meter.")
    import_limit_kw: float | None = setting(None, "kW", "The highest power from the grid.", ge=0)
    export_limit_kw: float | None = setting(None, "kW", "The highest power to the grid.", ge=0)
    v2g: bool = setting(False, "", "Whether the chargers can discharge cars.")
    metering: Literal["net", "gross"] = setting(
        "net",
        "",
        "`net`: one meter measures charging less discharging. `gross`: import and export are "
        "metered, paid and limited separately.",
    )
    v2v: bool = setting(
        False,
        "",
        "Whether cars supply one another directly. The log shows each pair, and the energy "
        "does not pass gross meters.",
    )
    import_hours: Windows | None = setting(
        None, "h of day", "When the lot may import, such as [[0, 12], [18, 24]]. Unset: always."
    )
    export_hours: Windows | None = setting(
        None, "h of day", "When the lot may export. Unset: always."
    )
    round_hours: bool = setting(
        False,
        "",
        "Whether a start or end of `import_hours` or `export_hours` that falls inside a step is "
        "delayed to the next step. If false, such a time is an error.",
    )
    bus: str | None = setting(None, "", "The feeder's load point or node that supplies the lot.")
    entry_fee: float = setting(
        0.0, "money", "The fee for each visit that gets a space, under any contract.", ge=0
    )
    weight: float = setting(
        1.0, "", "The weight of this lot's profit when several are planned together.", gt=0
    )

    @field_validator("charging_curve")
    @classmethod
    def _rising(cls, points: Points | None) -> Points | None:
        if points and not all(a[0] < b[0] for a, b in pairwise(points)):
            raise ValueError("the state of charge must rise from each pair to the next.")
        if points and not all(share > 0 for soc, share in points if soc < 1):
            raise ValueError("the power must stay above 0, or the battery would never fill.")
        return points

    @field_validator("circuits")
    @classmethod
    def _named_apart(cls, circuits: tuple[Circuit, ...]) -> tuple[Circuit, ...]:
        names = [circuit.name for circuit in circuits]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"two circuits are called {twice[0]!r}. Give each its own name.")
        return circuits

    @property
    def lists_premises(self) -> bool:
        """Whether the scenario gives the lot a building, solar panels or a battery, of any size."""
        return not (self.building is None and self.solar is None and self.battery is None)

    @property
    def has_premises(self) -> bool:
        """Whether the lot has a building, solar panels or a battery of a size above zero."""
        return self.has_battery or self.has_solar or _has_power(self.building)

    @property
    def has_solar(self) -> bool:
        """Whether the lot has solar panels of a size above zero."""
        return _has_power(self.solar)

    @property
    def has_battery(self) -> bool:
        """Whether the lot has a stationary battery that can store and deliver energy."""
        return bool(self.battery and self.battery.kwh and self.battery.power_kw)

    @property
    def gross(self) -> bool:
        """Whether solar panels and discharging cars feed a separate export meter."""
        return self.metering == "gross"

    @property
    def curve(self) -> ChargingCurve:
        """The charging curve of the cars that taper."""
        return curve_of(self.charging_curve)

    def group_of(self, charger: str) -> ChargerGroup | None:
        """Return the first entry of `chargers` that matches a charger's name."""
        return next((group for group in self.chargers if charger and group.has(charger)), None)

    def free_charger(self, taken: Collection[str]) -> str:
        """Return the first free charger that is listed by its full name, or "" if none is."""
        names = (name for group in self.chargers for name in group.listed)
        return next((name for name in names if name not in taken), "")

    def phases_of(self, charger: str) -> str:
        """Return the lines that a charger is wired to. An unlisted charger is on line A."""
        group = self.group_of(charger)
        return group.phases_of(charger) if group else "A"

    def min_power_kw(self, charger: str) -> float:
        """Return a charger's power at the minimum current, `min_a`."""
        if (group := self.group_of(charger)) and group.dc:
            return 0.0
        per_volt_amp = {1: 3**-0.5, 2: 1.0, 3: 3**0.5}[len(self.phases_of(charger))]
        return self.min_a * self.volts * per_volt_amp / 1000

    @property
    def nets(self) -> bool:
        """Whether one car's discharge offsets another's charge before the grid sees either."""
        return self.metering == "net" or self.v2v

    def ratings_kw(
        self, vehicle: Vehicle, parking_only: bool, allows_v2g: bool = True
    ) -> tuple[float, float]:
        """Return the highest charging and discharging power of a car at this lot."""
        if parking_only:
            return 0.0, 0.0
        power_kw = min(vehicle.charger_kw or self.charger_kw, vehicle.max_kw)
        return power_kw, power_kw if self.v2g and allows_v2g else 0.0

    def check(self, market: Market) -> None:
        """Refuse settings that do not fit the run's steps or its market."""
        if self.min_a and market.between_lots_per_kwh is not None:
            raise InputError(
                "lots.min_a cannot be combined with trade between lots, because a car that is "
                "stopped for the minimum current cannot take the energy that was bought for it. "
                "Remove lots.min_a or prices.between_lots_per_kwh."
            )
        if not self.round_hours:
            self._check_windows(market)

    def _check_windows(self, market: Market) -> None:
        start_h = market.clock_h % 24
        for key in ("import_hours", "export_hours"):
            windows = getattr(self, key) or ()
            for hour in {hour for window in windows for hour in window}:
                into_h = (hour - start_h) % 24
                opens_or_shuts = _inside(windows, np.array([hour - 1e-6, hour])).sum() == 1
                if opens_or_shuts and ((into_h > 1e-6) & (into_h < market.step_h - 1e-6)).any():
                    marks_h = (1, start_h[0], market.step_h[0], *chain(*windows))
                    minutes = math.gcd(*(round(60 * h) for h in marks_h))
                    raise InputError(
                        f"lots.{key} of {self.name!r} changes at {hour:g} h, inside a step, and a "
                        f"limit applies to whole steps. Use --step-minutes {minutes}, or let it "
                        "change at the next step with --set lots.round_hours=true"
                    )

    def own_limits_kw(self, market: Market) -> tuple[Floats, Floats]:
        """Return the connection's import and export limits in each step."""
        imports = _limit_kw(self.import_limit_kw, self.import_hours, market)
        return imports, _limit_kw(self.export_limit_kw, self.export_hours, market)

    def limits_kw(self, market: Market) -> tuple[Floats, Floats]:
        """Return the import and export limits in each step, with the grid's published caps."""
        imports, exports = self.own_limits_kw(market)
        return np.minimum(imports, market.import_cap_kw), exports


def _has_power(part: Building | Solar | None) -> bool:
    if part is None or not part.scale:
        return False
    other_kw = part.kwp if isinstance(part, Solar) else part.weekend_kw
    return bool(part.file or np.any(part.kw or 0.0) or np.any(other_kw or 0.0))


def _limit_kw(limit_kw: float | None, windows: Windows | None, market: Market) -> Floats:
    most_kw = math.inf if limit_kw is None else limit_kw
    if windows is None:
        return np.broadcast_to(most_kw, market.steps)
    return np.where(_inside(windows, market.clock_h), most_kw, 0.0)


def _inside(windows: Windows, clock_h: Floats) -> Flags:
    """Return whether each time of day is in any of the windows."""
    hour = (clock_h + 1e-9) % 24
    inside = np.zeros(len(hour), bool)
    for window in windows:
        inside |= in_daily_window(hour, *window)
    return inside
