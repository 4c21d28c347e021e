"""The tables of reliability and siting studies, made from their JSON records."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from math import floor, inf
from typing import Any

from ...grid.feeder.peak_load_flow import format_kw
from ...grid.feeder.radial_feeder import listed
from ...world.outputs.page import Table

Record = Mapping[str, Any]
INDEX_LABELS = {
    "saifi": ("SAIFI", "interruptions per customer", 4),
    "saidi": ("SAIDI", "hours per customer", 4),
    "caidi": ("CAIDI", "hours per interruption", 3),
    "asai": ("ASAI", "share of hours supplied", 7),
    "ens_kwh": ("ENS", "kWh", 2),
    "maifi": ("MAIFI", "momentary interruptions", 4),
    "island_kwh": ("supplied to islands", "kWh", 2),
    "lot_ens_kwh": ("lots' import not supplied", "kWh", 2),
}
"""For each index: its name, its unit and its decimal places."""
INTERVALS = "The number after ± is the half-width of a 95% confidence interval."
REASONS_TITLE = "Why an index does not improve"
MOST_ROWS = 40
_OF_THE_LOTS = ("island_kwh", "lot_ens_kwh")
_HIDDEN_IF_ZERO = ("maifi", *_OF_THE_LOTS)
_LOAD_POINT_DIGITS = {"rate_per_yr": 4, "duration_h": 2, "outage_h_per_yr": 4, "ens_kwh": 1}


def worst_load_points(study: Record) -> dict[str, Any]:
    """Select the load points to show: all of them in order, or the worst if there are many."""
    points = study["load_points"]
    if len(points) <= MOST_ROWS:
        return points
    names = sorted(points, key=lambda name: -points[name]["outage_h_per_yr"])
    return {name: points[name] for name in names[:MOST_ROWS]}


def load_point_table(study: Record) -> Table:
    """Tabulate the indices of the load points of a reliability study."""
    title, points = "Load points, with no lot", worst_load_points(study)
    if len(points) < (count := len(study["load_points"])):
        title += f": the {len(points)} worst of {count:,} (the JSON output lists all)"
    rows = [
        [name, f"{point['customers']:,}"]
        + [index_cell(point[key], digits) for key, digits in _LOAD_POINT_DIGITS.items()]
        for name, point in points.items()
    ]
    return Table(title, ["", "customers", "λ (/yr)", "r (h)", "U (h/yr)", "ENS (kWh/yr)"], rows)


def system_tables(study: Record) -> Iterator[Table]:
    """Tabulate the system's indices by each method, what the lots change, and the spread."""
    first = "no lot" if "lots" in study else "analytic"
    names = {"analytic": first, "hourly": "Jozi's formulas", "simulated": "simulated"}
    columns = {name: study[key] for key, name in names.items() if key in study}
    yield Table("System indices, per year", ["", "", *columns], _index_rows(list(columns.values())))
    if "change" in study:
        change = {index: x for index, x in study["change"].items() if index not in _OF_THE_LOTS}
        title = "Change due to the lots, with the same faults"
        yield Table(title, ["", "", ""], _index_rows([change], "+"))
    if "simulated" in study:
        spread = {"std": "std", "p5": "5%", "p50": "median", "p95": "95%", "max": "highest"}
        indices = ("saifi", "saidi", "ens_kwh")
        tables = [{index: study["simulated"][index][key] for index in indices} for key in spread]
        title = f"Distribution over the {study['years']:,} simulated years"
        yield Table(title, ["", "", *spread.values()], _index_rows(tables))


def _index_rows(columns: Sequence[Record], sign: str = "") -> list[list[str]]:
    """Make a row for each index that some column has."""
    rows = []
    for index, (label, unit, digits) in INDEX_LABELS.items():
        cells = [column.get(index) for column in columns]
        means = [c["mean"] if isinstance(c, dict) else c for c in cells if c is not None]
        if any(means) or (means and index not in _HIDDEN_IF_ZERO):
            rows.append([label, unit, *(index_cell(cell, digits, sign) for cell in cells)])
    return rows


def index_cell(value: float | dict[str, float] | None, digits: int, sign: str = "") -> str:
    """Write a number, or a mean with its interval."""
    if isinstance(value, dict):
        return f"{index_cell(value['mean'], digits, sign)} ± {value['ci95']:,.{digits}f}"
    if value is None:
        return ""
    # Equal values that were summed in different orders must round the same way at a tie.
    return f"{float(f'{value:.12g}'):{sign}z,.{digits}f}"


