"""Fit the inputs that Jozi et al. do not give, and print them for the scenario files.

The population and d0 are fitted to strategy 3's column of Table 5 alone. The fine for leaving
early, r_A, which moves no other line, is then fitted to strategy 5's B_pen. The seeds are not those
that `parkwatt reproduce jozi` uses. It takes a few minutes.
"""

import numpy as np
from scipy.optimize import least_squares

from parkwatt.experiments import replicate
from parkwatt.experiments.papers.jozi.tables import TABLE_5, money_lines
from parkwatt.grid.basics.arrays import Floats
from parkwatt.world import load_scenario

SEED, RUNS, SLOPE_RUNS = 10_000, 600, 40
# Round guesses for an afternoon-to-morning car park, each with the size of a plausible error.
GUESSES = {
    "population.arrival_h.mean": (14.0, 2.0),
    "population.arrival_h.sd": (2.0, 1.0),
    "population.stay_h.median": (16.0, 3.0),
    "population.stay_h.sigma": (0.4, 0.15),
    "population.arrival_kwh.mean": (16.0, 4.0),
    "population.arrival_kwh.sd": (8.0, 3.0),
    "contract.flat_h": (10.0, 3.0),
}
# The seven lines do not determine the seven inputs, so a weak penalty favours the guesses.
PULL = 0.005


def mean_lines(name: str, changes: dict[str, float], runs: int = RUNS) -> dict[str, float]:
    """Return the mean of each income and cost line over the replications."""
    found = replicate({name: (load_scenario(name, changes), None)}, runs, seed=SEED)[name]
    lines = [money_lines(metrics) for metrics in found]
    return {symbol: float(np.mean([run[symbol] for run in lines])) for symbol in lines[0]}


def fit_population() -> dict[str, float]:
    """Fit the drivers and d0 by least squares on the relative errors of strategy 3's lines."""
    guess, spread = np.array(list(GUESSES.values())).T
    printed = {s: v for s, v in TABLE_5["Strategy 3"].items() if s not in ("B_pen", "W_total")}

    def inputs(steps: Floats) -> dict[str, float]:
        return dict(zip(GUESSES, (guess + spread * steps).round(3).tolist(), strict=True))

    def errors(steps: Floats, runs: int = RUNS) -> Floats:
        ours = mean_lines("jozi", inputs(steps), runs)
        return np.array([*(ours[s] / value - 1 for s, value in printed.items()), *PULL * steps])

    def slopes(steps: Floats) -> Floats:
        # Times are rounded to the hour, so the differences must be wide enough to cross a step.
        here, nudges = errors(steps, SLOPE_RUNS), np.eye(len(steps)) / 8
        return np.array([errors(steps + nudge, SLOPE_RUNS) - here for nudge in nudges]).T * 8

    fit = least_squares(errors, np.zeros(len(guess)), slopes, bounds=(-1.9, 1.9), max_nfev=6)
    print("Remaining errors:", {s: f"{e:+.1%}" for s, e in zip(printed, fit.fun, strict=False)})
    return inputs(fit.x)


def fit_early_fine(population: dict[str, float]) -> float:
    """Fit the fine for leaving early, r_A. B_pen is linear in r_A, so two runs are enough."""
    late_only, at_one = (
        mean_lines("jozi-booked", {**population, "contract.early_per_kwh": rate})["B_pen"]
        for rate in (0.0, 1.0)
    )
    return round((TABLE_5["Strategy 5"]["B_pen"] - late_only) / (at_one - late_only), 3)


if __name__ == "__main__":
    fitted = fit_population()
    for key, value in {**fitted, "contract.early_per_kwh": fit_early_fine(fitted)}.items():
        print(f"{key} = {value:g}")
