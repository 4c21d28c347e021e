"""The event log: the journal's entries, kept in memory or streamed to Parquet files."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ...agents.engine.timeline import Timeline
from ...agents.records.journal import Journal
from ...agents.settings.site import Site
from ...grid.basics.errors import InputError
from ...grid.market.prices import Market
from ..inputs.meter_fit import MeasuredLoad
from .ledger import Ledger
from .log_tables import TABLES, JournalChunk

# A chunk is written to disk, or packed, when it has this many entries or array rows.
CHUNK_EVENTS = 16_000
CHUNK_FLOWS = 130_000
# Packing adds a third to a run's time, so it starts only once the log is this many chunks long.
CHUNKS_BEFORE_PACKING = 25


class EventLog:
    """The store of a run's journal. A short run's tables are built only when they are needed.

    A long run's entries are packed as Parquet in memory, where they take 5% of the space.
    """

    def __init__(
        self,
        timeline: Timeline,
        detail: str,
        sites: Sequence[Site],
        market: Market,
        measured: MeasuredLoad | None,
        keep_meter: bool,
    ) -> None:
        self._meters: list[pa.Table] | None = [] if keep_meter else None
        self.journal = Journal(timeline, keep_flows=detail != "events")
        self._empty = JournalChunk(
            names=self.journal.names, sites=sites, market=market, moving_only=detail == "moving"
        )
        self._ledger = Ledger(sites, market, measured)
        self._counted = (0, 0, 0)  # the events, readings and visits that the ledger has seen
        self._writers: dict[str, pq.ParquetWriter] = {}
        self._streamed = False
        self._packed: list[dict[str, pa.Buffer]] = []
        self.may_flush = False  # False while stepping, so that the journal stays readable

    def chunk(self, with_open_reasons: bool = True) -> JournalChunk:
        """Return the journal's current entries. Open reasons are logged only when they end."""
        book, market = self.journal.reasons, self._empty.market
        still_open = book.open_spans(market.end_h) if with_open_reasons and market else []
        kinds = ("events", "readings", "idle", "visits", "flows", "supply")
        entries = {kind: getattr(self.journal, kind)[:] for kind in kinds}
        return self._empty._replace(**entries, reasons=[*book.ended, *still_open])

    def ledger(self) -> Ledger:
        """Bring the totals up to date, and return them."""
        journal = self.journal
        events, readings, visits = self._counted
        self._ledger.add_events(journal.events[events:])
        self._ledger.add_readings(journal.readings[readings:])
        self._ledger.add_visits(journal.visits[visits:])
        self._counted = len(journal.events), len(journal.readings), len(journal.visits)
        return self._ledger

    def meter(self) -> pa.Table:
        """Return the whole `meter` table. With `keep_meter`, it includes the rows on disk."""
        return pa.concat_tables([*(self._meters or ()), TABLES["meter"](self.chunk())])

    def snapshot(self) -> Callable[[str], pa.Table]:
        """Return a function that builds any table, by name, from the log as it is now."""
        if self._streamed and not self._writers:
            raise InputError(
                "this run's log was written to disk. Open it with Result.load(folder)."
            )
        return _TableBuilder(self._packed[:], self.chunk())

    @contextmanager
    def streaming(self, folder: Path) -> Iterator[None]:
        """Write the log into `folder` during the run, and free what has been written."""
        empty = JournalChunk()
        with ExitStack() as stack:
            stack.callback(self._writers.clear)
            for name, build in TABLES.items():
                writer = pq.ParquetWriter(folder / f"{name}.parquet", build(empty).schema)
                self._writers[name] = stack.enter_context(writer)
                for packed in self._packed:
                    writer.write_table(_unpack(packed[name]))
            self._streamed = True
            yield
            self._write()

    def checkpoint(self) -> None:
        """Write out or pack the journal if it is large. Call this only at step boundaries."""
        journal = self.journal
        chunks = 1 if self._writers or self._packed else CHUNKS_BEFORE_PACKING
        entries = len(journal.events) + len(journal.readings) + len(journal.reasons.ended)
        if self.may_flush and (
            entries > CHUNK_EVENTS * chunks or journal.array_rows > CHUNK_FLOWS * chunks
        ):
            self._write()

    def _write(self) -> None:
        chunk = self.chunk(with_open_reasons=False)
        if self._meters is not None:
            self._meters.append(TABLES["meter"](chunk))
        for name, writer in self._writers.items():
            writer.write_table(TABLES[name](chunk))
        if not self._writers:
            self._packed.append({name: _pack(build(chunk)) for name, build in TABLES.items()})
        self.ledger().close_chunk()
        self.journal.clear()
        self._counted = (0, 0, 0)


def _pack(table: pa.Table) -> pa.Buffer:
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink)
    return sink.getvalue()


def _unpack(packed: pa.Buffer) -> pa.Table:
    return pq.ParquetFile(pa.BufferReader(packed)).read()


class _TableBuilder:
    """A builder of tables by name. It is a class, not a closure, so that it can be pickled."""

    def __init__(self, packed: Sequence[dict[str, pa.Buffer]], rest: JournalChunk) -> None:
        self._packed, self._rest = packed, rest

    def __call__(self, name: str) -> pa.Table:
        earlier = [_unpack(packed[name]) for packed in self._packed]
        return pa.concat_tables([*earlier, TABLES[name](self._rest)])
