"""Check that a network uses only the tables, fields and options that parkwatt models."""

import re

from ....grid.basics.errors import InputError
from ....grid.feeder.radial_feeder import listed
from .elements import Network

_POWER = "bus p_mw q_mvar scaling"
_PHASES = "bus [pq]_[abc]_m(w|var) scaling"
# Both lists hold regular expressions, divided by spaces.
_READ = {
    "bus": "vn_kv",
    "ext_grid": "bus vm_pu",
    "gen": "bus vm_pu slack",
    "line": "(from|to)_bus length_km [rx]_ohm_per_km c_nf_per_km g_us_per_km max_i_ka df parallel",
    "trafo": "[hl]v_bus sn_mva vn_[hl]v_kv vkr?_percent pfe_kw i0_percent shift_degree df parallel "
    "tap2?_(side|neutral|pos|step_percent|step_degree|changer_type|phase_shifter) "
    "tap_dependency_table id_characteristic_table tap_dependent_impedance "
    "leakage_(resistance|reactance)_ratio_hv",
    "switch": "bus element et closed z_ohm in_ka",
    "load": f"{_POWER} const_[zi](_[pq])?_percent",
    "sgen": _POWER,
    "storage": _POWER,
    "asymmetric_load": _PHASES,
    "asymmetric_sgen": _PHASES,
    "motor": "bus pn_mech_mw loading_percent efficiency_percent cos_phi scaling",
    "shunt": "bus p_mw q_mvar vn_kv step step_dependency_table id_characteristic_table",
}
_WITHOUT_EFFECT = {
    "labels": "name in_service type std_type zone geo sn(_[abc])?_mva soc_percent",
    "optimal power flow": "(min|max)_.* tap2?_(min|max) controllable curve_style "
    "id_q_capability_characteristic reactive_capability_curve",
    "one slack in each tree": "va_degree slack_weight p_mw scaling",
    "short circuits": "s_sc_m.._mva rx(_m..)? k kappa lrc_pu current_source generator_type oltc "
    "power_station_.* pt_percent pg_percent xdss_pu rdss_ohm vn_kv cos_phi(_n)? "
    "efficiency_n_percent endtemp_degree",
    "zero sequence": "[rxcg]0_.* r0x0_m.. x0x_m.. vkr?0_percent mag0_.* si0_hv_partial "
    "vector_group [rx]n_ohm",
    "options that are refused": "alpha tdpf .*temperature_degree_celsius wind_.* solar_.* "
    "conductor_outer_diameter_m emissivity r_theta_kelvin_per_mw mc_joule_per_m_k "
    "vkr?_percent_characteristic",
}
_OPTIONS_ALLOWED = (
    "trafo_model switch_rx_ratio voltage_depend_loads algorithm init.* max_iteration tolerance_mva "
    "calculate_voltage_angles check_connectivity numba lightsim2grid recycle v_debug delta(_q)? "
    "trafo3w_losses copy_constraints_to_ppc use_umfpack permc_spec only_v_results tdpf_.*"
)
_OPTION_DEFAULTS = {"ac": True, "mode": "pf", "trafo_loading": "current"}


def check_supported_fields(net: Network) -> None:
    """Refuse what changes pandapower's result and is not modelled, and warn of what is unknown."""
    for table in net.tables.keys() - _READ.keys():
        _check_other_table(net, table)
    for gen in net.active("gen"):
        if not gen.flag("slack"):
            raise InputError(
                f"{gen} controls its voltage to vm_pu, and such elements of the kind 'gen' are "
                "not modelled. Replace it with an sgen, or take it out of service."
            )
    for option, value in net.options.fields.items():
        usual = _OPTION_DEFAULTS.get(option, False)
        if value not in (usual, None) and not _matches(option, _OPTIONS_ALLOWED):
            raise net.options.unsupported(option, "Remove that option.")
    if any(controller.in_service for controller in net.rows("controller")):
        net.warnings.append(
            "The network's controllers are not run. Taps and set points stay as they were saved."
        )
    harmless = " ".join(_WITHOUT_EFFECT.values())
    unknown = [
        f"{table}.{field}"
        for table in sorted(net.tables.keys() & _READ.keys())
        for field, cells in net.tables[table].items()
        if not _matches(str(field), f"{_READ[table]} {harmless}")
        and any(not isinstance(cell, str) for cell in cells.dropna())
    ]
    if unknown:
        net.warnings.append(
            f"These fields are not read, as pandapower 3.5 does not use them: {listed(unknown)}."
        )


def _check_other_table(net: Network, table: str) -> None:
    """Refuse any table, known or not, whose elements are in service and connected to a bus."""
    ends = [str(name) for name in net.tables[table] if re.search(r"(^|_)bus$", str(name))]
    if not ends:
        return
    rows = [row for row in net.rows(table) if row.in_service]
    if connected := [
        str(row)
        for row in rows
        if any(net.bus(row, end).in_service for end in ends if end in row.fields)
    ]:
        raise InputError(
            f"elements of the kind {table!r} are not modelled ({listed(connected)}). "
            "Take them out of service."
        )


def _matches(name: str, patterns: str) -> bool:
    return re.fullmatch(patterns.replace(" ", "|"), name) is not None
