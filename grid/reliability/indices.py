"""Analytic reliability indices, computed from a feeder's topology one fault at a time."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ..basics.arrays import Floats, weighted_sum
from ..feeder.faults import MOMENTARY_H, YEAR_H, restoration_times_h
from ..feeder.radial_feeder import Feeder

if TYPE_CHECKING:
    import pandas as pd


SYSTEM_INDICES = ("saifi", "saidi", "caidi", "asai", "ens_kwh", "maifi")


@dataclass(frozen=True)
class Indices:
    """System indices as IEEE 1366 defines them, per year.

    Attributes:
        saifi: Sustained interruptions, those over five minutes, per customer.
        saidi: Hours of sustained interruption per customer.
        ens_kwh: Energy not supplied, in interruptions of any length.
        maifi: Momentary interruptions per customer.
    """

    saifi: float
    saidi: float
    ens_kwh: float
    maifi: float = 0.0

    @property
    def caidi(self) -> float:
        """Hours per sustained interruption, or 0 if there is none."""
        return self.saidi / self.saifi if self.saifi else 0.0

    @property
    def asai(self) -> float:
        """The share of customer hours with supply."""
        return 1 - self.saidi / YEAR_H

    def as_dict(self) -> dict[str, float]:
        return {name: float(getattr(self, name)) for name in SYSTEM_INDICES}


@dataclass(frozen=True, eq=False)
class AnalyticIndices(Indices):
    """The system indices of `feeder`, and those of each of its load points."""

    feeder: Feeder = field(kw_only=True, repr=False)
    _rate_per_yr: Floats = field(kw_only=True, repr=False)
    _outage_h_per_yr: Floats = field(kw_only=True, repr=False)
    _ens_kwh: Floats = field(kw_only=True, repr=False)

    @property
    def aens_kwh(self) -> float:
        """Energy not supplied per customer."""
        return self.ens_kwh / float(self.feeder.customers.sum())

    def at(self, busbar: str) -> tuple[float, float]:
        """Return the interruptions a year (λ) and hours without supply a year (U) at a busbar."""
        if busbar not in self.feeder.loads:
            self.feeder.check_busbar(busbar)
        element = self.feeder.topology.nodes[busbar]
        return float(self._rate_per_yr[element]), float(self._outage_h_per_yr[element])

    @property
    def load_points(self) -> "pd.DataFrame":
        """A row for each load point: λ as `rate_per_yr`, r as `duration_h`, U, and its ENS."""
        import pandas as pd

        loads = self.feeder.topology.loads
        rate, hours = self._rate_per_yr[loads], self._outage_h_per_yr[loads]
        columns = {
            "customers": self.feeder.customers.astype(int),
            "rate_per_yr": rate,
            "duration_h": np.divide(hours, rate, out=np.zeros_like(rate), where=rate > 0),
            "outage_h_per_yr": hours,
            "ens_kwh": self._ens_kwh,
        }
        return pd.DataFrame(columns, index=pd.Index(list(self.feeder.loads), name="load_point"))


def analyse(feeder: Feeder) -> AnalyticIndices:
    """Compute the expected indices of a feeder with no lots, assuming that faults never overlap.

    For each load point, λ = Σ λ_f and U = Σ λ_f × r_f over the faults f that interrupt it for more
    than five minutes, where r_f is the time until switching or repair restores it. SAIFI and SAIDI
    are the means of λ and U, weighted by customers (IEEE 1366).
    """
    rate, hours, momentary, all_hours = np.zeros((4, len(feeder.topology.parent)))
    for failure in feeder.failures:
        dark_h = np.minimum(restoration_times_h(feeder, failure.section), failure.repair_h)
        sustained = dark_h > MOMENTARY_H
        rate += failure.rate_per_yr * sustained
        hours += failure.rate_per_yr * sustained * dark_h
        momentary += failure.rate_per_yr * ((dark_h > 0) & ~sustained)
        all_hours += failure.rate_per_yr * dark_h
    loads, weights = feeder.topology.loads, feeder.customers / feeder.customers.sum()
    ens_kwh = all_hours[loads] * feeder.demand.average_kw
    return AnalyticIndices(
        saifi=float(weighted_sum(rate[loads], weights)),
        saidi=float(weighted_sum(hours[loads], weights)),
        ens_kwh=float(ens_kwh.sum()),
        maifi=float(weighted_sum(momentary[loads], weights)),
        feeder=feeder,
        _rate_per_yr=rate,
        _outage_h_per_yr=hours,
        _ens_kwh=ens_kwh,
    )
