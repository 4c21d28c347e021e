"""Balanced AC power flow on a feeder, by power-grid-model. Loads draw constant power."""

from collections.abc import Mapping
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

from ..basics.arrays import Flags, Floats, Ints
from ..basics.errors import InputError
from .graph import Feeder
from .state import FeederState

LOWEST_PU = 0.9
NEEDS_EXTRA = 'power flow needs power-grid-model: pip install "parkwatt[powerflow]"'
_BASE_KV = 10.0  # every section is referred to this voltage, so that transformers need no model
_LEAST_OHM = 1e-7  # of a switch
_STIFF_VA = 1e20
_BATCH = 5000


def is_available() -> bool:
    """Whether the solver is installed."""
    return find_spec("power_grid_model") is not None


class Solution(NamedTuple):
    """A row for each case. What the grid does not reach is NaN, and so is all of an unsolved case.

    Attributes:
        v_pu: A column for each node, in the order of `feeder.topology.nodes`.
        amps, loading: A column for each section. Loading is a share of its rating, if it has one.
        source_kw: What the whole feeder draws.
    """

    v_pu: Floats
    amps: Floats
    loading: Floats
    loss_kw: Floats
    loss_kvar: Floats
    source_kw: Floats

    @property
    def solved(self) -> Flags:
        return ~np.isnan(self.source_kw)

    def within(self, lowest_pu: float, most_loading: float = np.inf) -> Flags:
        """The cases that were solved, and keep every voltage up and every loading down."""
        too_much = (self.v_pu < lowest_pu).any(axis=1) | (self.loading > most_loading).any(axis=1)
        return self.solved & ~too_much


