"""Format a running lot as a summary line and a table of its cars."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ...agents.hardware.premises import Premises
from ...agents.hardware.steady_flow import SitePower
from ...agents.lot import ParkingLot
from ...grid.basics.calendar import Calendar
from ..explanations.formatting import alias, figure, moment, score
from ..explanations.steps import REASONS, TINY
from ..outputs.page import WIDTH, Table, filled_table

_MIN_WHY_WIDTH = 22  # columns
_OPTIONAL_COLUMNS = ("limit", "asked kW", "score", "arrived", "until", "target", "rank")
# Short forms of the reasons, for a narrow `why` column.
_SHORT_REASONS = {
    "export_cut": "cut by export limit",
    "discharging": "discharging",
    "invalid": "policy asked for NaN",
    "starved": "import limit used up",
    "cut": "cut by import limit",
    "building": "cut by import limit",
    "circuit": "circuit",
    "tapering": "charging curve",
    "too_low": "below minimum current",
    "beyond": "past its target",
    "met": "at its target",
    "queued": "others had priority",
    "slow": "policy chose less",
    "passed_over": "policy skipped it",
    "others_discharge": "others discharge",
    "held": "policy chose to wait",
}


def lot_summary(lot: ParkingLot) -> str:
    """Summarise a lot's cars, power, limits and price in one line."""
    spaces = "" if lot.site.spaces is None else f" of {lot.site.spaces}"
    facts = [f"{len(lot.parked)}{spaces} parked"]
    if lot.queue:
        facts.append(f"{len(lot.queue)} queueing")
    if expected := len(lot.expected) - len(lot.queue):
        facts.append(f"{expected} expected")
    if lot.dark:
        facts.append("without supply")
    if flow := lot.board.flow:
        # Cars that left in mid-step stay in the flow, but their power has stopped.
        power_kw = flow.power_kw[lot.board.chargers.present]
        for verb, total_kw in (
            ("charging", power_kw.clip(min=0).sum()),
            ("discharging", -power_kw.clip(max=0).sum()),
        ):
            if total_kw:
                facts.append(f"{verb} {figure(total_kw, 1)} kW")
        if (behind := flow.site_power) and (premises := lot.board.premises):
            facts += _premises_facts(behind, premises, flow.start_h, lot.timeline.now_h)
            facts.append(f"meter {figure(flow.at_meter_kw[0] - flow.at_meter_kw[1], 1)} kW")
    if (offer := lot.grid.offer).step >= 0:
        for way, limit_kw in zip(("import", "export"), lot.board.limits_kw(offer), strict=True):
            if limit_kw < math.inf and not lot.dark and (way == "import" or lot.site.v2g):
                facts.append(f"{way} limit {limit_kw:g} kW")
        facts.append(f"price {offer.buy_per_kwh:.5g}")
    return f"{lot.name}: {', '.join(facts)}"


def _premises_facts(
    behind: SitePower, premises: Premises, start_h: float, now_h: float
) -> list[str]:
    parts_kw = {
        "building": behind.building_kw,
        "unserved": behind.unserved_kw,
        "solar": behind.solar_kw,
        "curtailed": behind.curtailed_kw,
    }
    facts = [f"{name} {figure(kw, 1)} kW" for name, kw in parts_kw.items() if kw]
    if premises.battery.kwh:
        stored_kwh = premises.stored_after(behind.battery_kw, now_h - start_h)
        kw = behind.battery_kw
        verb = "charging" if kw > 0 else "discharging"
        moves = f" and {verb} at {figure(abs(kw), 1)} kW" if kw else ""
        facts.append(f"battery at {figure(stored_kwh, 1)} kWh{moves}")
    return facts


def cars_table(
    cars: pd.DataFrame, calendar: Calendar, now_h: float, most: int | None = None
) -> Table:
    """Format the table of `Stepper.cars` with one line for each car, best rank first."""
    shown = cars.sort_values(["lot", "rank"], kind="stable")[:most]

    def times(name: str) -> list[str]:
        return [_clock(calendar, time_h, now_h) for time_h in shown[name]]

    # A limit that cut the policy's request says more than the reason for that request.
    cut = (shown["requested_kw"] - shown["power_kw"]).abs() > TINY
    noted = (shown["note"] != "") & ~cut & (shown["limit"] != "outage")
    columns = {
        "car": [*map(alias, shown.index)],
        "lot": list(shown["lot"]) if cars["lot"].nunique() > 1 else [],
        "arrived": times("arrival_h"),
        "until": times("declared_departure_h"),
        "kWh": [*map(figure, shown["stored_kwh"])],
        "target": [*map(figure, shown["target_kwh"])],
        "score": [*map(score, shown["score"])],
        "rank": [*map(score, shown["rank"])],
        "asked kW": [*map(figure, shown["requested_kw"])] if cut.any() else [],
        "kW": [*map(figure, shown["power_kw"])],
        "limit": list(shown["limit"]),
    }
    for name in _OPTIONAL_COLUMNS:
        if _room_left(columns) < _MIN_WHY_WIDTH:
            del columns[name]
    room = _room_left(columns)
    columns["why"] = [_shortened(text, room) for text in shown["note"].where(noted, shown["why"])]
    title = "Parked cars" if len(shown) == len(cars) else f"{len(shown)} of {len(cars)} parked cars"
    return filled_table(title, columns, ("car", "lot", "limit", "why"))


def _clock(calendar: Calendar, time_h: float, now_h: float) -> str:
    """Return a clock time, followed by how many days it is from today if it is not today."""
    if not math.isfinite(time_h):
        return ""
    today, day = calendar.clock_h(np.array([now_h, time_h])) // 24
    clock = moment(calendar, time_h, "%H:%M")[-5:].replace("24:", "00:")
    return clock + ("" if day == today else f"{day - today:+.0f}d")


def _room_left(columns: Mapping[str, Sequence[str]]) -> int:
    filled = [[name, *cells] for name, cells in columns.items() if any(cells)]
    return WIDTH - 2 - sum(2 + max(map(len, column)) for column in filled)


def _shortened(text: str, room: int) -> str:
    shorter = {REASONS[name].strip(): words for name, words in _SHORT_REASONS.items()}
    if len(text) > room and (starts := [long for long in shorter if text.startswith(long)]):
        start = max(starts, key=len)  # a circuit's name may follow
        text = shorter[start] + text.removeprefix(start)
    return text if len(text) <= room else text[: room - 1] + "…"
