from datetime import UTC, date, datetime, time

import numpy as np
import pytest

from parkwatt.grid.basics.calendar import Calendar


@pytest.mark.parametrize(("month", "day"), [(3, 29), (10, 25)])
def test_elapsed_hours_invert_the_clock(month, day):
    calendar = Calendar(datetime(2025, month, day, 5, 7, tzinfo=UTC), "Europe/Berlin", 72, 60)
    clock_h = np.arange(0, 70, 0.1)
    elapsed_h = calendar.elapsed_h(clock_h)
    real = (clock_h < 26) | (clock_h >= 27) | (month == 10)
    assert calendar.clock_h(elapsed_h)[real] == pytest.approx(clock_h[real])
    assert (np.diff(elapsed_h) >= 0).all()


@pytest.mark.parametrize(
    ("moment", "from_h", "hours"),
    [
        (time(9), 0, 3),
        (time(9), 3, 3),
        (time(9), 4, 26),  # the clocks go forward in the night between
        (date(2025, 3, 31), 0, 41),
        (datetime(2025, 3, 29, 9, tzinfo=UTC), 0, 4),
    ],
)
def test_hours_until_a_moment_from_six_in_the_morning(moment, from_h, hours):
    calendar = Calendar(datetime(2025, 3, 29, 5, tzinfo=UTC), "Europe/Berlin", 72, 60)
    assert calendar.hours_until(moment, from_h) == hours


@pytest.mark.parametrize(
    ("horizon_h", "time_h", "text"),
    [(24, 19.5, "19:30"), (24, 24, "24:00"), (48, 0, "day 1 00:00"), (48, 43.5, "day 2 19:30")],
)
def test_a_run_with_no_date_shows_clock_times(horizon_h, time_h, text):
    assert Calendar(None, "UTC", horizon_h, 60).describe(time_h) == text
