"""Run the command `parkwatt siting` as a script."""

from parkwatt.experiments.cli import run_script
from parkwatt.experiments.cli.siting import siting
from parkwatt.experiments.reliability.siting import rank_busbars as rank_busbars

if __name__ == "__main__":
    run_script(siting)
