"""An upper bound on the delivered energy, as a maximum flow from the grid to the cars."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

from ...agents.hardware.connection import base_load_kw
from ...agents.settings.site import Site
from ...grid.basics.arrays import Floats, expand_ranges, interval_of
from ...world.explanations.steps import with_ratings
from ...world.inputs.behaviours import reasons_to_refuse_oracle
from ...world.inputs.run_inputs import Inputs
from ...world.result import Result

_GRID, _FULL = 0, 1  # the flow's source and its sink
_GRAINS = 2e9  # capacities are whole numbers of 32 bits


class EnergyRequests(NamedTuple):
    """The cars that found a space in one run. `all_kwh` is the need of all who arrived."""

    lot: np.ndarray
    start_h: Floats
    end_h: Floats
    rating_kw: Floats
    gain_kwh: Floats
    efficiency: Floats
    arrival_h: Floats
    all_kwh: float

    @classmethod
    def of(cls, result: Result) -> "EnergyRequests":
        cars = with_ratings(result, result.visits[result.visits["outcome"] != "no_show"])
        all_kwh = float((cars["target_kwh"] - cars["arrival_kwh"]).clip(lower=0).sum())
        cars = cars[cars["outcome"] == "served"].assign(
            gain_kwh=(cars["goal_kwh"] - cars["arrival_kwh"]).clip(lower=0)
        )
        names = (
            "lot",
            "first_h",
            "departure_h",
            "rating_kw",
            "gain_kwh",
            "charge_efficiency",
            "arrival_h",
        )
        return cls(*(cars[name].to_numpy() for name in names), all_kwh)  # type: ignore[call-arg]


def why_no_bound(inputs: Inputs) -> str:
    """Return why the maximum flow is no bound for a scenario, or "" if it is one."""
    if any(site.v2g for site in inputs.sites):
        return "cars can feed one another (--policy oracle allows for that)"
    reasons = reasons_to_refuse_oracle(
        inputs.scenario.model_copy(update={"feeder": None}), inputs.owner_kinds, ()
    )
    return "the owners' plans depend on the policy" * any(reasons)


def max_delivered_share(requests: EnergyRequests, inputs: Inputs) -> float:
    """Return the bound. It ignores charging curves, circuits, outages and battery losses."""
    total_kwh = sum(_most_kwh(requests, site, inputs) for site in inputs.sites)
    return min(total_kwh / requests.all_kwh, 1.0) if requests.all_kwh else 1.0


def _most_kwh(requests: EnergyRequests, site: Site, inputs: Inputs) -> float:
    """Solve one lot's maximum flow, from the grid to each step and on to the cars present.

    A battery is a chain of nodes, one a step, that carries energy forward. Its initial charge must
    be put back, from the connection's spare energy at any time. All is counted as the cars gain it,
    with the grid's part at the best car's efficiency.
    """
    own, market = (requests.lot == site.name) & (requests.gain_kwh > 0), inputs.market
    if not own.any():
        return 0.0
    start_h, end_h, rating_kw, gain_kwh, efficiency = (column[own] for column in requests[1:6])
    edges_h, best = market.edges_h, efficiency.max()
    first = interval_of(edges_h, start_h)
    car, step = expand_ranges(first, np.maximum(edges_h.searchsorted(end_h) - first, 0))
    hours = np.minimum(edges_h[step + 1], end_h[car]) - np.maximum(edges_h[step], start_h[car])
    room_kw = site.limits_kw(market)[0]
    if profiles := inputs.profiles.get(site.name):
        room_kw = room_kw - base_load_kw(profiles.building_kw, profiles.solar_kw, site.gross)
    cars = 2 + np.arange(own.sum())
    steps = 2 + own.sum() + np.arange(market.steps)
    links = [
        (_GRID, steps, room_kw.clip(0) * market.step_h * best),
        (steps[step], cars[car], (rating_kw * efficiency)[car] * hours.clip(0)),
        (cars, _FULL, gain_kwh),
    ]
    if battery := site.battery:
        held = steps + market.steps
        moved_kwh = battery.power_kw * market.step_h * best
        links += [(steps, held, moved_kwh), (held, steps, moved_kwh)]
        links += [
            (held[:-1], held[1:], battery.kwh * best),
            (_GRID, held[:1], battery.start_kwh * best),
        ]
    tails, heads, sizes_kwh = np.hstack([np.broadcast_arrays(*link) for link in links])
    grain_kwh = gain_kwh.sum() * 2 / _GRAINS
    nodes = int(max(tails.max(), heads.max())) + 1
    grains = np.ceil(sizes_kwh.clip(0, gain_kwh.sum()) / grain_kwh).astype(np.int32)
    graph = csr_array((grains, (tails.astype(np.int32), heads.astype(np.int32))), (nodes, nodes))
    flow_kwh = maximum_flow(graph, _GRID, _FULL).flow_value * grain_kwh
    supply_kwh = (room_kw.clip(0) * market.step_h).sum() * best
    return float(min(flow_kwh, supply_kwh, gain_kwh.sum()))
