"""Run one scenario at several sizes, on the same drivers."""

import copy
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...agents.hardware.premises import PremisesProfiles
from ...agents.settings.equipment import Battery
from ...agents.settings.site import Site
from ...grid.basics.arrays import Floats
from ...grid.basics.errors import InputError, WarningNote
from ...world.inputs.run_inputs import Inputs
from ...world.outputs.logged_run import flattened
from ...world.outputs.typical_day import typical_day
from ...world.result import Result
from ...world.scenario.settings import PolicyLike
from ..costs.equipment import solar_rating_kw
from ..workers.confidence_intervals import mean_ci95
from ..workers.replications import replicate
from .daily_service import DailyService
from .delivery_bound import EnergyRequests

ROUNDING = 1e-9  # of a share


class Trial(NamedTuple):
    """The results of one run that a search needs.

    Attributes:
        cars_kw: For a limit, each lot's charging power in each step.
        borrowed_share: The share of the energy wanted that came from the batteries' initial charge,
            and that the connection had no room to put back.
    """

    summary: dict[str, Any]
    requests: EnergyRequests | None
    day_kw: Floats | None
    service: DailyService
    cars_kw: dict[str, Floats]
    borrowed_share: float


def _trial_of(
    result: Result, sites: Sequence[Site], requests: bool, day: bool, power: bool
) -> Trial:
    service = DailyService.of(result)
    return Trial(
        result.summary,
        EnergyRequests.of(result) if requests else None,
        typical_day(result, "imported_kwh") if day else None,
        service,
        _cars_kw(result) if power else {},
        _borrowed_kwh(result, sites) / (service.wanted_kwh.sum() or math.inf),
    )


def _cars_kw(result: Result) -> dict[str, Floats]:
    """Return what is left of each lot's metered power after its building, panels and battery."""
    signs = {"imported": 1, "exported": -1, "bought": 1, "sold": -1}
    signs |= {"building": -1, "unserved": 1, "solar": 1, "battery": -1}
    edges_h, found = result.calendar.edges_h, {}
    for lot, rows in result.meter.groupby("lot"):
        net_kwh = sum(sign * rows.get(f"{name}_kwh", 0.0) for name, sign in signs.items())
        so_far_kwh = np.interp(edges_h, rows["end_h"], np.cumsum(net_kwh), left=0.0)
        found[str(lot)] = np.diff(so_far_kwh) / np.diff(edges_h)
    return found


def _borrowed_kwh(result: Result, sites: Sequence[Site]) -> float:
    borrowed_kwh = 0.0
    for site in sites if "battery_stored_kwh" in result.meter else ():
        if site.battery:
            rows = result.meter[result.meter["lot"] == site.name]
            room_kwh = rows["import_limit_kw"] * (rows["end_h"] - rows["start_h"])
            spare_kwh = (room_kwh - rows["imported_kwh"]).clip(lower=0).sum()
            lost_kwh = site.battery.start_kwh - rows["battery_stored_kwh"].iloc[-1]
            lost_kwh -= rows["exported_kwh"].sum()  # what was sold did not serve the cars
            borrowed_kwh += max(lost_kwh - spare_kwh * site.battery.charge_efficiency, 0.0)
    return borrowed_kwh


