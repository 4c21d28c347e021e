"""Convert lines, transformers and bus switches to sections, by pandapower's equations."""

import cmath
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from math import asin, hypot, pi, radians, sqrt
from typing import Any, NamedTuple

from ....grid.basics.errors import InputError
from ....grid.feeder.equipment import Section
from .elements import Element, Network

_UNRATED_KA = 1000  # Converted networks mark a missing rating by a current such as 99,999 kA.
_ENDS = {"line": ("from_bus", "to_bus"), "trafo": ("hv_bus", "lv_bus")}


class Branch(NamedTuple):
    """A section, with the details that only the conversion needs.

    Attributes:
        connected: For each end, whether the element and its bus are in service and switched in.
        shift: A transformer's phase shift in radians. It matters only beside another in parallel.
    """

    section: Section
    connected: tuple[bool, bool]
    shift: float = 0.0


def read_branches(net: Network) -> Iterator[Branch]:
    """Read every line, two-winding transformer and switch between buses."""
    switches: dict[tuple[Any, float, float], list[Element]] = defaultdict(list)
    for switch in net.rows("switch"):
        kind = switch.fields.get("et")
        if kind not in ("b", "l", "t", "t3"):
            raise InputError(f"{switch}: et is {kind!r}. Give b, l, t or t3.")
        switches[kind, switch.number("element"), switch.number("bus")].append(switch)
    line_names = net.names("line", "line ")
    for element in net.rows("line") + net.rows("trafo"):
        buses = [net.bus(element, end) for end in _ENDS[element.table]]
        at_ends = [switches[element.table[0], element.index, bus.index] for bus in buses]
        name = line_names[element.index] if element.table == "line" else str(element)
        if branch := _switched_branch(net, element, name, buses, at_ends):
            yield branch
    for switch in net.rows("switch"):
        if switch.fields["et"] == "b" and (branch := _bus_switch(net, switch)):
            yield branch


def _switched_branch(
    net: Network, element: Element, name: str, buses: list[Element], switches: list[list[Element]]
) -> Branch | None:
    """Read a line or a transformer, with the switches at its two ends."""
    closed = [all(switch.flag("closed", True) for switch in end) for end in switches]
    in_service = element.in_service
    if element.table == "trafo":
        # pandapower keeps a line live up to a bus that is out of service, but not a transformer.
        in_service &= all(b.in_service or not shut for b, shut in zip(buses, closed, strict=True))
    connected = [in_service and b.in_service and s for b, s in zip(buses, closed, strict=True)]
    nodes = [net.node(bus) for bus in buses]
    if not any(connected) and (nodes[0] == nodes[1] or not all(b.in_service for b in buses)):
        return None
    kv = [bus.positive("vn_kv") for bus in buses]
    model = _line(net, element, kv) if element.table == "line" else _transformer(net, element, kv)
    from_kva, to_kva = (
        min(filter(None, [own_kva, *(_rating_kva(s, "in_ka", end_kv) for s in end)]), default=None)
        for own_kva, end, end_kv in zip(model.ratings_kva, switches, kv, strict=True)
    )
    # A tie has a switch where it is open, and stays live from an end that is connected.
    has_switch = list(map(bool, switches)) if all(connected) else [not c for c in connected]
    if nodes[0] == nodes[1] and not all(connected):
        nodes[connected.index(False)] = f"the open end of {name}"
    section = Section(
        name,
        *nodes,
        normally_open=not all(connected),
        disconnect_at_from=has_switch[0],
        disconnect_at_to=has_switch[1],
        length_km=element.number("length_km", 0),
        kv=kv[1],
        r_ohm=model.ohm.real,
        x_ohm=model.ohm.imag,
        shunt_kw=model.shunt_kva.real,
        shunt_kvar=model.shunt_kva.imag,
        ratio=model.ratio,
        rating_kva=to_kva,
        from_rating_kva=None if from_kva == to_kva else from_kva,
    )
    return Branch(section, (connected[0], connected[1]), model.shift)


class _PiModel(NamedTuple):
    """An element's impedance as seen from its to end, and what it draws at 1 pu with no load."""

    ohm: complex
    shunt_kva: complex
    ratings_kva: list[float | None]
    ratio: float | None = None
    shift: float = 0.0


def _line(net: Network, line: Element, kv: list[float]) -> _PiModel:
    km, count = line.number("length_km"), line.positive("parallel", 1)
    ohm = complex(line.number("r_ohm_per_km"), line.number("x_ohm_per_km")) * km / count
    susceptance = 2 * pi * net.settings.number("f_hz", 50) * line.number("c_nf_per_km", 0) * 1e-9
    siemens = complex(line.number("g_us_per_km", 0) * 1e-6, susceptance) * km * count
    ratings_kva = [_rating_kva(line, "max_i_ka", end_kv) for end_kv in kv]
    factor = line.positive("df", 1) * count
    return _PiModel(
        ohm * (kv[1] / kv[0]) ** 2,  # pandapower takes the base voltage from the from bus.
        1000 * siemens.conjugate() * kv[0] ** 2,
        [kva and kva * factor for kva in ratings_kva],
    )


