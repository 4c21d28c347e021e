import numpy as np
import pytest

from parkwatt.agents import Booking, Vehicle
from parkwatt.agents.hardware.cars import ParkedCar
from parkwatt.agents.hardware.chargers import Chargers


def car_holding(ticket, stored_kwh):
    vehicle = Vehicle(1e6, stored_kwh, 40)
    return ParkedCar(ticket, Booking(str(ticket), "", "", 0, 0, 1, vehicle), vehicle, 0, 0, 7, 0)


@pytest.mark.parametrize("seed", range(5))
def test_the_table_follows_a_plain_list_of_cars(seed):
    rng, chargers = np.random.default_rng(seed), Chargers()
    parked, plugged = [], []
    for ticket in range(400):
        parked.append(car_holding(ticket, rng.uniform(0, 40)))
        chargers.plug_in(parked[-1])
        while parked and rng.random() < 0.35:
            car = parked.pop(rng.integers(len(parked)))
            assert chargers.unplug(car) == (plugged.index(car) if car in plugged else None)
        if rng.random() < 0.1:
            assert chargers.present.tolist() == [car in parked for car in plugged]
            chargers.refresh()
            plugged = parked[:]
            assert chargers.cars == plugged
            assert chargers.table.stored_kwh.tolist() == [c.vehicle.arrival_kwh for c in plugged]
            assert chargers.table.ticket.tolist() == [car.ticket for car in plugged]
