"""Choose the channels of a file that make up the series, by name or by preference."""

import re
import shlex
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ....grid.basics.errors import InputError, MissingSettingError, WarningNote
from ..columns.headers import plain_words, squash
from ..columns.report import RowFilter, listed
from ..values.dates import Stamps
from . import channel_words as words
from .channels import Channel


@dataclass
class ChannelChooser:
    """The choice among a table's channels. `start` and `end` are the times of the table's rows."""

    row_filter: RowFilter
    start: Stamps
    end: Stamps

    def choose(
        self, channels: list[Channel], names: tuple[str, ...], forced: bool
    ) -> list[Channel]:
        """Return the channels to add up. `forced` says that the user named the column."""
        channels = [c for c in channels if self.row_filter.keep[c.rows].any()]
        if len(names) == 1 and not _find_by_name(names[0], channels, exactly=True):
            names = tuple(name.strip() for name in names[0].split(","))
        chosen: list[Channel] = []
        for name in names if names != ("all",) else ():
            if not (called := _find_by_name(name, channels)):
                raise InputError(
                    f"{self.row_filter.table.name}: no channel is called {name!r}. Choose from "
                    f"{listed(c.name for c in channels)}."
                )
            chosen += [c for c in self._confirmed(self._likely(called), False) if c not in chosen]
        if not chosen:
            likely = self._likely(channels)
            if not forced:
                self._check_kind(likely[0])
            chosen = self._confirmed(likely, add=bool(names))
        others = [c.name for c in channels if c not in chosen and (c.unit or c.labels)]
        if others or len(chosen) > 1:
            self.row_filter.report.assume(
                f"The series is {'the sum of' if len(chosen) > 1 else 'read from'} "
                + listed([c.name for c in chosen], 6)
                + f", and not {listed(others, 3)}" * bool(others)
                + f". To change this, set {self.row_filter.report.kind}.channels."
            )
        return chosen

    def _likely(self, found: list[Channel]) -> list[Channel]:
        """Apply each preference in turn, unless it would leave no channel."""
        quantity = self.row_filter.report.kind.rpartition(".")[2]
        quantity = quantity if quantity in words.PREFERRED else "load"
        found = _keep(found, lambda c: not words.NOT_ELECTRIC.search(c.words))
        found = _keep(found, lambda c: not words.NOT_ACTIVE_ENERGY.search(c.words))
        found = _keep(found, lambda c: c.unit)
        found = _keep(found, lambda c: c.unit or not words.IDENTIFIER.search(plain_words(c.header)))
        for pattern in words.UNLIKELY[quantity]:
            found = [c for c in found if not pattern.search(c.words)] or found
        # The names of meters say nothing of which one is wanted, so each keeps its best channel.
        best = []
        for own in _grouped(found, lambda c: tuple(filter(_names_a_meter, c.labels))):
            for pattern in words.PREFERRED[quantity]:
                own = [c for c in own if pattern.search(c.words)] or own
            best += [
                c for forms in _grouped(own, _measured_quantity) for c in self._best_form(forms)
            ]
        return best

    def _best_form(self, found: list[Channel]) -> list[Channel]:
        """Of several forms of one measurement, keep the finest energy, and a whole over parts."""
        if len(found) == 1:
            return found
        steps = {c: np.median((self.end - self.start)[self._used(c)]) for c in found}
        found = _keep(found, lambda c: steps[c] < 2 * min(steps.values()) or _phase_or_register(c))
        found = _keep(found, lambda c: c.unit and c.unit.is_energy)
        return _keep(found, lambda c: not _phase_or_register(c))

    def _confirmed(self, found: list[Channel], add: bool) -> list[Channel]:
        """Return the channels if there is only one or they clearly add up. Otherwise ask."""
        if add or len(found) == 1 or _are_parts(found) or self._are_consecutive(found):
            return found
        key, first = self.row_filter.report.kind, found[0].name
        by_column = f" (or {key}.columns.load=HEADER)" * (not found[0].labels)
        raise MissingSettingError(
            f"{self.row_filter.table.name}: the file has {len(found):,} channels, "
            f"{listed(c.name for c in found)}. Choose one with --set "
            f"{shlex.quote(f'{key}.channels={first}')}{by_column}, or add them all with --set "
            f"{key}.channels=all. To add only some, join their names with commas.",
            {f"{key}.channels": first},
        )

    def _are_consecutive(self, found: list[Channel]) -> bool:
        """Return whether the channels never overlap in time, as when a meter was replaced."""
        rows = np.concatenate([self._used(channel) for channel in found])
        rows = rows[self.start[rows].argsort()]
        return bool((self.end[rows[:-1]] <= self.start[rows[1:]]).all())

    def _used(self, channel: Channel) -> np.ndarray:
        return channel.rows[self.row_filter.keep[channel.rows]]

    def _check_kind(self, channel: Channel) -> None:
        """Refuse gas or water, and warn of a load that seems to be generation."""
        report = self.row_filter.report
        if report.kind.endswith(("load", "building")) and words.OUTWARD.search(channel.words):
            report.assume(WarningNote(f"{channel.name!r} is read as a load, but may be an export."))
        if commodity := words.NOT_ELECTRIC.search(channel.words):
            option = shlex.quote(f"{report.kind}.channels={channel.name}")
            raise InputError(
                f"{self.row_filter.table.name}: the readings are marked {commodity[0]!r}, so they "
                "do not "
                "seem to be electricity. Export the data of the electricity meter. If these "
                f"readings are electricity, pass --set {option}."
            )


