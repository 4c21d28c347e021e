"""Monthly charges, against bills worked by hand and by NREL's System Advisor Model."""

import json

import numpy as np
import pandas as pd
import pytest

from parkwatt.agents.hardware.demand_meter import DemandMeter
from parkwatt.grid import InputError
from parkwatt.world import Scenario, Simulation, run
from parkwatt.world.inputs.reading import read_inputs
from parkwatt.world.outputs.overview import overview

SPIKE = [10] * 18 + [50] + [10] * 5  # 280 kWh a day


def bill(prices, kw=SPIKE, days=1, start="2025-04-01", **more):
    prices = prices if {"tariff", "urdb"} & set(prices) else {"per_kwh": 0, **prices}
    lot = {"building": kw if isinstance(kw, dict) else {"kw": kw}}
    scenario = Scenario(lots=lot, prices=prices, start=start, horizon_h=24 * days, **more)
    return run(scenario).summary


@pytest.mark.parametrize(
    ("prices", "total"),
    [
        ({"demand_per_kw": 2}, 100),
        ({"demand_per_kw": 2, "part_month": "share"}, 100 / 30),
        ({"demand": [{"per_kw": 2, "during": [{"hours": [8, 18]}]}]}, 20),
        ({"demand": [{"per_kw": 2, "months": [5]}]}, 0),
        ({"demand": [{"per_kw": 2, "tiers": [{"above_kw": 30, "per_kw": 5}]}]}, 60 + 100),
        ({"fixed_per_day": 3}, 3),
        ({"per_kwh": 0.1, "fee_per_kwh": 0.05, "tax_per_kwh": 0.05, "vat": 0.25}, 70),
    ],
)
def test_a_day_by_hand(prices, total):
    assert bill(prices)["bill"]["total"] == pytest.approx(total)


def test_energy_tiers_and_a_minimum_over_a_month():
    tiers = [{"above_kwh": 1000, "price_per_kwh": 0.1}]
    tiered = bill({"tariff": [{"price_per_kwh": 0.2, "tiers": tiers}]}, days=30)
    assert tiered["bill"]["total"] == pytest.approx(200 + 740)
    small = bill({"per_kwh": 0.01, "fixed_per_month": 6, "minimum_per_month": 100}, days=30)
    assert small["lines"]["minimum_charge"] == pytest.approx(-10)


def test_a_holiday_counts_as_a_sunday():
    tariff = [{"price_per_kwh": 1, "weekdays": "mon-fri"}, {"price_per_kwh": 0.5}]
    assert bill({"tariff": tariff, "holidays": ["2025-04-01"]})["bill"]["total"] == 140


@pytest.fixture
def one_high_hour(tmp_path):
    times = pd.date_range("2025-01-01", "2026-01-01", freq="h", inclusive="left")
    table = pd.DataFrame({"time": times, "kW": 1.0})
    table.loc[8, "kW"] = 100
    table.to_csv(tmp_path / "load.csv", index=False)
    return {"kw": {"file": str(tmp_path / "load.csv")}, "start": "2025-01-01", "tz": "UTC"}


def test_a_ratchet_carries_a_peak_into_later_months(one_high_hour):
    demand = [{"per_kw": 1, "ratchet": 0.6, "ratchet_months": 2}]
    summary = bill({"demand": demand}, days=120, **one_high_hour)
    assert summary["bill"]["demand"] == pytest.approx(100 + 60 + 60 + 1)


def test_a_yearly_charge_is_paid_once(one_high_hour):
    summary = bill({"demand": [{"per_kw": 7, "per": "year"}]}, days=365, **one_high_hour)
    assert summary["bill"]["demand"] == pytest.approx(700)


def test_a_tariff_field_that_is_not_modelled_is_named(tmp_path):
    flat = [[0] * 24] * 12
    record = {"name": "Flat", "energyratestructure": [[{"rate": 0.1, "adj": 0.02}]]}
    record |= {"energyweekdayschedule": flat, "energyweekendschedule": flat}
    path = tmp_path / "tariff.json"
    path.write_text(json.dumps({"items": [record | {"demandreactivepowercharge": 0.5}]}))
    summary = bill({"urdb": str(path)})
    assert summary["bill"]["total"] == pytest.approx(280 * 0.12)
    assert "demandreactivepowercharge" in " ".join(summary["warnings"])
    path.write_text(json.dumps(record | {"energyweekdayschedule": [[3] * 24] * 12}))
    with pytest.raises(InputError, match=r"tariff\.json"):
        bill({"urdb": str(path)})


