from dataclasses import replace
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from hypothesis import settings

from parkwatt.agents.contracts import CONTRACTS
from parkwatt.world import Scenario, load_scenario
from parkwatt.world.inputs.reading import read_inputs
from parkwatt.world.populations.drivers import DriverTable

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    """Public data files that may not be redistributed, kept beside the checkout."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data files are not beside this checkout")
    return folder


@pytest.fixture(scope="session")
def with_cars():
    """Builds a run's inputs from cars given one by one, as dicts of `DriverTable` columns."""

    def build(cars, changes=None, base=None):
        scenario = load_scenario(base) if base else Scenario(population={}, horizon_h=24)
        inputs = read_inputs(scenario.changed(changes))
        plain = {"lot": inputs.sites[0].name, "battery_kwh": 40, "arrival_kwh": 10}
        plain |= {"target_kwh": 30, "arrival_h": 0, "departure_h": 24}
        groups = []
        for number, car in enumerate(cars, 1):
            columns = {"ev": str(number), "owner": str(number), **plain, **car}
            groups.append(DriverTable.of(**{name: [value] for name, value in columns.items()}))
        return replace(inputs, log=DriverTable.joined(groups))

    return build


@pytest.fixture(scope="session")
def random_scenario():
    """Builds a small scenario in which every setting that the engine acts on varies."""

    def build(seed, contract=None):
        rng = np.random.default_rng(seed)

        def pick(*options):
            return options[rng.integers(len(options))]

        def between(low, high, **more):
            return {"kind": "uniform", "min": low, "max": high, **more}

        grain = pick({}, {"round_to": 1})
        lots = [
            {
                "name": f"lot{number}",
                "spaces": pick(None, 2, 4),
                "charger_kw": pick(3.2, 7, 11),
                "import_limit_kw": pick(None, 0, 5, 12),
                "export_limit_kw": pick(None, 0, 4, 12),
                "v2g": pick(True, True, False),
                "metering": pick("net", "gross"),
                "v2v": pick(True, False),
                "import_hours": pick(None, None, [[4, 2]]),
            }
            for number in range(pick(1, 1, 2, 3))
        ]
        population = {
            "vehicles": int(rng.integers(1, 8)),
            "notice_h": pick(0, 24),
            "interactions": pick((0, 0, 1), (0.2, 0.3, 0.5)),
            "arrival_h": between(0, 4, **grain),
            "stay_h": between(0.1, 6, **grain),
            "battery_kwh": between(10, 40),
            "arrival_soc": between(0, 1),
            "target_soc": between(0.3, 1),
            "min_soc": pick(0, 0.3),
            "max_soc": pick(1, 0.8),
            "max_kw": pick(None, between(2, 12)),
            "max_intake_kwh": pick(None, 9),
            "charge_efficiency": pick(1, between(0.8, 1)),
            "discharge_efficiency": pick(1, 0.9),
        }
        buy = rng.uniform(-0.03, 0.2, 8).round(3)
        prices = {
            "per_kwh": buy.tolist(),
            "sell_per_kwh": pick(None, (buy - 0.02).tolist()),
            "between_lots_per_kwh": pick(None, 0.09),
            "demand_response": pick(
                [], [{"start_h": 2, "duration_h": 1, "limit_kw": 3, "reward_per_kwh": 0.1}]
            ),
        }
        strays = {"absent_share": 0.15, "faulty_share": 0.4, "charge_error_kwh": between(-4, 4)}
        horizon_h, step_minutes = pick(8, 7.25), pick(60, 60, 45, 30, 120)
        for lot in lots if step_minutes == 45 else ():  # a window must keep to the steps
            lot["import_hours"] = lot["import_hours"] and [[4.5, 1.5]]
        return Scenario(
            horizon_h=horizon_h,
            step_minutes=step_minutes,
            lots=lots,
            population=population,
            prices=prices,
            behaviour=pick({}, strays),
            contract={"name": contract or pick(*CONTRACTS.names)},
        )

    return build
