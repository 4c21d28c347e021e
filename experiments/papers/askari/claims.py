"""The claims of Askari and Khoshkholgh (2021), sections 3 to 6, each tested on our runs.

"More" means that the 95% interval of the paired difference lies above zero.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ....grid.basics.arrays import Floats
from ...workers.confidence_intervals import mean_ci95
from ..reproduction import Reproduction
from .days import DAYS, EFFICIENCIES, USES, Days


def add_claims(outcome: Reproduction, days: Days, spot_per_kwh: Floats, unit: float) -> None:
    """Test all the claims. `unit` is the paper's 1 p.u. in money."""
    _add_method_claims(outcome, days)
    _add_efficiency_claims(outcome, days)
    _add_uncertainty_claims(outcome, days, unit)
    _add_use_claims(outcome, days, spot_per_kwh)
    for case, what in (("bigger batteries", "bigger batteries"), ("more spaces", "a bigger lot")):
        gain = days[case]["total"] - days["weekday"]["total"]
        evidence = f"With 50% more, the profit changes by ${_interval(gain)}."
        outcome.claim(f"6: The lot earns more with {what}.", _positive(gain), evidence)


def _positive(values: Floats) -> bool:
    mean, half_width = mean_ci95(values)
    return mean > half_width


def _interval(values: Floats) -> str:
    return "{:.2f} ± {:.2f}".format(*np.round(mean_ci95(values), 2) + 0.0)


def _rises(days: Days, cases: Sequence[str], quantity: str) -> tuple[bool, str]:
    """Return whether each case has more of a quantity than the one before, and their means."""
    values = [days[case][quantity] for case in cases]
    rises = all(_positive(after - before) for before, after in pairwise(values))
    return rises, ", ".join(f"{runs.mean():,.2f}" for runs in values)


def _add_method_claims(outcome: Reproduction, days: Days) -> None:
    miss_kwh, cuts, gap = (
        np.concatenate([days[f"{day}, genetic"][key] for day in DAYS])
        for key in ("miss_kwh", "cuts", "gap_percent")
    )
    annealed = max(days[f"{day}, anneal"]["gap_percent"].max() for day in DAYS)
    outcome.claim(
        "3.2: The genetic algorithm's schedules keep every limit and meet every request.",
        miss_kwh.max() < 1e-3 and not cuts.any(),
        f"In {len(gap)} runs the lot had to reduce {cuts.sum()} requests for power, and no car "
        f"left more than {miss_kwh.max():.4f} kWh from its target.",
        by_construction=True,
    )
    outcome.claim(
        "4: The genetic algorithm finds the maximum profit (to within 0.1%).",
        gap.max() <= 0.1,
        f"Its profit is {gap.min():.1f}% to {gap.max():.1f}% below the exact optimum. Simulated "
        f"annealing is at most {annealed:.1f}% below.",
    )
    outcome.claim(
        "5: Using the batteries as storage adds profit.",
        all(_positive(days[day]["storage"]) for day in DAYS),
        "Storage profit: " + "; ".join(f"{day} ${_interval(days[day]['storage'])}" for day in DAYS),
        by_construction=True,
    )
    weekday, weekend = (days[day]["storage"].sum() / days[day]["total"].sum() for day in DAYS)
    outcome.claim(
        "5: Most of the profit is exchange profit.",
        all(_positive(days[day]["exchange"] - days[day]["storage"]) for day in DAYS),
        f"Storage earns {weekday:.0%} of the profit on a weekday and {weekend:.0%} at a weekend "
        "(in the paper, 15% and 19%).",
    )
    more = days["weekday"]["total"] - days["weekend"]["total"]
    evidence = f"The difference is ${_interval(more)}."
    outcome.claim(
        "5: The lot earns more on a weekday than at a weekend.", _positive(more), evidence
    )


