"""What a user can ask about besides a car, and which logged reasons answer the question."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from ...agents.settings.site import Site
from ...grid.basics.errors import InputError, did_you_mean
from ...grid.feeder.radial_feeder import Feeder

_WORDS = {
    **dict.fromkeys(("battery", "batteries"), "battery"),
    **dict.fromkeys(("price", "prices", "cap", "reward", "grid"), "price"),
    **dict.fromkeys(("bus", "busbar", "node"), "busbar"),
    "level": "level",
    "lot": "lot",
}


class Topic(NamedTuple):
    """The `price`, the `battery` or the `level` of some lots, one `lot`, or one `busbar`."""

    kind: str
    names: tuple[str, ...] = ()

    @property
    def label(self) -> str:
        """The topic's name in a sentence."""
        names = ", ".join(self.names)
        return {
            "price": "the grid's terms",
            "battery": f"the battery of {names}",
            "level": f"the import level of {names}",
        }.get(self.kind, f"{self.kind} {names}")

    def covers(self, reason: Any) -> bool:
        """Return whether a reason, or a row of the `reasons` table, is about this topic."""
        if self.kind == "price":
            return reason.subject == "price"
        if self.kind == "busbar":
            return reason.subject == "supply" and reason.name in self.names
        if self.kind == "lot":
            return reason.lot in self.names and not isinstance(reason.name, str)
        return reason.subject == self.kind and reason.lot in self.names


def topic_words(sites: Sequence[Site], feeder: Feeder | None) -> list[str]:
    """Return the words and names that stand for a topic in a run."""
    busbars = feeder.topology.nodes if feeder else ()
    return ["battery", "price", "level", "cap", "reward", *(s.name for s in sites), *busbars]


def topic_named(text: str, sites: Sequence[Site], feeder: Feeder | None) -> Topic | None:
    """Read `price`, `battery [LOT]`, `level [LOT]`, `[lot] NAME` or `[bus] NAME`.

    Returns None if the text is none of these.
    """
    lots = [site.name for site in sites]
    busbars: Collection[str] = feeder.topology.nodes if feeder else ()
    word, _, name = text.strip().partition(" ")
    kind, name = _WORDS.get(word.lower()), name.strip().removeprefix("of ").strip("'\"")
    if kind not in ("battery", "price", "level") or (name and text in (*lots, *busbars)):
        if text in lots:
            return Topic("lot", (text,))
        if text in busbars:
            return Topic("busbar", (text,))
    if kind is None:
        return None
    if kind == "busbar":
        if not feeder:
            raise InputError("this run has no feeder, so it has no busbars.")
        return Topic(kind, (_one_of(name, busbars, "busbar"),))
    named = [_one_of(name, lots, "lot")] if name or (kind == "lot" and len(lots) > 1) else lots
    if kind == "battery":
        named = [site.name for site in sites if site.has_battery and site.name in named]
        if not named:
            raise InputError(f"{name or 'this run'} has no stationary battery.")
    return Topic(kind, () if kind == "price" else tuple(named))


def _one_of(name: str, names: Collection[str], noun: str) -> str:
    if name not in names:
        problem = f"there is no {noun} {name!r}" if name else f"name a {noun}"
        raise InputError(f"{problem}. {did_you_mean(name, names)}")
    return name
