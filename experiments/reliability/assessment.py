"""Assessing a feeder's reliability: analytically, by Jozi's formulas, and by Monte Carlo."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from html import escape
from math import ceil
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...grid.basics.errors import InputError, did_you_mean, warnings_first
from ...grid.feeder.island import IslandRule
from ...grid.feeder.published_feeders import FEEDERS
from ...grid.feeder.radial_feeder import Feeder
from ...grid.reliability.hourly_indices import HourlyIndices, LotPower, hourly_indices
from ...grid.reliability.indices import AnalyticIndices, analyse
from ...grid.reliability.monte_carlo import INDICES, SimulatedYears, simulate_years
from ...grid.reliability.outage_simulation import LotRecord
from ...world.readers.feeders import load_feeder
from .lot_effects import explain_changes, explain_formulas, why_no_island

if TYPE_CHECKING:
    import pandas as pd

    from ...world.inputs.run_inputs import Inputs
    from ...world.result import Result
    from ...world.scenario.loading import ScenarioLike
    from ...world.scenario.settings import PolicyLike

DEFAULT_RUNS = 30
Progress = Callable[[int], object] | None


@dataclass(frozen=True, eq=False)
class LotStates:
    """The states of a scenario's lots in runs with no outage, to which faults are then applied.

    Attributes:
        records: For each run, the cars of each lot.
        power: For each lot, its hourly power on the days of all runs.
        peak_kw: Each lot's highest import in any run.
    """

    feeder: Feeder
    rule: IslandRule
    policy: str
    busbars: dict[str, str]
    period_h: int
    records: list[list[LotRecord]]
    power: list[LotPower]
    notes: list[str]
    warnings: list[str] = field(default_factory=list)
    peak_kw: dict[str, float] = field(default_factory=dict)

    def moved(self, lot: str, busbar: str) -> "LotStates":
        """Return the same states with `lot` on another busbar."""
        self.feeder.check_busbar(busbar)
        at = list(self.busbars).index(lot)
        records = [list(run) for run in self.records]
        for run in records:
            run[at] = replace(run[at], busbar=busbar)
        power = [x._replace(busbar=busbar) if i == at else x for i, x in enumerate(self.power)]
        return replace(self, busbars=self.busbars | {lot: busbar}, records=records, power=power)

    def obstacle(self, lot: str) -> str | None:
        """Return the reason why a lot supplies no customer in any single fault, or None."""
        at = list(self.busbars).index(lot)
        return why_no_island(self.feeder, self.rule, [run[at] for run in self.records])

    def hourly(self) -> HourlyIndices:
        """Calculate the indices by Jozi's hourly formulas."""
        return hourly_indices(self.feeder, self.power)

    def simulate(self, years: int, seed: int = 0, progress: Progress = None) -> SimulatedYears:
        """Run a Monte Carlo simulation of faults, in which these lots may supply islands."""
        return simulate_years(
            self.feeder, years, seed=seed, lot_runs=self.records, rule=self.rule, progress=progress
        )


