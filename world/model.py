"""The simulation: a Mesa model whose agents live on a SimPy timeline."""

import copy
import os
import secrets
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from operator import attrgetter
from typing import Any

import numpy as np

from ..agents.engine.garbage_collection import infrequent_garbage_collection
from ..agents.engine.mesa_import import mesa  # before any other import of Mesa
from ..agents.engine.repeated_runs import warn_if_repeated
from ..agents.engine.timeline import EventPhase, Process, Timeline
from ..agents.forecasts.visit_history import VisitHistory
from ..agents.hardware.switchboard import Switchboard
from ..agents.lot import ParkingLot
from ..agents.network.control_room import ControlRoom
from ..agents.operator import GridOperator
from ..agents.owner import Owner
from ..agents.policies.base import (
    Briefing,
    TrueFuture,
    checked_decision,
    coordinates_lots,
    policy_figures,
)
from ..agents.policies.view import LotView
from ..agents.pricing.price_list import PriceList
from ..agents.records.visit import Visit
from ..grid.basics.errors import InputError, WarningNote, warnings_first
from ..grid.market.prices import Market
from .diagnostics.result_warnings import result_warnings
from .diagnostics.unreachable_energy import unreachable_energy_warning
from .inputs.behaviours import reasons_to_refuse_oracle
from .inputs.feeder import build_outlook, draw_outages
from .inputs.file_hashes import file_hashes
from .inputs.forward_purchase import plan_forward_purchase
from .inputs.market import draw_spot_prices
from .inputs.neighbours import owner_graph
from .inputs.net_metering import with_expected_surplus
from .inputs.prior_visits import PriorVisitSource, driver_sampler
from .inputs.random_streams import random_stream
from .inputs.reading import read_inputs
from .inputs.run_inputs import Inputs
from .outputs.log import EventLog
from .outputs.logged_run import run_record, write_run_record
from .outputs.saving import staged_folder
from .outputs.voltages import RunPowerFlow, lot_loads
from .result import Result
from .scenario.loading import ScenarioLike
from .scenario.neighbours import OwnerGraph
from .scenario.settings import PolicyLike, policy_name

# The totals that `Simulation.datacollector` collects.
REPORTERS = {
    "time_h": lambda model: model.timeline.now_h,
    "parked": lambda model: sum(len(lot.parked) for lot in model.lots.values()),
    "queueing": lambda model: sum(len(lot.queue) for lot in model.lots.values()),
    "import_kw": lambda model: sum(
        b.flow.at_meter_kw[0] for b in model.grid.network.live if b.flow
    ),
    "profit": lambda model: model.log.ledger().profit,
    "unmet_kwh": lambda model: model.log.ledger().unmet_kwh,
}


