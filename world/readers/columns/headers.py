"""Columns by meaning. A header is squashed to plain letters and matched against word patterns."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache

import pandas as pd

from ....grid.basics.errors import InputError, did_you_mean
from ..files.tables import Table
from ..values.dates import kind_of
from ..values.numbers import is_missing
from .report import listed

_LETTERS = str.maketrans({"ø": "o", "æ": "ae", "ß": "ss", "€": "eur", "£": "gbp", "$": "usd"})
_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_SAMPLE = 300


def squash(text: str) -> str:
    """Lower-case letters and digits only, so that case, spacing and accents do not matter."""
    plain = unicodedata.normalize("NFKD", text.lower().translate(_LETTERS))
    return re.sub(r"[\W_]+", "", plain)


def caseless(name: str) -> str:
    """A name apart from its letter case. Unlike `squash`, it tells A-1 from A1."""
    return unicodedata.normalize("NFC", name.casefold())


def one_of(words: str) -> str:
    return f"(?:{'|'.join(words.split())})"


def phrase(core: str, extras: str) -> str:
    """A pattern for one of the words `core`, with any of the words `extras` around it."""
    around = f"{one_of(extras)}{{0,5}}"
    return around + one_of(core) + around


class Vocabulary:
    """For each meaning, the patterns that its header may match, best first."""

    def __init__(self, **patterns: Sequence[str]) -> None:
        self._patterns = patterns
        self.ranks = lru_cache(maxsize=4096)(self._ranks)

    def _ranks(self, header: str) -> dict[str, int]:
        if len(header) > 120:
            return {}
        # Brackets hold units and formats; what precedes a dot is the path to a JSON key.
        bare = _BRACKETS.sub("", header)
        forms = [squash(header), squash(bare)]
        ranks = {}
        for meaning, patterns in self._patterns.items():
            for penalty, texts in [(0, forms), (len(patterns), [squash(bare.split(".")[-1])])]:
                for rank, pattern in enumerate(patterns):
                    if meaning not in ranks and any(re.fullmatch(pattern, t) for t in texts):
                        ranks[meaning] = rank + penalty
        return ranks


class Columns:
    """Finds the columns of one table, by the user's mapping or else by a vocabulary."""

    def __init__(
        self, table: Table, words: Vocabulary, given: Mapping[str, str | None], key: str
    ) -> None:
        self.table, self.words, self.key = table, words, key
        self.given = {
            meaning: self._named(header, meaning) if header else None
            for meaning, header in given.items()
            if header is not None
        }
        self.sample, self.kind = cache(self._sample), cache(self._kind)

    def _named(self, header: str, meaning: str) -> str:
        headers = list(self.table.cells)
        for same in (str, squash):
            if found := [h for h in headers if same(h) == same(header)]:
                return found[0]
        raise InputError(
            f"{self.table.name}: {self.key}.columns.{meaning} names {header!r}, which is not a "
            f"column. {did_you_mean(header, headers)}"
        )

    def rank(self, header: str, meaning: str) -> int:
        return self.words.ranks(header).get(meaning, -1)

    def all(self, meaning: str) -> list[str]:
        """The columns that could have `meaning`, best first, and empty ones last."""
        if meaning in self.given:
            return [header for header in [self.given[meaning]] if header]
        free = [h for h in self.table.cells if h not in self.given.values()]
        found = [header for header in free if self.rank(header, meaning) >= 0]
        return sorted(found, key=lambda h: (self.sample(h).empty, self.rank(h, meaning)))

    def best(self, meaning: str) -> str | None:
        """The likeliest column for `meaning` that holds anything."""
        return next((h for h in self.all(meaning) if not self.sample(h).empty), None)

    def _sample(self, header: str) -> pd.Series:
        """Some filled cells from all over a column."""
        cells = self.table.cells[header]
        some = cells.iloc[:: len(cells) // _SAMPLE | 1]
        filled = some[~is_missing(some)]
        if len(filled) < 20 and len(some) < len(cells):
            filled = cells[~is_missing(cells)]
        return filled.iloc[:: len(filled) // _SAMPLE | 1]

    def _kind(self, header: str) -> str:
        """Whether a column holds a "datetime", a "date", a "clock" time or none of them ("")."""
        return kind_of(self.sample(header))

    def of_kind(self, meaning: str, *kinds: str) -> list[str]:
        return [header for header in self.all(meaning) if self.kind(header) in kinds]

    def missing(self, meaning: str, what: str) -> InputError:
        """The error for a needed column that was not found."""
        for header in self.all(meaning)[:1]:
            sample = self.sample(header)
            holds = f"holds {sample.iloc[0][:60]!r}" if len(sample) else "is empty"
            place = self.table.where(sample.index[0]) if len(sample) else self.table.name
            return InputError(
                f"{place}: {header!r} {holds}, which does not give {what}. Mend the column, or "
                f"name another with --set {self.key}.columns.{meaning}=HEADER."
            )
        return InputError(
            f"{self.table.name}: found no column for {what} among {listed(self.table.cells)}. "
            f"Name it with --set {self.key}.columns.{meaning}=HEADER."
        )
