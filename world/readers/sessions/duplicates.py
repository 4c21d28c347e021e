"""Remove the sessions that appear twice, in one export or in two exports that overlap."""

from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..columns.headers import caseless
from ..columns.report import ReadingReport, places

_SAME = ["arrival", "departure", "energy_kwh"]
_NAMES = ["id", "owner", "lot", "site", "station", "charger"]
_PLACES = ("lot", "site", "station", "charger")
_TIME_STEPS_S = (900, 300, 60, 1, 1e-3)
_ENERGY_STEPS_KWH = (1, 0.1, 0.01, 0.001)
_NEIGHBOURS = 200


def without_duplicates(
    frame: pd.DataFrame, files: tuple[str, ...], report: ReadingReport
) -> pd.DataFrame:
    """Keep only one copy of each session.

    Two cars can have the same times and energy, so equal rows within one file are both kept,
    unless they share an id, a charger or a meter reading. Equal rows in two files are one session.
    """
    near = frame[frame.duplicated("arrival", keep=False)]
    shares_id = (near.id != "") & near.id.duplicated(keep=False)
    near = near[near.duplicated(_SAME, keep=False) | shares_id]
    near = near.assign(**{name: near[name].map(caseless) for name in _PLACES})
    rest = near[~_exact_duplicates(near)] if len(near) else near
    duplicates = [*near.index.difference(rest.index)]
    duplicates += _rounded_duplicates(frame.drop(duplicates)) if len(files) > 1 else ()
    report.skip("duplicate", len(duplicates), places(frame.loc[duplicates], files))
    rest = rest[~rest.index.isin(duplicates)]
    across = rest.duplicated(_SAME) & ~rest.duplicated([*_SAME, "file"])
    if len(twins := rest[rest.duplicated(_SAME + _NAMES) | across]):
        text = "Sessions with the same times and energy are read as different cars, not duplicates."
        report.assume_for(text, len(twins), places(twins, files)[0])
    return frame.drop(duplicates)


def _exact_duplicates(near: pd.DataFrame) -> pd.Series:
    key, named, has_energy = _SAME + _NAMES, near.id != "", near.energy_kwh > 0
    single = named | ((near.charger != "") & has_energy)
    nth = near.groupby([*key, "file"], sort=False).cumcount().where(~single, 0)
    repeat = near[key].assign(nth=nth).duplicated()
    repeat |= near.duplicated([*_SAME, *_PLACES, "reading"]) & (near.reading > 0) & has_energy
    # A later export may hold a session that the earlier one caught half-way.
    by_end = near[named & ~repeat].sort_values("departure", ascending=False, kind="stable")
    fullest = by_end.groupby(["id", "arrival", "lot", "site", "station"]).file.transform("first")
    return repeat | (by_end.file != fullest).reindex(near.index, fill_value=False)


def _rounded_duplicates(frame: pd.DataFrame) -> Iterator[int]:
    """Yield the rows that repeat another file's, apart from rounding. The more precise is kept."""
    rows = frame[["file", "energy_kwh", *_NAMES]].assign(
        **{
            name: (frame[name] - frame.arrival.min().floor("D")).dt.total_seconds()
            for name in _SAME[:2]
        }
    )
    of_file = dict(iter(rows.groupby("file")))
    steps = {
        file: (
            _rounding_step(own[_SAME[:2]], _TIME_STEPS_S),
            _rounding_step(own.energy_kwh, _ENERGY_STEPS_KWH),
        )
        for file, own in of_file.items()
    }
    widest_s = max(step_s for step_s, _ in steps.values())
    rows = rows.sort_values("arrival", kind="stable")
    burst = (rows.arrival.diff() >= widest_s).cumsum()
    recent: deque[Any] = deque(maxlen=_NEIGHBOURS)
    matched: set[tuple[int, int]] = set()  # a row stands for at most one of each other file
    for row in rows[rows.file.groupby(burst).transform("nunique") > 1].itertuples():
        while recent and row.arrival - recent[0].arrival >= widest_s:
            recent.popleft()
        free = (old for old in recent if (old.Index, row.file) not in matched)
        twin = next((old for old in free if _same_session(old, row, steps)), None)
        if twin is None:
            recent.append(row)
            continue
        kept, dropped = sorted(
            [twin, row], key=lambda r: (-_ends_later(r, twin, row), steps[r.file])
        )
        matched |= {(kept.Index, file) for file in steps if (twin.Index, file) in matched}
        matched.add((kept.Index, dropped.file))
        recent[recent.index(twin)] = kept
        yield dropped.Index


def _rounding_step(values: pd.DataFrame | pd.Series, steps: tuple[float, ...]) -> float:
    """Find the step to which a file's values were rounded."""
    numbers = values.to_numpy(float)
    fitting = (s for s in steps if np.allclose(numbers / s, np.round(numbers / s), 0, 1e-5))
    return next(fitting, steps[-1] / 10)


def _ends_later(row: Any, *pair: Any) -> bool:
    """Return whether a row ends well after its duplicate, which was exported while charging."""
    return row.departure > min(other.departure for other in pair) + _TIME_STEPS_S[0]


def _same_session(one: Any, other: Any, steps: dict[int, tuple[float, float]]) -> bool:
    names = [(caseless(getattr(one, name)), caseless(getattr(other, name))) for name in _NAMES]
    if one.file == other.file or any(a and b and a != b for a, b in names[:-1]):
        return False
    step_s, step_kwh = np.maximum(steps[one.file], steps[other.file])
    if one.id and one.id == other.id:
        return abs(one.arrival - other.arrival) < step_s
    gaps = [abs(getattr(one, name) - getattr(other, name)) for name in _SAME]
    if not any(gaps) and all(a == b for a, b in names):
        return False  # their files agree, and say that there were so many
    (ours, theirs), step_s = names[-1], min(step_s, 60)  # without an id, no more than the seconds
    elsewhere = bool(ours and theirs and not (ours.startswith(theirs) or theirs.startswith(ours)))
    return not elsewhere and max(gaps[:2]) < step_s and gaps[2] < step_kwh - 1e-9
