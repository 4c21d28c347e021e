"""Built-in names ignore letter case."""

from parkwatt.world import load_scenario


def test_a_scenario_is_found_in_any_case():
    assert load_scenario("Jozi-BOOKED") == load_scenario("jozi-booked")


def test_a_file_may_extend_one_in_any_case(tmp_path):
    (tmp_path / "mine.toml").write_text('extends = "JOZI"')
    assert load_scenario(tmp_path / "mine.toml").lots == load_scenario("jozi").lots
