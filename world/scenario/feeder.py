"""The [feeder] table of a scenario, and its wiring into a simulation."""

from collections.abc import Sequence
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import field_validator, model_validator

from ...agents.hardware.site import Site
from ...agents.network.control_room import ControlRoom
from ...grid.basics.calendar import Calendar
from ...grid.basics.errors import InputError
from ...grid.basics.settings import Settings, setting
from ...grid.feeder.faults import YEAR_H, Outage, sample_outages
from ...grid.feeder.graph import Feeder
from ...grid.feeder.island import IslandRule
from ...grid.market.prices import Market
from ..readers.feeders import load_feeder
from .load_prices import LoadPricing, feeder_load_kw, follow_lots, repriced
from .prices import Prices

if TYPE_CHECKING:
    from ..model import Simulation

MAX_FAULTS = 100_000


class ScriptedOutage(Settings):
    """A fault at a set time."""

    section: str = setting(..., "", "The section that fails.")
    start_h: float | None = setting(None, "h", "When, from the start of the run.", ge=0)
    at: str | None = setting(
        None, "local time", 'Or when by the clock: the first "19:00", or "2025-01-06 19:00".'
    )
    duration_h: float | None = setting(
        None, "h", "The time until it is mended. Unset: its mean repair time.", ge=0.001, le=1e6
    )
    transformer: bool = setting(False, "", "Whether it is the section's transformer that fails.")

    @field_validator("at", mode="before")
    @classmethod
    def _as_text(cls, value: Any) -> Any:
        return value.isoformat() if isinstance(value, time | datetime) else value

    @model_validator(mode="after")
    def _one_start(self) -> Self:
        if (self.start_h is None) == (self.at is None):
            raise ValueError('give either start_h = 19 or at = "19:00".')
        if self.at is not None:
            _moment(self.at)
        return self

    def on(self, feeder: Feeder, calendar: Calendar) -> Outage:
        """This outage in a run."""
        feeder.check_can_fail(self.section)
        duration_h = self.duration_h or feeder.repair_h(self.section, self.transformer)
        if not duration_h:
            raise InputError(f"the feeder has no repair time for {self.section!r}. Set duration_h.")
        start_h = _hours_until(_moment(self.at), calendar) if self.at else self.start_h or 0.0
        if not 0 <= start_h < calendar.horizon_h:
            span = f"{calendar.describe(0)} to {calendar.describe(calendar.horizon_h)}"
            raise InputError(f"it starts outside the run, which lasts from {span}.")
        return Outage(self.section, start_h, duration_h, self.transformer)


def _moment(text: str) -> time | datetime:
    try:
        if "-" in text[:5]:
            return datetime.fromisoformat(text)
        return time.fromisoformat(text.zfill(5) if ":" in text else "")
    except ValueError:
        raise ValueError(
            f'at = {text!r} is not a time like "19:00" or "2025-01-06 19:00".'
        ) from None


def _hours_until(moment: time | datetime, calendar: Calendar) -> float:
    if calendar.start is None:
        if isinstance(moment, datetime):
            raise InputError("it has a date, but the run has none. Set start, or use start_h.")
        return moment.hour + moment.minute / 60 + moment.second / 3600
    start = calendar.start.astimezone(ZoneInfo(calendar.tz))
    if isinstance(moment, time):
        tomorrow = moment.replace(tzinfo=None) < start.time()
        moment = datetime.combine(start.date() + timedelta(days=tomorrow), moment)
    moment = moment if moment.tzinfo else moment.replace(tzinfo=start.tzinfo)
    return (moment.timestamp() - start.timestamp()) / 3600


