import numpy as np
import pytest

from parkwatt.grid.reliability.outage_simulation import LotRecord


@pytest.fixture
def lot_record():
    """Make a record from (arrival_h, departure_h, spare_kwh, max_kw) of cars that never charge."""

    def make(busbar, cars, limit_kw=np.inf, period_h=24.0, import_kw=0.0):
        arrival_h, departure_h, spare_kwh, max_kw = np.array(cars, float).reshape(-1, 4).T
        span_h = np.array([0, departure_h.max(initial=period_h)])
        return LotRecord(
            busbar=busbar,
            limit_kw=limit_kw,
            period_h=period_h,
            arrival_h=arrival_h,
            departure_h=departure_h,
            max_kw=max_kw,
            knot_car=np.arange(len(cars)).repeat(2),
            knot_h=np.column_stack([arrival_h, departure_h]).ravel(),
            knot_kwh=spare_kwh.repeat(2),
            meter_h=span_h,
            meter_kwh=span_h * import_kw,
        )

    return make
