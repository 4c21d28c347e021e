"""Section 4.2 of Jozi et al. (2022): Table 7 and Figures 5 to 8."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ....grid.feeder.published_feeders import abc
from ....grid.feeder.radial_feeder import Feeder
from ....grid.reliability.hourly_indices import HourlyIndices, LotPower, hourly_indices
from ....grid.reliability.indices import Indices, analyse
from ....world.result import Result
from ...reliability.assessment import pooled
from ...reliability.lot_records import lot_power
from ...workers.confidence_intervals import mean_ci95
from ..reproduction import Reproduction, Row, Status
from . import reliability_figures as draw

NO_V2G = "Interaction 1"
QUANTITIES = {"SAIFI": "saifi", "SAIDI": "saidi", "ASAI": "asai", "ENS": "ens_kwh"}
TABLE_7 = {
    NO_V2G: (1.225, 1.7375, 0.9998, 1473.25),
    "Strategy 1": (1.18866, 1.68885, 0.99981, 1522.94),
    "Strategy 2": (1.20683, 1.68654, 0.99981, 1522.42),
    "Strategy 3": (1.18726, 1.68658, 0.99981, 1523.61),
    "Strategy 4": (1.18741, 1.68644, 0.99981, 1522.29),
    "Strategy 5": (1.1923, 1.69685, 0.99981, 1532.20),
}
# The shares of the load at A, B and C were fitted to these. ASAI follows from SAIDI.
FITTED = {(NO_V2G, "ENS"), ("Strategy 3", "SAIDI"), ("Strategy 3", "ASAI")}
_BATCHES = 10


class LotDay(NamedTuple):
    """One replication's power and energy, with its 48 hours folded onto the 24 of Table 6."""

    power: LotPower
    imported_kwh: float
    exported_kwh: float
    gained_kwh: float


def lot_day(result: Result) -> LotDay:
    """Extract a `LotDay` from a run whose log has the power of charging and discharging cars."""
    energy_kwh = result.summary["energy_kwh"]
    totals = (energy_kwh[key] for key in ("imported", "exported", "delivered"))
    return LotDay(lot_power(result, 24)[0], *totals)


def hourly_of(feeder: Feeder, days: Sequence[LotDay]) -> HourlyIndices:
    """Calculate the indices by eqs. 77 to 100, with `days` as the sample of the lot's power."""
    return hourly_indices(feeder, [pooled([day.power for day in days])])


def add_reliability(reproduction: Reproduction, days: Mapping[str, Sequence[LotDay]]) -> None:
    """Add the rows, claims and figures, given the replications of `jozi-1` to `jozi-5`."""
    feeder = abc()
    cases = {f"Strategy {number}": days[f"jozi-{number}"] for number in range(1, 6)}
    hourly = {case: hourly_of(feeder, runs) for case, runs in cases.items()}
    means = {NO_V2G: analyse(feeder)} | {case: hours.mean() for case, hours in hourly.items()}
    batches = {case: _batch_means(feeder, runs) for case, runs in cases.items()}
    for case, printed in TABLE_7.items():
        for (quantity, index), paper in zip(QUANTITIES.items(), printed, strict=True):
            status: Status = "fitted" if (case, quantity) in FITTED else "predicted"
            ci95 = (
                mean_ci95([getattr(x, index) for x in batches[case]])[1] if case in cases else None
            )
            ours = getattr(means[case], index)
            reproduction.rows.append(Row("Table 7", case, quantity, paper, ours, status, ci95))
    _add_claims(reproduction, means, _tied_with("Strategy 3", batches))
    reproduction.notes.append(
        "Table 7 uses the paper's formulas, which assume that the lot supplies the load points C "
        "and B in every outage. To simulate the islands instead, run: parkwatt reliability jozi "
        "--years 20000"
    )
    idle = hourly_indices(feeder, [])
    reproduction.tables["hourly_indices"] = pd.concat(
        pd.DataFrame({"case": case, "hour": range(24), **vars(hours), "asai": hours.asai})
        for case, hours in {NO_V2G: idle, **hourly}.items()
    )
    energy_kwh = {case: np.mean([day[1:] for day in runs], axis=0) for case, runs in cases.items()}
    power_kw = pooled([day.power for day in cases["Strategy 1"]]).power_kw
    ours = {case: [getattr(x, index) for index in QUANTITIES.values()] for case, x in means.items()}
    reproduction.figures |= {
        "figure-5": partial(draw.power_distributions, power_kw=power_kw),
        "figure-6": partial(draw.hourly, cases={NO_V2G: idle, **hourly}),
        "figure-7": partial(draw.energy, energy_kwh=energy_kwh),
        "figure-8": partial(draw.averages, ours=ours, paper=TABLE_7),
    }