@pytest.mark.parametrize("case", range(7))
def test_published_tariffs_to_the_cent(shared_data, tmp_path, case):
    folder = shared_data / "site"
    expected = json.loads((folder / "tariffs/expected.json").read_text("utf-8"))
    name, case = list(expected["cases"].items())[case]
    office, prices = folder / "load/derived_office_2018_utc-8.csv", {}
    if "1 January" in name:
        table = pd.read_csv(office)
        if ": 1 kW" in name:
            table.iloc[:, -1] = 1.0
        table.iloc[8, -1] = 100.0 if ": 1 kW" in name else 1000.0
        table.to_csv(office := tmp_path / "load.csv", index=False)
    lot = {"building": {"file": str(office)}}
    if "solar" in name:
        lot["solar"] = {"file": str(folder / "solar/sam_jpl_220kwdc_30min.csv")}
        prices["sell_per_kwh"] = 0.04
    prices["urdb"] = str(folder / case["tariff"])
    scenario = Scenario(tz="Etc/GMT+8", lots=lot, prices=prices, step_minutes=30)
    assert run(scenario).summary["bill"]["total"] == pytest.approx(case["year"]["total"], abs=0.011)


def test_exports_count_against_a_month_s_minimum():
    lot = {"building": {"kw": 1}, "solar": {"kw": [0] * 23 + [4]}}  # 23 kWh in and 3 out, a day
    prices = {"per_kwh": 0.1, "minimum_per_month": 100}
    summary = run(Scenario(lots=lot, prices=prices, start="2025-04-01", horizon_h=720)).summary
    assert summary["lines"]["minimum_charge"] == pytest.approx(-40)


@pytest.mark.parametrize(("minutes", "peak_kw"), [(15, 10), (30, 5), (60, 2.5)])
def test_a_peak_is_a_mean_over_its_interval(minutes, peak_kw):
    car = {"vehicles": 1, "arrival_h": 1, "stay_h": 0.25}
    prices = {"per_kwh": 0, "demand_per_kw": 1, "demand_minutes": minutes}
    lot = {"lots": {"charger_kw": 10}, "population": car, "start": "2025-04-01"}
    assert run(Scenario(prices=prices, **lot)).summary["bill"]["demand"] == pytest.approx(peak_kw)


def test_a_tier_may_be_sized_by_the_peak():
    tiers = [{"above_kwh": 100, "per": "kw", "price_per_kwh": 0.1}]  # 5,000 of the 8,400 kWh
    summary = bill({"tariff": [{"price_per_kwh": 0.2, "tiers": tiers}]}, days=30)
    assert summary["bill"]["total"] == pytest.approx(1000 + 340)


def test_a_tier_with_no_rate_is_noted(tmp_path):
    record = {"energyratestructure": [[{"rate": None}]]}
    record |= {f"energy{days}schedule": [[0] * 24] * 12 for days in ("weekday", "weekend")}
    (path := tmp_path / "tariff.json").write_text(json.dumps(record))
    assert "has no rate" in " ".join(bill({"urdb": str(path)})["notes"])


def test_fees_follow_list_minutes():
    fees = [0] * 48 + [1] * 48
    assert bill({"fee_per_kwh": fees, "list_minutes": 15}, kw=1)["bill"]["total"] == 12
    hourly = {"per_kwh": [0] * 96, "fee_per_kwh": [0] * 18 + [1] + [0] * 5, "list_minutes": 15}
    assert bill(hourly)["bill"]["total"] == 50


@pytest.mark.parametrize("region", ["DE-Augsburg", "de-augsburg", "de-by"])
def test_a_region_of_holidays_in_any_case(region):
    pytest.importorskip("holidays")
    tariff = [{"price_per_kwh": 1, "weekdays": "mon-fri"}, {"price_per_kwh": 0.1}]
    summary = bill({"tariff": tariff, "holidays": region}, kw=10, start="2018-01-01")
    assert summary["bill"]["total"] == pytest.approx(24)


FOUR_DAYS = [kw for peak in (12, 3, 9, 6) for kw in [1] * 10 + [peak, peak] + [1] * 12]
BANDS = [{"above_kw": kw, "amount": amount} for kw, amount in ((0, 10), (5, 20), (9, 50))]


