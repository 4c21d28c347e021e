"""Fit the site types to public logs, and score each on sites that it was not fitted to.

    python experiments/fit_site_types.py DATA [--write] [--policy llf]

DATA is a folder with the public files that docs/site-types.md lists. `--write` replaces the
package's parameters. Without it, the scores are printed, for perfect foresight or a policy.
"""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.cluster.vq import kmeans2

from ...grid.basics.arrays import Floats
from ...world import load_scenario
from ...world.inputs.reading import read_inputs
from ...world.inputs.run_inputs import Inputs
from ...world.populations.site_distributions import FILE, SiteDistributions
from ...world.populations.site_type import SiteType
from ...world.readers.sessions.reader import read_sessions
from ...world.scenario.settings import Scenario
from ..sizing.delivery_bound import max_delivered_share
from ..sizing.searches import SearchGrid, smallest
from ..sizing.smallest_size import SmallestSize
from ..sizing.trials import Trials

COMPONENTS = {"weekday": 8, "weekend": 4}
SAMPLE = 4000
"""The number of sessions sampled from each site, so that all sites have equal weight in a fit."""
SHORTEST_STAY_H, LONGEST_STAY_H = 2 / 60, 96.0
SCORED_DAYS, SCORED_SEEDS = 28, (0, 1)


class PublicLog(NamedTuple):
    """A public log of one site, or of several that are pooled.

    Attributes:
        scored_from: The first of the days on which a type is compared with it.
        chargers_kw: Keep the sessions of chargers whose rating is in this range.
    """

    name: str
    credit: str
    files: str
    tz: str
    scored_from: str
    site: str | None = None
    chargers_kw: tuple[float, float] = (0.0, np.inf)


_ACN, _PACIFIC, _DUTCH = "Caltech's ACN-Data", "America/Los_Angeles", "Europe/Amsterdam"
_JPL = "acn_jpl_2019-02.json acn_jpl_2019-03a.json acn_jpl_2019-03b.json"
_NORWAY = ("Sørensen et al. (2021)", "norway_sorensen_2018-2020.csv", "Europe/Oslo", "2019-11-01")
_DUNDEE = ("Dundee City Council", "dundee_2017-11.csv", "Europe/London", "2017-11-12")
_GATECH = ("Asensio et al. (2021)", "gatech_station_data_dataverse.csv", "America/New_York")
_PALO_ALTO = ("the City of Palo Alto", "paloalto_chargepoint_2011_enddate_damaged.csv", _PACIFIC)
LOGS = {
    "workplace": [
        PublicLog("JPL", _ACN, _JPL, _PACIFIC, "2019-03-01"),
        PublicLog("Caltech", _ACN, "acn_caltech_2019-03.json", _PACIFIC, "2019-03-01"),
        PublicLog("A US employer", *_GATECH, "2015-09-01"),
    ],
    "apartments": [
        PublicLog("Norway, garage Bl2", *_NORWAY, site="Bl2"),
        PublicLog("Norway, garages A", *_NORWAY, site="A*"),
        PublicLog("Norway, garages U", *_NORWAY, site="U*"),
    ],
    "public": [
        PublicLog(
            "Boulder",
            "the City of Boulder",
            "boulder_2019-09_12.csv",
            "America/Denver",
            "2019-10-01",
        ),
        PublicLog("Palo Alto", *_PALO_ALTO, "2012-02-01"),
        PublicLog("ElaadNL", "ElaadNL", "elaadnl_2019q1_extra_columns.csv", _DUTCH, "2019-03-01"),
        PublicLog("Dundee, AC", *_DUNDEE, chargers_kw=(1.0, 22.0)),
    ],
    "fast-charging": [
        PublicLog(
            "EPFL",
            "DESL-EPFL",
            "../measured/epfl_dc_sessions_2022.csv",
            "Europe/Zurich",
            "2022-10-12",
        ),
        PublicLog("Dundee, rapid", *_DUNDEE, chargers_kw=(0.0, 0.0)),  # only these have no rating
    ],
}
# These are only scored. Their fit leaves out the log of the same name, if there is one.
UNFITTED_LOGS = {
    "workplace": [
        PublicLog("JPL", _ACN, "acn_jpl_2021-06_07.csv", _PACIFIC, "2021-07-01"),
        PublicLog("Caltech", _ACN, "acn_caltech_2021-07_08.csv", _PACIFIC, "2021-08-01"),
    ],
    "public": [PublicLog("Dutch chargers", "", "nl_laadpaaldata_2018.csv", _DUTCH, "2018-03-01")],
}


