"""Add up the loads and the generation at each bus of a pandapower network."""

from collections import defaultdict
from collections.abc import Iterator
from math import acos, tan

from ....grid.basics.errors import InputError
from .elements import Element, Network

_SIGNS = {
    "load": 1, "motor": 1, "storage": 1, "asymmetric_load": 1, "sgen": -1, "asymmetric_sgen": -1,
}  # fmt: skip
_CUSTOMERS = ("load", "motor", "asymmetric_load")
NodeTotals = dict[str, defaultdict[str, float]]
"""For each node, the fields of its `LoadPoint`."""


def read_loads(net: Network) -> NodeTotals:
    """Add up the loads, generators, storage units, motors and shunts of each node."""
    totals: NodeTotals = defaultdict(lambda: defaultdict(float))
    for element, kva in _constant_powers(net):
        total = totals[net.node(net.bus(element))]
        total["customers"] += element.table in _CUSTOMERS
        total["average_kw"] += max(kva.real, 0.0)
        total["generation_kw"] += max(-kva.real, 0.0)
        total["average_kvar"] += kva.imag
    for shunt in net.active("shunt"):
        add_shunt(totals, net.node(net.bus(shunt)), _shunt_kva(net, shunt))
    if net.active("asymmetric_load") or net.active("asymmetric_sgen"):
        net.warnings.append(
            "Asymmetric loads and generators are spread evenly over the phases, as in pandapower's "
            "runpp. The most loaded phase has a lower voltage than is shown."
        )
    return totals


def add_shunt(totals: NodeTotals, node: str, kva: complex) -> None:
    """Add a constant impedance, given by what it draws at 1 pu."""
    totals[node]["shunt_kw"] += kva.real
    totals[node]["shunt_kvar"] += kva.imag


def _constant_powers(net: Network) -> Iterator[tuple[Element, complex]]:
    for table, sign in _SIGNS.items():
        for element in net.active(table):
            if table == "load" and net.options.flag("voltage_depend_loads", True):
                _check_constant_power(element)
            yield element, 1000 * sign * element.number("scaling", 1) * _mva(element)


def _check_constant_power(load: Element) -> None:
    for field in load.fields:
        if field.startswith(("const_z_", "const_i_")) and load.number(field):
            raise load.unsupported(field, "Only constant-power loads are modelled. Set it to 0.")


def _mva(element: Element) -> complex:
    if element.table == "motor":
        shaft_mw = element.number("pn_mech_mw") * element.number("loading_percent", 100)
        mw = shaft_mw / element.positive("efficiency_percent", 100)
        if (cos_phi := element.positive("cos_phi")) > 1:
            raise InputError(f"{element}: cos_phi is {cos_phi:g}. It cannot be above 1.")
        return complex(mw, abs(mw) * tan(acos(cos_phi)))
    phases = ("a_", "b_", "c_") if element.table.startswith("asymmetric") else ("",)
    return sum(complex(element.number(f"p_{x}mw"), element.number(f"q_{x}mvar")) for x in phases)


def _shunt_kva(net: Network, shunt: Element) -> complex:
    step = shunt.number("step", 1)
    if shunt.flag("step_dependency_table"):
        mva = _mva(net.characteristic(shunt, step))
    else:
        mva = step * _mva(shunt)
    kv = net.bus(shunt).positive("vn_kv")
    return 1000 * mva * (kv / shunt.positive("vn_kv", kv)) ** 2
