"""Comparing policies over seeds and settings, with results stored as they finish."""

import json
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from ...agents.contracts import Contract
from ...agents.policies import Policy
from ...grid.basics.errors import InputError
from ...world.inputs.reading import read_inputs
from ...world.result import Result
from ...world.scenario.loading import ScenarioLike, load_scenario
from ...world.scenario.neighbours import OwnerGraph, is_networkx
from ...world.scenario.settings import PolicyLike, Scenario, policy_name
from ..plots.export import png_figure, write_csv
from ..workers.dispatch import Dispatcher
from ..workers.jobs import Job, ReplicationFailure, assignment, make_job, without_flows
from ..workers.progress import progress_bar
from ..workers.replications import checked_seeds, flat_metrics
from . import study_folder
from .fingerprints import fingerprint
from .metric_arrays import MetricArrays, label, object_name, points_of
from .result import Comparison

Policies = Iterable[PolicyLike] | Mapping[str, PolicyLike]
MAX_FAILURES = 10


def compare(
    scenario: ScenarioLike,
    policies: Policies,
    runs: int,
    seed: int = 0,
    *,
    sweep: Mapping[str, Iterable[Any]] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool | None = None,
) -> Comparison:
    """Run every policy on the same `runs` sets of drivers, for each combination in `sweep`.

    Args:
        policies: Names, classes or instances, or a dict of them under labels of your choice.
            Several names may also be given in one string, such as `"edf,llf"`.
        sweep: The values to try for each setting, such as `{"lots.spaces": [50, 100]}`.
        out: A folder in which each run is saved as it finishes. Repeat the call to resume.
        workers, scheduler, progress: As for `replicate`.
    """
    study = Study(scenario, policies, checked_seeds(runs, seed, workers, scheduler), sweep or {})
    return study.run(workers, scheduler, None if out is None else Path(out), overwrite, progress)


class Study:
    """The jobs of a comparison: one for each point of the sweep and each policy.

    `arguments` are the scenario's arguments for `parkwatt run`, which error messages quote.
    """

    def __init__(
        self,
        source: ScenarioLike,
        policies: Policies,
        seeds: range,
        sweep: Mapping[str, Iterable[Any]],
        arguments: Sequence[str] | None = None,
    ) -> None:
        self._scenario, self._seeds = load_scenario(source), seeds
        self._policies = _named(policies)
        self._sweep = {key: _swept(key, values) for key, values in sweep.items()}
        points = points_of(self._sweep)
        self._jobs: list[Job] = []
        for point, scenario in [(point, _changed(self._scenario, point)) for point in points]:
            inputs = without_flows(read_inputs(scenario))
            for policy in self._policies.values():
                job = make_job(source, inputs, policy, _metrics_and_notes)
                self._jobs.append(replace(job, arguments=arguments or job.arguments, changes=point))

    def run(
        self,
        workers: int | None,
        scheduler: Any,
        out: Path | None,
        overwrite: bool,
        progress: bool | None,
    ) -> Comparison:
        """Run the replications that are not yet saved in `out`, and return the comparison."""
        record = self._record() | (self._fingerprints() if out else {})
        arrays = MetricArrays(record)
        with ExitStack() as stack:
            save_row = None
            if out:
                save_row = stack.enter_context(
                    study_folder.recording(out, record, overwrite, arrays.add)
                )
            self._run_missing(arrays, save_row, workers, scheduler, progress)
            comparison = Comparison(record, arrays)
            if out:
                _write_outputs(comparison, out)
        return comparison

    def _run_missing(
        self,
        arrays: MetricArrays,
        save_row: Callable[[study_folder.Row], None] | None,
        workers: int | None,
        scheduler: Any,
        progress: bool | None,
    ) -> None:
        names = list(self._policies)
        done = arrays.done.reshape(len(self._jobs), -1)
        todo = [(np.flatnonzero(~row) + self._seeds.start).tolist() for row in done]
        outcomes = Dispatcher(self._jobs, todo).outcomes(workers, scheduler)
        failures: list[tuple[int, int, ReplicationFailure]] = []
        with closing(outcomes), progress_bar(int(done.sum()), done.size, progress) as advance:
            for job, seed, outcome in outcomes:
                if isinstance(outcome, ReplicationFailure):
                    failures.append((job, seed, outcome))
                    # If runs are being saved, continue after a failure, so that one bad seed does
                    # not stop a long study.
                    if outcome.bad_input or not save_row or len(failures) == MAX_FAILURES:
                        break
                    continue
                point, policy = divmod(job, len(names))
                row = {"point": point, "policy": names[policy], "seed": seed, **outcome}
                if save_row:
                    save_row(row)
                arrays.add(row)
                advance(1)
        if failures:
            failures.sort()
            reports = [self._jobs[job].report(seed, failure) for job, seed, failure in failures]
            raise failures[0][2].exception("\n".join(reports))

    def _record(self) -> dict[str, Any]:
        oracles = [name for name, p in self._policies.items() if policy_name(p) == "oracle"]
        return {
            "format_version": study_folder.FORMAT_VERSION,
            "name": self._scenario.name,
            "currency": self._jobs[0].inputs.currency,
            "policies": list(self._policies),
            "optimum": oracles[0] if oracles else None,
            "sweep": {key: _recorded(values) for key, values in self._sweep.items()},
            "runs": len(self._seeds),
            "seed": self._seeds.start,
        }

    def _fingerprints(self) -> dict[str, Any]:
        count = len(self._policies)
        points = [job.inputs for job in self._jobs[::count]]
        settings: list[Any] = [(i.scenario, i.scenario.model_dump_json(), i.hashes) for i in points]
        settings += [(i.owner_kinds, i.price_rules) for i in points]
        return {
            "parkwatt": version("parkwatt"),
            "scenario": self._scenario.model_dump(mode="json", exclude_none=True),
            "input_hashes": {path: h for inputs in points for path, h in inputs.hashes.items()},
            "scenario_fingerprint": fingerprint(settings),
            "policy_fingerprints": {
                name: fingerprint(job.policy)
                for name, job in zip(self._policies, self._jobs, strict=False)
            },
        }


