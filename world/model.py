"""The simulation: a Mesa model whose agents live on a SimPy timeline."""

import gc
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..agents.engine.base import Model
from ..agents.engine.timeline import Phase, Process, Timeline
from ..agents.lot import ParkingLot
from ..agents.operator import GridOperator
from ..agents.owner import Owner
from ..agents.policies.base import Briefing, Truth, checked, reported
from ..agents.records.visit import Driver
from ..grid.basics.errors import InputError
from .inputs.reading import Inputs, file_hashes, read_inputs
from .result import Result
from .results.log import EventLog
from .results.run import run_record, write_run_record
from .results.saving import staged_folder
from .scenario.loading import ScenarioLike
from .scenario.settings import PolicyLike, policy_name

# New streams go at the end: a stream's place is part of what a seed means.
STREAMS = ("population", "behaviour", "outages", "solvers", "market", "model")
_OBJECTS_PER_COLLECTION = 100_000


def stream(seed: int, name: str) -> np.random.Generator:
    """One of the independent random streams of a seed."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(STREAMS.index(name),)))


@contextmanager
def _rare_collections() -> Iterator[None]:
    """Python searches for cycles after every 700 new objects, but a run's are mostly its log."""
    usual = gc.get_threshold()
    if not 0 < usual[0] < _OBJECTS_PER_COLLECTION:  # turned off, or raised by another run
        yield
        return
    gc.set_threshold(_OBJECTS_PER_COLLECTION, 2, 2)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


class Simulation(Model):
    """One run of a scenario under a policy. Nothing happens until `run` or `step` is called."""

    def __init__(
        self, scenario: ScenarioLike | Inputs, policy: PolicyLike | None = None, seed: int = 0
    ) -> None:
        if not isinstance(seed, int | np.integer) or seed < 0:
            raise InputError(f"the seed must be a whole number from 0 up, not {seed!r}.")
        self.inputs = inputs = read_inputs(scenario)
        settings = inputs.scenario
        self.policy = settings.make_policy(policy)
        self.policy_name = policy_name(settings.policy if policy is None else policy)
        started = time.perf_counter()
        super().__init__(rng=stream(seed, "model"))
        self.seed = seed = int(seed)
        self.timeline = Timeline()
        self.log = EventLog(self.timeline, settings.log, [site.name for site in inputs.sites])
        self.drivers, notes = inputs.draw_drivers(
            stream(seed, "population"), stream(seed, "behaviour")
        )
        self.notes = dict.fromkeys([*inputs.notes, *notes, *settings.unused_options(self.policy)])
        self.grid = self._make_grid()
        if self.grid.forward:
            self.notes |= dict.fromkeys(self.grid.forward.notes)
        self.lots = {
            site.name: ParkingLot(self, site, settings.contract, self.grid) for site in inputs.sites
        }
        self.upsets = ""  # what, besides drivers and prices, will disturb the run
        if settings.feeder:
            settings.feeder.connect(self)
        self.policy.prepare(self._briefing())
        self.timeline.start(self._bookings())
        self.timeline.start(self._steps())
        self._elapsed_s = time.perf_counter() - started

    def __repr__(self) -> str:
        name = self.inputs.scenario.name
        return f"<Simulation of {name!r} under {self.policy_name} at {self.timeline.now_h:g} h>"

    def _make_grid(self) -> GridOperator:
        settings, rng = self.inputs.scenario, stream(self.seed, "market")
        market, published = settings.prices.outcome(self.inputs.market, rng)
        forward = (
            settings.forward.purchase(self.inputs, published, rng) if settings.forward else None
        )
        return GridOperator(self, self.timeline, self.log.journal, market, published, forward)

    def _briefing(self) -> Briefing:
        inputs, notes = self.inputs, self.notes

        def imagine(rng: np.random.Generator) -> list[Driver]:
            return list(inputs.draw_drivers(rng, rng)[0])

        truth = None
        if self.policy.sees_future:
            truth = Truth(list(self.drivers), self.grid.market, self.upsets)
            notes[f"The policy {self.policy_name} was shown the future."] = None
        return Briefing(
            sites=inputs.sites,
            market=self.grid.published,
            contract=inputs.scenario.contract,
            rng=stream(self.seed, "solvers"),
            note=notes.setdefault,
            imagine=imagine if inputs.is_random else None,
            forward=self.grid.forward,
            truth=truth,
        )

    def _bookings(self) -> Process:
        """Owners are made only as they book, so a long run holds just those it needs."""
        now_h = None
        for driver in self.drivers:
            booking = driver.booking
            if booking.made_h != now_h:
                now_h = booking.made_h
                yield now_h, Phase.BOOK
            Owner(self, driver, self.lots[booking.lot])

    def _steps(self) -> Process:
        """At each step boundary, meter the step that ends, then start the next."""
        edges_h = self.grid.market.edges_h.tolist()
        for step, now_h in enumerate(edges_h):
            yield now_h, Phase.DECIDE
            for lot in self.grid.lots:
                lot.meter(now_h)
            self.log.checkpoint()
            if now_h < edges_h[-1]:
                self.grid.post(step)
                self._decide(now_h)
        self.running = False

    def _decide(self, now_h: float) -> None:
        lots, views = self.grid.lots, []
        for lot in lots:
            views.append(lot.view())
        answers = self.policy.decide_all(views)
        if len(answers) != len(lots):
            raise InputError(f"the policy {self.policy_name} must give one decision for each lot.")
        for number, view in enumerate(views):
            if not lots[number].adopt(checked(answers[number], view, self.policy_name), view):
                self.notes["The policy asked for NaN kW, and those cars got nothing."] = None
        self.grid.connect(lots, now_h)

    def step(self) -> None:
        """Advance until the next decision has been made, or the run is over."""
        step = self.grid.offer.step
        while self.running and self.grid.offer.step == step:
            self.timeline.step()

    @_rare_collections()
    def run(self, out: str | os.PathLike[str] | None = None, overwrite: bool = False) -> Result:
        """Run to the end. With `out`, the log streams into that folder instead of memory."""
        if out is None:
            self._finish()
            return self.result()
        with staged_folder(out, overwrite) as folder, self.log.streaming(folder):
            self._finish()
            write_run_record(folder, self.result().record)
        return Result.load(out)

    def _finish(self) -> None:
        started, step = time.perf_counter(), self.timeline.step
        self.log.may_cut = True
        while self.running:
            step()
        self._elapsed_s += time.perf_counter() - started

    def result(self) -> Result:
        """The run so far."""
        started = time.perf_counter()
        summary = self.log.ledger().summary()
        summary |= reported(self.policy, summary, self.policy_name)
        if figures := self.inputs.scenario.contract.report(self.log.journal.tallies, summary):
            summary["contract"] = dict(figures)
        if self.grid.forward and self.grid.forward.figures:
            summary["forward"] = dict(self.grid.forward.figures)
        if self.grid.control:
            summary["feeder"] = self.grid.control.report()
        summary["notes"] = list(self.notes)
        summary["elapsed_s"] = self._elapsed_s + time.perf_counter() - started
        hashes = {**self.inputs.hashes, **file_hashes({"policy": self.policy_name})}
        record = run_record(self.inputs, self.policy_name, self.seed, hashes, summary)
        return Result(record, self.log.snapshot(not self.running))


def run(
    scenario: ScenarioLike | Inputs,
    policy: PolicyLike | None = None,
    *,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> Result:
    """Simulate a scenario, given by name, file or object, under its own policy or another."""
    return Simulation(scenario, policy, seed).run(out, overwrite)
