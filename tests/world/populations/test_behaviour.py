import numpy as np
import pytest

from parkwatt.agents import Site, Visit
from parkwatt.agents.contracts.alinejad import Alinejad
from parkwatt.grid.basics.errors import InputError
from parkwatt.world import Simulation, load_scenario, run

LOG = """arrival,departure,energy_kwh,declared_departure,declared_energy_kwh
2024-05-06 08:00,2024-05-06 16:00,10,2024-05-06 13:00,20
2024-05-07 08:00,2024-05-07 16:00,8,2024-05-07 17:00,8
2024-05-08 08:00,2024-05-08 16:00,5,,
"""


def scenario(behaviour, **population):
    changes = {f"population.{key}": value for key, value in population.items()}
    honest = load_scenario("alinejad-1", {"behaviour": None, "policy": "uncontrolled", **changes})
    return honest.changed(behaviour=behaviour)


def drivers(source, seed=0):
    return Simulation(source, "idle", seed).drivers


@pytest.mark.parametrize("errors_in", ["stay", "booking"])
@pytest.mark.parametrize(
    "errors",
    [
        {},
        {"arrival_error_h": 0, "charge_error_kwh": 0, "departure_error_h": {"mean": -4, "sd": 9}},
        {"battery_error_kwh": {"mean": 0, "sd": 5}, "rate_error_kw": {"mean": 0, "sd": 2}},
    ],
)
def test_the_contract_finds_exactly_the_shares_that_were_set(errors_in, errors):
    changes = {f"behaviour.{key}": value for key, value in errors.items()}
    source = load_scenario("alinejad-1", changes | {"behaviour.errors_in": errors_in})
    kinds = []
    for booking, stay, car in drivers(source):
        visit = Visit(booking, car, "served", stay.arrival_h, stay.departure_h, 0)
        exact = (booking.arrival_h, booking.departure_h, booking.vehicle) == (*stay[:2], car)
        faulty = Alinejad().is_faulty(visit, Site(charger_kw=10))
        kinds.append(0 if stay.no_show else 1 if faulty else 3 if exact else 2)
        assert 0 <= car.arrival_kwh <= car.battery_kwh >= car.target_kwh
        assert stay.departure_h >= stay.arrival_h + 1
    assert np.bincount(kinds).tolist() == [10, 40, 40, 110]


def test_errors_move_one_side_and_leave_the_other():
    honest, late = drivers(scenario({})), {"faulty_share": 1, "departure_error_h": 3}
    moved = drivers(scenario(late))
    assert (moved.declared_departure_h == honest.departure_h).all()
    assert (moved.departure_h == honest.departure_h + 3).all()
    moved = drivers(scenario(late | {"errors_in": "booking"}))
    assert (moved.departure_h == honest.departure_h).all()
    assert (moved.declared_departure_h == honest.departure_h - 3).all()


def test_a_larger_faulty_share_adds_owners_and_changes_no_others():
    def late_h(share):
        some = drivers(scenario({"faulty_share": share}))
        return some.departure_h - some.declared_departure_h

    few, many = late_h(0.1), late_h(0.5)
    assert [np.count_nonzero(few), np.count_nonzero(many)] == [20, 100]
    assert (many[few != 0] == few[few != 0]).all()


def test_errors_too_wide_for_the_tolerance_are_shrunk_for_the_tolerated():
    some = drivers(scenario({"tolerated_share": 1, "departure_error_h": 5}))
    late_h = some.departure_h - some.declared_departure_h
    assert 0 < late_h.min() < 0.5 < 1.5 < late_h.max() <= 2


def test_errors_too_narrow_to_be_faults_are_noted():
    notes = run(scenario({"faulty_share": 1, "departure_error_h": 1})).summary["notes"]
    assert any("never exceed the tolerances" in note for note in notes)


ALL_WRONG = {"faulty_share": 1, "departure_error_h": 0}