@dataclass(frozen=True, eq=False)
class Reliability:
    """The reliability indices that `assess` calculated.

    Attributes:
        analytic: The analytic indices of the feeder with no lot.
        hourly: The indices by Jozi's formulas, if there are lots.
        simulated: The Monte Carlo results, with the lots if there are any.
        without_lots: The results of the same sampled faults with no lot, if `simulated` has lots.
    """

    analytic: AnalyticIndices
    lots: LotStates | None = None
    hourly: HourlyIndices | None = None
    simulated: SimulatedYears | None = None
    without_lots: SimulatedYears | None = None

    @property
    def reasons(self) -> list[str]:
        """The reasons why the lots leave an index unchanged or make it worse."""
        if not (self.lots and self.hourly):
            return []
        obstacles = {name: self.lots.obstacle(name) for name in self.lots.busbars}
        reasons = [
            f"The lot {name} on {self.lots.busbars[name]} supplies no customer in any single "
            f"fault. {obstacle}"
            for name, obstacle in obstacles.items()
            if obstacle
        ]
        if self.simulated and self.without_lots and not all(obstacles.values()):
            reasons += explain_changes(self.simulated, self.without_lots, self.lots.rule).values()
        return reasons + explain_formulas(self.hourly.mean(), self.analytic)

    @property
    def warnings(self) -> list[str]:
        """The assumptions about the feeder or the lots that change the result."""
        return self.lots.warnings if self.lots else list(self.analytic.feeder.warnings)

    def to_record(self) -> dict[str, Any]:
        """Return what is saved: `to_dict`, and the feeder itself for the report's drawing."""
        return {"format_version": 1, **self.to_dict(), "equipment": self.analytic.feeder.to_dict()}

    def to_dict(self) -> dict[str, Any]:
        """Return what `parkwatt reliability --json` prints."""
        analytic = self.analytic
        values: dict[str, Any] = {
            "feeder": analytic.feeder.name,
            "analytic": analytic.as_dict() | {"aens_kwh": analytic.aens_kwh},
            "load_points": analytic.load_points.to_dict("index"),
            "warnings": self.warnings,
        }
        if self.lots and self.hourly:
            values |= {"policy": self.lots.policy, "lots": self.lots.busbars}
            values |= {"runs": len(self.lots.records), "notes": self.lots.notes}
            values["reasons"] = self.reasons
            by_hour = {name: hours.tolist() for name, hours in asdict(self.hourly).items()}
            values["hourly"] = self.hourly.mean().as_dict() | {"by_hour": by_hour}
            del values["hourly"]["maifi"]  # Jozi's formulas do not define MAIFI.
        if self.simulated:
            values |= {"years": self.simulated.years, "simulated": self.simulated.as_dict()}
        if self.simulated and self.without_lots:
            values["change"] = {
                index: self.simulated.change_from(self.without_lots, index)._asdict()
                for index in INDICES
                if index != "caidi"
            }
        return values

    def to_frame(self) -> "pd.DataFrame":
        """Return a table with a row for each index and a column for each method."""
        import pandas as pd

        values = self.to_dict()
        columns: dict[str, Any] = {
            name: values[name] for name in ("analytic", "hourly") if name in values
        }
        for name in ("simulated", "change"):
            for key, label in ("mean", name), ("ci95", f"{name}_ci95"):
                columns[label] = {index: x[key] for index, x in values.get(name, {}).items()}
        frame = pd.DataFrame({name: [x.get(i) for i in INDICES] for name, x in columns.items()})
        frame.index = pd.Index(INDICES, name="index")
        return frame.dropna(how="all").dropna(how="all", axis=1).astype(float)

    def _repr_html_(self) -> str:
        from ...world.outputs.notebook_html import warnings_html

        reasons = "".join(f"<p>{escape(reason)}</p>" for reason in self.reasons)
        return warnings_html(self.warnings) + self.to_frame().to_html(na_rep="") + reasons


def assess(
    subject: "Feeder | ScenarioLike",
    policy: "PolicyLike | None" = None,
    *,
    years: int | None = None,
    seed: int = 0,
    runs: int | None = None,
    progress: Progress = None,
) -> Reliability:
    """Calculate the indices of a feeder, or of a scenario with lots. `years` adds Monte Carlo."""
    if isinstance(subject, str | PathLike) and names_a_feeder(fspath(subject)):
        subject = load_feeder(subject)
    if isinstance(subject, Feeder):
        subject.check_failure_rates()
        if policy is not None or runs is not None:
            raise InputError(
                "a feeder without a scenario has no lots, so the arguments policy and runs do not "
                "apply. Remove them, or give a scenario."
            )
        simulated = None
        if years is not None:
            simulated = simulate_years(subject, years, seed=seed, progress=progress)
        return Reliability(analyse(subject), simulated=simulated)
    lots = lot_states(subject, policy, seed=seed, runs=runs)
    lots.feeder.check_failure_rates()
    found = Reliability(analyse(lots.feeder), lots, lots.hourly())
    if years is None:
        return found
    alone = simulate_years(lots.feeder, years, seed=seed)
    return replace(found, simulated=lots.simulate(years, seed, progress), without_lots=alone)


