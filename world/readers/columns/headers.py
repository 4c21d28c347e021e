"""Find columns by their meaning, by matching simplified headers against word patterns."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, lru_cache

import pandas as pd

from ....grid.basics.errors import InputError, did_you_mean
from ..files.table_kind import PART, TableKind
from ..files.tables import RawTable
from ..values.dates import BARE_HOUR, time_kind
from ..values.numbers import is_missing, matches, numeric_share
from .report import listed

_LETTERS = str.maketrans({"ø": "o", "æ": "ae", "ß": "ss", "€": "eur", "£": "gbp", "$": "usd"})
_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_SAMPLE = 300
HOUR_WORDS = "hour|hr|heure|stunde|uur|tim|tunti|ora"


def squash(text: str) -> str:
    """Keep only lower-case letters and digits, so that case, spacing and accents do not matter."""
    plain = unicodedata.normalize("NFKD", text.lower().translate(_LETTERS))
    return re.sub(r"[\W_]+", "", plain)


def plain_words(text: str) -> str:
    """Split a name into lower-case words without accents: `ImportT1_kWh` is `import t1 kwh`."""
    text = re.sub(r"\b[AP] ?\+", "import", re.sub(r"\b[AP] ?-(?!\s?\w)", "export", text[:500]))
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])(?<![a-z]k)|(?<=[a-z])(?=kW)", " ", text)
    plain = unicodedata.normalize("NFKD", text.lower().translate(_LETTERS))
    return " ".join(re.findall(r"[^\W_]+", re.sub("[\u0300-\u036f]", "", plain)))


def caseless(name: str) -> str:
    """Ignore only the letter case of a name. Unlike `squash`, this keeps A-1 and A1 apart."""
    return unicodedata.normalize("NFC", name.casefold())


def one_of(words: str) -> str:
    return f"(?:{'|'.join(words.split())})"


def phrase(core: str, extras: str) -> str:
    """Make a pattern for one of the words `core`, with any of the words `extras` around it."""
    around = f"{one_of(extras)}{{0,5}}"
    return around + one_of(core) + around


class Vocabulary:
    """For each meaning, the patterns that its header may match, best first."""

    def __init__(self, needs: Sequence[str], **patterns: Sequence[str]) -> None:
        """Each entry of `needs` lists meanings, of which a table must have at least one.

        In a file with no header, the columns have the first meaning of each entry, in order.
        """
        self.needs, self._patterns = [need.split() for need in needs], patterns
        self.ranks = lru_cache(maxsize=4096)(self._ranks)

    def wanted(self, given: Mapping[str, str | None], finest: bool = False) -> TableKind:
        """Describe the table to look for, given the headers that the user named."""

        def fits(headers: Iterable[str]) -> bool:
            plain = {squash(header): header for header in headers}
            found = {meaning for header in plain.values() for meaning in self.ranks(header)}
            found |= {
                meaning for meaning, header in given.items() if squash(header or "?") in plain
            }
            return all(found.intersection(need) for need in self.needs)

        return TableKind(
            lambda header: bool(self.ranks(header).keys() - {"other"}), fits, finest=finest
        )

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


class ColumnFinder:
    """The columns of one table by meaning, from the user's settings or else from a vocabulary."""

    def __init__(
        self, table: RawTable, words: Vocabulary, given: Mapping[str, str | None], key: str
    ) -> None:
        self.table, self.words, self.key = table, words, key
        self.given = {
            meaning: self._named(header, meaning) if header else None
            for meaning, header in given.items()
            if header is not None
        }
        self.sample, self.kind = cache(self._sample), cache(self._kind)
        if table.headerless:
            self.given = self._by_position() | self.given

    def _by_position(self) -> dict[str, str | None]:
        """Identify unnamed columns by their content: the times, a single number and its unit."""
        free = [h for h in self.table.cells if h not in self.given.values() and h != PART]
        *times, amount = (need[0] for need in self.words.needs)
        found: dict[str, str | None] = {}
        dated, clocks = ([h for h in free if self.kind(h).startswith(k)] for k in ("date", "clock"))
        if len(dated) <= len(times):
            found |= zip(times, dated, strict=False)
            if len(clocks) == len(dated):
                found |= zip((f"{meaning}_time" for meaning in times), clocks, strict=False)
        rest = [h for h in free if h not in dated + clocks]
        if len(numbers := [h for h in rest if numeric_share(self.sample(h)) > 0.5]) == 1:
            found[amount] = numbers[0]
        for header in rest:
            if header not in numbers and self.sample(header).str.contains("(?i)wh$").any():
                found["unit"] = found["energy_unit"] = header
        return found

    def _named(self, header: str, meaning: str) -> str:
        headers = list(self.table.cells)
        for same in (str, squash):
            if found := [h for h in headers if same(h) == same(header)]:
                return found[0]
        raise InputError(
            f"{self.table.name}: {self.key}.columns.{meaning} is {header!r}, but the file has no "
            f"such column. {did_you_mean(header, headers)}"
        )

    def rank(self, header: str, meaning: str) -> int:
        return self.words.ranks(header).get(meaning, -1)

    def all(self, meaning: str) -> list[str]:
        """List the columns that could have `meaning`, with the best first and empty ones last."""
        if meaning in self.given:
            return [header for header in [self.given[meaning]] if header]
        free = [h for h in self.table.cells if h not in self.given.values()]
        found = [header for header in free if self.rank(header, meaning) >= 0]
        return sorted(found, key=lambda h: (self.sample(h).empty, self.rank(h, meaning)))

    def best(self, meaning: str) -> str | None:
        """Return the most likely column for `meaning` that is not empty."""
        return next((h for h in self.all(meaning) if not self.sample(h).empty), None)

    def _sample(self, header: str) -> pd.Series:
        """Sample filled cells from the whole length of a column."""
        cells = self.table.cells[header]
        some = cells.iloc[:: len(cells) // _SAMPLE | 1]
        filled = some[~is_missing(some)]
        if len(filled) < 20 and len(some) < len(cells):
            filled = cells[~is_missing(cells)]
        return filled.iloc[:: len(filled) // _SAMPLE | 1]

    def _kind(self, header: str) -> str:
        """Classify a column as "datetime", "date", "clock" or "" (none of these)."""
        return time_kind(self.sample(header))

    def hour_columns(self, meaning: str) -> list[str]:
        """List the columns that give a time of day as a plain number of hours."""
        found = [h for h in self.all(meaning) if re.search(HOUR_WORDS, squash(h))]
        return [
            h for h in found if len(self.sample(h)) and matches(self.sample(h), BARE_HOUR).all()
        ]

    def of_kind(self, meaning: str, *kinds: str) -> list[str]:
        return [header for header in self.all(meaning) if self.kind(header) in kinds]

    def missing(self, meaning: str, what: str) -> InputError:
        """Make the error for a required column that was not found or cannot be read."""
        option = f"--set {self.key}.columns.{meaning}=HEADER"
        for header in self.all(meaning)[:1]:
            sample = self.sample(header)
            content = f"contains {sample.iloc[0][:60]!r}" if len(sample) else "is empty"
            place = self.table.where(sample.index[0]) if len(sample) else self.table.name
            return InputError(
                f"{place}: the column {header!r} should give {what}, but it {content}. Correct "
                f"the column, or name another with {option}."
            )
        no_header = "the file has no header, and " * self.table.headerless
        return InputError(
            f"{self.table.name}: {no_header}no column for {what} was found among "
            f"{listed(self.table.cells)}. Name the column with {option}."
        )
