import json

import pytest

from parkwatt.experiments.benchmarks import other_simulators, simulator_runners


def test_the_job_is_the_one_described():
    sessions = other_simulators.draw_sessions(100)
    stay_h = (sessions["departure"] - sessions["arrival"]) / 4
    assert len(sessions) == 300 and (stay_h.min(), stay_h.max()) == (4, 10)
    assert sessions["energy_kwh"].between(10, 28).all() and sessions["departure"].max() < 192
    freed = sessions.groupby("space")["departure"].shift(fill_value=0)
    assert (sessions["arrival"] > freed).all()


def test_parkwatt_gets_the_sessions_that_the_peers_get(tmp_path):
    job = json.loads(other_simulators.write_job(10, tmp_path).read_text())
    wanted_kwh = sum(session[3] for session in job["sessions"])
    unlimited = simulator_runners.parkwatt(job | {"limit_kw": 72})
    assert unlimited["delivered_kwh"] == pytest.approx(wanted_kwh)
    assert simulator_runners.parkwatt(job | {"limit_kw": 2})["delivered_kwh"] <= 2 * 48


def test_a_peer_that_delivers_other_energy_is_named():
    delivered = {"parkwatt": 1000, "acn-sim": 999, "ev2gym": 990}
    found = {name: {"delivered_kwh": kwh} for name, kwh in delivered.items()}
    assert other_simulators.disagreeing(found) == ["acn-sim"]
