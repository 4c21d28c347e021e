"""The part of a meter that keeps the import of each demand interval."""

import numpy as np

from ...grid.basics.arrays import Floats
from ...grid.market.billing import Billing
from ..records.events import Reading
from .flow import Flow


class Register:
    """One lot's import in each of the bill's intervals, so far."""

    def __init__(self, billing: Billing) -> None:
        self.billing = billing
        self.imported_kwh = np.zeros(len(billing.hours))
        self.mean_kw = np.zeros(len(billing.hours))
        self._paid: tuple[int, Floats] = -1, np.zeros(0)

    def add(self, reading: Reading, flow: Flow) -> None:
        """Enter the reading that a flow has just given."""
        billing = self.billing
        first = billing.interval_at(reading.start_h)
        if reading.end_h <= billing.edges_h.item(first + 1):
            self.imported_kwh[first] += reading.imported_kwh
            self.mean_kw[first] += reading.imported_kwh / billing.hours.item(first)
            return
        span = slice(first, int(billing.edges_h.searchsorted(reading.end_h)))
        marks_h = billing.edges_h[first : span.stop + 1].clip(reading.start_h, reading.end_h)
        so_far_kwh = reading.import_kw * (marks_h - reading.start_h)
        for row, left_h in flow.left_h.items():
            so_far_kwh -= flow.power.charge_kw[row] * np.maximum(marks_h - left_h, 0.0)
        self.imported_kwh[span] += np.diff(so_far_kwh)
        self.mean_kw[span] = self.imported_kwh[span] / billing.hours[span]

    def paid_kw(self, time_h: float) -> Floats:
        """For each demand charge, the power that is paid for already; 0 in a month without it."""
        billing, interval = self.billing, self.billing.interval_at(time_h)
        if self._paid[0] != interval:
            paid_kw = np.zeros(len(billing.during))
            for peak in billing.peaks:
                if peak.own_from <= interval < peak.intervals.stop:
                    paid_kw[peak.charge] = peak.billed_kw(self.mean_kw)
            self._paid = interval, paid_kw
        return self._paid[1]
