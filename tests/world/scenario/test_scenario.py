import re
import tomllib

import pytest

from parkwatt.agents import Site
from parkwatt.world import Drawn, InputError, Scenario, load_scenario, run
from parkwatt.world.scenario.loading import scenario_names
from parkwatt.world.scenario.overrides import parse_assignment

RULES = """
from parkwatt.agents import PriorityPolicy

class Emptiest(PriorityPolicy):
    def __init__(self, sign=1):
        self.sign = sign

    def charge_priority(self, lot):
        return self.sign * (lot.battery_kwh - lot.stored_kwh)
"""


@pytest.mark.parametrize("name", scenario_names())
def test_the_commented_file_loads_back_to_the_same_scenario(name, tmp_path):
    scenario = load_scenario(name)
    (tmp_path / "copy.toml").write_text(scenario.to_toml(), encoding="utf-8")
    assert load_scenario(tmp_path / "copy.toml") == scenario
    assert Scenario(**scenario.model_dump(mode="json", exclude_none=True)) == scenario


def test_awkward_names_survive_the_file():
    scenario = Scenario(name='a"b\\c\n[x]\x7f ø🙂', policy_options={"Mine": {"a b": [1]}})
    assert Scenario(**tomllib.loads(scenario.to_toml())) == scenario


def test_an_empty_list_that_is_not_the_default_survives_the_file():
    scenario = Scenario(lots=[Site(name=name, export_hours=[]) for name in "AB"])
    assert Scenario(**tomllib.loads(scenario.to_toml())) == scenario


