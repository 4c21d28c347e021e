"""The power flow at a feeder's peak load, and the hosting capacity of each busbar."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import floor, isfinite, isnan
from typing import Any

import numpy as np

from ..basics.arrays import Floats
from ..basics.errors import InputError
from .power_flow import LOWEST_PU, NUMERICAL_FAILURE, Bound, PowerFlow, PowerFlowSolution
from .radial_feeder import Feeder, listed

_ROUNDING = 1e-9


@dataclass(frozen=True)
class VoltagesAndCurrents:
    """Voltage by node, and current and loading by section. What is unknown is left out."""

    v_pu: dict[str, float]
    amps: dict[str, float]
    loading: dict[str, float]

    @classmethod
    def named(
        cls, feeder: Feeder, v_pu: Floats, amps: Floats, loading: Floats
    ) -> "VoltagesAndCurrents":
        """Build from one row of each array of a `PowerFlowSolution`."""

        def known(names: Any, values: Floats) -> dict[str, float]:
            return {n: x for n, x in zip(names, values.tolist(), strict=True) if not isnan(x)}

        sections = feeder.sections
        return cls(
            known(feeder.topology.nodes, v_pu), known(sections, amps), known(sections, loading)
        )


class PeakLoadFlow:
    """One power flow, in the hour of the feeder's highest load.

    Attributes:
        electrical: Its `v_pu`, `amps` and `loading`, by name.
        loss_kw, loss_kvar, source_kw: The whole feeder's losses and draw.
    """

    def __init__(self, feeder: Feeder, added_kw: Mapping[str, float], lowest_pu: float) -> None:
        if not (0 < lowest_pu < 1.5 and all(map(isfinite, added_kw.values()))):
            raise InputError(
                "added loads must be numbers, and the lowest voltage must be between 0 and 1.5 pu, "
                "such as 0.9."
            )
        self.feeder, self.added_kw, self.lowest_pu = feeder, dict(added_kw), lowest_pu
        self._flow, self._hour = PowerFlow(feeder), feeder.demand.peak_hour
        self._base_kw = self._flow.at_nodes(added_kw)
        solution = self._flow.solve(np.array([self._hour]), self._base_kw[None])
        if not solution.solved[0]:
            raise InputError(self._why_unsolved())
        self.electrical = VoltagesAndCurrents.named(feeder, *(values[0] for values in solution[:3]))
        self.loss_kw, self.loss_kvar, self.source_kw = (values.item() for values in solution[3:])

    def _why_unsolved(self) -> str:
        subject = f"the power flow of {self.feeder.name!r}"
        share = self._flow.collapse_share(np.array([self._hour]), self._base_kw[None])[0]
        if isnan(share):
            return f"{subject} {NUMERICAL_FAILURE}"
        units = "Check that loads are in kW, impedances in ohms and voltages in kV"
        return (
            f"{subject} does not converge: the voltage collapses at {100 * share:.3g}% of this "
            f"load. {'Add less load' if self.added_kw else units}."
        )

    def __repr__(self) -> str:
        figures = f"{self.min_v_pu:.4f} pu, losing {self.loss_kw:,.1f} kW"
        return f"<Power flow of {self.feeder.name!r}: {figures}>"

    @property
    def min_v_pu(self) -> float:
        """The lowest voltage."""
        return min(self.electrical.v_pu.values())

    @property
    def undervoltage(self) -> list[str]:
        """The nodes below `lowest_pu`, the lowest first."""
        v_pu = self.electrical.v_pu
        return sorted((node for node in v_pu if v_pu[node] < self.lowest_pu), key=v_pu.__getitem__)

    @property
    def overloaded(self) -> list[str]:
        """The sections above their rating, the most loaded first."""
        loading = self.electrical.loading
        return sorted((name for name in loading if loading[name] > 1), key=lambda s: -loading[s])

    @cached_property
    def warnings(self) -> list[str]:
        """Each limit that is broken and where, followed by the feeder's own warnings."""
        found = []
        if nodes := self.undervoltage:
            cause = self._cause_of_violation(
                f"the voltage limit of {self.lowest_pu:g} pu", self.lowest_pu
            )
            others = f" The voltage is also too low at {listed(nodes[1:])}." * (len(nodes) > 1)
            found.append(f"{cause} The voltage is {self.min_v_pu:.4f} pu at {nodes[0]}.{others}")
        if sections := self.overloaded:
            cause, worst = (
                self._cause_of_violation("a section's rating", 0.0, 1.0),
                self.electrical.loading[sections[0]],
            )
            others = f" The loading is also too high on {listed(sections[1:])}." * (
                len(sections) > 1
            )
            found.append(f"{cause} The loading is {worst:.1%} on {sections[0]}.{others}")
        return [*found, *self.feeder.warnings]

    def _cause_of_violation(self, limit: str, *bounds: float) -> str:
        """Say whether the added load or the feeder's own load breaks a limit."""
        hour, zero_kw = np.array([self._hour]), np.zeros_like(self._base_kw)
        if not self._flow.solve(hour, zero_kw[None]).within(*bounds)[0]:
            return f"The feeder already violates {limit} with no added load."
        total_kw = abs(self._base_kw).sum()
        fits_kw = self._flow.largest(hour, zero_kw, self._base_kw[None] / total_kw, *bounds)[0]
        added = " and ".join(f"{kw:,g} kW at {node}" for node, kw in self.added_kw.items())
        return f"Adding {added} violates {limit}: only {floor(fits_kw):,} kW of it fits."

    @cached_property
    def hosting_kw(self) -> dict[str, float]:
        """For each busbar, the largest further load that keeps every voltage at `lowest_pu`.

        It is infinite where nothing limits the load, as behind an ideal switch at the supply.
        """
        return self._largest_kw(self.lowest_pu, np.inf)

    @cached_property
    def within_ratings_kw(self) -> dict[str, float]:
        """For each busbar, the largest further load within the voltage limit and all ratings."""
        return self._largest_kw(self.lowest_pu, 1.0) if self.electrical.loading else self.hosting_kw

    def room_kw(self) -> dict[str, float]:
        """Find each busbar's largest load that breaks no limit, and makes no broken one worse."""
        now = self._flow.solve(np.array([self._hour]), self._base_kw[None])
        lowest_pu = np.fmin(self.lowest_pu, now.v_pu[0] - _ROUNDING)
        return self._largest_kw(lowest_pu, np.fmax(1.0, now.loading[0] + _ROUNDING))

    def with_load_at_each(self, kw: float, busbars: Sequence[str]) -> PowerFlowSolution:
        """Solve one case for each busbar, with `kw` more there."""
        added_kw = np.array([self._flow.at_nodes({busbar: kw}) for busbar in busbars])
        return self._flow.solve(np.full(len(busbars), self._hour), self._base_kw + added_kw)

    def _largest_kw(self, lowest_pu: Bound, most_loading: Bound) -> dict[str, float]:
        each_kw, busbars = np.eye(len(self._base_kw))[1:], self.feeder.busbars
        hours = np.full(len(busbars), self._hour)
        found_kw = self._flow.largest(hours, self._base_kw, each_kw, lowest_pu, most_loading)
        return dict(zip(busbars, (np.floor(found_kw * 1000) / 1000).tolist(), strict=True))

    def to_dict(self) -> dict[str, Any]:
        """Return the values that `parkwatt powerflow --json` prints."""
        v_pu, rated = self.electrical.v_pu, bool(self.electrical.loading)
        return {
            "feeder": self.feeder.name,
            "added_kw": self.added_kw,
            "loss_kw": self.loss_kw,
            "loss_kvar": self.loss_kvar,
            "source_kw": self.source_kw,
            "min_v_pu": self.min_v_pu,
            "min_v_node": min(v_pu, key=v_pu.__getitem__),
            "max_v_pu": max(v_pu.values()),
            "hosting_kw": _null_if_unlimited(self.hosting_kw),
            **({"within_ratings_kw": _null_if_unlimited(self.within_ratings_kw)} if rated else {}),
            "undervoltage": self.undervoltage,
            "overloaded": self.overloaded,
            "warnings": self.warnings,
            **vars(self.electrical),
        }


def format_kw(largest_kw: float) -> str:
    """Write a largest load in whole kW, or as "no limit"."""
    return f"{largest_kw:,.0f}" if isfinite(largest_kw) else "no limit"


def _null_if_unlimited(largest_kw: Mapping[str, float]) -> dict[str, float | None]:
    return {node: kw if isfinite(kw) else None for node, kw in largest_kw.items()}


def power_flow(
    feeder: Feeder, added_kw: Mapping[str, float] | None = None, lowest_pu: float = LOWEST_PU
) -> PeakLoadFlow:
    """Solve a feeder at its peak load, with load added at some busbars. Negative load generates."""
    return PeakLoadFlow(feeder, added_kw or {}, lowest_pu)
