"""The reasons for decisions, and the log of when each reason applied."""

from collections.abc import Hashable, Iterable, Mapping
from math import inf, nan
from numbers import Real
from typing import Any, NamedTuple

from ...grid.basics.errors import InputError
from ..engine.timeline import Timeline


class Reason(NamedTuple):
    """The reason for one decision, with its figures.

    Attributes:
        subject: What was decided: `battery`, `level`, `charging`, `price` or `supply`.
        cause: A few words that stay the same while only the figures change.
        text: The reason as a sentence, with its figures.
        figures: Those figures by name, before they were rounded.
        value: The power in kW or the price that the reason leads to, if it leads to one.
        source: The agent, policy or rule that logged the reason.
        lot, name: The lot that the reason is about, and the car or the busbar.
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
            "Pass a value for each name in braces, as in "
            'note("the load is {load_kw:.0f} kW", load_kw=42).'
        ) from None
    return Reason(subject, cause or template, text, tuple(plain.items()), value)


def _plain(figure: object) -> float | str:
    if isinstance(figure, float):
        return float(figure) + 0.0  # no negative zero
    if isinstance(figure, Real):
        return int(figure) if figure % 1 == 0 else float(figure)  # type: ignore[call-overload]
    return str(figure)


class ReasonSpan(NamedTuple):
    """A reason and the period in which it applied: one row of the log's `reasons` table."""

    start_h: float
    end_h: float
    reason: Reason


class ReasonLog:
    """The reasons that apply now, and those that have ended.

    Each decider (a policy, a battery or the grid agent) states all its reasons at every decision.
    An unchanged reason extends its span, so the log grows only when something changes.

    Attributes:
        kept: Whether the run logs reasons. If not, agents do not need to compute them.
        ended: The spans that have ended and that the log has not yet stored.
    """

    def __init__(self, timeline: Timeline, kept: bool) -> None:
        self._timeline, self.kept = timeline, kept
        self.ended: list[ReasonSpan] = []
        # For each decider: when its reasons expire, and when each of them began.
        self._open: dict[Hashable, tuple[float, dict[Reason, float]]] = {}

    def give(self, decider: Hashable, reasons: Iterable[Reason], until_h: float = inf) -> None:
        """Replace a decider's reasons. They apply until the next call, or until `until_h`."""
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
        """End all reasons at the end of the run."""
        for decider in list(self._open):
            self.give(decider, ())