def test_a_scenario_from_python_objects_runs():
    scenario = Scenario(lots=Site(spaces=3), population=Drawn(vehicles=5, arrival_h=8))
    assert run(scenario).summary["sessions"] == {
        **dict.fromkeys(("stayed_away", "queued", "diverted"), 0),
        "total": 5,
        "served": 3,
        "turned_away": 2,
        "no_show": 0,
    }


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"step_minuts": 5}, "unknown key 'step_minuts'. Did you mean 'step_minutes'?"),
        ({"lots.space": 5}, "lots.0: unknown key 'space'. Did you mean 'spaces'?"),
        ({"lots.spaces": -1}, "lots.0.spaces: must be greater than or equal to 0, not -1."),
        ({"lots.charger_kw": float("nan")}, "lots.0.charger_kw: must be a finite number"),
        ({"lots.mian.spaces": 1}, "Did you mean 'main'?"),
        ({"lots.spaces": True}, "spaces cannot be true"),
        ({"spaces": 10}, "unknown key 'spaces'. Did you mean 'lots.spaces' or"),
        ({"profit_share": 0}, "Did you mean 'contract.profit_share'?"),
        ({"population.stay_h": {"mean": 3, "sd": 1}}, 'no mean. For that, set kind = "normal"'),
        ({"seed": 1}, "Use --seed"),
        ({"lots.5.spaces": 1}, "there are only 1 entries"),
        ({"contract.profit_shares": 0}, "Did you mean 'profit_share'?"),
        ({"contract.name": "retial"}, "Did you mean 'retail'?"),
        ({"population.stay_h.sigm": 1}, "stay_h: unknown key 'sigm'. Did you mean 'sigma'?"),
        ({"population.battery_kwh": {"mean": 3}}, "a normal distribution needs sd"),
        ({"population.interactions": [1, 1, 0]}, "must be shares that sum to 1"),
        ({"population.kind": "presense"}, "unknown kind 'presense'. Did you mean 'presence'?"),
        ({"population.lot": "mane"}, "Did you mean 'main'?"),
        ({"population.vehicles": 10**9}, "the limit is 5,000,000"),
        ({"population.target_kwh": 33}, "target_kwh = 33 does not fit in the battery"),
        ({"population.charge_efficiency": 90}, "For percent, write 0.9"),
        ({"horizon_h": 1e9}, "the limit is 2,000,000"),
        ({"tz": "Europe/Olso"}, "Did you mean 'Europe/Oslo'?"),
        ({"prices.written_in": "Mars"}, "prices.written_in: no time zone is called 'Mars'"),
        ({"policy": "jozi3"}, "Did you mean 'jozi-3'?"),
        ({"policy_options.mcp.endings": 2}, "unknown policy 'mcp'"),
        ({"policy_options.mpc.ending": 2}, "Did you mean 'endings'?"),
        ({"lots": [{}, {}]}, "two lots are called 'main'"),
        ({"format_version": 2, "new_key": 1}, "format_version is 2"),
    ],
)
def test_a_bad_setting_is_named(changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        run(load_scenario("jozi", changes))


def test_a_zone_is_known_in_any_letter_case():
    scenario = Scenario(tz="europe/oslo", prices={"written_in": "utc"})
    assert (scenario.tz, scenario.prices.written_in) == ("Europe/Oslo", "UTC")


def test_dotted_keys_reach_every_entry_or_one():
    changes = {"lots.spaces": 1, "lots.PL2.spaces": 2, "lots.2.spaces": None}
    assert [site.spaces for site in load_scenario("sadati-1", changes).lots] == [1, 2, None]


def test_another_contract_starts_from_its_own_defaults():
    scenario = load_scenario("jozi", {"contract.name": "retail", "contract.price_per_kwh": 1})
    assert (scenario.contract.price_per_kwh, scenario.contract.shortfall_per_kwh) == (1, 0)


@pytest.mark.parametrize(
    ("text", "value"),
    [("3", 3), ("true", True), ("[1, 2]", [1, 2]), ("gross", "gross"), ("none", None)],
)
def test_values_on_the_command_line(text, value):
    assert parse_assignment(f"key={text}") == ("key", value)


def test_a_file_extends_another_and_its_paths_are_its_own(tmp_path):
    (tmp_path / "rules.py").write_text(RULES)
    (tmp_path / "mine.toml").write_text(
        'extends = "jozi"\npolicy = "rules.py:Emptiest"\n[lots]\nspaces = 7\n'
        "[policy_options.Emptiest]\nsign = -1\n"
    )
    result = run(tmp_path / "mine.toml")
    assert (result.name, result.scenario.lots[0].charger_kw) == ("mine", 3.2)
    assert result.summary["sessions"]["turned_away"] > 50
    assert result.flows.score.max() <= 0
    assert list(result.record["input_hashes"]) == [str(tmp_path / "rules.py")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a = = 1", r"not valid TOML.*line 1"),
        ('extends = "bad.toml"', "extends itself"),
        ("a = " + "[" * 5000, "nested too deeply"),
        ("[lots]\nspace = 1", r"bad.toml: lots.0: unknown key 'space'"),
        ("", "has no drivers"),
    ],
)
def test_a_bad_file_is_named(tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        run(tmp_path / "bad.toml")


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        (RULES, "Emptyest", "Did you mean 'Emptiest'"),
        ("x = 1", "Emptiest", "defines no subclass of Policy"),
        ("def f(:", "Emptiest", "not valid Python"),
    ],
)
def test_a_bad_policy_file_is_named(tmp_path, text, name, message):
    (tmp_path / "rules.py").write_text(text)
    with pytest.raises(InputError, match=message):
        run("jozi", f"{tmp_path / 'rules.py'}:{name}")


def test_setting_one_of_two_alternatives_withdraws_the_other(tmp_path):
    assert set(run(load_scenario("jozi", {"population.target_soc": 0.5})).visits.target_kwh) == {16}
    (tmp_path / "short.toml").write_text('extends = "sadati-1"\n[population]\nstay_h = 1')
    assert load_scenario(tmp_path / "short.toml").population[0].departure_h is None
    with pytest.raises(InputError, match="target_soc or target_kwh, not both"):
        Drawn(target_soc=0.5, target_kwh=3)


