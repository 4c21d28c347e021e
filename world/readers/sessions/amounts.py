"""Read the energies and powers of a charging log, and convert them to kWh and kW."""

import re

import numpy as np

from ....grid.basics import input_limits
from ....grid.basics.arrays import Flags, Floats
from ....grid.basics.errors import MissingSettingError
from ..columns.headers import ColumnFinder, squash
from ..columns.options import LogFiles
from ..columns.report import RowFilter, listed
from ..values.numbers import is_missing, numeric_share

_TO_KWH = {"wh": 1e-3, "kwh": 1.0, "mwh": 1e3}
_LARGE_KWH = 500
"""A lorry may take this much energy, but the median session of a log does not."""
_FASTEST_KW = 1000


class AmountReader:
    """A reader for the numbers of a charging log. It skips the rows that have no energy."""

    def __init__(self, columns: ColumnFinder, row_filter: RowFilter, options: LogFiles) -> None:
        self.columns, self.row_filter, self.options = columns, row_filter, options
        stop, start = (self._numeric(meaning) for meaning in ("meter_stop", "meter_start"))
        self.meters = [stop, start] if stop and start and stop != start else []
        self.energy = self._find_energy()
        self.optional = {
            meaning: next((h for h in columns.all(meaning) if self._is_optional(h, meaning)), None)
            for meaning in ("declared_energy", "battery_kwh", "arrival_kwh", "max_kw", "charger_kw")
        }

    def recognised(self) -> dict[str, str | None]:
        return {"energy": " − ".join(self.energy), **self.optional}

    def _is_optional(self, header: str, meaning: str) -> bool:
        """Require a unit or quantity in the header, as "Battery" or "Max" could mean anything."""
        named = re.search(
            r"w|energ|pmax|rating|power|leistung|puissance|vermogen|effekt|poten|[ck]apa|size",
            squash(header),
        )
        sure = meaning in self.columns.given or (named and "%" not in header)
        return bool(sure) and not self.columns.sample(header).empty

    def _numeric(self, meaning: str) -> str | None:
        found = self.columns.all(meaning)
        return next((h for h in found if numeric_share(self.columns.sample(h)) > 0), None)

    def _find_energy(self) -> list[str]:
        """Find the energy column, or else the meter's readings at the end and at the start."""
        columns = self.columns
        found = [h for h in columns.all("energy") if numeric_share(columns.sample(h)) > 0]
        found = [h for h in found if "energy" in columns.given or not re.search("[%$€£]", h)]
        found = [header for header in found if header not in self.meters]
        given = columns.given.keys()
        named = "energy" not in given and given >= {"meter_start", "meter_stop"}
        if self.meters and (named or not found):
            return self.meters
        if not found:
            raise columns.missing("energy", "the energy delivered")
        equals = [h for h in found if columns.rank(h, "energy") == columns.rank(found[0], "energy")]
        best = [h for h in equals if _unit_in(h) == "kwh"] or equals
        if len(best) > 1 and len({self._numbers(h, np.inf).tobytes() for h in best}) > 1:
            raise MissingSettingError(
                f"{self.row_filter.table.name}: any of the columns {listed(best)} could be the "
                "energy "
                "delivered. Choose one with --set sessions.columns.energy=HEADER.",
                {"sessions.columns.energy": best[0]},
            )
        if columns.rank(best[0], "energy") == 3 and "energy" not in columns.given:
            self.row_filter.report.assume(
                f"{best[0]!r} is the only column in kWh, so it is read as the energy delivered."
            )
        return best[:1]

    def _numbers(self, header: str, below: float) -> Floats:
        return self.row_filter.numbers(header, self.options.decimal, below)

    def read(self, stay_h: Floats) -> dict[str, Floats]:
        """Return every row's numbers, with NaN where an optional one is missing or impossible."""
        row_filter, cells = self.row_filter, self.row_filter.table.cells
        energy, scale = self._energy_kwh(stay_h)
        reading = self._numbers(self.meters[1], np.inf) if self.meters else energy * np.nan
        if self.meters and self.energy != self.meters:
            energy = self._checked_against_meter(
                energy, self._numbers(self.meters[0], np.inf) - reading
            )
        blank = np.isnan(energy) & is_missing(cells[self.energy[0]])
        row_filter.drop("no_energy", blank, *self.energy)
        row_filter.drop("unreadable_energy", np.isnan(energy), *self.energy)
        row_filter.drop("negative_energy", energy < 0, *self.energy)
        row_filter.drop("energy_too_large", energy > input_limits.MAX_SESSION_KWH, *self.energy)
        declared = self._optional("declared_energy", scale, zero=True)
        battery = self._optional("battery_kwh", 1, zero=False)
        stored = self._optional("arrival_kwh", 1, zero=True)
        row_filter.note_rows(
            stored > battery, "An arrival_kwh above the battery's capacity is ignored."
        )
        stored = np.where(stored > battery, np.nan, stored)
        row_filter.note_rows(
            np.nan_to_num(stored) + energy > battery + 1e-9,
            "The energy delivered is more than the battery has room for, but is kept unchanged.",
        )
        return {
            "energy_kwh": energy + 0.0,  # Turns -0.0 into 0.0.
            "reading": reading,
            "declared_energy_kwh": declared,
            "battery_kwh": battery,
            "arrival_kwh": stored,
            "max_kw": self._optional("max_kw", 1, zero=False),
            "charger_kw": self._optional("charger_kw", 1, zero=False),
        }

    def _checked_against_meter(self, energy_kwh: Floats, rise: Floats) -> Floats:
        """Check the energies against the meter's rise. Use the rise if it is clearly smaller."""
        row_filter, unit = self.row_filter, _unit_in(self.meters[0])
        both = row_filter.keep & (rise >= 0) & (energy_kwh >= 0)
        choices = [
            _scaled(rise, np.asarray(_TO_KWH[u])) for u in ([unit] if unit else ["kwh", "wh"])
        ]
        rise_kwh = max(choices, key=lambda kwh: (both & _agree(kwh, energy_kwh)).sum())
        disagree = both & ~_agree(rise_kwh, energy_kwh)
        if disagree.sum() > both.sum() / 2:
            if "energy" in self.columns.given or self.columns.rank(self.meters[0], "meter_stop"):
                return energy_kwh  # the user has chosen, or those may be no meter's readings
            raise MissingSettingError(
                f"{row_filter.describe(int(np.argmax(disagree)), *self.energy, *self.meters)}. "
                "The energy and "
                "the meter readings disagree here and in most rows. To use the readings, pass "
                "--set sessions.columns.energy= (with no value). To use the energy column, pass "
                "--set sessions.columns.meter_start=",
                {"sessions.columns.energy": ""},
            )
        too_large = np.isnan(energy_kwh) | (disagree & (rise_kwh < energy_kwh))
        use_meter, header = both.any() & (rise_kwh > 0) & too_large, self.energy[0]
        row_filter.note_rows(
            use_meter,
            f"The difference between the meter readings is used where {header!r} is larger or "
            "missing.",
        )
        row_filter.note_rows(
            disagree & ~use_meter, f"{header!r} is kept although the meter readings disagree."
        )
        return np.where(use_meter, rise_kwh, energy_kwh)

    def _energy_kwh(self, stay_h: Floats) -> tuple[Floats, float]:
        """Return the energies in kWh, and the factor by which the whole column was converted."""
        header, given = self.energy[0], self.options.energy_unit
        unit = given.lower() if given else _unit_in(header)
        per_row = np.full(len(stay_h), np.nan) if given else self._row_scales(header)
        in_kwh = (unit in ("kwh", "mwh") or (per_row == 1).any()) and len(self.energy) == 1
        readings = [self._numbers(h, 1000 if in_kwh else np.inf) for h in self.energy]
        values = readings[0] - readings[1] if len(readings) == 2 else readings[0]
        scale = _TO_KWH[unit or "kwh"]
        undecided = self.row_filter.keep & (values > 0) & np.isnan(per_row)
        if undecided.any() and not given:
            typical = _median(values[undecided]) * scale
            power = _median(values[undecided].clip(max=1e12) / stay_h[undecided]) * scale
            as_kwh = values[undecided].clip(max=1e12) * scale
            too_much = (as_kwh > _LARGE_KWH) | (as_kwh > _FASTEST_KW * stay_h[undecided])
            # Aborted sessions of a few Wh can make the median look plausible.
            doubtful = unit is None and too_much.mean() > 0.2 and (as_kwh % 1 == 0).all()
            in_wh = typical > 2 * _LARGE_KWH and power > _FASTEST_KW / 2
            in_wh |= doubtful and as_kwh.max() > 2 * _LARGE_KWH and len(self.energy) == 2
            if unit is None and in_wh:
                scale = _TO_KWH["wh"]
                self.row_filter.report.assume(
                    f"The column {header!r} has no unit and is read as Wh, because in kWh "
                    f"{too_much.mean():.0%} of the sessions would be impossible. To change this, "
                    "set sessions.energy_unit."
                )
            elif typical > _LARGE_KWH or doubtful:
                at = int(np.flatnonzero(undecided)[too_much.argmax()])
                raise MissingSettingError(
                    f"{self.row_filter.describe(at, *self.energy)}. This energy is too large to "
                    "be in kWh, "
                    "and so are many others. Give the unit with --set sessions.energy_unit=Wh (or "
                    "kWh).",
                    {"sessions.energy_unit": "Wh"},
                )
            elif unit is None:
                self.row_filter.report.assume(
                    f"The column {header!r} has no unit and is read as kWh."
                )
        return _scaled(values, np.where(np.isnan(per_row), scale, per_row)), scale

    def _row_scales(self, header: str) -> Floats:
        """Return the factor to kWh for each row that has a unit, in its cell or a unit column."""
        cells = self.row_filter.table.cells
        scales = np.full(len(cells), np.nan)
        for source in filter(None, [self.columns.best("energy_unit"), header]):
            if cells[source].str.contains("[hH]$").any():
                for unit, scale in _TO_KWH.items():
                    scales[cells[source].str.contains(f"(?i){unit}$").to_numpy(dtype=bool)] = scale
        return scales

    def _optional(self, meaning: str, scale: float, *, zero: bool) -> Floats:
        header, cells = self.optional[meaning], self.row_filter.table.cells
        if header is None:
            return np.full(len(cells), np.nan)
        unit = _unit_in(header) or _power_unit_in(header)
        values = self._numbers(header, 1000 if unit == "kwh" else np.inf)
        if unit:
            scale = _TO_KWH[unit]
        elif (values > 0).any() and _median(values[values > 0]) > _FASTEST_KW:
            scale, small = 1e-3, "W" if meaning.endswith("_kw") else "Wh"
            self.row_filter.report.assume(
                f"The column {header!r} has no unit and is read as {small}."
            )
        values = _scaled(values, np.asarray(scale))
        valid = (values >= 0 if zero else values > 0) & (values <= input_limits.MAX_SESSION_KWH)
        return self.row_filter.valid_only(header, values, valid)


def _agree(one_kwh: Floats, other_kwh: Floats) -> Flags:
    """Mark the energies that are equal, apart from rounding and losses."""
    return np.abs(one_kwh - other_kwh) <= np.minimum(one_kwh, other_kwh) * 0.15 + 1


def _median(values: Floats) -> float:
    return float(np.quantile(values.clip(max=1e12), 0.5, method="lower"))


def _scaled(values: Floats, scale: Floats) -> Floats:
    """Apply `scale`. Wh are divided by 1000, because multiplying by 0.001 rounds differently."""
    values = values.clip(-1e300, 1e300)
    return np.where(scale < 1, values / 1000, values * scale)


def _unit_in(header: str) -> str | None:
    found = re.search(r"[km]wh|wh(?!e|o|i|at)|kilowatt|watthour", squash(header))
    return {"kilowatt": "kwh", "watthour": "wh"}.get(found[0], found[0]) if found else None


def _power_unit_in(header: str) -> str | None:
    """Find a header's unit of power, and return the unit of energy with the same prefix."""
    found = re.search(r"(?i)kw|(?<![a-z])w(?![a-z])", header)
    return found[0].lower() + "h" if found else None
