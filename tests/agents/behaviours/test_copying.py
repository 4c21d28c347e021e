import pytest

from parkwatt.agents import Owner
from parkwatt.world import Scenario, run


class Liar(Owner):
    def declare(self, trip):
        return trip.booking(departure_h=trip.departure_h - 4)


def second_day(policy, fine_factor, **options):
    """A liar and a copier each want 60 kWh in 6 hours, from a connection that gives 60 in all."""
    car = {"vehicles": 1, "days": 2, "returning": True, "arrival_h": 0, "stay_h": 6}
    car |= {"battery_kwh": 100, "arrival_kwh": 0, "target_kwh": 60}
    options = {"initial_share": 0, "copy_chance": 1, "switch_chance": 0} | options
    scenario = Scenario(
        lots={"charger_kw": 10, "import_limit_kw": 10},
        population=[car | {"owner": Liar}, car | {"owner": "copying"}],
        neighbours="complete",
        prices={"per_kwh": 0.1},
        contract={"name": "alinejad", "fine_factor": fine_factor},
        owner_options={"copying": options},
    )
    result = run(scenario, policy)
    declared_h = result.visits.query("owner == '2'")["declared_departure_h"].max() - 24
    return declared_h, result.events.query("kind == 'reason'")["detail"].tolist()


# Under edf the liar gets all 60 kWh and pays 6.30, and a fine of 4 h × 10 kW × 0.105 = 4.20 times
# the factor. The copier lacks 60 kWh and is paid 6.30 for them: a cost of 53.70. The two costs are
# equal at a factor of 11.3.
@pytest.mark.parametrize(
    ("policy", "fine_factor", "declared_h"),
    [("edf", 11, 2), ("edf", 12, 6), ("uncontrolled", 0, 6)],
)
def test_a_false_departure_is_copied_only_if_it_paid(policy, fine_factor, declared_h):
    assert second_day(policy, fine_factor)[0] == declared_h


def test_the_reason_names_the_neighbour_and_both_costs():
    reason = "starts misreporting, like owner 1, whose last visit cost 0.105 a kWh against 0.895"
    assert second_day("edf", 0, compares_with="best")[1] == [reason]


@pytest.mark.parametrize("days", [1, 2])
def test_a_run_with_no_graph_warns_and_names_the_setting(days):
    cars = {"vehicles": 2, "days": days, "returning": True, "owner": "copying"}
    warnings = run(Scenario(population=cars)).summary["warnings"]
    assert sum("--set neighbours.graph=" in warning for warning in warnings) == 1