class Trials:
    """Runs the sizes that a search asks for, and keeps their results."""

    def __init__(
        self, inputs: Inputs, what: str, policy: PolicyLike, runs: int, **pool: Any
    ) -> None:
        """`pool` holds the seed, the workers and so on, as `replicate` takes them."""
        self.inputs, self.what, self._policy = inputs, what, policy
        self._replicate: Callable[..., Any] = partial(replicate, runs=runs, **pool)
        self.done: dict[float, list[Trial]] = {}

    def on(self, inputs: Inputs) -> "Trials":
        """Return separate trials of other inputs, with the same policy and seeds."""
        other = copy.copy(self)
        other.inputs, other.done = inputs, dict(self.done) if inputs is self.inputs else {}
        return other

    def at(self, value: float) -> list[Trial]:
        """Return the runs at one size."""
        if value not in self.done:
            requests = self.what == "spaces"
            self.done[value] = self.run(self.sized(value), self._policy, requests=requests)
        return self.done[value]

    def run(
        self,
        inputs: Inputs,
        policy: PolicyLike | None = None,
        requests: bool = False,
        day: bool = False,
    ) -> list[Trial]:
        """Run any inputs under all the seeds."""
        measure = partial(
            _trial_of, sites=inputs.sites, requests=requests, day=day, power=self.what == "limit"
        )
        return self._replicate({0: (inputs, policy or self._policy)}, measure=measure)[0]

    def sized(self, value: float | None) -> Inputs:
        """Return the inputs with every lot at one size. None means unlimited."""
        inputs = self.inputs
        sites = tuple(site.model_copy(update=self._changes(site, value)) for site in inputs.sites)
        profiles, earlier = dict(inputs.profiles), dict(inputs.earlier_profiles)
        for site in inputs.sites if self.what == "solar" else ():
            for by_lot in (found for found in (profiles, earlier) if site.name in found):
                building_kw, solar_kw = by_lot[site.name]
                scaled_kw = solar_kw * (value or 0.0) / self.solar_kw(site)
                by_lot[site.name] = PremisesProfiles(building_kw, scaled_kw)
        return replace(inputs, sites=sites, profiles=profiles, earlier_profiles=earlier)

    def _changes(self, site: Site, value: float | None) -> dict[str, Any]:
        if self.what == "battery":
            given = site.battery or Battery(kwh=0.0)
            size = {"kwh": value, "kw": (value or 0.0) / battery_hours(site)}
            return {"battery": given.model_copy(update=size)}
        return {"limit": {"import_limit_kw": value}, "spaces": {"spaces": value}}.get(self.what, {})

    def solar_kw(self, site: Site) -> float:
        """Return the size of a lot's solar array: its rating, or else its highest output."""
        if not (size_kw := solar_rating_kw(self.inputs, site)):
            raise InputError(
                f"the solar panels of {site.name!r} have no output in this run, so they cannot be "
                "sized."
            )
        return size_kw


def battery_hours(site: Site) -> float:
    """Return how long a lot's kind of battery takes to empty at full power."""
    given = site.battery
    return given.kwh / given.power_kw if given and given.kwh and given.power_kw else 2.0


def summarised(trials: Sequence[Trial]) -> dict[str, Any]:
    """Return the mean `summary` of some runs, and `ci95`, the half-widths of its main figures."""
    summaries = [trial.summary for trial in trials]
    if len(trials) == 1:
        return {"summary": summaries[0]}
    flat = [flattened(summary) for summary in summaries]
    chief = ("delivered_share", "peak_import_kw", "bill.total")
    return {
        "summary": _mean(summaries),
        "ci95": {k: mean_ci95([f[k] for f in flat])[1] for k in chief},
    }


def _mean(values: Sequence[Any]) -> Any:
    first = next(value for value in values if value is not None)
    if isinstance(first, Mapping):
        keys = dict.fromkeys(key for value in values for key in value or ())
        return {key: _mean([(value or {}).get(key) for value in values]) for key in keys}
    if isinstance(first, int | float):
        return float(np.mean([value or 0.0 for value in values]))
    return first


def notes_of(trial: Trial) -> list[str]:
    """Return a run's notes, with its warnings marked."""
    said = trial.summary
    return [WarningNote(note) if note in said["warnings"] else note for note in said["notes"]]


def delivered_share(trials: list[Trial], side: int = 0) -> float:
    """Return the mean delivered share or an end of its interval, less `borrowed_share`."""
    shares = [trial.summary["delivered_share"] - trial.borrowed_share for trial in trials]
    mean, half = mean_ci95(shares)
    return mean + (side and side * half) + ROUNDING