def _batch_means(feeder: Feeder, days: Sequence[LotDay]) -> list[Indices]:
    count = min(_BATCHES, len(days))
    return [hourly_of(feeder, days[at::count]).mean() for at in range(count)]


def _tied_with(case: str, batches: Mapping[str, list[Indices]]) -> list[str]:
    """Return the other strategies whose SAIFI is not significantly above that of `case`."""
    gaps = {
        other: [a.saifi - b.saifi for a, b in zip(theirs, batches[case], strict=False)]
        for other, theirs in batches.items()
    }
    return [
        other for other, gap in gaps.items() if other != case and np.mean(gap) <= mean_ci95(gap)[1]
    ]


def _add_claims(
    reproduction: Reproduction, means: Mapping[str, Indices], rivals: list[str]
) -> None:
    base = means[NO_V2G]
    strategies = {case: indices for case, indices in means.items() if case != NO_V2G}
    change = {
        index: {
            case: getattr(x, index) / getattr(base, index) - 1 for case, x in strategies.items()
        }
        for index in ("saifi", "saidi", "ens_kwh")
    }
    span = {i: f"{min(c.values()):+.1%} to {max(c.values()):+.1%}" for i, c in change.items()}
    each = {i: ", ".join(f"{value:+.2%}" for value in c.values()) for i, c in change.items()}
    worst = {index: max(c, key=c.__getitem__) for index, c in change.items()}
    reproduction.claim(
        "By the paper's formulas, every strategy improves SAIFI, SAIDI and ASAI.",
        max(*change["saifi"].values(), *change["saidi"].values()) < 0,
        f"SAIFI changes by {span['saifi']}, and SAIDI by {span['saidi']}.",
    )
    reproduction.claim(
        "The lot raises the energy not supplied (ENS), most of all under strategy 5.",
        min(change["ens_kwh"].values()) > 0 and worst["ens_kwh"] == "Strategy 5",
        f"The change in ENS under strategies 1 to 5 is {each['ens_kwh']}.",
    )
    reproduction.claim(
        "Strategy 3 improves SAIFI most.",
        not rivals,
        f"The change in SAIFI under strategies 1 to 5 is {each['saifi']}. Strategies that are as "
        f"good, within paired 95% intervals: {', '.join(rivals).lower() or 'none'}.",
    )
    reproduction.claim(
        "Strategy 5 improves SAIDI and ASAI least.",
        worst["saidi"] == "Strategy 5",
        f"The change in SAIDI under strategies 1 to 5 is {each['saidi']}.",
    )
    gain = -min(*change["saifi"].values(), *change["saidi"].values())
    printed = max(1 - row[i] / TABLE_7[NO_V2G][i] for row in TABLE_7.values() for i in (0, 1))
    reproduction.claim(
        "Reliability improves by 9% (abstract).",
        gain >= 0.085,
        f"SAIFI and SAIDI improve by at most {gain:.1%} in our runs, and by at most {printed:.1%} "
        "in the paper's Table 7.",
    )
