"""A run's summary and log, held in memory or loaded from a folder."""

import json
import os
import platform
from collections.abc import Callable, Mapping
from datetime import datetime
from functools import cache, cached_property, partial
from importlib.metadata import version
from pathlib import Path, PurePath
from typing import Any, Self

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ...grid.basics.calendar import Calendar
from ...grid.basics.errors import InputError
from ...grid.basics.user_code import has_run, split_reference
from ...grid.feeder.radial_feeder import Feeder
from ...grid.feeder.state import FeederState
from ..inputs.run_inputs import Inputs
from ..scenario.neighbours import OwnerGraph
from ..scenario.settings import Scenario
from .log_tables import TABLES, JournalChunk
from .migrations import upgrade_summary, upgraded_table
from .notebook_html import blocks_html
from .overview import overview
from .saving import RECORD, read_record, staged_folder, write_record
from .voltages import RunPowerFlow, lot_loads

FORMAT_VERSION = 1
_RECORD_KEYS = ("scenario", "policy", "seed", "summary", "calendar", "currency", "lots")


class LoggedRun:
    """A run's summary and its log. Each table is a pandas DataFrame, built on first use.

    Attributes:
        record: The contents of `run.json`. An unsaved run has no `versions` or `files`.
        summary: The totals, as `parkwatt run --json` prints them.
    """

    def __init__(
        self, record: dict[str, Any], tables: Callable[[str], pa.Table], trust: bool = True
    ) -> None:
        self.record, self._tables, self._trust = record, tables, trust
        self.summary: dict[str, Any] = record["summary"]

    def __repr__(self) -> str:
        what = f"{self.name!r} under {self.policy}, seed {self.seed}"
        return f"<Result of {what}: profit {self.currency}{self.profit:,.2f}>"

    def _repr_html_(self) -> str:
        return blocks_html(
            heading(self),
            overview(self.summary, self.currency),
            self.summary["notes"],
            self.summary["warnings"],
        )

    @property
    def name(self) -> str:
        """The scenario's name."""
        return self.record["scenario"]["name"]

    @property
    def policy(self) -> str:
        """The policy's name."""
        return self.record["policy"]

    @property
    def seed(self) -> int:
        """The seed that repeats this run."""
        return self.record["seed"]

    @property
    def currency(self) -> str:
        """The currency symbol of all amounts, or an empty string if it is unknown."""
        return self.record["currency"]

    @property
    def between_steps(self) -> bool:
        """Whether power also changed between steps, when cars arrived or became full."""
        return self.record.get("between_steps", False)

    @property
    def profit(self) -> float:
        """The profit of all lots together."""
        return self.summary["profit"]

    @property
    def metrics(self) -> dict[str, float]:
        """The summary's numbers under dotted keys, such as `"lines.grid_sales"`."""
        return flattened(self.summary)

    @cached_property
    def scenario(self) -> Scenario:
        """The scenario. A contract in a user's file is run only if loaded with `trust`."""
        values = self.record["scenario"]
        contract = values.get("contract", "")
        name = contract.get("name", "") if isinstance(contract, dict) else contract
        if (file := split_reference(str(name))[0]) and not (self._trust or has_run(file)):
            raise InputError(
                f"building this run's scenario would run the Python file {file}. If you trust it, "
                'use Result.load(folder, trust=True). record["scenario"] has the settings as data.'
            )
        return Scenario(**values)

    @cached_property
    def calendar(self) -> Calendar:
        """The run's dates and steps."""
        values = self.record["calendar"]
        start = values["start"] and datetime.fromisoformat(values["start"])
        naive = values.get("naive", False)
        return Calendar(start, values["tz"], values["horizon_h"], values["step_minutes"], naive)

    @cached_property
    def events(self) -> pd.DataFrame:
        """Everything that happened at an instant, payments included, in order."""
        return self._frame("events", "time_h")

    @cached_property
    def flows(self) -> pd.DataFrame:
        """One row for each plugged car in each step: its score, request, power and any limit."""
        return self._frame("flows", "start_h")

    @cached_property
    def meter(self) -> pd.DataFrame:
        """One row for each lot in each step: power, energy, prices and limits."""
        return self._frame("meter", "start_h")

    @cached_property
    def visits(self) -> pd.DataFrame:
        """One row for each booking: what was declared, what happened, and the energy."""
        return self._frame("visits", None)

    @cached_property
    def payments(self) -> pd.DataFrame:
        """The events that move money."""
        rows = self.events[self.events["kind"] == "payment"]
        return rows.drop(columns=["kind", "energy_kwh"]).reset_index(drop=True)

    @cached_property
    def supply(self) -> pd.DataFrame:
        """One row for each change of a feeder's fault, tie, section, node, load point or lot."""
        return self._frame("supply", "time_h")

    @cached_property
    def reasons(self) -> pd.DataFrame:
        """The reason for each decision, with its figures and the period in which it applied."""
        rows = self._frame("reasons", "start_h")
        rows = rows.sort_values("start_h", kind="stable", ignore_index=True)
        return rows.assign(figures=pd.Series([*map(json.loads, rows["figures"])], dtype=object))

    @cached_property
    def feeder(self) -> Feeder | None:
        """The feeder as it was read for this run, if the scenario has one."""
        values = self.record.get("feeder")
        return Feeder.from_dict(values) if values else None

    @cached_property
    def owner_graph(self) -> Any:
        """The networkx graph of neighbours among the owners, or None if the run had none."""
        values = self.record.get("owner_graph")
        return OwnerGraph(**values).to_networkx() if values else None

    def feeder_state(self, time_h: float) -> FeederState:
        """Return what was without supply or islanded, after all the events at `time_h`."""
        changes = self.supply[self.supply["time_h"] <= time_h]
        columns = ["kind", "name", "status", "dark_share", "power_kw"]
        return FeederState.after(changes[columns].itertuples(index=False, name=None))

    @cached_property
    def power_flow(self) -> RunPowerFlow:
        """Voltages, currents and losses in every interval. The feeder must have impedances."""
        if self.feeder is None:
            raise InputError("this run has no feeder. Add one, as in --set feeder.name=ieee33.")
        busbars = {site["name"]: site["bus"] for site in self.record["lots"]}
        if None in busbars.values():
            raise InputError("a power flow needs the busbar of each lot. Set lots.bus.")
        switched = self.supply[self.supply["kind"].isin(["section", "node", "tie"])]
        states = {time_h: self.feeder_state(time_h) for time_h in switched["time_h"].unique()}
        lots = lot_loads(self.meter, busbars)
        until_h = self.meter["end_h"].max()
        return RunPowerFlow(self.feeder, self.calendar, lots, states, until_h)

    def _frame(self, name: str, time_column: str | None) -> pd.DataFrame:
        frame = self._tables(name).to_pandas()
        if time_column and self.calendar.start:
            frame.insert(0, "time", self.calendar.times(frame[time_column].to_numpy()))
        return frame

    def save(self, out: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Write the run to a folder. The folder is created only if all of it can be written."""
        with staged_folder(out, overwrite) as folder:
            for name in TABLES:
                pq.write_table(self._tables(name), folder / f"{name}.parquet")
            write_run_record(folder, self.record)

    @classmethod
    def load(cls, folder: str | os.PathLike[str], *, trust: bool = False) -> Self:
        """Open a saved run. No code is run, unless `trust` lets `scenario` run its contract."""
        record = read_record(Path(folder), FORMAT_VERSION, _RECORD_KEYS)
        try:
            upgrade_summary(record["summary"])
        except (KeyError, TypeError, AttributeError) as error:
            raise InputError(
                f"{Path(folder, RECORD)} is damaged: its summary is incomplete."
            ) from error
        return cls(record, partial(_read_table, Path(folder).resolve(), record), trust)


RunLike = LoggedRun | str | os.PathLike[str]


def place_of(scenario: Mapping[str, Any]) -> str:
    """Return a scenario's name for titles. The built-in `replay` takes the name of its log."""
    files = scenario.get("sessions", {}).get("files", ())
    if scenario["name"] != "replay" or not files:
        return scenario["name"]
    names = [PurePath(file).name.partition(".")[0] for file in files]
    return names[0] + " and others" * (len(names) > 1)


def heading(run: LoggedRun) -> str:
    """Return a line that names the scenario, the policy and the seed."""
    return f"{run.name} under {run.policy}, seed {run.seed}"


def opened(run: RunLike) -> LoggedRun:
    """Return the given result, or load it if a folder is given."""
    if isinstance(run, str | os.PathLike):
        return LoggedRun.load(run)
    if not isinstance(run, LoggedRun):
        raise InputError(f"give a run's Result or its folder, not a {type(run).__name__}.")
    return run


def _read_table(folder: Path, record: Mapping[str, Any], name: str) -> pa.Table:
    path = folder / f"{name}.parquet"
    if name == "reasons" and path.name not in record.get("files", ()) and not path.exists():
        return TABLES[name](JournalChunk())  # an earlier release saved the run
    try:
        return upgraded_table(name, pq.ParquetFile(path).read(), record["lots"])
    except (OSError, pa.ArrowException) as error:
        problem = "damaged" if path.exists() else "missing"
        raise InputError(f"{path} is {problem}, so the saved run cannot be read.") from error


def flattened(summary: Mapping[str, Any], prefix: str = "") -> dict[str, float]:
    """Flatten the numbers in nested dicts into one dict with dotted keys."""
    flat: dict[str, float] = {}
    for key, value in summary.items():
        if isinstance(value, Mapping):
            flat |= flattened(value, f"{prefix}{key}.")
        elif isinstance(value, int | float):
            flat[prefix + key] = value
    return flat


def run_record(
    inputs: Inputs, policy: str, seed: int, hashes: dict[str, str], summary: dict[str, Any]
) -> dict[str, Any]:
    """Collect the data that is needed to understand a run and to repeat it."""
    calendar = inputs.calendar
    return {
        "format_version": FORMAT_VERSION,
        "policy": policy,
        "seed": seed,
        "summary": summary,
        "currency": inputs.currency,
        "calendar": {
            "start": calendar.start and calendar.start.isoformat(),
            "tz": calendar.tz,
            "horizon_h": calendar.horizon_h,
            "step_minutes": calendar.step_minutes,
            "naive": calendar.naive,
        },
        "lots": [site.model_dump(mode="json") for site in inputs.sites],
        "scenario": inputs.scenario.model_dump(mode="json", exclude_none=True),
        "feeder": inputs.feeder and inputs.feeder.to_dict(),
        "input_hashes": hashes,
    }


def write_run_record(folder: Path, record: dict[str, Any]) -> None:
    """Write `run.json`. Package versions are looked up only here, because that is slow."""
    write_record(folder, record | {"versions": record.get("versions") or _versions()})


@cache
def _versions() -> dict[str, str]:
    names = ("parkwatt", "mesa", "simpy", "numpy", "pandas", "highspy", "pymoo")
    return {"python": platform.python_version(), **{name: version(name) for name in names}}
