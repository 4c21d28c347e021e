import numpy as np
import pytest

from parkwatt.agents import Booking, Vehicle
from parkwatt.agents.hardware import bays


@pytest.mark.parametrize("seed", range(5))
def test_the_table_follows_a_plain_list_of_cars(seed):
    rng, table = np.random.default_rng(seed), bays.Bays()
    stored_kwh, plugged, most = {}, [], 0
    for ticket in range(600):
        stored_kwh[ticket] = rng.uniform(0, 40)
        car = Vehicle(1e6, stored_kwh[ticket], 40)
        table.add(ticket, Booking(str(ticket), "", "", 0, 0, 1, car), car, (7, 0), 0)
        while stored_kwh and rng.random() < 0.35:
            leaving = int(rng.choice(list(stored_kwh)))
            position, entry = table.remove(leaving)
            assert position == (plugged.index(leaving) if leaving in plugged else None)
            assert entry[bays.STORED] == stored_kwh.pop(leaving)
        if rng.random() < 0.1:
            assert table.present.tolist() == [ticket in stored_kwh for ticket in plugged]
            table.table[bays.STORED] += 1
            stored_kwh = {ticket: kwh + (ticket in plugged) for ticket, kwh in stored_kwh.items()}
            cars, plugged = table.refresh(), list(stored_kwh)
            assert cars[bays.STORED].tolist() == list(stored_kwh.values())
            assert [booking.ev for booking in table.bookings] == [*map(str, plugged)]
            most = max(most, len(plugged))
    assert most > 128  # so its memory had to grow, twice
