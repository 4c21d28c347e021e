"""Compare the speed of parkwatt with ACN-Sim and EV2Gym, on identical sessions.

    python experiments/benchmark.py [--spaces 100 1000] [--repeats 3] [--peers acn-sim ev2gym]

Each peer is installed once, in an environment of its own. Prints a table for
docs/performance.md, and exits with 1 if the simulators disagree on the energy delivered.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

PEERS = {
    "acn-sim": ["acnportal==0.3.3", "setuptools<81"],
    "ev2gym": ["ev2gym==2.0.0", "pandapower", "numba", "psutil", "multicopula", "setuptools<81"],
}
CHARGER_KW, LIMIT_KW_PER_SPACE, STEP_MINUTES = 7.2, 1.92, 15
# ACN-Sim follows the same rule. EV2Gym's ignores deadlines, so a few of its cars leave short.
TOLERANCES = {"acn-sim": 1e-4, "ev2gym": 0.02}
Figures = Mapping[str, float]


def draw_sessions(spaces: int, turns: int = 3, turn_h: int = 16) -> pd.DataFrame:
    """Draw a car for each space in each turn. It stays 4 to 10 h and needs 10 to 28 kWh.

    Times are whole steps, because the other simulators need that.
    """
    rng = np.random.default_rng(0)
    shape = (spaces, turns)
    per_h = 60 // STEP_MINUTES
    stay = rng.integers(4 * per_h, 10 * per_h, shape, endpoint=True)
    arrival = np.arange(turns) * turn_h * per_h + rng.integers(1, turn_h * per_h - 1 - stay)
    columns = {
        "space": np.arange(spaces).repeat(turns),
        "arrival": arrival.ravel(),
        "departure": (arrival + stay).ravel(),
        "energy_kwh": rng.uniform(10, 28, shape).round(2).ravel(),
    }
    return pd.DataFrame(columns).sort_values("arrival", kind="stable")


def write_sessions(sessions: pd.DataFrame, path: Path) -> None:
    """Write a sessions file in which the drivers declare their true departure."""
    start, step = pd.Timestamp("2025-01-06"), pd.Timedelta(minutes=STEP_MINUTES)
    times = {name: start + sessions[name] * step for name in ("arrival", "departure")}
    table = sessions.drop(columns="space").assign(**times, declared_departure=times["departure"])
    table.to_csv(path, index=False)


def write_job(spaces: int, folder: Path) -> Path:
    """Write the 48-hour job that simulator_runners.py reads."""
    sessions, path = draw_sessions(spaces), folder / f"job-{spaces}.json"
    write_sessions(sessions, path.with_suffix(".csv"))
    job = {
        "spaces": spaces,
        "charger_kw": CHARGER_KW,
        "limit_kw": LIMIT_KW_PER_SPACE * spaces,
        "step_minutes": STEP_MINUTES,
        "steps": 48 * 60 // STEP_MINUTES,
        "sessions": list(sessions.itertuples(index=False, name=None)),
        "csv": str(path.with_suffix(".csv")),
    }
    path.write_text(json.dumps(job))
    return path


def python_of(peer: str, environments: Path) -> Path:
    """Return the interpreter of a peer's environment, and install the environment if needed."""
    home = environments.resolve() / peer
    python = home / ("Scripts" if os.name == "nt" else "bin") / "python"
    if not (home / "installed").exists():
        print(f"Installing {peer} in {home}", file=sys.stderr)
        subprocess.run([sys.executable, "-m", "venv", home], check=True)
        subprocess.run([python, "-m", "pip", "install", "-q", *PEERS[peer]], check=True)
        (home / "installed").touch()
    return python


def measure(pythons: Mapping[str, Path], job: Path, repeats: int) -> dict[str, Figures]:
    """Return each simulator's median results. They take turns, so the machine's load is equal."""
    runner = Path(__file__).resolve().with_name("simulator_runners.py")
    found: dict[str, list[Figures]] = {name: [] for name in pythons}
    for _ in range(repeats):
        for name, python in pythons.items():
            output = subprocess.check_output(
                [python, "-P", "-W", "ignore", runner, name, job],
                cwd=job.parent,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # idle threads would count as work
            )
            found[name].append(json.loads(output.splitlines()[-1]))
    return {
        name: {key: statistics.median(run[key] for run in runs) for key in runs[0]}
        for name, runs in found.items()
    }


def disagreeing(found: Mapping[str, Figures]) -> list[str]:
    """Return the simulators whose delivered energy differs from parkwatt's."""
    ours_kwh = found["parkwatt"]["delivered_kwh"]
    off = {name: abs(figures["delivered_kwh"] / ours_kwh - 1) for name, figures in found.items()}
    return [name for name in found if not off[name] <= TOLERANCES.get(name, 0.0)]


def show(spaces: int, found: Mapping[str, Figures]) -> None:
    """Print the results as rows of a Markdown table."""
    ours = found["parkwatt"]
    for name, figures in found.items():
        cells = [f"{spaces:,}", name, f"{figures['delivered_kwh']:,.1f}"]
        for key in ("cpu_s", "again_s"):
            ratio = "" if figures is ours else f"{figures[key] / ours[key]:.0f}×"
            cells += [f"{figures[key]:.3g}", ratio]
        if figures is ours:
            cells[3] += f" (+{ours['tables_s']:.2g} for tables)"
        print(f"| {' | '.join(cells)} |", flush=True)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run every simulator at every size."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--spaces", type=int, nargs="+", default=[100, 1000])
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--peers", nargs="*", choices=list(PEERS), default=list(PEERS))
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "parkwatt", "peers")
    parser.add_argument("--environments", type=Path, default=cache, help=f"default: {cache}")
    options = parser.parse_args(arguments)
    if min(options.repeats, *options.spaces) < 1:
        parser.error("--spaces and --repeats must be at least 1")
    pythons = {"parkwatt": Path(sys.executable)}
    pythons |= {peer: python_of(peer, options.environments) for peer in options.peers}
    print("| Spaces | Simulator | Delivered kWh | First run, s | Ratio | Second run, s | Ratio |")
    print("|---:|---|---:|---:|---:|---:|---:|")
    wrong = []
    with tempfile.TemporaryDirectory() as folder:
        for spaces in options.spaces:
            found = measure(pythons, write_job(spaces, Path(folder)), options.repeats)
            show(spaces, found)
            wrong += [f"{name} at {spaces} spaces" for name in disagreeing(found)]
    if wrong:
        sys.exit(f"The delivered energy disagrees for {', '.join(wrong)}.")
