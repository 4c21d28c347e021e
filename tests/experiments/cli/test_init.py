"""`parkwatt init --out`."""

import re
import tomllib

import pytest

from parkwatt.experiments.workers.jobs import assignment
from parkwatt.world import load_scenario
from parkwatt.world.inputs.reading import read_inputs
from parkwatt.world.scenario.starter_file import SITE_TYPES


def test_the_file_is_utf_8_and_holds_what_is_printed(call, tmp_path):
    path = tmp_path / "new" / "mine.toml"
    command = ("init", "jozi", "--set", "currency=€")
    call(*command, "--out", path)
    text = path.read_bytes().decode("utf-8")
    assert tomllib.loads(text)["currency"] == "€"
    assert text == call(*command).out


def test_an_edited_file_is_replaced_only_on_request(call, tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text("# my edits")
    assert "--overwrite" in call("init", "jozi", "--out", path, status=2).err
    assert path.read_text() == "# my edits"
    call("init", "jozi", "--out", path, "--overwrite")
    assert "lots" in tomllib.loads(path.read_text(encoding="utf-8"))


@pytest.mark.parametrize("site_type", SITE_TYPES)
def test_a_type_of_site_gets_a_short_file(call, tmp_path, site_type):
    path = tmp_path / "site.toml"
    assert "parkwatt plan" in call("init", site_type, "--out", path).err
    assert len(path.read_text("utf-8").splitlines()) < 60
    assert load_scenario(path) == load_scenario(site_type)
    assert call("init", site_type, "--full").out == load_scenario(site_type).to_toml()


@pytest.mark.parametrize("other_way", ["cars|km_per_day", "sessions_per_day|mean_kwh"])
def test_every_example_in_the_short_file_can_be_used(call, tmp_path, other_way):
    examples = call("init", "workplace").out.partition("format_version = 1")[2]
    used = re.sub(rf"(?m)^# (?!population\.({other_way}))", "", examples)
    (path := tmp_path / "site.toml").write_text(used, "utf-8")
    inputs = read_inputs(path)
    assert inputs.market.with_levies().buy_per_kwh[[0, 48]] == pytest.approx([0.2, 0.3])
    assert inputs.scenario.costs.max_solar_kw == 50 and inputs.sites[0].charger_kw == 11


@pytest.mark.parametrize(
    ("changes", "is_short"),
    [
        ({"name": 'A "new" site', "population.cars": 12, "prices.vat": 0.2, "tz": "UTC"}, True),
        ({"prices.tariff": [{"price_per_kwh": 0.1, "hours": [22, 6]}, {"price_per_kwh": 1}]}, True),
        ({"lots.building.kw": 4, "policy_options.mpc.deliver": 0.9, "start": "2024-02-01"}, True),
        ({"population.max_kw": None}, False),
    ],
)
def test_the_short_file_keeps_what_was_set(call, tmp_path, changes, is_short):
    path = tmp_path / "site.toml"
    sets = [word for change in changes.items() for word in ("--set", assignment(*change))]
    call("init", "workplace", *sets, "--out", path)
    assert load_scenario(path) == load_scenario("workplace", changes)
    assert ("extends" in tomllib.loads(path.read_text("utf-8"))) == is_short