class FeederSettings(Settings):
    """The feeder that supplies the lots: its `equipment`, else a `folder`, else a `name`."""

    name: str = setting("abc", "", "A built-in feeder.")
    folder: str | None = setting(None, "", "A folder with sections.csv and loads.csv.")
    equipment: dict[str, Any] | None = setting(
        None, "", "A feeder built in Python, or its `sections` and `loads` written out."
    )
    replace_transformers: bool = setting(
        False, "", "Whether failed transformers are replaced by spares, not repaired."
    )
    rate_factor: float = setting(1.0, "", "Multiplies every failure rate.", ge=0)
    random_outages: bool = setting(False, "", "Whether sections fail at random during a run.")
    outages: tuple[ScriptedOutage, ...] = setting((), "", "Faults at set times.")
    island: IslandRule = setting(IslandRule(), "", "When a dark lot supplies its neighbours.")
    support_per_kwh: float = setting(
        0.5, "money/kWh", "What the grid pays a lot for energy given to an island.", ge=0
    )
    pricing: LoadPricing | None = setting(None, "", "Set prices from the load on the feeder.")
    repeat_h: int | None = setting(
        None,
        "h",
        "For yearly indices, how often the run repeats. Unset: the population's or log's days.",
        gt=0,
        multiple_of=24,
    )

    @model_validator(mode="before")
    @classmethod
    def _shorthand(cls, value: Any) -> Any:
        if isinstance(value, Feeder):
            return {"equipment": value}
        return {"name": value} if isinstance(value, str) else value

    @field_validator("equipment", mode="before")
    @classmethod
    def _written_out(cls, value: Any) -> Any:
        return value.to_dict() if isinstance(value, Feeder) else value

    def read(self) -> Feeder:
        """The feeder itself, read once for all replications."""
        spares = self.replace_transformers
        try:
            if self.equipment is not None:
                feeder = Feeder.from_dict(self.equipment)
                feeder = feeder.with_spares() if spares else feeder
            else:
                source = Path(self.folder) if self.folder else self.name
                feeder = load_feeder(source, replace_transformers=spares)
        except InputError as error:
            raise InputError(f"feeder: {error}") from None
        return feeder if self.rate_factor == 1 else feeder.scaled(self.rate_factor)

    def priced(self, market: Market, feeder: Feeder, prices: Prices, calendar: Calendar) -> Market:
        """`market` with prices from the feeder's load, if that is asked for."""
        if self.pricing is None:
            return market
        if not feeder.demand.average_kw.any():
            raise InputError("feeder.pricing needs a feeder with some load.")
        if prices.files or prices.tariff or (prices.spot and self.pricing.count_lots):
            other = "files" if prices.files else "tariff" if prices.tariff else "spot"
            raise InputError(f"feeder.pricing and prices.{other} both set prices. Remove one.")
        load_kw = feeder_load_kw(feeder, market.edges_h + feeder_clock_h(feeder, calendar))
        return repriced(market, self.pricing.per_kwh(feeder, load_kw), prices.sell_per_kwh is None)

    def connect(self, simulation: "Simulation") -> None:
        """Put the feeder's outages on the simulation's timeline."""
        from ..model import stream

        inputs, grid = simulation.inputs, simulation.grid
        feeder, can_fail = inputs.feeder, bool(self.outages) or self.random_outages
        check_busbars(feeder, [site for site in inputs.sites if can_fail or site.bus is not None])
        clock_h = feeder_clock_h(feeder, inputs.calendar)
        if self.pricing and self.pricing.count_lots:
            sell_too = inputs.scenario.prices.sell_per_kwh is None
            follow_lots(grid, self.pricing, feeder, clock_h, sell_too)
            simulation.upsets = "prices that follow the lots' load"
        if can_fail:
            outages = self._outages(feeder, inputs.calendar, stream(simulation.seed, "outages"))
            grid.control = ControlRoom(
                grid, feeder, outages, self.island, self.support_per_kwh, clock_h
            )
            simulation.upsets = "outages"

    def _outages(
        self, feeder: Feeder, calendar: Calendar, rng: np.random.Generator
    ) -> list[Outage]:
        outages = []
        for number, scripted in enumerate(self.outages):
            try:
                outages.append(scripted.on(feeder, calendar))
            except InputError as error:
                raise InputError(f"feeder.outages.{number}: {error}") from None
        if self.random_outages:
            expected = feeder.faults_per_yr * calendar.horizon_h / YEAR_H
            if expected > MAX_FAULTS:
                raise InputError(
                    f"the run would meet {expected:,.0f} faults, and the limit is {MAX_FAULTS:,}. "
                    "Lower feeder.rate_factor or horizon_h."
                )
            sample = sample_outages(feeder, calendar.horizon_h, rng)
            outages += [sample.outage(feeder, index) for index in range(len(sample.failure))]
        return outages


def check_busbars(feeder: Feeder, sites: Sequence[Site]) -> None:
    """Refuse a lot that is not on the feeder."""
    for site in sites:
        if site.bus is None:
            raise InputError(
                f"the lot {site.name!r} has no place on the feeder. "
                f"Give it one, as in --set lots.bus={next(reversed(feeder.loads))}."
            )
        try:
            feeder.check_busbar(site.bus)
        except InputError as error:
            raise InputError(f"lots.bus of {site.name!r}: {error}") from None


def feeder_clock_h(feeder: Feeder, calendar: Calendar) -> float:
    """Where a run starts in the feeder's load shapes: in the week, or else in the year."""
    if calendar.start is None:
        return 0.0
    start = calendar.start.astimezone(ZoneInfo(calendar.tz))
    day = start.weekday() if feeder.demand.period_h <= 168 else start.timetuple().tm_yday - 1
    return 24 * day + start.hour + start.minute / 60 + start.second / 3600
