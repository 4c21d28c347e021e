"""The settings of a lot's chargers, and of the circuits that feed them."""

import re
from functools import lru_cache
from typing import Any, Literal, Self

from pydantic import field_validator, model_validator

from ...grid.basics.settings import Settings, setting

Phases = Literal["A", "B", "C", "AB", "BC", "CA", "ABC"]
_SPELLINGS = {"BA": "AB", "CB": "BC", "AC": "CA", "L1": "A", "L2": "B", "L3": "C"}
_RANGE = re.compile(r"\{([0-9]{1,4})\.\.([0-9]{1,4})\}")
_NAMES = "`*` stands for any text, and `P{1..8}` for P1 to P8."


def _as_names(names: Any) -> Any:
    several = names if isinstance(names, list | tuple) else [names]
    return [str(name) if type(name) is int else name for name in several]


@lru_cache(maxsize=1024)
def _expanded(names: tuple[str, ...]) -> tuple[str, ...]:
    """Expand ranges such as `P{1..8}` into single names. `{01..12}` keeps its zeros."""
    found: list[str] = []
    for name in names:
        if span := _RANGE.search(name):
            numbers = (str(n).zfill(len(span[1])) for n in range(int(span[1]), int(span[2]) + 1))
            found += [name[: span.start()] + number + name[span.end() :] for number in numbers]
        else:
            found.append(name)
    return tuple(found)


@lru_cache(maxsize=65_536)
def _position(names: tuple[str, ...], charger: str) -> int | None:
    """Return the position of the first name that matches a charger, ignoring letter case."""
    patterns = (".*".join(map(re.escape, name.split("*"))) for name in _expanded(names))
    return next((at for at, p in enumerate(patterns) if re.fullmatch(p, charger, re.I)), None)


class ChargerGroup(Settings):
    """Chargers of one kind."""

    names: tuple[str, ...] = setting(
        ..., "", f"The chargers' names, as in a log's `charger` column. {_NAMES}", min_length=1
    )
    kw: float | None = setting(None, "kW", "The power of each charger. Unset: `charger_kw`.", gt=0)
    phases: Phases | tuple[Phases, ...] = setting(
        "A",
        "",
        'The phases of each charger. A list, such as ["A", "B", "C"], is assigned in rotation.',
    )
    dc: bool = setting(False, "", "Whether they are DC chargers, which have no minimum current.")

    _one_or_more = field_validator("names", mode="before")(_as_names)

    @field_validator("phases", mode="before")
    @classmethod
    def _standard_spelling(cls, phases: Any) -> Any:
        if isinstance(phases, list | tuple):
            return [cls._standard_spelling(each) for each in phases] or "A"
        return _SPELLINGS.get(str(phases).upper(), str(phases).upper())

    @property
    def listed(self) -> tuple[str, ...]:
        """The names of the chargers that are given in full, without `*`."""
        return tuple(name for name in _expanded(self.names) if "*" not in name)

    def has(self, charger: str) -> bool:
        """Return whether a charger belongs to this group."""
        return _position(self.names, charger) is not None

    def phases_of(self, charger: str) -> str:
        """Return the lines that one charger of this group is wired to."""
        turns = (self.phases,) if isinstance(self.phases, str) else self.phases
        return turns[(_position(self.names, charger) or 0) % len(turns)]


class Circuit(Settings):
    """A cable, panel or transformer inside a lot. A charger may be on any number of them."""

    name: str = setting(..., "", "The circuit's name in results.", min_length=1)
    chargers: tuple[str, ...] = setting(
        ("*",), "", f"The chargers that the circuit feeds. {_NAMES}", min_length=1
    )
    limit_kw: float | None = setting(None, "kW", "The highest power in each direction.", ge=0)
    limit_a: float | None = setting(None, "A", "The highest current in each phase.", ge=0)

    _one_or_more = field_validator("chargers", mode="before")(_as_names)

    @model_validator(mode="after")
    def _has_limit(self) -> Self:
        if self.limit_kw is None and self.limit_a is None:
            raise ValueError(f"give the circuit {self.name!r} a limit_kw or a limit_a.")
        return self

    def has(self, charger: str) -> bool:
        """Return whether this circuit feeds a charger."""
        return _position(self.chargers, charger) is not None
