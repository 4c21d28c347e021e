"""Lists of tables in a file that extends another."""

from pathlib import Path

from parkwatt.world import load_scenario
from parkwatt.world.inputs.reading import read_inputs

CASE = Path(__file__).parents[2] / "cases/sizing/extends-drops-days.toml"


def warnings(source, changes=None):
    notes = read_inputs(load_scenario(source, changes)).notes
    return " ".join(note for note in notes if "are dropped" in note)


def written(folder, text, name="mine.toml"):
    (folder / name).write_text(text, "utf-8")
    return folder / name


def test_a_replaced_population_names_what_it_drops():
    said = warnings(CASE, {"lots.spaces": 50})
    assert "days = 14" in said and 'weekdays = "mon-fri"' in said and "vehicles" not in said


def test_a_setting_that_is_given_again_is_not_named():
    said = warnings(CASE, {"population.days": 14})
    assert "days = 14" not in said and "weekdays" in said


def test_replaced_lots_are_named_through_a_chain_of_files(tmp_path):
    written(tmp_path, 'extends = "office"\n[[lots]]\nspaces = 5', "middle.toml")
    said = warnings(written(tmp_path, 'extends = "middle.toml"'))
    assert "import_limit_kw = 150" in said and "battery" in said and "spaces" not in said


def test_an_alternative_key_and_a_single_table_drop_nothing(tmp_path):
    written(tmp_path, "[[population]]\nstay_h = 3", "base.toml")
    assert not warnings(
        written(tmp_path, 'extends = "base.toml"\n[[population]]\ndeparture_h = 20')
    )
    assert not warnings(written(tmp_path, 'extends = "office"\n[population]\nvehicles = 4'))


def test_a_site_type_is_adjusted_with_either_kind_of_brackets(tmp_path):
    single, double = (
        load_scenario(written(tmp_path, f'extends = "apartments"\n{table}\ncars = 40'))
        for table in ("[population]", "[[population]]")
    )
    assert single == double and double.population[0].type == "apartments"