def _add_efficiency_claims(outcome: Reproduction, days: Days) -> None:
    claims = (
        ("discharge", 1, "total", "raises the profit"),
        ("discharge", 1, "discharged_kwh", "makes the lot discharge more"),
        ("charge", -1, "owners_pay", "makes owners pay for more energy"),
        ("charge", -1, "exchange", "raises the exchange profit"),
        ("charge", 1, "storage", "raises the storage profit"),
    )
    for way, order, quantity, effect in claims:
        claim = f"{'Higher' if order > 0 else 'Lower'} {way} efficiency {effect}."
        unit = "kWh" if quantity.endswith("_kwh") else "$"
        levels = [f"{efficiency:.0%}" for efficiency in EFFICIENCIES[::order]]
        holds, means = _rises(days, [f"{way} {level}" for level in levels], quantity)
        outcome.claim(f"5.1: {claim}", holds, f"In {unit}, at {', '.join(levels)}: {means}.")


def _add_uncertainty_claims(outcome: Reproduction, days: Days, unit: float) -> None:
    def changes(quantity: str) -> list[float]:
        return [
            float((days[f"d, {against}"][quantity] - days[f"a, {against}"][quantity]).mean())
            for against in ("mean", "each")
        ]

    ways = ("the mean spot price, as the paper describes", "each outcome of the spot price")
    for way, change_kwh in zip(ways, changes("forward_kwh"), strict=True):
        outcome.claim(
            "5.2: From case a to d, the forward purchase changes by about 50 kWh when it is "
            f"planned against {way}.",
            25 <= abs(change_kwh) <= 100,
            f"The change is {change_kwh:+.1f} kWh. A size of 25 to 100 kWh counts as agreement.",
        )
    moved_pu = np.divide(changes("total"), unit)
    outcome.claim(
        "5.2: From case a to d, the profit changes by about 1 p.u. (between 0.5 and 2).",
        0.5 <= abs(moved_pu[0]) <= 2,
        f"The change is {moved_pu[0]:+.2f} p.u. against the mean spot price, and "
        f"{moved_pu[1]:+.2f} p.u. against each outcome.",
    )
    # Outcomes A and C move the profit by a tenth of what is traded on the spot.
    bare, hedged = (np.abs(days[case]["spot"]) / 10 for case in ("no forward market", "d, mean"))
    outcome.claim(
        "5.2: The method reduces the effect of uncertain spot prices.",
        _positive(bare - hedged),
        f"A 10% error in the spot price changes the profit by ${_interval(hedged)}, or by "
        f"${_interval(bare)} with no forward purchase.",
    )


def _correlation(days: Days, use: str, curve: str, other: Floats) -> float:
    """Return the correlation of a use's mean hourly curve with another hourly curve."""
    return float(np.corrcoef(days[use][curve].mean(axis=0), other)[0, 1])


def _add_use_claims(outcome: Reproduction, days: Days, spot_per_kwh: Floats) -> None:
    trends = {u: _correlation(days, u, "forward_curve_kwh", days[u]["presence"][0]) for u in USES}
    outcome.claim(
        "5.3: The forward purchase follows the presence curve (correlation over 0.5).",
        min(trends.values()) > 0.5,
        "Correlations: " + ", ".join(f"{use} {trend:.2f}" for use, trend in trends.items()),
    )
    holds, means = _rises(days, USES, "total")
    outcome.claim(
        "5.3: A cinema earns more than a restaurant, and an office more still.",
        holds,
        f"The profits of the {', '.join(USES)} in $ are {means}.",
    )
    for section, name, curve in (
        ("5.3", "forward purchase", "forward_curve_kwh"),
        ("6", "presence curve", "presence"),
    ):
        ranked = sorted((_correlation(days, use, curve, spot_per_kwh), use) for use in USES)
        holds, means = _rises(days, [use for _, use in ranked], "total")
        listed = ", ".join(f"{use} {value:.2f}" for value, use in ranked)
        outcome.claim(
            f"{section}: The lot earns more if the {name} is more correlated with the spot price.",
            holds,
            f"The correlations are {listed}. The profits in $, in that order, are {means}.",
        )
