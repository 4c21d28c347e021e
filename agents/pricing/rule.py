"""The interface of price rules: what a rule sees, and the terms that it returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import ceil, floor
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ...grid.basics.arrays import Flags, Floats
from ...grid.basics.errors import InputError
from ...grid.basics.settings import Settings, options_of
from ...grid.feeder.radial_feeder import Feeder
from ...grid.feeder.state import FeederState
from ...grid.market.prices import Market, step_means
from ..records.events import Reading
from ..records.reasons import Reason, reason


class Terms(NamedTuple):
    """The prices, cap and reward that a rule sets. A field that is None stays unchanged.

    Attributes:
        buy_per_kwh: The price that lots pay for imports.
        sell_per_kwh: The price of exports. It equals the buying price if the scenario sets none.
        import_cap_kw: The most that each lot may import. In `post`, it may be {lot: kW}.
        reward_per_kwh: Paid for each kWh by which a lot's net import stays under its cap.
    """

    buy_per_kwh: float | Floats | None = None
    sell_per_kwh: float | Floats | None = None
    import_cap_kw: float | Floats | Mapping[str, float] | None = None
    reward_per_kwh: float | Floats | None = None


class PublishedNote(NamedTuple):
    """A reason for published terms, which applies in the steps where `during` is true.

    Each of its figures is an array with one entry a step.
    """

    text: str
    cause: str
    during: Flags
    figures: Mapping[str, Any]
    source: str = ""

    def at(self, step: int) -> Reason:
        """Return the reason with the figures of one step."""
        figures = {name: values.item(step) for name, values in self.figures.items()}
        return reason("price", self.cause, self.text, figures)._replace(source=self.source)


@dataclass(frozen=True)
class Outlook:
    """The information that a price rule has before the run.

    Attributes:
        market: The terms of every step, as the scenario and any earlier rule set them.
        feeder: The scenario's feeder, if it has one.
        feeder_clock_h: The hour of the feeder's load shapes at which the run starts.
        busbars: The busbar of each lot, by the lot's name.
        can_fail: Whether outages can occur in the run.
    """

    market: Market
    feeder: Feeder | None
    feeder_clock_h: float
    busbars: Mapping[str, str] = field(default_factory=dict)
    can_fail: bool = False
    _notes: list[PublishedNote] = field(default_factory=list, repr=False, compare=False)

    def note(self, text: str, /, *, during: Any = True, cause: str = "", **figures: Any) -> None:
        """Log a reason for the terms that are being published, as `GridView.note` does.

        `during` selects the steps. It and each figure are a single value, or one for each step.
        """
        steps = self.market.steps
        try:
            during = np.broadcast_to(np.array(during, bool), steps)
            figures = {name: np.broadcast_to(np.array(x), steps) for name, x in figures.items()}
        except ValueError:
            wanted = f"one value, or one for each of the {steps} steps"
            raise InputError(
                f"`during` and each value passed to note() must be {wanted}."
            ) from None
        noted = PublishedNote(str(text), str(cause), during, figures)
        noted.at(0)  # a template that does not fit is refused before the run
        self._notes.append(noted)

    @property
    def _feeder(self) -> Feeder:
        if self.feeder is None:
            raise InputError(
                "the price rule needs the feeder's load, but the scenario has no feeder. "
                "Name a feeder, as in --set feeder.name=abc."
            )
        return self.feeder

    @cached_property
    def feeder_load_kw(self) -> Floats:
        """The mean load of the feeder's customers in each step, without the lots."""
        feeder, edges_h = self._feeder, self.market.edges_h + self.feeder_clock_h
        hours = np.arange(floor(edges_h[0]), ceil(edges_h[-1]) + 1.0)
        hourly_kw = feeder.demand.energy_kwh(np.ones(len(feeder.loads)), hours[:-1], hours[1:])
        return step_means(hours, hourly_kw.round(6), edges_h)

    @property
    def average_load_kw(self) -> float:
        """The mean load of the feeder's customers over the whole year."""
        return float(self._feeder.demand.average_kw.sum())


@dataclass(frozen=True)
class GridView:
    """The information that a price rule has at the start of a step.

    Attributes:
        step: The index of this step in the market's arrays.
        time_h: The current time, in hours from the start of the run.
        buy_per_kwh, sell_per_kwh: The prices that apply unless the rule sets others.
        lots_kw: The mean net import of all lots together in the step before.
        readings: Every reading of each lot's meter so far, by the lot's name.
        dark_lots: The names of the lots that an outage has cut off.
        feeder_state: The faults, and the parts of the feeder that are cut off or islanded.
        outlook: The information that was available before the run.
    """

    step: int
    time_h: float
    buy_per_kwh: float
    sell_per_kwh: float
    lots_kw: float
    readings: Mapping[str, Sequence[Reading]]
    dark_lots: tuple[str, ...]
    feeder_state: FeederState
    outlook: Outlook
    _notes: list[Reason] | None = field(default=None, repr=False, compare=False)

    def note(self, text: str, /, *, cause: str = "", **figures: object) -> None:
        """Log a reason for this step's terms, which `why price` shows.

        With `figures`, the text is a template, such as `"the load is {load_kw:.0f} kW"`. `cause`
        is a few words for tables, and a breakpoint stops when they change.
        """
        if self._notes is not None:
            self._notes.append(reason("price", str(cause), str(text), figures))

    @property
    def feeder_load_kw(self) -> float:
        """The mean demand of the feeder's customers in this step, without the lots."""
        return self.outlook.feeder_load_kw.item(self.step)


class PriceRule:
    """A rule for the grid agent's prices, caps and rewards. Override `publish`, `post` or both."""

    Options: ClassVar[type[Settings]] = Settings
    published_notes: Sequence[PublishedNote] = ()
    """The reasons for the published terms. They are set after `publish` has returned."""

    def __init__(self, **options: Any) -> None:
        self.options: Any = options_of(self.Options, options)

    def publish(self, outlook: Outlook) -> Terms | None:
        """Return the terms to announce before the run, so that policies can plan with them.

        Each field is a single value, or one value for each step.
        """
        return None

    def post(self, grid: GridView) -> Terms | None:
        """Return the terms of the step that starts now. They replace the published terms."""
        return None

    @property
    def reacts(self) -> bool:
        """Whether `post` is called at each step, so that the terms can depend on the lots."""
        return type(self).post is not PriceRule.post
