import csv
import sys
from io import StringIO
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

from parkwatt.experiments import compare, plots
from parkwatt.experiments.comparison.figures import axis_label
from parkwatt.experiments.plots import style
from parkwatt.experiments.plots.export import write_run_extras
from parkwatt.experiments.plots.selection import assign_rows, charge_curves
from parkwatt.experiments.plots.series import MeterSeries
from parkwatt.world import InputError, Simulation, load_scenario, run

RUN_PLOTS = [plots.plot_power, plots.plot_stays, plots.plot_charge, plots.plot_money]
SCRIPT = "<script>window.ran=1</script>"


@pytest.fixture
def ax(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)  # importing it now fails
    return Figure((9, 4)).add_subplot()


def drawn_text(ax):
    """Each piece of text as it is really drawn. Mathtext would fail, or come out in pieces."""
    with matplotlib.rc_context({"svg.fonttype": "none"}), style.quiet_fonts():
        ax.figure.savefig(svg := StringIO(), format="svg")
    return [element.text for element in ElementTree.XML(svg.getvalue()).findall(".//{*}text")]


def area(collection):
    x, y = collection.get_paths()[0].vertices.T
    return abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2


@pytest.mark.parametrize(
    ("plot", "expected"),
    [
        (plots.plot_power, ["lot _north", "lot </script><!--$y^$", "($/kWh)"]),
        (plots.plot_stays, ["=1+1", "$x^$", "_it's 北"]),
        (plots.plot_charge, ["=1+1", "$x^$", "State of charge (%)"]),
        (plots.plot_money, ["Amount ($)"]),
    ],
)
def test_names_are_drawn_as_they_are(awkward_run, ax, plot, expected):
    assert plot(awkward_run, ax=ax) is ax
    text = drawn_text(ax)
    assert set(expected) <= set(text)
    assert any(f"{SCRIPT}$z^$" in line for line in text)


def test_the_area_under_the_power_is_the_energy(awkward_run, ax):
    plots.plot_power(awkward_run, ax=ax)
    assert sorted(map(area, ax.collections)) == pytest.approx([5, 20 + 10 + 10])
    (limit,) = (line for line in ax.lines if line.get_linestyle() == "--")
    assert set(limit.get_ydata()) == {2 * 25}


def test_pooling_keeps_the_energy_and_the_peak(awkward_run):
    series = MeterSeries(awkward_run.meter, most=10)
    assert len(series.edges_h) <= 11
    assert series.mean("imported_kwh") @ np.diff(series.edges_h) == pytest.approx(45)
    assert series.peak("import_kw").max() == 20


def test_ticks_follow_the_local_clock_when_it_changes(awkward_run, ax):
    plots.plot_power(awkward_run, hours=(24, 47), ax=ax)
    ticks = {label.get_text(): label.get_position()[0] for label in ax.get_xticklabels()}
    assert ticks["00:00\n30 Mar 2025"] == pytest.approx(24)
    assert ticks["12:00"] == pytest.approx(24 + 11)


def test_stays_are_coloured_by_their_bookings(awkward_run, ax):
    plots.plot_stays(awkward_run, lot="_north", hours=(0, 24), ax=ax)
    bars = {
        matplotlib.colors.to_hex(bars.get_facecolor()[0]).upper(): [
            tuple(path.get_extents().intervalx) for path in bars.get_paths()
        ]
        for bars in ax.collections
    }
    assert bars[style.BLUE] == [(8, 10), (9, 10)]
    assert bars[style.ORANGE] == [(10, 12)]
    assert bars[style.PALE][-1] == (9, 13)


@pytest.mark.parametrize("log", ["full", "moving"])
def test_the_heat_map_holds_the_charge(awkward_scenario, ax, log):
    plots.plot_charge(run(awkward_scenario.changed(log=log)), lot="_north", hours=(0, 15), ax=ax)
    first_car = ax.images[0].get_array()[0]  # a column is 0.01 h
    assert first_car[[800, 900, 1100]].tolist() == pytest.approx([25, 50, 75], abs=0.2)
    assert first_car.mask[[799, 1200]].all()


def test_charge_curves_pass_through_every_logged_charge(outage_run):
    visits, flows = outage_run.visits, outage_run.flows
    for car, curve in charge_curves(outage_run, visits).groupby("car"):
        own = flows[flows["ev"] == visits["ev"][car]]
        drawn_kwh = np.interp(own["end_h"], curve["time_h"], curve["stored_kwh"])
        assert drawn_kwh == pytest.approx(own["stored_kwh"].to_numpy())


def test_a_space_freed_at_an_instant_is_taken_at_that_instant():
    assert assign_rows(np.array([0, 1, 2, 3.0]), np.array([2, 5, 4, 4.0])) == [0, 1, 0, 2]


def test_the_money_bars_are_the_ledger(outage_run, ax):
    plots.plot_money(outage_run, ax=ax)
    names = [label.get_text() for label in ax.get_yticklabels()]
    bars = dict(zip(names, [bar.get_width() for bar in ax.patches], strict=True))
    lines, balances = outage_run.summary["lines"], outage_run.summary["balances"]
    expected = {line.replace("_", " "): amount for line, amount in lines.items() if amount}
    expected |= {f"balance: {party.replace('lots', 'lot')}": x for party, x in balances.items()}
    assert bars == pytest.approx(expected)


