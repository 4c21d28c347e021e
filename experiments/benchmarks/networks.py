"""Compare the power flow of random radial networks with pandapower's.

    python experiments/compare_pandapower.py [--networks 300] [--seed 0] [--python PATH]

pandapower may be in another environment, whose interpreter is `--python`. The script prints a table
for docs/voltage.md, and exits with 1 if a network is refused or a difference is too large.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import inf
from pathlib import Path

from ...grid.basics.errors import InputError
from ...grid.feeder.peak_load_flow import power_flow
from ...world.readers.feeders import load_feeder

VOLTAGE = "Voltage of a bus, pu"
LOADING = "Loading of a line or transformer, share of its rating"
MERGED_LOADING = "Loading of different lines in parallel, share of their rating"
DRAW = "Power from the supply, kW"
LARGEST_LOT = "Largest lot at 0.9 pu, relative"
# Parallel lines are merged into one section, which does not model how they share their charging
# current. That current is at most 7% of a rating in these networks.
TOLERANCES = {VOLTAGE: 1e-6, LOADING: 1e-5, MERGED_LOADING: 0.07, DRAW: 0.01, LARGEST_LOT: 1e-3}


def differences(path: Path) -> Iterator[tuple[str, float]]:
    """Yield each quantity of one network with its difference from pandapower's result."""
    expected = json.loads(path.with_suffix(".expected").read_text())
    found = power_flow(load_feeder(path))
    v_pu = found.electrical.v_pu
    for bus in {*expected["v_pu"], *found.feeder.busbars}:  # Both must supply the same buses.
        yield VOLTAGE, abs(v_pu.get(bus, 0.0) - expected["v_pu"].get(bus, 0.0))
    for section, loading in found.electrical.loading.items():
        parts = section.split(" + ")
        theirs = max(expected["loading"].get(part, 0.0) for part in parts)
        yield LOADING if len(parts) == 1 else MERGED_LOADING, abs(loading - theirs)
    yield DRAW, abs(found.source_kw - expected["source_kw"])
    for bus, kw in expected.get("hosting_kw", {}).items():
        ours_kw = found.hosting_kw[bus]
        yield LARGEST_LOT, abs(ours_kw / kw - 1) if kw else 0.0 if ours_kw > 1e6 else inf


def compare(paths: Sequence[Path]) -> list[str]:
    """Print the largest differences, and return a line for each disagreement."""
    found: dict[str, list[float]] = defaultdict(list)
    disagreements = []
    for path in paths:
        try:
            for quantity, difference in differences(path):
                found[quantity].append(difference)
                if not difference <= TOLERANCES[quantity]:
                    disagreements.append(f"{path.stem}: {quantity} differs by {difference:.2g}")
        except InputError as error:
            disagreements.append(f"{path.stem} is refused: {error}")
    print(f"{len(paths)} networks\n\n| Quantity | Values | Largest difference |\n|---|---:|---:|")
    for quantity in filter(found.__contains__, TOLERANCES):
        print(f"| {quantity} | {len(found[quantity]):,} | {max(found[quantity]):.0e} |")
    return disagreements


def main(arguments: Sequence[str] | None = None) -> None:
    """Have pandapower write and solve the networks, and then solve them here."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--networks", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--python", default=sys.executable, help="an interpreter that has pandapower"
    )
    parser.add_argument("--keep", type=Path, help="a folder in which to keep the networks")
    options = parser.parse_args(arguments)
    writer = Path(__file__).resolve().with_name("random_networks.py")
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        numbers = str(options.networks), str(options.seed)
        if subprocess.call([options.python, "-P", "-W", "ignore", writer, folder, *numbers]):
            sys.exit("No networks were written. Give --python an interpreter that has pandapower.")
        disagreements = compare(sorted(folder.glob("*.json")))
    if disagreements:
        sys.exit("\n".join(disagreements))