def _transformer(net: Network, unit: Element, kv: list[float]) -> _PiModel:
    if unit.flag("tap_dependent_impedance"):
        raise unit.unsupported("tap_dependent_impedance", "Use a tap_dependency_table.")
    rated_kv = [unit.positive("vn_hv_kv"), unit.positive("vn_lv_kv")]
    taps, short_circuit = _taps(net, unit)
    high_pu, low_pu = (rated_kv[at] * abs(taps[side]) / kv[at] for at, side in enumerate(taps))
    count = unit.positive("parallel", 1)
    kva = 1000 * unit.positive("sn_mva") * count
    # The impedance and the magnetising admittance, per unit of the transformer's own rating.
    z, r = short_circuit.positive("vk_percent") / 100, short_circuit.number("vkr_percent") / 100
    if r > z:
        raise InputError(f"{short_circuit}: vkr_percent is above vk_percent. Correct one of them.")
    g, y = unit.number("pfe_kw", 0) * count / kva, unit.number("i0_percent", 0) / 100
    impedance, admittance = complex(r, sqrt(z**2 - r**2)), complex(g, -sqrt(max(y**2 - g**2, 0)))
    if admittance and net.options.fields.get("trafo_model") != "pi":
        for field in ("leakage_resistance_ratio_hv", "leakage_reactance_ratio_hv"):
            if unit.number(field, 0.5) != 0.5:
                raise unit.unsupported(field, "Set it to 0.5, which changes the result little.")
        t_to_pi = 1 + impedance * admittance / 4  # the star-delta transformation
        impedance, admittance = impedance * t_to_pi, admittance / t_to_pi
    ohm = impedance * 1000 * (low_pu * kv[1]) ** 2 / kva
    return _PiModel(
        complex(max(ohm.real, 0.0), ohm.imag),
        admittance.conjugate() * kva / low_pu**2,
        [kva * unit.positive("df", 1) * (kv[at] / rated_kv[at]) for at in (0, 1)],
        high_pu / low_pu,
        radians(unit.number("shift_degree", 0)) + cmath.phase(taps["hv"] / taps["lv"]),
    )


def _taps(net: Network, unit: Element) -> tuple[dict[str, complex], Element]:
    """Find the factor on each winding's voltage, and the row with the short-circuit voltages."""
    factors, short_circuit = {"hv": 1 + 0j, "lv": 1 + 0j}, unit
    for tap in ("tap", "tap2"):
        if tap == "tap" and unit.flag("tap_dependency_table"):
            short_circuit = row = net.characteristic(unit, unit.number("tap_pos"))
            factor = cmath.rect(row.positive("voltage_ratio"), radians(row.number("angle_deg", 0)))
        else:
            factor = _stepped_tap(net, unit, tap)
        if (side := str(unit.fields.get(f"{tap}_side"))) in factors:
            factors[side] *= factor
    return factors, short_circuit


def _stepped_tap(net: Network, unit: Element, tap: str) -> complex:
    """Find the factor of a tap changer with equal steps. `tap` is the prefix of its fields."""
    steps = unit.number(f"{tap}_pos", 0) - unit.number(f"{tap}_neutral", 0)
    if not steps or f"{tap}_pos" not in unit.fields:
        return 1
    kind = unit.fields.get(f"{tap}_changer_type")
    if "tap_changer_type" not in net.tables["trafo"]:  # saved before pandapower 3
        kind = "Ideal" if unit.flag(f"{tap}_phase_shifter") else "Ratio"
    if kind not in ("Ratio", "Symmetrical", "Ideal", "Tabular", "", None):
        raise unit.unsupported(f"{tap}_changer_type", "Use Ratio, Symmetrical, Ideal or Tabular.")
    needs = {
        f"{tap}_changer_type": kind,
        "tap_dependency_table": kind != "Tabular",
        f"{tap}_neutral": f"{tap}_neutral" in unit.fields,
        f"{tap}_side": unit.fields.get(f"{tap}_side") in ("hv", "lv"),
    }
    if missing := [field for field, present in needs.items() if not present]:
        net.warnings.append(
            f"{tap}_pos of {unit} has no effect, as in pandapower, because {missing[0]} is not set."
        )
        return 1
    change = steps * unit.number(f"{tap}_step_percent", 0) / 100
    angle = radians(unit.number(f"{tap}_step_degree", 0))
    if abs(change) >= 1:
        raise InputError(
            f"{unit}: {tap}_pos changes the voltage by {change:.0%}, which is impossible."
        )
    if kind == "Ideal":
        return cmath.rect(1, steps * angle or 2 * asin(change / 2))
    return 1 + cmath.rect(change, angle)


def _bus_switch(net: Network, switch: Element) -> Branch | None:
    buses = net.bus(switch), net.bus(switch, "element")
    nodes, kv = [net.node(bus) for bus in buses], buses[0].positive("vn_kv")
    if nodes[0] == nodes[1] or not all(bus.in_service for bus in buses):
        return None
    closed = switch.flag("closed", True)
    if closed and buses[1].positive("vn_kv") != kv:
        raise InputError(f"{switch} joins two buses whose vn_kv differ. Correct one of them.")
    r_over_x = net.options.number("switch_rx_ratio", 2)
    x_ohm = max(switch.number("z_ohm", 0), 0.0) / hypot(1, r_over_x)
    section = Section(str(switch), *nodes, normally_open=not closed, disconnect_at_from=True)
    rating_kva = _rating_kva(switch, "in_ka", kv)
    section = replace(section, r_ohm=x_ohm * r_over_x, x_ohm=x_ohm, kv=kv, rating_kva=rating_kva)
    return Branch(section, (closed, closed))


def _rating_kva(element: Element, field: str, kv: float) -> float | None:
    ka = 0.0 if element.fields.get(field) == float("inf") else element.number(field, 0)
    return 1000 * sqrt(3) * kv * ka if 0 < ka < _UNRATED_KA else None
