"""Write random radial networks, each with pandapower's results. This runs without parkwatt.

    python random_networks.py FOLDER COUNT SEED

Each network is saved by `pandapower.to_json` as NAME.json, and its results as NAME.expected.
"""

import json
import sys
from pathlib import Path
from random import Random
from typing import Any

import pandapower as pp
import pandapower.networks
import pandas as pd

LOWEST_PU = 0.9
EXAMPLES = (
    "case33bw",
    "create_cigre_network_mv",
    "create_cigre_network_lv",
    "mv_oberrhein",
    "simple_mv_open_ring_net",
    "create_kerber_dorfnetz",
    "create_dickert_lv_network",
    "create_synthetic_voltage_control_lv_network",
    "ieee_european_lv_asymmetric",
)


class RandomNetwork:
    """A tree of 3 to 30 buses at 20 kV and 0.4 kV, in which every feature appears by chance."""

    def __init__(self, seed: int) -> None:
        self.rng = rng = Random(seed)
        self.net = net = pp.create_empty_network(
            f_hz=rng.choice([50, 60]), sn_mva=rng.choice([1, 10])
        )
        self.tap_rows: list[dict[str, float]] = []
        root, vm_pu = pp.create_bus(net, 20), rng.uniform(0.99, 1.05)
        if self.chance(0.1):
            pp.create_gen(net, root, 0, vm_pu, slack=True)
        else:
            pp.create_ext_grid(net, root, vm_pu)
        self.add_line(root, pp.create_bus(net, 20), can_be_dead=False)
        for _ in range(rng.randint(1, 28)):
            self.add_bus(rng.choice(list(net.bus.index[-6:])))
        for _ in range(2):
            self.add_tie(*rng.sample(list(net.bus.index), 2))
        for bus in net.bus.index:
            self.add_loads(bus)
        if self.tap_rows:
            net["trafo_characteristic_table"] = pd.DataFrame(self.tap_rows)
        if self.chance(0.2):
            pp.set_user_pf_options(net, trafo_model="pi", switch_rx_ratio=0.5)

    def chance(self, probability: float) -> bool:
        return self.rng.random() < probability

    def add_bus(self, parent: int) -> None:
        kv = self.net.bus.vn_kv[parent]
        is_transformer = self.chance(0.3 if kv == 20 else 0.03)
        new_kv = {20: 0.4, 0.4: 20}[kv] if is_transformer else kv
        index = self.net.bus.index.max() + self.rng.randint(1, 3)
        bus = pp.create_bus(self.net, new_kv, index=index, in_service=self.chance(0.97))
        ends = self.rng.sample([parent, bus], 2)
        if is_transformer:
            self.add_transformer(*((parent, bus) if kv == 20 else (bus, parent)))
        elif self.chance(0.25):
            z_ohm = self.rng.choice([0, 0, 0, 0.01])
            pp.create_switch(self.net, *ends, "b", closed=self.chance(0.95), z_ohm=z_ohm)
        else:
            self.add_line(*ends)
            if self.chance(0.07):
                self.add_line(*self.rng.sample(ends, 2))

    def add_line(self, start: int, end: int, *, can_be_dead: bool = True) -> int:
        uniform = self.rng.uniform
        line: int = pp.create_line_from_parameters(
            self.net,
            start,
            end,
            length_km=uniform(0.01, 0.15) * (30 if self.net.bus.vn_kv[start] == 20 else 1),
            r_ohm_per_km=uniform(0.1, 0.6),
            x_ohm_per_km=uniform(0.07, 0.4),
            c_nf_per_km=self.rng.choice([0, 10, 300]),
            g_us_per_km=self.rng.choice([0, 0, 1]),
            max_i_ka=uniform(0.1, 0.4),
            df=self.rng.choice([1, 0.8]),
            parallel=self.rng.choice([1, 1, 2, 3]),
            in_service=not can_be_dead or self.chance(0.97),
        )
        if can_be_dead:
            self.add_switches("l", line, start, end)
        return line

    def add_switches(self, kind: str, element: int, *buses: int) -> None:
        for bus in buses:
            if self.chance(0.3):
                pp.create_switch(self.net, bus, element, kind, closed=self.chance(0.93))

    def add_tie(self, start: int, end: int) -> None:
        if self.net.bus.vn_kv[start] == self.net.bus.vn_kv[end]:
            line = self.add_line(start, end, can_be_dead=False)
            pp.create_switch(self.net, start, line, "l", closed=False)
            pp.create_switch(self.net, end, line, "l", closed=self.chance(0.7))

    def add_transformer(self, high: int, low: int) -> None:
        choice, uniform = self.rng.choice, self.rng.uniform
        taps = self.tap_changer("tap") | (self.tap_changer("tap2") if self.chance(0.2) else {})
        if taps["tap_changer_type"] == "Tabular" and self.chance(0.8):
            number = len(self.net.trafo)
            taps |= {"tap_dependency_table": True, "id_characteristic_table": number}
            self.tap_rows += [
                {"id_characteristic": number, "step": step, "voltage_ratio": 1 + 0.015 * step}
                | {"angle_deg": step, "vk_percent": uniform(4, 6), "vkr_percent": uniform(1, 2)}
                for step in range(-2, 3)
            ]
        unit = pp.create_transformer_from_parameters(
            self.net,
            high,
            low,
            sn_mva=choice([0.25, 0.4, 0.63]),
            vn_hv_kv=choice([20, 20, 21]),
            vn_lv_kv=choice([0.4, 0.42]),
            vk_percent=uniform(4, 6),
            vkr_percent=uniform(0.5, 1.5),
            pfe_kw=choice([0, 1.2]),
            i0_percent=choice([0, 0.3, 2]),
            shift_degree=choice([0, 150]),
            parallel=choice([1, 1, 2]),
            df=choice([1, 0.7]),
            in_service=self.chance(0.97),
            **taps,
        )
        self.add_switches("t", unit, high, low)

    def tap_changer(self, prefix: str) -> dict[str, Any]:
        choice = self.rng.choice
        kind = choice(["Ratio", "Ratio", "Symmetrical", "Ideal", "Tabular", None])
        fields = {
            "changer_type": kind,
            "side": choice(["hv", "lv"]),
            "pos": self.rng.randint(-2, 2),
            "neutral": choice([0, 0, 1] + [float("nan")] * (kind != "Ideal" and prefix == "tap")),
            "step_percent": choice([1.0, 1.5]),
            "step_degree": {"Ratio": choice([0, 30]), "Symmetrical": 90}.get(kind or "", 0),
        }
        return {f"{prefix}_{name}": value for name, value in fields.items()}

    def add_loads(self, bus: int) -> None:
        net, uniform = self.net, self.rng.uniform

        def mw() -> float:
            return uniform(0, 0.1 if net.bus.vn_kv[bus] == 20 else 0.02)

        def common() -> dict[str, Any]:
            return {"scaling": uniform(0.3, 1.3), "in_service": self.chance(0.9)}

        for _ in range(self.rng.randint(0, 2)):
            pp.create_load(net, bus, mw(), mw() / 3, **common())
        if self.chance(0.25):
            pp.create_sgen(net, bus, mw(), (mw() - mw()) / 3, **common())
        if self.chance(0.1):
            pp.create_storage(net, bus, mw() - mw(), 1, mw() / 3, **common())
        if self.chance(0.1):
            pp.create_motor(net, bus, mw(), 0.85, 93, loading_percent=80, **common())
        if self.chance(0.05):
            pp.create_asymmetric_load(net, bus, p_a_mw=mw(), q_c_mvar=mw() / 3, **common())
            pp.create_asymmetric_sgen(net, bus, p_b_mw=mw(), **common())
        if self.chance(0.15):
            size = {"vn_kv": net.bus.vn_kv[bus] * uniform(1, 1.1), "step": self.rng.randint(0, 2)}
            pp.create_shunt(net, bus, mw() / 3 - mw(), mw() / 50, max_step=2, **size)


