"""The event log: the journal's entries, kept in memory or streamed to Parquet files."""

import copy
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ...agents.engine.timeline import Timeline
from ...agents.records.events import Events, Journal
from ...grid.basics.errors import InputError
from .ledger import Ledger
from .tables import TABLES, Piece

# This many entries are held before they are written out, or packed if there is no folder.
PIECE_EVENTS = 50_000
PIECE_FLOWS = 400_000


class EventLog:
    """Keeps what the agents write. A short run's tables are built only when they are asked for.

    A long run's entries are packed as Parquet in memory, where they take a twentieth of the room.
    """

    def __init__(self, timeline: Timeline, detail: str, lots: Sequence[str]) -> None:
        self.journal = Journal(timeline, lots, keep_flows=detail != "events")
        self._moving_only = detail == "moving"
        self._lots, self._written = lots, Ledger(lots)
        self._writers: dict[str, pq.ParquetWriter] = {}
        self._streamed = False
        self._packed: list[dict[str, pa.Buffer]] = []
        self.may_cut = False  # until then, whoever steps through the run can read the journal

    def piece(self, copied: bool = True) -> Piece:
        """What the journal holds now. Its events are shared unless `copied`."""
        journal = self.journal
        return Piece(
            Events(journal.events) if copied else journal.events,
            journal.readings[:],
            journal.visits[:],
            journal.flows[:],
            journal.supply[:],
            journal.names,  # which only ever grows
            self._moving_only,
        )

    def ledger(self) -> Ledger:
        """The totals of everything logged so far."""
        journal, was_cut = self.journal, self._streamed or self._packed
        ledger = copy.deepcopy(self._written) if was_cut else Ledger(self._lots)
        ledger.add(journal.events, journal.readings, journal.visits)
        return ledger

    def snapshot(self, final: bool) -> Callable[[str], pa.Table]:
        """A way to get any table as it stands now. If the run is over, its events need no copy."""
        if self._streamed and not self._writers:
            raise InputError("this run's log went to disk; open it with Result.load(folder).")
        return _Tables(self._packed[:], self.piece(copied=not final))

    @contextmanager
    def streaming(self, folder: Path) -> Iterator[None]:
        """Write the log into `folder` as the run goes, and forget what is written."""
        empty = Piece()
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
        """Called at step boundaries, where the log may be cut into pieces."""
        journal = self.journal
        if self.may_cut and (
            journal.events.rows + len(journal.readings) > PIECE_EVENTS
            or journal.flow_rows > PIECE_FLOWS
        ):
            self._write()

    def _write(self) -> None:
        piece = self.piece(copied=False)
        for name, writer in self._writers.items():
            writer.write_table(TABLES[name](piece))
        if not self._writers:
            self._packed.append({name: _pack(build(piece)) for name, build in TABLES.items()})
        self._written.add(piece.events, piece.readings, piece.visits)
        self.journal.clear()


def _pack(table: pa.Table) -> pa.Buffer:
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink)
    return sink.getvalue()


def _unpack(packed: pa.Buffer) -> pa.Table:
    return pq.ParquetFile(pa.BufferReader(packed)).read()


class _Tables:
    """Builds tables by name. A class and not a closure, so that it can be pickled."""

    def __init__(self, packed: Sequence[dict[str, pa.Buffer]], rest: Piece) -> None:
        self._packed, self._rest = packed, rest

    def __call__(self, name: str) -> pa.Table:
        earlier = [_unpack(packed[name]) for packed in self._packed]
        return pa.concat_tables([*earlier, TABLES[name](self._rest)])
