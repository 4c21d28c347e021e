"""URDB records, with bills worked by hand. Most are for April 2025, at a steady 10 kW."""

import contextlib
import copy
import json
import random

import pandas as pd
import pytest

from parkwatt.grid import InputError
from parkwatt.world import Scenario, run
from parkwatt.world.readers.urdb import read_tariff

SUN = [0] * 10 + [30] * 4 + [0] * 10  # 3,600 kWh a month, of which 2,400 are exported
FLAT_DEMAND = {"flatdemandstructure": [[{"rate": 10}]]}


def energy(*tiers):
    """Energy tiers, each as a rate, a max and a unit."""
    keys = "rate", "max", "unit"
    return {"energyratestructure": [[dict(zip(keys, tier, strict=False)) for tier in tiers]]}


@pytest.fixture
def saved(tmp_path):
    def save(record):
        (path := tmp_path / "tariff.json").write_text(json.dumps(record))
        return str(path)

    return save


@pytest.fixture
def summary(saved):
    def of(record, lot=None, prices=None, **more):
        prices = {"urdb": saved(energy([0.1]) | record), **(prices or {})}
        settings = {"start": "2025-04-01", "tz": "UTC", "horizon_h": 720} | more
        lot = {"building": {"kw": 10}, **(lot or {})}
        return run(Scenario(lots=lot, prices=prices, **settings)).summary

    return of


BLOCK, STEPS = (0, 200, "kWh/kW"), [(0.14, 500), (0.12, 1500), (0.1, 1e38)]


@pytest.mark.parametrize(
    ("record", "total"),
    [
        (energy(BLOCK, *STEPS, (0.03, 400, "kWh/kW"), (0.02, None, "kWh/kW")), 364),
        (energy((0, 100, "kWh/kW"), *STEPS, (0.02, None, "kWh/kW")), 70 + 60 + 124),
        (energy(BLOCK, (0.1, 500), (0.01, 1500), (0.001, None, "kWh/kW")), 50 + 10 + 5.7),
        (energy((0.1, 200, "kWh/kW"), (0, None, "kWh/kW"), (0.01, 3000), [0.001]), 214.2),
        (energy((0.1, 200, "kWh/kW"), (0, None, "kWh/kW"), (0.01, 1000), [0.001]), 205.2),
        (energy((0.1, 200, "kWh/kW"), [0.01]), 200 + 52),
        (energy((0.1, 100, "kWh/hp"), [0]), 134.102),
        ({"mincharge": 30, "minchargeunits": "$/day"}, 900),
        ({"mincharge": 12_000, "minchargeunits": "$/year"}, 1000),
        ({"fixedchargefirstmeter": -20}, 700),
        (FLAT_DEMAND | {"demandunits": "hp"}, 720 + 134.102),
        (FLAT_DEMAND | {"flatDemandUnits": "kW", "demandRateUnits": "kW"}, 820),
        (FLAT_DEMAND | {"flatdemandunit": "kW daily"}, 720 + 3000),
        (FLAT_DEMAND | {"demandratestructure": [[{"rate": 0, "adj": -0.5}]]}, 815),
    ],
)
def test_a_month_by_hand(summary, record, total):
    found = summary(record)
    assert found["bill"]["total"] == pytest.approx(total, abs=1e-3)
    assert not found["warnings"]


def test_a_daily_minimum_counts_the_true_days(summary):
    record = energy([0]) | {"mincharge": 2, "minchargeunits": "$/day"}
    found = summary(record, start="2025-02-01", horizon_h=672)
    assert found["bill"]["total"] == pytest.approx(56)


@pytest.mark.parametrize(
    ("tiers", "prices", "total"),
    [
        ([{"max": 4000, "rate": 0.1}, {"rate": 0.3}], {}, 360),
        ([{"rate": 0.1, "sell": 0.03}], {}, 360),
        ([{"rate": 0.1, "sell": 0}], {}, 360),
        ([{"rate": 0.1}], {"netting": "instant"}, 600),
        ([{"rate": 0.1}], {"sell_per_kwh": 0.05}, 600 - 120),
        ([{"rate": 0.1}], {"sell_per_kwh": 0.05, "netting": "month"}, 360),
    ],
)
def test_net_metering_nets_the_month_before_the_tiers(summary, tiers, prices, total):
    record = {"energyratestructure": [tiers], "dgrules": "Net Metering"}
    found = summary(record, {"solar": {"kw": SUN}}, prices)
    assert found["bill"]["total"] == pytest.approx(total)


