"""A replay beside a meter."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

from parkwatt.experiments import plots
from parkwatt.grid import InputError
from parkwatt.world import Result, load_scenario, run

TRUE_KW = {"slow": 3.0, "quick": 6.0}


@pytest.fixture
def site(tmp_path):
    """Eight days on which two owners take 12 kWh each from 08:00 and 09:00."""
    hours = pd.date_range("2025-03-10", periods=8 * 24, freq="h")
    load_kw, rows = np.zeros(len(hours)), []
    for day in range(8):
        for first, (owner, power_kw) in enumerate(TRUE_KW.items(), 24 * day + 8):
            rows.append((hours[first], hours[first + 10], 12, owner))
            load_kw[first : first + int(12 / power_kw)] += power_kw
    log, meter = tmp_path / "log.csv", tmp_path / "meter.csv"
    pd.DataFrame(rows, columns=["arrival", "departure", "energy_kwh", "owner"]).to_csv(log)
    pd.DataFrame({"start": hours, "kW": load_kw}).to_csv(meter, index=False)
    return load_scenario("replay", {"sessions.files": [str(log)], "meter.files": [str(meter)]})


@pytest.mark.parametrize("step_minutes", [10, 60, 180])
def test_the_error_by_hand(site, step_minutes, tmp_path):
    """At 6 kW the slow car is 3 kW over for two hours a day, and 3 kW under for two."""
    scenario = site.changed({"lots.charger_kw": 6, "step_minutes": step_minutes})
    run(scenario, out=tmp_path / "run")
    saved = Result.load(tmp_path / "run")
    meter, hours = saved.summary["meter"], len(saved.record["measured"]["start_h"])
    assert meter["rmse_kw"] == pytest.approx((8 * 4 * 3**2 / hours) ** 0.5)
    assert [meter["run_daily_peak_kw"], meter["measured_daily_peak_kw"]] == pytest.approx([12, 9])
    assert any("meter.fit=true" in note for note in saved.summary["notes"])


def test_the_fit_finds_the_true_powers_and_is_labelled(site):
    result = run(site.changed({"meter.fit": True}))
    assert result.visits.groupby("owner").max_kw.max().to_dict() == pytest.approx(TRUE_KW)
    assert result.summary["meter"]["held_out_rmse_kw"] == pytest.approx(0, abs=1e-9)
    assert "fitted" in str(plots.plot_meter(result).figure.findobj(Text))


def test_days_left_out_do_not_reach_their_fit(site, tmp_path):
    """An owner who came once can be fitted, but not foreseen."""
    with (tmp_path / "log.csv").open("a") as log:
        log.write("99,2025-03-12 20:00:00,2025-03-13 02:00:00,4,once\n")
    meter = pd.read_csv(tmp_path / "meter.csv")
    meter.loc[[68, 69], "kW"] = 2.0
    meter.to_csv(tmp_path / "meter.csv", index=False)
    found = run(site.changed({"meter.fit": True})).summary["meter"]
    assert found["rmse_kw"] == pytest.approx(0, abs=1e-9)
    assert found["held_out_rmse_kw"] > 0.1


def test_a_meter_of_other_days_is_refused(site, tmp_path):
    (tmp_path / "meter.csv").write_text("start,kWh\n2024-01-01 00:00,1\n2024-01-01 01:00,2\n")
    with pytest.raises(InputError, match="Give meter data for the same days"):
        run(site)


@pytest.mark.parametrize(
    ("month", "changes", "error_kw"),
    [
        ("09-02", {"sessions.car_power": "estimate"}, 1.15),
        ("09-02", {"meter.fit": True}, 0.88),
        ("11-04", {"sessions.car_power": "estimate"}, 1.70),
    ],
)
def test_a_norwegian_garage(shared_data, month, changes, error_kw):
    """The manual's figures. November played no part in choosing the rule behind `estimate`."""
    stem = shared_data / "measured" / f"norway_bl2_2019-{month}"
    files = {"sessions.files": [f"{stem}_sessions.csv"], "meter.files": [f"{stem}_meter.csv"]}
    scenario = load_scenario("replay", {**files, "tz": "Europe/Oslo", **changes})
    assert run(scenario).summary["meter"]["rmse_kw"] == pytest.approx(error_kw, abs=0.01)
