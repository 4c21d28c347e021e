"""Detect cumulative meter readings (running totals), and convert them to interval energies."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ....grid.basics.arrays import Flags, Floats

_FEWEST_READINGS = 12  # A shorter series may rise throughout by chance.
_RISES_PER_FALL = 4
_LONGEST_DROPOUT = 1000  # readings


class ReadingDifferences(NamedTuple):
    """The energy between each reading and the next (NaN if unknown), and what was corrected."""

    energy_kwh: Floats
    wrong: Flags
    resets: Flags


def is_running_total(values: Floats, named: bool) -> bool | None:
    """Judge whether some energies are a running total. Return None if they could be either.

    A total rises, apart from small dips and a few large falls. `named` says that the channel's
    name suggests one.
    """
    steps = np.diff(values)
    rises, falls = steps[steps > 0], _large_falls(values)
    if not len(rises):
        return None if named and not (steps < 0).any() else False
    typical = np.median(rises)
    dips = -steps[(steps < 0) & ~falls].sum()
    ordinary = rises.clip(max=10 * typical).sum()
    far_above_steps = bool(np.median(values) > 500 * np.median(np.abs(steps[steps != 0])))
    if len(rises) < _RISES_PER_FALL * falls.sum() or dips > 0.1 * ordinary:
        return None if far_above_steps else False  # A net meter's total falls as it exports.
    if named or (far_above_steps and len(rises) > 1):
        return True
    if len(values) < _FEWEST_READINGS or len(rises) < 3:
        return False
    if not (steps < 0).any() or values.max() > 200 * typical or values[0] > 20 * typical:
        return True
    # A rising load looks like this too, as does a total that starts again each day.
    return None


def energy_between_readings(values: Floats, hours: Floats) -> ReadingDifferences:
    """Take the differences of a running total that was read at `hours`.

    A reading is wrong if it is a lone spike, or lies below an earlier one to which the total comes
    back. It is replaced by a straight line between its neighbours. Any other fall is a reset.
    """
    steps = np.diff(values)
    wrong, resets = np.zeros((2, len(values)), dtype=bool)
    typical = _typical_rise(steps)
    falls_often = (steps < -0.1 * typical).sum() > max(2, (steps > 0).sum() / 3)
    if falls_often and (values.min() > 0.5 * values.max() or not _large_falls(values).any()):
        return ReadingDifferences(steps, wrong, resets)  # a net meter, which runs backwards
    for at in np.flatnonzero(_large_falls(values)) + 1:
        if wrong[at]:
            continue
        fall = values[at - 1] - values[at]
        back = at + int(np.argmax(values[at : at + _LONGEST_DROPOUT] >= values[at - 1]))
        if fall > 10 * typical and at > 1 and values[at] >= values[at - 2] > 0:
            wrong[at - 1] = True
        elif fall > 3 * typical and back > at and values[back] - values[back - 1] > fall / 2:
            wrong[at:back] = True
        else:
            resets[at] = True
    highest = pd.Series(np.where(wrong, -np.inf, values)).groupby(resets.cumsum()).cummax()
    wrong |= values < highest.to_numpy()
    good = np.flatnonzero(~wrong)
    energy = np.diff(values[good])
    # After a reset to zero, the reading is the energy since. After any other, that is unknown.
    after, again = values[good[1:]], resets[good[1:]]
    energy[again] = np.where((after >= 0) & (after <= 2 * energy.max(initial=0)), after, np.nan)[
        again
    ]
    span = np.searchsorted(good, np.arange(len(steps)), "right") - 1
    lengths = np.append(np.diff(hours[good]), np.inf)  # Wrong readings at the end add nothing.
    return ReadingDifferences(
        np.append(energy, 0)[span] * (np.diff(hours) / lengths[span]), wrong, resets
    )


def _typical_rise(steps: Floats) -> float:
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0


def _large_falls(values: Floats) -> Flags:
    """Mark the steps that fall by over a tenth of the reading, or by over ten typical rises."""
    steps = np.diff(values)
    return -steps > np.minimum(0.1 * np.abs(values[:-1]), 10 * _typical_rise(steps))
