import pytest

from parkwatt.grid.basics.errors import InputError
from parkwatt.grid.reliability.indices import analyse
from parkwatt.world.readers.feeders import load_feeder

SECTIONS = """\
section,from_node,to_node,protection,disconnect_at_from,normally_open,failure_rate_per_yr,repair_h,switching_h
Hauptstraße,SOURCE,01,breaker,0,0,0.125,4,0.5
lane,01,NA,,1,0,1.125,2,0.5
tie,NA,SOURCE,,0,1,,,1.5
"""
LOADS = "load_point,customers,average_kw\n01,30,12.5\nNA,10,40\n"


def folder(path, sections=SECTIONS, loads=LOADS, encoding="utf-8", **others):
    for name, text in {"sections": sections, "loads": loads, **others}.items():
        (path / f"{name}.csv").write_text(text, encoding=encoding)
    return path


@pytest.mark.parametrize(
    ("resave", "encoding"),
    [
        (str, "utf-8"),
        (str, "utf-16"),
        (lambda text: text.replace(",", ";").replace(".", ","), "utf-8-sig"),
        (lambda text: "My feeder\n\n" + text.replace(",", " , ") + ",,\n", "utf-8"),
        (lambda text: text.replace("_node", " Node").replace(",0,1,", ",FALSE,TRUE,"), "utf-8"),
    ],
)
def test_a_folder_gives_the_same_however_it_was_saved(tmp_path, resave, encoding):
    result = analyse(load_feeder(folder(tmp_path, resave(SECTIONS), resave(LOADS), encoding)))
    assert result.at("01") == (1.25, 0.125 * 4 + 1.125 * 0.5)
    assert result.at("NA") == (1.25, 0.125 * 1.5 + 1.125 * 2)
    assert result.ens_kwh == 1.0625 * 12.5 + 2.4375 * 40


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1.125", "-1.125", r"sections.csv, row 3: section 'lane': failure_rate_per_yr is neg"),
        ("1.125", "often", r"row 3: section 'lane': failure_rate_per_yr is 'often'"),
        ("1.125", "", r"row 3: section 'lane' has no failure_rate_per_yr"),
        (",1.5", ",", r"row 4: section 'tie' has no switching_h"),
        (",0,1,,", ",0,0,0,", r"section 'tie' closes a loop"),
        (",0,1,,", ",0,2,,", r"row 4: section 'tie': normally_open is '2'"),
        ("disconnect", "disconect", r"Did you mean 'disconnect_at_from'"),
        ("repair_h", "mttr", r"no column 'repair_h'"),
        ("protection", "repair_h", r"two columns called 'repair_h'"),
        ("kw\n", "kw\n,-,-\n", r"loads.csv, row 2: the column 'load_point' is empty.* units"),
        ("NA,10", "NB,10", r"load point 'NB' cannot be reached"),
        ("NA,10", "NA,", r"loads.csv, row 3: load point 'NA' needs both"),
    ],
)
def test_bad_files_are_refused_by_name(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        load_feeder(folder(tmp_path, SECTIONS.replace(old, new), LOADS.replace(old, new)))


def test_what_is_not_a_feeder(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'rbts-bus2'"):
        load_feeder("rbts_bus2")
    with pytest.raises(InputError, match=r"has no sections\.csv"):
        load_feeder(tmp_path)


def test_hourly_load_by_load_point_or_for_all(tmp_path):
    rows = [f"{hour},{3 if hour <= 12 else 1},{hour == 24:d}\n" for hour in range(24, 0, -1)]
    feeder = load_feeder(folder(tmp_path, hourly_load="hour,all,NA\n" + "".join(rows)))
    assert feeder.demand.load_kw(0).tolist() == [12.5 * 1.5, 0]
    assert feeder.demand.load_kw(23).tolist() == [12.5 * 0.5, 40 * 24]
    with pytest.raises(InputError, match="whole days"):
        load_feeder(folder(tmp_path, hourly_load="hour,all,NA\n" + "".join(rows[1:])))
    with pytest.raises(InputError, match="'NB' is not a load point"):
        load_feeder(folder(tmp_path, hourly_load="hour,all,NB\n" + "".join(rows)))


@pytest.mark.parametrize("name", ["abc", "rbts-bus2"])
@pytest.mark.parametrize("spares", [False, True])
def test_built_in_feeders_equal_the_public_tables(shared_data, name, spares):
    ours, theirs = (
        load_feeder(source, replace_transformers=spares)
        for source in (name, shared_data / "feeders" / name)
    )
    assert list(ours.sections) == list(theirs.sections)
    for key, section in theirs.sections.items():
        assert vars(ours.sections[key]) == pytest.approx(vars(section))
    assert analyse(ours).as_dict() == pytest.approx(analyse(theirs).as_dict())
