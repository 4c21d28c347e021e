"""Reproduce Sadati et al. The options are those of `parkwatt reproduce sadati`."""

import sys

from parkwatt.experiments.cli import main

if __name__ == "__main__":
    main(["reproduce", "sadati", *sys.argv[1:]])
