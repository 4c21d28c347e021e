import pytest

from parkwatt.experiments import expected
from parkwatt.world import InputError, load_scenario


def test_scenarios_are_weighted_by_their_probabilities():
    def with_charge(soc):
        return load_scenario("sadati-1", {"population.vehicles": 1, "population.arrival_soc": soc})

    outcome = expected([(with_charge(0.4), 0.25), (with_charge(0.8), 0.75)], workers=1)
    assert outcome["energy_kwh.delivered"] == pytest.approx(3 * (0.25 * 16 + 0.75 * 3.2))
    with pytest.raises(InputError, match="sum to 1"):
        expected([("sadati-1", 0.5)])
