"""The cost of battery cycling, by the ageing model of Schmalstieg et al. (2014)."""

from math import sqrt

from ...grid.basics.errors import InputError

CELL_AH = 2.15  # of the NMC cell that the model was fitted to


def cycle_loss(passed_ah: float, depth: float, volts: float) -> float:
    """Return the share of capacity that a cell loses to a throughput in both directions."""
    return (7.348e-3 * (volts - 3.667) ** 2 + 7.6e-4 + 4.081e-3 * depth) * sqrt(passed_ah)


def wear_per_kwh(
    pack_per_kwh: float, depth: float = 0.4, volts: float = 3.72, end_of_life: float = 0.2
) -> float:
    """Return the cost of each kWh discharged: the pack's price over its lifetime discharge.

    Args:
        pack_per_kwh: What a new pack costs for each kWh of its capacity.
        depth: The share of the battery that each cycle uses.
        volts: The cell's root-mean-square voltage over the cycle; 3.72 V is about half charge.
        end_of_life: The share of capacity lost when the pack is replaced.
    """
    if not (pack_per_kwh >= 0 and 0 < depth <= 1 and 0 < end_of_life <= 1 and 2.5 <= volts <= 4.3):
        raise InputError(
            f"wear_per_kwh got pack_per_kwh={pack_per_kwh}, depth={depth}, volts={volts} and "
            f"end_of_life={end_of_life}. Give a price of at least 0, depth and end_of_life as "
            "shares of the battery (such as 0.4), and the voltage of one cell (2.5 to 4.3)."
        )
    life_ah = (end_of_life / cycle_loss(1.0, depth, volts)) ** 2
    return pack_per_kwh / (life_ah / (2 * CELL_AH))