def names_a_feeder(subject: str) -> bool:
    """Return whether a name or a path refers to a feeder rather than a scenario."""
    path = Path(subject).expanduser()
    if subject in FEEDERS or (
        path.is_file() and (path.stem.lower() in ("sections", "loads") or path.suffix == ".json")
    ):
        return True
    if path.is_dir() and any(file.stem.lower() in ("sections", "loads") for file in path.iterdir()):
        return True
    from ...world.scenario.loading import scenario_names

    if subject in scenario_names() or path.is_file() or path.suffix.lower() == ".toml":
        return False
    if path.is_dir():
        return True
    if subject.lower() in scenario_names():
        return False
    hint = did_you_mean(subject, [*FEEDERS, *scenario_names()])
    raise InputError(f"{subject!r} is not a feeder, a scenario, a folder or a file. {hint}")


def lot_states(
    scenario: "ScenarioLike",
    policy: "PolicyLike | None" = None,
    *,
    seed: int = 0,
    runs: int | None = None,
    workers: int | None = None,
) -> LotStates:
    """Run a scenario with no outage, by default 30 times, or once if nothing in it is random."""
    from ...world.inputs.feeder import check_busbars, feeder_clock_h
    from ...world.inputs.reading import read_inputs
    from ...world.scenario.loading import load_scenario
    from ..comparison.metric_arrays import MetricArrays
    from ..workers.replications import replicate

    scenario = load_scenario(scenario)
    if (settings := scenario.feeder) is None:
        raise InputError(
            f"the scenario {scenario.name!r} has no [feeder] table. Add one, and a bus for each "
            "lot, as in --set feeder.name=abc --set lots.bus=C."
        )
    without_outages = {
        "feeder.outages": (),
        "feeder.random_outages": False,
        "feeder.power_flow": False,
        "log": "full",
    }
    inputs = read_inputs(scenario.changed(without_outages))
    check_busbars(inputs.feeder, inputs.sites)
    period_h = settings.repeat_h or _period_h(inputs)
    clock_h = feeder_clock_h(inputs.feeder, inputs.calendar)
    measure = partial(_states_of, rule=settings.island, period_h=period_h, clock_h=clock_h)
    runs = (DEFAULT_RUNS if inputs.varies else 1) if runs is None else runs
    found = replicate({0: (inputs, policy)}, runs, seed=seed, measure=measure, workers=workers)[0]
    names, messages, records, power, peaks_kw = zip(*found, strict=True)
    arrays = MetricArrays({"sweep": {}, "policies": names[:1], "seed": seed, "runs": runs})
    for number, of_run in enumerate(messages, seed):
        arrays.add({"point": 0, "policy": names[0], "seed": number, "metrics": {}, **of_run})
    notes = [
        *arrays.notes(),
        f"The lots' simulated operation is assumed to repeat every {period_h} h.",
    ]
    if settings.outages:
        notes.append(
            "The outages in feeder.outages are ignored, because yearly indices come from failure "
            "rates."
        )
    busbars = {site.name: site.bus or "" for site in inputs.sites}
    days = [pooled(of_lot) for of_lot in zip(*power, strict=True)]
    return LotStates(
        inputs.feeder,
        settings.island,
        names[0],
        busbars,
        period_h,
        list(records),
        days,
        **warnings_first(notes),
        peak_kw=dict(zip(busbars, np.max(peaks_kw, axis=0).tolist(), strict=True)),
    )


def _states_of(
    result: "Result", rule: IslandRule, period_h: int, clock_h: float
) -> tuple[str, dict[str, list[str]], list[LotRecord], list[LotPower], list[float]]:
    from .lot_records import lot_power, lot_records

    records = lot_records(result, rule, period_h, clock_h)
    messages = {key: result.summary[key] for key in ("notes", "warnings")}
    peaks_kw = [lot["peak_import_kw"] for lot in result.summary["lots"].values()]
    return result.policy, messages, records, lot_power(result, period_h, clock_h), peaks_kw


def pooled(runs: Sequence[LotPower]) -> LotPower:
    """Combine the days of several runs of one lot into one sample."""
    busbars, power_kw, charging = zip(*runs, strict=True)
    return LotPower(busbars[0], np.vstack(power_kw), np.vstack(charging))


def _period_h(inputs: "Inputs") -> int:
    """Return the hours in the days on which cars arrive. The run may last longer than these."""
    days = max(1, ceil((inputs.calendar.horizon_h - 1) / 24))  # An hour less, for a 25-hour day.
    if inputs.log is None:
        days = min(days, max((g.days for g in inputs.scenario.population), default=days))
    return 24 * days
