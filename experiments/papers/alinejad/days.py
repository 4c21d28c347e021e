"""The results kept from each run of an Alinejad scenario, and the paper's claims about them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ....grid.basics.arrays import Floats
from ....world.result import Result
from ...workers.confidence_intervals import mean_ci95

_TRADING = (
    "grid_sales",
    "grid_purchases",
    "owner_energy_sales",
    "owner_energy_purchases",
    "export_margin",
)
# The grid's profit, before the discounts that it refunds to owners.
_GRID = ("grid_sales", "grid_purchases", "export_margin", "grid_reward")


class Day(NamedTuple):
    """The results of one run: its metrics, each owner's receipts by ledger line, and the meter."""

    figures: dict[str, float]
    receipts: pd.DataFrame
    meter: pd.DataFrame


Days = Mapping[int, Sequence[Day]]  # by the paper's scenario


def read_day(result: Result) -> Day:
    """Collect a run's metrics, and add the totals that the paper reports."""
    figures, summary = dict(result.metrics), result.summary
    lines, energy_kwh = summary["lines"], summary["energy_kwh"]
    bound = summary.get("day_ahead_bound", np.nan)
    figures |= {
        "transaction_profit": sum(lines.get(line, 0.0) for line in _TRADING),
        "shortfall_penalty": -lines["shortfall_compensation"],
        "lost_opportunity": -lines["lost_opportunity"],
        "fines": lines["schedule_fines"] + lines["initial_charge_fines"],
        "exchange_kwh": energy_kwh["imported"] + energy_kwh["exported"],
        "grid_profit": -sum(lines.get(line, 0.0) for line in _GRID),
        "money_short": bound - summary.get("day_ahead_margin", np.nan),
    }
    payments = result.payments
    to_owner, from_owner = (payments[side].str.startswith("owner:") for side in ("payee", "payer"))
    sign = to_owner.astype(int) - from_owner.astype(int)
    received = (payments["amount"] * sign).groupby([payments["ev"], payments["line"]]).sum()
    return Day(figures, received.unstack(fill_value=0.0), result.meter)


def column(days: Sequence[Day], figure: str) -> Floats:
    """Return one metric from each run."""
    return np.array([day.figures[figure] for day in days])


class ClaimedEffect(NamedTuple):
    """A claim that a figure is higher (`sign` 1) or lower (−1) in one scenario than another."""

    claim: str
    figure: str
    unit: str
    before: int
    after: int
    sign: int
    by_construction: bool = False

    def change(self, days: Days) -> tuple[float, float]:
        """Return the mean change with the same drivers, and its 95% half-width."""
        before, after = (column(days[n], self.figure) for n in (self.before, self.after))
        return mean_ci95(after - before)

    def verdict(self, days: Days) -> str:
        """Say whether the interval is on the claimed side of zero, the other side, or neither."""
        mean, half_width = self.change(days)
        if abs(mean) <= half_width + 1e-6:
            return "not shown"
        return "holds" if self.sign * mean > 0 else "reversed"


EFFECTS = (
    ClaimedEffect("V2V lowers the shortfall penalty", "shortfall_penalty", "$", 1, 2, -1),
    ClaimedEffect("V2V lowers the transaction margin", "transaction_profit", "$", 1, 2, -1),
    ClaimedEffect("V2V lowers the exchange with the grid", "exchange_kwh", "kWh", 1, 2, -1),
    ClaimedEffect("V2V raises the lot's profit", "profit", "$", 1, 2, 1),
    ClaimedEffect("The lot earns more in scenario 3 than in scenario 1", "profit", "$", 1, 3, 1),
    ClaimedEffect(
        "Owners pay less in scenario 3 than in scenario 2", "owners_cost", "$", 2, 3, -1, True
    ),
    ClaimedEffect(
        "The shortfall penalty is higher in scenario 3 than in scenario 2",
        "shortfall_penalty",
        "$",
        2,
        3,
        1,
    ),
    ClaimedEffect("The lot earns less in scenario 3 than in scenario 2", "profit", "$", 2, 3, -1),
    ClaimedEffect(
        "Peak import is lower in scenario 3 than in scenario 2", "peak_import_kw", "kW", 2, 3, -1
    ),
    ClaimedEffect("V2V raises the grid's profit", "grid_profit", "$", 1, 2, 1),
    ClaimedEffect(
        "The grid earns more in scenario 3 than in scenario 2", "grid_profit", "$", 2, 3, 1
    ),
)