def change_cell(row: Record, key: str, index: str | None = None) -> str:
    """Write a change in an index from a row of a siting study's ranking, with its interval."""
    digits = INDEX_LABELS[index or key][2]
    return index_cell({"mean": row[key], "ci95": row[f"{key}_ci95"]}, digits, "+")


def siting_tables(study: Record) -> Iterator[Table]:
    """Tabulate what each busbar can take, and how a lot there changes the indices."""
    rows, by = study["ranking"], study["by"]
    if "fits" in rows[0]:
        columns = {
            "busbar": [row["busbar"] for row in rows],
            "fits": ["yes" if row["fits"] else "no" for row in rows],
            "largest lot (kW)": [_largest_lot(row["hosting_kw"]) for row in rows],
            "lowest voltage (pu)": [index_cell(row["min_v_pu"], 4) or "unsolved" for row in rows],
        }
        if any(row["max_loading"] for row in rows):
            columns["highest loading"] = [
                "" if row["max_loading"] is None else f"{row['max_loading']:.0%}" for row in rows
            ]
        title = f"The feeder at its peak load, with {study['kw']:,.0f} kW more on one busbar"
        yield Table(
            title, list(columns), [list(row) for row in zip(*columns.values(), strict=True)]
        )
    if by in rows[0]:
        label, indices = INDEX_LABELS[by][0], ("saidi", "saifi", "ens_kwh")
        header = ["busbar", "SAIDI (h)", "SAIFI", "ENS (kWh)", f"{label} minus the best"]
        cells = [
            [row["busbar"], *(change_cell(row, i) for i in indices), change_cell(row, "behind", by)]
            for row in rows
        ]
        yield Table(
            f"Yearly change with the lot on each busbar, over {study['years']:,} simulated years",
            header,
            cells,
        )


def siting_reasons(study: Record) -> list[str]:
    """List each reason why an index does not improve, with the busbars where it applies."""
    busbars = defaultdict(list)
    for busbar, reasons in study["reasons"].items():
        for reason in reasons:
            busbars[reason].append(busbar)
    return [
        f"At {'every busbar' if len(names) == len(study['ranking']) > 1 else listed(names, 12)}: "
        f"{reason}"
        for reason, names in busbars.items()
    ]


def siting_answer(study: Record) -> str:
    """Say where the lot fits, which busbar is best, and what the lot does there."""
    rows, by, before = study["ranking"], study["by"], study["without_lot"]
    best, label, size = rows[0], INDEX_LABELS[by][0], f"{study['kw']:,.0f} kW"
    sentences, effects = [], []
    if "fits" in best:
        strongest = max(
            rows, key=lambda row: inf if row["hosting_kw"] is None else row["hosting_kw"]
        )
        capacity = _largest_lot(strongest["hosting_kw"]) + " kW" * (
            strongest["hosting_kw"] is not None
        )
        count = sum(row["fits"] for row in rows)
        sentences.append(f"{size} fits on {count or 'none'} of the {len(rows)} busbars.")
        if capacity == "0 kW":
            sentences.append("The feeder is already at or beyond its limits.")
        else:
            sentences.append(
                f"The hosting capacity is highest at {strongest['busbar']}: {capacity}."
            )
        if not count:
            return " ".join(sentences)
        effects.append(
            f"the lowest voltage goes from {before['min_v_pu']:.4f} to {best['min_v_pu']:.4f} pu"
        )
    if by in best:
        if best[by] < 0:
            sentences.append(f"The best busbar for {label} is {best['busbar']}.")
        else:
            sentences.append(f"The lot does not improve {label}.")
        effects.append(
            f"SAIDI changes by {change_cell(best, 'saidi')} h a year, from {before['saidi']:.4f} h"
        )
    sentences.append(f"With the lot on {best['busbar']}, {', and '.join(effects)}.")
    if best.get("saifi", 0.0) >= 5e-5:  # a rise that the table shows
        sentences.append(f"SAIFI gets worse there, by {change_cell(best, 'saifi')} a year.")
    return " ".join(sentences)


def _largest_lot(kw: float | None) -> str:
    """Format a hosting capacity, rounded down so that a lot of that size does fit."""
    return format_kw(inf if kw is None else floor(kw))
