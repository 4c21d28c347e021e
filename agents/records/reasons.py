"""The reasons for decisions, and the record of how long each of them held."""

from collections.abc import Hashable, Iterable, Mapping
from math import inf, nan
from numbers import Real
from typing import Any, NamedTuple

from ...grid.basics.errors import InputError
from ..engine.timeline import Timeline


class Reason(NamedTuple):
    """Why something was decided as it was.

    Attributes:
        subject: What was decided: `battery`, `level`, `charging`, `price` or `supply`.
        cause: A few words that stay the same while only the figures change.
        text: The reason as a sentence, with its figures.
        figures: Those figures by name, before they were rounded.
        value: The power in kW or the price that the reason leads to, if it leads to one.
        source: Who gave the reason.
        lot, name: The lot that it concerns, and the car or the busbar.
    """

    subject: str
    cause: str
    text: str
    figures: tuple[tuple[str, float | str], ...] = ()
    value: float = nan
    source: str = ""
    lot: str | None = None
    name: str | None = None


def reason(
    subject: str, cause: str, template: str, figures: Mapping[str, Any], value: float = nan
) -> Reason:
    """Return a reason whose text is `template.format(**figures)`, or as given with no figures."""
    plain = {name: _plain(figure) for name, figure in figures.items()}
    try:
        text = template.format_map(plain) if plain else template
    except (KeyError, IndexError, ValueError, AttributeError, TypeError) as error:
        raise InputError(
            f"the note {template!r:.80} does not fit its figures ({', '.join(plain)}): {error}. "
            'Name each figure, as in note("the load is {load_kw:.0f} kW", load_kw=42).'
        ) from None
    return Reason(subject, cause or template, text, tuple(plain.items()), value)


def _plain(figure: object) -> float | str:
    if isinstance(figure, float):
        return float(figure) + 0.0  # no negative zero
    if isinstance(figure, Real):
        return int(figure) if figure % 1 == 0 else float(figure)  # type: ignore[call-overload]
    return str(figure)


class ReasonSpan(NamedTuple):
    """A reason, and the time for which it held: one row of the log's `reasons` table."""

    start_h: float
    end_h: float
    reason: Reason


class ReasonLog:
    """Keeps the reasons that hold now, and those that have ended.

    Each decider gives all its reasons whenever it decides. One that it gives again unchanged goes
    on as the same span, so the log grows only when something changes.

    Attributes:
        kept: Whether the run logs reasons. If not, no agent needs to work them out.
        ended: The spans that have ended since the log last took them away.
    """

    def __init__(self, timeline: Timeline, kept: bool) -> None:
        self._timeline, self.kept = timeline, kept
        self.ended: list[ReasonSpan] = []
        # For each decider: until when its reasons hold at most, and when each of them began.
        self._open: dict[Hashable, tuple[float, dict[Reason, float]]] = {}

    def give(self, decider: Hashable, reasons: Iterable[Reason], until_h: float = inf) -> None:
        """Replace a decider's reasons. They hold until it gives others, or at most to `until_h`."""
        now_h = self._timeline.now_h
        held_until_h, before = self._open.pop(decider, (inf, {}))
        continued = before if held_until_h >= now_h else {}
        starts_h = {given: continued.pop(given, now_h) for given in dict.fromkeys(reasons)}
        end_h = min(held_until_h, now_h)
        self.ended += [ReasonSpan(h, end_h, old) for old, h in before.items() if h < end_h]
        if starts_h:
            self._open[decider] = until_h, starts_h

    def open_spans(self, end_h: float = inf) -> list[ReasonSpan]:
        """Return the reasons that have not been replaced yet, as if the run ended at `end_h`."""
        return [
            ReasonSpan(start_h, min(until_h, end_h), given)
            for until_h, starts_h in self._open.values()
            for given, start_h in starts_h.items()
            if start_h < end_h
        ]

    def close(self) -> None:
        """End all reasons, as the run is over."""
        for decider in list(self._open):
            self.give(decider, ())