class PowerFlow:
    """A feeder with its switches as they stand in one state."""

    def __init__(self, feeder: Feeder, state: FeederState | None = None) -> None:
        state = state or FeederState()
        sections, self.feeder = list(feeder.sections.values()), feeder
        self.nodes = {name: at for at, name in enumerate(feeder.topology.nodes)}
        closed = [
            (not s.normally_open or s.name in state.closed_ties)
            and s.name not in state.sections
            and not {s.from_node, s.to_node} & state.nodes.keys()
            for s in sections
        ]
        if bare := [s.name for s, live in zip(sections, closed, strict=True) if live and not s.kv]:
            which = f"the section {bare[0]!r} of " * feeder.has_impedances
            raise InputError(
                f"{which}the feeder {feeder.name!r} has no impedance, so no power flow can be run. "
                "Give each section r_ohm, x_ohm and kv, or try the built-in ieee33."
            )
        if not is_available():
            raise InputError(NEEDS_EXTRA)
        self._kv = np.array([s.kv or _BASE_KV for s in sections])
        self._rated_a = np.array([s.rating_kva or np.nan for s in sections]) / (3**0.5 * self._kv)
        self._at = [self.nodes[name] for name in feeder.loads]
        self._model = self._build(np.array(closed))

    def _build(self, closed: Flags) -> Any:
        from power_grid_model import LoadGenType, PowerGridModel, initialize_array

        sections, count = self.feeder.sections.values(), len(self.nodes)

        def table(kind: str, first: int, size: int, **columns: Any) -> Any:
            rows = initialize_array("input", kind, size)  # type: ignore[call-overload]
            for name, values in {"id": first + np.arange(size), **columns}.items():
                rows[name] = values
            return rows

        def of_sections(name: str, usual: float = 0.0) -> Floats:
            return np.array([getattr(section, name) or usual for section in sections])

        referred = (_BASE_KV / self._kv) ** 2
        branches = table(
            "generic_branch",
            2 * count + 1,
            len(closed),
            from_node=[self.nodes[section.from_node] for section in sections],
            to_node=[self.nodes[section.to_node] for section in sections],
            from_status=closed,
            to_status=closed,
            r1=np.maximum(of_sections("r_ohm") * referred, _LEAST_OHM),
            x1=of_sections("x_ohm") * referred,
            g1=of_sections("shunt_kw") / 1000 / _BASE_KV**2,
            b1=-of_sections("shunt_kvar") / 1000 / _BASE_KV**2,
            k=of_sections("ratio", 1.0),
            theta=0.0,
            sn=0.0,
        )
        steady = {"type": LoadGenType.const_power, "p_specified": 0.0, "q_specified": 0.0}
        parts: Any = {
            "node": table("node", 0, count, u_rated=1000 * _BASE_KV),
            "sym_load": table("sym_load", count, count, node=np.arange(count), status=1, **steady),
            "source": table(
                "source", 2 * count, 1, node=0, status=1, u_ref=self.feeder.source_pu, sk=_STIFF_VA
            ),
            "generic_branch": branches,
        }
        return PowerGridModel(parts)

    def solve(self, hours: Ints, added_kw: Floats) -> Solution:
        """The customers' load in some hours, with more at each node at unity power factor."""
        loads = self.feeder.loads.values()
        factors = self.feeder.demand.factors(hours)
        kw, kvar = added_kw.astype(float), np.zeros(added_kw.shape)
        generation_kw = [load.generation_kw or 0 for load in loads]
        kw[:, self._at] += factors * self.feeder.demand.average_kw - generation_kw
        kvar[:, self._at] = factors * [load.average_kvar or 0 for load in loads]
        parts = [
            self._batch(kw[at : at + _BATCH], kvar[at : at + _BATCH])
            for at in range(0, len(kw), _BATCH)
        ]
        return Solution(*map(np.concatenate, zip(*parts, strict=True)))

    def _batch(self, kw: Floats, kvar: Floats) -> Solution:
        powers = ["p_from", "p_to", "q_from", "q_to"]
        found = self._model.calculate_power_flow(
            update_data={"sym_load": {"p_specified": 1000 * kw, "q_specified": 1000 * kvar}},
            output_component_types={
                "node": ["u_pu", "energized"],
                "generic_branch": [*powers, "i_from", "i_to"],
            },
            error_tolerance=1e-9,
            max_iterations=30,
            continue_on_batch_error=True,
        )
        nodes, branches = found["node"], found["generic_branch"]
        fed = nodes["energized"] == 1
        amps = np.maximum(branches["i_from"], branches["i_to"]) * _BASE_KV / self._kv
        loss_kw, loss_kvar = (
            (branches[f"{x}_from"] + branches[f"{x}_to"]).sum(axis=1) / 1000 for x in "pq"
        )
        v_pu = np.where(fed, nodes["u_pu"], np.nan)
        source_kw = (kw * fed).sum(axis=1) + loss_kw
        solution = Solution(v_pu, amps, amps / self._rated_a, loss_kw, loss_kvar, source_kw)
        if error := self._model.batch_error:
            for values in solution:
                values[error.failed_scenarios] = np.nan
        return solution

    def at_nodes(self, power_kw: Mapping[str, float]) -> Floats:
        """Power by the node's name, as a row for `solve`."""
        row = np.zeros(len(self.nodes))
        for node, kw in power_kw.items():
            self.feeder.check_busbar(node)
            row[self.nodes[node]] += kw
        return row

    def largest(
        self,
        hours: Ints,
        base_kw: Floats,
        each_kw: Floats,
        lowest_pu: float,
        most_loading: float = np.inf,
    ) -> Floats:
        """For each case, the most times that `each_kw` fits within bounds; 0 if it is out."""
        low, high = np.zeros(len(hours)), np.full(len(hours), np.inf)
        for _ in range(60):
            if not (open_ := high - low > 1e-3 + 1e-6 * low).any():
                break
            tried = np.where(np.isinf(high), np.maximum(8 * low, 64.0), (low + high) / 2)
            added_kw = base_kw + tried[:, None] * each_kw
            fits = np.zeros(len(hours), bool)
            fits[open_] = self.solve(hours[open_], added_kw[open_]).within(lowest_pu, most_loading)
            low = np.where(fits, tried, low)
            high = np.where(open_ & ~fits, tried, high)
            high[low > 1e9] = low[low > 1e9]  # a node that the grid does not reach takes anything
        return low