class Simulation(mesa.Model):
    """One run of a scenario under a policy. Nothing happens until `run` or `step` is called.

    Attributes:
        owners: The owners' agents by name. Each is created at its first booking. An owner who
            makes a single trip is removed after it, to save memory in long runs. In a scenario
            with neighbours, all owners exist from the start to the end.
        owner_graph: The networkx graph of neighbours, by owners' names, or None.
        lots: The lots' agents by name.
        decisions: How many steps the policy has decided.
        datacollector: A few totals at each call of `step`, for Mesa's tools. `run` leaves it
            empty, because the log has the same figures.
    """

    # Mesa 3.5 keeps its own object under this name. On Reset it would pass that object as our
    # `scenario` argument.
    scenario = None

    def __init__(
        self,
        scenario: ScenarioLike | Inputs,
        policy: PolicyLike | None = None,
        seed: int | None = 0,
    ) -> None:
        self.seed = _checked_seed(seed)
        self.inputs = inputs = read_inputs(scenario)
        settings = inputs.scenario
        self.policy = settings.make_policy(policy)
        self.policy_name = policy_name(settings.policy if policy is None else policy)
        started = time.perf_counter()
        super().__init__(rng=random_stream(self.seed, "model"))
        self.scenario = None
        self.timeline = Timeline()
        between_steps = settings.between_steps == "charge" and self.policy.decides_between_steps
        market = replace(inputs.market, between_steps=between_steps)
        self.log = EventLog(
            self.timeline, settings.log, inputs.sites, market, inputs.measured, inputs.power_flow
        )
        self.journal = self.log.journal
        self.datacollector = self._own_collector = mesa.DataCollector(REPORTERS)
        self.drivers, notes = inputs.draw_drivers(
            random_stream(self.seed, "population"), random_stream(self.seed, "behaviour")
        )
        self.notes: dict[str, None] = {}
        self._note(*inputs.notes, *inputs.assumptions(), *notes)
        self._note(*settings.unused_options(self.policy), *self._unreachable_energy_notes(market))
        self.grid = self._make_grid(with_expected_surplus(market, inputs, self.drivers))
        self.lots = self._make_lots()
        self.owners: dict[str, Owner] = {}
        self.owner_graph: Any = None
        self._make_neighbours()
        self.decisions, self._pause_requested = 0, False
        self._numbered_lots = list(self.lots.values())
        self.grid.network.decide = self._decide
        self.grid.network.decides_together = coordinates_lots(self.policy)
        self.policy.prepare(self._briefing())
        self.timeline.start(self._trips())
        self.timeline.start(self._steps())
        self._elapsed_s = time.perf_counter() - started

    def __repr__(self) -> str:
        name = self.inputs.scenario.name
        return f"<Simulation of {name!r} under {self.policy_name} at {self.timeline.now_h:g} h>"

    def _note(self, *notes: str) -> None:
        """Add notes to the summary, without duplicates."""
        self.notes |= dict.fromkeys(notes)

    # Setting up the run

    def _unreachable_energy_notes(self, market: Market) -> Iterator[str]:
        inputs, advice = self.inputs, "--set between_steps=charge"
        if inputs.scenario.between_steps == "charge" and not market.between_steps:
            advice = "set decides_between_steps = True in the policy's class"
            yield (
                f"The policy {self.policy_name} decides only at step boundaries, so a car that "
                "arrives during a step waits for the next step."
            )
        books_as_drawn = all(kind.owner.declare is Owner.declare for kind in inputs.owner_kinds)
        yield from unreachable_energy_warning(
            self.drivers, inputs.sites, market, inputs.log is not None, books_as_drawn, advice
        )

    def _make_grid(self, market: Market) -> GridOperator:
        inputs = self.inputs
        settings = self.inputs.scenario
        rng = random_stream(self.seed, "market")
        market, published = draw_spot_prices(settings.prices, market, rng)
        forward = (
            plan_forward_purchase(settings.forward, inputs, published, rng)
            if settings.forward
            else None
        )
        if forward:
            self._note(*forward.notes)
        feeder = inputs.feeder
        grid = GridOperator(
            self,
            prices=PriceList(market, [site.name for site in inputs.sites], inputs.one_price),
            outlook=build_outlook(settings, inputs.sites, published, feeder, inputs.calendar),
            rules=copy.deepcopy(inputs.price_rules),  # a rule may keep state
            contract=settings.contract,
            forward=forward,
            known_at_h=settings.prices.known_at_h,
        )
        if (table := settings.feeder) and table.can_fail:
            outages = draw_outages(
                table, feeder, inputs.calendar, random_stream(self.seed, "outages")
            )
            clock_h = grid.outlook.feeder_clock_h
            grid.control = ControlRoom(
                grid.network, feeder, outages, table.island, table.support_per_kwh, clock_h
            )
        return grid

    def _make_lots(self) -> dict[str, ParkingLot]:
        inputs, lots = self.inputs, {}
        prior_visits = PriorVisitSource(inputs, random_stream(self.seed, "forecasts"))
        sessions = inputs.scenario.sessions
        knows_need = self.policy.sees_future or not sessions.files or sessions.lot_knows == "need"
        for site in inputs.sites:
            history = VisitHistory(partial(prior_visits.of, site), knows_need=knows_need)
            lots[site.name] = ParkingLot(
                self, site, self.grid, inputs.profiles.get(site.name), history
            )
        return lots

    def _make_neighbours(self) -> None:
        if (settings := self.inputs.scenario.neighbours) is None:
            return
        groups = dict(zip(self.drivers.owner.tolist(), self.drivers.group.tolist(), strict=True))
        rng = random_stream(self.seed, "neighbours")
        self.owner_graph, notes = owner_graph(settings, self.inputs.own_graph, list(groups), rng)
        self._note(*notes)
        for name, group in groups.items():
            self._make_owner(name, group)

    def _briefing(self) -> Briefing:
        inputs, truth = self.inputs, None
        if self.policy.sees_future:
            self._note(
                f"The policy {self.policy_name} was shown the future, which a real site cannot "
                "know."
            )
            truth = TrueFuture(
                drivers=list(self.drivers),
                market=self.grid.market,
                unplannable=next(
                    reasons_to_refuse_oracle(
                        inputs.scenario, inputs.owner_kinds, inputs.price_rules
                    ),
                    "",
                ),
                rehearse=self._rehearse,
                profiles=inputs.profiles,
            )
        return Briefing(
            sites=inputs.sites,
            market=self.grid.published,
            contract=inputs.scenario.contract,
            rng=random_stream(self.seed, "solvers"),
            note=self.notes.setdefault,  # not `_note`: the policy must not reach the model
            imagine=driver_sampler(inputs),
            forward=self.grid.forward,
            truth=truth,
        )

    def _rehearse(self) -> list[Visit]:
        """Find the outcome of each visit, by simulating a run in which no car charges."""
        if not len(self.drivers):
            return []
        quiet = self.inputs.scenario.model_copy(update={"log": "events", "forward": None})
        rehearsal = Simulation(replace(self.inputs, scenario=quiet), "idle", self.seed)
        rehearsal.grid.network.between_steps = False  # no car charges, so no decision changes
        while rehearsal.running:
            rehearsal.timeline.step()
        tickets = {ev: ticket for ticket, ev in enumerate(rehearsal.journal.names)}
        return sorted(rehearsal.journal.visits, key=lambda visit: tickets.get(visit.booking.ev, -1))

    def stream_of(self, owner: str) -> np.random.Generator:
        """Return the random number generator of one owner."""
        return random_stream(self.seed, "owners", owner)

    def neighbours_of(self, owner: str) -> tuple[Owner, ...]:
        """Return the owners whom one owner can see."""
        if self.owner_graph is None:
            self._note(
                WarningNote(
                    "The owners' behaviour depends on their neighbours, but the scenario defines "
                    "no neighbours. Add a graph, for example with --set "
                    "neighbours.graph=watts_strogatz"
                )
            )
            return ()
        if owner not in self.owners:
            raise InputError(
                "an owner's neighbours do not exist yet in __init__. Read them in another method."
            )
        return tuple(self.owners[name] for name in self.owner_graph[owner])

    # The timeline

    def _trips(self) -> Process:
        """Start each owner's trip at the time of its booking."""
        trips_of = Counter(self.drivers.owner.tolist())
        for made_h, trips in groupby(self.drivers.trips(), attrgetter("declared.made_h")):
            yield self.timeline.at(made_h, EventPhase.BOOK)
            for trip in trips:
                owner = self.owners.get(trip.owner) or self._make_owner(trip.owner, trip.group)
                only_one = trips_of[trip.owner] == 1 and self.owner_graph is None
                self.timeline.start(owner.make_trip(trip, only_one))

    def _make_owner(self, name: str, group: int) -> Owner:
        kind = self.inputs.owner_kinds[group]
        owner = self.owners[name] = kind.owner(self, name, kind.options)
        return owner

    def _steps(self) -> Process:
        """At each step boundary, read the meters, send bills, post prices and ask the policy."""
        network, market = self.grid.network, self.grid.market
        for step, start_h in enumerate(market.edges_h[:-1].tolist()):
            yield self.timeline.at(start_h, EventPhase.DECIDE)
            network.read_meters()
            self.grid.send_bills(start_h)
            self.log.checkpoint()
            self.grid.post(step)
            if self._pause_requested:
                self._pause_requested = False
                yield self.timeline.timeout(0)
            self._decide(network.live)
            network.dispatch(network.live)
            self.decisions += 1
        yield self.timeline.at(market.end_h, EventPhase.DECIDE)
        self._wind_up()
        network.read_meters()
        self.grid.close_accounts()
        self.running = False

    def _decide(self, boards: Sequence[Switchboard]) -> None:
        """Ask the policy for the cars' powers at these lots, and apply its decisions."""
        lots = self._numbered_lots
        if not self.grid.network.decides_together:
            steers = self.policy.steers_battery
            lots = [lots[b.number] for b in boards if b.chargers.cars or (steers and b.premises)]
        views = [lot.view() for lot in lots]
        answers = self.policy.decide_all(views)
        if len(answers) != len(lots):
            raise InputError(
                f"the policy {self.policy_name} must return one decision for each lot."
            )
        for lot, view, answer in zip(lots, views, answers, strict=True):
            lot.follow(decision := checked_decision(answer, view, self.policy_name), view)
            if np.isnan(decision.power_kw).any():
                note = "The policy asked for NaN kW for some cars. Their power was set to 0 kW."
                self._note(WarningNote(note))

    def _wind_up(self) -> None:
        """End and bill the visits that are still open when the run ends."""
        closed = len(self.journal.visits)
        for owner in self.owners.values():
            owner.wind_up()
        if count := len(self.journal.visits) - closed:
            self._note(
                f"{count:,} stays continue past the end of the run, because their owners queued "
                "or chose to stay longer. They are billed when the run ends."
            )

    # Running

    def step(self) -> None:
        """Advance until the next decision has been made, or the run is over."""
        decisions, timeline = self.decisions, self.timeline
        if decisions == 0 and not self.log.may_flush:  # the caller is Mesa or the user, not `run`
            policy = self.policy_name, getattr(self.policy, "options", None)
            warn_if_repeated(self.seed, type(self), self.inputs.scenario, policy)
        while self.running and self.decisions == decisions:
            timeline.step()
        if not self.log.may_flush:
            self._own_collector.collect(self)

    def until_asked(self) -> list[LotView]:
        """Advance to just before the next step's decision, and return what the policy will see.

        The list is empty once the run is over.
        """
        self._pause_requested = True
        while self.running and self._pause_requested:
            self.timeline.step()
        return [lot.view() for lot in self._numbered_lots] if self.running else []

    @infrequent_garbage_collection()
    def run(self, out: str | os.PathLike[str] | None = None, overwrite: bool = False) -> Result:
        """Run to the end. With `out`, the log is written to that folder, not kept in memory."""
        if out is None:
            self._finish()
            return self.result()
        with staged_folder(out, overwrite) as folder, self.log.streaming(folder):
            self._finish()
            write_run_record(folder, self.result().record)
        return Result.load(out, trust=True)

    def _finish(self) -> None:
        started = time.perf_counter()
        self.log.may_flush = True
        self.run_model()
        self._elapsed_s += time.perf_counter() - started

    def _power_flow(self) -> RunPowerFlow:
        inputs, states = self.inputs, self.grid.control.states if self.grid.control else {}
        lots = lot_loads(self.log.meter().to_pandas(), inputs.busbars)
        return RunPowerFlow(inputs.feeder, inputs.calendar, lots, states, self.timeline.now_h)

    def result(self) -> Result:
        """Return the result of the run so far."""
        started = time.perf_counter()
        summary = self.log.ledger().summary()
        summary |= policy_figures(self.policy, summary, self.policy_name)
        if figures := self.inputs.scenario.contract.report(Counter(self.journal.tallies), summary):
            summary["contract"] = dict(figures)
        if self.grid.forward and self.grid.forward.figures:
            summary["forward"] = dict(self.grid.forward.figures)
        if self.grid.control:
            summary["feeder"] = self.grid.control.report()
        if self.inputs.power_flow and self.timeline.now_h:
            flow = self._power_flow()
            summary["power_flow"] = flow.summary()
            self._note(*flow.warnings())
        from_policy = map(WarningNote, self.policy.result_warnings(summary))
        inputs = self.inputs
        found = result_warnings(summary, inputs.market, inputs.profiles, inputs.one_price)
        summary |= warnings_first([*self.notes, *from_policy, *found])
        summary["elapsed_s"] = self._elapsed_s + time.perf_counter() - started
        hashes = {**self.inputs.hashes, **file_hashes({"policy": self.policy_name})}
        record = run_record(self.inputs, self.policy_name, self.seed, hashes, summary)
        record["between_steps"] = self.grid.market.between_steps
        if self.owner_graph is not None:
            record["owner_graph"] = OwnerGraph.from_networkx(self.owner_graph).model_dump()
        if comparison := self.log.ledger().meter_comparison:
            record["measured"] = comparison.series()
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


def _checked_seed(seed: object) -> int:
    """Validate a seed. None, which Mesa's `batch_run` may pass, means a new random seed."""
    if seed is None:
        return secrets.randbelow(2**32)
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"the seed must be a whole number from 0 up, not {seed!r}.")
    return int(seed)
