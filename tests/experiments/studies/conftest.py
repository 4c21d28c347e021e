import pytest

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