@pytest.mark.parametrize("max_kw", [None, 10, 22])
def test_a_slower_car_charges_more_slowly(max_kw):
    flows = run(scenario(ALL_WRONG | {"rate_error_kw": -3}, vehicles=5, max_kw=max_kw)).flows
    assert flows["power_kw"].max() == pytest.approx(7)


@pytest.mark.parametrize(("error_kwh", "levels"), [(-10, (8, 36)), (10, (12, 45))])
def test_a_battery_of_another_size_has_other_limits(error_kwh, levels):
    behaviour = ALL_WRONG | {"battery_error_kwh": error_kwh}
    source = scenario(behaviour, vehicles=1, max_soc=0.9, arrival_kwh=20, target_kwh=45)
    ((booking, _, car),) = drivers(source)
    assert (booking.vehicle.min_kwh, booking.vehicle.max_kwh) == pytest.approx((10, 45))
    assert car.max_kwh == pytest.approx(0.9 * (50 + error_kwh))
    assert (car.min_kwh, run(source).visits["final_kwh"][0]) == pytest.approx(levels)


@pytest.mark.parametrize(
    ("errors_in", "expected"),
    [("stay", {(3, 25, 30), (-1, 30, 30)}), ("booking", {(3, 30, 40), (-1, 30, 30)})],
)
def test_owners_stray_as_a_log_did(tmp_path, errors_in, expected):
    (path := tmp_path / "log.csv").write_text(LOG)
    behaviour = {"sessions": {"files": path}, "errors_in": errors_in, "absent_share": 0.1}
    simulation = Simulation(scenario(behaviour, arrival_kwh=20, target_kwh=30))
    some = simulation.drivers
    late_h = some.departure_h - some.declared_departure_h
    assert set(zip(late_h, some.target_kwh, some.declared_target_kwh, strict=True)) == expected
    assert some.no_show.sum() == 20
    assert any("2 of 3 logged sessions" in note for note in simulation.notes)
    assert str(path) in simulation.inputs.hashes


def test_a_log_without_declarations_is_refused_and_can_be_given_some(tmp_path):
    (plain := tmp_path / "plain.csv").write_text(
        "\n".join(line.rsplit(",", 2)[0] for line in LOG.splitlines())
    )
    with pytest.raises(InputError, match=r"plain\.csv has a declared departure"):
        run(scenario({"sessions": {"files": plain}}))
    behaviour = {"all_declare": True, "errors_in": "booking", "faulty_share": 1}
    behaviour["departure_error_h"] = 3
    some = drivers(load_scenario("replay", {"sessions.files": plain, "behaviour": behaviour}))
    assert (some.departure_h - some.declared_departure_h).tolist() == [3, 3, 3]


def test_real_drivers_leave_as_early_and_late_as_their_log(shared_data):
    log = {"files": shared_data / "sessions" / "acn_jpl_2019-03a.json"}
    some = drivers(scenario({"sessions": log}, vehicles=2000))
    late_h = some.departure_h - some.declared_departure_h
    assert (late_h < -2).mean() == pytest.approx(0.10, abs=0.03)
    assert 0.21 < (late_h > 2).mean() < 0.32


def test_shares_over_one_are_refused():
    with pytest.raises(InputError, match=r"sum to 1\.1"):
        scenario({"faulty_share": 0.6, "absent_share": 0.5})


def test_the_logs_options_are_its_own(tmp_path):
    (path := tmp_path / "sessions.csv").write_text(LOG.replace("2024-05-06", "06/05/2024"))
    with pytest.raises(InputError, match=r"/sessions\.csv.*--set behaviour\.sessions\.day_first"):
        drivers(scenario({"sessions": {"files": path}}))
    assert len(drivers(scenario({"sessions": {"files": path, "day_first": True}}))) == 200
    with pytest.raises(InputError, match="unknown key 'scale'"):
        scenario({"sessions": {"files": path, "scale": 2}})
