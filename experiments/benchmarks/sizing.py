"""Test `size` and `sessions.scale` on real logs, and print the manual's tables.

    python experiments/backtest_sizing.py DATA [--parts margin,drift,regrowth,july]

DATA is a folder with the public files that docs/sizing.md lists.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import pairwise
from pathlib import Path
from statistics import fmean, median
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...world import load_scenario, run
from ...world.inputs.reading import read_inputs
from ...world.inputs.run_inputs import Inputs
from ...world.populations.drivers import NO_DRIVERS, DriverTable
from ...world.populations.logged_power import need_kwh, ratings_kw
from ...world.populations.resampling import resample_log
from ..sizing.delivery_bound import EnergyRequests, max_delivered_share
from ..sizing.limit_margin import shortfall_curves
from ..sizing.searches import SearchGrid, smallest
from ..sizing.shortfall_curves import DRIFT, ShortfallCurves
from ..sizing.smallest_size import SmallestSize
from ..sizing.study import size
from ..sizing.trials import Trials

POLICY, DELIVER = "llf", 0.99
THINNINGS = 8
Row = list[str]


class PublicLog(NamedTuple):
    """A public log, and its last whole months, up to five."""

    name: str
    files: str
    tz: str
    first_month: str
    last_month: str
    held_out: bool = False

    def months(self) -> list[pd.Period]:
        """Return the months in order."""
        return list(pd.period_range(self.first_month, self.last_month, freq="M"))

    def inputs(self, data: Path, month: pd.Period) -> Inputs:
        """Read one month as a replay."""
        changes: dict[str, Any] = {"tz": self.tz, "log": "events"}
        changes["sessions"] = {
            "files": [str(path) for path in sorted((data / "sessions").glob(self.files))],
            "first_day": month.start_time.date(),
            "last_day": month.end_time.date(),
        }
        return read_inputs(load_scenario("replay", changes))


# The logs that are held out were set aside before any result was seen.
LOGS = (
    PublicLog("JPL 2019", "acn_jpl_2019-*", "America/Los_Angeles", "2019-02", "2019-03"),
    PublicLog("Georgia Tech", "gatech_*", "America/New_York", "2015-05", "2015-09"),
    PublicLog("Boulder", "boulder_*", "America/Denver", "2019-09", "2019-12"),
    PublicLog("Norway", "norway_*", "Europe/Oslo", "2019-09", "2020-01"),
    PublicLog("Netherlands 2018", "nl_*", "Europe/Amsterdam", "2018-08", "2018-12"),
    PublicLog("JPL 2021", "acn_jpl_2021-*", "America/Los_Angeles", "2021-06", "2021-07", True),
    PublicLog(
        "Caltech 2021", "acn_caltech_2021-*", "America/Los_Angeles", "2021-07", "2021-08", True
    ),
    PublicLog("ElaadNL", "elaadnl_*", "Europe/Amsterdam", "2019-01", "2019-03", True),
    PublicLog("Palo Alto", "paloalto_*", "America/Los_Angeles", "2011-11", "2012-03", True),
)


class SizedMonth(NamedTuple):
    """A month's smallest limit, and its days' unmet energy at other limits."""

    needed_kw: float
    curves: ShortfallCurves


@cache
def sized_month(data: Path, log: PublicLog, month: pd.Period) -> SizedMonth:
    """Size one month, as `size` does where there is no building."""
    trials = Trials(log.inputs(data, month), "limit", POLICY, 1, workers=1, progress=False)
    needed_kw = SmallestSize(trials, DELIVER, []).value()
    assert needed_kw is not None, f"no limit delivers enough at {log.name} in {month}"
    return SizedMonth(needed_kw, shortfall_curves(trials, needed_kw, DELIVER))


def margin(data: Path) -> Iterator[Row]:
    """Set each month's limits against the smallest that delivers 99% in the next month."""

    def row(name: str, ratios: list[tuple[float, float]]) -> Row:
        held = (f"{sum(r >= 1 for r in each)} of {len(each)}" for each in zip(*ratios, strict=True))
        return [name, *held, f"{median(ordered for _, ordered in ratios) - 1:+.0%}"]

    yield ["Log", "`value` held", "`with_margin` held", "Median above the need"]
    found = {}
    for log in LOGS:
        months = [sized_month(data, log, month) for month in log.months()]
        found[log] = [
            (first.needed_kw / later.needed_kw, _to_order_kw(first) / later.needed_kw)
            for first, later in pairwise(months)
        ]
        yield row(log.name + " (held out)" * log.held_out, found[log])
    yield row("All held out", [pair for log in LOGS if log.held_out for pair in found[log]])
    yield row("All", [pair for log in LOGS for pair in found[log]])