def test_tables_can_be_added_to_the_commented_file():
    added = "[[population]]\n[[prices.tariff]]\nprice_per_kwh = 1\n[policy_options.mpc]\ngap = 0.5"
    scenario = Scenario(**tomllib.loads(load_scenario("replay").to_toml() + added))
    assert (len(scenario.population), scenario.make_policy("mpc").options.gap) == (1, 0.5)


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({"prices.tariff": [{"price_per_kwh": 1}]}, "prices.per_kwh is not used"),
        ({"prices.series": "DK1"}, "--series is not used"),
        ({"population.arrival_h": -1}, "100 of 100 stays begin before the run"),
        ({"policy_options.Emptyest.sign": -1}, "policy_options.Emptyest is not used"),
    ],
)
def test_what_has_no_effect_or_is_cut_gets_a_note(tmp_path, changes, note):
    (tmp_path / "rules.py").write_text(RULES)
    result = run(load_scenario("jozi", changes), str(tmp_path / "rules.py"))
    assert note in " ".join(result.summary["notes"])


def test_a_contract_given_by_name_can_be_extended(tmp_path):
    (tmp_path / "base.toml").write_text('contract = "sadati"')
    (tmp_path / "mine.toml").write_text('extends = "base.toml"\ncontract.shortfall_per_kwh = 1')
    contract = load_scenario(tmp_path / "mine.toml").contract
    assert (contract.name, contract.shortfall_per_kwh) == ("sadati", 1)


@pytest.mark.parametrize(
    ("base", "text"),
    [
        ("jozi", "lots = {spaces = 3}"),
        ("sadati-1", "lots = {spaces = 3}"),
        ("jozi", "lots = [{spaces = 3}]"),
        ("jozi", "contract = {profit_share = 0.2}"),
        ("jozi", "contract = {name = 'retail'}"),
        ("jozi", "population = {target_soc = 0.5, arrival_h = {sd = 1}}"),
        ("jozi", "population = {arrival_h = {kind = 'normal', sd = 1}}"),
        ("jozi", "population = {arrival_h = {kind = 'uniform', min = 1, max = 2}}"),
        ("jozi", "population = {kind = 'presence'}"),
        ("jozi", "feeder = {island = {reserve = 0.5}}"),
        ("alinejad-1", "behaviour = {}"),
        ("replay", "population = {vehicles = 3}"),
        ("bare.toml", "population = {arrival_h = {mean = 1, sd = 2}}"),
    ],
)
def test_a_table_as_a_value_does_what_it_does_in_a_file(tmp_path, monkeypatch, base, text):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bare.toml").write_text("[[population]]")
    (tmp_path / "mine.toml").write_text(f"extends = '{base}'\nname = 'mine'\n{text}")
    renamed = load_scenario(base, {"name": "mine"})
    assert renamed.changed(tomllib.loads(text)) == load_scenario("mine.toml")


@pytest.mark.parametrize("key", ["lots", "lots.0"])
def test_a_table_keeps_what_it_does_not_name(key):
    (site,) = load_scenario("jozi", {key: {"spaces": 3, "import_limit_kw": None}}).lots
    assert (site.spaces, site.charger_kw, site.v2g, site.import_limit_kw) == (3, 3.2, True, None)


def test_a_list_or_an_object_replaces():
    for lots in ([{"spaces": 3}], Site(spaces=3)):
        assert load_scenario("jozi", {"lots": lots}).lots == (Site(spaces=3),)


def test_a_dotted_key_reaches_into_a_default():
    (group,) = Scenario(population={}).changed({"population.arrival_h.mean": 7}).population
    assert (group.arrival_h.mean, group.arrival_h.sd) == (7, 1.5)


def test_changes_in_the_place_of_a_policy_get_a_hint():
    with pytest.raises(InputError, match=r"load_scenario\(name, changes\)"):
        run("jozi", {"lots.spaces": 10})


def test_options_for_a_policy_that_takes_none(tmp_path):
    (tmp_path / "rules.py").write_text(RULES.replace("__init__", "unused"))
    with pytest.raises(InputError, match=r"Emptiest: this policy takes no options\. Remove x"):
        run(load_scenario("jozi", {"policy_options.Emptiest.x": 1}), str(tmp_path / "rules.py"))


def test_a_scenario_is_found_in_any_case():
    assert load_scenario("Jozi-BOOKED") == load_scenario("jozi-booked")


def test_a_file_may_extend_one_in_any_case(tmp_path):
    (tmp_path / "mine.toml").write_text('extends = "JOZI"')
    assert load_scenario(tmp_path / "mine.toml").lots == load_scenario("jozi").lots
