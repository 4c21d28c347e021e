"""Fit the inputs that Jozi et al. do not give, and print them for the scenario files.

The population and d0 are fitted to strategy 3's column of Table 5 alone. The share of owners who
break their booking is then fitted to strategy 5's B_pen alone. The seeds are not those that
`parkwatt reproduce jozi` uses. It takes a few minutes.
"""

import numpy as np
from scipy.optimize import least_squares

from parkwatt.experiments import replicate
from parkwatt.experiments.papers.jozi_tables import TABLE_5, money_lines
from parkwatt.grid.prices import Floats
from parkwatt.world import load_scenario

SEED, RUNS = 10_000, 100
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
# Seven lines do not pin down seven inputs, so a weak pull towards the guesses chooses among fits.
PULL = 0.005


def mean_lines(name: str, changes: dict[str, float]) -> dict[str, float]:
    """The mean of each money line over the replications."""
    runs = replicate({name: (load_scenario(name, changes), None)}, RUNS, seed=SEED)[name]
    lines = [money_lines(metrics) for metrics in runs]
    return {symbol: float(np.mean([run[symbol] for run in lines])) for symbol in lines[0]}


def fit_population() -> dict[str, float]:
    """Least squares on the relative errors of strategy 3's seven lines."""
    guess, spread = np.array(list(GUESSES.values())).T
    printed = {s: v for s, v in TABLE_5["Strategy 3"].items() if s not in ("B_pen", "W_total")}

    def inputs(steps: Floats) -> dict[str, float]:
        return dict(zip(GUESSES, (guess + spread * steps).round(3).tolist(), strict=True))

    def errors(steps: Floats) -> Floats:
        ours = mean_lines("jozi", inputs(steps))
        return np.array([*(ours[s] / value - 1 for s, value in printed.items()), *PULL * steps])

    def slopes(steps: Floats) -> Floats:
        # Times are rounded to the hour, so the differences must be wide enough to cross a step.
        here = errors(steps)
        return np.array([errors(steps + nudge) - here for nudge in np.eye(len(steps)) / 8]).T * 8

    fit = least_squares(errors, np.zeros(len(guess)), slopes, bounds=(-1.9, 1.9), max_nfev=7)
    print("errors left:", {s: f"{e:+.1%}" for s, e in zip(printed, fit.fun, strict=False)})
    return inputs(fit.x)


def fit_faulty_share(population: dict[str, float]) -> float:
    """B_pen is proportional to the share, so one run at a share of 1 gives it."""
    all_faulty = mean_lines("jozi-booked", {**population, "behaviour.faulty_share": 1.0})
    return round(TABLE_5["Strategy 5"]["B_pen"] / all_faulty["B_pen"], 2)


if __name__ == "__main__":
    fitted = fit_population()
    for key, value in {**fitted, "behaviour.faulty_share": fit_faulty_share(fitted)}.items():
        print(f"{key} = {value:g}")
