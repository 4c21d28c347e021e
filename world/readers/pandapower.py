"""Radial pandapower networks as feeders. pandapower itself is not needed."""

import json
from collections.abc import Iterator, Mapping
from math import pi, sqrt
from pathlib import Path
from typing import Any

import pandas as pd

from ...grid.basics.errors import InputError
from ...grid.feeder.equipment import SOURCE, LoadPoint, Section
from ...grid.feeder.graph import Feeder
from .files.text import decode

_NOT_MODELLED = (
    "gen", "shunt", "trafo3w", "impedance", "ward", "xward", "dcline", "storage", "motor",
    "asymmetric_load", "asymmetric_sgen", "svc", "tcsc", "ssc", "vsc",
)  # fmt: skip


def is_pandapower(data: bytes) -> bool:
    """Whether a file is what `pandapower.to_json` writes, in any order of keys and any encoding."""
    return b"pandapowerNet" in data.replace(b"\0", b"")


def read_pandapower(data: bytes, path: Path) -> Feeder:
    """The network in such a file. It is read as data, and nothing in it is run."""
    try:
        net = json.loads(decode(data, str(path)))["_object"]
        net = json.loads(net) if isinstance(net, str) else net
        for key, part in net.items():
            if isinstance(part, dict) and part.get("_class") == "DataFrame":
                table = json.loads(part["_object"])
                net[key] = pd.DataFrame(table["data"], table["index"], table["columns"])
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"this pandapower file is damaged ({error}). Save it again.") from None
    return from_pandapower({**net, "name": net.get("name") or path.stem})


def from_pandapower(net: Mapping[str, Any]) -> Feeder:
    """Lines, two-winding transformers, switches, loads and static generators; no others."""
    try:
        return _Network(net).feeder()
    except (KeyError, AttributeError) as error:
        raise InputError(f"this is no whole pandapower network: it lacks {error}.") from None
    except (TypeError, ZeroDivisionError) as error:
        cause = "has text, a blank or a zero where a figure is needed"
        raise InputError(f"this pandapower network {cause} ({error}).") from None


