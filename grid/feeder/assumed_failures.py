"""Uniform failure rates and switching, for a feeder that is described only for power flow."""

from dataclasses import replace
from typing import Literal

from ..basics.errors import InputError
from ..basics.settings import Settings, setting
from .equipment import Section
from .radial_feeder import Feeder


class AssumedFailures(Settings):
    """The same failure data for every section of a feeder that has none.

    The defaults are those of the overhead lines of the Roy Billinton Test System (Allan et al.,
    1991). Results that use them are labelled as assumed.
    """

    rate_per_km_yr: float = setting(0.065, "1/km/yr", "Faults a year on each kilometre.", gt=0)
    length_km: float = setting(
        1.0,
        "km",
        "The length to assume for a section that has no length, such as a transformer.",
        gt=0,
    )
    repair_h: float = setting(5.0, "h", "The mean time from a fault to its repair.", gt=0)
    switching_h: float = setting(1.0, "h", "The time to isolate a fault and close a tie.", ge=0)
    switches: Literal["all", "given"] = setting(
        "all",
        "",
        "`all` puts a switch at both ends of every section. `given` uses only the feeder's own "
        "switches.",
    )

    def applied_to(self, feeder: Feeder) -> Feeder:
        """Return the feeder with these failure data, and with a warning that says so."""
        if feeder.failures:
            raise InputError(
                f"the feeder {feeder.name!r} has failure rates of its own, so none can be assumed. "
                "Leave out feeder.assumed, or scale the rates with feeder.rate_factor."
            )
        return Feeder(
            map(self._section, feeder.sections.values()),
            feeder.loads.values(),
            name=feeder.name,
            source_pu=feeder.source_pu,
            warnings=[*feeder.warnings, self._label(feeder)],
        )

    def _section(self, section: Section) -> Section:
        section = replace(section, switching_h=self.switching_h)
        if section.normally_open:
            return section
        if self.switches == "all":
            section = replace(section, disconnect_at_from=True, disconnect_at_to=True)
        rate_per_yr = self.rate_per_km_yr * (section.length_km or self.length_km)
        rate_per_yr *= not _is_ideal_switch(section)
        return replace(section, failure_rate_per_yr=rate_per_yr, repair_h=self.repair_h)

    def _label(self, feeder: Feeder) -> str:
        closed = [section for section in feeder.sections.values() if not section.normally_open]
        count = sum(not (section.length_km or _is_ideal_switch(section)) for section in closed)
        lengths = f" ({self.length_km:g} km for each of the {count:,} sections with no length)"
        switches = {"all": "a switch at both ends of every section", "given": "no added switches"}
        return (
            f"The failure data of {feeder.name} are assumed, not measured: "
            f"{self.rate_per_km_yr:g} faults a year per km{lengths if count else ''}, "
            f"{self.repair_h:g} h to repair, {self.switching_h:g} h to switch, and "
            f"{switches[self.switches]}. The reliability indices are proportional to the rate. "
            "Change these values with the settings under feeder.assumed."
        )


def _is_ideal_switch(section: Section) -> bool:
    return section.r_ohm == 0 and section.x_ohm == 0 and not section.length_km
