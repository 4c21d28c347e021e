"""The contents of the reports of reliability and siting studies."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from ...grid.basics.errors import InputError
from ...grid.feeder.radial_feeder import Feeder
from ...world.outputs.saving import read_record
from ..plots.feeder import plot_feeder
from ..plots.feeder_layout import figure_size
from ..reliability import figures as plots
from ..reliability import tables
from ..reliability.assessment import Reliability
from ..reliability.tables import INDEX_LABELS, Record
from .parts import Picture, Tile, picture

FEEDER_RECORDS = ("reliability.json", "siting.json")


def feeder_study_contents(source: Reliability | Path) -> dict[str, Any]:
    """Return the variables of feeder.html for a study, or for one of `FEEDER_RECORDS`."""
    if isinstance(source, Reliability):
        return _reliability_contents(source.to_record())
    record = read_record(source.parent, 1, (), source.name)
    try:
        return _siting_contents(record) if "ranking" in record else _reliability_contents(record)
    except (LookupError, TypeError, AttributeError, ValueError) as error:
        raise InputError(f"{source} is damaged ({error!r}). Run the study again.") from None


def _reliability_contents(study: Record) -> dict[str, Any]:
    customers = sum(point["customers"] for point in study["load_points"].values())
    facts = [f"{customers:,} customers"]
    facts += [f"lot {name} on {busbar}" for name, busbar in study.get("lots", {}).items()]
    facts += [f"policy {study['policy']}"] if "policy" in study else []
    facts += [f"{study['years']:,} simulated years"] if "years" in study else []
    analytic = study["analytic"]
    description = (
        f"With no lot, the average customer loses supply {analytic['saifi']:.3g} times a year, "
        f"for {analytic['saidi']:.3g} hours in all."
    )
    if change := study.get("change"):
        description += (
            f" The lots change this outage time by {change['saidi']['mean']:+z.2g} hours."
        )
    caption = "The yearly outage time of each load point, with no lot."
    pictures = [picture(partial(plots.plot_outage_hours, study), 3, caption)]
    if "equipment" in study:  # Studies saved by earlier releases do not include the feeder.
        feeder = Feeder.from_dict(study["equipment"])
        drawing = partial(plot_feeder, feeder, lots=study.get("lots"))
        pictures.insert(0, picture(drawing, _height_in(feeder), "The feeder and its switchgear."))
    return {
        **_notes(study, "simulated" in study),
        "title": f"The reliability of {study['feeder']}",
        "description": description,
        "facts": facts,
        "tiles": list(_reliability_tiles(study)),
        "reasons": study.get("reasons", []),
        "pictures": pictures,
        "blocks": [*tables.system_tables(study), tables.load_point_table(study)],
    }


def _siting_contents(study: Record) -> dict[str, Any]:
    is_simulated = bool(study["reasons"])
    years = [f"{study['years']:,} simulated years on each busbar"] * is_simulated
    return {
        **_notes(study, is_simulated),
        "title": f"Where to put a {study['kw']:,.0f} kW car park on {study['feeder']}",
        "description": study["answer"],
        "facts": [f"policy {study['policy']}", *years],
        "tiles": list(_siting_tiles(study)),
        "reasons": tables.siting_reasons(study),
        "pictures": list(_siting_pictures(study)),
        "blocks": list(tables.siting_tables(study)),
    }


def _notes(study: Record, has_intervals: bool) -> dict[str, Any]:
    warnings = study.get("warnings", [])
    others = [note for note in study.get("notes", []) if note not in warnings]
    others += [tables.INTERVALS] * has_intervals
    title = tables.REASONS_TITLE
    return {"warnings": warnings, "notes": [], "assumptions": others, "reasons_title": title}


def _height_in(feeder: Feeder) -> float:
    return min(figure_size(feeder)[1], 8.0)


def _reliability_tiles(study: Record) -> Iterator[Tile]:
    for index in ("saifi", "saidi", "caidi", "ens_kwh"):
        label, unit, digits = INDEX_LABELS[index]
        label += " with no lot" * ("lots" in study)
        if change := study.get("change", {}).get(index):
            unit += f"; the lots change it by {tables.index_cell(change, digits, '+')}"
        yield Tile(label, tables.index_cell(study["analytic"][index], digits), unit)


def _siting_tiles(study: Record) -> Iterator[Tile]:
    rows, before = study["ranking"], study["without_lot"]
    best = rows[0]
    if "fits" in best:
        yield Tile(
            "The lot fits on", f"{sum(row['fits'] for row in rows):,}", f"of {len(rows):,} busbars"
        )
    if not best.get("fits", True):
        yield Tile("Highest hosting capacity", best["busbar"], f"{int(best['hosting_kw']):,} kW")
        return
    by_index = best.get(study["by"]) or "fits" not in best
    basis = INDEX_LABELS[study["by"]][0] if by_index else "hosting capacity"
    yield Tile("Best busbar", best["busbar"], f"by {basis}")
    if "fits" in best:
        yield Tile(
            "Lowest voltage",
            f"{best['min_v_pu']:.4f} pu",
            f"{before['min_v_pu']:.4f} pu without the lot",
        )
    for index in ("saidi", "saifi") if "saidi" in best else ():
        label, unit, digits = INDEX_LABELS[index]
        detail = f"± {best[f'{index}_ci95']:.4f}, from {before[index]:.4f} {unit}"
        yield Tile(f"Change in {label}", tables.index_cell(best[index], digits, "+"), detail)


def _siting_pictures(study: Record) -> Iterator[Picture]:
    feeder, rows = Feeder.from_dict(study["equipment"]), study["ranking"]
    which = (
        "each busbar"
        if len(rows) <= tables.MOST_ROWS
        else f"each of the {tables.MOST_ROWS} best busbars"
    )
    caption = "The feeder" + ", with the lot on the best busbar" * rows[0].get("fits", True)
    yield picture(partial(plots.plot_busbars, study, feeder), _height_in(feeder), f"{caption}.")
    if "fits" in rows[0]:
        caption = f"The feeder's lowest voltage at its peak load, with the lot on {which}."
        yield picture(partial(plots.plot_lowest_voltage, study), 3, caption)
    if any(row.get(study["by"]) for row in rows):
        caption = (
            f"The change in the index with the lot on {which}, and its 95% confidence interval. "
            "Lower is better."
        )
        yield picture(partial(plots.plot_index_change, study), 3, caption)
