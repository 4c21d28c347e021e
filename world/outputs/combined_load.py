"""The combined load of all lots: its coincident peaks, and its match to a real meter."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...agents.records.events import Reading
from ...grid.basics.arrays import Floats
from ..inputs.meter_fit import MeasuredLoad


def joint_peaks_kw(readings: Sequence[Reading], steady: bool) -> tuple[float, float]:
    """Return the highest coincident import and export of all lots.

    Unless power is `steady`, a reading counts only at its start, because its power may fall later.
    """
    if not readings:
        return 0.0, 0.0
    columns = np.array([(r.start_h, r.end_h, r.import_kw, r.export_kw) for r in readings]).T
    start_h, end_h, import_kw, export_kw = columns
    moments_h, first = np.unique(start_h, return_inverse=True)
    over = moments_h.searchsorted(end_h) if steady else first + 1

    def peak_kw(power_kw: Floats) -> float:
        # A running sum accumulates rounding errors, so it is used only for readings that span the
        # start of another reading.
        size, lasting_kw = len(moments_h) + 1, power_kw * (over > first + 1)
        earlier_kw = np.bincount(first + 1, lasting_kw, size) - np.bincount(over, lasting_kw, size)
        return float((np.bincount(first, power_kw, size) + earlier_kw.cumsum()).max())

    return peak_kw(import_kw), peak_kw(export_kw)


def net_import_kwh(meter: pd.DataFrame) -> pd.Series:
    """Return the net energy from the feeder in each `meter` row, including trade between lots."""
    drawn_kwh = meter["imported_kwh"] + meter["bought_kwh"]
    return drawn_kwh - (meter["exported_kwh"] + meter["sold_kwh"])


class MeterComparison:
    """The lots' simulated net import in each interval of a real meter."""

    def __init__(self, measured: MeasuredLoad) -> None:
        self._measured = measured
        self._run_kwh = np.zeros(len(measured.start_h))

    def add(self, readings: Sequence[Reading]) -> None:
        """Spread each reading's energy evenly over its time."""
        if not readings:
            return
        rows = [(r.start_h, r.end_h, r.imported_kwh - r.exported_kwh) for r in readings]
        start_h, end_h, energy_kwh = np.array(rows).T
        times_h, place = np.unique(np.concatenate([start_h, end_h]), return_inverse=True)
        power_kw = energy_kwh / (end_h - start_h)
        load_kw = np.bincount(place, np.concatenate([power_kw, -power_kw])).cumsum()[:-1]
        so_far_kwh = np.append(0.0, (load_kw * np.diff(times_h)).cumsum())
        self._run_kwh += np.interp(self._measured.end_h, times_h, so_far_kwh)
        self._run_kwh -= np.interp(self._measured.start_h, times_h, so_far_kwh)

    def summary(self) -> dict[str, float]:
        """Compare the run with the meter, using the mean power in each of its intervals."""
        measured = self._measured
        hours = measured.end_h - measured.start_h
        run_kw, measured_kw = self._run_kwh / hours, measured.energy_kwh / hours
        days = np.unique(measured.day, return_index=True)[1]
        figures = {
            "rmse_kw": np.sqrt(np.average((run_kw - measured_kw) ** 2, weights=hours)),
            "run_kwh": self._run_kwh.sum(),
            "measured_kwh": measured.energy_kwh.sum(),
            "run_daily_peak_kw": np.maximum.reduceat(run_kw, days).mean(),
            "measured_daily_peak_kw": np.maximum.reduceat(measured_kw, days).mean(),
        }
        if measured.held_out_rmse_kw is not None:
            figures["held_out_rmse_kw"] = measured.held_out_rmse_kw
        return {name: float(value) for name, value in figures.items()}

    def series(self) -> dict[str, Any]:
        """Return the measured and simulated energy of each interval, for a run's record."""
        measured = self._measured
        return {
            "start_h": measured.start_h.tolist(),
            "end_h": measured.end_h.tolist(),
            "measured_kwh": measured.energy_kwh.tolist(),
            "run_kwh": self._run_kwh.round(6).tolist(),
        }
