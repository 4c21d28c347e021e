"""Score the rules, `mpc` and `oracle` on months of real sites."""

from parkwatt.experiments.benchmarks.controller import main
from parkwatt.experiments.cli import run_script

if __name__ == "__main__":
    run_script(main)
