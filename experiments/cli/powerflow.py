"""The command `parkwatt powerflow`, which solves a feeder's power flow at its peak load."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ...grid.basics.errors import InputError
from .options import Json, LowestVoltage, Out, Overwrite

if TYPE_CHECKING:
    from ...grid.feeder.peak_load_flow import PeakLoadFlow

RECORD = "powerflow.json"


def powerflow(
    feeder: Annotated[
        str,
        Argument(metavar="FEEDER", help="A built-in feeder, a folder, or a pandapower JSON file."),
    ],
    add: Annotated[
        list[str] | None,
        Option(
            metavar="NODE=KW",
            help="Add load at a node. A negative value is generation. Repeatable.",
        ),
    ] = None,
    min_v_pu: LowestVoltage = 0.9,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Calculate a feeder's voltages, losses and hosting capacity."""
    from ...grid.feeder.peak_load_flow import power_flow
    from ...world.outputs.saving import check_free
    from ...world.readers.feeders import load_feeder
    from .console import print_json, warn

    if feeder.endswith(".toml"):
        raise InputError(
            f"{feeder} is a scenario, but powerflow needs a feeder. To see a scenario's voltages, "
            f"use: parkwatt run {feeder}"
        )
    if out is not None:
        check_free(out, overwrite, RECORD)
    flow = power_flow(load_feeder(feeder), _added_kw(add or ()), min_v_pu)
    if out is not None:  # before printing, which stops if a pipe is closed
        _save(flow, out, overwrite)
    if as_json:
        print_json(flow.to_dict())
    else:
        _show(flow)
    if out is not None:
        warn(f"The results and a drawing of the feeder are saved in {out}.")


def _added_kw(texts: Sequence[str]) -> dict[str, float]:
    added_kw: dict[str, float] = {}
    for text in texts:
        node, _, amount = map(str.strip, text.rpartition("="))
        try:
            added_kw[node] = added_kw.get(node, 0.0) + float(amount if node else "")
        except ValueError:
            raise InputError(
                f"--add {text!r} does not have the form NODE=KW. An example is --add N18=500."
            ) from None
    return added_kw


def _show(flow: "PeakLoadFlow") -> None:
    from ...grid.feeder.peak_load_flow import format_kw
    from .console import say, show_list, show_table

    feeder, electrical = flow.feeder, flow.electrical
    if flow.warnings:
        show_list("Warnings", flow.warnings)
    say(
        f"At its peak load, {feeder.name} draws {flow.source_kw:,.1f} kW, of which "
        f"{flow.loss_kw:,.1f} kW are losses.\nThe lowest voltage is {flow.min_v_pu:.4f} pu, at "
        f"{min(electrical.v_pu, key=electrical.v_pu.__getitem__)}.\n"
    )
    nodes, loading = feeder.busbars, electrical.loading
    sections = [feeder.section_feeding(node) for node in nodes]
    columns = {
        "Node": nodes,
        "voltage (pu)": [f"{electrical.v_pu[node]:.4f}" for node in nodes],
        "current (A)": [f"{electrical.amps[section]:,.1f}" for section in sections],
    }
    title = "Nodes. No load can be added, because a voltage is already below the limit"
    if not flow.undervoltage:
        title = (
            f"Nodes, and the largest lot that keeps every voltage at {flow.lowest_pu:g} pu or more"
        )
        columns["largest lot (kW)"] = [format_kw(flow.hosting_kw[node]) for node in nodes]
        if loading and not flow.overloaded:
            columns["also within ratings (kW)"] = [
                format_kw(flow.within_ratings_kw[node]) for node in nodes
            ]
    if loading:
        columns["loading"] = [f"{loading[s]:.0%}" if s in loading else "" for s in sections]
    show_table(title, list(columns), zip(*columns.values(), strict=True))


def _save(flow: "PeakLoadFlow", out: Path, overwrite: bool) -> None:
    from ...world.outputs.saving import staged_folder, write_record
    from ..plots.export import png_figure
    from ..plots.feeder import plot_feeder
    from ..plots.feeder_layout import figure_size

    with staged_folder(out, overwrite, RECORD) as folder:
        write_record(folder, {"format_version": 1, **flow.to_dict()}, RECORD)
        with png_figure(folder / "feeder.png", figure_size(flow.feeder)) as figure:
            plot_feeder(flow.feeder, electrical=flow.electrical, ax=figure.add_subplot())
