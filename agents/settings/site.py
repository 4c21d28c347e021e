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
    _Rating = float  # by the time that a run uses a site, `log` has given way to a number
else:
    _Rating = Annotated[float, Field(gt=0)] | Literal["log"]


class Site(Settings):
    """A car park: its spaces, its chargers and its connection to the grid."""

    name: str = setting("main", "", "The lot's name in results and logs.", min_length=1)
    spaces: int | None = setting(None, "cars", "Spaces, each with a charger. Unset: enough.", ge=0)
    charger_kw: _Rating = setting(
        USUAL_KW,
        "kW",
        "Each charger's power, in either direction. `log`: take it from the sessions.",
    )
    chargers: tuple[ChargerGroup, ...] = setting(
        (),
        "",
        "Chargers that differ from that. A car that names none takes the first that is free.",
    )
    circuits: tuple[Circuit, ...] = setting((), "", "Limits on some of the chargers together.")
    min_a: float = setting(
        0.0,
        "A",
        "The least current that an AC charger can offer, such as 6. Less is none.",
        ge=0,
        le=80,
    )
    volts: float = setting(400.0, "V", "The supply's voltage, line to line.", ge=100, le=1000)
    charging_curve: tuple[tuple[_Share, _Share], ...] | None = setting(
        None,
        "shares",
        "For cars that taper: pairs of charge and power, as shares of the battery and of the "
        "car's `taper_kw`. Unset: the median of 293 cars on DC.",
        min_length=2,
    )
    wear_per_kwh: float = setting(
        0.0,
        "money/kWh",
        "The battery wear that the lot pays an owner for each kWh discharged.",
        ge=0,
    )
    building: Building | None = setting(None, "", "Other load behind the same meter.")
    solar: Solar | None = setting(None, "", "Solar panels behind it.")
    battery: Battery | None = setting(None, "", "A stationary battery behind it.")
    import_limit_kw: float | None = setting(None, "kW", "Most power from the grid.", ge=0)
    export_limit_kw: float | None = setting(None, "kW", "Most power to the grid.", ge=0)
    v2g: bool = setting(False, "", "Whether the chargers can discharge cars.")
    metering: Literal["net", "gross"] = setting(
        "net",
        "",
        "`net`: one meter sees charging less discharging. `gross`: import and export are "
        "metered, paid and limited apart.",
    )
    v2v: bool = setting(
        False,
        "",
        "Whether cars supply one another directly: matched pair by pair in the log, and "
        "bypassing gross meters.",
    )
    import_hours: Windows | None = setting(
        None, "h of day", "When the lot may import, such as [[0, 12], [18, 24]]. Unset: always."
    )
    export_hours: Windows | None = setting(
        None, "h of day", "When the lot may export. Unset: always."
    )
    round_hours: bool = setting(
        False, "", "Let each step's start say whether it is in those hours, even if they end in it."
    )
    bus: str | None = setting(None, "", "The feeder's load point or node that supplies the lot.")
    entry_fee: float = setting(
        0.0, "money", "Paid for each visit that gets a space here, whatever the contract.", ge=0
    )
    weight: float = setting(
        1.0, "", "The weight of this lot's profit when several are planned together.", gt=0
    )

    @field_validator("charging_curve")
    @classmethod
    def _rising(cls, points: Points | None) -> Points | None:
        if points and not all(a[0] < b[0] for a, b in pairwise(points)):
            raise ValueError("each pair's charge must be above that of the pair before.")
        if points and not all(share > 0 for soc, share in points if soc < 1):
            raise ValueError("the power must stay above 0, or the battery would never fill.")
        return points

    @field_validator("circuits")
    @classmethod
    def _named_apart(cls, circuits: tuple[Circuit, ...]) -> tuple[Circuit, ...]:
        names = [circuit.name for circuit in circuits]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"two are called {twice[0]!r}. Give each its own name.")
        return circuits

    @property
    def lists_premises(self) -> bool:
        """Whether the scenario gives it a building, solar panels or a battery, of any size."""
        return not (self.building is None and self.solar is None and self.battery is None)

    @property
    def has_premises(self) -> bool:
        """Whether anything but chargers is behind its meter. Parts of size zero do not count."""
        return self.has_battery or self.has_solar or _has_power(self.building)

    @property
    def has_solar(self) -> bool:
        """Whether it has solar panels of a size above zero."""
        return _has_power(self.solar)

    @property
    def has_battery(self) -> bool:
        """Whether it has a stationary battery that can store and deliver energy."""
        return bool(self.battery and self.battery.kwh and self.battery.power_kw)

    @property
    def gross(self) -> bool:
        """Whether solar panels and discharging cars feed a separate export meter."""
        return self.metering == "gross"

    @property
    def curve(self) -> ChargingCurve:
        """How the cars that taper do so."""
        return curve_of(self.charging_curve)

    def group_of(self, charger: str) -> ChargerGroup | None:
        """The first entry of `chargers` that a name belongs to."""
        return next((group for group in self.chargers if charger and group.has(charger)), None)

    def free_charger(self, taken: Collection[str]) -> str:
        """The first charger that is listed by its full name and not taken, if there is one."""
        names = (name for group in self.chargers for name in group.listed)
        return next((name for name in names if name not in taken), "")

    def phases_of(self, charger: str) -> str:
        """The lines that a charger is wired to. One that is not listed is on A."""
        group = self.group_of(charger)
        return group.phases_of(charger) if group else "A"

    def min_power_kw(self, charger: str) -> float:
        """`min_a` as power on a charger."""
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
        """The most that a car on one of these chargers can charge and discharge."""
        if parking_only:
            return 0.0, 0.0
        power_kw = min(vehicle.charger_kw or self.charger_kw, vehicle.max_kw)
        return power_kw, power_kw if self.v2g and allows_v2g else 0.0

    def check(self, market: Market) -> None:
        """Refuse settings that a run on these steps and terms cannot keep to."""
        if self.min_a and market.between_lots_per_kwh is not None:
            raise InputError(
                "lots.min_a cannot be combined with trade between lots, as a car that it stops "
                "would leave bought energy with nowhere to go. Remove it, or between_lots_per_kwh."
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
                        f"limit holds for whole steps. Use --step-minutes {minutes}, or let it "
                        "change at the next step with --set lots.round_hours=true"
                    )

    def own_limits_kw(self, market: Market) -> tuple[Floats, Floats]:
        """The connection's import and export limits in each step."""
        imports = _limit_kw(self.import_limit_kw, self.import_hours, market)
        return imports, _limit_kw(self.export_limit_kw, self.export_hours, market)

    def limits_kw(self, market: Market) -> tuple[Floats, Floats]:
        """The same, under the grid's published caps."""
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
    """The times that are in any of the windows."""
    hour = (clock_h + 1e-9) % 24
    inside = np.zeros(len(hour), bool)
    for window in windows:
        inside |= in_daily_window(hour, *window)
    return inside
