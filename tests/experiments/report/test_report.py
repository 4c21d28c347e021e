import json
import re

import pytest

from parkwatt.experiments import write_report
from parkwatt.experiments.report import page, replay
from parkwatt.experiments.report.replay import replay_data
from parkwatt.world import InputError, load_scenario, run


@pytest.fixture
def quick(monkeypatch):
    """Leave out the drawing, where only the file matters."""
    monkeypatch.setattr("parkwatt.experiments.report.run_page._run_pictures", lambda result: [])


def test_the_command_writes_beside_the_run(awkward_run, tmp_path, call, quick):
    awkward_run.save(tmp_path / "run")
    for _ in range(2):  # an earlier report is replaced without a word
        assert "report.html" in call("report", tmp_path / "run").out
    text = (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    assert text.count("<script") == text.count("</script>") == 2
    assert not re.search(r"https?:|@import", text)


def test_other_files_are_replaced_only_on_request(awkward_run, tmp_path, quick):
    path = tmp_path / "thesis.html"
    path.write_text("mine")
    with pytest.raises(InputError, match="--overwrite"):
        write_report(awkward_run, path)
    assert path.read_text() == "mine"
    assert write_report(awkward_run, path, overwrite=True).stat().st_size > 1000
    assert list(tmp_path.iterdir()) == [path]


def test_bad_input_is_named(awkward_run, awkward_study, tmp_path, quick):
    (tmp_path / "file").touch()
    for message, call in {
        "does not exist": lambda: write_report(tmp_path / "nowhere"),
        "contains no saved results": lambda: write_report(tmp_path),
        "from 0 to under 47": lambda: write_report(awkward_run, tmp_path, from_h=47),
        "no slider": lambda: write_report(awkward_study[0], from_h=1),
        "cannot write": lambda: write_report(awkward_run, tmp_path / "file" / "report.html"),
    }.items():
        with pytest.raises(InputError, match=message):
            call()


def test_a_long_run_opens_on_its_outage(outage_run, monkeypatch):
    monkeypatch.setattr(replay, "MOST_MOMENTS", 10)
    data = replay_data(outage_run, None)
    assert len(data["times_h"]) == 10
    assert 19 <= data["times_h"][data["opening"]] < 23
    assert "--from-h" in data["cuts"][0]
    later = replay_data(outage_run, 21.5)
    assert later["times_h"][0] == 21
    assert [21, "fault", "M1", "failed", 0, 0] in later["feeder"]["changes"]
    visits = outage_run.visits
    assert set(later["cars"]["ev"]) == set(visits["ev"][visits["departure_h"] >= 21])


@pytest.mark.parametrize(("days", "cut"), [(10, "slider covers"), (1, "one visit in")])
def test_the_vehicles_stay_within_their_bytes(monkeypatch, days, cut):
    changes = {"population.vehicles": 100 // days, "population.days": days}
    result = run(load_scenario("jozi", {**changes, "horizon_h": 24 * days + 24}))
    monkeypatch.setattr(replay, "VEHICLE_BYTES", 40_000)
    data = replay_data(result, None)
    assert 15_000 < len(page._script_json([data["cars"], data["stories"]]).encode()) < 40_000
    assert cut in " ".join(data["cuts"])


def test_the_jpl_month_is_whole_and_small(shared_data, tmp_path):
    changes = {
        "sessions.files": sorted(map(str, shared_data.glob("sessions/acn_jpl_2019-03?.json"))),
        "prices.files": [str(shared_data / "prices" / "caiso_dam_lmp_sp26_2019-03.csv")],
    }
    path = write_report(run(load_scenario("replay", changes)), tmp_path)
    assert path.stat().st_size < 10_000_000
    data = json.loads(re.search(r'application/json">(.*)</script>', path.read_text("utf-8"))[1])
    assert (len(data["stories"]), data["cuts"]) == (1399, [])