@pytest.mark.parametrize(
    ("charge", "total"),
    [
        ({"per_kw": 1, "peak_days": 3}, 9),
        ({"per_kw": 1, "peak_days": 10}, 7.5),
        ({"per_kw": 1, "peak_days": 2, "during": {"weekdays": "wed-fri"}}, 7.5),
        ({"bands": BANDS}, 50),
        ({"bands": BANDS, "peak_days": 3}, 20),
        ({"bands": BANDS[1:], "during": {"hours": [0, 6]}}, 0),
        ({"per_kw": 2, "minimum_kw": 15}, 30),
        ({"per_kw": 1, "mean_months": 3, "earlier_peaks_kw": [99, 1, 20], "minimum_kw": 4}, 12),
        ({"per_kw": 1, "ratchet": 0.5, "ratchet_months": 2, "earlier_peaks_kw": [99, 40, 1]}, 20),
    ],
)
def test_capacity_tariffs_by_hand(charge, total):
    summary = bill({"demand": charge}, kw=FOUR_DAYS, days=4)
    assert summary["bill"]["demand"] == pytest.approx(total)


def test_the_overview_tells_the_billed_demand_from_the_peak():
    summary = bill({"demand": {"per_kw": 2, "peak_days": 3}}, kw=FOUR_DAYS, days=4)
    rows = {row[0]: row[1].strip() for block in overview(summary, "") for row in block.rows}
    assert rows["peak import, instantaneous"] == "12.0 kW"
    assert rows["highest billed demand"] == "9.0 kW"
    assert "billed_demand_kw" not in bill({"fixed_per_day": 3})


def test_a_note_counts_the_missing_earlier_peaks():
    summary = bill({"demand": {"per_kw": 1, "mean_months": 12, "earlier_peaks_kw": [1, 6]}})
    assert any("gives 2, so 9 are missing" in note for note in summary["notes"])


def test_a_rolling_mean_of_months(one_high_hour):
    demand = {"per_kw": 1, "mean_months": 3, "minimum_kw": 2.5}
    summary = bill({"demand": demand}, days=120, **one_high_hour)
    assert summary["bill"]["demand"] == pytest.approx(100 + 102.5 / 2 + 105 / 3 + 2.5)


def demand_meter(charge, days, **prices):
    scenario = Scenario(
        population={}, prices={"demand": charge, **prices}, start="2025-04-01", horizon_h=24 * days
    )
    return DemandMeter(read_inputs(scenario).market.billing)


@pytest.mark.parametrize(
    ("charge", "free_kw"),
    [
        ({"per_kw": 1}, 12),
        ({"per_kw": 1, "minimum_kw": 15}, 15),
        ({"per_kw": 1, "peak_days": 2}, 9),
        ({"per_kw": 1, "peak_days": 3}, 3),
        ({"bands": BANDS, "peak_days": 3}, 6),  # (12 + 9 + 6) / 3 is the top of the band
        ({"tiers": [{"above_kw": 20, "per_kw": 3}]}, 20),
    ],
)
def test_the_power_that_adds_nothing_to_the_bill(charge, free_kw):
    meter = demand_meter(charge, days=30)
    meter.mean_kw[: 72 * 4] = np.repeat(FOUR_DAYS[:72], 4)
    assert meter.paid_kw(72.0) == pytest.approx([free_kw])


@pytest.mark.parametrize(
    ("charge", "per_kw"),
    [
        ({"per_kw": 2, "peak_days": 3}, 2),
        ({"bands": BANDS}, 30 / 4),
        ({"per_kw": 6, "mean_months": 2}, 6 + 3),
        ({"per_kw": 6, "months": [5]}, 0),
    ],
)
def test_the_cost_of_one_more_kw(charge, per_kw):
    billing = demand_meter(charge, days=91, vat=0.25).billing
    assert billing.marginal_per_kw(5.0, np.array([7.0])) == pytest.approx([per_kw * 1.25])


def two_months(prices, sun_kw=30):
    """10 kW throughout April and May, with steady solar output in April alone."""
    lot = {"building": {"kw": 10}, "solar": {"kw": [sun_kw] * 720 + [0] * 744}}
    prices = {"per_kwh": 0.1, "sell_per_kwh": 0.02, "netting": "month", **prices}
    return run(Scenario(lots=lot, prices=prices, start="2025-04-01", horizon_h=1464))


