"""Convert each channel's rows to energies, and add the channels up."""

import numpy as np
import pandas as pd

from ....grid.basics.errors import InputError, MissingSettingError, WarningNote
from ..columns.report import places
from ..intervals.joining import SeriesFiles
from ..values.dates import HOUR
from ..values.timestamps import iso
from .cumulative_readings import energy_between_readings, is_running_total


def summed_energy(files: SeriesFiles, running_total: bool | None) -> pd.DataFrame:
    """Add up the channels of all files, as the energy in intervals that never overlap.

    Beside the usual columns, each row has its `channel` and that channel's `position` among those
    of its file, `is_energy`, `read_at` (its time, if it is a reading of a total), and whether the
    file says that it is a `total` or is `per_interval`.
    """
    advice = "Remove one row, or add a column that names each row's meter."
    channels = [
        channel
        for _, rows in files.rows().groupby("position")
        for _, channel in files.without_duplicates(rows, "values", advice).groupby("channel")
    ]
    totals = [_is_total(channel, running_total, files) for channel in channels]
    energies = []
    for channel, is_total in zip(channels, totals, strict=True):
        if is_total is None and not any(totals):
            first, key = channel.iloc[0], files.report.kind
            raise MissingSettingError(
                f"{files.files[first.file]}: {first.channel!r} could be cumulative readings or the "
                f"energy of each interval. Pass --set {key}.running_total=true (or false).",
                {f"{key}.running_total": True},
            )
        # A register that hardly changes is a running total if the other channels are.
        idle = channel.value.is_monotonic_increasing and channel.value.nunique() < 4
        idle &= channel.is_energy.all() and not channel.per_interval.any()
        if is_total or (any(totals) and (idle or is_total is None)):
            energies.append(_between_readings(channel, files))
        else:
            hours = ((channel.end - channel.start) / HOUR).mask(channel.is_energy, 1.0)
            energies.append(channel.assign(value=channel.value * hours))
    frame = pd.concat(energies).sort_values("start", kind="stable")
    if frame.empty:
        raise InputError(
            f"{', '.join(files.files)}: a cumulative meter needs at least two readings."
        )
    parts = [_without_overlaps(part, files) for _, part in frame.groupby("position")]
    return parts[0] if len(parts) == 1 else _added(parts, files)


def _is_total(channel: pd.DataFrame, given: bool | None, files: SeriesFiles) -> bool | None:
    key, first = files.report.kind, channel.iloc[0]
    if given and not channel.is_energy.all():
        raise InputError(
            f"{files.files[first.file]}: {first.channel!r} is not an energy, so it cannot be a "
            f"running total. Leave {key}.running_total unset, or give {key}.unit=kWh."
        )
    if given is not None or not channel.is_energy.all() or first.per_interval:
        return bool(given)
    return is_running_total(channel.value.to_numpy(), bool(first.total))


def _between_readings(readings: pd.DataFrame, files: SeriesFiles) -> pd.DataFrame:
    readings = readings.drop_duplicates("read_at").sort_values("read_at")
    report, read_at = files.report, readings.read_at
    hours = ((read_at - read_at.iloc[0]) / HOUR).to_numpy()
    rises = energy_between_readings(readings.value.to_numpy(), hours)
    name = readings.channel.iloc[0]
    report.assume(
        f"{name!r} is read as cumulative meter readings (a running total). To change this, set "
        f"{report.kind}.running_total."
    )
    for rows, text in [
        (rises.wrong, "A cumulative reading that briefly falls or jumps is ignored."),
        (rises.resets, "A fall in the cumulative reading is read as a reset of the meter."),
    ]:
        if rows.any():
            report.assume_for(text, int(rows.sum()), places(readings[rows], files.files)[0])
    intervals = readings.assign(start=read_at.shift(), end=read_at).iloc[1:]
    return intervals.assign(value=rises.energy_kwh).dropna(subset="value")


def _without_overlaps(frame: pd.DataFrame, files: SeriesFiles) -> pd.DataFrame:
    if (overlap := frame.end > frame.start.shift(-1)).any():
        pair = frame.iloc[int(overlap.argmax()) :].head(2)
        raise InputError(
            f"{' and '.join(places(pair, files.files))} both cover "
            f"{iso(pair.start.iloc[1], files.naive)}. Remove one of these rows."
        )
    return frame


def _added(parts: list[pd.DataFrame], files: SeriesFiles) -> pd.DataFrame:
    """Add channels whose intervals may differ. Power is taken as constant within an interval."""
    edges = np.unique(np.concatenate([part[end] for part in parts for end in ("start", "end")]))
    starts, lengths = edges[:-1], np.diff(edges)
    energy_kwh, present = np.zeros((2, len(starts)))
    for part in parts:
        start, end, value = (part[name].to_numpy() for name in ("start", "end", "value"))
        at = start.searchsorted(starts, "right") - 1
        covered = (at >= 0) & (end[at] > starts)
        energy_kwh += covered * value[at] * (lengths / (end - start)[at])
        present += covered
    if (partial := (present > 0) & (present < present.max())).any():
        warning = (
            f"One of the added channels has no value for {lengths[partial].sum() / HOUR:,.6g} h, "
            f"first at {iso(starts[partial][0], files.naive)}. It counts as zero during that time."
        )
        files.report.assume(WarningNote(warning))
    return pd.DataFrame({"start": starts, "end": edges[1:], "value": energy_kwh})[present > 0]
