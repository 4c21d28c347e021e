"""Step forwards and backwards through a run of the ordinary simulation."""

import copy
import math
import sys
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, Self

import pandas as pd

from ...agents.lot import ParkingLot
from ...agents.operator import GridOperator
from ...agents.owner import Owner
from ...agents.policies import Policy
from ...agents.records import events
from ...agents.records.visit import Visit
from ...grid.basics.calendar import to_tick
from ...grid.basics.errors import InputError, did_you_mean
from ..explanations.answer import Answer, answer
from ..explanations.formatting import KINDS, full_ev_id, moment, sentence
from ..explanations.time_parsing import Moment, hours_at
from ..explanations.topics import Topic, topic_named, topic_words
from ..explanations.visit import Explanation, explain
from ..inputs.reading import read_inputs
from ..inputs.run_inputs import Inputs
from ..model import Simulation
from ..outputs.page import Page, Part
from ..result import Result
from ..scenario.loading import ScenarioLike
from ..scenario.settings import PolicyLike
from .lot_display import cars_table, lot_summary
from .reason_watch import ReasonWatch
from .snapshot import CarSnapshot, car_snapshot, log_so_far, lot_table

# Not in the log: the start, each step's decision once it is made, and the end.
_MARKS = ("start", "step", "end")


class Event(NamedTuple):
    """A row of the log's `events` table, or one of the marks `start`, `step`, `end` and `why`."""

    time_h: float
    kind: str
    lot: str | None
    ev: str | None
    peer: str | None
    energy_kwh: float
    amount: float
    payer: str | None
    payee: str | None
    line: str | None
    detail: str
    figures: tuple[()]

    @classmethod
    def of(cls, entry: events.Event) -> "Event":
        """Convert a journal entry, and fill its figures into its detail."""
        as_logged = cls._make(getattr(entry, name) for name in cls._fields)
        return as_logged._replace(detail=entry.text, figures=())

    def __repr__(self) -> str:
        return f"<Event at {self.time_h:g} h: {sentence(self)!r}>"


