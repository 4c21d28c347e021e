"""The simulation: a Mesa model whose agents live on a SimPy timeline."""

import gc
import math
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..agents.base import Model
from ..agents.lot import ParkingLot
from ..agents.operator import GridOperator
from ..agents.owner import Owner
from ..agents.policies.base import Briefing, Truth, checked, reported
from ..agents.timeline import Phase, Timeline
from ..agents.visit import Driver
from ..grid.errors import InputError
from .inputs import Inputs, file_hashes, read_inputs
from .log import EventLog
from .result import Result, run_record, write_run_record
from .saving import staged_folder
from .scenario import PolicyLike, policy_name
from .scenarios import ScenarioLike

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
        self._bookers: Iterator[Driver] = iter(self.drivers)
        self._await_booking(next(self._bookers, None))
        self.timeline.call_at(0.0, Phase.DECIDE, self._decide)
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
            *(inputs.sites, self.grid.published, inputs.scenario.contract),
            rng=stream(self.seed, "solvers"),
            note=notes.setdefault,
            imagine=imagine if inputs.is_random else None,
            forward=self.grid.forward,
            truth=truth,
        )

    def _await_booking(self, driver: Driver | None) -> None:
        """Owners are made only as they book, so a long run holds just those it needs."""
        if driver is not None:
            self.timeline.call_at(driver.booking.made_h, Phase.BOOK, lambda: self._book(driver))

    def _book(self, first: Driver) -> None:
        driver: Driver | None = first
        while driver is not None and driver.booking.made_h == first.booking.made_h:
            Owner(self, driver, self.lots[driver.booking.lot])
            driver = next(self._bookers, None)
        self._await_booking(driver)

    def _decide(self) -> None:
        """A step boundary: meter the step that ends, then start the next."""
        grid, lots = self.grid, self.grid.lots
        for lot in lots:
            lot.meter()
        self.log.checkpoint()
        step = grid.offer.step + 1
        if step == grid.market.steps:
            self.running = False
            return
        grid.post(step)
        views = [lot.view() for lot in lots]
        answers = self.policy.decide_all(views)
        if len(answers) != len(lots):
            raise InputError(f"the policy {self.policy_name} must give one decision for each lot.")
        for lot, view, answer in zip(lots, views, answers, strict=True):
            lot.decision = decision = checked(answer, view, self.policy_name)
            if view.bookings and math.isnan(np.maximum.reduce(decision.power_kw)):
                self.notes["The policy asked for NaN kW, and those cars got nothing."] = None
        grid.dispatch(lots)
        self.timeline.call_at(grid.offer.end_h, Phase.DECIDE, self._decide)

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
        return Result(record, self.log.snapshot())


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