def drift(data: Path) -> Iterator[Row]:
    """Try other values of the margin's drift, on the logs that are not held out."""
    yield ["Drift", "`with_margin` held", "Median above the need"]
    logs = [log for log in LOGS if not log.held_out]
    pairs = [(log, *months) for log in logs for months in pairwise(log.months())]
    for value in (0.08, 0.12, 0.16, 0.2, 0.24):
        ratios = [
            _to_order_kw(sized_month(data, log, first), value)
            / sized_month(data, log, later).needed_kw
            for log, first, later in pairs
        ]
        held = sum(ratio >= 1 for ratio in ratios)
        yield [f"{value:g}", f"{held} of {len(ratios)}", f"{median(ratios) - 1:+.0%}"]


def _to_order_kw(month: SizedMonth, drift: float = DRIFT) -> float:
    return SearchGrid(whole=False).up(max(month.curves.to_order_kw(drift), month.needed_kw))


def regrowth(data: Path) -> Iterator[Row]:
    """Keep a random quarter of each log's last month, and grow it back with a scale of 4."""
    yield ["Log", "Mean error of the limit", "Mean size of the error"]
    rng, every = np.random.default_rng(0), []
    for log in LOGS:
        inputs = log.inputs(data, log.months()[-1])
        whole = inputs.log or NO_DRIVERS
        needed_kw, errors = _bound_kw(whole, inputs), []
        for _ in range(THINNINGS):
            quarter = whole[np.sort(rng.permutation(len(whole))[: len(whole) // 4])]
            regrown = resample_log(quarter, inputs.calendar, 4, rng)
            errors.append(_bound_kw(regrown, inputs) / needed_kw - 1)
        every += errors
        yield [log.name, f"{fmean(errors):+.0%}", f"{fmean(map(abs, errors)):.0%}"]
    yield ["All", f"{fmean(every):+.0%}", f"{fmean(map(abs, every)):.0%}"]


def _bound_kw(drivers: DriverTable, inputs: Inputs) -> float:
    """Return the smallest limit for these drivers with perfect foresight, which takes no run."""
    (site,), drivers = inputs.sites, drivers.within(inputs.calendar.horizon_h)
    rating_kw, start_h, end_h = ratings_kw(drivers, [site]), drivers.arrival_h, drivers.departure_h
    kwh = np.minimum(need_kwh(drivers), rating_kw * (end_h - start_h))
    wants = EnergyRequests(
        drivers.lot, start_h, end_h, rating_kw, kwh, np.ones(len(kwh)), start_h, kwh.sum()
    )

    def surplus(limit_kw: float) -> float:
        limited = site.model_copy(update={"import_limit_kw": limit_kw})
        return max_delivered_share(wants, replace(inputs, sites=(limited,))) - DELIVER

    return smallest(surplus, 1, 300, SearchGrid(whole=False))


def july(data: Path) -> Iterator[Row]:
    """Size JPL's March beside an office, and try both limits with such drivers in July."""
    files = [str(data / f"sessions/acn_jpl_2019-03{part}.json") for part in "ab"]
    office = str(data / "site/load/doe_medium_office_los_angeles.csv")
    march = load_scenario("replay", {"sessions.files": files, "lots.building.file": office})
    best = size(march, policy=POLICY, workers=1).best
    summer = march.changed({"start": "2019-07-01", "horizon_h": 744, "sessions.scale": 1})
    yield ["Limit", "kW", "Delivered in July"]
    for key in ("value", "with_margin"):
        result = run(summer.changed({"lots.import_limit_kw": best[key], "log": "events"}), POLICY)
        yield [f"`{key}`", f"{best[key]:g}", f"{result.summary['delivered_share']:.1%}"]


def main(data: Path, parts: str = "margin,drift,regrowth,july") -> None:
    """Print a Markdown table for each part."""
    tables = {"margin": margin, "drift": drift, "regrowth": regrowth, "july": july}
    for part in parts.split(","):
        for number, row in enumerate(tables[part](data)):
            print("|", " | ".join(row), "|", flush=True)
            if number == 0:
                print("|---" * len(row) + "|")
        print()
