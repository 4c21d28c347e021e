"""Jobs that run one replication, and the error messages for those that fail."""

import copy
import os
import pickle
import shlex
import time
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, NamedTuple, Protocol

import cloudpickle

from ...agents.policies import POLICIES
from ...grid.basics.errors import InputError
from ...world.inputs.run_inputs import Inputs
from ...world.model import Simulation
from ...world.result import Result
from ...world.scenario.settings import PolicyLike, Scenario, policy_name
from ...world.scenario.toml_writer import toml_value


class ReplicationFailure(NamedTuple):
    """The error of a failed replication, as text, because some exceptions cannot be pickled."""

    message: str
    traceback: str = ""
    bad_input: bool = False

    def exception(self, message: str) -> Exception:
        """Return the exception to raise, with the worker's traceback as a note."""
        error = InputError(message) if self.bad_input else ReplicationError(message)
        if self.traceback:
            error.add_note(self.traceback)
        return error


class ReplicationError(RuntimeError):
    """An exception or a crash in a replication. The message says how to repeat the run."""


class SeededWork(Protocol):
    """The interface of anything that a worker can run with a seed."""

    def attempt(self, seed: int) -> Any:
        """Return the result, or a `ReplicationFailure`."""


def result_or_failure(work: Callable[[], Any]) -> Any:
    """Return what a function returns, or a `ReplicationFailure` if it raises."""
    try:
        return work()
    except InputError as error:
        return ReplicationFailure(str(error), bad_input=True)
    except (Exception, SystemExit) as error:
        return ReplicationFailure(f"{type(error).__name__}: {error}", traceback.format_exc())


@dataclass(frozen=True)
class Job:
    """A scenario and a policy, ready to be run under any seed in any process.

    Attributes:
        name: The value for `--policy`, or None if the policy exists only in Python.
        arguments: The scenario's arguments for `parkwatt run`, or None if it exists only in Python.
        changes: The settings that a sweep changes in that scenario.
    """

    inputs: Inputs
    policy: PolicyLike
    measure: Callable[[Result], Any]
    name: str | None
    arguments: Sequence[str] | None
    changes: Mapping[str, Any] = field(default_factory=dict)

    def attempt(self, seed: int) -> Any:
        """Run with a seed, and return the result of `measure` or a `ReplicationFailure`."""
        return result_or_failure(
            lambda: self.measure(Simulation(self.inputs, copy.deepcopy(self.policy), seed).run())
        )

    def command(self, seed: int) -> str:
        """Return the shell command, or else the Python call, that repeats one replication."""
        if self.name is None or self.arguments is None:
            changed = f".changed({dict(self.changes)!r})" if self.changes else ""
            policy = repr(self.name) if self.name else policy_name(self.policy)
            source = repr(self.arguments[0]) if self.arguments else "scenario"
            source = f"load_scenario({source}){changed}" if changed else source
            return f"run({source}, {policy}, seed={seed})"
        sets = [word for item in self.changes.items() for word in ("--set", assignment(*item))]
        words = [*self.arguments, *sets, "--policy", self.name, "--seed", str(seed)]
        return shlex.join(["parkwatt", "run", *words])

    def report(self, seed: int, failure: ReplicationFailure) -> str:
        """Describe a failure and how to repeat it."""
        what = f"{self.name or policy_name(self.policy)} with seed {seed}"
        return f"{what}: {failure.message}\nRepeat it with: {self.command(seed)}"


def assignment(key: str, value: Any) -> str:
    """Format a setting as the argument of `--set`."""
    return f"{key}={'none' if value is None else toml_value(value)}"


def make_job(
    source: object, inputs: Inputs, policy: PolicyLike | None, measure: Callable[[Result], Any]
) -> Job:
    """Check the policy and create a job. A policy from a file is loaded here, once."""
    policy = inputs.scenario.policy if policy is None else policy
    name = policy if isinstance(policy, str) else None
    arguments = [os.fspath(source)] if isinstance(source, str | os.PathLike) else None
    return Job(inputs, portable_policy(inputs.scenario, policy), measure, name, arguments)


def portable_policy(scenario: Scenario, policy: PolicyLike) -> PolicyLike:
    """Check a policy. If it is in a file, return its class, because a worker may lack the file."""
    made = scenario.make_policy(policy)
    from_file = isinstance(policy, str) and POLICIES.proper(policy) not in POLICIES.names
    return type(made) if from_file else policy


def without_flows(inputs: Inputs) -> Inputs:
    """Return inputs that do not log each car's power, for runs that need only a summary."""
    return replace(inputs, scenario=inputs.scenario.model_copy(update={"log": "events"}))


@lru_cache(maxsize=8)
def _deserialise(payload: bytes) -> SeededWork:
    return pickle.loads(payload)


def run_batch(payload: bytes, seeds: Sequence[int]) -> tuple[bytes, float]:
    """Run seeds in a worker. Return the pickled outcomes and the mean seconds per run."""
    job = _deserialise(payload)
    started = time.perf_counter()
    outcomes = [job.attempt(seed) for seed in seeds]
    return cloudpickle.dumps(outcomes), (time.perf_counter() - started) / len(seeds)
