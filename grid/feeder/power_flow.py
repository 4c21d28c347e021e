"""Balanced AC power flow on a feeder, by power-grid-model. Loads draw constant power."""

from collections.abc import Mapping
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np

from ..basics.arrays import Flags, Floats, Ints
from ..basics.errors import InputError
from .electrical_model import BASE_KVA, Circuit, Phasors
from .radial_feeder import Feeder
from .state import FeederState

LOWEST_PU = 0.9
NEEDS_EXTRA = 'power flow needs power-grid-model: pip install "parkwatt[powerflow]"'
NUMERICAL_FAILURE = (
    "fails for numerical reasons, and not because the network is at its limit. Look for an extreme "
    "impedance, ratio or shunt, and give an ideal switch an impedance of 0."
)
_NO_LIMIT = 1e9  # kW
_BATCH = 5000
Bound = float | Floats
"""One limit for all nodes or sections, or one for each."""


def is_available() -> bool:
    """Return whether power-grid-model is installed."""
    return find_spec("power_grid_model") is not None


class PowerFlowSolution(NamedTuple):
    """The results, with a row for each case. Unsupplied parts and unsolved cases are NaN.

    Attributes:
        v_pu: A column for each node, in the order of `feeder.topology.nodes`.
        amps, loading: A column for each section. Loading is a share of its rating, if it has one.
        source_kw: The power that the whole feeder draws from the source.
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

    def within(self, lowest_pu: Bound, most_loading: Bound = np.inf) -> Flags:
        """Return which cases were solved with every voltage and loading within its limit."""
        too_much = (self.v_pu < lowest_pu).any(axis=1) | (self.loading > most_loading).any(axis=1)
        return self.solved & ~too_much


class PowerFlow:
    """The power flow solver for a feeder in one switching state."""

    def __init__(self, feeder: Feeder, state: FeederState | None = None) -> None:
        state = state or FeederState()
        sections, self.feeder = list(feeder.sections.values()), feeder
        self.nodes = {name: at for at, name in enumerate(feeder.topology.nodes)}
        closed = [s for s in sections if not s.normally_open or s.name in state.closed_ties]
        if bare := [section.name for section in closed if not section.kv]:
            which = f"the section {bare[0]!r} of " * feeder.has_impedances
            raise InputError(
                f"{which}the feeder {feeder.name!r} has no impedance, so no power flow can be run. "
                "Give each section r_ohm, x_ohm and kv, or try the built-in ieee33."
            )
        if not is_available():
            raise InputError(NEEDS_EXTRA)
        self._base_a = BASE_KVA / 3**0.5 / np.array([s.kv or 1.0 for s in sections])
        self._to_rating = np.array([s.rating_kva or np.nan for s in sections]) / BASE_KVA
        from_rating_kva = [s.from_rating_kva or s.rating_kva or np.nan for s in sections]
        self._from_rating = np.array(from_rating_kva) / BASE_KVA
        self._at = [self.nodes[name] for name in feeder.loads]
        self._circuit = Circuit(feeder, state)

    def solve(self, hours: Ints, added_kw: Floats) -> PowerFlowSolution:
        """Solve for the customers' load in some hours, plus `added_kw` at unity power factor."""
        return self._solve(self._power(hours, added_kw))

    def at_nodes(self, power_kw: Mapping[str, float]) -> Floats:
        """Turn power by the node's name into a row for `solve`."""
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
        lowest_pu: Bound,
        most_loading: Bound = np.inf,
    ) -> Floats:
        """Find, for each case, how many times `each_kw` can be added within the bounds.

        The answer is 0 if the bounds are broken already, and infinite if nothing limits the load.
        A solve that fails counts as a limit only if the voltage is shown to collapse there.
        """
        base = self._power(hours, np.broadcast_to(base_kw, each_kw.shape))
        step = (each_kw / BASE_KVA).astype(complex)
        low, high, ends_unsolved = self._bisect(base, step, lowest_pu, most_loading)
        if ends_unsolved.any():
            failed = base[ends_unsolved] + high[ends_unsolved, None] * step[ends_unsolved]
            if np.isnan(self._collapse_share(failed)).any():
                raise InputError(f"the power flow of {self.feeder.name!r} {NUMERICAL_FAILURE}")
        return low

    def collapse_share(self, hours: Ints, added_kw: Floats) -> Floats:
        """Find the share of each unsolved case's power at which the voltage collapses.

        It is NaN if there is no collapse, which means that the solver failed for numerical reasons.
        """
        return self._collapse_share(self._power(hours, added_kw))

    def _power(self, hours: Ints, added_kw: Floats) -> Phasors:
        """Return the complex load of each node (columns) in each case, per unit."""
        loads = self.feeder.loads.values()
        average_kva = [complex(load.average_kw, load.average_kvar or 0) for load in loads]
        generation_kw = [load.generation_kw or 0 for load in loads]
        kva = added_kw.astype(complex)
        kva[:, self._at] += self.feeder.demand.factors(hours) * average_kva - generation_kw
        return kva / BASE_KVA

    def _solve(self, power: Phasors) -> PowerFlowSolution:
        parts = [self._batch(power[at : at + _BATCH]) for at in range(0, len(power), _BATCH)]
        return PowerFlowSolution(*map(np.concatenate, zip(*parts, strict=True)))

    def _batch(self, power: Phasors) -> PowerFlowSolution:
        voltage, from_current, to_current, loss = self._circuit.solve(power)
        return PowerFlowSolution(
            v_pu=np.abs(voltage),
            amps=np.maximum(from_current, to_current) * self._base_a,
            loading=np.fmax(from_current / self._from_rating, to_current / self._to_rating),
            loss_kw=BASE_KVA * loss.real,
            loss_kvar=BASE_KVA * loss.imag,
            source_kw=BASE_KVA * (power[:, self._circuit.supplied].sum(axis=1) + loss).real,
        )

    def _bisect(
        self, base: Phasors, step: Phasors, lowest_pu: Bound, most_loading: Bound = np.inf
    ) -> tuple[Floats, Floats, Flags]:
        """Bisect for the largest multiple of `step` that fits.

        Return the lower and upper bounds, and whether the solver failed at the upper bound.
        """
        low, high = np.zeros(len(base)), np.full(len(base), np.inf)
        ends_unsolved = np.zeros(len(base), bool)
        while len(cases := np.flatnonzero((low < _NO_LIMIT) & (high - low > 1e-3 + 1e-6 * low))):
            tried = np.where(np.isinf(high), np.maximum(8 * low, 64.0), (low + high) / 2)[cases]
            solution = self._solve(base[cases] + tried[:, None] * step[cases])
            fits = solution.within(lowest_pu, most_loading)
            low[cases[fits]], high[cases[~fits]] = tried[fits], tried[~fits]
            ends_unsolved[cases[~fits]] = ~solution.solved[~fits]
        unlimited = low >= _NO_LIMIT
        return np.where(unlimited, np.inf, low), high, ends_unsolved & ~unlimited

    def _collapse_share(self, power: Phasors) -> Floats:
        """Raise all power from zero until the solver fails, and test for the nose of the PV curve.

        At the nose, the slope of voltage over power grows without bound. Over the last thousandth
        of the power it is about 30 times its mean, and away from the nose it is near its mean.
        """
        steps = 1e6
        share = self._bisect(np.zeros_like(power), power / steps, lowest_pu=0.0)[0] / steps
        share = np.where(share < 1.01, share, 0.0)
        idle, near, last = (
            np.nan_to_num(self._circuit.voltages(power * (part * share)[:, None]))
            for part in (0.0, 0.999, 1.0)
        )
        last_slope, mean_slope = abs(last - near).max(axis=1) / 0.001, abs(last - idle).max(axis=1)
        return np.where(last_slope > 5 * mean_slope, share, np.nan)