def _keep(found: list[Channel], test: Callable[[Channel], object]) -> list[Channel]:
    return list(filter(test, found)) or found


def _grouped(found: list[Channel], key: Callable[[Channel], object]) -> list[list[Channel]]:
    groups: dict[object, list[Channel]] = {}
    for channel in found:
        groups.setdefault(key(channel), []).append(channel)
    return list(groups.values())


def _find_by_name(name: str, channels: list[Channel], exactly: bool = False) -> list[Channel]:
    """Find the channels that have a name, or else a label or header like it, or else its words."""
    tests: list[Callable[[Channel], object]] = [
        lambda c: name == c.name,
        lambda c: squash(name) in map(squash, [c.name, c.header, *c.labels]),
        lambda c: not exactly and f" {plain_words(name)} " in f" {c.words} ",
    ]
    return next(filter(None, (list(filter(test, channels)) for test in tests)), [])


def _names_a_meter(label: str) -> bool:
    """Return whether a label has more than words for a direction, register, phase or unit."""
    text = plain_words(label)
    for pattern in (words.REGISTER, words.PHASE, words.FILLER, words.AMOUNT, words.OUTWARD):
        text = re.sub(rf"(?:{pattern.pattern})\w*", "", text)
    return text.strip() not in ("", "net")


def _phase_or_register(channel: Channel) -> str:
    """Find the phase or the tariff register that a channel names, or return ""."""
    found = words.PHASE.search(channel.words)
    if not channel.unit or channel.unit.is_energy:  # "Peak kW" and "Low kW" are no registers.
        found = found or words.REGISTER.search(channel.words)
    rest = words.FILLER.sub("", channel.words).strip()
    return found[0] if found else f"phase {rest}" * (rest in ("a", "b", "c"))


def _measured_quantity(channel: Channel) -> tuple[str, ...]:
    """Return what a channel measures, apart from its unit, phase and register."""
    part = _phase_or_register(channel)
    text = words.FILLER.sub("", channel.words.replace(part, ""))
    return tuple(word for word in text.split() if f"phase {word}" != part)


def _are_parts(found: list[Channel]) -> bool:
    """Return whether the channels are the three phases or the tariff registers of one meter."""
    parts = {_phase_or_register(channel) for channel in found} - {""}
    if len(parts) < len(found) or len({_measured_quantity(channel) for channel in found}) > 1:
        return False
    return sum(bool(words.PHASE.search(part)) for part in parts) in (0, 3)