class _Network:
    def __init__(self, net: Mapping[str, Any]) -> None:
        self._net, self._buses = net, net["bus"]
        for kind in _NOT_MODELLED:
            if count := len(self._rows(kind)):
                raise InputError(
                    f"its {count} elements of the kind {kind!r} are not modelled. "
                    "Take them out of service."
                )
        grids = self._rows("ext_grid")
        if len({grid.vm_pu for grid in grids}) != 1:
            raise InputError("it needs an ext_grid, and if it has several, one vm_pu for all.")
        self._source_pu = float(grids[0].vm_pu)
        self._names = _names(self._buses, "") | {grid.bus: SOURCE for grid in grids}
        self._open = {(s.et, s.element) for s in self._rows("switch") if not s.closed}
        self._switched = {(s.et, s.element, s.bus) for s in self._rows("switch")}

    def _rows(self, kind: str, all_: bool = False) -> list[Any]:
        """The elements that are in service, on buses that are."""
        table = self._net.get(kind)
        live = set(self._buses.index[self._buses["in_service"].astype(bool)])
        if not isinstance(table, pd.DataFrame):
            return []
        ends = [column for column in table if column.endswith("bus")]
        kept = table[table[ends].isin(live).all(axis=1)].astype(object)
        rows = kept.where(kept.notna(), None).itertuples()
        return [row for row in rows if all_ or getattr(row, "in_service", True)]

    def feeder(self) -> Feeder:
        sections = [*self._lines(), *self._transformers(), *self._couplers()]
        name = str(self._net.get("name") or "pandapower")
        return Feeder(sections, self._loads(), name=name, source_pu=self._source_pu)

    def _kv(self, bus: int) -> float:
        return float(self._buses["vn_kv"][bus])

    def _section(
        self, kind: str, name: str, row: Any, ends: tuple[int, int], **more: Any
    ) -> Section:
        return Section(
            name,
            self._names[ends[0]],
            self._names[ends[1]],
            kv=self._kv(ends[1]),
            normally_open=(kind, row.Index) in self._open or not row.in_service,
            disconnect_at_from=(kind, row.Index, ends[0]) in self._switched,
            disconnect_at_to=(kind, row.Index, ends[1]) in self._switched,
            **more,
        )

    def _lines(self) -> Iterator[Section]:
        names = _names(self._net["line"], "line ")
        for line in self._rows("line", all_=True):
            km, count, kv = line.length_km, line.parallel, self._kv(line.to_bus)
            siemens = 2 * pi * self._net.get("f_hz", 50) * line.c_nf_per_km * 1e-9 * km * count
            rated_ka = (line.max_i_ka or 0) * line.df * count
            yield self._section(
                "l",
                names[line.Index],
                line,
                (line.from_bus, line.to_bus),
                length_km=km,
                r_ohm=line.r_ohm_per_km * km / count,
                x_ohm=line.x_ohm_per_km * km / count,
                shunt_kw=getattr(line, "g_us_per_km", 0) * 1e-3 * km * count * kv**2,
                shunt_kvar=-1000 * siemens * kv**2,
                rating_kva=1000 * sqrt(3) * kv * rated_ka if 0 < rated_ka < 1000 else None,
            )

    def _transformers(self) -> Iterator[Section]:
        for unit in self._rows("trafo", all_=True):
            steps = 0 if unit.tap_pos is None else unit.tap_pos - (unit.tap_neutral or 0)
            steps *= getattr(unit, "tap_changer_type", "Ratio") == "Ratio"
            tap = 1 + steps * (unit.tap_step_percent or 0) / 100
            high_kv = unit.vn_hv_kv * (tap if unit.tap_side == "hv" else 1)
            low_kv = unit.vn_lv_kv * (tap if unit.tap_side == "lv" else 1)
            kva = 1000 * unit.sn_mva * unit.parallel
            off = low_kv / self._kv(unit.lv_bus)
            z_ohm, r_ohm = (10 * x * low_kv**2 / kva for x in (unit.vk_percent, unit.vkr_percent))
            core_kw = unit.pfe_kw * unit.parallel
            idle_kva = unit.i0_percent / 100 * kva
            yield self._section(
                "t",
                f"trafo {unit.Index}",
                unit,
                (unit.hv_bus, unit.lv_bus),
                r_ohm=r_ohm,
                x_ohm=sqrt(max(z_ohm**2 - r_ohm**2, 0.0)),
                shunt_kw=core_kw / off**2,
                shunt_kvar=sqrt(max(idle_kva**2 - core_kw**2, 0.0)) / off**2,
                ratio=high_kv / self._kv(unit.hv_bus) / off,
                rating_kva=kva,
            )

    def _couplers(self) -> Iterator[Section]:
        for switch in (row for row in self._rows("switch") if row.et == "b"):
            ends = self._names[switch.bus], self._names[switch.element]
            if ends[0] != ends[1]:
                electrical: Any = {"r_ohm": 0.0, "x_ohm": 0.0, "kv": self._kv(switch.bus)}
                yield Section(
                    f"switch {switch.Index}",
                    *ends,
                    normally_open=not switch.closed,
                    disconnect_at_from=True,
                    **electrical,
                )

    def _loads(self) -> list[LoadPoint]:
        totals: dict[str, list[float]] = {}  # customers, kW, kvar and generation
        for kind, sign in (("load", 1), ("sgen", -1)):
            for row in self._rows(kind):
                if any(value for key, value in row._asdict().items() if key.startswith("const_")):
                    raise InputError(
                        f"load {row.Index} is not of constant power, and only such are modelled."
                    )
                kw, kvar = (1000 * sign * x * row.scaling for x in (row.p_mw, row.q_mvar))
                so_far = totals.get(self._names[row.bus], [0.0] * 4)
                parts = (sign > 0, max(kw, 0.0), kvar, max(-kw, 0.0))
                totals[self._names[row.bus]] = [a + b for a, b in zip(so_far, parts, strict=True)]
        return [
            LoadPoint(name, int(n), kw, (1.0,), kvar, made)
            for name, (n, kw, kvar, made) in totals.items()
        ]


def _names(table: pd.DataFrame, prefix: str) -> dict[int, str]:
    """The elements' own names if all have different ones, and else their numbers."""
    own = table["name"].map(lambda name: "" if pd.isna(name) else str(name).strip())
    usable = own.is_unique and not own.isin(["", SOURCE]).any()
    return {at: name if usable else f"{prefix}{at}" for at, name in own.items()}