@pytest.mark.parametrize(
    ("prices", "total"),
    [  # April exports 14,400 kWh, and May imports 7,440.
        ({}, 744 - 288),
        ({"export_credit": "kwh"}, -6960 * 0.02),
        ({"export_credit": "kwh", "fee_per_kwh": 0.3, "vat": 0.25}, -6960 * 0.02),
        ({"export_credit": "kwh", "settlement_month": 4}, 744 - 288),
        ({"export_credit": "money", "minimum_per_month": 5}, 5 + 744 - 288),
        ({"export_credit": "money", "settlement_month": 4}, 744),
        ({"export_credit": "money", "sell_per_kwh": 0.09, "fixed_per_month": 7}, 14),
    ],
)
def test_credit_is_carried_to_the_settlement(prices, total):
    assert two_months(prices).summary["bill"]["total"] == pytest.approx(total)


@pytest.mark.parametrize(("sun_kw", "worth"), [(15, 0.125), (30, 0.02)])
def test_the_published_sell_price_comes_to_the_marginal_worth_of_an_export(sun_kw, worth):
    prices = {"export_credit": "kwh", "vat": 0.25}
    result, sunnier = two_months(prices, sun_kw), two_months(prices, sun_kw + 1)
    assert result.meter["sell_per_kwh"].iloc[-1] == pytest.approx(worth)
    saved = result.summary["bill"]["total"] - sunnier.summary["bill"]["total"]
    assert saved == pytest.approx(720 * worth)
    assert ("whole year" in " ".join(result.summary["warnings"])) == (sun_kw == 30)


def test_credit_passes_to_the_next_season_at_the_same_hours():
    tariff = [
        {"price_per_kwh": price, "months": [month], "hours": hours, "sell_per_kwh": 0}
        for month, prices in ((4, (0.1, 0.2)), (5, (0.4, 0.3)))
        for price, hours in zip(prices, ([0, 12], [12, 24]), strict=True)
    ]
    lot = {"building": {"kw": 1}, "solar": {"kw": ([0] * 12 + [1.5] * 12) * 30 + [0] * 744}}
    prices = {"tariff": tariff, "netting": "month", "export_credit": "kwh"}
    summary = run(Scenario(lots=lot, prices=prices, start="2025-04-01", horizon_h=1464)).summary
    assert summary["bill"]["total"] == pytest.approx(36 + 372 * 0.4 + (372 - 180) * 0.3)


def test_fees_and_vat_with_a_forward_purchase():
    prices = {"per_kwh": 0.2, "sell_per_kwh": 0.01, "fee_per_kwh": 0.04, "vat": 0.25}
    cars = {"vehicles": 2, "arrival_h": 8, "stay_h": 8}  # 48 kWh, all bought ahead
    summary = run(Scenario(population=cars, prices=prices, forward={"per_kwh": 0.1})).summary
    assert summary["bill"]["total"] == pytest.approx(48 * (0.1 + 0.04) * 1.25)


def test_buy_all_sell_all_meters_solar_output_apart(tmp_path):
    record = {"energyratestructure": [[{"rate": 0.2, "sell": 0.05}]], "dgrules": "Buy All Sell All"}
    record |= {f"energy{days}schedule": [[0] * 24] * 12 for days in ("weekday", "weekend")}
    (path := tmp_path / "tariff.json").write_text(json.dumps(record))
    lot = {"building": {"kw": 10}, "solar": {"kw": 6}}
    scenario = Scenario(start="2025-04-01", horizon_h=10, lots=lot, prices={"urdb": str(path)})
    summary = run(scenario).summary
    assert summary["bill"]["total"] == pytest.approx(100 * 0.2 - 60 * 0.05)
    assert not summary["warnings"]
    assert run(scenario.changed({"prices.netting": "instant"})).profit == pytest.approx(-40 * 0.2)


def test_the_sell_price_under_net_metering_rests_on_the_past():
    def published(later_solar_kw):
        lot = {"building": {"kw": 5}, "solar": {"kw": [6] * 48 + [later_solar_kw] * 48}}
        prices = {"per_kwh": 0.2, "sell_per_kwh": 0.03, "netting": "month"}
        simulation = Simulation(Scenario(start="2025-04-01", horizon_h=96, lots=lot, prices=prices))
        shown = []
        while lots := simulation.until_asked():
            shown.append(lots[0].market.sell_per_kwh.tolist())
        return shown

    sunny, dull = published(6), published(0)
    assert sunny[:72] == dull[:72]
    assert sunny[0] == [0.2] * 96
    assert sunny[24] == [0.2] * 24 + [0.03] * 72
    assert (sunny[72][-1], dull[72][-1]) == (0.03, 0.2)
