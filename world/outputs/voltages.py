"""The power flow of a whole run, solved for each interval of constant load and switching."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from math import ceil, floor
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...grid.basics.arrays import Flags, Floats, interval_of
from ...grid.basics.calendar import Calendar
from ...grid.basics.errors import WarningNote
from ...grid.feeder.peak_load_flow import VoltagesAndCurrents
from ...grid.feeder.power_flow import LOWEST_PU, NUMERICAL_FAILURE, PowerFlow, PowerFlowSolution
from ...grid.feeder.radial_feeder import Feeder
from ...grid.feeder.state import FeederState
from ..inputs.feeder import feeder_clock_h
from .combined_load import net_import_kwh


class LotLoad(NamedTuple):
    """One lot's mean net import in each of its meter readings, in order of time."""

    bus: str
    start_h: Floats
    end_h: Floats
    power_kw: Floats


class RunPowerFlow:
    """Voltages, currents and losses over a run. Islands are treated as without supply.

    Each table has a row for each interval, indexed by its start in hours.

    Attributes:
        edges_h: The boundaries of the intervals.
    """

    def __init__(
        self,
        feeder: Feeder,
        calendar: Calendar,
        lots: Sequence[LotLoad],
        states: Mapping[float, FeederState],
        until_h: float,
    ) -> None:
        """`states` has the feeder's state from each time at which it changed."""
        self.feeder, self._calendar = feeder, calendar
        clock_h = feeder_clock_h(feeder, calendar)
        changes_h = np.array([0.0, *states])
        marks_h = [calendar.edges_h, changes_h, *(times for lot in lots for times in lot[1:3])]
        if feeder.demand.period_h > 1:
            marks_h.append(np.arange(floor(clock_h), ceil(clock_h + until_h)) - clock_h)
        self.edges_h = np.unique(np.concatenate(marks_h).clip(0, until_h))
        middle_h = (self.edges_h[:-1] + self.edges_h[1:]) / 2
        state = interval_of(changes_h, middle_h)
        hour = np.floor(middle_h + clock_h) % feeder.demand.period_h
        # Many intervals are identical, especially at night, so each case is solved once.
        cases = np.column_stack([state, hour, *(_power_at(lot, middle_h) for lot in lots)])
        cases, self._case = np.unique(cases, axis=0, return_inverse=True)
        known, parts, numerical = [FeederState(), *states.values()], [], []
        for number in np.unique(cases[:, 0]):
            flow = PowerFlow(feeder, known[int(number)])
            own = cases[cases[:, 0] == number]
            added_kw = np.zeros((len(own), len(flow.nodes)))
            for lot, power_kw in zip(lots, own[:, 2:].T, strict=True):
                added_kw[:, flow.nodes[lot.bus]] += power_kw
            hours = own[:, 1].astype(np.intp)
            parts.append(flow.solve(hours, added_kw))
            failed = ~parts[-1].solved
            if failed.any():
                failed[failed] = np.isnan(flow.collapse_share(hours[failed], added_kw[failed]))
            numerical.append(failed)
        self._solution = PowerFlowSolution(*map(np.concatenate, zip(*parts, strict=True)))
        self._case = self._case.ravel()
        self._fails_numerically = np.concatenate(numerical)[self._case]

    def __repr__(self) -> str:
        return f"<Power flow of {self.feeder.name!r} in {len(self._case):,} intervals>"

    def _table(self, values: Floats, columns: Any) -> pd.DataFrame:
        return pd.DataFrame(
            values[self._case], pd.Index(self.edges_h[:-1], name="start_h"), list(columns)
        )

    @cached_property
    def v_pu(self) -> pd.DataFrame:
        """The voltage at each node."""
        return self._table(self._solution.v_pu, self.feeder.topology.nodes)

    @cached_property
    def amps(self) -> pd.DataFrame:
        """The current in each section."""
        return self._table(self._solution.amps, self.feeder.sections)

    @cached_property
    def loading(self) -> pd.DataFrame:
        """The current in each section as a share of its rating, or NaN without a rating."""
        return self._table(self._solution.loading, self.feeder.sections)

    @cached_property
    def totals(self) -> pd.DataFrame:
        """The feeder's losses, source power, lowest and highest voltage, and highest loading."""
        solution = self._solution
        columns = {name: getattr(solution, name) for name in ("loss_kw", "loss_kvar", "source_kw")}
        columns["min_v_pu"] = np.fmin.reduce(solution.v_pu, axis=1)
        columns["max_v_pu"] = np.fmax.reduce(solution.v_pu, axis=1)
        columns["max_loading"] = np.fmax.reduce(solution.loading, axis=1)
        table = self._table(np.column_stack(list(columns.values())), columns)
        return table.assign(end_h=self.edges_h[1:])

    def at(self, time_h: float) -> VoltagesAndCurrents:
        """Return the voltages and currents at one time, by the names of nodes and sections."""
        case = self._case[np.clip(interval_of(self.edges_h, time_h), 0, len(self._case) - 1)]
        return VoltagesAndCurrents.named(
            self.feeder, *(values[case] for values in self._solution[:3])
        )

    def summary(self) -> dict[str, float]:
        """Return the extremes and the totals of the intervals that were solved."""
        totals, hours = self.totals, np.diff(self.edges_h)
        figures = {
            "min_v_pu": totals["min_v_pu"].min(),
            "max_v_pu": totals["max_v_pu"].max(),
            "max_loading": totals["max_loading"].max(),
            "loss_kwh": (totals["loss_kw"] * hours).sum(),
            "undervoltage_h": hours[totals["min_v_pu"] < LOWEST_PU - 1e-6].sum(),
            "overload_h": hours[totals["max_loading"] > 1 + 1e-6].sum(),
            "unsolved_h": hours[totals["source_kw"].isna()].sum(),
        }
        return {name: float(value) for name, value in figures.items() if not np.isnan(value)}

    def warnings(self) -> Iterator[WarningNote]:
        """Report the intervals that were not solved, with the cause."""
        collapsed = self.totals["source_kw"].isna().to_numpy() & ~self._fails_numerically
        if collapsed.any():
            yield WarningNote(
                f"The power flow does not converge {self._describe(collapsed)}: the load is more "
                "than the feeder can carry at any voltage. Those times are left out of the "
                "voltages and losses. Lower the lots' import limits, or use --set "
                "prices.rule=voltage"
            )
        if self._fails_numerically.any():
            yield WarningNote(
                "The feeder's voltages and losses are missing "
                f"{self._describe(self._fails_numerically)}: the power flow {NUMERICAL_FAILURE}"
            )

    def _describe(self, intervals: Flags) -> str:
        first = self._calendar.describe(self.edges_h[intervals.argmax()])
        return f"for {np.diff(self.edges_h)[intervals].sum():.3g} h, first at {first}"


def _power_at(lot: LotLoad, time_h: Floats) -> Floats:
    """Return a lot's power at given times. It is zero where an idle lot has no reading."""
    at = lot.end_h.searchsorted(time_h)
    return np.append(lot.power_kw, 0.0)[at] * (np.append(lot.start_h, np.inf)[at] <= time_h)


def lot_loads(meter: pd.DataFrame, busbars: Mapping[str, str]) -> list[LotLoad]:
    """Build each lot's load from a table with the columns of `meter`."""
    meter = meter.assign(power_kw=net_import_kwh(meter) / (meter["end_h"] - meter["start_h"]))
    return [
        LotLoad(
            busbars[str(name)], *(rows[column].to_numpy(float) for column in LotLoad._fields[1:])
        )
        for name, rows in meter.groupby("lot", sort=False)
    ]