class Stepper(Page):
    """A run that advances only on request. Its log equals that of an uninterrupted run.

    Attributes:
        event: The latest event.
        simulation: The model itself. Going back replaces the model and all its agents.
    """

    def __init__(
        self, scenario: ScenarioLike | Inputs, policy: PolicyLike | None = None, seed: int = 0
    ) -> None:
        self._inputs, self._seed, self._policy = read_inputs(scenario), seed, policy
        self._uncopyable: Exception | None = None
        if isinstance(policy, Policy):
            try:  # kept as it is now, since the run may change it
                self._policy = copy.deepcopy(policy)
            except Exception as error:
                self._uncopyable = error
        self._decisions: list[int] = []  # a fingerprint of each, to check replays against
        self._watches: list[ReasonWatch] = []
        self._start(policy)
        self._drivers = {driver.booking.ev: driver for driver in self.simulation.drivers}

    def _start(self, policy: PolicyLike | None) -> None:
        self.simulation = Simulation(self._inputs, policy, self._seed)
        self.event = self._mark("start")
        self._pending: deque[Event] = deque()  # events that have occurred but are not yet reported
        self._logged = self._reported = self._steps = 0
        self._closed: dict[str, Visit] = {}
        self._waited_h, self._interrupted = 0.0, False

    # Moving

    def next_event(self) -> Event | None:
        """Go to the next logged event and return it, or None at the end.

        Events that belong together, like a departure and its payments, all take effect at once.
        """
        while self._advance():
            if self.event.kind not in _MARKS:
                return self.event
        return None

    def step(self, steps: int = 1) -> Self:
        """Advance until the policy has made this many more decisions, or the run ends."""
        if steps < 0:
            return self.back(-steps)
        goal = self._steps + steps
        while self._steps < goal and self._advance():
            pass
        return self

    def to(self, when: Moment) -> Self:
        """Go forwards or back to a time, including all that happens at exactly that time.

        `when` is hours from the start, a clock time (the next one), or a date and time.
        """
        time_h = hours_at(when, self._inputs.calendar, self.time_h)
        if time_h < self.time_h:
            self._replay(lambda: self.to(time_h))
        while self._advance(time_h):
            pass
        return self

    def until(
        self,
        condition: Callable[[Self], object] | None = None,
        *,
        kind: str | None = None,
        ev: str | int | None = None,
        by: Moment = math.inf,
        why: str | None = None,
    ) -> Event | None:
        """Go to the next event or decision that meets all the given conditions, and return it.

        `condition` is called with this stepper. Returns None if the time `by`, or the run's end,
        comes first. With `why`, such as `"battery"`, it goes to the next change of that topic's
        cause.
        """
        if why is not None:
            with self.watching([self.topic(why)]):
                return self.until(
                    lambda s: s.event.kind == "why" and (condition is None or condition(s)), by=by
                )
        if kind is not None and kind not in KINDS:
            raise InputError(f"there is no event kind {kind!r}. {did_you_mean(kind, KINDS)}")
        ev = None if ev is None else full_ev_id(ev, self._drivers)
        by_h = hours_at(by, self._inputs.calendar, self.time_h)
        while self._advance(by_h):
            event = self.event
            fits = kind in (None, event.kind) and (ev is None or ev in cars_in(event))
            if fits and (condition is None or condition(self)):
                return event
        return None

    @contextmanager
    def watching(self, topics: Iterable[Topic]) -> Iterator[None]:
        """Within the block, report each change of a topic's cause as an event of the kind `why`.

        Its `line` is the topic's label, and its `detail` the new reasons.
        """
        self._watches = [ReasonWatch(topic, self.simulation) for topic in topics]
        try:
            yield
        finally:
            self._watches = []
            self._pending = deque(event for event in self._pending if event.kind != "why")

    def back(self, steps: int = 1) -> Self:
        """Go back this many decisions, by replaying the run from its seed.

        In the middle of a step, the decision at the start of that step counts as the first.
        """
        if steps <= 0:
            return self.step(-steps)
        on_boundary = self.event.kind in _MARKS and self.event.time_h == self.time_h
        on_boundary |= self.event.kind == "why" and self.grid.offer.start_h == self.time_h
        goal = self._steps - steps + (not on_boundary)
        self._replay(lambda: self.step(max(goal, 0)))
        return self

    def run(self) -> Result:
        """Go to the end, and return the result."""
        return self.to(math.inf).result()

    def _advance(self, by_h: float = math.inf) -> bool:
        """Move to the next event. Return False if there is none up to `by_h`."""
        if self._interrupted:
            reported = self._reported
            self._replay(lambda: [self._advance() for _ in range(reported)])
        while not self._pending and self.simulation.running:
            if to_tick(self.simulation.timeline.peek()) > by_h:
                self._waited_h = max(self._waited_h, by_h)
                return False
            # An exception, or quitting a debugger, leaves the model halfway through something.
            self._interrupted, decisions = True, self.simulation.decisions
            self.simulation.timeline.step()
            self._collect(decided=self.simulation.decisions != decisions)
            self._interrupted = False
        if not self._pending or self._pending[0].time_h > by_h:
            return False
        self.event = self._pending.popleft()
        self._reported += self.event.kind != "why"
        self._steps += self.event.kind in _MARKS
        return True

    def _collect(self, decided: bool) -> None:
        journal = self.simulation.log.journal
        self._pending += map(Event.of, journal.events[self._logged :])
        self._logged = len(journal.events)
        self._closed.update((v.booking.ev, v) for v in journal.visits[len(self._closed) :])
        changes = []
        for watch in self._watches if self.simulation.running else ():
            if change := watch.change(self.simulation):
                changes.append(self._mark("why", change)._replace(line=watch.topic.label))
        if decided:
            self._check_decision()
            self._pending.append(self._mark("step", f"step {self.grid.offer.step} is decided"))
        self._pending += changes
        if not self.simulation.running:
            self._pending.append(self._mark("end"))

    def _mark(self, kind: str, detail: str = "") -> Event:
        return Event.of(events.Event(self.simulation.timeline.now_h, kind, detail=detail))

    def _replay(self, catch_up: Callable[[], object]) -> None:
        if self._uncopyable:
            raise InputError(
                f"cannot go back, because the policy cannot be copied ({self._uncopyable}). "
                "Pass the policy's class instead of an instance."
            )
        # The user has been through these breakpoints already.
        hook, sys.breakpointhook = sys.breakpointhook, lambda *_, **__: None
        watches, self._watches = self._watches, []
        try:
            self._start(copy.deepcopy(self._policy))
            catch_up()
        finally:
            sys.breakpointhook, self._watches = hook, watches

    def _check_decision(self) -> None:
        step = self.grid.offer.step
        fingerprint = hash(tuple(b.decision.power_kw.tobytes() for b in self.grid.network.live))
        if self._decisions[step : step + 1] == [fingerprint]:
            return
        repeated, self._decisions[step:] = step < len(self._decisions), [fingerprint]
        if repeated:
            warnings.warn(
                f"At {moment(self._inputs.calendar, self.time_h)} the policy decided differently "
                "than the first time. Going back replays the run, so policies and owners must keep "
                "their state on self. Policies must draw random numbers from briefing.rng, and "
                "owners from self.rng.",
                stacklevel=2,
            )

    # Looking

    @property
    def time_h(self) -> float:
        """The current time, in hours from the start."""
        return max(self.simulation.timeline.now_h, self._waited_h)

    @property
    def finished(self) -> bool:
        """Whether the run is over."""
        return self.event.kind == "end"

    @property
    def policy(self) -> Policy:
        """The policy, in its present state."""
        return self.simulation.policy

    @property
    def grid(self) -> GridOperator:
        """The grid agent."""
        return self.simulation.grid

    def lot(self, name: str | None = None) -> ParkingLot:
        """Return a lot's agent. With only one lot, no name is needed."""
        lots = self.simulation.lots
        if name is None and len(lots) == 1:
            return next(iter(lots.values()))
        if name not in lots:
            problem = "there are several lots" if name is None else f"there is no lot {name!r}"
            raise InputError(f"{problem}. {did_you_mean(str(name or ''), lots)}")
        return lots[name]

    def owner(self, ev: str | int) -> Owner:
        """Return the agent of a car's owner. If no car has that ID, `ev` may be an owner's name."""
        owners = self.simulation.owners
        if str(ev) not in self._drivers and str(ev) in owners:
            return owners[str(ev)]
        car = self.car(ev)
        if owner := owners.get(car.driver.booking.owner):
            return owner
        when = "has not booked yet" if car.status == "not_booked" else "has left the simulation"
        raise InputError(f"the owner of car {car.ev} {when}. See car({car.ev!r}).driver.")

    def car(self, ev: str | int) -> CarSnapshot:
        """Return the state of any car of the run, with its charge at this instant."""
        driver = self._drivers[full_ev_id(ev, self._drivers)]
        closed = self._closed.get(driver.booking.ev)
        return car_snapshot(self.simulation.lots.values(), driver, closed, self.time_h)

    def cars(self, lot: str | None = None) -> pd.DataFrame:
        """Return the parked cars of one lot or all lots, with their charge and their power."""
        lots = [*self.simulation.lots.values()] if lot is None else [self.lot(lot)]
        lots = [agent for agent in lots if agent.parked] or lots[:1]
        return pd.concat([lot_table(self.simulation, agent, self.time_h) for agent in lots])

    def explain(self, ev: str | int) -> Explanation:
        """Explain a car's visit so far. If the car is parked, its last step is the current one."""
        if (car := self.car(ev)).status == "not_booked":
            when = moment(self._inputs.calendar, car.driver.booking.made_h)
            raise InputError(f"car {car.ev} has not booked yet. It will book at {when}.")
        return explain(log_so_far(self.simulation, self.time_h), car.ev)

    def topic(self, about: str) -> Topic:
        """Return what `battery`, `price`, `level` or the name of a lot or a busbar stands for."""
        sites, feeder = self._inputs.sites, self._inputs.feeder
        if topic := topic_named(str(about), sites, feeder):
            return topic
        hint = did_you_mean(str(about), [*topic_words(sites, feeder), *self._drivers])
        raise InputError(f"this run has no car, lot, busbar or topic {about!r}. {hint}")

    def why(self, about: str | int, at: Moment | None = None) -> Answer | Explanation:
        """Explain the current decision on a topic, or a car's visit so far.

        `at` asks about an earlier moment. A bare clock time is the latest such time.
        """
        if str(about) in self._drivers or str(about).startswith("@"):
            if at is not None:
                raise InputError(
                    "the explanation of a car covers its whole visit, so give no time."
                )
            return self.explain(about)
        topic, now_h, calendar = self.topic(str(about)), self.time_h, self._inputs.calendar
        if self.grid.offer.step < 0:
            raise InputError("nothing has been decided yet. Advance by one step first.")
        time_h = now_h
        if at is not None:
            time_h = hours_at(at, calendar, max(now_h - 24 + 1e-6, 0.0), clipped=False)
        if time_h > now_h:
            raise InputError(
                f"the run has not reached {moment(calendar, time_h)}. Advance to that time first."
            )
        return answer(log_so_far(self.simulation, now_h), topic, time_h, self.grid.offer.end_h)

    def result(self) -> Result:
        """Return the log and its totals up to the last meter reading."""
        return self.simulation.result()

    def _parts(self) -> Iterator[Part]:
        simulation, calendar = self.simulation, self._inputs.calendar
        title = f"{self._inputs.scenario.name} under {simulation.policy_name}, seed {self._seed}"
        last = f"Last, at {moment(calendar, self.event.time_h)}: {sentence(self.event)}."
        yield f"{title}, at {moment(calendar, self.time_h)}. {last}"
        yield from (lot_summary(lot) for lot in simulation.lots.values())
        if len(cars := self.cars()):
            yield cars_table(cars, calendar, self.time_h, most=12)


def cars_in(event: Event) -> tuple[str | None, ...]:
    """Return the IDs of the cars that an event concerns."""
    return (event.ev, event.peer) if event.kind == "v2v" else (event.ev,)
