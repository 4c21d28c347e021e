"""Small seeded scenarios that mix every setting, policy and contract."""

import json
import random
from datetime import datetime, timedelta

from parkwatt.agents.contracts import CONTRACTS
from parkwatt.agents.policies import POLICIES
from parkwatt.world import Scenario

# A weekday, the end of a month, of a year and of a week, and the days when Oslo's clocks change.
DAYS = ("2025-06-10", "2025-01-31", "2024-12-31", "2025-06-06", "2025-03-30", "2025-10-26")
CURVES = ([[0, 1], [0.5, 0.9], [1, 0.2]], [[0, 0.4], [0.4, 1], [1, 0]])
HISTORY_DAYS = 9
TIME_LIMIT_S = 2  # a solve that needs longer is cut short, and its run warns


def uniform(low, high, **more):
    return {"kind": "uniform", "min": low, "max": high, **more}


class ScenarioGenerator:
    """Draws one scenario, and writes the files that it names into a folder.

    All cars come within hours of the start, so that they compete in a run of few steps.
    """

    def __init__(self, seed, folder):
        self.rng, self.folder = random.Random(seed), folder
        self.first_h = self.pick(0, 0, 9, 20)
        self.start = datetime.fromisoformat(self.pick(*DAYS)) + timedelta(hours=self.first_h)
        self.horizon_h = self.pick(6, 8, 7.25) if self.chance(0.93) else 30
        self.step_minutes = self.pick(60, 60, 60, 30, 45, 120, 15) if self.horizon_h < 30 else 120
        if self.horizon_h == 6 and self.chance(0.1):
            self.step_minutes = self.pick(10, 20)
        self.names = [f"lot{number}" for number in range(self.pick(1, 1, 1, 2, 2, 3))]
        self.trades = len(self.names) > 1 and self.chance(0.5)
        self.has_log = self.chance(0.2)

    def pick(self, *options):
        return self.rng.choice(options)

    def chance(self, probability):
        return self.rng.random() < probability

    def some(self, probability, **options):
        """Give each setting, with some probability, one of its options or a function's result."""
        return {
            key: values() if callable(values) else self.pick(*values)
            for key, values in options.items()
            if self.chance(probability)
        }

    def one_of(self, **options):
        key = self.pick(*options)
        return self.some(1, **{key: options[key]})

    def series(self, low, high, count=24):
        return [round(self.rng.uniform(low, high), 3) for _ in range(count)]

    def write(self, name, lines):
        (self.folder / name).write_text("\n".join(lines))
        return str(self.folder / name)

    def hourly_file(self, name, header, low, high):
        first = self.start - timedelta(hours=36)
        rows = [
            f"{first + timedelta(hours=hour):%Y-%m-%dT%H:%M}Z,{value}"
            for hour, value in enumerate(self.series(low, high, 72))
        ]
        return self.write(name, [f"start,{header}", *rows])

    def scenario(self):
        feeder = self.feeder() if self.chance(0.25) else None
        policy = self.pick(*POLICIES.names, "mpc", "mpc", "mpc", "uncontrolled", "llf")
        settings = {
            "policy": policy,
            "start": self.start,
            "tz": self.pick("UTC", "Europe/Oslo", "Europe/Oslo", "Asia/Kolkata"),
            "horizon_h": self.horizon_h,
            "step_minutes": self.step_minutes,
            "between_steps": self.pick("wait", "charge"),
            "log": self.pick(*["full"] * 8, "moving", "events"),
            "lots": [self.lot(name, feeder) for name in self.names],
            "prices": self.prices(feeder),
            "feeder": feeder,
            "contract": self.contract(),
            "policy_options": self.policy_options(),
            "owner_options": self.owner_options(),
            **self.some(0.5, behaviour=self.behaviour),
            **self.some(0.3, neighbours=self.neighbours),
            **self.some(0.1, carbon=self.carbon, forward=self.forward, currency=["€"]),
        }
        if not self.has_log:
            groups = [self.group() for _ in range(self.pick(1, 1, 2))]
            return Scenario(**settings, population=groups)
        settings |= self.some(0.1, meter=self.meter)
        return Scenario(**settings, sessions=self.sessions())

    # Lots

    def lot(self, name, feeder):
        lot = {
            "name": name,
            "charger_kw": self.pick(3.7, 7, 7, 11, 22, "log" if self.has_log else 150),
        }
        lot |= self.some(0.55, import_limit_kw=[0, 1, 3, 5, 8, 12, 12, 100], v2g=[True])
        lot |= self.some(0.3, export_limit_kw=[0, 4, 12], metering=["gross"], v2v=[True])
        lot |= self.some(0.3, building=self.building, solar=self.solar, battery=self.battery)
        lot |= self.some(
            0.2, spaces=[0, 1, 1, 2, 2, 4], wear_per_kwh=[0.02], entry_fee=[0.5], weight=[2]
        )
        lot |= self.some(0.1, volts=[208], charging_curve=CURVES)
        opens_h, closes_h = (self.first_h + 4) % 24, self.first_h + 2
        windows = [[[opens_h, closes_h]]]
        if hours := self.some(0.1, import_hours=windows, export_hours=windows):
            lot |= hours | {"round_hours": self.step_minutes in (45, 120)}
        if self.chance(0.3):
            lot |= self.wiring()
        if not self.trades:  # a minimum current is refused with trade
            lot |= self.some(0.25, min_a=[6, 10])
        if feeder:
            buses = ("N17", "N24") if feeder["name"] == "ieee33" else "ABC"
            lot["bus"] = self.pick(*buses)
        return lot

    def wiring(self):
        phases = ["ABC", ["A", "B", "C"], ["AB", "BC", "CA"]]
        chargers = [
            {"names": "P{1..3}", **self.some(0.7, phases=phases, kw=[7, 11])},
            {"names": "fast", "kw": 50, "dc": True, "phases": "ABC"},
        ]
        circuits = [
            {
                "name": name,
                "chargers": fed,
                **self.one_of(limit_kw=[0, 4, 4, 9, 9], limit_a=[10, 16, 32]),
            }
            for name, fed in (("panel", ["*"]), ("cable", ["P1", "P2"]))
            if self.chance(0.5)
        ]
        return {"chargers": self.rng.sample(chargers, 2), "circuits": circuits}

    def building(self):
        if self.chance(0.1):
            return {"file": self.hourly_file("building.csv", "kW", 0, 8)}
        return {
            "kw": self.pick(2, self.series(0, 8)),
            **self.some(0.2, weekend_kw=[1], scale=[2, 30]),
        }

    def solar(self):
        if self.chance(0.1):
            return {"file": self.hourly_file("solar.csv", "kW", 0, 12)}
        if self.chance(0.2):
            return {"kwp": 15, **self.some(0.5, latitude=[-30], kwh_per_kwp=[1700])}
        return {"kw": [max(kw, 0) for kw in self.series(-6, 14)], **self.some(0.2, scale=[0.5, 20])}

    def battery(self):
        losses = self.some(0.4, charge_efficiency=[0.9], discharge_efficiency=[0.92])
        return {
            "kwh": self.pick(4, 4, 15, 15, 400),
            **self.some(0.5, kw=[3, 10], start_soc=[0, 1]),
            **losses,
        }

    # Drivers

    def group(self):
        group = self.pick(self.presence, self.site_type, *[self.drawn] * 8)()
        group |= {"battery_kwh": self.pick(30, uniform(20, 40))}
        if group.get("kind") != "site":
            group |= self.one_of(arrival_soc=[uniform(0, 1), 0.3], arrival_kwh=[uniform(0, 15)])
            group |= self.one_of(target_soc=[uniform(0.5, 1), 1], target_kwh=[18])
        group |= self.some(0.4, notice_h=[1, 24])
        if "reachable_targets" in group:
            group["max_kw"] = 7
        return (
            group
            | self.some(
                0.2,
                lot=self.names,
                days=[2],
                returning=[True],
                interactions=[(0.2, 0.3, 0.5), (0, 1, 0)],
                min_soc=[0.2],
                max_soc=[0.85],
                max_kw=[3.7, uniform(2, 12)],
                taper_kw=[uniform(3, 30)],
                max_intake_kwh=[9],
                charge_efficiency=[0.9, uniform(0.8, 1)],
                discharge_efficiency=[0.9],
            )
            | self.some(0.04, owner=["plain", "price-shy", "learning"])
        )

    def drawn(self):
        clock = self.pick("local", "elapsed")
        first_h = self.first_h * (clock == "local")
        grain = self.pick({}, {}, {"round_to": 1}, {"round_to": 0.5, "round_down": True})
        stays = [
            uniform(1, 6, **grain),
            {"mean": 3, "sd": 2, "min": 0.2, "max": 7, "truncate": True},
            {"kind": "lognormal", "median": 2, "sigma": 0.8},
            {"kind": "choice", "values": [0.25, 2, 5], "weights": [1, 2, 2]},
        ]
        leaving = {"stay_h": self.pick(*stays)}
        if self.chance(0.2):
            leaving = {"departure_h": uniform(first_h + 4, first_h + 7, **grain)}
        return {
            "vehicles": self.pick(0, *[1, 2, 3, 4] * 5, 7),
            "clock": clock,
            "arrival_h": uniform(first_h, first_h + 3, **grain),
            **leaving,
            **self.some(0.1, weekdays=["mon-fri"]),
        }

    def presence(self):
        curve = {"counts": [1, 2, 3, 3, 2, 1] + [0] * 18, "clock": "elapsed"}
        if self.chance(0.3):
            curve = {"shape": "restaurant", "spaces": 3}
        more = self.some(0.5, mean_stay_h=[3])
        more |= self.some(0.3, vehicles=[3]) if "counts" in curve else {}
        more |= self.some(0.3, reachable_targets=[True])
        return {"kind": "presence", **curve, **more}

    def site_type(self):
        kinds = ("workplace", "apartments", "public", "fast-charging")
        size = self.pick(
            {"sessions_per_day": 8, "mean_kwh": 6},
            {"cars": 8, "mean_kwh": 6, "km_per_day": 30, "kwh_per_km": 0.18},
        )
        return {"kind": "site", "type": self.pick(*kinds), "mean_stay_h": 4, **size}

    def sessions(self):
        """A log with owners and declarations, and often with days before the run to learn from."""
        rows = ["start,end,kWh,user,site,requested departure,kWh requested,soc start,soc end"]
        past_days = self.pick(0, HISTORY_DAYS, HISTORY_DAYS)
        with_charge = self.chance(0.3)
        for day in range(-past_days, 1):
            for owner in range(4):
                start = self.start + timedelta(days=day, minutes=self.rng.randrange(70, 190))
                stay_h = self.rng.uniform(0.5, 5)
                end, said = (start + timedelta(hours=stay_h + more) for more in (0, owner % 3))
                mean_kw = self.rng.uniform(0.5, 3.5) if self.chance(0.85) else 13
                energy_kwh = round(min(stay_h * mean_kw, 29), 2)
                lot = self.names[owner % len(self.names)]
                charge = f"40,{40 + 2 * energy_kwh}" if with_charge else ","
                rows.append(
                    f"{start:%Y-%m-%dT%H:%M}Z,{end:%Y-%m-%dT%H:%M}Z,{energy_kwh},u{owner},{lot},"
                    f"{said:%Y-%m-%dT%H:%M}Z,{energy_kwh + owner % 2 * 4},{charge}"
                )
        return {
            "files": [self.write(f"sessions-{self.rng.getrandbits(32)}.csv", rows)],
            "first_day": self.start.date(),
            **self.some(
                0.25,
                battery_kwh=[50],
                lot_knows=["declared"],
                car_power=["estimate"],
                too_fast=["skip"],
                taper=["dc", "all"],
                charge_efficiency=[0.9],
                discharge_efficiency=[0.9],
                min_soc=[0.2],
            ),
            **self.some(0.1, scale=[1.5]),
        }

    def meter(self):
        return {"files": [self.hourly_file("meter.csv", "kW", 0, 9)]}

    def behaviour(self):
        if self.chance(0.05):
            return {"sessions": {"files": self.sessions()["files"]}}
        return self.some(0.2, owner=["price-shy", "learning", "copying"]) | self.some(
            0.35,
            patience_h=[1.5, uniform(0, 2)],
            other_lots=[True],
            absent_share=[0.2],
            faulty_share=[0.5],
            tolerated_share=[0.25],
            tolerance_h=[0.5],
            tolerance_kwh=[1],
            tolerance_kw=[0.5],
            errors_in=["booking"],
            arrival_error_h=[uniform(-1, 2)],
            departure_error_h=[uniform(-3, 3)],
            charge_error_kwh=[uniform(-4, 4)],
            battery_error_kwh=[uniform(-3, 3)],
            rate_error_kw=[uniform(-2, 2)],
            all_declare=[True],
        )

    def owner_options(self):
        shy = self.some(0.5, worth_per_kwh=[0.3], worth_per_visit=[0], spread=[1], detour=[0])
        learning = self.some(
            0.5,
            care_per_fine=[1],
            grudge_per_fine=[0.2],
            grudge_per_kwh=[0.2],
            margin_h_per_kwh=[0.5],
            forgetting=[0.5],
            forgiving=[0.5],
        )
        copying = self.some(
            0.5,
            initial_share=[0.7],
            margin_h=[1],
            unmet_per_kwh=[0.1],
            compares_with=["best"],
            copy_chance=[1],
            switch_chance=[0.5],
        )
        return {"price-shy": shy, "learning": learning, "copying": copying}

    def neighbours(self):
        graphs = ["watts_strogatz", "erdos_renyi", "barabasi_albert", "complete"]
        return self.some(0.7, graph=graphs, degree=[2]) or {"rewiring": 0.5}

    # Money

    def prices(self, feeder):
        prices = {
            "per_kwh": self.pick(
                0, 0.12, 0.12, self.series(-0.3, 3), *[self.series(-0.03, 0.35)] * 8
            )
        }
        if not (feeder and "pricing" in feeder):
            if self.chance(0.35):
                prices = self.one_of(
                    tariff=self.tariff,
                    urdb=self.urdb,
                    files=lambda: [self.hourly_file("prices.csv", "price per kWh", -0.03, 0.35)],
                )
            outcomes = [{"factor": 0.5, "probability": 0.4}, {"factor": 1.5, "probability": 0.6}]
            prices |= self.some(0.08, spot=[outcomes])
        prices |= self.some(0.5, sell_per_kwh=[0, 0.05, 0.4, self.series(-0.1, 0.15)])
        prices |= self.some(0.15, demand_response=self.events, known_at_h=[13], list_minutes=[30])
        if self.trades:
            prices["between_lots_per_kwh"] = self.pick(0.02, 0.15)
        if feeder and feeder["name"] == "ieee33" and self.chance(0.5):
            options = {"min_v_pu": 0.912, "action": self.pick("cap", "price")}
            options |= self.some(0.5, max_loading=[0.9], surcharge_per_kwh=[0.1])
            prices |= {"rule": "voltage", "rule_options": options}
        return prices | (self.charges() if self.chance(0.55) else {})

    def events(self):
        return [
            {"start_h": start_h, "duration_h": self.pick(1, 2)}
            | self.some(0.7, limit_kw=[0, 3, 6], reward_per_kwh=[0.1, 0.5])
            for start_h in self.rng.sample([0, 1, 2.5], self.pick(1, 1, 2))
        ]

    def times(self):
        hours = [self.first_h + 1, (self.first_h + self.pick(3, 4.5)) % 24]
        return {"hours": hours, **self.some(0.2, months=[[1, 3, 6]], weekdays=["mon-fri"])}

    def tariff(self):
        def tiers():
            per, above_kwh = self.pick(("month", 900), ("day", 30), ("kw", 150), ("kw-day", 5))
            return [{"above_kwh": above_kwh, "price_per_kwh": self.pick(0.05, 0.4), "per": per}]

        return [
            {**times, "price_per_kwh": price, **self.some(0.4, sell_per_kwh=[0.04], tiers=tiers)}
            for times, price in ((self.times(), 0.28), ({}, 0.1))
        ]

    def urdb(self):
        day = [[int(hour % 6 > 2) for hour in range(24)]] * 12
        rules = ("Net Metering", "Net Billing Hourly", "Buy All Sell All")
        record = {
            "energyratestructure": [[{"rate": 0.1, "sell": 0.03}], [{"rate": 0.25, "sell": 0.05}]],
            "energyweekdayschedule": day,
            "energyweekendschedule": day,
            "dgrules": self.pick(*rules),
        }
        return self.write("tariff.json", [json.dumps(record)])

    def charges(self):
        charges = self.some(
            0.3,
            demand_per_kw=[0.3, 10],
            demand=lambda: [self.demand_charge() for _ in range(self.pick(1, 2))],
            demand_minutes=[30, 60],
            part_month=["share"],
            netting=["instant", "interval", "hour", "month", "month"],
        )
        credits = ["paid", "money"] + ["kwh"] * 2 * (charges.get("netting") == "month")
        return charges | self.some(
            0.15,
            export_credit=credits,
            fixed_per_month=[30],
            fixed_per_day=[1],
            minimum_per_month=[400],
            minimum_per_day=[10],
            minimum_per_year=[5000],
            settlement_month=[1, 6],
            fee_per_kwh=[0.04, self.series(0, 0.08)],
            tax_per_kwh=[0.02],
            vat=[0.25],
            holidays=[[self.start.date()]],
        )

    def demand_charge(self):
        bands = [{"above_kw": 0, "amount": 1}, {"above_kw": 5, "amount": 3}]
        tiers = [[{"above_kw": 4, "per_kw": rate}] for rate in (0.1, 2)]
        charge = self.pick({"per_kw": 0.5}, {"per_kw": 0.5, "tiers": self.pick(*tiers)})
        charge = {"bands": bands} if self.chance(0.3) else charge
        charge |= self.some(0.25, during=lambda: [self.times()], peak_days=[3], minimum_kw=[4])
        if self.chance(0.15):
            return charge | {"per": "year"}
        if looks_back := self.some(0.15, mean_months=[3], ratchet=[0.8]):
            charge |= looks_back | self.some(0.7, earlier_peaks_kw=[[9, 3]])
        if "ratchet" in charge:
            charge |= self.some(0.5, ratchet_months=[2], ratchet_from=[[1, 5, 12]])
        return charge | self.some(0.15, daily_rate=[True], months=[[1, 6]])

    def forward(self):
        return {
            "per_kwh": self.pick(0.08, self.series(0.05, 0.2)),
            "max_draws": 30,
            **self.some(0.5, tolerance=[0.5], against=["each"]),
        }

    def carbon(self):
        return {"g_per_kwh": self.series(50, 500)}

    def contract(self):
        name = self.pick(*CONTRACTS.names, "retail", "retail", "retail")
        return {"name": name, **self.some(self.pick(0, 0.4), **CONTRACT_TERMS[name])}

    # The feeder and the policies

    def feeder(self):
        if self.chance(0.15):
            faults = {"assumed": True, "outages": [{"bus": "N10", "start_h": 2.3}]}
            return {"name": "ieee33", **self.pick({}, {"power_flow": False}, faults)}
        island = self.some(
            0.3, allowed=[False], transfer_minutes=[1], reserve=[0.1, "target"], shedding=[False]
        )
        feeder = {"name": "abc", "island": island, **self.some(0.3, support_per_kwh=[1])}
        if self.chance(0.2):
            pricing = self.some(0.5, average_per_kwh=[0.2], exponent=[2], count_lots=[True])
            return feeder | {"pricing": pricing}
        if self.chance(0.2):
            return feeder | {"random_outages": True, "rate_factor": 800}
        return feeder | {"outages": [self.outage() for _ in range(self.pick(1, 1, 2))]}

    def outage(self):
        outage = self.one_of(section=["M1", "M2", "M3", "LA"], bus=["B"])
        outage |= self.one_of(start_h=[0, 2, 2.3], at=[f"{self.first_h + 3}:20"])
        return outage | self.some(0.7, duration_h=[0.4, 2])

    def policy_options(self):
        options = {name: self.some(0.3, **terms) for name, terms in POLICY_OPTIONS.items()}
        options["alinejad"] |= {"rounds": 5, "particles": 4, "iterations": 3}
        options["oracle"] |= {"gap": 0.01}
        options["askari"] |= {"rounds": 5, "population": 6, "generations": 3, "patience": 2}
        for name in ("alinejad", "askari", "sadati", "mpc", "oracle"):
            options[name] |= {"time_limit_s": TIME_LIMIT_S}
        return options


