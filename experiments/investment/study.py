"""`plan`: size four options on one year of drivers, and judge them on another."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import loky
import numpy as np

from ...grid.basics.arrays import Floats
from ...grid.basics.calendar import Calendar
from ...grid.basics.errors import InputError, WarningNote, warnings_first
from ...world.inputs.input_files import read_input_files
from ...world.inputs.reading import read_inputs
from ...world.inputs.run_inputs import Inputs
from ...world.outputs.logged_run import place_of
from ...world.outputs.overview import routine_notes
from ...world.outputs.typical_day import QUARTERS
from ...world.scenario.loading import ScenarioLike, load_scenario
from ...world.scenario.settings import PolicyLike, Scenario, policy_name
from ..costs.equipment import existing_sizes, has_solar, with_sizes
from ..sizing.baseline_limit import SIMPLE_RULE
from ..sizing.limit_margin import LimitAdvice, limit_to_order
from ..workers.jobs import portable_policy
from ..workers.parallel_calls import run_tasks
from ..workers.progress import progress_bar
from ..workers.replications import checked_seeds
from .appraisal import WITHOUT_EQUIPMENT, InvestmentAppraisal, cheapest, options_meeting_goal
from .assumptions import (
    cautions,
    close_call,
    narrow_gain,
    ranked_assumptions,
    smart_fee_limit,
)
from .options import appraise_options, best_without_equipment, shown_option
from .perfect_foresight import propose
from .result import GrowthCheck, Plan, SensitivityCase
from .sensitivity import FACTORS, effect_on_saving, varied_costs
from .simulated_year import SimulatedYear, SiteDesign, simulate_design
from .whole_year import whole_year, with_growth

SMART_POLICY = "mpc"
GROWTH_FACTORS = (1.2, 1.5, 2.0)
# The most tasks in each stage: sizing, simulating the options, and the growth checks.
_STAGES = (3, 4 + 5 * len(FACTORS), len(GROWTH_FACTORS))


def plan(
    scenario: ScenarioLike,
    policy: PolicyLike | None = None,
    *,
    growth: float = 1.0,
    deliver: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool | None = None,
) -> Plan:
    """Compare four ways to build and run a site over a year, and recommend one.

    Args:
        policy: The controller of the options `smart` and `equipped`. Unset: `mpc`.
        growth: Multiplies the number of drivers.
        deliver: The share of the wanted energy to deliver. Unset: `mpc`'s own, which is 0.99.
        workers, scheduler, progress: As for `replicate`.
    """
    checked_seeds(1, seed, workers, scheduler)
    given = load_scenario(scenario)
    if deliver is None:
        deliver = given.make_policy(SMART_POLICY).options.deliver  # type: ignore[attr-defined]
    _check(given, policy := policy or SMART_POLICY, deliver)
    workers = workers or (loky.cpu_count() if scheduler is None else None)
    with progress_bar(0, sum(_STAGES), progress) as advance:

        def run_stage(stage: int, tasks: Mapping[Any, Callable[[], Any]]) -> dict[Any, Any]:
            found = run_tasks(tasks, workers, scheduler, advance)
            if skipped := _STAGES[stage] - len(tasks):
                advance(skipped)
            return found

        study = _Study(with_growth(_prepared(given), growth), deliver, seed, run_stage, scheduler)
        return study.make_plan(portable_policy(given, policy), growth)


def _check(scenario: Scenario, policy: PolicyLike, deliver: float) -> None:
    if not 0 < deliver <= 1:
        raise InputError(
            f"deliver must be a share above 0 and up to 1, such as 0.99, not {deliver:g}."
        )
    if scenario.make_policy(policy).sees_future:
        raise InputError(
            f"{policy_name(policy)} knows the future, so no real site could run it. Leave out "
            "--policy: a plan already shows the bill with perfect foresight beside each option."
        )
    if scenario.costs.existing.solar_kw and not all(site.solar for site in scenario.lots):
        raise InputError("costs.existing.solar_kw needs the panels' output. Give it with --solar.")


def _prepared(scenario: Scenario) -> Scenario:
    """Keep the log small, and let solar exports earn nothing unless a price is given for them."""
    prices, lists_solar = scenario.prices, any(site.solar for site in scenario.lots)
    if lists_solar and prices.one_price and not (prices.urdb or prices.files or prices.rule):
        scenario = scenario.changed({"prices.sell_per_kwh": 0.0})
    return scenario.changed(log="events")


class _Study:
    """The stages of one plan. Sizes are chosen under `seed`, and judged under the next seed."""

    def __init__(
        self,
        scenario: Scenario,
        deliver: float,
        seed: int,
        run_stage: Callable[..., Any],
        scheduler: Any,
    ) -> None:
        self._deliver, self._seed, self._run_stage = deliver, seed, run_stage
        self._scheduler = scheduler
        self._sample = read_inputs(scenario)
        self._no_limit = existing_sizes(self._sample)._replace(connection_kw=math.inf)
        # Cars that leave too soon or find no space are short under any limit.
        unlimited = simulate_design(self._sample, SiteDesign(self._no_limit, "uncontrolled"), seed)
        lost = 1 - unlimited.delivered_share
        self._goal = deliver if lost <= (1 - deliver) / 2 else deliver * (1 - lost)
        goal = {"policy_options.mpc.deliver": self._goal or deliver}
        self._year = _with_earlier_weeks(whole_year(scenario).changed(goal))
        self._appraisal = InvestmentAppraisal.of(self._year)

    def make_plan(self, policy: PolicyLike, growth: float) -> Plan:
        designs, unmanaged, notes = self._design_options(policy)
        operations, samples = self._operate_options(designs, unmanaged)
        appraisal, calendar = self._appraisal, self._year.calendar
        yearly_costs = appraisal.yearly_costs(operations)
        eligible = options_meeting_goal(operations, self._deliver)
        margins = appraisal.safety_margins(operations)

        def best(costs: Mapping[str, float]) -> str:
            return cheapest({name: costs[name] + margins[name] for name in costs}, eligible)

        recommended = best(yearly_costs)
        worst_h = operations[recommended].service["worst_day"]["start_h"]
        growth_checks = self._check_growth(operations[recommended], worst_h)
        varied = varied_costs(operations, appraisal, samples)
        options = appraise_options(operations, appraisal, self._deliver)
        shown = shown_option(options, recommended)
        effects = {
            what: effect_on_saving(yearly_costs, cases, shown.name, shown.compared_with)
            for what, cases in varied.items()
        }
        sensitivity = [
            SensitivityCase(what, factor, costs, best(costs))
            for what in ("prices", "costs", "demand")
            for factor, costs in zip(FACTORS, varied[what], strict=True)
        ]
        winners = {recommended, *(case.best for case in sensitivity)}
        said = warnings_first(notes)
        first, last = calendar.times(np.array([0.0, calendar.horizon_h - 1]))
        return Plan(
            name=place_of(self._year.scenario.model_dump()),
            currency=self._year.currency,
            span=f"{first:%B %Y} to {last:%B %Y}",
            growth=growth,
            deliver=self._deliver,
            seed=self._seed,
            years=appraisal.years,
            options=options,
            recommended=recommended,
            existing=appraisal.existing,
            includes_solar=has_solar(self._year),
            sensitivity=sensitivity,
            hardest_month=f"{calendar.times(np.array([worst_h + 12]))[0]:%B}",
            growth_checks=growth_checks,
            assumptions=ranked_assumptions(
                self._sample, appraisal, operations["unmanaged"], effects
            ),
            cautions=[
                *(
                    narrow_gain(yearly_costs, recommended, eligible, self._year.currency)
                    or close_call(yearly_costs, winners, self._year.currency)
                ),
                *smart_fee_limit(operations, appraisal, recommended, self._year.currency),
                *cautions(self._year, operations, self._deliver),
                *said["warnings"],
            ],
            notes=[*routine_notes(said), *_notes_of(operations.values())],
            days={
                "typical": {name: run.typical_kw for name, run in operations.items()},
                "worst": {n: _day_kw(run, worst_h) for n, run in operations.items()},
            },
        )

    def _design_options(
        self, policy: PolicyLike
    ) -> tuple[dict[str, SiteDesign], SimulatedYear, list[str]]:
        """Size the options. Also return the unmanaged year, and the notes on the limit."""
        unmanaged = SiteDesign(self._no_limit, "uncontrolled")
        no_solar = with_sizes(self._sample, self._no_limit._replace(solar_kw=0.0))
        find_limit = partial(limit_to_order, no_solar, SIMPLE_RULE, self._goal, seed=self._seed)
        tasks: dict[str, Callable[[], Any]] = {
            "limit": partial(find_limit, workers=1),
            "proposals": partial(propose, self._year, self._deliver, self._seed),
            "unmanaged": self._year_task(unmanaged),
        }
        if self._scheduler is not None:  # the search reads files, which a cluster may not have
            del tasks["limit"]
        found = self._run_stage(0, tasks)
        advice: LimitAdvice = found.get("limit") or find_limit(scheduler=self._scheduler)
        limit_kw = advice.limit_kw or found["unmanaged"].sizes.connection_kw
        limited = self._no_limit._replace(connection_kw=limit_kw)
        designs = {
            "unmanaged": unmanaged,
            "limited": SiteDesign(limited, SIMPLE_RULE),
            "smart": SiteDesign(limited, policy, is_smart=True),
        }
        for number, sizes in enumerate(found["proposals"]):
            sizes = sizes._replace(connection_kw=max(limit_kw + sizes.connection_kw, 0.0))
            designs[f"mix {number}"] = SiteDesign(sizes, policy, is_smart=True)
        return designs, found["unmanaged"], advice.notes

    def _year_task(self, design: SiteDesign) -> Callable[[], SimulatedYear]:
        return partial(simulate_design, self._year, design, self._seed + 1, bound=True)

    def _operate_options(
        self, designs: dict[str, SiteDesign], unmanaged: SimulatedYear
    ) -> tuple[dict[str, SimulatedYear], dict[str, list[SimulatedYear]]]:
        """Simulate each option's year, and a median month with fewer and with more drivers."""
        slowest_first = list(reversed(designs))
        tasks: dict[Any, Callable[[], SimulatedYear]] = {
            name: self._year_task(designs[name]) for name in slowest_first if name != "unmanaged"
        }
        month = self._month(_median_month_h(unmanaged, self._year.calendar))
        months = {factor: _with_earlier_weeks(with_growth(month, factor)) for factor in FACTORS}
        for name, factor in product(slowest_first, FACTORS):
            tasks[name, factor] = partial(
                simulate_design, months[factor], designs[name], self._seed
            )
        runs = {"unmanaged": unmanaged} | self._run_stage(1, tasks)
        chosen = {name: name for name in WITHOUT_EQUIPMENT}
        chosen["equipped"] = self._best_mix({name: runs[name] for name in designs})
        years = {option: runs[name] for option, name in chosen.items()}
        return years, {option: [runs[name, f] for f in FACTORS] for option, name in chosen.items()}

    def _best_mix(self, years: dict[str, SimulatedYear]) -> str:
        """Return the cheapest mix. If none was proposed, that is the best option without one."""
        if not (mixes := [name for name in years if name not in WITHOUT_EQUIPMENT]):
            return best_without_equipment(years, self._appraisal, self._deliver)
        enough = [name for name in options_meeting_goal(years, self._deliver) if name in mixes]
        costs, margins = self._appraisal.yearly_costs(years), self._appraisal.safety_margins(years)
        return cheapest({name: costs[name] + margins[name] for name in mixes}, enough or mixes)

    def _check_growth(self, year: SimulatedYear, time_h: float) -> list[GrowthCheck]:
        """Simulate an option with more drivers, in the month that contains `time_h`."""
        month, design = self._month(time_h), year.design
        factors = GROWTH_FACTORS if year.chargers else ()
        tasks = {
            factor: partial(
                simulate_design, _with_earlier_weeks(with_growth(month, factor)), design, self._seed
            )
            for factor in reversed(factors)
        }
        runs = self._run_stage(2, tasks)
        return [_growth_check(factor, runs[factor], year.chargers) for factor in factors]

    def _month(self, time_h: float) -> Scenario:
        """Return the calendar month of the year that holds a day, by that day's start."""
        scenario = self._year.scenario
        day = self._year.calendar.times(np.array([time_h + 12]))[0]
        changes = {
            "start": day.date().replace(day=1),
            "horizon_h": 24.0 * day.days_in_month,
            "prices.part_month": "share",
        }
        if scenario.population:
            changes["population.days"] = day.days_in_month
        return scenario.changed(changes)


