"""The numbers that Jozi et al. print, and the metrics of a run that correspond to them."""

from collections.abc import Mapping

# Each symbol's metric, and the sign that makes a cost positive as in the paper.
SYMBOLS = {
    "B_gdch": ("lines.grid_sales", 1),
    "B_park": ("lines.parking_fees", 1),
    "B_ech": ("lines.owner_energy_sales", 1),
    "C_gch": ("lines.grid_purchases", -1),
    "C_edch": ("lines.owner_energy_purchases", -1),
    "C_mcs": ("lines.shortfall_compensation", -1),
    "C_sh": ("lines.profit_share", -1),
    "B_pen": ("lines.schedule_fines", 1),
    "W_total": ("profit", 1),
}


def _column(*values: float) -> dict[str, float]:
    names = [name for name in SYMBOLS if name != "B_pen" or len(values) == len(SYMBOLS)]
    return dict(zip(names, values, strict=True))


TABLE_5 = {
    "Interaction 1": _column(0, 209.73, 0, 0, 0, 0, 0, 0, 209.73),
    "Strategy 1": _column(131.77, 209.73, 57.690, 111.43, 5.4989, 8.4592, 4.4153, 0, 269.39),
    "Strategy 2": _column(136.28, 209.73, 56.578, 112.82, 5.7984, 9.0348, 4.5367, 0, 270.40),
    "Strategy 3": _column(138.90, 209.73, 55.821, 114.62, 5.4634, 8.8943, 4.3094, 0, 271.16),
    "Strategy 4": _column(138.90, 209.73, 53.011, 113.30, 5.2378, 9.7145, 4.2088, 0, 269.17),
    "Strategy 5": _column(119.25, 194.75, 68.655, 115.73, 2.5488, 0, 3.1342, 13.758, 275.01),
}
# Section 4.1: what 15-minute steps change under strategy 1, in per cent of W_total.
QUARTER_HOUR = {"B_gdch": -5.32, "B_ech": 2.89}

CONFERENCE_TABLE_4 = {
    "Strategy 1": _column(138.9, 209.7, 53.01, 113.3, 5.24, 9.71, 4.21, 269.2),
    "Strategy 2": _column(136.3, 209.7, 56.58, 112.8, 5.8, 9.03, 4.54, 270.4),
    "Strategy 3": _column(138.9, 209.7, 55.82, 114.6, 5.46, 8.9, 4.31, 271.2),
}
# One car's kWh at the end of each window, and when it leaves, by the paper's step number.
CONFERENCE_TABLE_3 = {
    "Strategy 1": {14: 7.319, 19: 23.319, 24: 13.719, 26: 20.119},
    "Strategy 2": {14: 7.319, 19: 23.319, 24: 10.519, 26: 16.919},
    "Strategy 3": {14: 7.319, 19: 23.319, 24: 13.719, 26: 16.919},
}


def money_lines(metrics: Mapping[str, float]) -> dict[str, float]:
    """Return a run's income and cost lines under the paper's symbols."""
    return {symbol: sign * metrics[key] + 0.0 for symbol, (key, sign) in SYMBOLS.items()}
