"""The rules of a grid connection that cars share with a building, solar panels and a battery.

The simulation applies them to one moment. `planning/model/premises.py` has their linear form, and
calls the two functions here with arrays.
"""

from typing import NamedTuple, TypeVar, overload

from ...grid.basics.arrays import Flags, Floats
from .car_batteries import NEGLIGIBLE_KW

Kw = TypeVar("Kw", float, Floats)


def base_load_kw(building_kw: Kw, solar_kw: Kw, gross: bool) -> Kw:
    """Return the load on the import meter that cannot be controlled.

    With gross metering all solar output goes through the export meter, so it offsets nothing.
    """
    return building_kw if gross else building_kw - solar_kw


@overload
def export_pays(sell_per_kwh: float, reward_per_kwh: float) -> bool: ...
@overload
def export_pays(sell_per_kwh: Floats, reward_per_kwh: Floats) -> Flags: ...
def export_pays(sell_per_kwh: float | Floats, reward_per_kwh: float | Floats) -> bool | Flags:
    """Return whether surplus solar output is exported. If it would cost money, it is curtailed."""
    return sell_per_kwh + reward_per_kwh >= 0


class Connection(NamedTuple):
    """A lot's grid connection in one step, with the loads on it that cannot be controlled.

    Power of the battery is positive when it charges. `cars_kw` is a pair: what the cars take from
    the rest of the site or the grid, and what they give to them.

    Attributes:
        import_kw, export_kw: The import and export limits.
        building_kw, solar_kw: The building load, and the available solar output.
        gross: Whether solar panels and discharging cars feed a separate export meter. The battery
            is then behind the import meter, and exports only what the loads do not take.
        export_pays: The result of `export_pays` for this step.
    """

    import_kw: float
    export_kw: float
    building_kw: float
    solar_kw: float
    gross: bool
    export_pays: bool

    def load_kw(self, cars_kw: tuple[float, float] = (0.0, 0.0)) -> float:
        """Return the load on the import meter without the battery. A surplus is negative."""
        taken_kw, given_kw = cars_kw
        base_kw = base_load_kw(self.building_kw, self.solar_kw, self.gross)
        return base_kw + taken_kw - (0.0 if self.gross else given_kw)

    def overruled_battery_kw(self, battery_kw: float) -> float:
        """Overrule a request for the battery, so that it supplies the base load above the limit."""
        room_kw = self.import_kw - self.load_kw()
        return min(battery_kw, room_kw) if room_kw < 0 else battery_kw

    def room_for_cars_kw(self, battery_kw: float) -> tuple[float, float]:
        """Return the highest total power at which the cars may charge and discharge.

        Cars have priority over the charging of the battery, and over the export of solar output.
        """
        taken_kw = max(self.import_kw - self.load_kw() - min(battery_kw, 0.0), 0.0)
        absorbed_kw = 0.0 if self.gross else self.building_kw + max(battery_kw, 0.0)
        return taken_kw, self.export_kw + absorbed_kw

    def allowed_battery_kw(
        self, battery_kw: float, cars_kw: tuple[float, float], may_export: bool
    ) -> float:
        """Cut the battery's power to the headroom that the building and the cars leave."""
        load_kw = most_given_kw = self.load_kw(cars_kw)
        if may_export:  # solar output is curtailed to make room
            most_given_kw += self.export_kw + (-cars_kw[1] if self.gross else self.solar_kw)
        most_taken_kw = max(self.import_kw - load_kw, 0.0)
        battery_kw = min(max(battery_kw, min(-most_given_kw, 0.0)), most_taken_kw)
        return battery_kw if abs(battery_kw) > NEGLIGIBLE_KW else 0.0

    def curtailed_kw(self, battery_kw: float, cars_kw: tuple[float, float]) -> float:
        """Return the solar output that is neither used, stored nor exported."""
        surplus_kw = max(-(self.load_kw(cars_kw) + battery_kw), 0.0)
        if self.gross:
            surplus_kw += self.solar_kw + cars_kw[1]
        if self.export_pays:
            surplus_kw -= self.export_kw
        return min(surplus_kw, self.solar_kw) if surplus_kw > NEGLIGIBLE_KW else 0.0
