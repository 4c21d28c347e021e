"""Measure how time and memory grow with the days, spaces and replications (Linux and macOS).

    python experiments/benchmark_scale.py [long] [lots] [many] [commands]

Each figure is of one whole `parkwatt` command, imports and files included.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from . import other_simulators

_PARKWATT = [sys.executable, "-c", "from parkwatt.experiments.cli import main; main()"]
# A child's peak memory starts from its parent's, so a small intermediate process measures it.
_METER = """
import resource, subprocess, sys
status = subprocess.call(sys.argv[1:])
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss)
sys.exit(status)
"""
Case = tuple[str, list[str]]


def long_runs(folder: Path) -> Iterator[Case]:
    """Yield long replays with one session a day in each space, at 15-minute steps."""
    for spaces, days in ((1000, 91), (250, 365), (1000, 365)):
        path = folder / f"{spaces}-{days}.csv"
        other_simulators.write_sessions(
            other_simulators.draw_sessions(spaces, days, turn_h=24), path
        )
        words = ["run", "replay", "--sessions", str(path), "--policy", "edf", "--json"]
        words += ["--limit-kw", f"{other_simulators.LIMIT_KW_PER_SPACE * spaces:g}"]
        words += ["--charger-kw", f"{other_simulators.CHARGER_KW:g}"]
        words += ["--set", "between_steps=wait", "--set", "sessions.lot_knows=need"]
        title = f"{spaces:,} spaces, {days} days"
        yield f"{title}, full log to disk", [*words, "--out", str(path.with_suffix(""))]
    yield f"{title}, without `--out`", words


def many_lots(folder: Path) -> Iterator[Case]:
    """Yield runs of many ten-space lots over two days, with five cars each or with none."""
    for lots, cars in ((100, 500), (1000, 5000), (1000, 0)):
        tables = [f'[[lots]]\nname = "{n}"\nspaces = 10\nimport_limit_kw = 20' for n in range(lots)]
        path = folder / f"lots-{lots}-{cars}.toml"
        path.write_text("\n".join([*tables, f"[[population]]\nvehicles = {cars}"]))
        yield f"{lots:,} small lots, {cars:,} cars", ["run", str(path), "--policy", "edf", "--json"]


def many_runs(folder: Path) -> Iterator[Case]:
    """Yield many replications in one process, so that any memory leak shows."""
    for runs in (100, 2000):
        words = f"compare jozi --policies jozi-3 --runs {runs} --workers 1 --json"
        yield f"{runs:,} replications of `jozi`", words.split()


def commands(folder: Path) -> Iterator[Case]:
    """Yield the commands that users wait for most often."""
    for words in (["--help"], ["reproduce", "jozi"]):
        yield f"`parkwatt {' '.join(words)}`", words


def measure(words: Sequence[str]) -> list[str]:
    """Return a command's wall, CPU and simulation seconds, and its peak memory in MB."""
    started = time.perf_counter()
    output = subprocess.check_output([sys.executable, "-c", _METER, *_PARKWATT, *words], text=True)
    wall_s = time.perf_counter() - started
    printed, _, used = output.rstrip().rpartition("\n")
    cpu_s, peak = map(float, used.split())
    simulated = f"{json.loads(printed)['elapsed_s']:.3g}" if words[0] == "run" else ""
    peak_mb = peak / 1e6 * (1 if sys.platform == "darwin" else 1024)
    return [f"{wall_s:.3g}", f"{cpu_s:.3g}", simulated, f"{peak_mb:.0f}"]


def main(arguments: Sequence[str] | None = None) -> None:
    """Print a Markdown table."""
    parts = {"long": long_runs, "lots": many_lots, "many": many_runs, "commands": commands}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"any of: {', '.join(parts)}; default: all")
    chosen = parser.parse_args(arguments).parts or list(parts)
    if not set(chosen) <= parts.keys():
        parser.error(f"choose from: {', '.join(parts)}")
    print("| Job | Wall s | CPU s | `elapsed_s` | Peak MB |\n|---|---:|---:|---:|---:|")
    with tempfile.TemporaryDirectory() as folder:
        for part in chosen:
            for title, words in parts[part](Path(folder)):
                print(f"| {' | '.join([title, *measure(words)])} |", flush=True)
