"""Simulate one option of a plan, and keep the figures that the plan needs."""

import copy
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...grid.basics.arrays import Floats
from ...grid.market.prices import step_means
from ...world.inputs.run_inputs import Inputs
from ...world.model import Simulation
from ...world.outputs.typical_day import typical_day
from ...world.result import Result
from ...world.scenario.settings import PolicyLike
from ..costs.equipment import EquipmentSizes, with_sizes
from ..plots.series import MeterSeries
from ..sizing.daily_service import service_of
from .perfect_foresight import lowest_bill


class SiteDesign(NamedTuple):
    """A site's equipment and its policy. `is_smart` says whether the smart fee is due."""

    sizes: EquipmentSizes
    policy: PolicyLike
    is_smart: bool = False


@dataclass(frozen=True)
class SimulatedYear:
    """The results of a design, over a year or one month of it. Totals are those of all lots.

    Attributes:
        sizes: Each lot's. The connection is the limit, or the highest import if that is higher.
        chargers, charger_kw: The most cars that were plugged in at once, and their mean rating.
        service: `short_per_100` and `worst_day`, from `service_of`.
        import_kw, typical_kw: The import in each quarter hour of the run and of a mean working day.
        lowest_bill: The bound from perfect foresight, if it was asked for and there is one.
    """

    design: SiteDesign
    sizes: EquipmentSizes
    chargers: int
    charger_kw: float
    mean_stay_h: float
    summary: dict[str, Any]
    service: dict[str, Any]
    import_kw: Floats
    typical_kw: Floats
    lowest_bill: float | None

    @property
    def bill(self) -> float:
        return self.summary["bill"]["total"]

    @property
    def delivered_share(self) -> float:
        return min(self.summary["delivered_share"], 1.0)

    @property
    def unmet_kwh(self) -> float:
        """The energy that drivers wanted and did not get."""
        return sum(self.summary["energy_kwh"][k] for k in ("unmet", "turned_away", "stayed_away"))

    @property
    def wanted_kwh(self) -> float:
        return self.summary["energy_kwh"]["delivered"] + self.unmet_kwh


def simulate_design(
    inputs: Inputs, design: SiteDesign, seed: int, bound: bool = False
) -> SimulatedYear:
    """Simulate a design, and with `bound` also find the lowest possible bill."""
    inputs, sizes = with_sizes(inputs, design.sizes), design.sizes
    result = Simulation(inputs, copy.deepcopy(design.policy), seed).run()
    peak_kw = max(lot["peak_import_kw"] for lot in result.summary["lots"].values())
    if not peak_kw - 1e-6 <= sizes.connection_kw < math.inf:
        sizes = sizes._replace(connection_kw=float(math.ceil(peak_kw - 1e-6)))
    served = result.visits[result.visits["outcome"] == "served"]
    most_at_once = result.meter.groupby("lot")["plugged"].max()
    import_kw = _quarter_hours_kw(result)
    return SimulatedYear(
        design=design,
        sizes=sizes,
        chargers=int(sum(site.spaces or most_at_once.get(site.name, 0) for site in inputs.sites)),
        charger_kw=float(served["charger_kw"].mean()) if len(served) else 0.0,
        mean_stay_h=float((served["departure_h"] - served["arrival_h"]).mean()),
        summary=result.summary,
        service=_service(result, import_kw),
        import_kw=import_kw,
        typical_kw=typical_day(result, "imported_kwh"),
        lowest_bill=lowest_bill(inputs, result, sizes.connection_kw) if bound else None,
    )


def _service(result: Result, import_kw: Floats) -> dict[str, Any]:
    """Return how drivers were served. If all were, the worst day has the highest import."""
    service, calendar = service_of(result), result.calendar
    if calendar.start and service["worst_day"]["unmet_kwh"] < 1e-3:
        peak_h = np.array([(import_kw.round(3).argmax() + 0.5) / 4])
        midnight_h = calendar.elapsed_h(calendar.clock_h(peak_h) // 24 * 24).item()
        service["worst_day"] |= {
            "day": str(calendar.times(peak_h)[0].date()),
            "start_h": midnight_h,
        }
    return service


def _quarter_hours_kw(result: Result) -> Floats:
    meter = MeterSeries(result.meter, most=len(result.meter))
    edges_h = np.arange(0, result.calendar.horizon_h + 0.125, 0.25)
    return step_means(meter.edges_h, meter.mean("imported_kwh"), edges_h)