def sessions_of(log: PublicLog, data: Path) -> pd.DataFrame:
    """Read a log's `arrival` on the local clock, `stay_h` and `energy_kwh`."""
    files = [str(data / "sessions" / name) for name in log.files.split()]
    options = Scenario(sessions={"files": files, "site": log.site}).sessions
    table = read_sessions(options, log.tz).table
    table = table.assign(
        arrival=table["arrival"].dt.tz_convert(log.tz).dt.tz_localize(None),
        stay_h=(table["departure"] - table["arrival"]).dt.total_seconds() / 3600,
    )
    kept = table["stay_h"].between(SHORTEST_STAY_H, LONGEST_STAY_H)
    return table[kept & table["charger_kw"].fillna(0.0).between(*log.chargers_kw)]


def fit(sites: Sequence[pd.DataFrame], sources: str) -> dict[str, Any]:
    """Return the table of one type, as `SiteDistributions.of` reads it."""
    rng = np.random.default_rng(0)
    points = np.vstack([rng.choice(_points(site), SAMPLE) for site in sites])
    on_weekend = points[:, 3] >= 5
    counts = [_daily_counts(site) for site in sites]
    weeks = [days.groupby(pd.DatetimeIndex(days.index).day_of_week).mean() for days in counts]
    return {
        "sources": sources,
        "mean_kwh": _rounded(np.mean([site["energy_kwh"].mean() for site in sites])),
        "mean_stay_h": _rounded(np.mean([site["stay_h"].mean() for site in sites])),
        "week": _rounded(np.mean([week / week.mean() for week in weeks], axis=0)),
        "daily_variation": _rounded(np.sqrt(np.mean(list(map(_real_variance, counts))))),
        "weekday": list(_mixture(points[~on_weekend, :3], COMPONENTS["weekday"])),
        "weekend": list(_mixture(points[on_weekend, :3], COMPONENTS["weekend"])),
    }


def _points(site: pd.DataFrame) -> Floats:
    """Return each session's three coordinates in a `SessionMixture`, and its weekday."""
    arrival = site["arrival"].dt
    energy = site["energy_kwh"] / site["energy_kwh"].mean()
    hour = arrival.hour + arrival.minute / 60
    return np.column_stack([hour, np.log(site["stay_h"]), np.sqrt(energy), arrival.day_of_week])


def _daily_counts(site: pd.DataFrame) -> pd.Series:
    return site.resample("D", on="arrival").size().iloc[1:-1]  # the outer days may be partial


def _real_variance(counts: pd.Series) -> float:
    """Estimate the relative variance of a weekday's arrival rate, without Poisson noise.

    Differences between one weekday and the next leave out growth. Their median leaves out holidays.
    """
    days = counts[(pd.DatetimeIndex(counts.index).day_of_week < 5) & (counts > 0)].to_numpy(float)
    mean = (days[1:] + days[:-1]) / 2
    # The median of a squared standard normal variable is 0.455.
    dispersion = np.median(np.diff(days) ** 2 / (2 * mean)) / 0.455
    return max(float((dispersion - 1) / mean.mean()), 0.0)


def _mixture(points: Floats, components: int) -> Iterator[dict[str, Any]]:
    """Group sessions by k-means, and fit a normal distribution to each group."""
    angle = points[:, 0] * np.pi / 12
    # The time of day is on a circle. It counts double, as it decides when cars overlap.
    clock = 2 * np.column_stack([np.cos(angle), np.sin(angle)])
    features = np.hstack([clock, points[:, 1:] / points[:, 1:].std(axis=0)])
    centres, labels = kmeans2(features, components, iter=50, minit="++", seed=0)
    for label, centre in enumerate(centres):
        group = points[labels == label]
        hour = np.arctan2(centre[1], centre[0]) * 12 / np.pi % 24
        group[:, 0] = (group[:, 0] - hour + 12) % 24 + hour - 12
        yield {
            "share": _rounded(len(group) / len(points)),
            "mean": _rounded(group.mean(axis=0)),
            "factor": _rounded(np.linalg.cholesky(np.cov(group.T) + 1e-6 * np.eye(3))),
        }


