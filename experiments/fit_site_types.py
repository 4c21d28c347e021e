"""Fit the site types to public logs, or score them on sites that were left out."""

from parkwatt.experiments.benchmarks.site_types import main
from parkwatt.experiments.cli import run_script

if __name__ == "__main__":
    run_script(main)
