"""Published test feeders."""

from collections.abc import Callable
from typing import Any

from .equipment import KM_PER_MILE, SOURCE, LoadPoint, Section
from .radial_feeder import Feeder

# Jozi et al. (2022), Table 6: the whole feeder's load in each hour of the day.
ABC_LOAD_KW = (
    630, 620, 600, 580, 590, 650, 720, 850, 950, 990, 1000, 990,
    930, 920, 900, 880, 900, 920, 960, 980, 960, 900, 800, 700,
)  # fmt: skip
# The paper does not split that load. A's share follows from its ENS with no lot, and B's is
# fitted by experiments/fit_jozi_loads.py.
ABC_SHARES = (0.55, 0.15, 0.30)


def abc(shares: tuple[float, float, float] = ABC_SHARES) -> Feeder:
    """Billinton and Li's feeder of three load points, with Jozi et al.'s hourly load."""
    sections, loads = [], []
    average_kw = sum(ABC_LOAD_KW) / len(ABC_LOAD_KW)
    branches = [("A", 2, 3, 250), ("B", 3, 2, 100), ("C", 1, 1, 50)]
    for number, (name, main_miles, lateral_miles, customers) in enumerate(branches, 1):
        main = Section(
            f"M{number}",
            SOURCE if number == 1 else f"N{number - 1}",
            f"N{number}",
            length_km=main_miles * KM_PER_MILE,
            failure_rate_per_yr=main_miles / 10,
            repair_h=3,
            switching_h=0.5,
            protection="breaker" if number == 1 else None,
            disconnect_at_from=number > 1,
        )
        lateral = Section(
            f"L{name}",
            main.to_node,
            name,
            length_km=lateral_miles * KM_PER_MILE,
            failure_rate_per_yr=lateral_miles / 4,
            repair_h=1,
            switching_h=0.5,
            protection="fuse",
        )
        sections += [main, lateral]
        loads.append(LoadPoint(name, customers, shares[number - 1] * average_kw, ABC_LOAD_KW))
    return Feeder(sections, loads, name="abc")


# Allan et al. (1991). For each feeder, how many laterals leave the end of each main section.
_BUS2_LATERALS = ((2, 2, 2, 1), (1, 1), (1, 2, 2, 1), (2, 2, 1, 2))
_BUS2_SECTIONS_BY_KM = {
    0.60: (2, 6, 10, 14, 17, 21, 25, 28, 30, 34),
    0.75: (1, 4, 7, 9, 12, 16, 19, 22, 24, 27, 29, 32, 35),
    0.80: (3, 5, 8, 11, 13, 15, 18, 20, 23, 26, 31, 33, 36),
}
_BUS2_LOADS_BY_CUSTOMERS_AND_KW = {
    (210, 535.0): (1, 2, 3, 10, 11),
    (200, 450.0): (12, 17, 18, 19),
    (1, 1000.0): (8,),
    (1, 1150.0): (9,),
    (1, 566.0): (4, 5, 13, 14, 20, 21),
    (10, 454.0): (6, 7, 15, 16, 22),
}
_BUS2_OWN_TRANSFORMER = ("LP8", "LP9")


def rbts_bus2() -> Feeder:
    """Bus 2 of the Roy Billinton Test System, with overhead lines (case A)."""
    sections: list[Section] = []
    load_count = 0
    for feeder in _BUS2_LATERALS:
        node = SOURCE
        for laterals in feeder:
            number = len(sections) + 1
            sections.append(_bus2_section(number, node, f"N{number}"))
            node = f"N{number}"
            for _ in range(laterals):
                load_count += 1
                sections.append(_bus2_section(len(sections) + 1, node, f"LP{load_count}"))
    sections.append(Section("T1", "N10", "N14", normally_open=True))
    sections.append(Section("T2", "N24", "N34", normally_open=True))
    sizes = {n: size for size, group in _BUS2_LOADS_BY_CUSTOMERS_AND_KW.items() for n in group}
    loads = [LoadPoint(f"LP{number}", *sizes[number]) for number in sorted(sizes)]
    return Feeder(sections, loads, name="rbts-bus2")