def test_one_lots_money_ends_in_its_own_profit(awkward_run, ax):
    plots.plot_money(awkward_run, lot="_north", ax=ax)
    assert ax.patches[-2].get_width() == pytest.approx(40 * (0.3 - 0.1))


def test_the_feeder_is_drawn_while_the_lot_feeds_an_island(outage_run, ax, tmp_path):
    outage_run.save(tmp_path / "run")
    text = drawn_text(plots.plot_outage(tmp_path / "run", ax=ax))
    assert "fault" in text
    assert any("supplies" in line for line in text)


def test_runs_with_little_to_draw_say_so(ax):
    small = load_scenario("jozi", {"population.vehicles": 0, "horizon_h": 2})
    for result in run(small), Simulation(small).result():
        for plot in RUN_PLOTS:
            plot(result, ax=Figure().add_subplot())
    assert [text.get_text() for text in plots.plot_stays(run(small), ax=ax).texts] == [
        "No vehicle booked or arrived."
    ]
    unlogged = run(load_scenario("jozi", {"population.vehicles": 2, "log": "events"}))
    assert 'log = "full"' in plots.plot_charge(unlogged, ax=ax).texts[-1].get_text()


def test_bad_arguments_are_named(awkward_run, outage_run, awkward_study, ax):
    for message, call in {
        "no lot 'north'.*_north": lambda: plots.plot_power(awkward_run, lot="north", ax=ax),
        "no part of the run": lambda: plots.plot_stays(awkward_run, hours=(90, 99), ax=ax),
        "no feeder": lambda: plots.plot_outage(awkward_run, ax=ax),
        "outside the run": lambda: plots.plot_outage(outage_run, 99, ax=ax),
        "not a Comparison": lambda: plots.plot_power(awkward_study[1], ax=ax),
        "not a Result": lambda: plots.plot_comparison(outage_run, ax=ax),
        "no metric 'proft'.*profit": lambda: plots.plot_comparison(
            awkward_study[1], "proft", ax=ax
        ),
    }.items():
        with pytest.raises(InputError, match=message):
            call()


def test_a_comparison_shows_students_interval(awkward_study, ax):
    folder, study = awkward_study
    plots.plot_comparison(folder, paired=True, ax=ax)
    profits = study.table.pivot(index="seed", columns="policy", values="profit")
    gains = profits[SCRIPT] - profits["_plain$x^$"]
    half_width = 4.302653 * gains.std() / 3**0.5
    (interval,) = ax.containers[0].lines[2][0].get_segments()
    assert interval[:, 0] == pytest.approx(gains.mean() + np.array([-1, 1]) * half_width)
    assert {SCRIPT, "Profit (€), difference from _plain$x^$"} <= set(drawn_text(ax))


def test_a_sweep_has_a_line_for_each_policy(ax):
    scenario = load_scenario("jozi", {"population.vehicles": 10})
    sweep = {"lots.import_limit_kw": [4, 2]}
    study = compare(scenario, {"_a": "edf", "$b^$": "idle"}, 1, sweep=sweep, workers=1)
    plots.plot_comparison(study, "peak_import_kw", ax=ax)
    lines = [bars.lines[0].get_xydata().tolist() for bars in ax.containers]
    assert np.allclose(lines, [[[2, 2], [4, 4]], [[2, 0], [4, 0]]])
    assert {"_a", "$b^$", "Instantaneous peak import (kW)", "Import limit (kW)"} <= set(
        drawn_text(ax)
    )


@pytest.mark.parametrize(
    ("key", "label"),
    [
        ("lines.grid_sales", "Grid sales (€)"),
        ("lots.h.profit", "Profit of lot h (€)"),
        ("contract.price_per_kwh", "Price (€/kWh)"),
        ("behaviour.faulty_share", "Faulty share"),
    ],
)
def test_units_come_from_names(key, label):
    assert axis_label(key, "€")[1] == label


def test_a_saved_run_has_a_figure_and_no_formulas(awkward_run, tmp_path, recwarn):
    write_run_extras(awkward_run, tmp_path)
    assert (tmp_path / "power.png").read_bytes().startswith(b"\x89PNG")
    with (tmp_path / "visits.csv").open(encoding="utf-8-sig") as file:
        assert {row["ev"] for row in csv.DictReader(file)} == {SCRIPT, "'=1+1", "$x^$", "_it's 北"}
    assert not recwarn


def test_the_slider_follows_the_lot(awkward_run):
    pytest.importorskip("ipywidgets")
    controls, picture, table = plots.slider(awkward_run).children
    before, controls.children[1].value = picture.value, 19
    assert picture.value != before
    assert "2025-03-29 09:30 CET: 2 parked" in table.value
    assert ">25.0<" in table.value  # 10 kWh, and 10 kW for an hour and a half
    assert "&lt;script&gt;" in table.value
    assert "<script>" not in table.value


def test_the_slider_says_what_to_install(awkward_run, monkeypatch):
    monkeypatch.setitem(sys.modules, "ipywidgets", None)
    with pytest.raises(ImportError, match="pip install ipywidgets"):
        plots.slider(awkward_run)


def test_a_result_shows_as_tables(awkward_run):
    page = awkward_run._repr_html_()
    assert "<script>" not in page
    assert "&lt;/script&gt;&lt;!--$y^$</th>" in page
    assert ">9.00</td>" in page  # 45 kWh, sold at 0.30 and bought at 0.10