def solves(net: Any) -> bool:
    """Run pandapower's power flow, and return whether it converged."""
    try:
        pp.runpp(net, numba=False, tolerance_mva=1e-9, max_iteration=30)
    except pp.LoadflowNotConverged:
        return False
    return True


def largest_load_kw(net: Any, bus: int) -> float | None:
    """Find by bisection the largest load that a bus can add at 0.9 pu, or None if over 1,000 MW."""
    load, low, high = pp.create_load(net, bus, 0), 0.0, 1000.0
    while high - low > 1e-6 + 1e-5 * low:
        net.load.loc[load, "p_mw"] = tried = (low + high) / 2
        fits = solves(net) and net.res_bus.vm_pu.min() >= LOWEST_PU
        low, high = (tried, high) if fits else (low, tried)
    return None if high == 1000 else 1000 * low


def save(net: Any, path: Path, with_largest_load: bool) -> None:
    """Save a network and its results, unless pandapower cannot solve it."""
    net.bus["name"] = [f"bus {index}" for index in net.bus.index]
    net.line["name"] = None
    if not solves(net):
        return
    pp.to_json(net, str(path))
    supplies = {*net.ext_grid.bus, *net.gen.bus}
    v_pu = net.res_bus.vm_pu.dropna().drop(list(supplies))
    expected = {
        "v_pu": {f"bus {index}": value for index, value in v_pu.items()},
        "loading": {
            f"{table} {index}": percent / 100
            for table in ("line", "trafo")
            for index, percent in net[f"res_{table}"].loading_percent.dropna().items()
        },
        "source_kw": 1000 * (net.res_ext_grid.p_mw.sum() + net.res_gen.p_mw.sum()),
    }
    if with_largest_load and v_pu.min() > LOWEST_PU:
        bus = v_pu.index[-1]
        expected["hosting_kw"] = {f"bus {bus}": largest_load_kw(net, bus)}
    path.with_suffix(".expected").write_text(json.dumps(expected))


if __name__ == "__main__":
    folder, count, first_seed = Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])
    for seed in range(first_seed, first_seed + count):
        save(RandomNetwork(seed).net, folder / f"random-{seed}.json", seed % 10 == 0)
    for name in EXAMPLES:
        save(getattr(pandapower.networks, name)(), folder / f"example-{name}.json", False)
