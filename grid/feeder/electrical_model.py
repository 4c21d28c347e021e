"""The supplied part of a feeder as an electric circuit, and its solution by power-grid-model.

All values are per unit on 1 MVA. Each is referred through the transformers above it to the
supply's side, so the solver sees one voltage level and no ratios.
"""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..basics.arrays import Floats
from .equipment import SOURCE, Section
from .radial_feeder import Feeder
from .state import FeederState

Phasors = NDArray[np.complex128]
BASE_KVA = 1000.0
_BASE_V = 1000.0  # With this base, an impedance in ohms equals its value per unit.
_STIFF_SOURCE_VA = 1e20
# Rounding errors stall Newton's method if an impedance is below about 1e-7 of the impedance
# between it and the supply. The two ends of such a section are joined into one bus.
_NEGLIGIBLE_SHARE = 1e-6
_NEGLIGIBLE_PU = 1e-11


class Branch(NamedTuple):
    """A live section as a pi model, from the point nearer to the supply to the point beyond it.

    Attributes:
        section: Its position in `feeder.sections`.
        from_is_upper: Whether its from end faces the supply.
    """

    section: int
    upper: int
    lower: int
    impedance: complex
    end_admittance: complex
    from_is_upper: bool


class CircuitSolution(NamedTuple):
    """The solved circuit, with a row for each case. A row is NaN if it did not converge.

    Attributes:
        voltage: A column for each node. It is NaN where the grid does not reach.
        from_current, to_current: A column for each section: the magnitude at that end.
        loss: The losses in the sections and shunts. The shunts' reactive power is not counted.
    """

    voltage: Phasors
    from_current: Floats
    to_current: Floats
    loss: Phasors