def _metrics_and_notes(result: Result) -> dict[str, Any]:
    messages = {key: result.summary[key] for key in ("notes", "warnings")}
    return {"metrics": flat_metrics(result), **messages}


def _named(policies: Policies) -> dict[str, PolicyLike]:
    if isinstance(policies, str) and not os.path.isfile(policies.rpartition(":")[0]):
        policies = [name.strip() for name in policies.split(",") if name.strip()]
    elif isinstance(policies, str | type | Policy):
        policies = [policies]
    if isinstance(policies, Mapping):
        named = {str(name): policy for name, policy in policies.items()}
    else:
        named = {}
        for policy in policies:
            if (name := policy_name(policy)) in named:
                hint = (
                    ""
                    if isinstance(policy, str)
                    else " To compare two versions, label them in a dict: {label: policy}."
                )
                raise InputError(f"the policy {name} is listed twice.{hint}")
            named[name] = policy
    if not named:
        raise InputError("the list of policies is empty. Name at least one, such as uncontrolled.")
    return named


def _swept(key: str, values: Iterable[Any]) -> list[Any]:
    if key == "policy":
        raise InputError(
            "the policy cannot be swept. List the policies to compare in --policies instead."
        )
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"the sweep of {key} needs a list of values, not {values!r}.")
    plain = [_plain(value) for value in values]
    labels = list(map(label, _recorded(plain)))
    if not plain:
        raise InputError(f"the sweep of {key} has no values. Give at least one, as in {key}=1,2.")
    if twice := [value for value in labels if labels.count(value) > 1]:
        raise InputError(
            f"the sweep of {key} has the value {twice[0]} twice. Give each value once."
        )
    return plain


def _recorded(values: list[Any]) -> list[Any]:
    """Convert swept values to JSON data. Objects that share a name are numbered: `Copier (2)`."""
    recorded = json.loads(json.dumps(values, default=object_name))
    numbered = []
    for position, name in enumerate(recorded):
        namesakes = [values[earlier] for earlier in range(position) if recorded[earlier] == name]
        distinct = namesakes and values[position] not in namesakes and isinstance(name, str)
        numbered.append(f"{name} ({len(namesakes) + 1})" if distinct else name)
    return numbered


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if is_networkx(value):
        return OwnerGraph.from_networkx(value)
    # A contract's class matters.
    if isinstance(value, BaseModel) and not isinstance(value, Contract):
        return value.model_dump(exclude_none=True)
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _changed(scenario: Scenario, point: Mapping[str, Any]) -> Scenario:
    try:
        return load_scenario(scenario, point)
    except InputError as error:
        where = ", ".join(assignment(key, value) for key, value in point.items())
        raise InputError(f"in the sweep at {where}: {error}") from None


def _write_outputs(comparison: Comparison, folder: Path) -> None:
    for name in study_folder.TABLES:
        if len(frame := getattr(comparison, name)):
            with study_folder.replacing(folder / f"{name}.csv") as path:
                write_csv(frame, path)
    with study_folder.replacing(folder / study_folder.FIGURE) as path:
        _draw(comparison, path)


def _draw(comparison: Comparison, path: Path) -> None:
    """Save a figure of the profit, its paired differences, and the unmet energy."""
    from .figures import plot_comparison

    count = len(comparison.policies)
    difference = [("profit", True)] if count > 1 or len(comparison.sweep_differences) else []
    panels = [("profit", False), *difference, ("energy_kwh.unmet", False)]
    height = 3.8 if comparison.sweep else 1.5 + 0.4 * count
    with png_figure(path, (9, height * len(panels))) as figure:
        for ax, (metric, paired) in zip(figure.subplots(len(panels)), panels, strict=True):
            plot_comparison(comparison, metric, paired=paired, ax=ax)
