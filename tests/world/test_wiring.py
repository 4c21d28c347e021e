"""Circuits inside a lot. Currents are worked out here from the phasors, apart from the engine."""

import numpy as np
import pandas as pd
import pytest

from parkwatt.agents.policies import POLICIES
from parkwatt.world import Scenario, load_scenario, run

VOLTS = 400 / 3**0.5  # from a line to neutral
LINE = {"A": 1, "B": np.exp(-2j * np.pi / 3), "C": np.exp(2j * np.pi / 3)}


def amps(power_kw, phases):
    """The current that a charger draws from each line, as a phasor."""
    if len(phases) == 2:
        across = LINE[phases[0]] - LINE[phases[1]]
        current = 1000 * power_kw / (VOLTS * abs(across)) * across / abs(across)
        return {phases[0]: current, phases[1]: -current}
    return {line: 1000 * power_kw / VOLTS / len(phases) * LINE[line] for line in phases}


@pytest.mark.parametrize(
    ("phases", "each_a"),
    [(["A", "A"], 5), (["A", "B"], 10), (["ABC", "ABC"], 15), (["AB", "BC"], 10)],
)
def test_two_cars_on_ten_amps(with_cars, phases, each_a):
    lot = {"lots.chargers": [{"names": "P{1..2}", "phases": phases}], "lots.charger_kw": 11}
    lot["lots.circuits"] = [{"name": "main", "limit_a": 10}]
    result = run(with_cars([{}, {}], lot), "uncontrolled")
    first = result.flows.query("start_h == 0")
    assert first["power_kw"].tolist() == pytest.approx([each_a * VOLTS / 1000] * 2)
    assert set(first["limit"]) == {"circuit"} and set(first["circuit"]) == {"main"}


def test_explain_names_the_inner_circuit(with_cars):
    circuits = [
        {"name": "main", "limit_kw": 20},
        {"name": "cellar", "chargers": "P1", "limit_kw": 2},
    ]
    lot = {"lots.chargers": [{"names": "P{1..2}"}], "lots.circuits": circuits}
    result = run(with_cars([{"departure_h": 4}, {}], lot), "edf")
    assert result.visits.set_index("ev")["charged_kwh"]["1"] == pytest.approx(8)
    assert "cellar" in str(result.explain("1"))


@pytest.mark.parametrize("policy", POLICIES.names)
@pytest.mark.parametrize("seed", range(3))
def test_no_policy_overloads_a_random_circuit(policy, seed):
    rng = np.random.default_rng([seed, *policy.encode()])
    names = [f"P{n}" for n in range(6)]
    phases = dict(
        zip(names, rng.choice(["A", "B", "AB", "BC", "CA", "ABC"], 6).tolist(), strict=True)
    )
    circuits = [
        {
            "name": f"c{n}",
            "chargers": rng.choice(names, rng.integers(2, 7), replace=False).tolist(),
            "limit_a": rng.uniform(5, 40),
            "limit_kw": rng.uniform(3, 20),
        }
        for n in range(3)
    ]
    chargers = [{"names": name, "phases": wired} for name, wired in phases.items()]
    scenario = Scenario(
        horizon_h=8,
        between_steps=["wait", "charge"][seed % 2],
        lots={"spaces": 6, "v2g": True, "chargers": chargers, "circuits": circuits},
        population={
            "vehicles": 6,
            "notice_h": 24,
            "arrival_h": {"kind": "uniform", "min": 0, "max": 2},
            "stay_h": {"kind": "uniform", "min": 2, "max": 6},
        },
        prices={"per_kwh": rng.uniform(0.02, 0.4, 8).tolist()},
    )
    result = run(scenario, policy, seed=seed)
    flows = result.flows.merge(result.visits[["ev", "charger"]])
    assert policy == "idle" or flows["requested_kw"].any()
    for time_h in {*flows["start_h"], *flows["end_h"]}:
        now = flows[(flows["start_h"] <= time_h) & (time_h < flows["end_h"])]
        for circuit in circuits:
            on = now[now["charger"].isin(circuit["chargers"])]
            drawn = [amps(car.power_kw, phases[car.charger]) for car in on.itertuples()]
            assert abs(on["power_kw"].sum()) <= circuit["limit_kw"] + 1e-6
            for line in LINE:
                assert abs(sum(car.get(line, 0) for car in drawn)) <= circuit["limit_a"] + 1e-6


@pytest.mark.parametrize(
    ("policy", "least"), [("llf", 0.80), ("balanced", 0.85), ("oracle", 0.872)]
)
def test_a_real_week_on_three_phases(shared_data, policy, least):
    stations = pd.read_csv(shared_data / "wiring/jpl_stations.csv").groupby("phase_pair")
    lot = {
        "charger_kw": 6.656,
        "volts": 208,
        "chargers": [{"names": list(rows.station), "phases": pair} for pair, rows in stations],
        "circuits": [
            {"name": "first floor", "chargers": "AG-1F*", "limit_a": 50},
            {"name": "upper floors", "chargers": ["AG-3F*", "AG-4F*"], "limit_a": 166.67},
        ],
    }
    changes = {"sessions.files": str(shared_data / "wiring/jpl_week_2019-03-11_sessions.csv")}
    changes |= {"tz": "America/Los_Angeles", "sessions.lot_knows": "need", "between_steps": "wait"}
    share = run(load_scenario("replay", changes | {"lots": lot}), policy).summary["delivered_share"]
    assert least <= share <= 0.8728
