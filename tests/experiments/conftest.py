"""The command line, and small runs whose answers can be worked by hand."""

import pytest

from parkwatt.experiments import compare
from parkwatt.experiments.cli import main
from parkwatt.world import load_scenario, run

# 10 kW chargers and half-hour steps. The clocks go forward at 02:00 on the second day.
AWKWARD_LOG = """id,lot,arrival,departure,declared_departure,energy_kwh,battery_kwh,arrival_kwh
<script>window.ran=1</script>,_north,2025-03-29 08:00,2025-03-29 12:00,2025-03-29 10:00,20,40,10
=1+1,_north,2025-03-29 09:00,2025-03-29 10:00,2025-03-29 13:00,15,50,0
$x^$,</script><!--$y^$,2025-03-29 11:00,2025-03-29 15:00,,5,20,10
_it's 北,_north,2025-03-30 12:00,2025-03-30 14:00,2025-03-30 14:00,10,40,20
"""

TINY = """
horizon_h = 12
[[lots]]
charger_kw = 7
import_limit_kw = 10
[[population]]
vehicles = 4
battery_kwh = 40
target_kwh = 35
arrival_kwh = { mean = 15, sd = 5, min = 1, max = 30 }
arrival_h = { mean = 2, sd = 1, min = 0 }
stay_h = { mean = 5, sd = 1, min = 1, max = 7 }
[prices]
per_kwh = [0.1, 0.2, 0.05, 0.15]
"""

RULES = """
import functools
from pathlib import Path

from parkwatt.agents import Contract, Payment, PriorityPolicy
from parkwatt.grid import Settings, setting

import {neighbour}

FEE = float(Path(__file__).with_name("fee.txt").read_text())


@functools.cache
def direction():
    return {neighbour}.sign()


class Emptiest(PriorityPolicy):
    class Options(Settings):
        weight: float = setting(1.0, "", "How much emptiness counts.")

    def charge_priority(self, lot):
        return direction() * self.options.weight * (lot.battery_kwh - lot.stored_kwh)


class Fee(Contract):
    def for_energy(self, visit, site, market):
        yield Payment("owner", "lot", "plug_fee", FEE * visit.usage.charged_kwh**2)
"""


@pytest.fixture
def call(capsys):
    """Runs `parkwatt`, checks its exit status, and gives what it printed as `out` and `err`."""

    def command(*arguments, status=0):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        assert stop.value.code == status, printed.err
        return printed

    return command


@pytest.fixture(scope="session")
def awkward_scenario(tmp_path_factory):
    log = tmp_path_factory.mktemp("awkward") / "sessions.csv"
    log.write_text(AWKWARD_LOG, encoding="utf-8")
    changes = {"name": "</title><script>window.ran=1</script>$z^$", "currency": "$"}
    changes |= {"sessions.files": [str(log)], "tz": "Europe/Oslo", "step_minutes": 30}
    changes |= {"lots.charger_kw": 10, "lots.import_limit_kw": 25, "prices.per_kwh": [0.1]}
    return load_scenario("replay", changes)


@pytest.fixture(scope="session")
def awkward_run(awkward_scenario):
    return run(awkward_scenario)


@pytest.fixture(scope="session")
def outage_run():
    """The feeder's head fails from 19:00 to 23:00, and is isolated at 19:30."""
    outage = {"section": "M1", "start_h": 19, "duration_h": 4}
    return run(load_scenario("jozi", {"population.vehicles": 20, "feeder.outages": [outage]}))


@pytest.fixture(scope="session")
def awkward_study(tmp_path_factory):
    """The folder of a comparison, and the comparison."""
    folder = tmp_path_factory.mktemp("study") / "out"
    scenario = load_scenario("jozi", {"population.vehicles": 5})
    policies = {"_plain$x^$": "uncontrolled", "<script>window.ran=1</script>": "jozi-3"}
    return folder, compare(scenario, policies, 3, workers=1, out=folder)


@pytest.fixture
def tiny(tmp_path, monkeypatch):
    """A scenario file whose runs take a millisecond or two, in the current folder."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tiny.toml").write_text(TINY)
    return "tiny.toml"


@pytest.fixture
def own_files(tmp_path):
    """A folder with a user's policy and contract, a module beside them, and their data."""
    folder, neighbour = tmp_path / "mine", f"beside_{abs(hash(tmp_path))}"
    folder.mkdir()
    (folder / "rules.py").write_text(RULES.format(neighbour=neighbour))
    (folder / f"{neighbour}.py").write_text("def sign():\n    return 1\n")
    (folder / "fee.txt").write_text("0.01")
    return folder
