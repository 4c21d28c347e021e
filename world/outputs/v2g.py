"""What discharging the cars was worth, once their charge is put back and their wear paid."""

from ...agents.records.visit import Visit


class V2GValue:
    """Sums over the cars that have left. What they gave to islands is no sale, and is left out."""

    def __init__(self) -> None:
        self._given_kwh = self._lost_kwh = self._sales = self._wear = self._refill = 0.0
        self._unpriced_kwh = self._unpriced_sales = 0.0  # of cars that never charged
        self._charged_kwh = self._cost = 0.0  # of all cars

    def add(self, visit: Visit) -> None:
        """Count one served car. Its refill is priced at the mean of its own charging."""
        usage, car = visit.usage, visit.vehicle
        self._charged_kwh += usage.charged_kwh
        self._cost += usage.cost
        if not (given_kwh := usage.discharged_kwh - usage.island_kwh) > 0:
            return
        refill_kwh = given_kwh / (car.charge_efficiency * car.discharge_efficiency)
        self._given_kwh += given_kwh
        self._lost_kwh += refill_kwh - given_kwh
        self._sales += usage.value
        self._wear += visit.wear_cost * given_kwh / usage.discharged_kwh
        if usage.charged_kwh:
            self._refill += refill_kwh * usage.cost / usage.charged_kwh
        else:
            self._unpriced_kwh += refill_kwh
            self._unpriced_sales += refill_kwh * usage.value / given_kwh

    def summary(self) -> dict[str, float]:
        """Cars that never charged refill at the others' mean price, or else at their sales'."""
        rest = self._unpriced_sales
        if self._charged_kwh:
            rest = self._unpriced_kwh * self._cost / self._charged_kwh
        refill = self._refill + rest
        return {
            "discharged_kwh": self._given_kwh,
            "lost_kwh": self._lost_kwh,
            "sales": self._sales,
            "refill_cost": refill,
            "wear_cost": self._wear,
            "net_worth": self._sales - refill - self._wear,
        }
