"""Explanations of why a lot leaves a reliability index unchanged or makes it worse."""

from math import inf
from typing import NamedTuple

import numpy as np

from ...grid.basics.arrays import Flags
from ...grid.feeder.faults import MOMENTARY_H, Outage, outage_stages
from ...grid.feeder.island import IslandRule
from ...grid.feeder.radial_feeder import Feeder
from ...grid.feeder.topology import FED
from ...grid.reliability.indices import Indices
from ...grid.reliability.monte_carlo import SimulatedYears
from ...grid.reliability.outage_simulation import LotRecord

_ROUNDING = 1e-9


def why_no_island(feeder: Feeder, rule: IslandRule, records: list[LotRecord]) -> str | None:
    """Return the reason why a lot supplies no customer in any single fault, or None if it can.

    Args:
        records: The same lot in each run.
    """
    if not rule.allowed:
        return "Islands are not allowed, because feeder.island.allowed is false."
    if reason := _why_no_power(records):
        return reason
    interrupted, waits, islanded, reachable = _exposure(feeder, rule, records[0].busbar)
    if not interrupted:
        return "No fault interrupts the lot's busbar, so there is never an island to supply."
    if not islanded and waits:
        return "No switch isolates the lot from the faults that keep its busbar without supply."
    if not islanded:
        return (
            "As soon as a fault is isolated, switching or a tie restores supply to the lot's "
            "busbar, so there is no time for an island."
        )
    if not reachable.any():
        return "The part of the feeder that the lot can supply as an island has no customers."
    lowest_kw = feeder.demand.factors(np.arange(feeder.demand.period_h)).min(axis=0)
    lowest_kw = (lowest_kw * feeder.demand.average_kw)[reachable]
    smallest_kw = (lowest_kw / (feeder.customers[reachable] if rule.shedding else 1)).min()
    if (most_kw := max(map(_most_power_kw, records))) < smallest_kw:
        return (
            f"The lot can supply at most {most_kw:,.1f} kW, but the smallest load in its island is "
            f"{smallest_kw:,.1f} kW."
        )
    return None


def _why_no_power(records: list[LotRecord]) -> str | None:
    if not records[0].limit_kw:
        return "The lot cannot supply an island, because its export_limit_kw is 0."
    if any(_own_power_kw(record) for record in records):
        return None
    if not any(len(record.arrival_h) for record in records):
        return "No cars were parked in the lot, and it has no battery or solar panels."
    if not any(record.max_kw.any() for record in records):
        return (
            "None of the lot's cars can discharge. Discharging needs lots.v2g = true, and owners "
            "who allow V2G."
        )
    if not any(
        (record.knot_kwh[record.max_kw[record.knot_car] > 0] > 0).any() for record in records
    ):
        return (
            "The lot's cars never store more energy than the reserve that feeder.island.reserve "
            "sets."
        )
    return None


def _own_power_kw(record: LotRecord) -> float:
    """Return the highest combined power of a lot's stationary battery and solar panels."""
    if record.premises is None:
        return 0.0
    return record.premises.battery_kw + float(record.premises.solar_kw.max(initial=0.0))


def _most_power_kw(record: LotRecord) -> float:
    """Return an upper bound on a lot's export, as if all its cars were parked at once."""
    repetitions = np.ceil((record.departure_h - record.arrival_h) / record.period_h)
    return min(record.limit_kw, float((record.max_kw * repetitions).sum()) + _own_power_kw(record))


class _FaultEffects(NamedTuple):
    """The effects of single faults on a busbar. Each flag is true if it applies to any fault.

    Attributes:
        reachable: For each load point, whether it has customers in an island with the busbar.
    """

    is_interrupted: bool
    waits_for_repair: bool
    is_islanded: bool
    reachable: Flags


def _exposure(feeder: Feeder, rule: IslandRule, busbar: str) -> _FaultEffects:
    at, loads = feeder.topology.nodes[busbar], feeder.topology.loads
    transfer_h = inf if rule.transfer_minutes is None else rule.transfer_minutes / 60
    interrupted = waits = islanded = False
    reachable = np.zeros(len(loads), bool)
    for failure in feeder.failures:
        for _, end_h, supply in outage_stages(feeder, [Outage(failure.section, 0.0, inf)]):
            if supply.piece[at] == FED:
                continue
            interrupted, waits = True, waits or end_h == inf
            if supply.piece[at] > FED and (supply.isolated[at] or transfer_h < end_h):
                islanded = True
                reachable |= supply.piece[loads] == supply.piece[at]
    return _FaultEffects(interrupted, waits, islanded, reachable & (feeder.customers > 0))


def explain_changes(
    with_lots: SimulatedYears, without_lots: SimulatedYears, rule: IslandRule
) -> dict[str, str]:
    """Explain each simulated index that is no better, for lots that are able to form islands."""
    saifi, saidi, maifi = (
        with_lots.change_from(without_lots, index).mean for index in ("saifi", "saidi", "maifi")
    )
    if with_lots["island_kwh"].mean < _ROUNDING:
        reason = (
            f"No index changes, because no fault in the {with_lots.years:,} simulated years "
            "disconnected a lot while it had enough power for a customer. Cars may be parked too "
            "rarely, or store too little energy above their reserve. Simulating more years may "
            "find such a fault."
        )
        return {"saidi": reason}
    reasons = {}
    if saidi > -_ROUNDING:
        reasons["saidi"] = (
            "SAIDI does not fall, because islands supplied only load that has no customers, or "
            "only during momentary interruptions."
        )
    if saifi > _ROUNDING:
        reasons["saifi"] = (
            "SAIFI rises, because a customer is interrupted twice if an island restores supply "
            "and later sheds that customer. An island sheds customers when cars leave or reach "
            "their reserve, or when the load grows."
        )
    elif saifi > -_ROUNDING:
        remedy = (
            "Automatic switchgear could form the island sooner: see feeder.island.transfer_minutes."
        )
        if rule.transfer_minutes is not None and rule.transfer_minutes / 60 <= MOMENTARY_H:
            remedy = "No breaker or fuse separates the island from the fault any sooner."
        reasons["saifi"] = (
            "SAIFI does not change, because an island forms only after its customers have been "
            f"without supply for over five minutes. {remedy}"
        )
    if maifi > _ROUNDING:
        reasons["maifi"] = (
            "MAIFI rises, because an island sometimes restores supply within five minutes, and "
            "the interruption then counts as momentary."
        )
    return reasons


def explain_formulas(hourly: Indices, analytic: Indices) -> list[str]:
    """Explain the indices that are worse with the lots by Jozi's formulas."""
    labels = {"saifi": "SAIFI", "saidi": "SAIDI", "ens_kwh": "ENS"}
    worse = [
        label
        for index, label in labels.items()
        if getattr(hourly, index) > getattr(analytic, index) + _ROUNDING
    ]
    if not worse:
        return []
    return [
        f"Jozi's formulas give a higher {' and '.join(worse)}, because they count each charging "
        "car as a customer, and its power as load that a fault interrupts."
    ]
