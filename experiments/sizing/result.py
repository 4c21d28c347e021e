"""The result of a search for a size."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from ...grid.basics.errors import warnings_first
from ...world.outputs.notebook_html import blocks_html
from ...world.outputs.overview import money, number
from ...world.outputs.page import Table


class SizedQuantity(NamedTuple):
    """A quantity that can be sized. Equipment is sized by cost, and the rest by service."""

    noun: str
    unit: str
    is_equipment: bool = False


DIMENSIONS = {
    "limit": SizedQuantity("import limit", "kW"),
    "spaces": SizedQuantity("number of spaces", "spaces"),
    "battery": SizedQuantity("battery", "kWh", is_equipment=True),
    "solar": SizedQuantity("solar array", "kW", is_equipment=True),
}
_OF_SOME_SEARCHES = ("yearly_cost", "bound_share", "import_limit_kw")


@dataclass
class Sizing:
    """The size that was found, and all sizes that were tried.

    Attributes:
        best: Its `value` and `summary`. With random drivers, also `low` and `high`, a 95% interval.
            The value is None if no size delivers enough. `short_per_100` and `worst_day` say how
            drivers fare at it. For a limit, `with_margin` is the one to order, and `margin` holds
            its parts and its checks.
        bound: The least that perfect foresight would need, if that can be said.
        tried: Each `value` with its `summary`: the mean over the runs, with `ci95` beside it.
        before: The summary of today's site: uncontrolled with no limit, or without the part.
        days: The mean import in each quarter hour of a working day, `before` and `after`.
    """

    name: str
    what: str
    policy: str
    currency: str
    deliver: float | None
    runs: int
    seed: int
    span: str
    best: dict[str, Any]
    bound: float | None
    tried: list[dict[str, Any]]
    notes: list[str]
    before: dict[str, Any] | None = None
    days: dict[str, list[float]] = field(default_factory=dict)

    @property
    def value(self) -> float | None:
        """The size that was found."""
        return self.best["value"]

    @property
    def dimension(self) -> SizedQuantity:
        return DIMENSIONS[self.what]

    def to_dict(self) -> dict[str, Any]:
        """Return what `parkwatt size --json` prints."""
        whole = {key: value for key, value in vars(self).items() if key not in ("what", "days")}
        whole |= {"for": self.what, "unit": self.dimension.unit, "answer": self.answer}
        return whole | {"bound": {"value": self.bound}, **warnings_first(self.notes)}

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each size that was tried."""
        rows = [
            {
                "value": entry["value"],
                "delivered_share": entry["summary"]["delivered_share"],
                "peak_import_kw": entry["summary"]["peak_import_kw"],
                "bill": entry["summary"]["bill"]["total"],
                **{key: entry[key] for key in _OF_SOME_SEARCHES if key in entry},
            }
            for entry in self.tried
        ]
        return pd.DataFrame(rows)

    def sized(self, value: float) -> str:
        """Format a size with its unit, such as `89.5 kW`."""
        return f"{value:,g} {self.dimension.unit}"

    @property
    def answer(self) -> str:
        """The answer in a sentence or two."""
        summary, noun = self.best["summary"], self.dimension.noun
        share = f"{summary['delivered_share']:.1%} of the energy that drivers want"
        if self.value is None:
            wanted = f"{100 * (self.deliver or 0):g}%"
            return (
                f"No {noun} delivers {wanted} under the policy {self.policy}. The largest that was "
                f"tried delivers {share}."
            )
        size = self.sized(self.value)
        low, high = (self.best.get(end, self.value) for end in ("low", "high"))
        if high is None:
            size += f" ({self.runs} runs are too few for a confidence interval; raise --runs)"
        elif low != high:
            size += f" (95% confidence interval: {low:,g} to {high:,g})"
        if self.dimension.is_equipment:
            return self._on_cost(size)
        subject = f"A connection of {size} is" if self.what == "limit" else f"{size} are"
        text = f"{subject} enough under {self.policy} to deliver {share}."
        if order_kw := self.best.get("with_margin"):
            text = (
                f"Order a connection of {self.sized(order_kw)}, which has a margin for busier "
                f"times. On these days alone, {size} is enough under {self.policy} to deliver "
                f"{share}."
            )
        if self.before and self.what == "limit":
            bills = (money(s["bill"]["total"], self.currency, 0) for s in (self.before, summary))
            text += " The bill then goes from {} to {}.".format(*bills)
        if self.bound is not None:
            text += f" Perfect foresight would need at least {self.sized(self.bound)}."
        return text

    def _on_cost(self, size: str) -> str:
        noun = self.dimension.noun
        saving = self.tried[0]["yearly_cost"] - self.best["yearly_cost"]
        without_kw, with_kw = (case.get("import_limit_kw") for case in (self.tried[0], self.best))
        against = f" against a plain import limit of {without_kw:,g} kW" if without_kw else ""
        if not self.value:
            return f"No {noun} pays for itself under {self.policy}{against}."
        if with_kw is not None:
            size += f", with a limit of {with_kw:,g} kW"
        amount = money(abs(saving), self.currency, 0)
        effect = f"{'saves' if saving >= 0 else 'loses'} {amount} a year"
        best = f"The best {noun} under {self.policy} is {size}."
        return f"{best} After paying off its price, it {effect}{against}."

    def service_block(self) -> Table:
        """Return a table of how drivers fare at the size found, and at the limit to order."""
        share = self.best["summary"]["delivered_share"]
        headers = ["", "the largest" if self.value is None else self.sized(self.value)]
        cases, title = [self.best | {"delivered_share": share}], "Service to drivers"
        if margin := self.best.get("margin"):
            headers.append(self.sized(self.best["with_margin"]))
            cases.append(margin)
            title += f" ({headers[-1]} in the hardest season)" * bool(margin["season_starts"])
        days = [case["worst_day"] for case in cases]
        rows = [
            ["Energy delivered", *(f"{case['delivered_share']:.1%}" for case in cases)],
            ["Drivers in 100 left short", *(f"{case['short_per_100']:.1f}" for case in cases)],
            ["The worst day", *(day["day"] for day in days)],
            ["Delivered on that day", *(f"{day['delivered_share']:.1%}" for day in days)],
        ]
        return Table(title, headers, rows)

    def blocks(self) -> Iterator[Table]:
        """Return how drivers fare, and the sizes that were tried, as tables."""
        yield self.service_block()
        unit = f" ({self.currency})" * bool(self.currency)
        columns = {
            "value": (self.dimension.unit, "{:,g}".format),
            "delivered_share": ("delivered", "{:.2%}".format),
            "bound_share": ("with perfect foresight", "{:.2%}".format),
            "peak_import_kw": ("instantaneous peak (kW)", lambda kw: number(kw, 1)),
            "bill": (f"bill{unit}", number),
            "yearly_cost": (f"yearly cost with capital{unit}", lambda amount: number(amount, 0)),
        }
        frame = self.to_frame()
        shown: dict[str, Any] = {key: column for key, column in columns.items() if key in frame}
        rows = [[text(row[key]) for key, (_, text) in shown.items()] for _, row in frame.iterrows()]
        yield Table("Sizes tried", [header for header, _ in shown.values()], rows)

    def __repr__(self) -> str:
        return f"<Sizing of {self.name!r}: {self.answer}>"

    def _repr_html_(self) -> str:
        said = warnings_first(self.notes)
        return blocks_html(self.answer, self.blocks(), said["notes"], said["warnings"])