CONTRACT_TERMS = {
    "retail": {
        "price_per_kwh": [0.15, 0.6],
        "parking_per_h": [0.5],
        "shortfall_per_kwh": [0.2],
        "no_show_fee": [2],
    },
    "jozi": {
        "parking_per_h": [0.2],
        "booked_parking_per_h": [0.1],
        "flat_h": [2],
        "fee_growth": [0.5],
        "sale_per_kwh": [0.3],
        "purchase_per_kwh": [0.1],
        "shortfall_per_kwh": [0.2],
        "profit_share": [0, 0.5],
        "early_per_kwh": [0.2],
        "promise_reachable": [True],
    },
    "alinejad": {
        "registration_fee": [1],
        "fine_factor": [2],
        "charge_margin": [0.3],
        "export_margin": [0.2],
        "v2v_margin": [0.2],
        "tolerance_h": [0.5],
        "tolerance_kwh": [0.5],
        "tolerance_kw": [0.2],
        "shortfall_tolerance_kwh": [0],
        "fined_times": ["any"],
        "fined_charge": ["any"],
        "secondary_penalty": [False],
        "v2v_reward": [0.1],
        "discounts": [True],
        "ladder": [[[2, 0.05], [8, 0.1]]],
        "history_kwh": [[0, 150]],
    },
    "sadati": {
        "markup": [0.5],
        "grid_share": [0.2],
        "trade_share": [0.8],
        "depreciation_per_kwh": [0],
        "shortfall_per_kwh": [0.2],
    },
    "askari": {
        "sale_per_kwh": [0.3],
        "purchase_per_kwh": [0.05],
        "margin": [0.1],
        "shortfall_per_kwh": [0.1],
        "profit_share": [0, 0.5],
    },
}
POLICY_OPTIONS = {
    "jozi-1": {"shortfall_per_kwh": [0.1]},
    "jozi-2": {"shortfall": ["before"]},
    "jozi-4": {"counts_this_step": [True]},
    "alinejad": {"decides": ["daily"], "solver": ["swarm", "exact"], "particle": ["powers"]},
    "sadati": {"gap": [0.1]},
    "askari": {"method": ["genetic", "exact"]},
    "mpc": {
        "deliver": [0.8, 1],
        "method": ["solver"],
        "lookahead_h": [3],
        "replan_h": [3],
        "endings": [2],
        "unmet_per_kwh": [0, 1],
    },
    "oracle": {"serve_first": [False, False, True]},
}
