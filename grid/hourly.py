"""Jozi et al.'s (2022) hourly indices, with a lot as a load or as a source: eqs. 77-100.

They credit whatever the lot exports in an hour with feeding customers through every outage,
wherever the fault is and whatever the batteries hold. `simulate_years` assumes neither.
"""

from dataclasses import dataclass
from math import lcm

import networkx as nx
import numpy as np

from .demand import Floats
from .equipment import SOURCE
from .errors import InputError
from .faults import YEAR_H
from .feeder import Feeder
from .indices import Indices, analyse


@dataclass(frozen=True, eq=False)
class HourlyIndices:
    """Each index for each hour, as the mean over the lot's distribution of power in that hour."""

    saifi: Floats
    saidi: Floats
    ens_kwh: Floats

    @property
    def asai(self) -> Floats:
        """Eqs. 79 and 93-96, which reduce to this."""
        return 1 - self.saidi / YEAR_H

    def mean(self) -> Indices:
        """The average over the hours, as in the paper's Table 7."""
        return Indices(*(float(x.mean()) for x in (self.saifi, self.saidi, self.ens_kwh)))


def hourly_indices(
    feeder: Feeder, busbar: str, power_kw: Floats, charging: Floats
) -> HourlyIndices:
    """The indices with a lot on `busbar`, from samples (rows) of each hour (columns).

    The paper's lot feeds C and then B. On any feeder it feeds the nearest load points in turn,
    as far as the feeder's head, and each with the chance that the path there is in service.

    Args:
        power_kw: P(t) in each hour from midnight, positive when the lot imports.
        charging: N_ev,ch(t), the cars charging, which count as customers while the lot imports.
    """
    feeder.check_busbar(busbar)
    power_kw, charging = np.atleast_2d(power_kw).astype(float), np.atleast_2d(charging)
    if power_kw.shape != charging.shape:
        raise InputError("power_kw and charging must have the same samples and hours.")
    hours = lcm(power_kw.shape[1], 24 if feeder.demand.period_h > 1 else 1)
    load_kw = feeder.demand.typical_kw(hours)
    power_kw, charging = (np.tile(x, hours // x.shape[1]) for x in (power_kw, charging))

    analysis = analyse(feeder)
    rate, outage_h = np.array([analysis.at(name) for name in feeder.loads]).T
    lot_rate, lot_outage_h = analysis.at(busbar)
    cars = np.where(power_kw > 0, charging, 0.0)
    interruptions = rate @ feeder.customers + lot_rate * cars  # Eq. 77.
    customer_h = outage_h @ feeder.customers + lot_outage_h * cars  # Eq. 78.
    ens_kwh = load_kw @ outage_h + lot_outage_h * np.maximum(power_kw, 0)  # Eq. 80.

    left_kw = np.maximum(-power_kw, 0)
    for load, in_service in _reach(feeder, busbar):
        fed_kw = np.minimum(left_kw, load_kw[:, load])
        share = np.divide(fed_kw, load_kw[:, load], out=np.zeros_like(fed_kw), where=fed_kw > 0)
        fed_customers = in_service * share * feeder.customers[load]  # Eqs. 85-88.
        interruptions -= rate[load] * fed_customers  # Eqs. 83-84.
        customer_h -= outage_h[load] * fed_customers  # Eqs. 91-92.
        ens_kwh -= outage_h[load] * in_service * fed_kw  # Eqs. 99-100.
        left_kw -= fed_kw
    customers = feeder.customers.sum() + cars
    return HourlyIndices(
        (interruptions / customers).mean(axis=0),
        (customer_h / customers).mean(axis=0),
        ens_kwh.mean(axis=0),
    )


def _reach(feeder: Feeder, busbar: str) -> list[tuple[int, float]]:
    """The load points on the lot's side of the supply, nearest first, each with its P_CB-R."""
    down_h = dict.fromkeys(feeder.sections, 0.0)
    for failure in feeder.failures:
        down_h[failure.section] += failure.rate_per_yr * failure.repair_h
    tree = nx.restricted_view(feeder.topology.tree, [SOURCE], [])
    in_service = {busbar: 1.0}
    for near, far in nx.bfs_edges(tree, busbar):
        down = down_h[tree.edges[near, far]["section"].name] / YEAR_H
        in_service[far] = in_service[near] * max(0.0, 1 - down)
    names = list(feeder.loads)
    nearest = feeder.topology.nearest_loads([busbar]).tolist()
    return [(load, in_service[names[load]]) for load in nearest if names[load] in in_service]
