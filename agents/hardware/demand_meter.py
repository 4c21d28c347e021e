"""The demand meter, which records a lot's energy in each demand interval of the bill."""

import numpy as np

from ...grid.basics.arrays import Floats
from ...grid.market.billing import Billing
from ...grid.market.demand_charges import DemandWindow
from ..records.events import Reading
from .steady_flow import SteadyFlow


class DemandMeter:
    """One lot's import and export in each of the bill's intervals, so far."""

    def __init__(self, billing: Billing) -> None:
        self.billing = billing
        self.imported_kwh = np.zeros(len(billing.hours))
        self.exported_kwh = np.zeros(len(billing.hours))
        self.mean_kw = np.zeros(len(billing.hours))
        self._paid: tuple[int, Floats] = -1, np.zeros(0)

    def add(self, reading: Reading, flow: SteadyFlow) -> None:
        """Add a flow's meter reading to the demand intervals that it covers."""
        billing = self.billing
        first = billing.interval_at(reading.start_h)
        if reading.end_h <= billing.edges_h.item(first + 1):
            self.imported_kwh[first] += reading.imported_kwh
            self.exported_kwh[first] += reading.exported_kwh
            self.mean_kw[first] += reading.imported_kwh / billing.hours.item(first)
            return
        span = slice(first, int(billing.edges_h.searchsorted(reading.end_h)))
        marks_h = billing.edges_h[first : span.stop + 1].clip(reading.start_h, reading.end_h)
        for energy_kwh, meter_kw, cars_kw in (
            (self.imported_kwh, reading.import_kw, flow.power.charge_kw),
            (self.exported_kwh, reading.export_kw, flow.power.discharge_kw),
        ):
            so_far_kwh = meter_kw * (marks_h - reading.start_h)
            for row, left_h in flow.left_h.items():
                so_far_kwh -= cars_kw[row] * np.maximum(marks_h - left_h, 0.0)
            energy_kwh[span] += np.diff(so_far_kwh)
        self.mean_kw[span] = self.imported_kwh[span] / billing.hours[span]

    def peak_kw(self, window: DemandWindow) -> float:
        """Return the peak demand so far in a window."""
        return window.peak_kw(self.mean_kw)

    def paid_kw(self, time_h: float) -> Floats:
        """Return, for each demand charge, the import that does not raise the charge any further.

        It is 0 in a month without the charge.
        """
        billing, interval = self.billing, self.billing.interval_at(time_h)
        if self._paid[0] != interval:
            paid_kw = np.zeros(len(billing.during))
            for peak in billing.peaks_at(interval):
                paid_kw[peak.charge] = peak.free_kw(self.mean_kw, interval)
            self._paid = interval, paid_kw
        return self._paid[1]