def load_file(folder, power_kw, step):
    times = pd.date_range("2025-04-01", periods=len(power_kw), freq=step)
    pd.DataFrame({"start": times, "kW": power_kw}).to_csv(folder / "load.csv", index=False)
    return {"building": {"file": str(folder / "load.csv")}}


@pytest.mark.parametrize(("rule", "total"), [("Hourly", 0), ("Instantaneous", 18)])
def test_net_billing(summary, tmp_path, rule, total):
    lot = load_file(tmp_path, [20, 20, 0, 0] * 24, "15min") | {"solar": {"kw": 10}}
    record = {"energyratestructure": [[{"rate": 0.2, "sell": 0.05}]]}
    found = summary(record | {"dgrules": f"Net Billing {rule}"}, lot, horizon_h=24, step_minutes=15)
    assert found["bill"]["total"] == pytest.approx(total)


@pytest.mark.parametrize(("rate", "total"), [(1, 3126), (None, 2946)])
def test_a_ratchet_sizes_the_tiers(summary, tmp_path, rate, total):
    lot = load_file(tmp_path, [10] * 228 + [100] + [10] * 1235, "h")
    record = energy((0.2, 100, "kWh/kW"), [0.05]) | {"lookbackpercent": 0.8, "lookbackrange": 11}
    record |= {"flatdemandstructure": [[{"rate": rate}]]} if rate else {}
    assert summary(record, lot, horizon_h=1464)["bill"]["total"] == pytest.approx(total)


@pytest.mark.parametrize("more", [{}, FLAT_DEMAND])
def test_a_ratchet_that_is_not_billed_warns(saved, more):
    record = {"lookbackpercent": 0.8, "demandratestructure": [[{"rate": 5}]]}
    assert "ratchet" in " ".join(read_tariff(saved(record | more)).not_modelled)


DOWNLOADED = {
    "_id": {"$oid": "5a"},
    "rateName": "Made up",
    "endDate": {"$date": "2020-01-01T00:00:00Z"},
    "energyRateStrux": [{"energyRateTiers": [{"rate": 0.1, "max": 9}, {"rate": 0.2}]}],
    "energyWeekdaySched": [[0] * 24] * 12,
    "flatDemandStrux": [{"flatDemandTiers": [{"rate": {"$numberDouble": "3.5"}}]}],
    "flatDemandUnits": "kW",
    "lookbackPercent": 0.5,
    "fixedChargeFirstMeter": 7,
    "minCharge": 2,
    "minChargeUnits": "$/day",
    "dgRules": "Net Metering",
}


def test_the_bulk_download(saved):
    tariff = read_tariff(saved([DOWNLOADED, DOWNLOADED | {"_id": {"$oid": "5b"}}]), "5b")
    assert (tariff.name, tariff.periods[0].price_per_kwh) == ("Made up", 0.1)
    assert (tariff.charges.demand[0].per_kw, tariff.charges.fixed_per_month) == (3.5, 7)
    assert not tariff.not_modelled


def test_deep_nesting_is_one_clear_error(tmp_path):
    (path := tmp_path / "t.json").write_text(
        '{"energyratestructure":' + "[" * 600 + "]" * 600 + "}"
    )
    with pytest.raises(InputError, match="32"):
        read_tariff(str(path))


def test_a_damaged_record_gives_a_tariff_or_an_input_error(saved):
    odd = [None, "", "x", -1, 0, 1e308, 10**400, True, [], {}, [[]], [{}], [[{}]], {"$oid": []}]
    rng = random.Random(0)
    for _ in range(400):
        holder = record = copy.deepcopy(DOWNLOADED)
        key = rng.choice(list(holder))
        while isinstance(inner := holder[key], list | dict) and rng.random() < 0.8:
            holder, key = inner, rng.choice(list(inner) if isinstance(inner, dict) else [0, -1])
        holder[key] = rng.choice(odd)
        with contextlib.suppress(InputError):
            assert read_tariff(saved(record)).periods


def test_a_price_file_with_quoted_headers_is_sent_to_the_right_option(tmp_path):
    (tmp_path / "prices.csv").write_text('"start","price"\n"2025-03-14 08:00","0.2"\n')
    with pytest.raises(InputError, match="use --prices"):
        read_tariff(str(tmp_path / "prices.csv"))
