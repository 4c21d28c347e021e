"""Sequential Monte Carlo simulation of years of random faults.

A fault that overlaps no other and cuts off no lot always has the same stages, so all such faults
of one component are counted together. The other faults are simulated one by one.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from math import sqrt
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..basics.arrays import Floats, Ints, weighted_sum
from ..basics.errors import InputError, did_you_mean
from ..feeder.faults import MOMENTARY_H, YEAR_H, SampledOutages, restoration_times_h, sample_outages
from ..feeder.island import IslandRule
from ..feeder.radial_feeder import Feeder
from .indices import SYSTEM_INDICES
from .outage_simulation import LotRecord, simulate_episode

if TYPE_CHECKING:
    import pandas as pd

LotRuns = Sequence[Sequence[LotRecord]]

MAX_YEARS = 10_000_000  # Every year's indices are kept, which at this many takes 500 MB.
YEARLY = ("saifi", "saidi", "ens_kwh", "maifi", "island_kwh", "lot_ens_kwh")
INDICES = (*SYSTEM_INDICES, "island_kwh", "lot_ens_kwh")


class Estimate(NamedTuple):
    """A mean, and half the width of its 95% confidence interval."""

    mean: float
    ci95: float


@dataclass(frozen=True, eq=False)
class SimulatedYears:
    """The indices of each simulated year. `result["saidi"]` gives one as an `Estimate`.

    Beside the usual indices, `island_kwh` is the energy that lots supplied to islands.
    `lot_ens_kwh` is what the lots would have imported while cut off, which `ens_kwh` leaves out.

    Attributes:
        lot_runs: The number of recorded runs of the lots, which the years use in turn.
    """

    _yearly: dict[str, Floats] = field(repr=False)
    years: int
    lot_runs: int

    def __getitem__(self, index: str) -> Estimate:
        if index != "caidi":
            return self._estimate(self._values(index))
        saidi, saifi = self._yearly["saidi"], self._yearly["saifi"]
        if not saifi.any():
            return Estimate(0.0, 0.0)
        # A ratio of means, not a mean of ratios, with its interval by the delta method.
        ratio = float(saidi.sum() / saifi.sum())
        return Estimate(ratio, self._estimate((saidi - ratio * saifi) / saifi.mean()).ci95)

    def change_from(self, other: "SimulatedYears", index: str) -> Estimate:
        """Return the mean yearly difference from `other`. One seed gives both the same faults."""
        if index == "caidi" or self.years != other.years:
            raise InputError(
                "change_from needs two results with the same number of years, and an index other "
                "than caidi."
            )
        wider = self if self.lot_runs >= other.lot_runs else other
        return wider._estimate(self._values(index) - other._values(index))

    def spread(self, index: str) -> dict[str, float]:
        """Return the standard deviation, three percentiles and the maximum of the yearly values."""
        values = self._values(index)
        values = values[~np.isnan(values)] if self._yearly["saifi"].any() else np.nan_to_num(values)
        p5, p50, p95, highest = np.percentile(values, [5, 50, 95, 100]).tolist()
        return {"std": float(values.std()), "p5": p5, "p50": p50, "p95": p95, "max": highest}

    def as_dict(self) -> dict[str, dict[str, float]]:
        return {index: self[index]._asdict() | self.spread(index) for index in INDICES}

    @property
    def by_year(self) -> "pd.DataFrame":
        """A row for each year. CAIDI is missing in a year with no interruption."""
        import pandas as pd

        return pd.DataFrame({index: self._values(index) for index in INDICES}).rename_axis("year")

    def _values(self, index: str) -> Floats:
        if index not in INDICES:
            raise InputError(f"there is no index {index!r}. {did_you_mean(index, INDICES)}")
        saidi, saifi = self._yearly["saidi"], self._yearly["saifi"]
        if index == "caidi":
            return np.divide(saidi, saifi, out=np.full(self.years, np.nan), where=saifi > 0)
        return 1 - saidi / YEAR_H if index == "asai" else self._yearly[index]

    def _estimate(self, values: Floats) -> Estimate:
        from scipy.special import stdtrit

        variance, freedom = values.var(ddof=1) / self.years, self.years - 1.0
        if 1 < self.lot_runs < self.years:
            # Years that share a run of the lots are not independent, so more years cannot
            # narrow the interval beyond what the differences between the runs allow.
            run = np.arange(self.years) % self.lot_runs
            means = np.bincount(run, values) / np.bincount(run)
            of_runs = means.var(ddof=1) / self.lot_runs - variance
            if of_runs > 0:
                # Welch-Satterthwaite: this part of the variance is known from few runs.
                variance += of_runs
                share = of_runs / variance
                freedom = 1 / ((1 - share) ** 2 / freedom + share**2 / (self.lot_runs - 1))
        return Estimate(float(values.mean()), float(stdtrit(freedom, 0.975) * sqrt(variance)))


def simulate_years(
    feeder: Feeder,
    years: int = 10_000,
    *,
    seed: int = 0,
    lot_runs: LotRuns = (),
    rule: IslandRule | None = None,
    progress: Callable[[int], object] | None = None,
) -> SimulatedYears:
    """Simulate `years` of faults. A seed gives the same faults with any lots and any rule.

    Args:
        lot_runs: For each of some runs, the records of its lots. The years take them in turn.
        progress: Called with the number of years just finished.
    """
    if not 2 <= years <= MAX_YEARS or years != int(years):
        raise InputError(f"years is {years}. Give a whole number from 2 to {MAX_YEARS:,}.")
    if seed < 0:
        raise InputError(f"seed is {seed}. It must be zero or more.")
    for busbar in _busbars(lot_runs):
        feeder.check_busbar(busbar)
    years = int(years)
    rule = rule or IslandRule()
    rng = np.random.default_rng(seed)
    runs = lot_runs or [()]
    totals = np.zeros((len(YEARLY), years))
    # Blocks bound the memory, and keep times small enough to be exact to well under a second.
    block = int(np.clip(200_000 / max(feeder.faults_per_yr, 1), 1, 5_000))
    for first in range(0, years, block):
        span = min(block, years - first)
        _add_impacts(totals, first, feeder, sample_outages(feeder, span * YEAR_H, rng), runs, rule)
        if progress:
            progress(span)
    return SimulatedYears(dict(zip(YEARLY, totals, strict=True)), years, len(runs))


def _busbars(runs: LotRuns) -> set[str]:
    return {lot.busbar for lots in runs for lot in lots}


def _add_impacts(
    totals: Floats,
    first_year: int,
    feeder: Feeder,
    sample: SampledOutages,
    runs: LotRuns,
    rule: IslandRule,
) -> None:
    """Add each fault to `totals`, which has a row for each of `YEARLY` and a column a year."""
    year = first_year + (sample.start_h // YEAR_H).astype(int)
    lots_at = [feeder.topology.nodes[busbar] for busbar in _busbars(runs)]
    lone, episodes = _split_by_overlap(feeder, sample)
    for kind in np.unique(sample.failure[lone]).tolist():
        faults = lone[sample.failure[lone] == kind]
        dark_h = restoration_times_h(feeder, feeder.failures[kind].section)
        if dark_h[lots_at].any():
            episodes += faults[:, None].tolist()
        else:
            impacts = _single_fault_impacts(
                feeder, dark_h, sample.start_h[faults], sample.duration_h[faults]
            )
            np.add.at(totals[:4].T, year[faults], impacts.T)
    for faults_together in episodes:
        when = year[faults_together[0]]
        outages = [sample.outage(feeder, fault) for fault in faults_together]
        counts, ens_kwh, *of_lots = simulate_episode(feeder, outages, runs[when % len(runs)], rule)
        saifi, saidi, maifi = weighted_sum(counts, feeder.customers) / feeder.customers.sum()
        totals[:, when] += saifi, saidi, ens_kwh, maifi, *of_lots


def _split_by_overlap(feeder: Feeder, sample: SampledOutages) -> tuple[Ints, list[list[int]]]:
    """Return the faults that overlap no related fault, and the groups of overlapping faults."""
    lone, groups = [np.zeros(0, dtype=int)], []
    for faults in _by_independent_group(feeder, sample):
        start_h = sample.start_h[faults]
        repaired_h = np.maximum.accumulate(start_h + sample.duration_h[faults])
        firsts = np.flatnonzero(np.append(True, start_h[1:] >= repaired_h[:-1]))
        sizes = np.diff(firsts, append=len(faults))
        lone.append(faults[firsts[sizes == 1]])
        for first, size in zip(firsts[sizes > 1], sizes[sizes > 1], strict=True):
            groups.append(faults[first : first + size].tolist())
    return np.concatenate(lone), groups


def _by_independent_group(feeder: Feeder, sample: SampledOutages) -> Iterator[Ints]:
    elements = [feeder.topology.sections[failure.section] for failure in feeder.failures]
    group = feeder.topology.independent_groups()[elements][sample.failure]
    for label in np.unique(group):
        yield np.flatnonzero(group == label)


def _single_fault_impacts(
    feeder: Feeder, dark_h: Floats, start_h: Floats, repair_h: Floats
) -> Floats:
    """Return the SAIFI, SAIDI, ENS and MAIFI (rows) of each fault (columns) of one component."""
    impacts = np.zeros((4, len(start_h)))
    dark_h = dark_h[feeder.topology.loads]
    for restored_h in np.unique(dark_h[dark_h > 0]):
        group = (dark_h == restored_h).astype(float)
        share = weighted_sum(group, feeder.customers) / feeder.customers.sum()
        lasts_h = np.minimum(restored_h, repair_h)
        sustained = lasts_h > MOMENTARY_H
        ens_kwh = feeder.demand.energy_kwh(group, start_h, start_h + lasts_h)
        impacts += share * sustained, share * sustained * lasts_h, ens_kwh, share * ~sustained
    return impacts
