"""The differences between declared and actual departures and energies in a real log."""

import re
from typing import NamedTuple

import numpy as np

from ...grid.basics.arrays import Floats
from ...grid.basics.errors import InputError
from ..readers.columns.options import LogFiles
from ..readers.sessions.reader import read_sessions

# The reader's messages name its options as keys of [sessions].
_OPTION = re.compile(rf"\bsessions\.(?={'|'.join(LogFiles.model_fields)})")


class DeclarationErrors(NamedTuple):
    """For each session: the hours by which it left late, and energy taken over energy declared."""

    late_h: Floats
    energy_ratio: Floats


def read_declarations(options: LogFiles, tz: str | None) -> tuple[DeclarationErrors, list[str]]:
    """Read the errors in a log, with notes on what was left out."""
    try:
        log = read_sessions(options, tz)
    except InputError as error:
        raise InputError(f"behaviour.sessions: {_with_full_keys(str(error))}") from None
    table = log.table
    late_h = (table["departure"] - table["declared_departure"]).dt.total_seconds() / 3600
    ratio = table["energy_kwh"] / table["declared_energy_kwh"].where(lambda kwh: kwh > 0)
    declared = late_h.notna() | ratio.notna()
    if not declared.any():
        raise InputError(
            f"behaviour.sessions: no session in {', '.join(options.files)} has a declared "
            "departure or energy. Name their columns with "
            "behaviour.sessions.columns.declared_departure and declared_energy."
        )
    note = (
        f"The owners' deviations from their bookings are drawn from the {declared.sum():,} of "
        f"{len(table):,} logged sessions that declared a departure or an energy."
    )
    # A ratio of zero would imply an infinite declared energy.
    ratios = np.maximum(ratio[declared].fillna(1.0).to_numpy(float), 1e-3)
    errors = DeclarationErrors(late_h[declared].fillna(0.0).to_numpy(float), ratios)
    return errors, [*map(_with_full_keys, log.report.notes()), note]


def _with_full_keys(text: str) -> str:
    return _OPTION.sub("behaviour.sessions.", text)
