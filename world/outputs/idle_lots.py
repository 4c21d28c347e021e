"""The `meter` table's rows for lots with no cars, which the simulation skips for speed."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from ...agents.records.events import IdleMeters, Reading
from ...agents.settings.site import Site
from ...grid.basics.arrays import Ints
from ...grid.market.prices import Market


def idle_rows(
    entries: Sequence[IdleMeters], sites: Sequence[Site], market: Market
) -> tuple[dict[str, Any], Ints]:
    """Return the idle rows as columns, and the number of real readings before each row."""
    idle = np.ones((len(entries), len(sites)), bool)
    read = np.zeros_like(idle)
    for number, entry in enumerate(entries):
        idle[number, entry.busy], read[number, entry.read] = False, True
    span, lot = idle.nonzero()
    offers = [entry.offer for entry in entries]
    steps = [offer.step for offer in offers]
    limits_kw = np.array([[kw[steps] for kw in site.own_limits_kw(market)] for site in sites])

    def by_span(values: list[Any]) -> Any:
        return np.array(values)[span]

    columns: dict[str, Any] = dict.fromkeys(Reading._fields, np.zeros(len(lot)))
    caps_kw = by_span([offer.import_cap_kw for offer in offers])
    columns |= {
        "start_h": by_span([entry.start_h for entry in entries]),
        "end_h": by_span([entry.end_h for entry in entries]),
        "lot": pa.array([site.name for site in sites]).take(lot),
        "plugged": np.zeros(len(lot), np.int64),
        "buy_per_kwh": by_span([offer.buy_per_kwh for offer in offers]),
        "sell_per_kwh": by_span([offer.sell_per_kwh for offer in offers]),
        "import_limit_kw": np.minimum(limits_kw[lot, 0, span], caps_kw),
        "export_limit_kw": limits_kw[lot, 1, span],
    }
    return columns, by_span([entry.position for entry in entries]) + read.cumsum(axis=1)[span, lot]
