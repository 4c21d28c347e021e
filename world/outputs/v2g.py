"""The net value of vehicle-to-grid (V2G) discharge: sales − cost of recharging − battery wear."""

from ...agents.records.visit import Visit


class V2GValue:
    """V2G totals of the cars that have left. Energy supplied to islands is not counted."""

    def __init__(self) -> None:
        self._discharged_kwh = self._lost_kwh = self._sales = self._wear = self._refill = 0.0
        self._unpriced_kwh = self._unpriced_sales = 0.0  # of cars that never charged
        self._charged_kwh = self._cost = 0.0  # of all cars

    def add(self, visit: Visit) -> None:
        """Count one served car. Its recharge is priced at the mean price of its own charging."""
        usage, car = visit.usage, visit.vehicle
        self._charged_kwh += usage.charged_kwh
        self._cost += usage.cost
        if not (discharged_kwh := usage.discharged_kwh - usage.island_kwh) > 0:
            return
        refill_kwh = discharged_kwh / (car.charge_efficiency * car.discharge_efficiency)
        self._discharged_kwh += discharged_kwh
        self._lost_kwh += refill_kwh - discharged_kwh
        self._sales += usage.value
        self._wear += visit.wear_cost * discharged_kwh / usage.discharged_kwh
        if usage.charged_kwh:
            self._refill += refill_kwh * usage.cost / usage.charged_kwh
        else:
            self._unpriced_kwh += refill_kwh
            self._unpriced_sales += refill_kwh * usage.value / discharged_kwh

    def summary(self) -> dict[str, float]:
        """Return the totals.

        A car that never charged is recharged at the mean price of the other cars. If no car
        charged, the price of its own sales is used.
        """
        rest = self._unpriced_sales
        if self._charged_kwh:
            rest = self._unpriced_kwh * self._cost / self._charged_kwh
        refill = self._refill + rest
        return {
            "discharged_kwh": self._discharged_kwh,
            "lost_kwh": self._lost_kwh,
            "sales": self._sales,
            "refill_cost": refill,
            "wear_cost": self._wear,
            "net_worth": self._sales - refill - self._wear,
        }
