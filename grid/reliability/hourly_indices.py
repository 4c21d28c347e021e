"""Jozi et al.'s (2022) hourly indices, with a lot as a load or as a source: eqs. 77-100.

They credit whatever the lot exports in an hour with feeding customers through every outage,
wherever the fault is and whatever the batteries hold. `simulate_years` assumes neither.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import networkx as nx
import numpy as np

from ..basics.arrays import Floats, weighted_sum
from ..basics.errors import InputError
from ..feeder.equipment import SOURCE
from ..feeder.faults import YEAR_H
from ..feeder.radial_feeder import Feeder
from .indices import Indices, analyse


class LotPower(NamedTuple):
    """Equally likely days (rows) of a lot, hour by hour from midnight (24 columns).

    Attributes:
        power_kw: P(t), positive when the lot imports.
        charging: N_ev,ch(t), the cars charging. They count as customers while the lot imports.
    """

    busbar: str
    power_kw: Floats
    charging: Floats


@dataclass(frozen=True, eq=False)
class HourlyIndices:
    """Each index for each hour, as the mean over the lot's distribution of power in that hour."""

    saifi: Floats
    saidi: Floats
    ens_kwh: Floats

    @property
    def asai(self) -> Floats:
        """ASAI = 1 − SAIDI / 8760, to which eqs. 79 and 93-96 reduce."""
        return 1 - self.saidi / YEAR_H

    def mean(self) -> Indices:
        """Return the average over the hours, as in the paper's Table 7."""
        return Indices(*(float(x.mean()) for x in (self.saifi, self.saidi, self.ens_kwh)))


def hourly_indices(feeder: Feeder, lots: Sequence[LotPower]) -> HourlyIndices:
    """Compute the indices for each hour of the day, with `lots` on the feeder.

    The paper's one lot feeds C and then B. Here each lot feeds the nearest load points in turn,
    as far as the feeder's head, each with the chance that the path there is in service.
    """
    analysis, load_kw = analyse(feeder), feeder.demand.typical_kw(24)
    rate, outage_h = np.array([analysis.at(name) for name in feeder.loads]).T
    # Each total has a row for every sample and a column for every hour.
    zero = np.zeros((1, 24))
    customers = zero + feeder.customers.sum()
    interruptions = zero + weighted_sum(rate, feeder.customers)
    customer_h = zero + weighted_sum(outage_h, feeder.customers)
    ens_kwh = zero + weighted_sum(load_kw, outage_h)
    unfed_kw = list(load_kw.T)
    for busbar, power_kw, charging in lots:
        if np.shape(power_kw)[-1:] != (24,) or np.shape(power_kw) != np.shape(charging):
            raise InputError(
                f"the lot on {busbar!r} needs 24 hourly values of its power, and 24 of the "
                "number of charging cars."
            )
        lot_rate, lot_outage_h = analysis.at(busbar)
        cars = np.where(np.greater(power_kw, 0), charging, 0.0)
        customers = customers + cars
        interruptions = interruptions + lot_rate * cars  # Eq. 77.
        customer_h = customer_h + lot_outage_h * cars  # Eq. 78.
        ens_kwh = ens_kwh + lot_outage_h * np.maximum(power_kw, 0.0)  # Eq. 80.
        left_kw = zero + np.maximum(np.negative(power_kw), 0.0)
        for load, in_service in _reachable_loads(feeder, busbar):
            if not left_kw.any():
                break
            fed_kw = np.minimum(left_kw, unfed_kw[load])
            share = np.divide(fed_kw, load_kw[:, load], out=0 * fed_kw, where=fed_kw > 0)
            fed_customers = in_service * share * feeder.customers[load]  # Eqs. 85-88.
            interruptions = interruptions - rate[load] * fed_customers  # Eqs. 83-84.
            customer_h = customer_h - outage_h[load] * fed_customers  # Eqs. 91-92.
            ens_kwh = ens_kwh - outage_h[load] * in_service * fed_kw  # Eqs. 99-100.
            left_kw, unfed_kw[load] = left_kw - fed_kw, unfed_kw[load] - fed_kw
    return HourlyIndices(
        (interruptions / customers).mean(axis=0),
        (customer_h / customers).mean(axis=0),
        ens_kwh.mean(axis=0),
    )


def _reachable_loads(feeder: Feeder, busbar: str) -> list[tuple[int, float]]:
    """Return the load points that a lot can reach, nearest first.

    Each comes with the probability that the path to it is in service, the paper's P_CB-R.
    """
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