def _with_earlier_weeks(scenario: Scenario) -> Inputs:
    """Read a scenario, with the weeks before it from which a controller learns the building."""
    inputs = read_inputs(scenario)
    if not inputs.profiles or inputs.earlier_profiles:
        return inputs
    files = read_input_files(scenario, []).site_files
    return replace(inputs, earlier_profiles=files.earlier_profiles(inputs.sites, inputs.calendar))


def _median_month_h(run: SimulatedYear, calendar: Calendar) -> float:
    """Return a time in the twelfth of the year that has the median import."""
    twelfths = [part.sum() for part in np.array_split(run.import_kw, 12)]
    return calendar.horizon_h * (np.argsort(twelfths)[6] + 0.5) / 12


def _growth_check(factor: float, run: SimulatedYear, planned_chargers: int) -> GrowthCheck:
    short, peak_kw = run.service["short_per_100"], run.summary["peak_import_kw"]
    return GrowthCheck(
        factor, run.delivered_share, short, max(run.chargers, planned_chargers), peak_kw
    )


def _day_kw(run: SimulatedYear, start_h: float) -> Floats:
    return run.import_kw.take(round(4 * start_h) + np.arange(QUARTERS), mode="clip")


def _notes_of(runs: Iterable[SimulatedYear]) -> list[str]:
    """Return the notes of some runs, each once, with the warnings marked."""
    return list(
        dict.fromkeys(
            WarningNote(note) if note in run.summary["warnings"] else note
            for run in runs
            for note in run.summary["notes"]
        )
    )
