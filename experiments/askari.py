"""Reproduce Askari and Khoshkholgh (2021). It takes the options of `parkwatt reproduce`."""

import sys

from parkwatt.experiments.cli import main

if __name__ == "__main__":
    main(["reproduce", "askari", *sys.argv[1:]])