class Circuit:
    """The tree that the grid supplies in one state of a feeder.

    Its points are the feeder's nodes, followed by the open end of each tie that is live.

    Attributes:
        supplied: For each node, whether the grid reaches it.
    """

    def __init__(self, feeder: Feeder, state: FeederState) -> None:
        self._feeder = feeder
        self._nodes = {name: at for at, name in enumerate(feeder.topology.nodes)}
        self._branches: list[Branch] = []
        # A point's true voltage is its referred voltage times its scale.
        self._scale = np.ones(len(self._nodes) + len(feeder.topology.ties))
        self._trace(state)
        self._shunt = np.zeros(len(self._scale), complex)
        for load in feeder.loads.values():
            self._shunt[self._nodes[load.name]] = _admittance(load.shunt_kw, load.shunt_kvar)
        self._shunt *= self._scale**2
        self._bus, solved_branches = self._join_buses()
        self.supplied = self._bus[: len(self._nodes)] >= 0
        self._model = self._build_model(solved_branches)

    def _trace(self, state: FeederState) -> None:
        """List the live branches, from the supply outwards."""
        leaving: dict[str, list[tuple[int, Section, bool]]] = defaultdict(list)
        for position, section in enumerate(self._feeder.sections.values()):
            ends = {section.from_node, section.to_node}
            if not section.normally_open or section.name in state.closed_ties:
                if section.name not in state.sections and not ends & state.nodes.keys():
                    for node in ends:
                        leaving[node].append((position, section, True))
            elif section.kv and section.disconnect_at_from != section.disconnect_at_to:
                live_end = section.from_node if section.disconnect_at_to else section.to_node
                leaving[live_end].append((position, section, False))
        waiting, traced, open_end = [SOURCE], set(), len(self._nodes)
        while waiting:
            node = waiting.pop()
            for position, section, closed in leaving[node]:
                if position in traced:
                    continue
                traced.add(position)
                if closed:
                    beyond = section.to_node if node == section.from_node else section.from_node
                    waiting.append(beyond)
                    self._add_branch(position, section, node, self._nodes[beyond])
                else:
                    self._add_branch(position, section, node, open_end)
                    open_end += 1

    def _add_branch(self, position: int, section: Section, node: str, lower: int) -> None:
        upper, forward = self._nodes[node], node == section.from_node
        ratio = section.ratio or 1.0
        self._scale[lower] = self._scale[upper] * (1 / ratio if forward else ratio)
        squared_scale = self._scale[lower if forward else upper] ** 2
        impedance = series_impedance(section) / squared_scale
        admittance = _admittance(section.shunt_kw, section.shunt_kvar) * squared_scale
        self._branches.append(Branch(position, upper, lower, impedance, admittance / 2, forward))

    def _join_buses(self) -> tuple[NDArray[np.intp], list[Branch]]:
        """Find the solver's bus for each point (-1 if it is dead), and the branches between."""
        bus, path_impedance = np.full(len(self._scale), -1), np.zeros(len(self._scale))
        bus[0] = 0
        between = []
        for branch in self._branches:
            size, above = abs(branch.impedance), path_impedance[branch.upper]
            path_impedance[branch.lower] = above + size
            if size <= max(_NEGLIGIBLE_SHARE * above, _NEGLIGIBLE_PU):
                bus[branch.lower] = bus[branch.upper]
            else:
                between.append(branch)
                bus[branch.lower] = len(between)
        return bus, between

    def _build_model(self, branches: list[Branch]) -> Any:
        from power_grid_model import LoadGenType, PowerGridModel, initialize_array

        tables: Any = {}

        def add(kind: str, size: int, **columns: Any) -> None:
            first_id = sum(map(len, tables.values()))
            tables[kind] = initialize_array("input", kind, size)  # type: ignore[call-overload]
            for name, values in {"id": first_id + np.arange(size), **columns}.items():
                tables[kind][name] = values

        count = len(branches) + 1
        impedance = np.array([branch.impedance for branch in branches], complex)
        admittance = np.zeros(count, complex)
        np.add.at(admittance, self._bus[self._bus >= 0], self._shunt[self._bus >= 0])
        for branch in self._branches:
            np.add.at(admittance, self._bus[[branch.upper, branch.lower]], branch.end_admittance)
        add("node", count, u_rated=_BASE_V)
        add("source", 1, node=0, status=1, u_ref=self._feeder.source_pu, sk=_STIFF_SOURCE_VA)
        add("shunt", count, node=np.arange(count), status=1, g1=admittance.real, b1=admittance.imag)
        add(
            "sym_load",
            int(self.supplied.sum()),
            node=self._bus[np.flatnonzero(self.supplied)],
            status=1,
            type=LoadGenType.const_power,
            p_specified=0.0,
            q_specified=0.0,
        )
        add(
            "generic_branch",
            len(branches),
            from_node=[self._bus[branch.upper] for branch in branches],
            to_node=np.arange(1, count),
            from_status=1,
            to_status=1,
            r1=impedance.real,
            x1=impedance.imag,
            g1=0.0,
            b1=0.0,
        )
        return PowerGridModel(tables)

    def voltages(self, power: Phasors) -> Phasors:
        """Solve for each point's referred voltage, given a row of loads at the nodes per case."""
        load_va = 1000 * BASE_KVA * power[:, self.supplied]
        loads = {"p_specified": load_va.real.copy(), "q_specified": load_va.imag.copy()}
        buses = self._model.calculate_power_flow(
            update_data={"sym_load": loads},
            output_component_types={"node": ["u_pu", "u_angle"]},
            error_tolerance=1e-8,
            max_iterations=30,
            continue_on_batch_error=True,
        )["node"]
        if error := self._model.batch_error:
            for values in buses.values():
                values[error.failed_scenarios] = np.nan
        voltage = buses["u_pu"] * np.exp(1j * buses["u_angle"])
        return np.where(self._bus >= 0, voltage[:, self._bus], np.nan)

    def solve(self, power: Phasors) -> CircuitSolution:
        """Solve for the voltages, and find the currents from them by Kirchhoff's current law.

        That law also gives the current in a switch, across which no voltage drops.
        """
        voltage, count = self.voltages(power).T, len(self._nodes)
        unsolved = np.isnan(voltage[0])
        drawn = self._shunt[:, None] * voltage  # the current into each point and all beyond it
        with np.errstate(invalid="ignore"):
            drawn[:count] += np.conj(power.T / voltage[:count])
        loss = np.nansum(self._shunt.real[:, None] * abs(voltage) ** 2, axis=0).astype(complex)
        at_ends = np.zeros((2, len(self._feeder.sections), len(power)))
        for section, upper, lower, impedance, admittance, forward in reversed(self._branches):
            series = drawn[lower] + admittance * voltage[lower]
            entering = series + admittance * voltage[upper]
            drawn[upper] += entering
            ends = abs(entering) / self._scale[upper], abs(drawn[lower]) / self._scale[lower]
            at_ends[:, section] = ends if forward else ends[::-1]
            loss += impedance * abs(series) ** 2
            loss += admittance.conjugate() * (abs(voltage[upper]) ** 2 + abs(voltage[lower]) ** 2)
        at_ends[:, :, unsolved], loss[unsolved] = np.nan, complex(np.nan, np.nan)
        true_voltage = voltage[:count].T * self._scale[:count]
        return CircuitSolution(true_voltage, at_ends[0].T, at_ends[1].T, loss)


def series_impedance(section: Section) -> complex:
    """Return a section's impedance per unit, as seen from its to end."""
    return complex(section.r_ohm or 0, section.x_ohm or 0) / (section.kv or 1) ** 2


def _admittance(kw: float | None, kvar: float | None) -> complex:
    return complex(kw or 0, -(kvar or 0)) / BASE_KVA