def _rounded(values: Any) -> Any:
    return (np.round(values, 3) + 0.0).tolist()


def as_toml(types: dict[str, dict[str, Any]]) -> str:
    """Write the parameters of all types."""
    lines = ["# Fitted by experiments/fit_site_types.py. docs/site-types.md credits the logs."]
    for name, table in types.items():
        lines += ["", f"[{name}]"]
        for key, value in table.items():
            if key in COMPONENTS:
                parts = (", ".join(f"{k} = {v}" for k, v in part.items()) for part in value)
                lines += [f"{key} = [", *(f"  {{ {part} }}," for part in parts), "]"]
            else:
                lines.append(f"{key} = {json.dumps(value, ensure_ascii=False)}")
    return "\n".join(lines) + "\n"


def needed_kw(inputs: Inputs, policy: str | None, seed: int = 0) -> float:
    """Find the limit that delivers 99% of the energy, under a policy or with perfect foresight."""
    trials = Trials(inputs, "limit", policy or "idle", 1, seed=seed, workers=1, progress=False)
    if policy:
        return SmallestSize(trials, 0.99, []).best(page=False)[0]["value"] or np.nan
    wants = trials.run(inputs, requests=True)[0].requests
    assert wants is not None
    return smallest(
        lambda kw: max_delivered_share(wants, trials.sized(kw)) - 0.99, 0, 1000, SearchGrid(False)
    )


def score(
    name: str,
    log: PublicLog,
    site: pd.DataFrame,
    shape: SiteDistributions,
    folder: Path,
    policy: str | None,
) -> list[str]:
    """Compare the limit that a site needed with that of a type which is given its three means."""
    day = (site["arrival"] - pd.Timestamp(log.scored_from)).dt.days
    site, days = site[day.between(0, SCORED_DAYS - 1)], min(day.max() + 1, SCORED_DAYS)
    file = folder / "sessions.csv"
    departure = site["arrival"] + pd.to_timedelta(site["stay_h"], unit="h").dt.round("s")
    site.assign(departure=departure)[["arrival", "departure", "energy_kwh"]].to_csv(
        file, index=False
    )
    real = read_inputs(load_scenario("replay", {"sessions.files": str(file), "log": "events"}))
    means = {
        "sessions_per_day": len(site) / days,
        "mean_kwh": float(site["energy_kwh"].mean()),
        "mean_stay_h": float(site["stay_h"].mean()),
    }
    changes = {"population": means | {"days": int(days)}, "start": log.scored_from}
    drawn = read_inputs(load_scenario(name, changes | {"log": "events"}))
    (group,) = drawn.scenario.population
    assert isinstance(group, SiteType)
    drawn = replace(drawn, population_data=(group.demand(shape),))
    real_kw = needed_kw(real, policy)
    error = np.mean([needed_kw(drawn, policy, seed) for seed in SCORED_SEEDS]) / real_kw - 1
    return [
        f"`{name}`",
        f"{log.name}, {log.scored_from[:4]}",
        *(f"{mean:.3g}" for mean in means.values()),
        f"{real_kw:.3g}",
        f"{error:+.0%}",
    ]


def main(data: Path, write: bool = False, policy: str | None = None) -> None:
    """Fit the site types, and score each on every site with that site left out of the fit."""
    sites = {log: sessions_of(log, data) for logs in LOGS.values() for log in logs}
    if write:
        types = {
            name: fit(
                [sites[log] for log in logs], ", ".join(dict.fromkeys(x.credit for x in logs))
            )
            for name, logs in LOGS.items()
        }
        FILE.write_text(as_toml(types), "utf-8")
        return
    print("| Type | Site | Sessions a day | kWh | Stay (h) | Limit needed (kW) | Error |")
    print("|---" * 7 + "|")
    with TemporaryDirectory() as folder:
        for name, logs in LOGS.items():
            for log in logs + UNFITTED_LOGS.get(name, []):
                shape = SiteDistributions.of(
                    fit([sites[x] for x in logs if x.name != log.name], "")
                )
                row = score(name, log, sessions_of(log, data), shape, Path(folder), policy)
                print("|", " | ".join(row), "|", flush=True)
