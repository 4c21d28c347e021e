"""The prompt of `parkwatt step`. Each `do_` method is a command, and its docstring is its help."""

import inspect
import math
import sys
import traceback
import warnings
from bdb import BdbQuit
from collections import Counter

from ...grid.basics.errors import InputError
from ...world.debugging.lot_display import cars_table, lot_summary
from ...world.debugging.owner_display import owner_rows
from ...world.debugging.stepper import Event, Stepper
from ...world.explanations.formatting import KINDS, alias, moment, sentence
from ...world.explanations.time_parsing import hours_at
from ...world.explanations.topics import topic_words
from ...world.outputs.overview import overview
from ...world.outputs.page import Part, Table, as_text
from .breakpoints import SHORT, Breakpoint, parse, run_to_first
from .console import say, show_table, warn
from .prompt_input import (
    COMMANDS,
    command_named,
    parse_car,
    parse_count,
    parse_question,
    typed_lines,
    unquoted,
)

EVENTS_SHOWN = 8


class Prompt:
    """An interactive prompt that reads commands from a terminal or a pipe, and moves a stepper."""

    def __init__(self, stepper: Stepper) -> None:
        self.stepper, self.calendar = stepper, stepper.simulation.inputs.calendar
        self.points: dict[int, Breakpoint] = {}
        self._made, self._open = 0, True

    def loop(self) -> None:
        """Execute commands until `quit` or the end of input."""
        simulation = self.stepper.simulation
        span = f"{self._at(0)} to {self._at(self.calendar.horizon_h)}"
        run = f"{simulation.inputs.scenario.name} under {simulation.policy_name}"
        self._show(f"{run}, seed {simulation.seed}: {len(simulation.drivers):,} cars, from {span}.")
        say("Type help for the commands.")
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: warn(f"Warning: {message}")
            for line in typed_lines(self.arguments):
                self.execute(line)
                if not self._open:
                    return

    def arguments(self, command: str) -> list[str]:
        """Return the words that the Tab key offers after a command."""
        simulation = self.stepper.simulation
        cars = [alias(ev) for ev in simulation.drivers.ev.tolist()]
        places = ["ev", "kind", "time", SHORT, *KINDS[1:], *cars]
        topics = topic_words(simulation.inputs.sites, simulation.inputs.feeder)
        places += ["why", *topics]
        offers = {"car": cars, "why": cars + topics, "break": places, "until": places}
        return (offers | {"lot": [*simulation.lots], "help": [*COMMANDS]}).get(command, [])

    def execute(self, line: str) -> None:
        """Execute one command. Any error is printed, and the prompt stays open."""
        word, *rest = line.split(maxsplit=1)
        try:
            getattr(self, f"do_{command_named(word)}")("".join(rest))
        except InputError as error:
            warn(f"Error: {error}")
        except (KeyboardInterrupt, BdbQuit):
            warn(f"Interrupted at {self._at(self.stepper.time_h)}.")
        except BrokenPipeError:
            raise
        except Exception as error:  # most likely from the user's policy, whose frames come last
            warn("".join(traceback.format_exception(error, limit=-3)).rstrip())

    def _at(self, time_h: float) -> str:
        return moment(self.calendar, time_h)

    def _show(self, *parts: Part) -> None:
        say(as_text(parts))

    def _show_event(self, event: Event) -> None:
        self._show(f"{self._at(event.time_h)}: {sentence(event)}")

    # Moving

    def do_step(self, text: str) -> None:
        """[N]: advance by N decisions of the policy."""
        if text.startswith("event"):
            self.do_next(text)
            return
        left, passed = parse_count(text), list[Event]()

        def done(stepper: Stepper) -> bool:
            nonlocal left
            if stepper.event.kind == "step":
                left -= 1
            elif stepper.event.kind not in ("payment", "price", "end"):
                passed.append(stepper.event)
            return not left

        self.stepper.until(done)
        if len(passed) > EVENTS_SHOWN:
            counts = Counter(event.kind for event in passed)
            self._show(
                "Events: " + ", ".join(f"{count:,} {kind}" for kind, count in counts.items())
            )
        else:
            for event in passed:
                self._show_event(event)
        self.do_where()

    def do_next(self, text: str) -> None:
        """[N]: advance by N logged events."""
        for _ in range(parse_count(text.removeprefix("event").strip())):
            event = self.stepper.next_event()
            self._show_event(event or self.stepper.event)
            if event is None:
                return

    def do_continue(self, text: str) -> None:
        """: run to the next breakpoint, or to the end."""
        if text:
            self.do_until(text.removeprefix("to ").removeprefix("until "))
        else:
            self._run(self.points)

    def do_until(self, text: str) -> None:
        """WHERE: run to a car, an event kind or a time, written as for break.

        A bare number is a time in hours. For a car, type: until ev 17.
        """
        point = parse(f"time {text}" if text.isdecimal() else text, self.stepper)
        if point.time_h is not None and point.time_h < self.stepper.time_h:
            raise InputError(f"{self._at(point.time_h)} has passed. To go back, type: to TIME.")
        if point.time_h is not None:
            self.do_to(str(point.time_h))
        else:
            self._run({0: point})  # a number that is not announced

    def _run(self, points: dict[int, Breakpoint]) -> None:
        if hit := run_to_first(self.stepper, list(points.values())):
            point, more = hit
            if number := next(number for number in points if points[number] == point):
                self._show(f"Breakpoint {number}, {point.label}")
            if more:
                self._show(more)
        self.do_where()

    def do_to(self, text: str) -> None:
        """TIME: go forwards or back to 14.5 (hours), the next 14:30, or 2025-01-06 14:30."""
        self.stepper.to(hours_at(text, self.calendar, self.stepper.time_h))
        self.do_where()

    def do_back(self, text: str) -> None:
        """[N]: go back N decisions, by replaying the run from its seed."""
        self.stepper.back(parse_count(text))
        self.do_where()

    def do_restart(self, _: str) -> None:
        """: go back to the start, keeping the breakpoints."""
        self.stepper.back(sys.maxsize)
        self.do_where()

    # Breakpoints

    def do_break(self, text: str) -> None:
        """[WHERE]: set a breakpoint, or list them all.

        WHERE is ev ID, kind KIND, time TIME or why TOPIC. The command continue stops there.
        To stop when an owner deviates from a booking, type: break stray. To stop when a car leaves
        with unmet energy, type: break short. A breakpoint on a car stops when the car books,
        arrives or leaves, and when a decision changes its power. A breakpoint on a topic, as in
        break battery, stops when the cause of that decision changes.
        """
        if text:
            point = parse(text, self.stepper)
            self._made += 1
            self.points[self._made] = point
            past = point.time_h is not None and point.time_h < self.stepper.time_h
            self._show(f"Breakpoint {self._made} set: {point.label}" + ", which has passed" * past)
            return
        for number, point in self.points.items():
            self._show(f"{number}: {point.label}")
        if not self.points:
            say("No breakpoints. Try: break ev 17, break kind depart, break time 14.5")

    def do_delete(self, text: str) -> None:
        """[N]: delete breakpoint N, or all of them."""
        if text in ("", "all"):
            self.points.clear()
        elif self.points.pop(parse_count(text), None) is None:
            raise InputError(f"there is no breakpoint {text}. Type break to list them.")
        self.do_break("")

    # Looking

    def do_lot(self, text: str) -> None:
        """[NAME]: show a table of the parked cars."""
        stepper = self.stepper
        every = text in ("", "lot") and text not in stepper.simulation.lots  # as in `show lot`
        for lot in stepper.simulation.lots.values() if every else [stepper.lot(unquoted(text))]:
            self._show(f"{self._at(stepper.time_h)}, {lot_summary(lot)}")
            if lot.parked:
                self._show(cars_table(stepper.cars(lot.name), self.calendar, stepper.time_h))

    def do_car(self, text: str) -> None:
        """ID: show a car and its owner, including the plans and memory that policies cannot see."""
        car = self.stepper.car(parse_car(text))
        booking, stay, _ = car.driver
        booked = f"{self._at(booking.arrival_h)} to {self._at(booking.departure_h) or 'undeclared'}"
        real = f"{self._at(stay.arrival_h)} to {self._at(stay.departure_h)}"
        rows = [("booked", booked), ("true stay", "never comes" if stay.no_show else real)]
        owner = self.stepper.simulation.owners.get(booking.owner)
        rows += owner_rows(owner) if owner else [("owner", booking.owner)]
        self._show(Table(repr(car)[1:-1], ("", ""), rows, "<<"))

    def do_why(self, text: str) -> None:
        """ID | TOPIC [at TIME]: explain a car's visit, battery, price, level, a lot or a busbar.

        For a topic, this shows the reasons that apply now, or at an earlier time, as in: why
        battery at 08:00. The level is the import that the lot aims to stay below. If a car has the
        same name as a lot or a busbar, type: why lot NAME, or: why bus NAME.
        """
        if not text:
            raise InputError(
                "name a car, a lot or a busbar, as in: why 17. Or type why battery, why price or "
                "why level (the target for peak shaving)."
            )
        about, at = parse_question(text, self.stepper.simulation.drivers.ev.tolist())
        named = parse_car(about)
        is_car = named != unquoted(about)  # as in `why ev 17`
        say(str(self.stepper.explain(named) if is_car else self.stepper.why(named, at)))

    def do_grid(self, _: str) -> None:
        """: show the prices and caps, the trades between lots, and the lots without supply."""
        grid = self.stepper.grid
        if grid.offer.step < 0:
            say("No prices are posted before the first step.")
            return
        say(f"Buy {grid.offer.buy_per_kwh:.5g}, sell {grid.offer.sell_per_kwh:.5g} per kWh.")
        for board in grid.network.boards:
            if (cap_kw := grid.offer.cap_kw(board.name)) < math.inf:
                reward = f"each kWh below the cap earns {grid.offer.reward_per_kwh:.5g}"
                self._show(f"{board.name} is capped at {cap_kw:g} kW, and {reward}.")
        say(f"Net import so far: {grid.net_import_kwh:,.1f} kWh.")
        for seller, buyer, power_kw in grid.network.trades:
            self._show(f"{seller} sells {power_kw:.1f} kW to {buyer}.")
        if dark := [board.name for board in grid.network.boards if board.dark]:
            self._show(f"Without supply: {', '.join(dark)}.")

    def do_where(self, _: str = "") -> None:
        """: show the time, the last event, and a line for each lot."""
        stepper = self.stepper
        if stepper.event.time_h == stepper.time_h:
            self._show_event(stepper.event)
        else:
            say(f"{self._at(stepper.time_h)}: during step {stepper.grid.offer.step}")
        if stepper.finished:
            result = stepper.result()
            say(f"  Profit {result.currency}{result.profit:,.2f}. Try summary, why or back.")
        else:
            for lot in stepper.simulation.lots.values():
                self._show(Table("", ("",), [(lot_summary(lot),)], "<"))

    def do_log(self, text: str) -> None:
        """[N]: show the last N logged events, 10 by default."""
        for event in self.stepper.result().events.tail(parse_count(text or "10")).itertuples():
            self._show_event(event)

    def do_summary(self, _: str) -> None:
        """: show money, energy and sessions, up to the last meter reading."""
        result = self.stepper.result()
        for table in overview(result.summary, result.currency):
            show_table(*table)

    def do_save(self, text: str) -> None:
        """DIR: save a finished run, for explain and report."""
        if not text:
            raise InputError("name a folder, as in: save runs/mine.")
        if not self.stepper.finished:
            raise InputError("continue to the end of the run, then type save DIR.")
        self.stepper.result().save(unquoted(text))
        self._show(f"Saved in {text}.")

    def do_help(self, text: str) -> None:
        """[COMMAND]: list the commands, or show more about one command."""
        rows = []
        for name in [command_named(text)] if text else COMMANDS:
            first, _, more = (inspect.getdoc(getattr(self, f"do_{name}")) or "").partition("\n\n")
            arguments, _, meaning = first.partition(": ")
            rows.append((f"{name} {arguments}", meaning))
        self._show(Table("Commands", ("", ""), rows, "<<"))
        if not text:
            return
        if more:
            self._show(" ".join(more.split()))
        if name in ("break", "until"):
            self._show(f"Kinds: {', '.join(KINDS[1:])}.")
        if others := COMMANDS[name]:
            say(f"Other names: {', '.join(others)}.")

    def do_quit(self, _: str) -> None:
        """: leave the prompt."""
        self._open = False
