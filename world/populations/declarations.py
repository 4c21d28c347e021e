"""How far the drivers of a real log strayed from what they declared."""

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
    """For each session with a declaration: hours late in leaving, and energy taken over asked."""

    late_h: Floats
    energy_ratio: Floats


def read_declarations(options: LogFiles, tz: str | None) -> tuple[DeclarationErrors, list[str]]:
    """The errors in a log, and notes on what was left out."""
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
        f"Owners stray as did the {declared.sum():,} of {len(table):,} logged sessions "
        "that declared a departure or an energy."
    )
    # A session that took nothing would otherwise stand for an infinite request.
    ratios = np.maximum(ratio[declared].fillna(1.0).to_numpy(float), 1e-3)
    errors = DeclarationErrors(late_h[declared].fillna(0.0).to_numpy(float), ratios)
    return errors, [*map(_with_full_keys, log.report.notes()), note]


def _with_full_keys(text: str) -> str:
    return _OPTION.sub("behaviour.sessions.", text)