def _bus2_section(number: int, from_node: str, to_node: str) -> Section:
    km = next(km for km, group in _BUS2_SECTIONS_BY_KM.items() if number in group)
    lateral = to_node.startswith("LP")
    transformer = lateral and to_node not in _BUS2_OWN_TRANSFORMER
    return Section(
        f"S{number}",
        from_node,
        to_node,
        length_km=km,
        failure_rate_per_yr=0.065 * km,
        repair_h=5,
        switching_h=1,
        protection="fuse" if lateral else "breaker" if from_node == SOURCE else None,
        disconnect_at_from=not lateral and from_node != SOURCE,
        transformer_rate_per_yr=0.015 * transformer,
        transformer_repair_h=200 * transformer,
        transformer_replace_h=10 * transformer,
    )


def rbts_bus2_cables() -> Feeder:
    """Bus 2 of the Roy Billinton Test System, with cables."""
    feeder = rbts_bus2().rebuilt(rate_per_km_yr=0.04, repair_h=30, switching_h=3)
    feeder.name = "rbts-bus2-cables"
    return feeder


# Baran and Wu (1989). For buses 2 to 33: the bus that feeds it, the line's ohms, and kW and kvar.
_IEEE33 = (
    (1, 0.0922, 0.047, 100, 60), (2, 0.493, 0.2511, 90, 40), (3, 0.366, 0.1864, 120, 80),
    (4, 0.3811, 0.1941, 60, 30), (5, 0.819, 0.707, 60, 20), (6, 0.1872, 0.6188, 200, 100),
    (7, 0.7114, 0.2351, 200, 100), (8, 1.03, 0.74, 60, 20), (9, 1.044, 0.74, 60, 20),
    (10, 0.1966, 0.065, 45, 30), (11, 0.3744, 0.1238, 60, 35), (12, 1.468, 1.155, 60, 35),
    (13, 0.5416, 0.7129, 120, 80), (14, 0.591, 0.526, 60, 10), (15, 0.7463, 0.545, 60, 20),
    (16, 1.289, 1.721, 60, 20), (17, 0.732, 0.574, 90, 40), (2, 0.164, 0.1565, 90, 40),
    (19, 1.5042, 1.3554, 90, 40), (20, 0.4095, 0.4784, 90, 40), (21, 0.7089, 0.9373, 90, 40),
    (3, 0.4512, 0.3083, 90, 50), (23, 0.898, 0.7091, 420, 200), (24, 0.896, 0.7011, 420, 200),
    (6, 0.203, 0.1034, 60, 25), (26, 0.2842, 0.1447, 60, 25), (27, 1.059, 0.9337, 60, 20),
    (28, 0.8042, 0.7006, 120, 70), (29, 0.5075, 0.2585, 200, 600), (30, 0.9744, 0.963, 150, 70),
    (31, 0.3105, 0.3619, 210, 100), (32, 0.341, 0.5302, 60, 40),
)  # fmt: skip
_IEEE33_TIES = ((21, 8, 2.0), (9, 15, 2.0), (12, 22, 2.0), (18, 33, 0.5), (25, 29, 0.5))


def ieee33() -> Feeder:
    """Baran and Wu's 33-bus feeder for power flow. It has no failure rates or ratings."""
    sections, loads = [], []
    switched: dict[str, Any] = {"kv": 12.66, "disconnect_at_from": True, "disconnect_at_to": True}
    for bus, (upper, r_ohm, x_ohm, kw, kvar) in enumerate(_IEEE33, 2):
        start = SOURCE if upper == 1 else f"N{upper}"
        sections.append(
            Section(f"S{bus - 1}", start, f"N{bus}", r_ohm=r_ohm, x_ohm=x_ohm, **switched)
        )
        loads.append(LoadPoint(f"N{bus}", 1, kw, average_kvar=kvar))
    for number, (one, other, ohm) in enumerate(_IEEE33_TIES, 33):
        sections.append(
            Section(
                f"T{number}",
                f"N{one}",
                f"N{other}",
                r_ohm=ohm,
                x_ohm=ohm,
                kv=12.66,
                normally_open=True,
            )
        )
    return Feeder(sections, loads, name="ieee33")


# `parkwatt list` describes each feeder by the first line of its function's docstring.
FEEDERS: dict[str, Callable[[], Feeder]] = {
    "abc": abc,
    "ieee33": ieee33,
    "rbts-bus2": rbts_bus2,
    "rbts-bus2-cables": rbts_bus2_cables,
}
