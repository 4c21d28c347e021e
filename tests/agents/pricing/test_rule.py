import math

import numpy as np
import pandas as pd
import pytest

from parkwatt.agents import PriceRule, Terms
from parkwatt.experiments import compare
from parkwatt.grid.feeder.published_feeders import ABC_LOAD_KW
from parkwatt.world import InputError, Scenario, run

CARS = {"vehicles": 4, "arrival_h": 1, "stay_h": 3, "battery_kwh": 100, "arrival_kwh": 0}
BASE = Scenario(
    horizon_h=5,
    lots=[{"name": name, "bus": name.upper(), "charger_kw": 10} for name in "bc"],
    population=CARS,
    feeder="abc",
)


def ruled(changes=None, **methods):
    return BASE.changed({"prices.rule": type("Mine", (PriceRule,), methods), **(changes or {})})


def column(result, name, lot="b"):
    return result.meter.query("lot == @lot")[name].tolist()


def test_a_rule_sees_the_load_the_readings_and_outages_but_not_those_to_come():
    seen = []

    def post(self, grid):
        drawn_kwh = [reading.imported_kwh for reading in grid.readings["c"]]
        state = grid.dark_lots, grid.feeder_state.failed
        seen.append((grid.feeder_load_kw, grid.lots_kw, drawn_kwh, *state))

    run(ruled({"feeder.outages": [{"bus": "B", "start_h": 2, "duration_h": 1}]}, post=post))
    assert seen[:4] == [
        (ABC_LOAD_KW[0], 0, [], (), ()),
        (ABC_LOAD_KW[1], 0, [0], (), ()),
        (ABC_LOAD_KW[2], 40, [0, 20], ("b",), ("LB",)),
        (ABC_LOAD_KW[3], 20, [0, 20, 20], (), ()),
    ]


def test_posted_prices_caps_and_rewards_are_enforced_and_billed():
    def post(self, grid):
        if grid.step == 2:
            return Terms(buy_per_kwh=0.5, import_cap_kw={"b": 5, "c": 30}, reward_per_kwh=1)

    result = run(ruled(post=post))
    assert column(result, "imported_kwh") == [0, 20, 5, 20, 0]
    assert (
        column(result, "buy_per_kwh") == column(result, "sell_per_kwh") == [0.1, 0.1, 0.5, 0.1, 0.1]
    )
    lines = result.summary["lots"]["c"]["lines"]
    assert (lines["grid_purchases"], lines["grid_reward"]) == pytest.approx((-14, 10))


def test_published_terms_reach_planners_and_posted_ones_stop_oracle():
    def publish(self, outlook):
        return Terms(buy_per_kwh=np.where(outlook.market.clock_h == 2, 0.01, 0.9))

    assert column(run(ruled(publish=publish), "oracle"), "imported_kwh") == [0, 0, 20, 0, 0]
    with pytest.raises(InputError, match="price rule Mine, which may react to the lots' load"):
        run(ruled(post=lambda self, grid: None), "oracle")


def test_a_rule_comes_after_the_built_in_ones_and_leaves_a_set_selling_price():
    event = {"start_h": 1, "duration_h": 1, "limit_kw": 7}
    changes = {"feeder.pricing": {}, "prices.demand_response": [event], "prices.sell_per_kwh": 0}
    result = run(ruled(changes, post=lambda self, grid: Terms(2 * grid.buy_per_kwh)))
    assert column(result, "buy_per_kwh") == pytest.approx(0.2 * np.array(ABC_LOAD_KW[:5]) / 830)
    assert column(result, "sell_per_kwh") == [0] * 5
    assert column(result, "import_limit_kw")[:3] == [math.inf, 7, math.inf]


def test_load_pricing_is_a_rule_by_name():
    options = {"exponent": 2, "count_lots": True}
    by_name = run(BASE.changed({"prices.rule": "load", "prices.rule_options": options}))
    assert by_name.meter.equals(run(BASE.changed({"feeder.pricing": options})).meter)


def test_a_rule_in_a_file_starts_each_run_afresh_on_any_worker(tmp_path):
    code = "from parkwatt.agents import PriceRule, Terms\nclass Rising(PriceRule):\n    price = 0\n"
    code += "    def post(self, grid):\n        self.price += 1\n        return Terms(self.price)\n"
    (tmp_path / "rule.py").write_text(code)
    scenario = BASE.changed({"prices.rule": str(tmp_path / "rule.py")})
    alone, shared = (compare(scenario, ["edf"], 3, workers=n).table for n in (1, 2))
    pd.testing.assert_frame_equal(alone, shared)
    assert set(alone["lines.grid_purchases"]) == {-40 * (2 + 3 + 4)}


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        (0.3, "must return Terms"),
        (Terms(math.nan), "buy_per_kwh = nan"),
        (Terms("dear"), "must be a number"),
        (Terms([1, 2]), "must be a number"),
        (Terms(import_cap_kw=-1), "zero or more"),
        (Terms(reward_per_kwh=1), "no cap is set"),
        (Terms(import_cap_kw={"bb": 1}), "'bb', which is not a lot|must be a number"),
    ],
)
@pytest.mark.parametrize("method", ["post", "publish"])
def test_terms_that_cannot_be_are_named(method, terms, message):
    with pytest.raises(InputError, match=f"Mine.{method}.*({message})"):
        run(ruled(**{method: lambda self, _: terms}))


def test_the_load_of_no_feeder_is_an_error():
    with pytest.raises(InputError, match="has no feeder"):
        run(ruled({"feeder": None}, post=lambda self, grid: Terms(grid.feeder_load_kw)))
