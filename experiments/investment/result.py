"""The result of `plan`: its options, its recommendation and its sensitivity."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import pandas as pd

from ...grid.basics.arrays import Floats
from ...grid.basics.errors import warnings_first
from ...world.outputs.notebook_html import blocks_html
from ...world.outputs.page import Table
from ..costs.equipment import EquipmentSizes
from . import recommendation
from .assumptions import Assumption
from .options import Option


class SensitivityCase(NamedTuple):
    """The options' yearly costs with `prices`, `costs` or `demand` multiplied by a factor."""

    what: str
    factor: float
    yearly_costs: dict[str, float]
    best: str


class GrowthCheck(NamedTuple):
    """The recommended option in its hardest month, with `factor` times the drivers."""

    factor: float
    delivered_share: float
    short_per_100: float
    chargers: int
    peak_import_kw: float


@dataclass(frozen=True)
class Plan:
    """Four ways to build and run a site, compared over a year.

    Attributes:
        options: `unmanaged`, `limited`, `smart` and `equipped`. `plan["smart"]` gives one.
        recommended: The name of the cheapest option that delivers enough. Solar and a battery
            count 10% above their price in this choice.
        existing: What each lot has already.
        includes_solar: Whether solar panels were considered. That needs their output.
        cautions: What a reader must know before acting, in plain words.
        notes: What the file readers and the simulations said.
        days: For the `typical` and the `worst` day, each option's import in each quarter hour.
    """

    name: str
    currency: str
    span: str
    growth: float
    deliver: float
    seed: int
    years: int
    options: list[Option]
    recommended: str
    existing: EquipmentSizes
    includes_solar: bool
    sensitivity: list[SensitivityCase]
    hardest_month: str
    growth_checks: list[GrowthCheck]
    assumptions: list[Assumption]
    cautions: list[str]
    notes: list[str]
    days: dict[str, dict[str, Floats]]

    def __getitem__(self, name: str) -> Option:
        return {option.name: option for option in self.options}[name]

    @property
    def answer(self) -> str:
        """The recommendation, in two sentences."""
        return recommendation.advice(
            self.options, self.recommended, self.existing, self.includes_solar, self.currency
        )

    def to_dict(self) -> dict[str, Any]:
        """Return what `parkwatt plan --json` prints."""
        whole = {key: value for key, value in vars(self).items() if key not in ("days", "cautions")}
        whole |= {"options": list(map(asdict, self.options)), "existing": self.existing._asdict()}
        for key in ("sensitivity", "growth_checks", "assumptions"):
            whole[key] = [entry._asdict() for entry in whole[key]]
        said = warnings_first(self.notes)
        return {"answer": self.answer, **whole, **{k: self.cautions + v for k, v in said.items()}}

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each option."""
        frame = pd.DataFrame(map(asdict, self.options)).set_index("name")
        return frame.drop(columns=["worst_day", "capital_parts", "cash_flows"])

    def blocks(self) -> Iterator[Table]:
        """Yield the tables: the options, what changes the answer, and growth."""
        yield recommendation.options_table(self.options, self.currency, self.years)
        cases = [(case.what, case.yearly_costs, case.best) for case in self.sensitivity]
        yield recommendation.sensitivity_table(cases, self[self.recommended], self.currency)
        if rows := [recommendation.growth_row(*check) for check in self.growth_checks]:
            title = f"If more cars come (in {self.hardest_month})"
            yield Table(title, recommendation.GROWTH_HEADER, rows)

    def __repr__(self) -> str:
        return f"<Plan for {self.name!r}: {self.answer}>"

    def _repr_html_(self) -> str:
        return blocks_html(self.answer, self.blocks(), self.cautions, self.cautions)
