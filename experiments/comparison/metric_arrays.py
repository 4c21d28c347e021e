"""The metrics and notes of a study's finished runs, stored compactly in arrays."""

import itertools
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd

from ...agents.contracts import Contract
from ...grid.basics.arrays import Floats
from ...grid.basics.errors import WarningNote
from ...world.scenario.neighbours import OwnerGraph

SHARE = "delivered_share"
_POINTS_QUOTED = 8
_place = attrgetter("place")
_NUMBER = re.compile(r"\d+(?:[.,]\d+)*")


def points_of(sweep: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    """Return every combination of the swept values. With no sweep, there is one empty point."""
    return [dict(zip(sweep, values, strict=True)) for values in itertools.product(*sweep.values())]


def point_name(point: Mapping[str, Any]) -> str:
    """Name a point of a sweep, such as `lots.spaces=60`."""
    return ", ".join(f"{key}={label(value)}" for key, value in point.items())


def label(value: Any) -> Any:
    """Convert a swept value for a table, to a number, a boolean or text."""
    if isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, type | Contract | OwnerGraph):
        return object_name(value)
    return "none" if value is None else json.dumps(value, ensure_ascii=False, default=object_name)


def object_name(value: Any) -> str:
    """Return a short name for an object, such as `Retail(price_per_kwh=0.4)`."""
    if isinstance(value, type):
        return value.__name__
    if isinstance(value, Contract):
        changed = value.model_dump(exclude_defaults=True, exclude={"name"})
        terms = ", ".join(f"{key}={label(term)}" for key, term in changed.items())
        return type(value).__name__ + (terms and f"({terms})")
    if isinstance(value, OwnerGraph):
        return value.name or f"graph of {len(value.edges):,} edges"
    return str(value)


@dataclass
class _Note:
    """A group of notes that differ only in their numbers. `text` is from the earliest run."""

    place: tuple[int, ...]
    text: str
    runs: int = 0
    varies: bool = False
    warns: bool = False


class MetricArrays:
    """Each metric as an array over sweep points, policies and seeds."""

    def __init__(self, study: Mapping[str, Any]) -> None:
        self._points, self._policies = points_of(study["sweep"]), study["policies"]
        self._seed = study["seed"]
        self.done = np.zeros((len(self._points), len(self._policies), study["runs"]), bool)
        self._values: dict[str, Floats] = {}
        self._first_seen: dict[str, tuple[int, ...]] = {}
        self._notes: dict[str, dict[int, _Note]] = {}  # by kind, then by point

    def add(self, row: Mapping[str, Any]) -> None:
        """Store one replication. Replications may arrive in any order."""
        place = (row["point"], self._policies.index(row["policy"]), row["seed"] - self._seed)
        if min(place) < 0:
            raise IndexError(place)
        if self.done[place]:
            return
        for position, (metric, value) in enumerate(row["metrics"].items()):
            if metric not in self._values:
                self._values[metric] = np.full(self.done.shape, np.nan)
            self._values[metric][place] = value
            seen = (*place, position)
            self._first_seen[metric] = min(self._first_seen.get(metric, seen), seen)
        for position, text in enumerate(row["notes"]):
            seen = (*place, position)
            by_point = self._notes.setdefault(_NUMBER.sub("#", text), {})
            note = by_point.setdefault(row["point"], _Note(seen, text))
            note.runs += 1
            note.varies = note.varies or text != note.text
            note.warns |= text in row.get("warnings", ())
            note.place, note.text = min((note.place, note.text), (seen, text))
        self.done[place] = True

    def values(self) -> dict[str, Floats]:
        """Return each metric's array. NaN means that the run is unfinished or lacks the metric."""
        names = sorted(self._values, key=self._first_seen.__getitem__)
        values = {name: self._values[name] for name in names}
        for metric, array in values.items():
            # A summary lists a contract's own lines only if something was paid on them.
            owner, is_line, _ = metric.rpartition("lines.")
            if is_line and f"{owner}profit" in values:
                array[np.isnan(array) & ~np.isnan(values[f"{owner}profit"])] = 0.0
        return values

    def notes(self) -> list[str]:
        """Return each kind of note once, or once per point if they differ. Warnings are marked."""
        kinds = [sorted(kind.values(), key=_place) for kind in self._notes.values()]
        kinds.sort(key=lambda kind: kind[0].place)
        texts = [text for kind in kinds for text in self._texts_of(kind)]
        if missing := int((~self.done).sum()):
            texts.insert(0, WarningNote(f"The study is unfinished: {missing:,} runs are missing."))
        return texts

    def _texts_of(self, kind: list[_Note]) -> list[str]:
        alike = all(note.text == kind[0].text for note in kind)
        if alike and len(kind) == len(self._points):
            runs, varies = sum(note.runs for note in kind), any(note.varies for note in kind)
            whole = replace(kind[0], runs=runs, varies=varies)
            return [self._text_of(whole, int(self.done.sum()), "")]
        quoted = {note.place[0]: note for note in kind[:_POINTS_QUOTED]}
        texts = [
            self._text_of(note, int(self.done[point].sum()), point_name(self._points[point]))
            for point, note in quoted.items()
        ]
        if more := len(kind[_POINTS_QUOTED:]):
            texts[-1] = type(texts[-1])(
                f"{texts[-1]} {more:,} more points of the sweep had a similar note."
            )
        return texts

    def _text_of(self, note: _Note, total: int, point: str) -> str:
        _, policy, run, _ = note.place
        text = f"At {point}: {note.text}" if point else note.text
        share = "every run" if note.runs >= total else f"{note.runs:,} of {total:,} runs"
        if note.varies:
            example = f"{self._policies[policy]}, seed {self._seed + run}"
            text += f" (These figures are for {example}; {share} had a similar note.)"
        elif note.runs < total:
            text += f" (In {share}.)"
        return WarningNote(text) if note.warns else text

    def table(self) -> pd.DataFrame:
        """Return a table with a row for each finished run."""
        point, policy, run = np.nonzero(self.done)
        settings = [{key: label(value) for key, value in p.items()} for p in self._points]
        columns = {
            **pd.DataFrame(settings).iloc[point].reset_index(drop=True),
            "policy": [self._policies[position] for position in policy],
            "seed": run + self._seed,
            **{metric: array[self.done] for metric, array in self.values().items()},
        }
        return pd.DataFrame(columns)
