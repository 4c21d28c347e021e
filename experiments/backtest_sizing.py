"""Test the limit to order and `sessions.scale` on later months of real sites."""

from parkwatt.experiments.benchmarks.sizing import main
from parkwatt.experiments.cli import run_script

if __name__ == "__main__":
    run_script(main)
