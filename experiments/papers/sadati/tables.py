"""The numbers that Sadati et al. print, and the results of a run that correspond to them."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from ....world.result import Result

LOTS = ("PL1", "PL2", "PL3")

# Tables 2 and 3, and the energies in the text beside them: one value for each lot.
MODE_1 = {
    "sales to owners, from grid": (1152.220, 1173.770, 984.157),
    "cost of energy, from grid": (1001.931, 1020.670, 855.789),
    "profit": (150.289, 153.100, 128.368),
    "MWh charged, from grid": (10.658, 10.858, 9.104),
}
MODE_2 = {
    "sales to owners, from grid": (2041.447, 2707.082, 1846.437),
    "lot's share of sales, to grid": (475.857, 817.249, 463.163),
    "cost of energy, from grid": (1775.172, 2353.985, 1605.597),
    "depreciation, to grid": (142.046, 243.955, 138.257),
    "profit": (600.086, 926.392, 565.745),
    "MWh charged, from grid": (18.965, 25.124, 17.189),
    "MWh discharged, to grid": (7.102, 12.197, 6.912),
}
# Tables 4 to 8: for each lot, the value with the grid and then with each of the other two lots.
MODE_3_MONEY = {
    "sales to owners, from": (
        (2000.401, 238.912, 682.893),
        (2386.950, 466.274, 123.650),
        (2393.397, 323.107, 182.100),
    ),
    "lot's share of sales, to": (
        (453.208, 202.727, 140.481),
        (699.278, 103.875, 79.173),
        (520.971, 296.910, 53.760),
    ),
    "cost of energy, from": (
        (1739.480, 207.750, 593.820),
        (2075.610, 405.456, 107.522),
        (2081.215, 280.963, 158.347),
    ),
    "depreciation, to": (
        (135.286, 86.267, 59.779),
        (208.740, 44.202, 33.691),
        (155.514, 126.345, 22.877),
    ),
}
MODE_3_PROFIT = (896.242, 983.982, 944.985)
TABLE_7 = ((18.583, 2.210, 6.317), (22.163, 4.313, 1.143), (22.251, 2.988, 1.684))
TABLE_8 = ((6.764, 4.313, 2.988), (10.436, 2.210, 1.684), (7.775, 6.317, 1.143))
FIRST_TO_LEAVE = (594, 628, 588)


class PublishedValue(NamedTuple):
    """One number that the paper prints, and where it appears."""

    table: str
    mode: int
    lot: str
    quantity: str
    value: float


def printed() -> Iterator[PublishedValue]:
    """Yield every number, in the paper's order."""
    for lot, count in zip(LOTS, FIRST_TO_LEAVE, strict=True):
        yield PublishedValue("Section 4.1", 1, lot, "cars leaving in the first hour", count)
    for mode, lines in ((1, MODE_1), (2, MODE_2)):
        for place, lot in enumerate(LOTS):
            for quantity, values in lines.items():
                yield PublishedValue(f"Table {mode + 1}", mode, lot, quantity, values[place])
    for place, lot in enumerate(LOTS):
        for quantity, split in MODE_3_MONEY.items():
            yield from _by_partner(f"Table {place + 4}", lot, quantity, split[place])
        yield PublishedValue(f"Table {place + 4}", 3, lot, "profit", MODE_3_PROFIT[place])
    yield PublishedValue("Tables 4 to 6", 3, "all lots", "profit", sum(MODE_3_PROFIT))
    for table, quantity, split in (
        ("Table 7", "MWh charged, from", TABLE_7),
        ("Table 8", "MWh discharged, to", TABLE_8),
    ):
        for lot, values in zip(LOTS, split, strict=True):
            yield from _by_partner(table, lot, quantity, values)


def _by_partner(
    table: str, lot: str, quantity: str, values: tuple[float, ...]
) -> Iterator[PublishedValue]:
    partners = ["grid", *(other for other in LOTS if other != lot)]
    for partner, value in zip(partners, values, strict=True):
        yield PublishedValue(table, 3, lot, f"{quantity} {partner}", value)


class Day(NamedTuple):
    """The results of one run: the paper's quantities by lot, the meters, and the cars' times."""

    books: dict[tuple[str, str], float]
    meter: pd.DataFrame
    stays: pd.DataFrame


def read_day(result: Result) -> Day:
    """Split each lot's money and energy by trading partner: the grid or another lot."""
    summary, meter, visits = result.summary, result.meter, result.visits
    settings = result.record["scenario"]
    terms = settings["contract"]
    between_lots = settings["prices"].get("between_lots_per_kwh", 0)
    traded_kwh = result.events.query("kind == 'trade'").groupby(["lot", "peer"])["energy_kwh"].sum()
    books = {("all lots", "profit"): result.profit, ("all lots", "gap"): summary["solver_gap"]}
    for lot, readings in meter.groupby("lot"):
        imported, exported = readings["imported_kwh"], readings["exported_kwh"]
        cost = (imported * readings["buy_per_kwh"]).sum()
        value = (exported * readings["sell_per_kwh"]).sum()
        flows = {"grid": (imported.sum(), cost, exported.sum(), value, terms["grid_share"])}
        for other in summary["lots"].keys() - {lot}:
            bought, sold = traded_kwh.get((other, lot), 0.0), traded_kwh.get((lot, other), 0.0)
            worth = bought * between_lots, sold * between_lots
            flows[other] = bought, worth[0], sold, worth[1], terms["trade_share"]
        for partner, (in_kwh, cost, out_kwh, value, owners_share) in flows.items():
            books |= {
                (lot, f"sales to owners, from {partner}"): cost * (1 + terms["markup"]),
                (lot, f"lot's share of sales, to {partner}"): value * (1 - owners_share),
                (lot, f"cost of energy, from {partner}"): cost,
                (lot, f"depreciation, to {partner}"): out_kwh * terms["depreciation_per_kwh"],
                (lot, f"MWh charged, from {partner}"): in_kwh / 1000,
                (lot, f"MWh discharged, to {partner}"): out_kwh / 1000,
            }
        leaves_h = visits.loc[visits["lot"] == lot, "departure_h"]
        books[lot, "cars leaving in the first hour"] = (leaves_h == leaves_h.min()).sum()
        books[lot, "profit"] = summary["lots"][lot]["profit"]
    paid, energy_kwh = summary["owners_cost"], summary["energy_kwh"]
    books |= {
        ("owners", "paid in all, net ($)"): paid,
        ("owners", "paid per car ($)"): paid / len(visits),
        ("owners", "paid per MWh gained ($)"): paid / energy_kwh["delivered"] * 1000,
        ("owners", "kWh discharged per car"): energy_kwh["discharged"] / len(visits),
        ("owners", "kWh short of targets"): round(energy_kwh["unmet"], 6),
    }
    return Day(books, meter, visits[["lot", "arrival_h", "departure_h"]])
