"""Run one job twice in one simulator, in that simulator's own Python environment.

python simulator_runners.py parkwatt|acn-sim|ev2gym JOB.json
"""

import gc
import json
import sys
import time
from datetime import datetime
from pathlib import Path
from typing import Any

Job = dict[str, Any]  # as other_simulators.py:write_job writes it
Figures = dict[str, float]
VOLTS = 240


def parkwatt(job: Job) -> Figures:
    """Time parkwatt: building the model, running it with the full log, and summing the ledger."""
    from parkwatt.world import Simulation, load_scenario
    from parkwatt.world.inputs.reading import read_inputs

    limits = {"import_limit_kw": job["limit_kw"], "charger_kw": job["charger_kw"]}
    changes = {f"lots.{key}": value for key, value in limits.items()}
    changes |= {"lots.spaces": job["spaces"], "sessions.files": [job["csv"]], "log": "full"}
    changes["between_steps"] = "wait"  # as in the peers
    changes["sessions.lot_knows"] = "need"  # likewise
    inputs = read_inputs(load_scenario("replay", changes | {"step_minutes": job["step_minutes"]}))
    started = time.process_time()
    result = Simulation(inputs, "edf").run()
    ran = time.process_time()
    for table in ("events", "flows", "meter", "visits"):
        getattr(result, table)
    return {
        "cpu_s": ran - started,
        "tables_s": time.process_time() - ran,
        "delivered_kwh": result.summary["energy_kwh"]["delivered"],
    }


def acn_sim(job: Job) -> Figures:
    """Time ACN-Sim's earliest-deadline-first scheduler, with one limit on all chargers."""
    from acnportal import acnsim, algorithms

    charger_kw, stations = job["charger_kw"], [str(space) for space in range(job["spaces"])]
    network = acnsim.ChargingNetwork()
    for station in stations:
        network.register_evse(acnsim.EVSE(station, max_rate=1000 * charger_kw / VOLTS), VOLTS, 0)
    network.add_constraint(acnsim.Current(stations), 1000 * job["limit_kw"] / VOLTS)
    events = acnsim.EventQueue()
    for number, (space, arrival, departure, energy_kwh) in enumerate(job["sessions"]):
        battery = acnsim.Battery(energy_kwh, 0, charger_kw)
        car = acnsim.EV(arrival, departure, energy_kwh, str(space), str(number), battery)
        events.add_event(acnsim.PluginEvent(arrival, car))
    scheduler = algorithms.SortedSchedulingAlgo(algorithms.earliest_deadline_first)
    simulator = acnsim.Simulator(
        network, scheduler, events, datetime(2025, 1, 6), period=job["step_minutes"], verbose=False
    )
    started = time.process_time()
    simulator.run()
    cpu_s = time.process_time() - started
    return {"cpu_s": cpu_s, "delivered_kwh": acnsim.total_energy_delivered(simulator)}


def ev2gym(job: Job) -> Figures:
    """Time EV2Gym's RoundRobin on our sessions, with its setpoint at the import limit."""
    from ev2gym.baselines.heuristics import RoundRobin
    from ev2gym.models.ev import EV
    from ev2gym.models.ev2gym_env import EV2Gym

    world = EV2Gym(str(_ev2gym_config(job)), seed=0)
    battery_kwh = 50
    car = {"battery_capacity": battery_kwh, "max_ac_charge_power": job["charger_kw"]}
    car |= {"ev_phases": 1, "transition_soc": 1, "timescale": job["step_minutes"]}
    # Its departure is the last step in which a car charges.
    world.EVs_profiles = [
        EV(0, space, battery_kwh - energy_kwh, arrival, departure - 1, **car)
        for space, arrival, departure, energy_kwh in job["sessions"]
    ]
    world.power_setpoints[:] = job["limit_kw"]
    agent = RoundRobin(world)
    started = time.process_time()
    while not world.done:
        world.step(agent.get_action(world))
    cpu_s = time.process_time() - started
    gains_kwh = [ev.current_capacity - ev.battery_capacity_at_arrival for ev in world.EVs]
    return {"cpu_s": cpu_s, "delivered_kwh": sum(gains_kwh)}


def _ev2gym_config(job: Job) -> Path:
    import ev2gym as package
    import yaml  # type: ignore[import-untyped]

    example = Path(package.__file__).parent / "example_config_files" / "PublicPST.yaml"
    config = yaml.safe_load(example.read_text())
    config |= {"timescale": job["step_minutes"], "simulation_length": job["steps"]}
    config |= {"number_of_charging_stations": job["spaces"], "heterogeneous_ev_specs": False}
    config |= {"power_setpoint_enabled": False, "transformer": {"max_power": job["limit_kw"]}}
    amperes = 1000 * job["charger_kw"] / VOLTS
    config["charging_station"] |= {"max_charge_current": amperes, "voltage": VOLTS, "phases": 1}
    path = Path(job["csv"]).with_suffix(".yaml")
    path.write_text(yaml.safe_dump(config))
    return path


if __name__ == "__main__":
    runner = {"parkwatt": parkwatt, "acn-sim": acn_sim, "ev2gym": ev2gym}[sys.argv[1]]
    job = json.loads(Path(sys.argv[2]).read_text())
    figures = runner(job)
    gc.collect()
    figures["again_s"] = runner(job)["cpu_s"]
    print(json.dumps({name: float(value) for name, value in figures.items()}))
