"""The settings of one car park."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ...grid.basics.arrays import Flags, Floats
from ...grid.basics.settings import Settings, setting
from ...grid.market.prices import Market
from ..records.booking import Vehicle

_Hour = Annotated[float, Field(ge=0, le=24)]
Windows = tuple[tuple[_Hour, _Hour], ...]


class Site(Settings):
    """A car park: its spaces, its chargers and its connection to the grid."""

    name: str = setting("main", "", "The lot's name in results and logs.", min_length=1)
    spaces: int | None = setting(None, "cars", "Spaces, each with a charger. Unset: enough.", ge=0)
    charger_kw: float = setting(7.0, "kW", "Each charger's power, in either direction.", gt=0)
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
    bus: str | None = setting(None, "", "The feeder's load point or node that supplies the lot.")
    entry_fee: float = setting(
        0.0, "money", "Paid for each visit that gets a space here, whatever the contract.", ge=0
    )
    weight: float = setting(
        1.0, "", "The weight of this lot's profit when several are planned together.", gt=0
    )

    @property
    def nets(self) -> bool:
        """Whether one car's discharge offsets another's charge before the grid sees either."""
        return self.metering == "net" or self.v2v

    def ratings_kw(
        self, vehicle: Vehicle, parking_only: bool, allows_v2g: bool = True
    ) -> tuple[float, float]:
        """The most that a car on one of these chargers can charge and discharge."""
        power_kw = 0.0 if parking_only else min(self.charger_kw, vehicle.max_kw)
        return power_kw, power_kw if self.v2g and allows_v2g else 0.0

    def own_limits_kw(self, market: Market) -> tuple[Floats, Floats]:
        """The connection's import and export limits in each step."""
        imports = _limit_kw(self.import_limit_kw, self.import_hours, market)
        return imports, _limit_kw(self.export_limit_kw, self.export_hours, market)

    def limits_kw(self, market: Market) -> tuple[Floats, Floats]:
        """The same, under the grid's published caps."""
        imports, exports = self.own_limits_kw(market)
        return np.minimum(imports, market.import_cap_kw), exports


def _limit_kw(limit_kw: float | None, windows: Windows | None, market: Market) -> Floats:
    most_kw = math.inf if limit_kw is None else limit_kw
    if windows is None:
        return np.broadcast_to(most_kw, market.steps)
    return np.where(_inside(windows, market), most_kw, 0.0)


def _inside(windows: Windows, market: Market) -> Flags:
    """The steps that start in a window. A window may run over midnight, like [22, 6]."""
    hour = (market.clock_h + 1e-9) % 24
    inside = np.zeros(market.steps, bool)
    for start, end in windows:
        after, before = hour >= start, hour < end
        inside |= after & before if start <= end else after | before
    return inside
